"""A mixture's fit to rounded values, by Newton's method on the likelihood of their cells."""

import math
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.combinators.mixture_em import WIDEST_RATIO
from gofjax.distributions.combinators.mixture_starts import Components
from gofjax.numerics.elementary import log
from gofjax.numerics.optimize import minimize

_MOST_LOG_ODDS, _MOST_SHIFT, _MOST_STRETCH = 20.0, 100.0, 5.0


def _room(settled: list[Array]) -> tuple[Array, Array]:
    """The least logarithm that one more scale may have beside these, and how much more."""
    logs, widest = jnp.stack(settled), math.log(WIDEST_RATIO)
    return logs.max(0) - widest, 2 * widest - (logs.max(0) - logs.min(0))


def refined(start: Components, loglik: Callable[[Components], Array]) -> tuple[Components, Array]:
    """The maximum nearest to ``start`` that keeps the bound on the scales, and if it was found.

    Each scale after the first is placed within the room that those before it leave, which turns
    the bound into a box.
    """
    k, unit = len(start.loc), jnp.exp(start.log_scale)

    def components(point: Array) -> Components:
        odds, shifts, places = jnp.split(point, [k - 1, 2 * k - 1])
        odds = jnp.concatenate([odds, jnp.zeros_like(odds[:1])])
        logs = [start.log_scale[0] + places[0]]
        for place in places[1:]:
            least, room = _room(logs)
            logs.append(least + room * place)
        log_weight = odds - log(jnp.exp(odds).sum(0))
        return Components(log_weight, start.loc + unit * shifts, jnp.stack(logs))

    rooms = [_room(list(start.log_scale[:j])) for j in range(1, k)]
    places = [(start.log_scale[j] - least) / room for j, (least, room) in enumerate(rooms, 1)]
    odds = start.log_weight[:-1] - start.log_weight[-1]
    first = jnp.concatenate([odds, jnp.zeros((k + 1, *odds.shape[1:])), jnp.stack(places)])
    reach = [_MOST_LOG_ODDS] * (k - 1) + [_MOST_SHIFT] * k + [_MOST_STRETCH]
    low = jnp.array([-end for end in reach] + [0.0] * (k - 1))[:, None]
    high = jnp.array(reach + [1.0] * (k - 1))[:, None]
    best = minimize(lambda at: -loglik(components(at)), jnp.clip(first, low, high), low, high)
    return components(best.point), best.converged
