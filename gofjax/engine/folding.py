"""Replicates folded into a state that stays on their device."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.engine.cache import source_of
from gofjax.engine.compiling import call_on_device, own_settings
from gofjax.engine.program import Reducer


@dataclass(frozen=True)
class Fold:
    """A reducer with the width of its blocks, and digests of its code."""

    reducer: Reducer
    lanes: int
    source: tuple[str, ...] = ()


def fold_blocks(
    fold: Fold, state: Any, inputs: Any, values: Array, start: Array, size: Array
) -> Any:
    """The kernel that adds ``size`` columns of ``values`` from ``start``, a block at a time."""

    def add_block(block: Array, state: Any) -> Any:
        done = block * fold.lanes
        columns = lax.dynamic_slice_in_dim(values, start + done, fold.lanes, axis=1)
        return fold.reducer.add(inputs, state, columns, done + jnp.arange(fold.lanes) < size)

    return lax.fori_loop(0, -(-size // fold.lanes), add_block, state)


class Folding:
    """A reducer at work on one device."""

    def __init__(self, reducer: Reducer, inputs: Any, device: Any) -> None:
        self._reducer, self._device = reducer, device
        with own_settings():
            self._inputs, empty = jax.device_put((inputs, reducer.empty()), device)
            # The state is updated in place, so it must not share its memory with NumPy.
            self._state = jax.tree.map(jnp.copy, empty)

    def add(self, values: Any, start: int, size: int, lanes: int) -> None:
        """Fold in ``size`` columns from ``start``. ``values`` must hold their last block whole."""
        fold = Fold(self._reducer, lanes, source_of(type(self._reducer)))
        arguments = (self._state, self._inputs, values, np.int64(start), np.int64(size))
        state = call_on_device(fold_blocks, fold, *arguments, device=self._device, reuse_first=True)
        # Waiting keeps a thread from queueing more work than it could be stopped in.
        self._state = jax.block_until_ready(state)

    def result(self) -> Any:
        """The state, on the host."""
        return jax.tree.map(np.asarray, self._state)
