"""The beta density and the regularised incomplete beta function."""

import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.gamma import SADDLEPOINT_FROM, deviance, gamma_constant, gamma_tails, log_beta
from gofjax.numerics.normal import normal_tails
from gofjax.numerics.tails import Tails, select

_MOST_LEVELS, _LEVELS_AT_ONCE = 5000, 4
_GAMMA_FROM = 1e8


def share_deviances(p: Array, q: Array, share: Array, rest: Array) -> tuple[Array, Array]:
    """The deviances of ``p`` from ``share`` and of ``q`` from ``rest``. Each pair adds up to 1."""
    gap = jnp.where(share < rest, p - share, rest - q)
    return deviance(p / share, gap / share), deviance(q / rest, -gap / rest)


def log_beta_power(p: Array, q: Array, a: Array, b: Array) -> Array:
    """log(p^a q^b / B(a, b)) for q = 1 - p, in terms that stay small for large shapes."""
    left, right = share_deviances(p, q, a / (a + b), b / (a + b))
    return gamma_constant(a) + gamma_constant(b) - gamma_constant(a + b) - a * left - b * right


def beta_tails(x: Tails, a: Array, b: Array) -> Tails:
    """Both tails of the beta law at the point ``x.cdf``, by the continued fraction DLMF 8.17.22."""
    below = x.cdf * (b + 1) < x.sf * (a + 1)
    point = materialize(jnp.where(below, x.cdf, x.sf))
    least = lax.stop_gradient(jnp.minimum(a, b))
    most = lax.stop_gradient(jnp.maximum(a, b))
    # Enough levels for twelve digits at the switch between the tails, where convergence is slowest.
    depth = 8 + 5 * jnp.cbrt(least) + jnp.minimum(3 * jnp.sqrt(most), 44)
    depth = jnp.where(jnp.isnan(depth), 0, jnp.minimum(depth, _MOST_LEVELS))
    rounds = jnp.ceil(jnp.max(depth) / _LEVELS_AT_ONCE).astype(int)

    def numerators(a: Array, b: Array, m: Array) -> Array:
        odd = -(a + m) * (a + b + m) / ((a + 2 * m) * (a + 2 * m + 1))
        even = (m + 1) * (b - m - 1) / ((a + 2 * m + 1) * (a + 2 * m + 2))
        return materialize(jnp.where(m + 1 <= depth, jnp.stack([odd, even]), 0))

    def add_levels(i: Array, rest: Array) -> Array:
        """Evaluate several levels of the fraction as one ratio, which takes one division."""
        top, bottom = rest, jnp.ones((), rest.dtype)
        for j in range(_LEVELS_AT_ONCE):
            m = (rounds - i) * _LEVELS_AT_ONCE - 1 - j
            pairs = zip(numerators(a, b, m), numerators(b, a, m), strict=True)
            odd, even = (jnp.where(below, lower, upper) * point for lower, upper in pairs)
            bottom = top + even * bottom
            top = bottom + odd * top
        return top / bottom

    fraction = lax.fori_loop(0, rounds, add_levels, jnp.ones_like(point))
    front = a * x.logcdf + b * x.logsf - materialize(log_beta(a, b))
    return Tails.from_smaller(front - log(jnp.where(below, a, b) * fraction), below)


def wide_beta_tails(x: Tails, a: Array, b: Array) -> Tails:
    """Return ``beta_tails`` for shapes of any size, with two approximations good to about 1e-6."""
    both = jnp.minimum(a, b) > SADDLEPOINT_FROM
    one = ~both & (jnp.maximum(a, b) > _GAMMA_FROM)
    tails = beta_tails(x, *(jnp.where(both | one, 1, shape) for shape in (a, b)))

    def one_large() -> Tails:
        small, large = jnp.where(a < b, a, b), jnp.where(a < b, b, a)
        hazard = -jnp.where(a < b, x.logsf, x.logcdf)
        found = gamma_tails((large + (small - 1) / 2) * hazard, jnp.where(one, small, 1))
        return select(one, found.mirrored(a >= b), tails)

    tails = lax.cond(jnp.any(one), one_large, lambda: tails)
    return lax.cond(
        jnp.any(both), lambda: select(both, _saddlepoint(x, a, b), tails), lambda: tails
    )


def _saddlepoint(x: Tails, a: Array, b: Array) -> Tails:
    """Barndorff-Nielsen's r* = r + log(u / r) / r, for the signed root r and the score u."""
    share, rest = a / (a + b), b / (a + b)
    left, right = share_deviances(x.cdf, x.sf, share, rest)
    unit = jnp.sqrt(a * rest)
    u = jnp.where(a < b, x.cdf - share, rest - x.sf) * (a + b) / unit
    r = jnp.sign(u) * jnp.sqrt(2 * (a * left + b * right))
    # Both r and the quotient lose their derivatives at the centre, where a series takes over.
    skew, bend = (rest - share) / (3 * unit), (1 - 3 * share * rest) / (4 * unit**2)
    series = u + skew * (1 - u * u) + (bend - skew**2 / 2) * u**3 + (2 * skew**2 - bend) * u
    return normal_tails(materialize(jnp.where(jnp.abs(u) < 0.1, series, r + log(u / r) / r)))
