"""The generalised logistic, Johnson's SU and skew-normal: reshaped logistic and normal laws."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.derived import Derived, existing
from gofjax.distributions.ends import end_moved_out
from gofjax.distributions.families.extremes import end_at_reciprocal, expm1_ratio, log1p_ratio
from gofjax.distributions.families.normal import Normal
from gofjax.distributions.families.symmetric import Logistic
from gofjax.distributions.family import (
    Coordinate,
    Fit,
    Likelihood,
    Moments,
    Parameter,
    Params,
    Search,
    positive,
)
from gofjax.distributions.observations import Observations
from gofjax.distributions.row_derivatives import likelihood_by_rows
from gofjax.numerics.elementary import log, log1p, materialize, smooth_arcsinh
from gofjax.numerics.normal import normal_logpdf, normal_tails
from gofjax.numerics.normal_integrals import skew_normal_tails
from gofjax.numerics.slopes import Derivatives
from gofjax.numerics.tails import Tails

_AT_LIMIT = 1e8
"""The size of the skew-normal's shape that stands for the half-normal law."""


class GeneralizedLogistic(Derived):
    name, summary = "glo", "Hosking's generalised logistic; k > 0 bounds it above"
    # From |k| = 1 the likelihood is unbounded.
    base, shapes = Logistic(), (Parameter("k", search=(-0.95, 0.95)),)

    def standard_support(self, *shapes: Any) -> tuple[Any, Any]:
        k = shapes[0]
        return end_at_reciprocal(k, k < 0, -math.inf), end_at_reciprocal(k, k > 0, math.inf)

    def to_base(self, z: Array, *shapes: Array) -> Array:
        return log1p_ratio(z, -shapes[0])

    def from_base(self, w: Array, *shapes: Array) -> Array:
        return expm1_ratio(w, -shapes[0])

    def log_slope(self, z: Array, *shapes: Array) -> Array:
        return shapes[0] * self.to_base(z, *shapes)

    def standard_moments(self, *shapes: Array) -> Moments:
        return existing(super().standard_moments(*shapes), 1 / jnp.abs(shapes[0]))

    def start(self, data: Observations, known: Params) -> Params:
        """Start from the quartiles, with the end of the support kept well beyond the data."""
        lower, median, upper = map(data.quantile, (0.25, 0.5, 0.75))
        loc, scale = known.get("loc", median), known.get("scale", data.spread() / math.log(3))
        k = jnp.nan_to_num(log((median - lower) / (upper - median)) / math.log(3)).clip(-0.8, 0.8)
        k = known.get("k", k)
        edge = jnp.where(k > 0, data.maximum(), data.minimum())
        excess = jnp.maximum(k * (edge - loc) / scale / 0.85, 1)
        guess = {"k": k, "loc": loc, "scale": scale}
        return end_moved_out(guess, "k", known, edge, excess)


class JohnsonUnbounded(Derived):
    name, summary = "johnsonsu", "Johnson's SU"
    base, shapes, in_scipy = Normal(), (Parameter("a"), positive("b", low=0.1, high=1e3)), True
    _MOST_SKEW = 10

    def to_base(self, z: Array, *shapes: Array) -> Array:
        return shapes[0] + shapes[1] * smooth_arcsinh(z)

    def from_base(self, w: Array, *shapes: Array) -> Array:
        return jnp.sinh((w - shapes[0]) / shapes[1])

    def log_slope(self, z: Array, *shapes: Array) -> Array:
        return log(shapes[1]) - log1p(z * z) / 2

    def likelihood(self, data: Observations, known: Params) -> Likelihood:
        return likelihood_by_rows(self, data)

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        """Search in 1 / b, a / b, the quantile function's slope at the median, and the median.

        The first is 0 at the normal law, and the second grows towards the lognormal ones.
        """
        if len(search.fitted) < 4:
            return []
        a, b, loc, scale = (search.start[name] for name in ("a", "b", "loc", "scale"))
        slope, median = scale * jnp.cosh(a / b) / b, loc - scale * jnp.sinh(a / b)

        def own_scale(t: Array, at: Params) -> Array:
            return slope * jnp.exp(t) * at["b"] / jnp.cosh(at["a"] / at["b"])

        def own_loc(t: Array, at: Params) -> Array:
            return median + t * slope + at["scale"] * jnp.sinh(at["a"] / at["b"])

        skew = -self._MOST_SKEW, self._MOST_SKEW
        return [
            Coordinate("b", lambda t, _: 1 / t, 1 / b, 1e-3, 10),
            Coordinate("a", lambda t, at: at["b"] * t, a / b, *skew),
            Coordinate("scale", own_scale, 0 * a, -20, 20),
            Coordinate("loc", own_loc, 0 * a, -jnp.inf, jnp.inf),
        ]

    def start(self, data: Observations, known: Params) -> Params:
        """Start from a law with somewhat heavy tails, skewed as the outer deciles are."""
        low, median, high = map(data.quantile, (0.1, 0.5, 0.9))
        b = known.get("b", jnp.full_like(median, 1.5))
        skew = jnp.nan_to_num((2 * median - low - high) / (high - low)) / jnp.tanh(0.64 / b)
        a = known.get("a", b * jnp.arctanh(skew.clip(-0.7, 0.7)))
        scale = known.get("scale", data.spread() / jnp.sinh(0.6745 / b) / jnp.cosh(a / b))
        return {"a": a, "b": b, "loc": median + scale * jnp.sinh(a / b), "scale": scale}


def _skew_normal_mean(a: Array) -> Array:
    return math.sqrt(2 / math.pi) * a * lax.rsqrt(1 + a * a)


class SkewNormal(LocationScale):
    name, summary = "skewnorm", "skew-normal"
    shapes, smooth, in_scipy = (Parameter("a", search=(-200, 200)),), True, True

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        return skew_normal_tails(z, shapes[0])

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        return normal_logpdf(z) + normal_tails(shapes[0] * z).logcdf + math.log(2)

    def standard_derivatives(self, z: Array, *shapes: Array) -> Derivatives:
        a = shapes[0]
        logcdf = materialize(normal_tails(a * z).logcdf)
        slope = materialize(jnp.exp(normal_logpdf(a * z) - logcdf))
        bend = -slope * (a * z + slope)
        return {
            (): normal_logpdf(z) + logcdf + math.log(2),
            (0,): a * slope - z,
            (1,): z * slope,
            (0, 0): a * a * bend - 1,
            (0, 1): slope + a * z * bend,
            (1, 1): z * z * bend,
        }

    def likelihood(self, data: Observations, known: Params) -> Likelihood:
        return likelihood_by_rows(self, data)

    def standard_moments(self, *shapes: Array) -> Moments:
        mean = _skew_normal_mean(shapes[0])
        variance = 1 - mean**2
        skewness = (2 - math.pi / 2) * mean**3 / variance**1.5
        return mean, variance, skewness, 2 * (math.pi - 3) * mean**4 / variance**2

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        """Search in arcsinh(a), the deviation and the mean, since near a = 0 loc only mimics a."""
        if len(search.fitted) < 3:
            return []
        a, mean, deviation = search.start["a"], search.data.mean(), search.data.deviation()

        def scale(t: Array, at: Params) -> Array:
            return deviation * jnp.exp(t) * lax.rsqrt(1 - _skew_normal_mean(at["a"]) ** 2)

        def loc(t: Array, at: Params) -> Array:
            return mean + t * deviation - at["scale"] * _skew_normal_mean(at["a"])

        return [
            Coordinate("a", lambda t, _: jnp.sinh(t), smooth_arcsinh(a), -6, 6),
            Coordinate("scale", scale, 0 * a, -20, 20),
            Coordinate("loc", loc, 0 * a, -jnp.inf, jnp.inf),
        ]

    def start(self, data: Observations, known: Params) -> Params:
        """Start from the moments, but away from a = 0, where the likelihood is flat."""
        mean, deviation = data.mean(), data.deviation()
        skewness = data.mean(((data.x - mean) / deviation) ** 3)
        ratio = jnp.cbrt(jnp.clip(jnp.abs(skewness), 0.02, 0.85) / (2 - math.pi / 2))
        delta = math.sqrt(math.pi / 2) * ratio * lax.rsqrt(1 + ratio**2)
        direction = mean - known["loc"] if "loc" in known else skewness
        a = known.get("a", jnp.where(direction < 0, -delta, delta) * lax.rsqrt(1 - delta**2))
        scale = known.get("scale", deviation * lax.rsqrt(1 - _skew_normal_mean(a) ** 2))
        return {"a": a, "loc": mean - scale * _skew_normal_mean(a), "scale": scale}

    def ends_on_data(self, params: Params) -> Array:
        return jnp.abs(params["a"]) >= _AT_LIMIT

    def revised(self, fit: Fit, search: Search, likelihood: Likelihood) -> Fit:
        """Switch to the half-normal law that starts at either extreme value, if it is likelier."""
        if len(search.fitted) < 3:
            return fit
        data = search.data
        for sign, edge in ((1, data.minimum()), (-1, data.maximum())):
            scale = data.deviation(edge)
            a, loc = jnp.full_like(scale, sign * _AT_LIMIT), edge - sign * 5.5 * scale / _AT_LIMIT
            fit = fit.or_limit({"a": a, "loc": loc, "scale": scale}, likelihood)
        return fit
