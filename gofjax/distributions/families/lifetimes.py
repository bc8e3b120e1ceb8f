"""Laws of lifetimes and extremes that are functions of the logistic, Gumbel, Weibull or normal."""

import math

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.continuous import LocationScale, Logged
from gofjax.distributions.derived import Derived, existing
from gofjax.distributions.ends import End, location_below_centre, starting_location
from gofjax.distributions.families.extremes import Gumbel, Weibull
from gofjax.distributions.families.flat import Exponential
from gofjax.distributions.families.normal import Normal
from gofjax.distributions.families.symmetric import Logistic
from gofjax.distributions.family import Coordinate, Moments, Params, Search, positive
from gofjax.distributions.limit_coordinates import Receding
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log, log1p

_LEAST_BEND = 1e-6
"""How far a fit stays from the exponential limit, as a share of the hazard."""


class _PowerTailed(Derived):
    """A family for which c log Z follows the standard law of ``base``."""

    shapes = (positive("c", low=1e-2, high=1e5),)
    low, held, in_scipy = 0.0, ("loc",), True

    def to_base(self, z: Array, *shapes: Array) -> Array:
        return shapes[0] * log(z)

    def from_base(self, w: Array, *shapes: Array) -> Array:
        return jnp.exp(w / shapes[0])

    def log_slope(self, z: Array, *shapes: Array) -> Array:
        return log(shapes[0]) - log(z)

    def standard_moments(self, *shapes: Array) -> Moments:
        return existing(super().standard_moments(*shapes), shapes[0])

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return Receding("c", power=-1, centre=0).coordinates(search)

    def start(self, data: Observations, known: Params) -> Params:
        loc = location_below_centre(data, known)
        given = {"scale": 1 / known["c"]} if "c" in known else {}
        given |= {"loc": log(known["scale"])} if "scale" in known else {}
        logs = self.base.start(data._replace(x=log(data.x - loc)), given)
        return {"c": 1 / logs["scale"], "loc": loc, "scale": jnp.exp(logs["loc"])}


class LogLogistic(_PowerTailed):
    name, summary = "fisk", "log-logistic"
    base = Logistic()
    logged = Logged(base, -1)


class InverseWeibull(_PowerTailed):
    name, summary = "invweibull", "inverse Weibull (Fréchet)"
    base = Gumbel(-1)
    logged = Logged(base, -1)


def _mirrored(params: Params) -> Params:
    return {name: -value if name == "loc" else value for name, value in params.items()}


class ReflectedWeibull(Derived):
    name, summary = "weibull_max", "Weibull, reflected: its values lie below loc"
    base, falling, shapes = Weibull(), True, Weibull.shapes
    high, held, in_scipy = 0.0, ("loc",), True
    end_parameters = ("loc",)

    def base_shapes(self, *shapes: Array) -> tuple[Array, ...]:
        return shapes

    def to_base(self, z: Array, *shapes: Array) -> Array:
        return -z

    from_base = to_base  # type: ignore[assignment]

    def log_slope(self, z: Array, *shapes: Array) -> float:
        return 0.0

    def start(self, data: Observations, known: Params) -> Params:
        return _mirrored(self.base.start(data.mirrored(), _mirrored(known)))

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        """Search in the Weibull's coordinates for the reflected data, with one for a fitted end."""
        image = search._replace(start=_mirrored(search.start), data=search.data.mirrored())
        found = self.base.limit_coordinates(image)
        if not found and "loc" in search.fitted and search.exact:
            end = End.of(image)
            gap = end.anchor - image.start["loc"]
            found = [end.coordinate("loc", lambda gap, _: end.anchor - gap, gap)]

        def reflected(own: Coordinate) -> Coordinate:
            sign = -1 if own.name == "loc" else 1
            return own._replace(value=lambda t, params: sign * own.value(t, _mirrored(params)))

        return list(map(reflected, found))


class FatigueLife(Derived):
    name, summary = "fatiguelife", "Birnbaum-Saunders"
    base, shapes = Normal(), (positive("c", low=1e-6, high=1e4),)
    low, held, in_scipy = 0.0, ("loc",), True

    def to_base(self, z: Array, *shapes: Array) -> Array:
        return (z - 1) / (jnp.sqrt(z) * shapes[0])

    def from_base(self, w: Array, *shapes: Array) -> Array:
        half = shapes[0] * w / 2
        larger = (jnp.abs(half) + jnp.sqrt(1 + half * half)) ** 2
        return jnp.where(half < 0, 1 / larger, larger)

    def log_slope(self, z: Array, *shapes: Array) -> Array:
        return log((z + 1) / (2 * shapes[0] * z * jnp.sqrt(z)))

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return Receding("c", power=1, centre=0).coordinates(search)

    def start(self, data: Observations, known: Params) -> Params:
        """Start the scale at the geometric mean of the arithmetic and the harmonic mean."""
        y = data.x - (loc := location_below_centre(data, known))
        scale = known.get("scale", jnp.sqrt(data.mean(y) / data.mean(1 / y)))
        return {"c": jnp.sqrt(data.mean((y - scale) ** 2 / y) / scale), "loc": loc, "scale": scale}


class _NearlyExponential(Derived):
    """A family given by its cumulative hazard, which tends to a line as c and the scale grow."""

    base: LocationScale = Exponential()  # type: ignore[misc]
    low, held, in_scipy = 0.0, ("loc",), True

    def jumps_at_end(self, fitted: tuple[str, ...]) -> bool:
        return True


class Lomax(_NearlyExponential):
    name, summary = "lomax", "Lomax: the Pareto law, moved to start at 0"
    shapes = (positive("c", low=1e-2, high=1 / _LEAST_BEND),)

    def to_base(self, z: Array, *shapes: Array) -> Array:
        return shapes[0] * log1p(z)

    def from_base(self, w: Array, *shapes: Array) -> Array:
        return jnp.expm1(w / shapes[0])

    def log_slope(self, z: Array, *shapes: Array) -> Array:
        return log(shapes[0]) - log1p(z)

    def standard_moments(self, *shapes: Array) -> Moments:
        return existing(super().standard_moments(*shapes), shapes[0])

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        """Search in log(1 + 1 / c) and the median."""
        if not {"c", "scale"} <= {*search.fitted}:
            return []
        c = search.start["c"]
        median = search.start["scale"] * jnp.expm1(math.log(2) / c)

        def scale(t: Array, params: Params) -> Array:
            return median * jnp.exp(t) / jnp.expm1(math.log(2) / params["c"])

        return [
            Coordinate("c", lambda t, _: 1 / jnp.expm1(t), log1p(1 / c), _LEAST_BEND, log(101.0)),
            Coordinate("scale", scale, 0 * c, -jnp.inf, jnp.inf),
        ]

    def start(self, data: Observations, known: Params) -> Params:
        loc = starting_location(data, known)
        median = data.quantile(0.5) - loc
        scale = known.get("scale", median / jnp.expm1(math.log(2) / known.get("c", 2.0)))
        return {"c": 1 / data.mean(log1p((data.x - loc) / scale)), "loc": loc, "scale": scale}


class Gompertz(_NearlyExponential):
    name, summary = "gompertz", "Gompertz: its hazard grows exponentially"
    shapes = (positive("c", low=1e-280, high=10 / _LEAST_BEND),)
    _FARTHEST = 300.0
    """The most scales between ``loc`` and the largest value, beyond which slopes would overflow."""

    def to_base(self, z: Array, *shapes: Array) -> Array:
        return shapes[0] * jnp.expm1(z)

    def from_base(self, w: Array, *shapes: Array) -> Array:
        return log1p(w / shapes[0])

    def log_slope(self, z: Array, *shapes: Array) -> Array:
        return log(shapes[0]) + z

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        """Search in log(1 + (max - loc) / scale) and the cumulative hazard at a high quantile."""
        if not {"c", "scale"} <= {*search.fitted}:
            return []
        start, most, high = search.start, search.data.maximum(), search.data.quantile(0.7)
        reach, high = most - start["loc"], (most + 9 * high) / 10

        def growth(params: Params) -> Array:
            return jnp.expm1((high - params["loc"]) / params["scale"])

        def c(t: Array, params: Params) -> Array:
            return jnp.exp(t + log(start["c"] * growth(start)) - log(growth(params)))

        begin, top = log1p(reach / start["scale"]), math.log(1 + self._FARTHEST)
        return [
            Coordinate("scale", lambda t, _: reach / jnp.expm1(t), begin, _LEAST_BEND, top),
            Coordinate("c", c, 0 * begin, -jnp.inf, jnp.inf),
        ]

    def start(self, data: Observations, known: Params) -> Params:
        loc = starting_location(data, known)
        reach = data.maximum() - loc
        scale = jnp.maximum(1.5 * data.deviation(), reach / (self._FARTHEST - 1))
        if "c" in known:
            scale = reach / log1p(log(data.n) / known["c"])
        scale = known.get("scale", scale)
        return {"c": 1 / data.mean(jnp.expm1((data.x - loc) / scale)), "loc": loc, "scale": scale}
