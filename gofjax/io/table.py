"""The one shape that every input takes: named columns, read in blocks of rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from gofjax.io import input_limits as limits
from gofjax.io.buffers import from_numpy, to_numpy
from gofjax.io.cells import notations
from gofjax.io.cells.arrow_types import as_text, is_text, stored_numbers
from gofjax.io.cells.notations import Cells, parse
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.options import ReadOptions

BLOCK_CELLS = 1 << 19
"""The cells of a block, which bound the temporary arrays."""
HELD_CELLS = 1 << 21
"""So many cells are parsed together, and held in memory rather than parsed twice."""


class Block(Protocol):
    """Some rows of some columns. Columns are numbered in the order that they were asked for."""

    def cells(self, count: int, options: ReadOptions) -> Cells:
        """Read the first ``count`` columns as numbers."""

    def text(self, at: int) -> pa.Array:
        """Return a column as trimmed text without nulls."""


class TextBlock(NamedTuple):
    """Trimmed text in one array, column after column, so that a wide table costs no more."""

    flat: pa.Array
    height: int

    def cells(self, count: int, options: ReadOptions) -> Cells:
        return parse(self.flat[: count * self.height], count, options)

    def text(self, at: int) -> pa.Array:
        return self.flat.slice(at * self.height, self.height)


class ArrayBlock(NamedTuple):
    """Numbers in a NumPy array that has a row for each column."""

    array: np.ndarray

    def cells(self, count: int, options: ReadOptions) -> Cells:
        with np.errstate(invalid="ignore", over="ignore"):
            values = self.array[:count].astype(np.float64, copy=False)
        return Cells.of(blank_sentinels(values, options, self.array.dtype))

    def text(self, at: int) -> pa.Array:
        return as_text(from_numpy(self.array[at]))


class ArrowBlock:
    """Decoded Arrow columns of any types."""

    def __init__(self, columns: Sequence[pa.Array]) -> None:
        self._columns, self._texts = columns, dict[int, pa.Array]()

    def cells(self, count: int, options: ReadOptions) -> Cells:
        values = np.empty((count, len(self._columns[0])))
        others, units = [], {}
        for at, column in enumerate(self._columns[:count]):
            if stored := stored_numbers(column):
                values[at], units[at] = blank_sentinels(stored[0], options, stored[1]), stored[2]
            else:
                others.append(at)
        values[others] = np.nan
        cells = Cells.of(values)
        for at in filter(units.get, units):
            cells.units[at] = cells.unit_names.index(units[at]) * ~np.isnan(values[at])
        for at in others:
            cells.kinds[at] = notations.WORD * to_numpy(self._columns[at].is_valid(), bool)
        if texts := [at for at in others if is_text(self._columns[at].type)]:
            parsed = parse(pa.concat_arrays([*map(self.text, texts)]), len(texts), options)
            cells.unit_names = parsed.unit_names
            for whole, part in zip(cells.arrays(), parsed.arrays(), strict=True):
                whole[texts] = part
        return cells

    def text(self, at: int) -> pa.Array:
        if at not in self._texts:
            self._texts[at] = as_text(self._columns[at])
        return self._texts[at]


@dataclass
class Table:
    """A table from any source."""

    source: str
    names: list[str]
    """Empty where a column has none."""
    n_rows: int
    blocks: Callable[[Sequence[int]], Iterator[Block]]
    """Reads some columns from top to bottom, any number of times."""
    options: ReadOptions
    index: set[int] = field(default_factory=set)
    """The columns that describe rows and are data only if named, such as a pandas index."""
    locate: Callable[[int], str] = lambda row: f"row {row + 1}"
    sample: pa.Array | None = None
    """The first cells of a text file, of all its columns."""
    trust_point: bool = True
    """Whether 1.234 is a fraction when nothing else in the table tells."""
    all_data: bool = False
    """Whether its columns were handed over as data sets, so that none is taken for row numbers."""
    folders: Mapping[str, str] = field(default_factory=dict)
    """The keys in the names of its file's folders."""
    matrix: Any = None
    """The sparse ``Matrix`` whose data sets are the first columns, if there is one."""

    def __post_init__(self) -> None:
        limits.check_count(self.source, len(self.names), limits.MAX_COLUMNS, "columns")
        self.names = [" ".join(name.split()) for name in self.names]

    def name(self, column: int) -> str:
        """Return a column's name, or its number from 1."""
        if self.matrix and column not in self.index:
            return str(self.matrix.names[column])
        return self.names[column] or str(column + 1)

    def place(self, row: int, column: int | None = None) -> str:
        """Say where a row or a cell is, for a message."""
        place = f"{self.source}, {self.locate(row)}"
        if column is None:
            return place
        name = repr(self.name(column)) if self.names[column] else column + 1
        return f"{place}, {'data set' if self.matrix else 'column'} {name}"

    def subsets(self, columns: Sequence[int]) -> Iterator[Sequence[int]]:
        """Yield the columns, as many at a time as can be held whole."""
        step = min(max(HELD_CELLS // max(self.n_rows, 1), 1), 8192)
        return (columns[start : start + step] for start in range(0, len(columns), step))

    @cached_property
    def shown_mark(self) -> str:
        """The decimal mark that the first cells prove, unless they prove neither or both."""
        kinds = () if self.sample is None else parse(self.sample, 1, self.options).kinds
        point, comma = notations.POINT in kinds, notations.COMMA in kinds
        return "" if point == comma else "." if point else ","


def row_spans(n_rows: int, width: int, least: int = 1) -> Iterator[slice]:
    """Divide the rows of so many columns into blocks of at least ``least`` rows."""
    step = max(BLOCK_CELLS // max(width, 1), least)
    return (slice(start, start + step) for start in range(0, n_rows, step))
