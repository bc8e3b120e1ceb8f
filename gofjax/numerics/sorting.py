"""Sorting the rows of a block, where samples cannot be drawn in order."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.numerics.elementary import materialize, tracing_for_cpu
from gofjax.numerics.sums import rows

_LONGEST_NETWORK = 1024


def _bitonic(keys: Array) -> Array:
    """Sort each column by Batcher's network, which is vectorised where XLA's CPU sort is not."""
    size, lanes = 2 ** (len(keys) - 1).bit_length(), keys.shape[1]
    top = jnp.iinfo(keys.dtype).max
    x = jnp.pad(keys, ((0, size - len(keys)), (0, 0)), constant_values=top)
    for stage in range(1, size.bit_length()):
        for stride in (2**power for power in reversed(range(stage))):
            pairs = x.reshape(-1, 2, stride, lanes)
            first, second = pairs[:, :1], pairs[:, 1:]
            falling = (jnp.arange(len(pairs)) * 2 * stride >> stage & 1)[:, None, None, None]
            lesser = jnp.arange(2)[:, None, None] == falling
            chosen = jnp.where(lesser, jnp.minimum(first, second), jnp.maximum(first, second))
            x = materialize(chosen).reshape(size, lanes)
    return x[: len(keys)]


def _ordered(bits: Array) -> Array:
    """Map a float's bits to an integer that sorts as the float does, or map them back."""
    return jnp.where(bits < 0, jnp.iinfo(bits.dtype).min - bits, bits)


def _keys(x: Array) -> Array:
    return _ordered(lax.bitcast_convert_type(x, np.int32 if x.dtype == jnp.float32 else np.int64))


def _sorted(keys: Array) -> Array:
    networked = tracing_for_cpu() and len(keys) <= _LONGEST_NETWORK
    return _bitonic(keys) if networked else jnp.sort(keys, axis=0)


def sort_rows(x: Array) -> Array:
    """Sort each column."""
    return lax.bitcast_convert_type(_ordered(_sorted(_keys(x))), x.dtype)


def sort_within(x: Array, n: Array) -> Array:
    """Sort the first ``n`` rows of each column, and fill the others with the largest."""
    ascending = sort_rows(jnp.where(rows(len(x)) < n, x, jnp.inf))
    return materialize(jnp.minimum(ascending, ascending[n - 1]))


def sort_flagged(x: Array, flag: Array) -> tuple[Array, Array]:
    """Sort each column and carry its flags along. Among equal values the flagged come last.

    The flag travels in the value's lowest bit, which the value loses.
    """
    keys = _sorted(_keys(x) & -2 | flag)
    return materialize(lax.bitcast_convert_type(_ordered(keys & -2), x.dtype)), keys & 1 == 1
