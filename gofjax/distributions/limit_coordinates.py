"""Coordinates in which a fit reaches a limiting family in a few steps.

On the way to a limit, several parameters grow without bound while the law's centre and spread stay
put. In the parameters' own coordinates that is a long, bent and narrow valley, along which Newton's
method creeps. Here the centre and the spread are coordinates, and so is the reciprocal of what
grows. The likelihood is smooth in that reciprocal, and the limit is an ordinary bound next to 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gofjax.distributions.ends import End
from gofjax.distributions.family import Coordinate, Params, Search
from gofjax.numerics.elementary import log, log1p

_WIDE = 40.0
"""The bound on a logarithm that has no range of its own, far beyond any fit."""
_LEAST_DISPERSION = 1e-7
"""At a Poisson limit, the variance exceeds the mean by this share."""
_MOST_LOG_ODDS = 20.0
"""How far log odds may move from those of the sample."""


def _reciprocal_beyond(unit: Array) -> tuple:
    """Return the map to log(gap / (gap + unit)) and its inverse.

    The map is like a logarithm for small gaps, and like a reciprocal for large ones.
    """
    return lambda gap: -log1p(unit / gap), lambda t: unit / jnp.expm1(-t)


def _unit(search: Search, end: End) -> Array:
    """How far the bulk of the data lies from an end's anchor."""
    data = search.data
    return jnp.maximum(jnp.abs(data.quantile(0.5) - end.anchor), data.spread())


class Receding(NamedTuple):
    """A family whose lower end can recede for ever, as the gamma's does towards the normal.

    The centre of the law lies d = scale * shape ** ``centre`` above ``loc``. Its spread is about
    d v, where the shape is v ** ``power``. The limit is v -> 0.
    """

    shape: str
    power: int
    centre: int

    def coordinates(self, search: Search) -> list[Coordinate]:
        """Return coordinates for the end's gap below the data, the spread, and the centre."""
        if not {"loc", "scale"} <= {*search.fitted}:
            return []
        start, end = search.start, End.of(search)
        unit, shape = _unit(search, end), start[self.shape]
        gap, distance = end.anchor - start["loc"], start["scale"] * shape**self.centre

        def nearness(params: Params) -> Array:
            return unit / (end.anchor - params["loc"] + unit)

        def loc(gap: Array, _: Params) -> Array:
            return end.anchor - gap

        def spread(t: Array, params: Params) -> Array:
            return shape * jnp.exp(t) * (nearness(params) / nearness(start)) ** self.power

        def scale(t: Array, params: Params) -> Array:
            near = nearness(params)
            return unit / near * jnp.exp(t * near) / params[self.shape] ** self.centre

        if self.shape in search.fitted:
            lower_end = end.coordinate("loc", loc, gap, _reciprocal_beyond(unit))
            first = [lower_end, Coordinate(self.shape, spread, 0 * gap, -_WIDE, _WIDE)]
        else:
            # A known shape near the limit puts the end far away, and the start must be there too.
            far = search.data.spread() / shape ** (1 / self.power)
            moved = far > 2 * (gap + unit)
            gap, distance = jnp.where(moved, far - unit, gap), jnp.where(moved, far, distance)
            first = [end._replace(farthest=end.farthest + 1e3 * gap).coordinate("loc", loc, gap)]
        begin = log(distance / (gap + unit)) * (gap + unit) / unit
        return [*first, Coordinate("scale", scale, begin, -jnp.inf, jnp.inf)]


def beta_coordinates(search: Search) -> list[Coordinate]:
    """Return coordinates for the beta's limits: a gamma as one end recedes, a normal as both do."""
    start, fitted = search.start, search.fitted
    if "scale" not in fitted or not {"a", "b"} & {*fitted}:
        return []
    lower, upper = End.of(search), End.of(search, upper=True)
    below, above = _unit(search, lower), _unit(search, upper)

    def loc(gap: Array, _: Params) -> Array:
        return lower.anchor - gap

    def scale(gap: Array, params: Params) -> Array:
        return upper.anchor + gap - params["loc"]

    def reaches(params: Params) -> tuple[Array, Array]:
        """Return the distances from the bulk of the data to the lower and the upper end."""
        left = jnp.maximum(lower.anchor - params["loc"], 0) + below
        return left, params["loc"] + params["scale"] - upper.anchor + above

    def size(params: Params) -> Array:
        """Return the factor that a must grow with for the spread to stay as it is."""
        left, right = reaches(params)
        return left * left * right / (left + right)

    def log_odds(params: Params) -> tuple[Array, Array]:
        """Return log(a / b) with the centre in the bulk, and its change per unit of the centre."""
        left, right = reaches(params)
        return log(left / right), below / left + above / right

    def a(t: Array, params: Params) -> Array:
        if "b" in fitted:
            return start["a"] * jnp.exp(t) * size(params) / size(start)
        middle, step = log_odds(params)
        return params["b"] * jnp.exp(middle + t * step)

    def b(t: Array, params: Params) -> Array:
        middle, step = log_odds(params)
        return params["a"] * jnp.exp(-middle - t * step)

    gap = start["loc"] + start["scale"] - upper.anchor
    middle, step = log_odds(start)
    odds = (log(start["a"] / start["b"]) - middle) / step
    found = [
        lower.coordinate("loc", loc, lower.anchor - start["loc"], _reciprocal_beyond(below)),
        upper.coordinate("scale", scale, gap, _reciprocal_beyond(above)),
        Coordinate("a", a, 0 * odds if "b" in fitted else odds, -_WIDE, _WIDE),
        Coordinate("b", b, odds, -jnp.inf, jnp.inf),
    ]
    return [coordinate for coordinate in found if coordinate.name in fitted]


def pareto_coordinates(search: Search) -> list[Coordinate]:
    """Return coordinates for the exponential limit, where b and ``scale`` grow together."""
    if len(search.fitted) < 3:
        return []
    start, end = search.start, End.of(search)

    def scale(t: Array, params: Params) -> Array:
        return jnp.exp(t) * params["b"]

    def loc(gap: Array, params: Params) -> Array:
        # The end is loc + scale, and must not round onto the data.
        return end.anchor - gap - params["scale"] * (1 + 1e-15)

    return [
        Coordinate("b", lambda t, _: 1 / jnp.expm1(t), log1p(1 / start["b"]), 1e-4, 10),
        Coordinate("scale", scale, log(start["scale"] / start["b"]), -jnp.inf, jnp.inf),
        end.coordinate("loc", loc, end.anchor - start["loc"] - start["scale"]),
    ]


def _mean(start: Array, variance: Array, t: Array) -> Array:
    """Move a count's mean by ``t`` standard deviations, or by factors of e if those are smaller."""
    return start * jnp.exp(t * jax.lax.rsqrt(1 + start**2 / variance))


def _dispersion(
    name: str, value: Callable[[Array, Params], Array], start: Array, most: Array | float = _WIDE
) -> Coordinate:
    limits = _LEAST_DISPERSION, most
    return Coordinate(name, value, jnp.clip(start, *limits), *limits)


def negative_binomial_coordinates(search: Search) -> list[Coordinate]:
    """Search in log(variance / mean) = -log p, which is 0 at the Poisson limit, and the mean."""
    if not {"n", "p"} <= {*search.fitted}:
        return []
    n, p = search.start["n"], search.start["p"]
    mean = n * (1 - p) / p

    def size(t: Array, params: Params) -> Array:
        return _mean(mean, mean / p, t) * params["p"] / (1 - params["p"])

    return [
        _dispersion("p", lambda t, _: jnp.exp(-t), -log(p)),
        Coordinate("n", size, 0 * mean, -jnp.inf, jnp.inf),
    ]


def beta_binomial_coordinates(search: Search, least: float = 1e-7) -> list[Coordinate]:
    """Search in log(1 + n / (a + b)), which is 0 at the binomial limit, and the log odds.

    At the other end of the first coordinate, a + b is about ``least``, and every count is 0 or n.
    """
    if not {"a", "b"} <= {*search.fitted}:
        return []
    a, b, n = search.start["a"], search.start["b"], search.data.mean(search.start["n"])
    p, q = a / (a + b), b / (a + b)
    unit = jax.lax.rsqrt(1 + n * p * q * (a + b + 1) / (a + b + n))
    limits = _LEAST_DISPERSION, log1p(n / least)
    begin, reach = jnp.clip(log1p(n / (a + b)), *limits), _MOST_LOG_ODDS / unit
    return [
        Coordinate("a", lambda t, _: p * n / jnp.expm1(t), begin, *limits),
        Coordinate("b", lambda t, at: at["a"] * b / a * jnp.exp(t * unit), 0 * a, -reach, reach),
    ]


def beta_negative_binomial_coordinates(search: Search, least: float = 0) -> list[Coordinate]:
    """Search in log(1 + m / n), log(1 + m / b) and m = n b / a, which is about the mean.

    The variance is about m (1 + m / n) (1 + m / b). Either logarithm is 0 at a negative binomial
    limit, and both are at the Poisson. Neither n nor b falls below ``least``.
    """
    start, sizes = search.start, [name for name in ("n", "b") if name in search.fitted]
    if "a" not in search.fitted or not sizes:
        return []
    mean = start["n"] * start["b"] / start["a"]
    variance = mean * (1 + mean / start["n"]) * (1 + mean / start["b"])

    def a(t: Array, params: Params) -> Array:
        return params["n"] * params["b"] / _mean(mean, variance, t)

    def size(t: Array, _: Params) -> Array:
        return mean / jnp.expm1(t)

    most = log1p(mean / least) if least else _WIDE
    return [
        *(_dispersion(name, size, log1p(mean / start[name]), most) for name in sizes),
        Coordinate("a", a, 0 * mean, -jnp.inf, jnp.inf),
    ]
