"""The one shape that every input takes: named columns, read in blocks of rows."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import pyarrow as pa

from gofjax.errors import InputError, suggestion
from gofjax.io import input_limits as limits
from gofjax.io.buffers import contiguous
from gofjax.io.cells.arrow_types import read_cells
from gofjax.io.cells.notations import COMMA, POINT
from gofjax.io.names import listing, position_of
from gofjax.io.options import ReadOptions

BLOCK_CELLS = 1 << 19
"""The cells of a block, which bound the temporary arrays."""
HELD_CELLS = 1 << 21
"""So many cells of whole columns are held in memory together."""


class Block(NamedTuple):
    """At least one row of some columns, which are numbered in the order that they were asked for.

    Neighbouring columns of one type lie end to end in one run, so that a wide table costs no more.
    """

    runs: Sequence[pa.Array]
    height: int

    @classmethod
    def of(cls, columns: Sequence[pa.Array]) -> "Block":
        """Make a block of decoded columns."""
        runs = (pa.chunked_array([*run]) for _, run in groupby(columns, lambda column: column.type))
        return cls([*map(contiguous, runs)], len(columns[0]))

    def columns(self, first: int, stop: int) -> Iterator[pa.Array]:
        """Yield the runs, cut down to the columns from ``first`` up to ``stop``."""
        low, high = first * self.height, stop * self.height
        for run in self.runs:
            if low < len(run) and high > 0:
                yield run[max(low, 0) : high]
            low, high = low - len(run), high - len(run)

    def column(self, at: int) -> pa.Array:
        """Return one column."""
        return next(self.columns(at, at + 1))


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
    sample: Sequence[pa.Array] = ()
    """The first cells of a text file, of all its columns."""
    trust_point: bool = True
    """Whether 1.234 is a fraction when nothing else in the table tells."""
    all_data: bool = False
    """Whether its columns were handed over as data sets, so that none is taken for row numbers."""
    folders: Mapping[str, str] = field(default_factory=dict)
    """The keys in the names of its file's folders, by their folded names."""
    matrix: Any = None
    """The sparse ``Matrix`` whose data sets are the first columns, if there is one."""
    may_date: Callable[[int], bool] = lambda column: True
    """Tells whether a column may hold dates. One that does not may not have been kept."""
    categorical: set[int] = field(default_factory=set)
    """The columns whose type says that they hold categories, even if those look like numbers."""

    def __post_init__(self) -> None:
        limits.check_count(self.source, len(self.names), limits.MAX_COLUMNS, "columns")
        self.names = [" ".join(name.split()) for name in self.names]

    def name(self, column: int) -> str:
        """Return a column's name, or its number from 1."""
        if self.matrix and column not in self.index:
            return str(self.matrix.names[column])
        return self.names[column] or str(column + 1)

    def listed(self, columns: Sequence[int] = ()) -> str:
        """Quote the names of some columns, or of all, for a message."""
        return listing([*map(self.name, columns or range(len(self.names)))], 12 if columns else 50)

    def place(self, row: int, column: int | None = None) -> str:
        """Say where a row or a cell is, for a message."""
        place = f"{self.source}, {self.locate(row)}"
        if column is None:
            return place
        name = repr(self.name(column)) if self.names[column] else column + 1
        return f"{place}, {'data set' if self.matrix else 'column'} {name}"

    def look_up(self, name: str) -> int | None:
        """Return the column of a name, or None if there is none."""
        if self.matrix and name.strip() in self.matrix.aliases and name.strip() not in self.names:
            return int(self.matrix.aliases[name.strip()])
        return position_of(self.names, name, self.source, "column")

    def find(self, name: str) -> int:
        """Return the column of a name, or raise an error that lists those that there are."""
        if (column := self.look_up(name)) is not None:
            return column
        advice = f"{suggestion(name, self.names[:5000])} Its columns are {self.listed()}."
        if not any(self.names):
            advice = f" Give a number from 1 to {len(self.names)}, or --header if it has names."
        raise InputError(f"{self.source} has no column {name!r}.{advice}")

    def find_all(self, names: Sequence[str]) -> list[int]:
        """Return the columns of some names. Commas separate names, unless they are part of one."""
        columns: list[int] = []
        longest = 1 + max((known.count(",") for known in self.names), default=0)
        for pieces in (name.split(",") for name in names):
            while pieces:
                joins = (",".join(pieces[:size]) for size in range(longest, 1, -1))
                taken = next((join for join in joins if self.look_up(join) is not None), pieces[0])
                columns.append(self.find(taken.strip()))
                del pieces[: 1 + taken.count(",")]
        if repeated := [column for column, count in Counter(columns).items() if count > 1]:
            raise InputError(f"--column names {self.listed(repeated)} twice. Name it once.")
        return columns

    def no_numbers(self, further: bool = False) -> InputError:
        """Return the error for a table in which no column is numeric."""
        if not self.n_rows or not self.names:
            return InputError(f"{self.source} has no rows of data.")
        return InputError(
            f"{self.source} has no {'further ' * further}numeric column among {self.listed()}. Name"
            " one with --column to see the cell at fault, or check --delimiter and --skip-rows."
        )

    def subsets(self, columns: Sequence[int]) -> Iterator[Sequence[int]]:
        """Yield the columns, as many at a time as can be held whole."""
        step = min(max(HELD_CELLS // max(self.n_rows, 1), 1), 8192)
        return (columns[start : start + step] for start in range(0, len(columns), step))

    @cached_property
    def shown_mark(self) -> str:
        """The decimal mark that the first cells prove, unless they prove neither or both."""
        forms = read_cells(self.sample, 1, self.options).forms if self.sample else ()
        marks = {{POINT: ".", COMMA: ","}.get(form.kind) for form in forms} - {None}
        return str(marks.pop()) if len(marks) == 1 else ""


def row_spans(n_rows: int, width: int, least: int = 1) -> Iterator[slice]:
    """Divide the rows of so many columns into blocks of at least ``least`` rows."""
    step = max(BLOCK_CELLS // max(width, 1), least)
    return (slice(start, start + step) for start in range(0, n_rows, step))
