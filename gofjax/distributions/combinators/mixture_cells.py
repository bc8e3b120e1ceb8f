"""A mixture's fit to rounded values, by Newton's method on the likelihood of their cells."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.combinators.mixture_starts import Components
from gofjax.numerics.elementary import log
from gofjax.numerics.optimize import minimize

_MOST_LOG_ODDS, _MOST_SHIFT, _MOST_STRETCH = 20.0, 100.0, 5.0


def refined(
    start: Components, least: Array, loglik: Callable[[Components], Array]
) -> tuple[Components, Array]:
    """Find the maximum near ``start`` with no scale below ``least``, and say if it converged."""
    k, unit = len(start.loc), jnp.exp(start.log_scale)

    def components(point: Array) -> Components:
        odds, shifts, stretches = jnp.split(point, [k - 1, 2 * k - 1])
        odds = jnp.concatenate([odds, jnp.zeros_like(odds[:1])])
        log_weight = odds - log(jnp.exp(odds).sum(0))
        return Components(log_weight, start.loc + unit * shifts, start.log_scale + stretches)

    odds = start.log_weight[:-1] - start.log_weight[-1]
    first = jnp.concatenate([odds, jnp.zeros((2 * k, *odds.shape[1:]))])
    reach = [_MOST_LOG_ODDS] * (k - 1) + [_MOST_SHIFT] * k + [_MOST_STRETCH] * k
    high = jnp.array(reach)[:, None] * jnp.ones_like(first)
    low = jnp.concatenate([-high[:-k], log(least) - start.log_scale])
    best = minimize(lambda at: -loglik(components(at)), jnp.clip(first, low, high), low, high)
    return components(best.point), best.converged
