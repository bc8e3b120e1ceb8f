"""Small counts, from the probability of 0 and the ratio of each probability to the one before.

The work grows with the largest count at hand, so a CPU takes the rows a strip at a time.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import log1p, materialize, tracing_for_cpu
from gofjax.numerics.slopes import to_second_order
from gofjax.numerics.sums import rows, running_sum, total

TALLIED = 512
"""The largest count that ``rising_logs`` takes."""
_TERMS, _STRIP = 8, 32
_Walk = tuple[Array, Array, Array, Array]
_LONGEST = 2**15
_SHORT_OF_ONE = 1 - 1e-12
"""A factor on probabilities to invert, since rounding may keep the masses from summing to 1."""


class Recurrence(NamedTuple):
    """A count distribution for each element of an array, given by a recurrence."""

    first: Array
    """The probability of 0."""
    ratio: Callable[[Array], Array]
    """The function from k to P(k + 1) / P(k)."""

    def around(self, counts: Array) -> tuple[Array, Array]:
        """P(X < count) and P(X <= count), by Horner's rule.

        They are 0 where ``first`` underflows, which is right for counts up to a few hundred.
        """
        trips = jnp.ceil(jnp.max(counts) / _TERMS).astype(int)

        def add_terms(trip: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
            below, within = sums
            for term in range(_TERMS):
                k = ((trips - trip) * _TERMS - 1 - term).astype(counts.dtype)
                ratio = self.ratio(k)
                below = jnp.where(k + 1 < counts, 1 + ratio * below, 1)
                within = jnp.where(k < counts, 1 + ratio * within, 1)
            return below, within

        ones = jnp.ones_like(counts * self.first)
        below, within = lax.fori_loop(0, trips, add_terms, (ones, ones))
        usable = self.first > 1e-300
        return (
            jnp.where(usable & (counts > 0), self.first * below, 0),
            jnp.where(usable, self.first * within, 0),
        )

    def quantile(self, u: Array) -> Array:
        """The least count whose distribution function reaches ``u``.

        Where the replicates share their laws, only a comparison is made for each of them.
        """
        u = materialize(u * _SHORT_OF_ONE)
        highest = u.max(1, keepdims=True) if self.first.shape[1] == 1 else u

        def take_terms(state: _Walk) -> _Walk:
            k, cdf, mass, count = state
            for term in range(_TERMS):
                count = count + (cdf < u)
                mass = mass * self.ratio(k + term)
                cdf = cdf + mass
            return k + _TERMS, cdf, mass, count

        def going(state: _Walk) -> Array:
            return (state[1] < highest).any() & (state[0] < _LONGEST)

        first = (jnp.zeros((), u.dtype), self.first, self.first, jnp.zeros_like(u))
        return lax.while_loop(going, take_terms, first)[3]


def in_strips(function: Callable[..., Any], *arrays: Array) -> Any:
    """Apply a row-wise function to arrays: on a CPU, one strip of rows at a time."""
    height = math.gcd(size := len(arrays[0]), _STRIP)
    if not tracing_for_cpu() or size == height:
        return function(*arrays)
    strips = [array.reshape(-1, height, array.shape[1]) for array in arrays]
    found = lax.map(lambda strip: function(*strip), strips)
    return jax.tree.map(lambda array: array.reshape(size, -1), found)


def rising_logs(counts: Array) -> Callable[[Array], Array]:
    """The function from s to Σ log[1 (1 + s) ... (1 + (k - 1) s)], over each replicate's counts k.

    The counts are tallied once, so that it costs no more for many rows than for few.
    """
    lanes = jnp.arange(counts.shape[1])
    tally = jnp.zeros((TALLIED + 1, len(lanes)), counts.dtype)
    tally = tally.at[counts.astype(jnp.int32), lanes].add(1, mode="drop")
    exceeding = running_sum(tally[1:], reverse=True)
    height = _TERMS if tracing_for_cpu() else TALLIED
    strips = jnp.ceil(jnp.max(counts) / height).astype(int) if height < TALLIED else 1

    def with_derivatives(step: Array) -> Array:
        def add(strip: Array, sums: Array) -> Array:
            k = (strip * height + rows(height)).astype(counts.dtype)
            times = lax.dynamic_slice_in_dim(exceeding, strip * height, height)
            slope = materialize(k / (1 + k * step))
            terms = jnp.stack([log1p(k * step), slope, -slope * slope], 1)
            return sums + total(times[:, None] * terms)

        return lax.fori_loop(0, strips, add, jnp.zeros((3, len(lanes)), counts.dtype))

    return lambda step: to_second_order(with_derivatives, step)
