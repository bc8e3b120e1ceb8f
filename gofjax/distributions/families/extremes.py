"""The extreme-value families, and the lifetime laws that derive from them."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions import axes
from gofjax.distributions.continuous import LocationScale, Logged
from gofjax.distributions.ends import location_below_centre, starting_location
from gofjax.distributions.family import (
    Coordinate,
    Likelihood,
    Moments,
    Parameter,
    Params,
    Search,
    Values,
    positive,
)
from gofjax.distributions.limit_coordinates import Receding
from gofjax.distributions.observations import Observations
from gofjax.distributions.row_derivatives import likelihood_by_rows
from gofjax.numerics.elementary import log, log1p, materialize, namespace, polynomial, xlogy
from gofjax.numerics.slopes import Derivatives
from gofjax.numerics.tails import Tails

_GUMBEL_DEVIATION = math.pi / math.sqrt(6)
_APERY = 1.2020569031595942


class Gumbel(LocationScale):
    """The Gumbel law of minima for ``sign`` 1, and of maxima (its mirror image) for -1."""

    single_precision = True

    def __init__(self, sign: int) -> None:
        super().__init__()
        self.sign = sign
        self.name = "gumbel_l" if sign > 0 else "gumbel_r"
        self.summary = "Gumbel, for minima" if sign > 0 else "Gumbel, for maxima"

    def standard_tails(self, z: Array, *_: Array) -> Tails:
        return Tails.from_log_hazard(self.sign * z).mirrored(self.sign < 0)

    def log_tail(self, x: Array, params: Params, upper: bool) -> Array:
        """Compute the thin log tail directly: it is a term of the log density, and so is free."""
        if upper == (self.sign > 0):
            return -jnp.exp(self.sign * self.standardize(x, params))
        return super().log_tail(x, params, upper)

    def standard_logpdf(self, z: Array, *_: Array) -> Array:
        return self.sign * z - jnp.exp(self.sign * z)

    def standard_quantile(self, p: Tails, *_: Array) -> Array:
        return self.sign * log(-(p.logsf if self.sign > 0 else p.logcdf))

    def standard_moments(self, *_: Array) -> Moments:
        skewness = 2 * _APERY / _GUMBEL_DEVIATION**3
        return -self.sign * np.euler_gamma, _GUMBEL_DEVIATION**2, -self.sign * skewness, 2.4

    def start(self, data: Observations, known: Params) -> Params:
        edge = data.maximum() if self.sign > 0 else data.minimum()
        # A wide enough scale keeps an outlier in the thin tail from overflowing the likelihood.
        reach = self.sign * (edge - known.get("loc", data.mean())) / log(data.n + 8)
        deviation = data.deviation(known.get("loc")) / _GUMBEL_DEVIATION
        scale = known.get("scale", jnp.maximum(deviation, reach))
        level = log(data.mean(jnp.exp(self.sign * (data.x - edge) / scale)))
        return {"loc": edge + self.sign * scale * level, "scale": scale}


class Weibull(LocationScale):
    name = "weibull_min"
    summary = "Weibull"
    shapes = (positive("c", low=1e-2, high=1e5),)
    shape_axes = (axes.power("c", -1, 0.02, finer=16),)
    low, held = 0.0, ("loc",)
    logged = Logged(Gumbel(1), -1)

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        return Tails.from_log_hazard(shapes[0] * log(z))

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        c = shapes[0]
        return log(c) + xlogy(c - 1, z) - jnp.exp(c * log(z))

    def standard_quantile(self, p: Tails, *shapes: Array) -> Array:
        return jnp.exp(log(-p.logsf) / shapes[0])

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return Receding("c", power=-1, centre=0).coordinates(search)

    def start(self, data: Observations, known: Params) -> Params:
        loc = location_below_centre(data, known)
        given = {"scale": 1 / known["c"]} if "c" in known else {}
        logs = Gumbel(1).start(data._replace(x=log(data.x - loc)), given)
        return {"c": 1 / logs["scale"], "loc": loc, "scale": jnp.exp(logs["loc"])}


class Rayleigh(LocationScale):
    name = "rayleigh"
    summary = "Rayleigh"
    low, held = 0.0, ("loc",)

    def standard_tails(self, z: Array, *_: Array) -> Tails:
        return Tails.from_hazard(z * z / 2)

    def standard_logpdf(self, z: Array, *_: Array) -> Array:
        return log(z) - z * z / 2

    def standard_quantile(self, p: Tails, *_: Array) -> Array:
        return jnp.sqrt(-2 * p.logsf)

    def start(self, data: Observations, known: Params) -> Params:
        loc = starting_location(data, known)
        return {"loc": loc, "scale": data.deviation(loc) / math.sqrt(2)} | known

    def direct_fit(self, data: Observations, known: Params) -> Params | None:
        return self.start(data, known) if "loc" in known else None


def log1p_ratio(z: Array, c: Array) -> Array:
    """log(1 + c z) / c, smooth through c = 0."""
    series = z * polynomial([(-1) ** k / (k + 1) for k in range(6)], c * z)
    return jnp.where(jnp.abs(c * z) < 2e-3, series, log1p(c * z) / c)


def log1p_slopes(z: Array, c: Array, ratio: Array, inverse: Array) -> tuple[Array, Array]:
    """Return two derivatives in c of ``log1p_ratio``, given that ``ratio`` and 1 / (1 + c z)."""
    near, over_c = jnp.abs(c * z) < 2e-3, materialize(1 / c)
    series = z * z * polynomial([(-1) ** k * k / (k + 1) for k in range(1, 6)], c * z)
    first = materialize(jnp.where(near, series, (z * inverse - ratio) * over_c))
    series = z**3 * polynomial([(-1) ** k * k * (k - 1) / (k + 1) for k in range(2, 6)], c * z)
    return first, jnp.where(near, series, -((z * inverse) ** 2 + 2 * first) * over_c)


def expm1_ratio(y: Array, c: Array) -> Array:
    """The inverse of ``log1p_ratio``."""
    series = y * polynomial([1 / math.factorial(k + 1) for k in range(5)], c * y)
    bent = jnp.where(jnp.abs(c * y) < 2e-3, series, jnp.expm1(c * y) / c)
    return jnp.where((c == 0) & jnp.isinf(y), y, bent)


def end_at_reciprocal(c: Any, exists: Any, otherwise: float) -> Any:
    """1 / c where the support has an end there; not a number while c is unknown."""
    xp = namespace(c)
    with np.errstate(over="ignore"):
        return xp.where(exists | xp.isnan(c), 1 / xp.where(c == 0, 1.0, c), otherwise)


class GeneralizedExtreme(LocationScale):
    name = "genextreme"
    summary = "generalised extreme value; c > 0 bounds it above"
    # From c = 1 the likelihood is unbounded.
    shapes = (Parameter("c", search=(-3, 0.95)),)
    shape_axes = (axes.graded("c", (-3, 0, 0.4, 0.95), (0.02, 0.008, 0.004)),)

    def single_precision_at(self, fitted: Values, n: int) -> bool:
        """Allow float32 where a fitted end of the support stays well away from the values."""
        return len(fitted) == 3 and -0.5 <= fitted["c"] <= 0.3 and 50 <= n <= 500

    def standard_support(self, *shapes: Any) -> tuple[Any, Any]:
        c = shapes[0]
        return end_at_reciprocal(c, c < 0, -math.inf), end_at_reciprocal(c, c > 0, math.inf)

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        return Tails.from_log_hazard(-log1p_ratio(z, -shapes[0])).mirrored()

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        y = log1p_ratio(z, -shapes[0])
        return (shapes[0] - 1) * y - jnp.exp(-y)

    def standard_derivatives(self, z: Array, *shapes: Array) -> Derivatives:
        c = shapes[0]
        y, y_z = materialize(log1p_ratio(z, -c)), materialize(1 / (1 - c * z))
        hazard, (less_y_c, y_cc) = materialize(jnp.exp(-y)), log1p_slopes(z, -c, y, y_z)
        by_y = c - 1 + hazard
        return {
            (): (c - 1) * y - hazard,
            (0,): by_y * y_z,
            (1,): y - by_y * less_y_c,
            (0, 0): (by_y * c - hazard) * y_z**2,
            (0, 1): (1 + hazard * less_y_c + by_y * z * y_z) * y_z,
            (1, 1): by_y * y_cc - (2 + hazard * less_y_c) * less_y_c,
        }

    def likelihood(self, data: Observations, known: Params) -> Likelihood:
        return likelihood_by_rows(self, data)

    def standard_quantile(self, p: Tails, *shapes: Array) -> Array:
        return expm1_ratio(-log(-p.logcdf), -shapes[0])

    def start(self, data: Observations, known: Params) -> Params:
        guess = Gumbel(-1).start(data, known) | known
        c = known.get("c", jnp.zeros_like(guess["scale"] * guess["loc"]))
        edge = jnp.where(c > 0, data.maximum(), data.minimum())
        # Stay well short of the end of the support, by moving whichever parameter is free.
        excess = jnp.maximum(c * (edge - guess["loc"]) / guess["scale"] / 0.7, 1)
        if "scale" in known:
            return guess | {"c": c, "loc": edge + (guess["loc"] - edge) / excess}
        guess |= {"c": c, "scale": guess["scale"] * excess}
        if known:
            return guess
        heavy = _heavy_start(data)
        return {name: jnp.where(heavy["c"] < -0.7, heavy[name], guess[name]) for name in heavy}


def _heavy_start(data: Observations) -> Params:
    """Start from quantiles, for a tail so heavy that the mean and the variance say nothing."""
    least, lower, median, upper = data.minimum(), *map(data.quantile, (0.5**4, 0.5, 0.5**0.25))
    c = jnp.maximum(log((median - lower) / (upper - median)) / math.log(4), -2.5)
    # The lower end goes where the smallest value has a hazard of log n.
    end = least - (median - least) / ((math.log(2) / log(data.n)) ** c - 1)
    reach = (median - end) * math.log(2) ** -c
    return {"c": jnp.where(reach > 0, c, 0), "loc": end + reach, "scale": -c * reach}


class GeneralizedPareto(LocationScale):
    name = "genpareto"
    summary = "generalised Pareto; c < 0 bounds it above"
    # Below c = -1 the likelihood is unbounded.
    shapes = (Parameter("c", search=(-0.95, 10)),)
    shape_axes = (axes.graded("c", (-0.95, -0.4, 0.4, 10), (0.005, 0.016, 0.032)),)
    low, held = 0.0, ("loc",)

    def jumps_at_end(self, fitted: tuple[str, ...]) -> bool:
        return True

    def standard_support(self, *shapes: Any) -> tuple[Any, Any]:
        return 0.0, end_at_reciprocal(-shapes[0], shapes[0] < 0, math.inf)

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        return Tails.from_hazard(log1p_ratio(z, shapes[0]))

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        return -(1 + shapes[0]) * log1p_ratio(z, shapes[0])

    def standard_derivatives(self, z: Array, *shapes: Array) -> Derivatives:
        c = shapes[0]
        y, y_z = materialize(log1p_ratio(z, c)), materialize(1 / (1 + c * z))
        y_c, y_cc = log1p_slopes(z, c, y, y_z)
        return {
            (): -(1 + c) * y,
            (0,): -(1 + c) * y_z,
            (1,): -y - (1 + c) * y_c,
            (0, 0): (1 + c) * c * y_z**2,
            (0, 1): (z - 1) * y_z**2,
            (1, 1): -2 * y_c - (1 + c) * y_cc,
        }

    def likelihood(self, data: Observations, known: Params) -> Likelihood:
        return likelihood_by_rows(self, data)

    def standard_quantile(self, p: Tails, *shapes: Array) -> Array:
        return expm1_ratio(-p.logsf, shapes[0])

    def standard_moments(self, *shapes: Array) -> Moments:
        c = shapes[0]
        variance = jnp.where(c < 1 / 2, 1 / ((1 - c) ** 2 * (1 - 2 * c)), jnp.nan)
        skewness = jnp.where(c < 1 / 3, 2 * (1 + c) * jnp.sqrt(1 - 2 * c) / (1 - 3 * c), jnp.nan)
        return jnp.where(c < 1, 1 / (1 - c), jnp.nan), variance, skewness, jnp.nan

    def start(self, data: Observations, known: Params) -> Params:
        loc = starting_location(data, known)
        typical = (data.quantile(0.5) - loc) / math.log(2)
        c = known.get("c", jnp.zeros_like(typical))
        return {
            "c": c,
            "loc": loc,
            "scale": jnp.maximum(typical, -1.1 * c * (data.maximum() - loc)),
        }
