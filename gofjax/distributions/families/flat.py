"""Families whose density does not vanish at an end of the support.

Maximum likelihood would put that end on the extreme value, where a tail probability is zero, so
fitted ends are the unbiased estimates.
"""

import jax.numpy as jnp
from jax import Array

from gofjax.distributions import axes
from gofjax.distributions.continuous import LocationScale, Logged
from gofjax.distributions.ends import starting_location
from gofjax.distributions.family import Coordinate, Moments, Params, Search, positive
from gofjax.distributions.limit_coordinates import pareto_coordinates
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log
from gofjax.numerics.tails import Tails


class Exponential(LocationScale):
    name = "expon"
    summary = "exponential"
    low, held = 0.0, ("loc",)
    single_precision = True

    def jumps_at_end(self, fitted: tuple[str, ...]) -> bool:
        return True

    def standard_tails(self, z: Array, *_: Array) -> Tails:
        return Tails.from_hazard(z)

    def standard_logpdf(self, z: Array, *_: Array) -> Array:
        return -z

    def standard_quantile(self, p: Tails, *_: Array) -> Array:
        return -p.logsf

    def standard_moments(self, *_: Array) -> Moments:
        return 1.0, 1.0, 2.0, 6.0

    def start(self, data: Observations, known: Params) -> Params:
        if "loc" in known:
            return {"scale": data.mean(data.x - known["loc"])} | known
        least = data.minimum()
        scale = known.get("scale", data.mean(data.x - least) * data.n / (data.n - 1))
        return {"loc": least - scale / data.n, "scale": scale}

    direct_fit = start


class Uniform(LocationScale):
    name = "uniform"
    summary = "uniform from loc to loc + scale"
    low, high = 0.0, 1.0

    def jumps_at_end(self, fitted: tuple[str, ...]) -> bool:
        return True

    def standard_tails(self, z: Array, *_: Array) -> Tails:
        return Tails.of(z, 1 - z)

    def standard_logpdf(self, z: Array, *_: Array) -> Array:
        return jnp.zeros_like(z)

    def standard_quantile(self, p: Tails, *_: Array) -> Array:
        return p.cdf

    def standard_moments(self, *_: Array) -> Moments:
        return 0.5, 1 / 12, 0.0, -1.2

    def start(self, data: Observations, known: Params) -> Params:
        least, most, n = data.minimum(), data.maximum(), data.n
        if "loc" in known:
            return {"scale": (most - known["loc"]) * (n + 1) / n} | known
        scale = known.get("scale", (most - least) * (n + 1) / (n - 1))
        return {"loc": (least + most - scale) / 2, "scale": scale}

    direct_fit = start


class Pareto(LocationScale):
    name = "pareto"
    summary = "Pareto, from loc + scale upwards"
    shapes = (positive("b", high=1e4),)
    shape_axes = (axes.power("b", -1, 0.02),)
    low, held = 1.0, ("loc",)
    logged = Logged(Exponential(), -1)

    def jumps_at_end(self, fitted: tuple[str, ...]) -> bool:
        return not {"loc", "scale"} <= {*fitted}

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        return Tails.from_hazard(shapes[0] * log(z))

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        return log(shapes[0]) - (shapes[0] + 1) * log(z)

    def standard_quantile(self, p: Tails, *shapes: Array) -> Array:
        return jnp.exp(-p.logsf / shapes[0])

    def standard_moments(self, *shapes: Array) -> Moments:
        b = shapes[0]
        variance = jnp.where(b > 2, b / ((b - 1) ** 2 * (b - 2)), jnp.nan)
        skewness = jnp.where(b > 3, 2 * (1 + b) / (b - 3) * jnp.sqrt(1 - 2 / b), jnp.nan)
        return jnp.where(b > 1, b / (b - 1), jnp.nan), variance, skewness, jnp.nan

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return pareto_coordinates(search)

    def start(self, data: Observations, known: Params) -> Params:
        if "loc" in known:
            loc, scale = known["loc"], known.get("scale", 0.99 * (data.minimum() - known["loc"]))
        else:
            scale = known.get("scale", 4 * data.spread())
            loc = starting_location(data, known) - scale
        return {"b": 1 / data.mean(log((data.x - loc) / scale)), "loc": loc, "scale": scale}
