"""Counter-based random numbers that fuse with their consumer.

A number is Threefry-2x32-20 (Salmon et al. 2011) of a key and two counters: the replicate, and the
place within it. No block size, device or order of work can change it, and float32 gives the float64
number to 32 bits.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from gofjax.numerics.elementary import log_with_excess, materialize, plain_log
from gofjax.numerics.sums import rows, running_sum
from gofjax.numerics.tails import Tails

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_PARITY = np.uint32(0x1BD11BDA)
_BRANCH = 2**32 - 1


@jax.jit
def threefry(key: Array, first: ArrayLike, second: ArrayLike) -> tuple[Array, Array]:
    """Two random words for each pair of counters; unrolled, unlike JAX's own on the CPU."""
    schedule = (key[0], key[1], key[0] ^ key[1] ^ _PARITY)
    a = jnp.asarray(first, np.uint32) + schedule[0]
    b = jnp.asarray(second, np.uint32) + schedule[1]
    for group in range(5):
        for bits in _ROTATIONS[group % 2]:
            a = a + b
            b = ((b << bits) | (b >> (32 - bits))) ^ a
        a = a + schedule[(group + 1) % 3]
        b = b + (schedule[(group + 2) % 3] + np.uint32(group + 1))
    return a, b


class Stream(NamedTuple):
    """The random numbers of a block of replicates, which lie along the last axis."""

    key: Array
    replicates: Array

    def branch(self, label: ArrayLike) -> "Stream":
        """An independent stream for another purpose in the same replicates.

        Two purposes must not share a label. A family's sampler may use any below 2^31, so whatever
        draws beside one takes a higher label.

        A column of labels gives each row a key. Keys are materialized, because LLVM's vectoriser
        can take exponential time over so deep a computation inside a loop that does not change it.
        """
        key = jnp.stack(threefry(self.key, label, np.uint32(_BRANCH)))
        return Stream(materialize(key), self.replicates)

    def uniform(self, place: ArrayLike, dtype: DTypeLike = float) -> Tails:
        """Uniform numbers strictly inside (0, 1); ``place`` broadcasts against the replicates."""
        high, low = threefry(self.key, self.replicates, place)
        if dtype == np.float32:
            # The low word is not needed, and two short loops run faster than one long one.
            high = materialize(high)

        def fraction(high: Array, low: Array) -> Array:
            rest = 0.5 if dtype == np.float32 else (low.astype(dtype) + 0.5) * 2.0**-32
            return (high.astype(dtype) + rest) * 2.0**-32

        return Tails.of(fraction(high, low), fraction(~high, ~low))

    def _exponential(self, place: ArrayLike, dtype: DTypeLike) -> Array:
        u = self.uniform(place, dtype)
        if dtype == np.float32:
            return -plain_log(u.cdf, -u.sf)
        # One array holds both tails, so that the words are drawn once.
        nearer = materialize(jnp.where(u.cdf < 0.5, u.cdf, -u.sf))
        return -log_with_excess(nearer + (nearer < 0), nearer - (nearer > 0))

    def sorted_uniforms(self, n: Array, size: int, dtype: DTypeLike = float) -> Tails:
        """The order statistics of ``n`` uniforms, with the largest repeated up to ``size`` rows.

        They are the normalised running sums of n + 1 exponentials, so nothing is sorted. The upper
        tail has its own backward sum, which keeps it accurate where the lower one rounds to 1.
        """
        place = rows(size)
        spacings = materialize(jnp.where(place < n, self._exponential(place, dtype), 0))
        last = materialize(self._exponential(np.uint32(_BRANCH - 1), dtype))
        below = running_sum(spacings)
        above = running_sum(spacings, reverse=True, exclusive=True)
        norm = materialize(1 / (below[-1] + last))
        return Tails.of(below * norm, (above + last) * norm)
