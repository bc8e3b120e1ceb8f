"""The half-normal and Rice families: the magnitudes of normal variables."""

import math

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.ends import starting_location
from gofjax.distributions.family import Coordinate, Likelihood, Moments, Parameter, Params, Search
from gofjax.distributions.observations import Observations
from gofjax.distributions.row_derivatives import likelihood_by_rows
from gofjax.numerics.elementary import log1p
from gofjax.numerics.normal import normal_logpdf, normal_quantile
from gofjax.numerics.normal_integrals import half_normal_tails, rice_logpdf, rice_tails
from gofjax.numerics.tails import Tails


class HalfNormal(LocationScale):
    name, summary = "halfnorm", "half-normal"
    low, held, in_scipy = 0.0, ("loc",), True

    def jumps_at_end(self, fitted: tuple[str, ...]) -> bool:
        return True

    def standard_tails(self, z: Array, *_: Array) -> Tails:
        return half_normal_tails(z)

    def standard_logpdf(self, z: Array, *_: Array) -> Array:
        return normal_logpdf(z) + math.log(2)

    def standard_quantile(self, p: Tails, *_: Array) -> Array:
        series = math.sqrt(math.pi / 2) * p.cdf * (1 + math.pi / 12 * p.cdf**2)
        return jnp.where(p.cdf < 1e-3, series, normal_quantile(Tails.of(1 - p.sf / 2, p.sf / 2)))

    def standard_moments(self, *_: Array) -> Moments:
        pi = math.pi
        skewness = math.sqrt(2) * (4 - pi) / (pi - 2) ** 1.5
        return math.sqrt(2 / pi), 1 - 2 / pi, skewness, 8 * (pi - 3) / (pi - 2) ** 2

    def start(self, data: Observations, known: Params) -> Params:
        loc = starting_location(data, known)
        return {"loc": loc, "scale": data.deviation(loc)} | known

    def direct_fit(self, data: Observations, known: Params) -> Params | None:
        return self.start(data, known) if "loc" in known else None


_LEAST_B, _MOST_B = 0.03, 1e7
"""The range searched for b. The least is nearly Rayleigh, as the likelihood moves with b⁴ there."""


class Rice(LocationScale):
    name, summary = "rice", "Rice"
    shapes = (Parameter("b", low=0, closed=True, search=(_LEAST_B, _MOST_B), coordinate="log"),)
    low, held, smooth, in_scipy = 0.0, ("loc",), True, True

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        return rice_tails(z, shapes[0])

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        return rice_logpdf(z, shapes[0])

    def standard_guess(self, *shapes: Array) -> Array:
        return log1p(shapes[0] ** 2) / 2

    def likelihood(self, data: Observations, known: Params) -> Likelihood:
        return likelihood_by_rows(self, data)

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        """Search in log(1 + b² / 2) and the root mean square, which the fit matches."""
        if not {"b", "scale"} <= {*search.fitted}:
            return []
        data, b = search.data, search.start["b"]
        mean, variance = data.mean(), data.deviation() ** 2

        def scale(t: Array, params: Params) -> Array:
            power = 2 + params["b"] ** 2
            return jnp.sqrt(((mean - params["loc"]) ** 2 + variance) / power) * jnp.exp(
                t / jnp.sqrt(power)
            )

        limits = math.log1p(_LEAST_B**2 / 2), math.log1p(_MOST_B**2 / 2)
        return [
            Coordinate("b", lambda t, _: jnp.sqrt(2 * jnp.expm1(t)), log1p(b * b / 2), *limits),
            Coordinate("scale", scale, 0 * b, -jnp.inf, jnp.inf),
        ]

    def start(self, data: Observations, known: Params) -> Params:
        """Start from the mean and the variance of the squares."""
        loc = starting_location(data, known)
        squares = data._replace(x=(data.x - loc) ** 2)
        relative = jnp.clip((squares.deviation() / squares.mean()) ** 2, 1e-13, 0.75)
        signal = jnp.sqrt(1 - relative)
        b = jnp.sqrt(2 * signal * (1 + signal) / relative)
        if "scale" in known:
            b = jnp.sqrt(jnp.maximum(squares.mean() / known["scale"] ** 2 - 2, 0.5))
        b = known.get("b", b)
        return {"b": b, "loc": loc, "scale": jnp.sqrt(squares.mean() / (2 + b * b))}
