"""The log-gamma function, its differences, and the regularised incomplete gamma function."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.numerics.elementary import log, log1p, log_with_excess, materialize, polynomial
from gofjax.numerics.normal import LOG_ROOT_2PI, normal_tails
from gofjax.numerics.slopes import with_known_slope
from gofjax.numerics.tails import Tails

STIRLING_FROM = _SHIFT = 8
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
_SLOPES = [(2 * k + 1) * c for k, c in enumerate(_STIRLING)]
_CURVATURES = [(2 * k + 1) * (2 * k + 2) * c for k, c in enumerate(_STIRLING)]
"""The coefficients of the first two derivatives of Stirling's series, but for their signs."""
SADDLEPOINT_FROM = 2000.0
_FRACTION_DEPTH = 24
_UNROLL, _LEVELS_AT_ONCE = 8, 4
# x (x + 1) ... (x + 7), which shifts the argument to where Stirling's series is accurate.
_PRODUCT = np.polynomial.Polynomial.fromroots(-np.arange(_SHIFT))
_Pair = tuple[Array, Array]


def stirling_series(inverse: Array) -> Array:
    """Return log Γ(x) minus Stirling's formula, given 1 / x, for x >= ``STIRLING_FROM``."""
    return polynomial(_STIRLING, inverse * inverse) * inverse


def _stirling_series(x: Array) -> Array:
    return stirling_series(1 / x)


def gamma_constant_slopes(inverse: Array) -> _Pair:
    """The first two derivatives of ``gamma_constant``, from 1 / x, for x >= ``STIRLING_FROM``."""
    square = inverse * inverse
    first = polynomial(_SLOPES, square)
    second = polynomial(_CURVATURES, square)
    return inverse * (0.5 + inverse * first), -square * (0.5 + inverse * second)


def _product(x: Array, derivative: int = 0) -> Array:
    return polynomial(np.real(_PRODUCT.deriv(derivative).coef).tolist(), x)


# The derivatives below are written out because differentiating the series twice, as a fit does,
# makes kernels that take many seconds to compile.
@jax.custom_jvp
@jax.jit
def _digamma_rest(x: Array) -> Array:
    """ψ(x) - log(x + 8), which vanishes for large x."""
    inverse = 1 / (x + _SHIFT)
    series = polynomial(_SLOPES, inverse * inverse)
    return materialize(-inverse * (0.5 + inverse * series) - _product(x, 1) / _product(x))


@_digamma_rest.defjvp
@jax.jit
def _trigamma_rest(primals: tuple[Array], tangents: tuple[Array]) -> _Pair:
    x = primals[0]
    inverse, over = 1 / (x + _SHIFT), 1 / _product(x)
    series = inverse**2 * (0.5 + inverse * polynomial(_CURVATURES, inverse * inverse))
    slope = series + (_product(x, 1) * over) ** 2 - _product(x, 2) * over
    return _digamma_rest(x), materialize(slope) * tangents[0]


def digamma(x: Array) -> Array:
    """ψ(x), the derivative of log Γ(x)."""
    return materialize(log(x + _SHIFT) + _digamma_rest(x))


@jax.custom_jvp
@jax.jit
def log_gamma(x: Array) -> Array:
    """log Γ(x) for 0 < x < 1e37."""
    y = x + _SHIFT
    return materialize(
        (y - 0.5) * log(y) - y + LOG_ROOT_2PI + _stirling_series(y) - log(_product(x))
    )


@log_gamma.defjvp
def _log_gamma_slope(primals: tuple[Array], tangents: tuple[Array]) -> _Pair:
    return log_gamma(primals[0]), digamma(primals[0]) * tangents[0]


@jax.custom_jvp
@jax.jit
def log_gamma_ratio(x: Array, step: Array) -> Array:
    """log Γ(x + step) - log Γ(x), without the cancellation that a large x causes."""
    y = x + _SHIFT
    leading = (y - 0.5) * log1p(step / y) + step * (log(y + step) - 1)
    shift = log(_product(x + step) / _product(x))
    return materialize(leading + _stirling_series(y + step) - _stirling_series(y) - shift)


@log_gamma_ratio.defjvp
def _log_gamma_ratio_slope(primals: _Pair, tangents: _Pair) -> _Pair:
    x, step = primals
    rise = materialize(log1p(step / (x + _SHIFT)) + _digamma_rest(x + step) - _digamma_rest(x))
    return log_gamma_ratio(x, step), rise * tangents[0] + digamma(x + step) * tangents[1]


def log_beta(a: Array, b: Array) -> Array:
    """log B(a, b)."""
    swap = a > b
    small, large = jnp.where(swap, b, a), jnp.where(swap, a, b)
    return log_gamma(small) - log_gamma_ratio(large, small)


@jax.custom_jvp
@jax.jit
def gamma_constant(a: Array) -> Array:
    """a log a - a - log Γ(a), which stays small for a large shape."""
    series = 0.5 * log(a) - LOG_ROOT_2PI - _stirling_series(a)
    return materialize(jnp.where(a > _SHIFT, series, a * log(a) - a - log_gamma(a)))


@gamma_constant.defjvp
def _gamma_constant_slope(primals: tuple[Array], tangents: tuple[Array]) -> _Pair:
    a = primals[0]
    return gamma_constant(a), materialize(-log1p(_SHIFT / a) - _digamma_rest(a)) * tangents[0]


@jax.custom_jvp
@jax.jit
def deviance(ratio: Array, excess: Array) -> Array:
    """r - 1 - log r, given also ``excess`` = r - 1 from a source that did not round it."""
    series = excess * excess * polynomial([(-1) ** k / (k + 2) for k in range(4)], excess)
    return jnp.where(jnp.abs(excess) < 1e-4, series, excess - log_with_excess(ratio, excess))


@deviance.defjvp
def _deviance_slope(primals: _Pair, tangents: _Pair) -> _Pair:
    """Take the slope as a product, since the two terms' slopes cancel where r is near 1."""
    ratio, excess = primals
    moving = lax.stop_gradient(excess) + (ratio - lax.stop_gradient(ratio))
    return materialize(deviance(ratio, excess)), moving * (tangents[0] / ratio)


def gamma_deviance(x: Array, mean: Array) -> Array:
    """``deviance`` for r = x / mean."""
    return deviance(x / mean, (x - mean) / mean)


@jax.jit
def gamma_tails(x: Array, a: Array) -> Tails:
    """Both tails of the gamma law with shape ``a``.

    A power series serves up to two standard deviations past the mean, and a continued fraction
    beyond. From a = 2000 the saddlepoint formula r*, right to 1e-6 there, replaces both.
    """
    large = a > SADDLEPOINT_FROM
    distance = materialize(gamma_deviance(x, a))
    front = gamma_constant(a) - a * distance
    below = _in_series(x, a)
    log_tail = front + log(materialize(_sums(x, a)))

    def with_saddlepoint() -> Array:
        excess = (x - a) / a
        near = excess * polynomial((1, -1 / 3, 7 / 36, -73 / 540), excess)
        eta = jnp.where(jnp.abs(excess) < 1e-3, near, jnp.sign(excess) * jnp.sqrt(2 * distance))
        shift = jnp.where(jnp.abs(excess) < 1e-3, 1 / 3 - eta / 36, log(excess / eta) / eta)
        tails = normal_tails(eta * jnp.sqrt(a) + shift / jnp.sqrt(a))
        return jnp.where(large, jnp.where(below, tails.logcdf, tails.logsf), log_tail)

    return Tails.from_smaller(lax.cond(jnp.any(large), with_saddlepoint, lambda: log_tail), below)


def _in_series(x: Array, a: Array) -> Array:
    return x < a + 2 * jnp.sqrt(a) + 4


def _sums_slope(x: Array, a: Array, sums: Array) -> Array:
    """Differentiate ``_sums`` in x, using that it is a tail divided by x times the density."""
    return (jnp.where(_in_series(x, a), 1, -1) + sums * (x - a)) / x


_sums = with_known_slope(
    lambda x, a: jnp.where(_in_series(x, a), _series(x, a) / a, 1 / _fraction(x, a)), _sums_slope
)


def _series(x: Array, a: Array) -> Array:
    skipped = a > SADDLEPOINT_FROM
    # Each replicate has its own depth, so that its value does not depend on its neighbours.
    depth = jnp.where(skipped | jnp.isnan(a), 0, 32 + 11 * jnp.sqrt(lax.stop_gradient(a)))
    rounds = jnp.ceil(jnp.max(depth) / _UNROLL).astype(int)

    def add_terms(i: Array, tail: Array) -> Array:
        for j in range(_UNROLL):
            k = ((rounds - i) * _UNROLL - j).astype(x.dtype)
            tail = 1 + jnp.where(k <= depth, x * materialize(1 / (a + k)) * tail, 0)
        return tail

    return lax.fori_loop(0, rounds, add_terms, jnp.ones_like(x * a))


def _fraction(x: Array, a: Array) -> Array:
    depth = _FRACTION_DEPTH // (2 if x.dtype == jnp.float32 else 1)
    unit = materialize(lax.stop_gradient(1 / (1 + x + a)))  # Keeps the products from overflowing.

    def add_levels(i: Array, rest: Array) -> Array:
        """Evaluate several levels of the fraction as one ratio, which takes one division."""
        top, bottom = rest * unit, jnp.ones((), x.dtype)
        for j in range(_LEVELS_AT_ONCE):
            k = (depth - i * _LEVELS_AT_ONCE - j).astype(x.dtype)
            top, bottom = ((x - a + (2 * k - 1)) * top - k * (k - a) * unit * bottom) * unit, top
        return top / (bottom * unit)

    return lax.fori_loop(0, depth // _LEVELS_AT_ONCE, add_levels, x - a + depth)
