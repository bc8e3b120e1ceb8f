"""Exact binomial and multinomial counts, at a cost that stays bounded however many the trials."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.numerics.elementary import log, log1p, materialize, tracing_for_cpu
from gofjax.numerics.gamma import log_gamma_ratio
from gofjax.numerics.random import Stream, threefry
from gofjax.numerics.sums import rows, running_sum

_REJECTION_FROM = 10.0
# A count with a mean below 10 passes 40 with a probability under 1e-12.
_INVERSION_TERMS = 40
_ATTEMPTS_ON_A_GPU = 24
"""A loop would wait for the host, so a GPU makes this many attempts at once. All of them fail with
a chance under 1e-12."""
ONE_BY_ONE = 2048
"""Up to this many trials, drawing each one costs less than a binomial count for each cell."""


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
    at_once = 1 if tracing_for_cpu() else _ATTEMPTS_ON_A_GPU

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
    if at_once > 1:
        return attempts(first)[0]
    return lax.while_loop(lambda state: state[1].any(), attempts, first)[0]


def multinomial(stream: Stream, n: Array, probabilities: Array) -> Array:
    """Draw the counts of ``n`` trials in cells (the rows)."""
    if jnp.ndim(n):  # No replicate's way of drawing may depend on the sizes of the others.
        return by_binomials(stream, n, probabilities)
    return lax.cond(n <= ONE_BY_ONE, by_trials, by_binomials, stream, n, probabilities)


def by_trials(stream: Stream, n: Array, probabilities: Array) -> Array:
    """Draw up to ``ONE_BY_ONE`` trials, by counting 30-bit integers below each cell's top.

    Each replicate rounds the tops at random, so that even a chance under 2^-30 is right.
    """
    cdf, at_once = running_sum(probabilities), 16 if tracing_for_cpu() else 128
    dither = materialize(stream.uniform(np.uint32(ONE_BY_ONE)).cdf)
    tops = materialize((cdf * (2.0**30 / cdf[-1]) + dither).astype(np.int32))

    def add(turn: Array, below: Array) -> Array:
        place = turn * at_once + rows(at_once)
        words = (threefry(stream.key, stream.replicates, place)[0] >> 2).astype(np.int32)
        words = materialize(jnp.where(place < n, words, 2**30))
        # The sign bit of a difference is quicker to add than a comparison. As a reduction over a
        # third axis, this would take a GPU's compiler many minutes.
        return below - sum((word - tops) >> 31 for word in words)

    turns = (-(-jnp.max(n) // at_once)).astype(np.int32)
    below = lax.fori_loop(np.int32(0), turns, add, jnp.zeros(tops.shape, np.int32))
    return (below - jnp.pad(below[:-1], ((1, 0), (0, 0)))).astype(probabilities.dtype)


def by_binomials(stream: Stream, n: Array, probabilities: Array) -> Array:
    """Draw multinomial counts by one binomial draw for each cell, for any array ``n``."""
    remaining = running_sum(probabilities, reverse=True)
    shares = jnp.where(remaining > 0, jnp.minimum(probabilities / remaining, 1), 0)

    def fill(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        cell, left, counts = state
        count = binomial(stream.branch(cell), left, shares[cell])
        return cell + 1, left - count, counts.at[cell].set(count)

    left = n + jnp.zeros(stream.replicates.shape, probabilities.dtype)
    first = (jnp.int32(0), left, jnp.zeros((len(shares), *left.shape), left.dtype))
    if not tracing_for_cpu():  # A loop of a known length does not wait for the host.
        return lax.fori_loop(0, len(shares), lambda _, state: fill(state), first)[2]
    return lax.while_loop(lambda s: (s[0] < len(shares)) & (s[1] > 0).any(), fill, first)[2]
