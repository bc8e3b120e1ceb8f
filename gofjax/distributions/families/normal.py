"""The normal and lognormal families."""

import jax.numpy as jnp
from jax import Array

from gofjax.distributions import axes
from gofjax.distributions.continuous import LocationScale, Logged
from gofjax.distributions.ends import location_below_centre
from gofjax.distributions.family import Coordinate, Moments, Params, Search, positive
from gofjax.distributions.limit_coordinates import Receding
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log
from gofjax.numerics.normal import normal_logpdf, normal_quantile, normal_tails
from gofjax.numerics.tails import Tails


class Normal(LocationScale):
    name = "norm"
    summary = "normal"
    symmetric = single_precision = True

    def standard_tails(self, z: Array, *_: Array) -> Tails:
        return normal_tails(z)

    def standard_logpdf(self, z: Array, *_: Array) -> Array:
        return normal_logpdf(z)

    def standard_quantile(self, p: Tails, *_: Array) -> Array:
        return normal_quantile(p)

    def standard_moments(self, *_: Array) -> Moments:
        return 0.0, 1.0, 0.0, 0.0

    def start(self, data: Observations, known: Params) -> Params:
        loc = known["loc"] if "loc" in known else data.mean()
        return {"loc": loc, "scale": data.deviation(loc)} | known

    direct_fit = start


class Lognormal(LocationScale):
    name = "lognorm"
    summary = "lognormal"
    shapes = (positive("s", high=100),)
    shape_axes = (axes.power("s", 1, 0.02),)
    low, held = 0.0, ("loc",)
    logged = Logged(Normal(), 1)

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        return normal_tails(log(z) / shapes[0])

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        return normal_logpdf(log(z) / shapes[0]) - log(z * shapes[0])

    def standard_quantile(self, p: Tails, *shapes: Array) -> Array:
        return jnp.exp(shapes[0] * normal_quantile(p))

    def standard_moments(self, *shapes: Array) -> Moments:
        excess = jnp.expm1(shapes[0] ** 2)
        w = excess + 1
        return jnp.sqrt(w), w * excess, (w + 2) * jnp.sqrt(excess), w**4 + 2 * w**3 + 3 * w**2 - 6

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return Receding("s", power=1, centre=0).coordinates(search)

    def start(self, data: Observations, known: Params) -> Params:
        loc = location_below_centre(data, known)
        logs = data._replace(x=log(data.x - loc))
        centre = log(known["scale"]) if "scale" in known else logs.mean()
        return {"s": logs.deviation(centre), "loc": loc, "scale": jnp.exp(centre)}
