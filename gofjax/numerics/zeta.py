"""The Hurwitz zeta function."""

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.elementary import as_float, log, log1p, materialize

_SUMMED = 10
_EULER_MACLAURIN = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160, -691 / 1307674368000)


def log_zeta(a: Array, first: Array | float = 1.0) -> Array:
    """The logarithm of the sum of k^-a over k = first, first + 1, ..., for a > 1 and first >= 1.

    A few terms are added up, and the Euler-Maclaurin formula gives the rest.
    """
    a, first = jnp.broadcast_arrays(as_float(a), as_float(first))
    later = jnp.arange(1, _SUMMED + 1, dtype=a.dtype).reshape(-1, *[1] * a.ndim)
    terms = materialize(jnp.exp(-a * materialize(log1p(later / first))))
    last = first + _SUMMED
    rest, derivative = last / (a - 1) - 0.5, a / last
    for order, coefficient in enumerate(_EULER_MACLAURIN, 1):
        rest += coefficient * derivative
        derivative *= (a + 2 * order - 1) * (a + 2 * order) / last**2
    return materialize(log1p(terms.sum(0) + terms[-1] * rest) - a * log(first))
