"""A ``Matrix`` as a table, of which only the columns in hand are ever dense."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from gofjax.io.buffers import from_numpy
from gofjax.io.cells.arrow_types import as_text
from gofjax.io.cells.numbers import Numbers, Tally
from gofjax.io.matrices.matrix import Matrix
from gofjax.io.table import Frame


class SparseFrame(Frame):
    """The columns of this table are the data sets of a matrix."""

    def __init__(self, matrix: Matrix) -> None:
        super().__init__(matrix.source, matrix.symbols, matrix.n_rows, matrix.options)
        self.matrix, self.aliases, self.locate = matrix, matrix.aliases, matrix.locate

    def name(self, column: int) -> str:
        return self.matrix.names[column]

    def numbers(self, columns: Sequence[int]) -> Numbers:
        numbers, done = self._allocate(len(columns)), 0
        for subset, block in self.matrix.blocks(columns):
            block.toarray(out=numbers.values[done : done + len(subset)])
            done += len(subset)
        return numbers

    def tally(self, columns: Sequence[int]) -> Tally:
        counts = np.zeros((3, len(columns)), int)
        counts[0] = self.n_rows
        return Numbers.of(np.empty((len(columns), 0))).tally(counts)

    def text(self, column: int) -> pa.ChunkedArray:
        return as_text(from_numpy(self.numbers([column]).values[0]))
