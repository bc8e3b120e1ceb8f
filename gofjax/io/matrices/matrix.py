"""The entries of a sparse matrix, set aside in pieces so that any run of columns can be read."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gofjax.io.spill import Spill


class Entries(NamedTuple):
    """Some of a matrix's entries, in any order. Rows and columns count from 0."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    def transposed(self) -> "Entries":
        """With rows and columns exchanged."""
        return Entries(self.columns, self.rows, self.values)


class SparseColumns:
    """Each piece is sorted by column and spilled, so memory holds one piece at a time."""

    def __init__(self, shape: tuple[int, int], pieces: Iterable[Entries]) -> None:
        from scipy import sparse

        self._n_rows = shape[0]
        self._spill = Spill()
        self._starts: list[tuple[int, ...]] = []
        self.sizes = np.zeros(shape[1], np.int64)
        """At most how many entries each column has."""
        for rows, columns, values in pieces:
            # Duplicates are summed here, where a narrow type would overflow.
            piece = sparse.csc_array((values.astype(np.float64), (rows, columns)), shape=shape)
            parts = (piece.indptr.astype(np.int32), piece.indices.astype(np.int32), piece.data)
            self._starts.append(tuple(self._spill.append(part.data) for part in parts))
            self.sizes += np.diff(piece.indptr)

    def run(self, start: int, stop: int) -> Any:
        """These columns as the rows of a ``csr_array``, sorted, without duplicates or zeros."""
        from scipy import sparse

        found = [Entries(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
        for bounds_at, rows_at, values_at in self._starts:
            bounds = self._spill.array(bounds_at, np.int32, start, stop + 1)
            first, last = int(bounds[0]), int(bounds[-1])
            rows = self._spill.array(rows_at, np.int32, first, last)
            columns = np.repeat(np.arange(stop - start, dtype=np.int32), np.diff(bounds))
            found.append(Entries(rows, columns, self._spill.array(values_at, float, first, last)))
        rows, columns, values = map(np.concatenate, zip(*found, strict=True))
        block = sparse.csr_array((values, (columns, rows)), shape=(stop - start, self._n_rows))
        block.eliminate_zeros()
        return block
