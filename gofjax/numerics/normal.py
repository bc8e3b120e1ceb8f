"""The standard normal tails and quantile, as branch-free polynomials.

The coefficients interpolate SciPy's functions at Chebyshev points when a kernel is first traced.
"""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import chebyshev

from gofjax.numerics.elementary import log, materialize, polynomial
from gofjax.numerics.tails import Tails

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_BEND = 3.0
# The quantile is a function of w = -log(4 cdf sf), taken through 1 / sqrt(w + _SHIFT).
_SHIFT = 6.0


def normal_logpdf(z: Array) -> Array:
    """The log density."""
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
    t = _BEND / (_BEND + z)
    return t * polynomial(_tail_coefficients(10 if z.dtype == jnp.float32 else 24), 2 * t - 1)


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
    distance = jnp.where(below, -z, z)
    # Replicates in float32 take no logarithm from here, so their tail does without one.
    single = z.dtype == jnp.float32
    tail = _scaled_upper_tail(distance) * jnp.exp(-0.5 * z * z) if single else None
    return Tails.from_smaller(_log_upper_tail(distance), below, tail).exact_median(z)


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
    degree, reach = (13, 46.0) if p.cdf.dtype == jnp.float32 else (32, 710.0)
    coefficients, middle, half = _quantile_coefficients(degree, reach)
    shifted = materialize(_SHIFT + jnp.minimum(-log(4 * p.cdf * p.sf), reach))
    root = lax.rsqrt(shifted)
    z = (p.cdf - p.sf) * (shifted * root) * polynomial(coefficients, (root - middle) * (1 / half))
    return jnp.where(p.cdf <= 0, -jnp.inf, jnp.where(p.sf <= 0, jnp.inf, z))
