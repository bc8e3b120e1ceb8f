"""Rows sorted by their keys, without holding them all: sorted runs are set aside and merged."""

import copy
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.buffers import from_numpy, to_numpy
from gofjax.io.spill import Spill

# Rows that are sorted at once.
SORTED_ROWS = 1 << 21
_MOST_BLOCKS = 1000


class TooManyGroupsError(InputError):
    """A fault of the whole input, and not of the file in hand."""


def number_groups(keys: Sequence[pa.Array]) -> tuple[np.ndarray, list[pa.Array]]:
    """Each row's group, numbered in order of appearance, and the keys of each group."""
    codes = np.zeros(len(keys[0]), np.int64)
    for at, key in enumerate(keys):
        encoded = pc.dictionary_encode(key, null_encoding="encode")
        codes = codes * len(encoded.dictionary) + to_numpy(encoded.indices, np.int32)
        if at:
            codes = to_numpy(pc.dictionary_encode(from_numpy(codes)).indices, np.int64)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    return codes.astype(np.int32), [key.take(from_numpy(firsts)) for key in keys]


class Block(NamedTuple):
    """Rows whose ``codes`` are positions in ``keys``. ``values`` has an entry for each column.

    A block may lack the last column that others have. Its first then stands in for that.
    """

    values: np.ndarray
    codes: np.ndarray
    keys: list[pa.Array]


class _Run(NamedTuple):
    """Where rows that are sorted by group lie in the spill."""

    n_rows: int
    codes: int
    columns: list[int]


class Partition:
    """Groups in order of appearance, each with its rows in the order in which they came.

    Attributes:
        keys: Those of each group. Like ``sizes``, they are complete after ``flush``.
        sizes: The number of rows in each group.
    """

    def __init__(self) -> None:
        self.keys: list[pa.Array] = []
        self.sizes = np.zeros(0, np.int64)
        self._runs: list[_Run] = []
        self._waiting: list[Block] = []
        self._waiting_rows = 0
        self._spill = Spill()

    def draft(self) -> "Partition":
        """A copy to add rows to, which leaves this one as it is."""
        draft = copy.copy(self)
        draft._runs, draft._waiting = list(self._runs), list(self._waiting)
        return draft

    def add(self, block: Block) -> None:
        """Take in some rows."""
        self._waiting.append(block)
        self._waiting_rows += len(block.codes)
        is_full = self._waiting_rows >= max(SORTED_ROWS, len(self.sizes))
        if is_full or len(self._waiting) >= _MOST_BLOCKS:
            self.flush()

    def flush(self) -> None:
        """Number the groups of the waiting rows, and set the rows aside as a run."""
        if not self._waiting:
            return
        blocks, self._waiting, self._waiting_rows = self._waiting, [], 0
        # The known groups come first, and so keep their numbers.
        listed = [keys for keys in (self.keys, *(block.keys for block in blocks)) if keys]
        merged, self.keys = number_groups([pa.concat_arrays(k) for k in zip(*listed, strict=True)])
        if (count := len(self.keys[0])) > limits.MAX_GROUPS:
            raise TooManyGroupsError(
                f"The keys make more than {limits.MAX_GROUPS:,} data sets, which is the limit. "
                "Group by fewer or coarser keys, or split the input."
            )
        starts = np.cumsum([len(self.sizes), *(len(block.keys[0]) for block in blocks[:-1])])
        codes = np.concatenate([merged[at + b.codes] for at, b in zip(starts, blocks, strict=True)])
        sizes = np.bincount(codes, minlength=count)
        sizes[: len(self.sizes)] += self.sizes
        self.sizes = sizes
        width = max(len(block.values) for block in blocks)
        each = [b.values if len(b.values) == width else [*b.values, b.values[0]] for b in blocks]
        values = np.concatenate(each, axis=1)
        order = _stable_order(codes)
        columns = [self._spill.append(column[order]) for column in values]
        self._runs.append(_Run(len(codes), self._spill.append(codes[order]), columns))

    def spans(self) -> Iterator[tuple[slice, list[np.ndarray]]]:
        """Some groups at a time, and each column's values for them, one group after another."""
        self.flush()
        ends, cuts = np.cumsum(self.sizes), [0]
        while (start := cuts[-1]) < len(ends):
            room = ends[start] - self.sizes[start] + SORTED_ROWS
            cuts.append(max(int(np.searchsorted(ends, room, side="right")), start + 1))
        bounds = [np.searchsorted(self._codes(run, 0, run.n_rows), cuts) for run in self._runs]
        for at, (start, stop) in enumerate(pairwise(cuts)):
            pieces = [
                (run, int(rows[at]), int(rows[at + 1]))
                for run, rows in zip(self._runs, bounds, strict=True)
            ]
            order: np.ndarray | slice = slice(None)
            if stop - start > 1 and len(pieces) > 1:
                order = _stable_order(np.concatenate([self._codes(*piece) for piece in pieces]))
            width = max(len(run.columns) for run in self._runs)
            yield slice(start, stop), [self._values(pieces, c)[order] for c in range(width)]

    def _codes(self, run: _Run, first: int, stop: int) -> np.ndarray:
        return self._spill.array(run.codes, np.int32, first, stop)

    def _values(self, pieces: list[tuple[_Run, int, int]], column: int) -> np.ndarray:
        values, done = np.empty(sum(stop - first for _, first, stop in pieces)), 0
        for run, first, stop in pieces:
            piece = self._spill.array(
                run.columns[column % len(run.columns)], np.float64, first, stop
            )
            values[done : done + len(piece)] = piece
            done += len(piece)
        return values


def _stable_order(codes: np.ndarray) -> np.ndarray:
    """NumPy sorts 16-bit numbers by radix, which is several times faster."""
    lowest = codes.min()
    is_narrow = codes.max() - lowest < 1 << 16
    return np.argsort((codes - lowest).astype(np.uint16) if is_narrow else codes, kind="stable")
