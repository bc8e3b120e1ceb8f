"""The gamma family's kin: a special case, its reciprocal and its root, and Pearson's type III."""

import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array
from numpy.polynomial.polynomial import polyder

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.derived import Derived, existing
from gofjax.distributions.ends import End, end_moved_out, location_below_centre, starting_location
from gofjax.distributions.families.extremes import end_at_reciprocal
from gofjax.distributions.families.skewed import Gamma
from gofjax.distributions.family import (
    Coordinate,
    Fit,
    FitStatus,
    Likelihood,
    Moments,
    Parameter,
    Params,
    Search,
    positive,
)
from gofjax.distributions.limit_coordinates import Receding
from gofjax.distributions.observations import Observations
from gofjax.distributions.row_derivatives import likelihood_by_rows
from gofjax.numerics.elementary import log, log1p, materialize, polynomial
from gofjax.numerics.gamma import SADDLEPOINT_FROM, gamma_constant, gamma_tails
from gofjax.numerics.normal import LOG_ROOT_2PI, normal_tails
from gofjax.numerics.slopes import Derivatives, differentiated
from gofjax.numerics.tails import Tails, select

_GAMMA = Gamma()


class _GammaPower(Derived):
    """A family for which ``factor`` times Z to the ``power`` is a gamma variable."""

    base, power = _GAMMA, 1
    low, held, smooth, in_scipy = 0.0, ("loc",), True, True
    per_gamma_shape: ClassVar[float] = 1
    """The ratio of this family's shape to the gamma's."""
    centre: ClassVar[int]
    """The power of the shape that Z's mean grows with."""

    def factor(self, a: Array) -> Array | float:
        """Return the factor that multiplies the power of Z, given the gamma's shape ``a``."""
        return 1.0

    def base_shapes(self, *shapes: Array) -> tuple[Array, ...]:
        return (shapes[0] / self.per_gamma_shape,)

    def to_base(self, z: Array, *shapes: Array) -> Array:
        return self.factor(*self.base_shapes(*shapes)) * z**self.power

    def from_base(self, w: Array, *shapes: Array) -> Array:
        return (w / self.factor(*self.base_shapes(*shapes))) ** (1 / self.power)

    def log_slope(self, z: Array, *shapes: Array) -> Array:
        factor = self.factor(*self.base_shapes(*shapes))
        return log(abs(self.power) * factor) + (self.power - 1) * log(z)

    def standard_guess(self, *shapes: Array) -> Array:
        return log(self.from_base(*self.base_shapes(*shapes), *shapes))

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return Receding(self.shapes[0].name, power=-2, centre=self.centre).coordinates(search)

    def start(self, data: Observations, known: Params) -> Params:
        """Start from the gamma's fit to the powers of the values."""
        name = self.shapes[0].name
        loc = (starting_location if self.centre else location_below_centre)(data, known)
        given = {"a": known[name] / self.per_gamma_shape} if name in known else {}
        powers = data._replace(x=materialize((data.x - loc) ** self.power))
        gamma = _GAMMA.start(powers, given | {"loc": jnp.zeros((), data.x.dtype)})
        scale = (gamma["scale"] * self.factor(gamma["a"])) ** (1 / self.power)
        return {name: gamma["a"] * self.per_gamma_shape, "loc": loc, "scale": scale}

    def direct_fit(self, data: Observations, known: Params) -> Params | None:
        return self.start(data, known) if "loc" in known and "scale" not in known else None


class ChiSquared(_GammaPower):
    name, summary = "chi2", "chi-square; df need not be whole"
    shapes, per_gamma_shape, centre = (positive("df", high=1e14),), 2, 1

    def factor(self, a: Array) -> float:
        return 0.5

    def standard_moments(self, *shapes: Array) -> Moments:
        df = shapes[0]
        return df, 2 * df, jnp.sqrt(8 / df), 12 / df


class InverseGamma(_GammaPower):
    name, summary = "invgamma", "inverse gamma"
    shapes, power, falling, centre = (positive("a", high=1e14),), -1, True, -1

    def standard_moments(self, *shapes: Array) -> Moments:
        a = shapes[0]
        skewness, kurtosis = 4 * jnp.sqrt(a - 2) / (a - 3), (30 * a - 66) / ((a - 3) * (a - 4))
        return existing((1 / (a - 1), 1 / ((a - 1) ** 2 * (a - 2)), skewness, kurtosis), a)


class Nakagami(_GammaPower):
    name, summary = "nakagami", "Nakagami: the root of a gamma variable with mean 1"
    shapes, power, centre = (positive("nu", high=1e14),), 2, 0

    def factor(self, a: Array) -> Array:
        return a


_NEARLY_NORMAL = 2 / math.sqrt(SADDLEPOINT_FROM)
"""Below this skewness, Pearson's law is written in terms that are smooth through 0."""
_MOST_SKEWED = 1.95
_REMAINDER, _SERIES_WITHIN = [(-1) ** k / (k + 2) for k in range(9)], 0.02


def _log1p_remainder(excess: Array) -> Array:
    """(e - log(1 + e)) / e², which is 1/2 at 0."""
    small = jnp.abs(excess) < _SERIES_WITHIN
    safe = jnp.where(small, 1, excess)
    series = polynomial(_REMAINDER, excess)
    return jnp.where(small, series, (safe - log1p(safe)) / safe**2)


def _log_peak(skew: Array) -> Array:
    """The log density of Pearson's law at its mean."""
    near = jnp.abs(skew) < _NEARLY_NORMAL
    a = 4 / jnp.where(near, 2, skew) ** 2
    return jnp.where(near, -LOG_ROOT_2PI - skew**2 / 48, gamma_constant(a) - log(a) / 2)


class PearsonThree(LocationScale):
    """A gamma law of shape 4 / skew², or its mirror image, with mean 0 and variance 1."""

    name, summary = "pearson3", "Pearson type III, by its skewness, mean and standard deviation"
    # From a skewness of 2 the likelihood is unbounded.
    shapes = (Parameter("skew", search=(-_MOST_SKEWED, _MOST_SKEWED)),)
    # A choice by the skewness alone is too sharp: with 25 values, a 5% test rejects 6% to 7%.
    unmatched = ()
    smooth = in_scipy = True

    def standard_support(self, *shapes: Any) -> tuple[Any, Any]:
        half = -shapes[0] / 2
        low = end_at_reciprocal(half, half < 0, -math.inf)
        return low, end_at_reciprocal(half, half > 0, math.inf)

    def standard_guess(self, *shapes: Array) -> Array:
        skew = shapes[0]
        return jnp.where(skew == 0, 0, jnp.sign(skew) * log(2 / jnp.abs(skew)))

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        skew = shapes[0]
        near, excess = jnp.abs(skew) < _NEARLY_NORMAL, skew * z / 2
        a = 4 / jnp.where(near, 2, skew) ** 2
        gamma = gamma_tails(a * (1 + jnp.where(near, 0, excess)), a).mirrored(skew < 0)
        # The saddlepoint formula of ``gamma_tails``, with the shape divided out.
        ratio, small = jnp.sqrt(2 * _log1p_remainder(excess)), jnp.abs(excess) < 1e-3
        shift = -log(ratio) / jnp.where(small, 1, excess * ratio)
        shift = jnp.where(small, 1 / 3 - excess / 36, shift)
        return select(near, normal_tails(materialize(z * ratio + shift * skew / 2)), gamma)

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        excess = shapes[0] * z / 2
        return _log_peak(shapes[0]) - z * z * _log1p_remainder(excess) - log1p(excess)

    def standard_derivatives(self, z: Array, *shapes: Array) -> Derivatives:
        half, peak = shapes[0] / 2, jax.tree.map(materialize, differentiated(_log_peak, shapes[0]))
        excess = half * z
        logs, inverse = materialize(log1p(excess)), materialize(1 / (1 + excess))
        # These are z² times ``_log1p_remainder``, and its two derivatives in ``half``.
        near, over = jnp.abs(excess) < _SERIES_WITHIN, materialize(1 / half)
        series = [
            z ** (k + 2) * polynomial(polyder(_REMAINDER, k).tolist(), excess) for k in range(3)
        ]
        value = materialize(jnp.where(near, series[0], (excess - logs) * over**2))
        slope = materialize(jnp.where(near, series[1], (z * z * inverse - 2 * value) * over))
        bend = jnp.where(near, series[2], -(z * (z * inverse) ** 2 + 3 * slope) * over)
        return {
            (): peak[()] - value - logs,
            (0,): -(z + half) * inverse,
            (1,): peak[0,] - (slope + z * inverse) / 2,
            (0, 0): (half * half - 1) * inverse**2,
            (0, 1): (z * z - 1) / 2 * inverse**2,
            (1, 1): peak[0, 0] + ((z * inverse) ** 2 - bend) / 4,
        }

    def likelihood(self, data: Observations, known: Params) -> Likelihood:
        return likelihood_by_rows(self, data)

    def standard_moments(self, *shapes: Array) -> Moments:
        return 0.0, 1.0, shapes[0], 1.5 * shapes[0] ** 2

    def start(self, data: Observations, known: Params) -> Params:
        """Start from the moments, with the end of the support kept well beyond the data."""
        loc = known.get("loc", data.mean())
        scale = known.get("scale", data.deviation(loc))
        skew = known.get("skew", jnp.clip(data.mean(((data.x - loc) / scale) ** 3), -1.5, 1.5))
        edge = jnp.where(skew > 0, data.minimum(), data.maximum())
        excess = jnp.maximum(skew * (loc - edge) / scale / 2 / 0.85, 1)
        guess = {"skew": skew, "loc": loc, "scale": scale}
        return end_moved_out(guess, "skew", known, edge, excess)

    def revised(self, fit: Fit, search: Search, likelihood: Likelihood) -> Fit:
        """Replace a stopped fit by the gamma ending one spacing beyond the data, if more skewed."""
        if len(search.fitted) < 3:
            return fit
        sign, data = jnp.sign(fit.params["skew"]), search.data
        lower, upper = End.of(search), End.of(search, upper=True)
        assert lower.spacing is not None and upper.spacing is not None
        end = jnp.where(sign < 0, upper.anchor + upper.spacing, lower.anchor - lower.spacing)
        gamma = _GAMMA.start(data._replace(x=jnp.abs(data.x - end)), {"loc": 0 * end})
        root, scale = jnp.sqrt(gamma["a"]), gamma["scale"]
        pinned = {
            "skew": 2 * sign / root,
            "loc": end + sign * root**2 * scale,
            "scale": root * scale,
        }
        stopped = (fit.status != FitStatus.CONVERGED) & (2 / root > _MOST_SKEWED)
        return fit.unless(stopped, pinned, FitStatus.END_POINT)
