"""The regularised incomplete beta function."""

import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import keep, log
from gofjax.numerics.gamma import log_beta
from gofjax.numerics.tails import Tails

_MOST_LEVELS = 5000


def beta_tails(x: Tails, a: Array, b: Array) -> Tails:
    """Both tails of the beta law at the point ``x.cdf``, by the continued fraction DLMF 8.17.22."""
    below = x.cdf * (b + 1) < x.sf * (a + 1)
    point = keep(jnp.where(below, x.cdf, x.sf))
    least = lax.stop_gradient(jnp.minimum(a, b))
    most = lax.stop_gradient(jnp.maximum(a, b))
    # Enough levels for twelve digits at the switch between the tails, where convergence is slowest.
    depth = 8 + 5 * jnp.cbrt(least) + jnp.minimum(3 * jnp.sqrt(most), 44)
    depth = jnp.where(jnp.isnan(depth), 0, jnp.minimum(depth, _MOST_LEVELS))
    levels = jnp.max(depth).astype(int)

    def numerators(a: Array, b: Array, m: Array) -> tuple[Array, Array]:
        odd = -(a + m) * (a + b + m) / ((a + 2 * m) * (a + 2 * m + 1))
        even = (m + 1) * (b - m - 1) / ((a + 2 * m + 1) * (a + 2 * m + 2))
        return jnp.where(m + 1 <= depth, odd, 0), even

    def add_level(i: Array, rest: Array) -> Array:
        m = levels - 1 - i
        pairs = zip(numerators(a, b, m), numerators(b, a, m), strict=True)
        odd, even = (jnp.where(below, lower, upper) * point for lower, upper in pairs)
        return 1 + odd * rest / (rest + even)

    fraction = lax.fori_loop(0, levels, add_level, jnp.ones_like(point))
    front = a * x.logcdf + b * x.logsf - keep(log_beta(a, b))
    return Tails.from_smaller(front - log(jnp.where(below, a, b) * fraction), below)
