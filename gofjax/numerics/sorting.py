"""Sorting the rows of a block, where samples cannot be drawn in order."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.numerics.elementary import materialize, tracing_for_cpu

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


def sort_flagged(x: Array, flag: Array) -> tuple[Array, Array]:
    """Sort each column and carry its flags along. Among equal values the flagged come last.

    The flag travels in the value's lowest bit, which the value loses.
    """
    integer = np.int32 if x.dtype == jnp.float32 else np.int64

    def ordered(bits: Array) -> Array:
        """Map a float's bits to an integer that sorts as the float does, or map them back."""
        return jnp.where(bits < 0, np.iinfo(integer).min - bits, bits)

    keys = ordered(lax.bitcast_convert_type(x, integer)) & integer(-2) | flag.astype(integer)
    networked = tracing_for_cpu() and len(x) <= _LONGEST_NETWORK
    keys = _bitonic(keys) if networked else jnp.sort(keys, axis=0)
    values = lax.bitcast_convert_type(ordered(keys & integer(-2)), x.dtype)
    return materialize(values), keys & 1 == 1
