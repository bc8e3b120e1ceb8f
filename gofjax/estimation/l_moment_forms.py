"""The L-moments of each family's standard law, and its shape from their ratios.

The formulas, and the rational approximations, are in the appendix of Hosking and Wallis (1997).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.distributions.families.extremes import expm1_ratio
from gofjax.numerics.elementary import log, log1p, polynomial
from gofjax.numerics.gamma import log_gamma, log_gamma_ratio
from gofjax.numerics.normal import normal_quantile
from gofjax.numerics.tails import Tails

_LOG_2, _LOG_3 = math.log(2), math.log(3)
_FLATTEST = 1e-5
"""How near its limit a fit may come, in a family that can only be skewed to the right."""
_Function = Callable[[Array], Array]


class Form(NamedTuple):
    """What a fit by L-moments needs of a family."""

    standard: Callable[..., tuple[Any, Any]]
    """The function from the shape, if there is one, to λ1 and λ2 of the standard law."""
    from_skewness: _Function | None = None
    """The function from the L-skewness τ3 = λ3 / λ2 to the shape."""
    from_variation: _Function | None = None
    """The function from the L-CV λ2 / λ1 to the shape, for a law that starts at 0."""
    least_skewness: float = -1.0
    """The τ3 of the family's limit, below which no member lies."""


def _root(function: _Function, target: Array, start: Array) -> Array:
    """Solve function(x) = target by Newton's method, for a function that is nearly linear."""

    def improve(_: Array, x: Array) -> Array:
        value, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
        return x - (value - target) / slope

    return lax.fori_loop(0, 4, improve, start)


def _gamma(a: Array) -> tuple[Array, Array]:
    return a, jnp.exp(log_gamma_ratio(a, jnp.full_like(a, 0.5))) / math.sqrt(math.pi)


def _gamma_from_variation(ratio: Array) -> Array:
    def straightened(log_a: Array) -> Array:
        first, second = _gamma(jnp.exp(log_a))
        return log((first / second) ** 2 - 1)

    target = log(1 / ratio**2 - 1)
    return jnp.exp(_root(straightened, target, target - math.log(3)))


def _gamma_from_skewness(skewness: Array) -> Array:
    near, far = 3 * math.pi * jnp.maximum(skewness, 1e-12) ** 2, 1 - skewness
    mild = (1 + 0.2906 * near) / polynomial((0, 1, 0.1882, 0.0442), near)
    strong = polynomial((0, 0.36067, -0.59567, 0.25361), far)
    strong /= polynomial((1, -2.78861, 2.56096, -0.77045), far)
    return jnp.where(skewness < 1 / 3, mild, strong)


def _pearson(skew: Array) -> tuple[float, Array]:
    a = 4 / jnp.maximum(skew**2, 1e-20)
    return 0.0, _gamma(a)[1] * lax.rsqrt(a)


def _extreme(k: Array) -> tuple[Array, Array]:
    logs = log_gamma(1 + k)
    series = polynomial((np.euler_gamma, -0.9890559953, 0.9074790761), k)
    first = jnp.where(jnp.abs(k) < 1e-3, series, -jnp.expm1(logs) / k)
    return first, expm1_ratio(jnp.full_like(k, _LOG_2), -k) * jnp.exp(logs)


def _extreme_from_skewness(skewness: Array) -> Array:
    def straightened(k: Array) -> Array:
        """log((1 + τ3) / 2)."""
        ratio = expm1_ratio(jnp.full_like(k, _LOG_3 - _LOG_2), -k) / expm1_ratio(
            jnp.full_like(k, _LOG_2), k
        )
        return log(ratio)

    target = log((1 + skewness) / 2)
    return _root(straightened, target, -1 - 1.7 * target)


def _weibull(c: Array) -> tuple[Array, Array]:
    mean = jnp.exp(log_gamma(1 + 1 / c))
    return mean, -mean * jnp.expm1(-_LOG_2 / c)


def _logistic(k: Array) -> tuple[Array, Array]:
    second = 1 / jnp.sinc(k)
    return jnp.where(jnp.abs(k) < 1e-4, -(math.pi**2) / 6 * k, (1 - second) / k), second


def _lognormal(s: Array) -> tuple[Array, Array]:
    return jnp.exp(s * s / 2), jnp.exp(s * s / 2) * lax.erf(s / 2)


def _lognormal_from_skewness(skewness: Array) -> Array:
    square = skewness**2
    top = polynomial((2.0466534, -3.6544371, 1.8396733, -0.20360244), square)
    return skewness * top / polynomial((1, -2.0182173, 1.2420401, -0.21741801), square)


def _lognormal_from_variation(ratio: Array) -> Array:
    return math.sqrt(2) * normal_quantile(Tails.of((1 + ratio) / 2, (1 - ratio) / 2))


_GUMBEL_SKEWNESS = 2 * _LOG_3 / _LOG_2 - 3
_GAMMA = Form(_gamma, _gamma_from_skewness, _gamma_from_variation, _FLATTEST)
FORMS = {
    "norm": Form(lambda: (0.0, 1 / math.sqrt(math.pi))),
    "logistic": Form(lambda: (0.0, 1.0)),
    "expon": Form(lambda: (1.0, 0.5)),
    "uniform": Form(lambda: (0.5, 1 / 6)),
    "gumbel_r": Form(lambda: (np.euler_gamma, _LOG_2)),
    "gumbel_l": Form(lambda: (-np.euler_gamma, _LOG_2)),
    "gamma": _GAMMA,
    "erlang": _GAMMA,
    "pearson3": Form(_pearson, lambda t: 2 * jnp.sign(t) * lax.rsqrt(_gamma_from_skewness(abs(t)))),
    "genextreme": Form(_extreme, _extreme_from_skewness),
    "glo": Form(_logistic, lambda t: -t),
    "genpareto": Form(
        lambda c: (1 / (1 - c), 1 / ((1 - c) * (2 - c))),
        lambda t: (3 * t - 1) / (1 + t),
        lambda ratio: 2 - 1 / ratio,
    ),
    "lognorm": Form(_lognormal, _lognormal_from_skewness, _lognormal_from_variation, _FLATTEST),
    "weibull_min": Form(
        _weibull,
        lambda t: 1 / _extreme_from_skewness(-t),
        lambda ratio: -_LOG_2 / log1p(-ratio),
        _FLATTEST - _GUMBEL_SKEWNESS,
    ),
}
