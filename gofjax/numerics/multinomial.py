"""Exact binomial and multinomial counts, at a cost that does not grow with the number of trials."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import log, log1p, materialize
from gofjax.numerics.gamma import log_gamma_ratio
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import running_sum

_REJECTION_FROM = 10.0
# A count with a mean below 10 passes 40 with a probability under 1e-12.
_INVERSION_TERMS = 40
_WIDE_BLOCK, _ATTEMPTS_AT_ONCE = 256, 12
"""A block wider than the first number runs on a GPU. Its unluckiest replicate needs many attempts,
and each iteration would wait for the host, so the second number of attempts are made at once."""


@jax.jit
def binomial(stream: Stream, n: Array, p: Array) -> Array:
    """One binomial count for each replicate, as a float."""
    flipped = p > 0.5
    p = jnp.where(flipped, 1 - p, p)
    large = n * p >= _REJECTION_FROM
    count = _by_rejection(stream, n, p, materialize(_by_inversion(stream, n, p)), large)
    return jnp.where(flipped, n - count, count)


def _by_inversion(stream: Stream, n: Array, p: Array) -> Array:
    left, odds = materialize(stream.uniform(0).cdf), materialize(p / (1 - p))
    mass = materialize(jnp.exp(n * log1p(-p)))
    count = jnp.zeros_like(left)
    for k in range(_INVERSION_TERMS):
        left = left - mass
        count = count + (left > 0)
        mass = mass * (odds * (n - k) * (1 / (k + 1)))
    return jnp.minimum(count, n)


def _by_rejection(stream: Stream, n: Array, p: Array, count: Array, wanted: Array) -> Array:
    """Redraw the ``wanted`` replicates by transformed rejection (Hörmann 1993, BTRS)."""
    at_once = _ATTEMPTS_AT_ONCE if stream.replicates.size > _WIDE_BLOCK else 1

    def attempt(place: Array) -> tuple[Array, Array]:
        """Draw a candidate count, and say whether it is accepted."""
        spread = jnp.sqrt(n * p * (1 - p))
        b = 1.15 + 2.53 * spread
        a = -0.0873 + 0.0248 * b + 0.01 * p
        mode = jnp.floor((n + 1) * p)
        u, v = materialize(stream.uniform(place).cdf - 0.5), stream.uniform(place + 1).cdf
        margin = 0.5 - jnp.abs(u)
        k = materialize(jnp.floor((2 * a / margin + b) * u + n * p + 0.5))
        height = log(v * (2.83 + 5.1 / b) * spread / (a / margin**2 + b))
        ratio = (k - mode) * log(p / (1 - p))
        ratio -= log_gamma_ratio(mode + 1, k - mode) + log_gamma_ratio(n - mode + 1, mode - k)
        return k, materialize((k >= 0) & (k <= n) & (height <= ratio))

    def attempts(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        """Make a batch of attempts and keep the first accepted, so the batch size has no effect."""
        count, wanted, place = state
        places = place + 2 * jnp.arange(at_once, dtype=place.dtype).reshape(-1, *[1] * count.ndim)
        for k, accepted in zip(*attempt(places), strict=True):
            count, wanted = jnp.where(wanted & accepted, k, count), wanted & ~accepted
        return count, wanted, place + 2 * at_once

    first = (count, jnp.broadcast_to(wanted, count.shape), jnp.int32(1))
    return lax.while_loop(lambda state: state[1].any(), attempts, first)[0]


def multinomial(stream: Stream, n: Array, probabilities: Array) -> Array:
    """Draw the counts of ``n`` trials in cells (the rows), by one binomial draw for each cell."""
    remaining = running_sum(probabilities, reverse=True)
    shares = jnp.where(remaining > 0, jnp.minimum(probabilities / remaining, 1), 0)

    def fill(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        cell, left, counts = state
        count = binomial(stream.branch(cell), left, shares[cell])
        return cell + 1, left - count, counts.at[cell].set(count)

    left = n + jnp.zeros(stream.replicates.shape, probabilities.dtype)
    first = (jnp.int32(0), left, jnp.zeros((len(shares), *left.shape), left.dtype))
    return lax.while_loop(lambda s: (s[0] < len(shares)) & (s[1] > 0).any(), fill, first)[2]
