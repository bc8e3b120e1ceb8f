"""The log-gamma function, its differences, and the regularised incomplete gamma function."""

import math

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from gofjax.numerics.elementary import as_float, keep, log, log1p, log_with_excess, polynomial
from gofjax.numerics.normal import LOG_ROOT_2PI, normal_tails
from gofjax.numerics.tails import Tails

_SHIFT = 8
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
_SADDLEPOINT_FROM = 2000.0
_FRACTION_DEPTH = 24
_UNROLL = 8


def _stirling_series(x: Array) -> Array:
    return polynomial(_STIRLING, 1 / (x * x)) / x


def _rising_product(x: Array) -> Array:
    return math.prod((x + k for k in range(1, _SHIFT)), start=x)


def log_gamma(x: ArrayLike) -> Array:
    """log Γ(x) for 0 < x < 1e37, by Stirling's series after a shift."""
    x = as_float(x)
    y = x + _SHIFT
    return (y - 0.5) * log(y) - y + LOG_ROOT_2PI + _stirling_series(y) - log(_rising_product(x))


def log_gamma_ratio(x: ArrayLike, step: ArrayLike) -> Array:
    """log Γ(x + step) - log Γ(x), without the cancellation that a large x causes."""
    x = as_float(x)
    y = x + _SHIFT
    leading = (y - 0.5) * log1p(step / y) + step * (log(y + step) - 1)
    shift = log(_rising_product(x + step) / _rising_product(x))
    return leading + _stirling_series(y + step) - _stirling_series(y) - shift


def log_beta(a: ArrayLike, b: ArrayLike) -> Array:
    """log B(a, b)."""
    swap = jnp.greater(a, b)
    small, large = jnp.where(swap, b, a), jnp.where(swap, a, b)
    return log_gamma(small) - log_gamma_ratio(large, small)


def gamma_constant(a: Array) -> Array:
    """a log a - a - log Γ(a), which stays small for a large shape."""
    large = a > _SHIFT
    series = 0.5 * log(a) - LOG_ROOT_2PI - _stirling_series(a)
    return jnp.where(large, series, a * log(a) - a - log_gamma(a))


def gamma_deviance(x: Array, mean: Array) -> Array:
    """r - 1 - log r for r = x / mean."""
    excess = (x - mean) / mean
    return excess - log_with_excess(x / mean, excess)


def gamma_tails(x: Array, a: Array) -> Tails:
    """Both tails of the gamma law with shape ``a``.

    A power series serves up to two standard deviations past the mean, and a continued fraction
    beyond. From a = 2000 the saddlepoint formula r*, right to 1e-6 there, replaces both.
    """
    large = a > _SADDLEPOINT_FROM
    deviance = keep(gamma_deviance(x, a))
    front = gamma_constant(a) - a * deviance
    below = x < a + 2 * jnp.sqrt(a) + 4
    sums = jnp.where(below, _series(x, a, large) / a, 1 / _fraction(x, a))
    excess = (x - a) / a
    near = excess * polynomial((1, -1 / 3, 7 / 36, -73 / 540), excess)
    eta = jnp.where(jnp.abs(excess) < 1e-3, near, jnp.sign(excess) * jnp.sqrt(2 * deviance))
    shift = jnp.where(jnp.abs(excess) < 1e-3, 1 / 3 - eta / 36, log(excess / eta) / eta)
    score = eta * jnp.sqrt(a) + shift / jnp.sqrt(a)

    def saddlepoint() -> Array:
        tails = normal_tails(score)
        return jnp.where(below, tails.logcdf, tails.logsf)

    approximate = lax.cond(jnp.any(large), saddlepoint, lambda: jnp.zeros_like(score))
    return Tails.from_smaller(jnp.where(large, approximate, front + log(sums)), below)


def _series(x: Array, a: Array, skipped: Array) -> Array:
    # Each replicate has its own depth, so that its value does not depend on its neighbours.
    depth = jnp.where(skipped | jnp.isnan(a), 0, 32 + 11 * jnp.sqrt(lax.stop_gradient(a)))
    rounds = jnp.ceil(jnp.max(depth) / _UNROLL).astype(int)

    def add_terms(i: Array, tail: Array) -> Array:
        for j in range(_UNROLL):
            k = (rounds - i) * _UNROLL - j
            tail = 1 + jnp.where(k <= depth, x * keep(1 / (a + k)) * tail, 0)
        return tail

    return lax.fori_loop(0, rounds, add_terms, jnp.ones_like(x * a))


def _fraction(x: Array, a: Array) -> Array:
    def add_level(i: Array, rest: Array) -> Array:
        k = _FRACTION_DEPTH - i
        return x - a + (2 * k - 1) - k * (k - a) / rest

    return lax.fori_loop(0, _FRACTION_DEPTH, add_level, x - a + _FRACTION_DEPTH)
