"""The summary that counts replicates in bins, on their device, and keeps each bin's largest value.

Counts and maxima merge in any order, so workers and restarts cannot change them. Since a bin is
read as its largest value, an atom is found exactly, and any error makes a test conservative.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import pyarrow as pa
from jax import Array

from gofjax.engine.devices import host_device
from gofjax.engine.folding import Folding
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request
from gofjax.estimation.base import Model
from gofjax.numerics.elementary import materialize
from gofjax.pipeline.bins import COARSE, FINE, LOW_BITS, Bins, channels, position
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import scores_of
from gofjax.pipeline.summary import ShardSummary
from gofjax.statistics.battery import Battery
from gofjax.statistics.registry import COMBINED

FAILED = -1
"""The bin of the replicates whose fit failed."""
_CHUNK, _LANES = 2**16, 2**10


class _Tables(NamedTuple):
    """``Bins`` as the kernel takes them."""

    thresholds: list[dict[str, float]]
    low: Any
    scale: Any
    neg_log_p: Any
    fine: Any
    """For each coarse bin: 16 times its first fine bin, plus the bits that its fine ones ignore."""


@dataclass(frozen=True)
class BinCounting:
    """The engine's reducer. Its state is the count and the largest value in every fine bin.

    Two more places follow those: for failed replicates, and for lanes that are not wanted.
    """

    battery: Battery
    model: Model
    levels: int
    dtype: np.dtype

    def empty(self) -> tuple[np.ndarray, np.ndarray]:
        size = len(channels(scores_of(self.battery, self.model), self.levels)) * FINE + 2
        return np.zeros(size, np.int64), np.full(size, -np.inf, self.dtype)

    def add(self, inputs: _Tables, state: Any, values: Array, wanted: Array) -> tuple[Array, Array]:
        """Count the wanted lanes of a block, whose last rows of ``values`` are the battery's."""
        scores = {score.name: score for score in scores_of(self.battery, self.model)}
        found = channels(list(scores.values()), self.levels)
        columns: Any = dict(zip(self.battery.columns[::-1], values[::-1], strict=False))
        own = [channel for channel in found if channel.name != COMBINED]

        def located(x: Array, first: int) -> tuple[Array, Array]:
            """Each value's position, and its coarse bin among those of all the channels."""
            rows = np.arange(first, first + len(x), dtype=np.int32)[:, None]
            at = position(jnp.where(jnp.isnan(x), 0, x), inputs.low[rows], inputs.scale[rows])
            return at, materialize(rows * COARSE + (at >> LOW_BITS))

        x = jnp.stack([scores[name].finish(columns, inputs.thresholds[k]) for name, k in own])
        neg_log_p = _looked_up(inputs.neg_log_p, located(x, 0)[1]).astype(x.dtype)
        for _, level in found[len(own) :]:
            used = [
                i for i, (name, k) in enumerate(own) if k == level or not scores[name].thresholds
            ]
            x = jnp.concatenate([x, jnp.stack([neg_log_p[i] for i in used]).max(0, keepdims=True)])

        at, coarse = located(materialize(x), 0)
        packed = _looked_up(inputs.fine, coarse)
        fine = (packed >> 4) + ((at & (2**LOW_BITS - 1)) >> (packed & 15))
        fine = jnp.where(jnp.isnan(values[-1]), len(found) * FINE, fine)
        fine = materialize(jnp.where(wanted, fine, len(found) * FINE + 1)).ravel()
        counts, tops = (part.at[fine] for part in state)
        return counts.add(1, **_IN_BOUNDS), tops.max(x.ravel(), **_IN_BOUNDS)


_IN_BOUNDS: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


def _looked_up(table: Array, index: Array) -> Array:
    return materialize(table.reshape(-1).at[index].get(**_IN_BOUNDS))


@dataclass(frozen=True)
class Histograms(ShardSummary):
    """The summary with a row for each occupied ``bin``, its ``count`` and its ``top`` value.

    The bins of channel c are numbered from c * ``FINE``.
    """

    null: NullHypothesis
    bins: Bins

    def _reducer(self) -> tuple[BinCounting, _Tables]:
        bins, model = self.bins, self.null.model.reduced
        first = bins.starts() + FINE * np.arange(len(bins.channels), dtype=np.int32)[:, None]
        fine = 16 * first + (LOW_BITS - bins.splits)
        counting = BinCounting(self.null.battery, model, len(bins.levels), bins.low.dtype)
        return counting, _Tables(bins.thresholds, bins.low, bins.scale, bins.neg_log_p, fine)

    def simulate(self, engine: Engine, request: Request) -> pa.Table:
        return self.merge(map(self._table, engine.fold(request, *self._reducer())))

    def reduce(self, replicates: np.ndarray) -> pa.Table:
        folding = Folding(*self._reducer(), host_device())
        for start in range(0, replicates.shape[1], _CHUNK):
            chunk = replicates[:, start : start + _CHUNK]
            folding.add(
                np.pad(chunk, ((0, 0), (0, _CHUNK - chunk.shape[1]))), 0, chunk.shape[1], _LANES
            )
        return self._table(folding.result())

    def _table(self, state: tuple[np.ndarray, np.ndarray]) -> pa.Table:
        counts, tops = state
        used = np.flatnonzero(counts[:-2])
        failed = counts[-2] // len(self.bins.channels)
        return _rows(used, counts[used], tops[used], failed)

    def merge(self, parts: Iterable[pa.Table]) -> pa.Table:
        size = len(self.bins.channels) * FINE + 1
        counts, tops = np.zeros(size, np.int64), np.full(size, -np.inf, self.bins.low.dtype)
        for part in parts:
            used, count, top = (column.to_numpy() for column in part.columns)
            np.add.at(counts, used, count)
            np.maximum.at(tops, used, top)
        used = np.flatnonzero(counts[:FAILED])
        return _rows(used, counts[used], tops[used], counts[FAILED])


def _rows(used: np.ndarray, counts: np.ndarray, tops: np.ndarray, failed: int) -> pa.Table:
    """Build the table of occupied bins. Its first row always counts the failed replicates."""
    columns = {"bin": (used.astype(np.int32), FAILED), "count": (counts, failed), "top": (tops, 0)}
    return pa.table({name: np.insert(rest, 0, first) for name, (rest, first) in columns.items()})
