"""Logarithms from plain arithmetic.

XLA calls a scalar library routine for a float64 ``log`` on the CPU, which stops a whole fused loop
from being vectorised. These versions are within a few units in the last place and fuse freely.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

NEAR_ONE = 0.29
"""``log1p_small`` is accurate for arguments of at most this size."""
_ROOT_HALF_BITS, _ONE_BITS = np.array([math.sqrt(0.5), 1], np.float32).view(np.int32)


def as_float(x: ArrayLike) -> Array:
    """``x`` as an array of its own floating type, or of the default one."""
    return jnp.asarray(x, jnp.result_type(x, float))


def namespace(*values: Any) -> Any:
    """Return ``jax.numpy`` if any value is a JAX array, and otherwise ``numpy``."""
    return jnp if any(isinstance(value, Array) for value in values) else np


def _traced_platform() -> str | None:
    return getattr(jax.config.jax_default_device, "platform", None)  # type: ignore[attr-defined]


def tracing_for_cpu() -> bool:
    """Whether the kernel is known to be traced for a CPU, where loops do not wait for the host."""
    return _traced_platform() == "cpu"


def fuses_freely(x: Array) -> bool:
    """Whether a GPU's compiler should be left to fuse the work on this array as it sees fit.

    Float32 kernels are light, so launches and memory limit them. In float64, long chains of
    derivatives would be repeated in each consumer.
    """
    return _traced_platform() == "gpu" and jnp.result_type(x).itemsize == 4


def polynomial(coefficients: Sequence[float], x: Array) -> Array:
    """Evaluate a polynomial, constant term first, by Estrin's scheme: Horner's stalls the CPU."""
    terms: list[Any] = list(coefficients)
    while len(terms) > 1:
        pairs = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


@functools.cache
def _log_coefficients(degree: int) -> list[float]:
    def remainder(f: np.ndarray) -> np.ndarray:
        return np.polyval([(-1) ** (k + 1) / (k + 2) for k in range(60)][::-1], f)

    fitted = np.polynomial.Chebyshev.interpolate(remainder, degree, domain=[-0.3, 0.42])
    return np.real(fitted.convert(kind=np.polynomial.Polynomial).coef).tolist()


@jax.jit
def log1p_small(f: Array) -> Array:
    """log(1 + f) for -0.3 < f < 0.42."""
    if f.dtype == jnp.float32:
        return f + f * f * polynomial(_log_coefficients(7), f)
    s = f / (2 + f)
    return s * (2 + s * s * polynomial([2 / (2 * k + 3) for k in range(10)], s * s))


@jax.jit
def plain_log(x: Array, excess: Array | None = None) -> Array:
    """Return ``log_with_excess`` in fewer steps, for a positive float32 that needs no derivative.

    NaN stays NaN, but the logarithm of 0 is about -90.
    """
    exponent = (lax.bitcast_convert_type(x, np.int32) - _ROOT_HALF_BITS) & np.int32(-(2**23))
    fraction = x * lax.bitcast_convert_type(_ONE_BITS - exponent, np.float32) - 1
    if excess is not None:
        fraction = jnp.where(exponent == 0, excess, fraction)
    return exponent.astype(np.float32) * (math.log(2) / 2**23) + log1p_small(fraction)


@jax.custom_jvp
@jax.jit
def log_with_excess(x: Array, excess: Array) -> Array:
    """log(x), given also ``excess`` = x - 1 from a source that did not round it."""
    info = jnp.finfo(x.dtype)
    integer = np.int32 if info.bits == 32 else np.int64
    root_half = int(np.array(math.sqrt(0.5), x.dtype).view(integer))
    bits = lax.bitcast_convert_type(x, integer) - root_half
    exponent = (bits >> int(info.nmant)).astype(np.int32).astype(x.dtype)
    mantissa = lax.bitcast_convert_type((bits & ((1 << info.nmant) - 1)) + root_half, x.dtype)
    value = exponent * math.log(2) + log1p_small(jnp.where(exponent == 0, excess, mantissa - 1))
    special = jnp.where(x < 0, jnp.nan, jnp.where(x < 1, -jnp.inf, x))
    return jnp.where((x >= info.tiny) & (x <= info.max), value, special)


@log_with_excess.defjvp
@jax.jit
def _log_derivative(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    return materialize(log_with_excess(*primals)), tangents[0] / primals[0]


def log(x: ArrayLike) -> Array:
    """The natural logarithm."""
    x = as_float(x)
    return log_with_excess(x, x - 1)


def log1p(x: ArrayLike) -> Array:
    """log(1 + x), accurate for small x."""
    x = as_float(x)
    return log_with_excess(1 + x, x)


def xlogy(x: Array, y: Array) -> Array:
    """x log y, with 0 log 0 = 0."""
    return x * log(jnp.where((x == 0) & (y == 0), 1.0, y))


def softplus(x: Array) -> Array:
    """log(1 + exp(x)), with both derivatives right at 0."""
    positive = x > 0
    return jnp.where(positive, x, 0) + log1p(jnp.exp(jnp.where(positive, -x, x)))


def log_add(a: Array, b: Array) -> Array:
    """log(exp(a) + exp(b))."""
    return jnp.where(a == -jnp.inf, b, jnp.where(a > b, a + softplus(b - a), b + softplus(a - b)))


def log_subtract(a: Array, b: Array) -> Array:
    """log(exp(a) - exp(b)), and -inf unless a > b."""
    gap = log_with_excess(-jnp.expm1(b - a), -jnp.exp(b - a))
    return jnp.where(a > b, jnp.where(b == -jnp.inf, a, a + gap), -jnp.inf)


def arcsinh(x: Array) -> Array:
    """The inverse hyperbolic sine, for any x. Its derivatives at 0 are lost."""
    size = jnp.abs(x)
    moderate = log1p(size + size * size / (1 + jnp.sqrt(1 + size * size)))
    return jnp.sign(x) * jnp.where(size < 1e9, moderate, log(size) + math.log(2))


def smooth_arcsinh(x: Array) -> Array:
    """Return arcsinh(x) with both derivatives right at 0, for an x whose square stays finite."""
    size = jnp.where(x < 0, -x, x)
    found = log1p(size + size * (size / (1 + jnp.sqrt(1 + size * size))))
    return jnp.where(x < 0, -found, found)


def materialize(x: Array) -> Array:
    """Compute ``x`` once, so that XLA does not repeat the work inside each consumer."""
    return x if fuses_freely(x) else lax.optimization_barrier(x)
