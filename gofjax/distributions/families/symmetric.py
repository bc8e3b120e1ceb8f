"""Symmetric families with heavier tails than the normal."""

import math
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from gofjax.distributions import axes
from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.families.normal import Normal
from gofjax.distributions.family import Moments, Parameter, Params
from gofjax.distributions.observations import Observations
from gofjax.numerics.beta import beta_tails
from gofjax.numerics.elementary import log, log1p, materialize, softplus
from gofjax.numerics.gamma import log_gamma_ratio
from gofjax.numerics.slopes import with_known_slope
from gofjax.numerics.tails import Tails


class Logistic(LocationScale):
    name = summary = "logistic"
    symmetric = single_precision = True

    def standard_tails(self, z: Array, *_: Array) -> Tails:
        return Tails.from_logit(z).exact_median(z)

    def standard_logpdf(self, z: Array, *_: Array) -> Array:
        return z - 2 * softplus(z)

    def standard_quantile(self, p: Tails, *_: Array) -> Array:
        return p.logit

    def standard_moments(self, *_: Array) -> Moments:
        return 0.0, math.pi**2 / 3, 0.0, 1.2

    def start(self, data: Observations, known: Params) -> Params:
        loc = known["loc"] if "loc" in known else data.mean()
        return {"loc": loc, "scale": data.mean(jnp.abs(data.x - loc)) / math.log(4)}


class Laplace(LocationScale):
    name = "laplace"
    kinked = True
    summary = "Laplace (double exponential)"
    # No float32: a value could tie with the fitted median, which the comparison curve magnifies.
    symmetric = True

    def standard_tails(self, z: Array, *_: Array) -> Tails:
        return Tails.from_smaller(jnp.where(z < 0, z, -z) - math.log(2), z < 0).exact_median(z)

    def standard_logpdf(self, z: Array, *_: Array) -> Array:
        return -jnp.abs(z) - math.log(2)

    def standard_quantile(self, p: Tails, *_: Array) -> Array:
        return jnp.where(p.cdf < 0.5, p.logcdf + math.log(2), -p.logsf - math.log(2))

    def standard_moments(self, *_: Array) -> Moments:
        return 0.0, 2.0, 0.0, 3.0

    def start(self, data: Observations, known: Params) -> Params:
        loc = known["loc"] if "loc" in known else data.quantile(0.5)
        return {"loc": loc, "scale": data.mean(jnp.abs(data.x - loc))} | known

    direct_fit = start


class Cauchy(LocationScale):
    name = "cauchy"
    summary = "Cauchy"
    symmetric = True
    has_moments = False

    def standard_tails(self, z: Array, *_: Array) -> Tails:
        angle = jnp.arctan2(1.0, jnp.where(z < 0, -z, z))
        return Tails.from_smaller(log(angle / math.pi), z < 0).exact_median(z)

    def standard_logpdf(self, z: Array, *_: Array) -> Array:
        return -log1p(z * z) - math.log(math.pi)

    def standard_quantile(self, p: Tails, *_: Array) -> Array:
        return jnp.sign(p.cdf - p.sf) / jnp.tan(math.pi * jnp.minimum(p.cdf, p.sf))

    def start(self, data: Observations, known: Params) -> Params:
        return {"loc": data.quantile(0.5), "scale": data.spread()}


def _log_peak(df: Array) -> Array:
    return log_gamma_ratio(df / 2, jnp.full_like(df, 0.5)) - 0.5 * log(df * math.pi)


def _mean_log_spread(data: Observations, loc: Array, k: Array) -> Array:
    """The mean of log(1 + k (x - loc)²), as its own Taylor polynomial of the second order.

    A search then gets the value, slopes and curvatures from six sums over the data.
    """
    here, rate = lax.stop_gradient((loc, k))
    d = data.x - here
    r = materialize(1 / (1 + rate * d * d))
    shift, rise = loc - here, k - rate
    by_loc = -2 * rate * data.mean(d * r) + shift * rate * data.mean(r * (2 * r - 1))
    by_rate = data.mean(d * d * r) - rise / 2 * data.mean((d * d * r) ** 2)
    by_both = -2 * data.mean(d * r * r)
    return data.mean_log(log1p(rate * d * d)) + shift * by_loc + rise * (by_rate + shift * by_both)


def _t_logpdf(z: Array, df: Array) -> Array:
    return _log_peak(df) - (df + 1) / 2 * log1p(z * z * (1 / df))


def _log_beyond(size: Array, df: Array) -> Array:
    ratio = Tails.from_logit(log(df) - 2 * log(size))
    return beta_tails(ratio, df / 2, jnp.ones_like(df) / 2).logcdf - math.log(2)


_log_tail = with_known_slope(
    _log_beyond, lambda size, df, value: -jnp.exp(_t_logpdf(size, df) - value)
)


class StudentT(LocationScale):
    name = "t"
    summary = "Student's t"
    # On the reciprocal scale the normal limit is an ordinary boundary, reached in one step.
    shapes = (Parameter("df", low=0, search=(0.2, 1e7), coordinate="reciprocal"),)
    shape_axes = (axes.power("df", -1, 0.005),)
    symmetric = smooth = True
    at_infinity = ("df", Normal())

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        # At 0 itself the logit is infinite, and its derivative would be lost.
        size = jnp.where(z < 0, -z, z) + 1e-30
        return Tails.from_smaller(_log_tail(size, jnp.asarray(shapes[0])), z < 0).exact_median(z)

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        return _t_logpdf(z, shapes[0])

    def likelihood(self, data: Observations, known: Params) -> Callable[[Params], Array]:
        def likelihood(params: Params) -> Array:
            df, scale = params["df"], params["scale"]
            spread = _mean_log_spread(data, params["loc"], 1 / (df * scale**2))
            return _log_peak(df) - log(scale) - (df + 1) / 2 * spread

        return likelihood

    def standard_moments(self, *shapes: Array) -> Moments:
        df = shapes[0]
        variance = jnp.where(df > 2, df / (df - 2), jnp.nan)
        return 0.0, variance, 0.0, jnp.where(df > 4, 6 / (df - 4), jnp.nan)

    def start(self, data: Observations, known: Params) -> Params:
        scale = data.spread() / 0.72
        return {"df": jnp.full_like(scale, 5), "loc": data.quantile(0.5), "scale": scale}
