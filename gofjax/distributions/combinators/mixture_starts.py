"""Starting points for a mixture's fit. They depend on the sample alone, and are equivariant."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.sums import count_at_most, largest, pick, rows, running_sum, smallest, total

_LEAST_SHARE = 1e-4
_LEAST_VARIANCE = 1e-4
"""The least starting variance of a part, as a share of the whole sample's variance."""
_LEAST_OF_PARENT = 1e-3
"""The least variance of a part while cuts are chosen, as a share of that of the part being cut."""
_NESTED_RATIO = 4.0
_DENSEST_SHARE, _FEWEST_DENSE = 0.1, 8
_DENSE_WIDTH = 0.3
"""The half-width of a dense run, in deviations and over its share. A normal peak has 1.25."""


class Components(NamedTuple):
    """A mixture's parameters, with a row for each component and a column for each replicate."""

    log_weight: Array
    loc: Array
    log_scale: Array


def _cuts_of_equal_width(data: Observations, even: Array) -> Array:
    least, most = data.minimum(), data.maximum()
    below = data.x[:, None] <= least + (most - least) * even
    return total(below * data.weight[:, None]) / data.n


def _variance(sums: Array) -> Array:
    """Return a part's variance from its sums of 1, x and x², each divided by n."""
    return jnp.maximum(sums[2] / sums[0] - (sums[1] / sums[0]) ** 2, 0)


def _fall_in_squares(left: Array, right: Array) -> Array:
    """How much a cut lowers the sum of squares within the parts."""
    return (left[1] / left[0] - right[1] / right[0]) ** 2 / (1 / left[0] + 1 / right[0])


def _rise_in_likelihood(left: Array, right: Array) -> Array:
    """How much likelier a cut makes the values, if each part has a normal law of its own."""
    least = _LEAST_OF_PARENT * _variance(left + right) + 1e-14

    def loglik(sums: Array) -> Array:
        return sums[0] * log(sums[0] ** 2 / (_variance(sums) + least))

    return loglik(left) + loglik(right) - loglik(left + right)


def _best_cuts(data: Observations, merit: Callable[[Array, Array], Array], count: int) -> Array:
    """Choose ``count`` cuts greedily, each where ``merit`` of the sums on its sides is greatest."""
    sums = jnp.stack([running_sum(data.weight * data.x**power) / data.n for power in range(3)])
    low, high, cuts = jnp.zeros_like(sums), jnp.broadcast_to(sums[:, -1:], sums.shape), []
    for _ in range(count):
        left, right = sums - low, high - sums
        inner = (left[0] > 1e-12) & (right[0] > 1e-12)
        merits = materialize(jnp.where(inner, merit(left, right), -jnp.inf))
        row = largest(jnp.where(merits == largest(merits), rows(len(merits)), 0))
        cut = materialize(jnp.stack([pick(each, row[None]) for each in sums]))
        low = jnp.where((sums[0] > cut[0]) & (cut[0] > low[0]), cut, low)
        high = jnp.where((sums[0] <= cut[0]) & (cut[0] < high[0]), cut, high)
        cuts.append(cut[0, 0])
    return jnp.sort(jnp.stack(cuts), axis=0)


def _parts(data: Observations, reached: Array, cuts: Array) -> tuple[Array, Array, Array]:
    """Return the share, mean and variance of the parts between cuts, given as cumulative shares."""
    k = cuts.shape[1] + 1
    edges = jnp.pad(cuts, ((0, 0), (1, 1), (0, 0)), constant_values=((0, 0), (0, 1), (0, 0)))
    # Keep every part from being empty, which ties could cause.
    edges = materialize(edges * (1 - k * _LEAST_SHARE) + _LEAST_SHARE * jnp.arange(k + 1)[:, None])
    x, top, own = (a[:, None, None] for a in (data.x, reached, data.weight / data.n))
    inside = jnp.minimum(top, edges[:, 1:]) - jnp.maximum(top - own, edges[:, :-1])
    share, inside = jnp.diff(edges, axis=1), jnp.maximum(inside, 0)
    mean = materialize(total(inside * x) / share)
    return share, mean, total(inside * (x - mean) ** 2) / share


def runs(data: Observations, count: Array | int) -> tuple[Array, Array]:
    """The middle and half the width of the run of ``count`` values that starts in each row.

    A row that starts none has an infinite width.
    """
    reached = running_sum(data.weight)
    last = count_at_most(reached, reached - data.weight + count - 0.25)
    whole = (data.weight > 0) & (last < len(reached))
    half_width = (pick(data.x, jnp.minimum(last, len(reached) - 1)) - data.x) / 2
    return materialize(data.x + half_width), materialize(jnp.where(whole, half_width, jnp.inf))


def _with_densest(data: Observations, reached: Array, k: int) -> tuple[Array, ...]:
    """Return ``_parts`` for k - 1 equal parts, plus one on the densest tenth of the values."""
    count = jnp.clip(jnp.ceil(_DENSEST_SHARE * data.n), _FEWEST_DENSE, data.n // 2)
    middle, half_width = runs(data, count)
    least = smallest(half_width)
    # Rounding must not decide between runs of equal width.
    centre = smallest(jnp.where(half_width <= least + 1e-9 * data.deviation(), middle, jnp.inf))
    # A run that is no denser than chance would make it leads to a false peak.
    dense = least < _DENSE_WIDTH * data.deviation() * count / data.n
    ones, least = jnp.ones_like(centre), jnp.where(dense, least, data.deviation())
    share, mean, variance = _parts(
        data, reached, jnp.arange(1, k - 1)[None, :, None] / (k - 1) * ones
    )
    pairs = (share * (1 - _DENSEST_SHARE), _DENSEST_SHARE), (mean, centre), (variance, least**2 / 3)
    return tuple(jnp.concatenate([rest, (own * ones)[None, None]], 1) for rest, own in pairs)


def starts(family: LocationScale, data: Observations, k: int) -> Components:
    """Return eight starting points for the EM algorithm, along a new first axis.

    Six cut the sorted values into k parts: by likelihood, by least squares, of equal width, of
    equal size, and of sizes that grow or shrink. In the seventh the components differ only in
    scale. The last finds a narrow component that lies within a wide one.
    """
    centre, whole = data.mean(), data.deviation() ** 2
    reached = materialize(running_sum(data.weight) / data.n)
    even = jnp.arange(1, k)[:, None] / k * jnp.ones_like(centre)
    best = (_best_cuts(data, merit, k - 1) for merit in (_rise_in_likelihood, _fall_in_squares))
    cuts = jnp.stack(
        [*best, _cuts_of_equal_width(data, even), even, even**2.5, 1 - even[::-1] ** 2.5]
    )
    share, mean, variance = _parts(data, reached, materialize(cuts))

    ones = jnp.ones_like(share[:1])
    nested = _NESTED_RATIO ** jnp.linspace(0, 2, k)[:, None]
    share, mean = jnp.concatenate([share, ones / k]), jnp.concatenate([mean, ones * centre])
    variance = jnp.concatenate([variance, ones * whole * nested / nested.mean()])
    each = zip((share, mean, variance), _with_densest(data, reached, k), strict=True)
    share, mean, variance = map(jnp.concatenate, each)

    standard_mean, standard_variance, *_ = family.standard_moments()
    scale = jnp.sqrt((variance + _LEAST_VARIANCE * whole) / standard_variance)
    return Components(*map(materialize, (log(share), mean - scale * standard_mean, log(scale))))
