"""Tails of the laws that are made from normal variables: the half-normal, skew-normal and Rice."""

import functools
import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.numerics.elementary import log, log_add, log_subtract, materialize, polynomial
from gofjax.numerics.normal import normal_tails
from gofjax.numerics.sums import total
from gofjax.numerics.tails import Tails

_Rule = tuple[np.ndarray, np.ndarray]
_BESSEL_MIDDLE = 6.0


def _legendre(count: int) -> _Rule:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


_SHORT, _LONG, _LAGUERRE = _legendre(12), _legendre(20), np.polynomial.laguerre.laggauss(12)


def _integral(rule: _Rule, function: Callable[[Array], Array], like: Array) -> Array:
    nodes, weights = (jnp.asarray(part).reshape(-1, *[1] * like.ndim) for part in rule)
    return total(materialize(weights * function(nodes)))


def half_normal_tails(z: Array) -> Tails:
    """Return both tails of |Z| for a standard normal Z."""
    below = z < 0.7
    inner = log(lax.erf(z * math.sqrt(0.5)))
    return Tails.from_smaller(jnp.where(below, inner, normal_tails(z).logsf + math.log(2)), below)


def _log_short_tail(h: Array, a: Array) -> Array:
    """log P(Z < -h) for the skew-normal law, with h and a of at least 0.

    It is the integral of exp(-h² (1 + x²) / 2) / (π (1 + x²)) over x > a. Far out, Laguerre's rule
    serves. Otherwise it follows from Owen's T function, whose second argument is kept below 1.
    """
    steep, far = a > 1, a * h > 3
    level, slant = jnp.where(steep, a * h, h), jnp.where(steep, 1 / jnp.where(steep, a, 1), a)

    def of_owen(u: Array) -> Array:
        x = slant * u
        return jnp.exp(-((level * x) ** 2) / 2) / (1 + x * x)

    owen = log(slant / math.pi * _integral(_SHORT, of_owen, level)) - level * level / 2
    normal = normal_tails(level).logsf
    whole = jnp.where(steep, owen, normal)
    near = log_subtract(whole, jnp.where(steep, normal + half_normal_tails(h).logcdf, owen))
    far_h, far_a = jnp.where(far, h, 3), jnp.where(far, a, 1)

    def of_tail(t: Array) -> Array:
        square = far_a * far_a + 2 * t / (far_h * far_h)
        return lax.rsqrt(square) / (1 + square)

    beyond = log(_integral(_LAGUERRE, of_tail, level) / (math.pi * far_h * far_h))
    return jnp.where(far, beyond - h * h * (1 + a * a) / 2, near)


def skew_normal_tails(z: Array, a: Array) -> Tails:
    """Return both tails of the skew-normal law, each from terms that do not cancel."""
    z, flipped = jnp.where(a < 0, -z, z), a < 0
    # The floors keep logarithms and their slopes finite at 0.
    h, a = jnp.where(z < 0, -z, z) + 1e-100, jnp.where(flipped, -a, a) + 1e-100
    short, half = materialize(_log_short_tail(materialize(h), a)), half_normal_tails(h)
    lower = jnp.where(z < 0, short, log_add(half.logcdf, short))
    below = lower < -0.5
    smaller = jnp.where(below, lower, log_subtract(half.logsf, short))
    return Tails.from_smaller(smaller, below).mirrored(flipped)


@functools.cache
def _bessel_coefficients() -> list[float]:
    from scipy.special import i0e

    def nearly_flat(t: np.ndarray) -> np.ndarray:
        x = _BESSEL_MIDDLE * (1 + t) / (1 - t)
        return i0e(x) * np.sqrt(1 + x)

    fitted = np.polynomial.Chebyshev.interpolate(nearly_flat, 31)
    return np.real(fitted.convert(kind=np.polynomial.Polynomial).coef).tolist()


def scaled_bessel(x: Array) -> Array:
    """exp(-x) I₀(x), from one polynomial for all x ≥ 0. XLA's own works out two long series."""
    t = (x - _BESSEL_MIDDLE) / (x + _BESSEL_MIDDLE)
    return polynomial(_bessel_coefficients(), t) * lax.rsqrt(1 + x)


def rice_logpdf(z: Array, b: Array) -> Array:
    """The log density of the distance from 0 of a standard normal pair whose mean lies at b."""
    return log(z * scaled_bessel(z * b)) - (z - b) ** 2 / 2


def rice_tails(z: Array, b: Array) -> Tails:
    """Return both Rice tails, integrating the smaller until the density has fallen by e^-24."""
    below, distance = z * z < b * b + 1.4, jnp.abs(z - b)
    reach = 48 / (distance + jnp.sqrt(distance * distance + 48))
    step = materialize(lax.stop_gradient(jnp.where(below, -reach, reach + (z < b + 2))))
    step = jnp.maximum(step, -z)

    def relative(u: Array) -> Array:
        x = z + step * u
        return x * scaled_bessel(x * b) * jnp.exp(-step * u * (z - b + step * u / 2))

    integral = jnp.abs(step) * _integral(_LONG, relative, step)
    return Tails.from_smaller(log(integral) - (z - b) ** 2 / 2, below)
