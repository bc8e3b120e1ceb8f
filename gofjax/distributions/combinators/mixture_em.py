"""The EM algorithm for a mixture of members of one location-scale family.

Its arrays have a row for each value, then an axis of components, then the replicates. A replicate
that has finished is left alone, so its fit does not depend on the others.

Values have a leading axis of *points*. An exact value is one point. A rounded one is two, which
stay in one component, so that no component gains by shrinking onto a tie.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from gofjax.distributions.combinators.mixture_floor import Floor
from gofjax.distributions.combinators.mixture_starts import Components, starts
from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import FitStatus
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.sums import total

_TRIAL_ROUNDS, _MOST_ROUNDS = 3, 200
_SETTLED, _STILL_RISING = 1e-10, 1e-5
"""The mean log-likelihood gain per step at which EM stops, and the most that counts as settled."""
_LEAST_WEIGHT, _VANISHED = 1e-12, 1e-3
"""The floor on a weight, and the expected number of values below which a component is empty."""
_MOST_LOG_SCALE = 3.0
_FARTHEST = 50.0
"""The standardized value beyond which a Gumbel density is 0 in any precision."""

Mean = Callable[[Array], Array]
"""The mean of each component's column, weighted by the chance that each value came from it."""


def _normal_step(z: Array, mean: Mean, scale: Array, least: Array) -> tuple[Array, Array]:
    """Return each normal component's shift and new scale, from weighted means and variances."""
    shift = mean(z)
    return scale * shift, jnp.sqrt(jnp.maximum(scale**2 * (mean(z * z) - shift**2), least**2))


def _gumbel_step(z: Array, mean: Mean, scale: Array, least: Array) -> tuple[Array, Array]:
    """Return each Gumbel component's shift and new scale, which is at most twice the old.

    Both come from one Newton step on the profile likelihood.
    """
    hazard = materialize(jnp.exp(jnp.minimum(z, _FARTHEST)))
    level = jnp.maximum(mean(hazard), 1e-300)
    centre = mean(hazard * z) / level
    spread = jnp.maximum(mean(hazard * z * z) / level - centre**2, 0)
    slope = centre - mean(z) - 1
    curvature = jnp.maximum(1 + spread, jnp.maximum(slope * 2 / 3, -slope * 8 / 3))
    new = jnp.sqrt(jnp.maximum(scale**2 * (1 + 2 * slope / curvature), least**2))
    change = scale / new - 1
    return new * (log(level) + centre * change + spread * change**2 / 2), new


_STEPS = {"norm": _normal_step, "gumbel_l": _gumbel_step}


def _step(
    family: LocationScale, data: Observations, least: Array, at: Components
) -> tuple[Components, Array]:
    """Take an EM step with no scale below ``least``. Also return the mean log-likelihood before."""
    scale, offset = materialize(jnp.exp(at.log_scale)), at.log_weight - at.log_scale
    z = (data.x[:, :, None] - at.loc) * materialize(1 / scale)
    logs = materialize(offset + jnp.maximum(family.standard_logpdf(z), -1e100).mean(0))
    peak = functools.reduce(jnp.maximum, jnp.unstack(logs, axis=1))
    odds = materialize(jnp.exp(logs - peak[:, None]))
    density = functools.reduce(jnp.add, jnp.unstack(odds, axis=1))
    chances = odds * materialize(data.weight / (data.n * density))[:, None]
    weight = materialize(jnp.maximum(total(chances), _LEAST_WEIGHT))

    def mean(values: Array) -> Array:
        return total(chances * values.mean(0)) / weight

    shift, scale = _STEPS[family.name](z, mean, scale, least)
    # A component that no value belongs to has nothing to move it.
    loc = at.loc + jnp.where(weight > _LEAST_WEIGHT, shift, 0)
    moved = Components(*map(materialize, (log(weight), loc, log(scale))))
    return moved, data.mean_log(peak + log(density))


def _valid(at: Components, least: Array) -> Components:
    """Normalise the weights, and clip the scales to between ``least`` and far beyond the range."""
    log_weight = at.log_weight - at.log_weight.max(0)
    log_weight -= log(jnp.exp(log_weight).sum(0))
    log_scale = jnp.clip(at.log_scale, log(least), _MOST_LOG_SCALE)
    return Components(*map(materialize, (log_weight, at.loc, log_scale)))


def _where(condition: Array, chosen: Components, otherwise: Components) -> Components:
    return jax.tree.map(functools.partial(jnp.where, condition), chosen, otherwise)


class _Climb(NamedTuple):
    at: Components
    loglik: Array
    gain: Array
    reach: Array
    """The longest extrapolation that the next round may try, in steps."""


def _round(step: Callable[..., tuple[Components, Array]], floor: Floor, state: _Climb) -> _Climb:
    """Take two EM steps, and a third from their extrapolation if that point is likelier."""
    least = floor.at(state.at)
    first, before = step(least, state.at)
    second, after = step(least, first)
    here, once, twice = map(jnp.stack, (state.at, first, second))
    velocity, acceleration = once - here, twice - 2 * once + here
    units = jnp.ones_like(here).at[1].set(jnp.exp(-first.log_scale))
    sizes = [((units * change) ** 2).sum((0, 1)) for change in (velocity, acceleration)]
    length = materialize(jnp.clip(jnp.sqrt(sizes[0] / (sizes[1] + 1e-300)), 1, state.reach))
    leap = Components(*(here + 2 * length * velocity + length**2 * acceleration))
    third, leapt = step(least, _valid(leap, least))
    better = leapt >= after
    longer = jnp.where(length == state.reach, 4 * state.reach, state.reach)
    return _Climb(
        _where(better, third, second),
        jnp.where(better, leapt, after),
        jnp.abs(after - before),
        jnp.where(better, longer, jnp.maximum(length / 4, 2)),
    )


def _climb(
    family: LocationScale, data: Observations, floor: Floor, start: Components, rounds: Array
) -> _Climb:
    step = jax.jit(functools.partial(_step, family, data))

    def advance(carried: tuple[Array, _Climb]) -> tuple[Array, _Climb]:
        count, state = carried
        keep = functools.partial(jnp.where, state.gain > _SETTLED)
        return count + 1, jax.tree.map(keep, _round(step, floor, state), state)

    ones = jnp.ones_like(start.loc[0])
    first = (
        jnp.int32(0),
        _Climb(_valid(start, floor.at(start)), -jnp.inf * ones, ones, 4 * ones),
    )
    last = lax.while_loop(lambda s: (s[0] < rounds) & (s[1].gain > _SETTLED).any(), advance, first)
    return last[1]


def fit_by_em(
    family: LocationScale, data: Observations, floor: Floor, k: int
) -> tuple[Components, Array]:
    """Fit k components to values that span about 1. Return them unordered, and which settled.

    Every start gets a few rounds, and the likeliest then goes on until it settles.
    """
    points, _, lanes = data.x.shape
    ascending = data.x.swapaxes(0, 1).reshape(-1, lanes)
    weight = jnp.repeat(data.weight, points, axis=0) / points
    guesses = starts(family, data._replace(x=ascending, weight=weight), k)
    count = len(guesses.loc)

    def attempt(turn: Array, best: _Climb) -> _Climb:
        last = turn == count
        guess = jax.tree.map(lambda each: each[jnp.minimum(turn, count - 1)], guesses)
        rounds = jnp.where(last, _MOST_ROUNDS, _TRIAL_ROUNDS)
        found = _climb(family, data, floor, _where(last, best.at, guess), rounds)
        # Starts that end at one maximum differ by rounding, which must not choose among them.
        better = last | (found.loglik > best.loglik + _SETTLED)
        return jax.tree.map(functools.partial(jnp.where, better), found, best)

    guess, ones = jax.tree.map(lambda each: each[0], guesses), jnp.ones_like(guesses.loc[0, 0])
    best = lax.fori_loop(0, count + 1, attempt, _Climb(guess, -jnp.inf * ones, ones, ones))
    return best.at, best.gain < _STILL_RISING


def status_at(at: Components, least: Array, n: Array) -> Array:
    """Return the status: ``BOUNDARY`` where a component is empty or as narrow as allowed."""
    narrowest = (at.log_scale < log(least) + 1e-3).any(0)
    vanished = n * jnp.exp(at.log_weight.min(0)) < _VANISHED
    return (narrowest | vanished) * jnp.int32(FitStatus.BOUNDARY)
