"""The times of a table's rows: a column that the user names, or else its one column of dates."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.datasets.columns import is_name
from gofjax.errors import InputError
from gofjax.io.cells.arrow_types import as_text
from gofjax.io.cells.dates import DATED_COLUMNS, Dates, looks_like_date
from gofjax.io.formats.objects import table_of
from gofjax.io.inputs import Input
from gofjax.io.table import Table


class Times:
    """Reads the times of an input's rows as numbers. Those that nobody asked for may be NaN.

    Attributes:
        apart: The times of all the rows, if they are not in the table.
    """

    def __init__(self, source: Input, given: Any, asked: bool) -> None:
        self._name, self._asked = str(given) if is_name(given) else "", asked
        self._dates = Dates(partial(source.cells, self._name), source.options)
        self.apart = None if self._name else _read_whole(given, source)

    @classmethod
    def of(cls, source: Input, data: Any) -> "Times | None":
        """Find the times that the input's request asks for, if it has any."""
        if (given := source.request.time) is None or source.request.names_times:
            return None if given is None else cls(source, given, asked=True)
        if (index := _time_index(data)) is not None:
            return cls(source, index, asked=False)
        with suppress(InputError):  # The reading of the values reports a file's faults.
            if len(dated := _dated(source.open(source.paths[0]))) == 1:
                return cls(source, dated[0], asked=False)
        return None

    def column(self, table: Table) -> list[int]:
        """Return a table's column of times, or nothing if it has none."""
        found = table.look_up(self._name) if self._name else None
        return [found] if found is not None and (self._asked or table.may_date(found)) else []

    def read(self, cells: pa.Array, table: Table, row: int) -> np.ndarray:
        """Return the times in a block of a table's column, from this row on."""
        try:
            return self._dates.numbers(
                cells, row, partial(table.place, column=self.column(table)[0])
            )
        except InputError:
            if self._asked:
                raise
            return np.full(len(cells), np.nan)


def _time_index(data: Any) -> Any:
    """Return the dates that label a pandas ``Series`` or a one-dimensional ``DataArray``."""
    if getattr(data, "ndim", 0) != 1:
        return None
    index = (
        next(iter(data.indexes.values()), None)
        if hasattr(data, "indexes")
        else getattr(data, "index", None)
    )
    if type(index).__name__ == "CFTimeIndex":
        return np.asarray((index - index[0]).total_seconds())  # type: ignore[index]
    is_dates = type(index).__name__ in ("DatetimeIndex", "PeriodIndex", "TimedeltaIndex")
    return index.to_series() if is_dates else None  # type: ignore[union-attr]


def _dated(table: Table) -> list[str]:
    """Name the columns whose first cell is a date."""
    columns = [at for at in range(min(len(table.names), DATED_COLUMNS)) if table.may_date(at)]
    if table.matrix or not (columns and table.n_rows and any(table.names)):
        return []
    block = next(table.blocks(columns))
    firsts = (as_text(block.column(at)[:1])[0].as_py() for at in range(len(columns)))
    return [
        table.name(at) for at, cell in zip(columns, firsts, strict=True) if looks_like_date(cell)
    ]


def _read_whole(given: Any, source: Input) -> np.ndarray:
    table = table_of(given, source.options, source="--time")
    if len(table.names) != 1:
        raise InputError(f"--time takes one column, and has {len(table.names):,}.")
    cells = [block.column(0) for block in table.blocks([0])]
    dates, rows = (
        Dates(lambda: map(as_text, cells), source.options),
        np.cumsum([0, *map(len, cells)]),
    )
    parts = (dates.numbers(own, row, table.place) for own, row in zip(cells, rows, strict=False))
    return np.concatenate([np.empty(0), *parts])
