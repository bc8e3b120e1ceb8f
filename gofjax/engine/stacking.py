"""One call for several data sets, of a kernel that takes one data set at a time."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.engine.cache import source_of

STACKED = 32
"""The most data sets in a call."""
_SMALL = 2**12
"""A data set with a larger array than this has a call to itself."""


@dataclass(frozen=True)
class Repeated:
    """A kernel's function and static argument. ``origin`` names the function for the cache."""

    function: Callable[..., Any] = field(repr=False)
    static: Hashable
    origin: tuple[Any, ...]

    @classmethod
    def of(cls, function: Callable[..., Any], static: Hashable) -> "Repeated":
        """Describe the kernel ``function(static, ...)``."""
        return cls(function, static, (function.__module__, function.__name__, source_of(function)))

    @property
    def purpose(self) -> str:
        """What users are told that the kernel is being compiled for."""
        return getattr(self.static, "purpose", "")


def run_each(kernel: Repeated, count: Array, stacked: tuple[Any, ...]) -> Any:
    """Run a kernel on the first ``count`` of some stacked arguments, and stack its results."""

    @jax.jit  # Its shapes and the loop below then share one trace.
    def run(place: Array) -> Any:
        return kernel.function(kernel.static, *jax.tree.map(lambda leaf: leaf[place], stacked))

    def put(place: Array, results: Any) -> Any:
        return jax.tree.map(lambda whole, own: whole.at[place].set(own), results, run(place))

    shapes, depth = run.eval_shape(count), len(jax.tree.leaves(stacked)[0])
    empty = jax.tree.map(lambda leaf: jnp.zeros((depth, *leaf.shape), leaf.dtype), shapes)
    return lax.fori_loop(jnp.zeros_like(count), count, put, empty)


def stacks(calls: Sequence[tuple[Any, ...]]) -> Iterator[tuple[list[int], Hashable, Any]]:
    """Group calls, each a static argument and its arrays, by the kernel that they need.

    Yields:
        The places of up to ``STACKED`` calls, their static argument, and their stacked arrays.
    """
    flat = [jax.tree.flatten(call[1:]) for call in calls]
    alike: dict[tuple[Any, ...], list[int]] = {}
    for place, (leaves, tree) in enumerate(flat):
        alike.setdefault((calls[place][0], tree, *map(np.shape, leaves)), []).append(place)
    for (static, tree, *shapes), places in alike.items():
        depth = STACKED if max(map(math.prod, shapes)) <= _SMALL else 1
        for start in range(0, len(places), depth):
            some = places[start : start + depth]
            filled = (flat[place][0] for place in some + some[-1:] * (depth - len(some)))
            yield some, static, tree.unflatten(map(np.array, zip(*filled, strict=True)))
