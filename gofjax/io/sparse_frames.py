"""A sparse matrix as a table, of which only the columns in hand are ever dense."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.arrow_types import as_text
from gofjax.io.batches import spans
from gofjax.io.buffers import from_numpy
from gofjax.io.frames import Frame
from gofjax.io.matrices.matrix import Entries, SparseColumns
from gofjax.io.numerals import Numbers, Tally
from gofjax.io.options import ReadOptions
from gofjax.io.sentinels import blank_sentinels

PIECE_ENTRIES = 1 << 21


class SparseFrame(Frame):
    """Its columns are the data sets. No entry is read until some of them are asked for.

    Attributes:
        labels: What results call each column, if its name is not enough.
        kinds: The kinds of feature that the columns are, if a file tells.
        hint: What to tell someone who takes every column as a data set.
    """

    def __init__(
        self,
        source: str,
        shape: tuple[int, int],
        pieces: Callable[[], Iterable[Entries]],
        options: ReadOptions,
        transposed: bool = False,
        stored: Any = np.float64,
    ) -> None:
        """From a matrix of this shape and ``stored`` type, or from its transpose."""
        n_rows, width = shape[::-1] if transposed else shape
        limits.check_count(source, width, limits.MAX_COLUMNS, "data sets")
        limits.check_count(source, n_rows, limits.MAX_OBSERVATIONS, "observations in a data set")
        if np.isnan(blank_sentinels(np.zeros(1), options)).any():
            raise InputError(
                f"The entries that {source} leaves out are zeros, so --missing cannot name 0. To"
                " test the other values alone, use hurdle(...)."
            )
        super().__init__(source, [""] * width, n_rows, options)
        self._pieces, self._transposed, self._stored = pieces, transposed, stored
        self.labels: list[str] = []
        self.kinds: list[str] = []
        self.hint = ""
        if transposed:
            self.locate = lambda row: f"column {row + 1}"

    @cached_property
    def _columns(self) -> SparseColumns:
        pieces = (piece.transposed() if self._transposed else piece for piece in self._pieces())
        return SparseColumns((self.n_rows, len(self.names)), pieces)

    def name(self, column: int) -> str:
        return self.labels[column] if self.labels else super().name(column)

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[Sequence[int], Any]]:
        """Some of the columns at a time, with a ``csr_array`` that has a row for each."""
        chosen = np.asarray(columns, np.int64)
        for run in np.split(chosen, np.flatnonzero(np.diff(chosen) != 1) + 1):
            for start, stop in spans(np.concatenate([[0], self._columns.sizes[run].cumsum()])):
                block = self._columns.run(int(run[start]), int(run[stop - 1]) + 1)
                block.data = blank_sentinels(block.data, self.options, self._stored)
                yield run[start:stop].tolist(), block

    def numbers(self, columns: Sequence[int]) -> Numbers:
        numbers, done = self._allocate(len(columns)), 0
        for subset, block in self.blocks(columns):
            block.toarray(out=numbers.values[done : done + len(subset)])
            done += len(subset)
        return numbers

    def tally(self, columns: Sequence[int]) -> Tally:
        counts = np.zeros((3, len(columns)), int)
        counts[0] = self.n_rows
        return Numbers.of(np.empty((len(columns), 0))).tally(counts)

    def text(self, column: int) -> pa.ChunkedArray:
        return as_text(from_numpy(self.numbers([column]).values[0]))


def is_sparse(data: Any) -> bool:
    """Whether this is one of SciPy's sparse matrices or arrays."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(data)


def frame_of_sparse(data: Any, options: ReadOptions, source: str, rows: bool = False) -> Frame:
    """Its columns are the data sets, or else its ``rows``. It is left as it is."""
    if data.ndim > 2:
        raise InputError(f"{source} has {data.ndim} dimensions, but a table has one or two.")
    if data.dtype.kind not in "fiub":
        raise InputError(f"{source} holds numbers of the type {data.dtype}. Give real ones.")
    limits.check_count(source, data.nnz, limits.MAX_ENTRIES, "entries")
    shape = data.shape if data.ndim == 2 else (data.shape[0], 1)
    return SparseFrame(source, shape, partial(_pieces, data), options, rows, data.dtype)


def _pieces(data: Any) -> Iterator[Entries]:
    listed = data.tocoo(copy=False)
    for start in range(0, len(listed.data), PIECE_ENTRIES):
        span = slice(start, start + PIECE_ENTRIES)
        rows = listed.coords[0][span]
        columns = listed.coords[1][span] if data.ndim == 2 else np.zeros_like(rows)
        yield Entries(rows, columns, listed.data[span])
