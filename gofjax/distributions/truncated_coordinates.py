"""Coordinates for fits to truncated counts.

A truncation gives a family limits that it did not have. Without its zeros, a law whose mean
vanishes still has a shape: the negative binomial's is the logarithmic series. Below an upper limit,
so has one whose mean grows for ever. Here each of these is an ordinary bound, at which the
likelihood still has a slope. ``top`` is the greatest count that is kept, and may be infinite.
"""

import jax.numpy as jnp
from jax import Array, lax

from gofjax.distributions.family import Coordinate, Params, Search
from gofjax.numerics.elementary import log, log1p

_NEAR = 1e-7
"""How close a fit comes to a limit, in a coordinate of order 1."""
_FAR = 1e5
"""How many times ``top`` a mean may be. Rounding hides the likelihood's slope beyond that."""
_SLOWEST_DECAY = 1e-15


def _within(coordinate: Coordinate) -> Coordinate:
    return coordinate._replace(start=jnp.clip(coordinate.start, coordinate.low, coordinate.high))


def _decay_rate(p: Array, top: Array) -> Array:
    """Return the effective decay rate of probabilities that go as (1 - p)^k and end at ``top``."""
    return p + (1 - p) / (top + 1)


def decay(start: Array, top: Array) -> Coordinate:
    """Return the coordinate for a ``p`` with which the probabilities go as (1 - p)^k."""
    cut = 1 / (top + 1)
    slowest = -log(_decay_rate(jnp.maximum(_NEAR * cut, _SLOWEST_DECAY), top))

    def p(t: Array, _: Params) -> Array:
        return (jnp.exp(-t) - cut) / (1 - cut)

    return _within(Coordinate("p", p, -log(_decay_rate(start, top)), _NEAR, slowest))


def mean(name: str, start: Array, variance: Array, small: Array | float, top: Array) -> Coordinate:
    """Return a mean's coordinate: linear below ``small``, then in deviations or factors of e."""
    unit = lax.rsqrt(1 + start**2 / (variance + small))

    def value(t: Array, _: Params) -> Array:
        return small * jnp.expm1(t * unit)

    most = log1p(jnp.minimum(top * _FAR, 1e18) / small) / unit
    return _within(Coordinate(name, value, log1p(start / small) / unit, _NEAR / unit, most))


def chance(start: Array, trials: Array) -> Coordinate:
    """Return the coordinate log((p + e) / (1 - p + e)) of a binomial, for e = 1 / (trials + 1)."""
    share = 1 / (trials + 1)

    def place(p: Array) -> Array:
        return log((p + share) / (1 - p + share))

    def p(t: Array, _: Params) -> Array:
        return (1 + 2 * share) / (1 + jnp.exp(-t)) - share

    most = -place(jnp.maximum(_NEAR * share, _SLOWEST_DECAY))
    return _within(Coordinate("p", p, place(start), -most, most))


def negative_binomial(search: Search, top: Array) -> list[Coordinate]:
    """Search in the decay, fastest at the Poisson limit, and the mean, 0 at the logarithmic one."""
    if not {"n", "p"} <= {*search.fitted}:
        return []
    n, p = search.start["n"], search.start["p"]
    scale = (1 - p) / _decay_rate(p, top)
    centre = mean("n", n * scale, n * scale * (1 + scale), (1 + scale) / 3, top)

    def size(t: Array, params: Params) -> Array:
        return centre.value(t, params) * _decay_rate(params["p"], top) / (1 - params["p"])

    return [decay(p, top), centre._replace(value=size)]
