"""The one shape that every input takes: named columns that know where their cells came from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from gofjax.io import input_limits as limits
from gofjax.io.buffers import TEXT, contiguous, from_numpy, from_strings, to_numpy
from gofjax.io.cells import numbers as numerals
from gofjax.io.cells.arrow_types import as_text, decoded, is_text, stored_numbers
from gofjax.io.cells.numbers import Numbers, Tally
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.options import ReadOptions

SAMPLE_CELLS = 20_000


class Frame(ABC):
    """A table from any source.

    Attributes:
        source: The file's name, for messages.
        names: The column names, empty where a column has none.
        index: The columns that name rows and are never data, such as a pandas index.
        aliases: Further names by which some columns can be asked for.
        locate: Says where a row is in the source.
        trust_point: Whether 1.234 is a fraction when nothing else in the table tells.
        may_wrap: Whether the rows are lines of text of which the last may have been short.
    """

    def __init__(self, source: str, names: Sequence[str], n_rows: int, options: ReadOptions):
        limits.check_count(source, len(names), limits.MAX_COLUMNS, "columns")
        self.source = source
        self.names = [" ".join(name.split()) for name in names]
        self.n_rows = n_rows
        self.options = options
        self.index: set[int] = set()
        self.aliases: dict[str, int] = {}
        self.locate: Callable[[int], str] = lambda row: f"row {row + 1}"
        self.trust_point = True
        self.may_wrap = False

    @abstractmethod
    def numbers(self, columns: Sequence[int]) -> Numbers:
        """These columns as numbers."""

    @abstractmethod
    def text(self, column: int) -> pa.ChunkedArray:
        """A column as text, without nulls."""

    def place(self, row: int) -> str:
        """A row with its source, for messages."""
        return f"{self.source}, {self.locate(row)}"

    def cell(self, row: int, column: int) -> str:
        """One cell as text."""
        return str(self.text(column)[row].as_py())

    def tally(self, columns: Sequence[int]) -> Tally:
        """What these columns hold."""
        return self.numbers(columns).tally()

    def parts(self, columns: Sequence[int]) -> Iterator[tuple["Frame", Sequence[int]]]:
        """Runs of rows that fit in memory, each with the positions of ``columns`` in it."""
        yield self, columns

    def name(self, column: int) -> str:
        """A column's name, or its number from 1."""
        return self.names[column] or str(column + 1)

    def subsets(self, columns: Sequence[int]) -> Iterator[Sequence[int]]:
        """The columns, as many at a time as are worth parsing together."""
        step = min(max(numerals.BLOCK_CELLS // max(self.n_rows, 1), 1), 8192)
        return (columns[start : start + step] for start in range(0, len(columns), step))

    def _allocate(self, count: int) -> Numbers:
        limits.check_count(self.source, count * self.n_rows, limits.MAX_VALUES, "values")
        return Numbers.of(np.full((count, self.n_rows), np.nan))


class MatrixFrame(Frame):
    """A two-dimensional array of numbers."""

    def __init__(self, source: str, matrix: np.ndarray, options: ReadOptions):
        limits.check_count(source, matrix.shape[1], limits.MAX_COLUMNS, "columns")
        super().__init__(source, [""] * matrix.shape[1], len(matrix), options)
        self.matrix = matrix

    def numbers(self, columns: Sequence[int]) -> Numbers:
        limits.check_count(self.source, len(columns) * self.n_rows, limits.MAX_VALUES, "values")
        with np.errstate(invalid="ignore", over="ignore"):
            values = self.matrix.T[list(columns)].astype(np.float64, copy=False)
        return Numbers.of(blank_sentinels(values, self.options, self.matrix.dtype))

    def text(self, column: int) -> pa.ChunkedArray:
        return as_text(from_numpy(self.matrix[:, column]))

    def parts(self, columns: Sequence[int]) -> Iterator[tuple[Frame, Sequence[int]]]:
        step = max(numerals.BLOCK_CELLS // max(len(columns), 1), 1)
        for start in range(0, self.n_rows, step):
            part = MatrixFrame(self.source, self.matrix[start : start + step], self.options)
            part.names = self.names
            yield part, columns


class ArrowFrame(Frame):
    """Arrow columns of any type. Those of text are parsed."""

    def __init__(
        self,
        source: str,
        names: Sequence[str],
        columns: Sequence[pa.Array | pa.ChunkedArray],
        options: ReadOptions,
    ):
        super().__init__(source, names, len(columns[0]) if columns else 0, options)
        self.columns = [decoded(column) for column in columns]

    @classmethod
    def of_table(
        cls, source: str, table: pa.Table | pa.RecordBatch, options: ReadOptions
    ) -> "ArrowFrame":
        """All the columns of a table."""
        columns = list(map(decoded, table.columns, table.schema))
        return cls(source, table.schema.names, columns, options)

    def numbers(self, columns: Sequence[int]) -> Numbers:
        numbers, textual = self._allocate(len(columns)), []
        for at, column in enumerate(columns):
            array = self.columns[column]
            if (stored := stored_numbers(array)) is not None:
                values, precision, numbers.units[at] = stored
                numbers.values[at] = blank_sentinels(values, self.options, precision)
            elif is_text(array.type):
                textual.append(at)
            else:
                numbers.stray[at] = to_numpy(array.is_valid(), bool)
        for subset in self.subsets(textual):
            chunks = [chunk for at in subset for chunk in self.text(columns[at]).chunks]
            cells = pa.chunked_array(chunks, TEXT)
            parsed = numerals.parse(cells, len(subset), self.options, self.shown, self.trust_point)
            numbers.put(list(subset), parsed)
        return numbers

    def text(self, column: int) -> pa.ChunkedArray:
        return as_text(self.columns[column])

    def parts(self, columns: Sequence[int]) -> Iterator[tuple[Frame, Sequence[int]]]:
        for start in range(0, self.n_rows, numerals.BLOCK_CELLS):
            yield self._rows(start, start + numerals.BLOCK_CELLS), columns

    def _rows(self, start: int, stop: int) -> Frame:
        arrays = [column[start:stop] for column in self.columns]
        part = ArrowFrame(self.source, self.names, arrays, self.options)
        part.locate = lambda row: self.locate(start + row)
        part.trust_point, part.shown = self.trust_point, self.shown
        return part

    @cached_property
    def shown(self) -> str | None:
        """The decimal mark that the first cells prove."""
        textual = [c for c in self.columns[:1000] if is_text(c.type)] or [from_strings([])]
        rows = SAMPLE_CELLS // len(textual)
        sample = pa.concat_arrays([contiguous(as_text(column[:rows])) for column in textual])
        return numerals.shown_decimal(sample)


class GridFrame(Frame):
    """Text cells in blocks of whole rows, which costs nothing for each column of a wide table."""

    def __init__(
        self, source: str, names: Sequence[str], blocks: list[pa.Array], options: ReadOptions
    ):
        super().__init__(source, names, sum(map(len, blocks)) // len(names), options)
        self.blocks = blocks
        self.may_wrap = True

    def numbers(self, columns: Sequence[int]) -> Numbers:
        numbers = self._allocate(len(columns))
        for subset in self.subsets(range(len(columns))):
            cells = self._cells([columns[at] for at in subset])
            parsed = numerals.parse(cells, len(subset), self.options, self.shown, self.trust_point)
            numbers.put(list(subset), parsed)
        return numbers

    def text(self, column: int) -> pa.ChunkedArray:
        return self._cells([column])

    def _cells(self, columns: Sequence[int]) -> pa.ChunkedArray:
        """The cells of these columns, one column after another."""
        width = len(self.names)
        starts = (np.arange(0, len(block), width) for block in self.blocks)
        places = (from_numpy(np.add.outer(rows, columns).ravel()) for rows in starts)
        pieces = [block.take(at) for block, at in zip(self.blocks, places, strict=True)]
        cells = pa.chunked_array(pieces, TEXT)
        if len(columns) == 1 or not self.n_rows:
            return cells
        order = np.arange(len(cells)).reshape(self.n_rows, len(columns)).T.ravel()
        return cells.take(from_numpy(order))

    @cached_property
    def shown(self) -> str | None:
        """The decimal mark that the first cells prove."""
        return numerals.shown_decimal(self.blocks[0][:SAMPLE_CELLS]) if self.blocks else None
