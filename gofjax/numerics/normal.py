"""The standard normal tails and quantile, as branch-free polynomials.

In float64 they interpolate SciPy's functions at Chebyshev points when a kernel is first traced. In
float32 a ratio of two short polynomials is faster. Those are least-squares fits to the same
functions, with relative errors under 5e-7.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import chebyshev

from gofjax.numerics.elementary import log, materialize, plain_log, polynomial
from gofjax.numerics.tails import Tails

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_BEND = 3.0
# The quantile is a function of w = -log(4 cdf sf), taken through 1 / sqrt(w + _SHIFT).
_SHIFT, _REACH = 6.0, 710.0
_TAIL_RATIO = (
    (0.5, 0.363077384, 0.120162178, 0.0171920998),
    (1.0, 1.52402187, 0.956465747, 0.301008701, 0.0430988961),
)
"""Coefficients of the rational fit to the upper tail times exp(z² / 2), for z from 0 to 14."""
_QUANTILE_RATIO = (
    (1.25331435, 0.47612889, 0.0994468465, 0.013915471, 1.28991158e-3, 4.6319605e-5, 1.15240e-7),
    (1.0, 0.118102152, 0.0353736926, 2.9683651e-3, 2.27520632e-4, 2.54768069e-6),
)
"""Coefficients of the rational fit to quantile / (cdf - sf), for w from 0 to 46."""


def _ratio(coefficients: tuple[Sequence[float], Sequence[float]], x: Array) -> Array:
    return polynomial(coefficients[0], x) / polynomial(coefficients[1], x)


def normal_logpdf(z: Array) -> Array:
    """The standard normal log density."""
    return -0.5 * z * z - LOG_ROOT_2PI


@functools.cache
def _tail_coefficients(degree: int) -> list[float]:
    from scipy.special import erfcx

    def remainder(y: Any) -> Any:
        t = (y + 1) / 2
        return erfcx(_BEND * (1 / t - 1) / math.sqrt(2)) / (2 * t)

    return chebyshev.cheb2poly(chebyshev.chebinterpolate(remainder, degree)).tolist()


def _scaled_upper_tail(z: Array) -> Array:
    """The upper tail times exp(z² / 2), for z of at least 0."""
    if z.dtype == jnp.float32:
        return _ratio(_TAIL_RATIO, z)
    t = _BEND / (_BEND + z)
    return t * polynomial(_tail_coefficients(24), 2 * t - 1)


@jax.custom_jvp
def _log_upper_tail(z: Array) -> Array:
    return log(_scaled_upper_tail(z)) - 0.5 * z * z


@_log_upper_tail.defjvp
def _hazard(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    value = _log_upper_tail(primals[0])
    return value, -jnp.exp(normal_logpdf(primals[0]) - value) * tangents[0]


def normal_tails(z: Array) -> Tails:
    """Both tails at ``z``; the logarithms are finite wherever z squared is."""
    below = z < 0
    if z.dtype == jnp.float32:
        # Float32 replicates never read the log tails, so the tail is computed without a logarithm.
        tail = _scaled_upper_tail(jnp.abs(z)) * jnp.exp(-0.5 * z * z)
        return Tails.from_smaller(_log_upper_tail(jnp.abs(z)), below, tail)
    return Tails.from_smaller(_log_upper_tail(jnp.where(below, -z, z)), below).exact_median(z)


@functools.cache
def _quantile_coefficients(degree: int, reach: float) -> tuple[list[float], float, float]:
    from scipy.special import ndtri_exp

    low, high = _SHIFT**-0.5, (reach + _SHIFT) ** -0.5
    middle, half = (high + low) / 2, (high - low) / 2

    def ratio(y: Any) -> Any:
        root = middle + half * y
        w = root**-2 - _SHIFT
        difference = np.sqrt(-np.expm1(-w))
        return -ndtri_exp(-w - math.log(2) - np.log1p(difference)) / difference * root

    return chebyshev.cheb2poly(chebyshev.chebinterpolate(ratio, degree)).tolist(), middle, half


def normal_quantile(p: Tails) -> Array:
    """The quantile: float32 to 2e-6 for tails above 1e-20, float64 to 1e-10 above 1e-300."""
    if p.cdf.dtype == jnp.float32:
        return (p.cdf - p.sf) * _ratio(_QUANTILE_RATIO, materialize(-plain_log(4 * p.cdf * p.sf)))
    coefficients, middle, half = _quantile_coefficients(32, _REACH)
    shifted = materialize(_SHIFT + jnp.minimum(-log(4 * p.cdf * p.sf), _REACH))
    root = lax.rsqrt(shifted)
    z = (p.cdf - p.sf) * (shifted * root) * polynomial(coefficients, (root - middle) * (1 / half))
    return jnp.where(p.cdf <= 0, -jnp.inf, jnp.where(p.sf <= 0, jnp.inf, z))
