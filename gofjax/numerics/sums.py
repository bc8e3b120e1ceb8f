"""Sums, maxima and running sums along the first axis, in a fixed order.

Each is a shallow tree of elementwise steps. It fuses with the code that feeds it, loses less to
rounding than a plain loop, and gives the same bits for any number of threads.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from gofjax.numerics.elementary import materialize

_FAN = 8
_FEW = 128


def rows(size: int) -> Array:
    """The row numbers, as a column that broadcasts over replicates."""
    return jnp.arange(size, dtype=jnp.int32)[:, None]


def _groups(x: Array, filler: float) -> list[Array]:
    """Group neighbouring rows, and return slices whose j-th holds each group's j-th row."""
    size = len(x)
    fan = size if size <= 2 * _FAN else next((k for k in range(_FAN, 3, -1) if size % k == 0), _FAN)
    if size % fan:
        padding = [(0, -size % fan)] + [(0, 0)] * (x.ndim - 1)
        x = jnp.pad(x, padding, constant_values=filler)
    grouped = x.reshape(-1, fan, *x.shape[1:])
    return [grouped[:, j] for j in range(fan)]


def _reduce(combine: Callable[[Array, Array], Array], x: Array, filler: float) -> Array:
    while len(x) > 1:
        x = materialize(functools.reduce(combine, _groups(x, filler)))
    return x[0]


@jax.jit
def total(x: Array) -> Array:
    """The sum of the rows."""
    return _reduce(jnp.add, x, 0)


@jax.jit
def largest(x: Array) -> Array:
    """The maximum of the rows."""
    return _reduce(jnp.maximum, x, -jnp.inf)


@jax.jit
def smallest(x: Array) -> Array:
    """The minimum of the rows."""
    return _reduce(jnp.minimum, x, jnp.inf)


@functools.partial(jax.jit, static_argnames=("reverse", "exclusive"))
def running_sum(x: Array, reverse: bool = False, exclusive: bool = False) -> Array:
    """Cumulative sums; ``jnp.cumsum`` is twenty times slower on the CPU."""
    members = _groups(x, 0)
    place = jnp.arange(len(members)).reshape(-1, *[1] * (x.ndim - 1))
    sums = sum(
        jnp.where((j - place if reverse else place - j) >= exclusive, member[:, None], 0)
        for j, member in enumerate(members)
    )
    if len(members[0]) > 1:
        totals = materialize(functools.reduce(jnp.add, members))
        sums = sums + running_sum(totals, reverse, exclusive=True)[:, None]
    return materialize(jnp.asarray(sums)).reshape(-1, *x.shape[1:])[: len(x)]


def count_at_most(ascending: Array, limits: Array) -> Array:
    """For each replicate, how many rows are at most each of ``limits``."""
    size = len(ascending)
    if ascending.dtype == jnp.float32 and max(size, len(limits)) <= _FEW:
        # Comparing all pairs is vectorised, and the look-ups of a bisection are not.
        return total((ascending[:, None] <= limits).astype(jnp.int32))
    count = jnp.zeros(jnp.broadcast_shapes(limits.shape, (1, ascending.shape[1])), jnp.int32)
    for bit in reversed(range(size.bit_length())):
        trial = jnp.minimum(count + (1 << bit), size)
        count = materialize(jnp.where(pick(ascending, trial - 1) <= limits, trial, count))
    return count


def pick(x: Array, index: Array) -> Array:
    """Gather row ``index[i, r]`` of each replicate r. One column of ``x`` may serve them all."""
    flat = index * x.shape[1] + jnp.arange(x.shape[1], dtype=index.dtype)
    return x.reshape(-1).at[flat].get(mode="promise_in_bounds", wrap_negative_indices=False)


def sort_padded(x: Array, n: Array) -> Array:
    """Sort the first ``n`` rows, and fill the remaining rows with the largest value."""
    inside = rows(len(x)) < n
    ordered = jnp.sort(jnp.where(inside, x, largest(jnp.where(inside, x, -jnp.inf))), axis=0)
    return materialize(ordered)


def with_rows(x: Array, size: int) -> Array:
    """Cut an array to so many rows, or pad it with zeros."""
    return jnp.pad(x[:size], ((0, max(size - len(x), 0)), (0, 0)))
