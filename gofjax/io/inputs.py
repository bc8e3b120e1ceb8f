"""What one command reads: its files or its object, with all that is decided once for them all."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.columns import ColumnRequest, Words, is_name
from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.buffers import from_strings
from gofjax.io.cells.dates import Dates
from gofjax.io.cells.notations import BOOLEAN, DURATION, missing_spellings
from gofjax.io.cells.numbers import described, is_currency
from gofjax.io.cutting.selection import look_up
from gofjax.io.formats.objects import table_of
from gofjax.io.formats.opening import open_file
from gofjax.io.formats.sources import expand, folder_keys
from gofjax.io.matrices.matrix import refuse_layer
from gofjax.io.names import fold
from gofjax.io.options import Hints, ReadOptions
from gofjax.io.table import Table


class Input:
    """The tables of a path, folder, pattern or object. Of several files, one is open at a time.

    Attributes:
        paths: The files, or one empty path for an object.
        root: The folder of the files, if there may be several.
        names: The names of the columns of values, if the user gave any.
        apart: The further columns that were given as arrays or files, by role.
    """

    def __init__(
        self,
        data: Any,
        request: ColumnRequest,
        options: ReadOptions,
        by: Sequence[str] = (),
        rows: bool = False,
        single: bool = False,
    ) -> None:
        self.data, self.request, self.options, self.by, self.rows = data, request, options, by, rows
        self.paths, self.root = (
            expand(data) if isinstance(data, str | os.PathLike) else ([""], None)
        )
        values = [request.values] if is_name(request.values) else request.values
        self.names = None if values is None else [str(name) for name in values]
        self.apart: dict[str, np.ndarray] = {}
        self.units: dict[Any, str] = {}
        self.dates: dict[str, Dates] = {}
        self._said: set[str] = set()
        parts = {role: str(part) for role, part in request.parts.items() if is_name(part)}
        keys = [*by, *(name for role, name in parts.items() if request.column(role).parser)]
        only = self.names is not None and not any(map(request.is_total, parts))
        beside, row_names = ([], [*parts.values()]) if rows else ([*parts.values()], [])
        names = [*(self.names or ()), *by, *beside]
        self._hints = Hints(names, keys, row_names, only and not rows, rows, single)

    def open(self, path: str) -> Table:
        """Return the table of one of the ``paths``. A lone one may be a pipe, so it is kept."""
        return self._only_table if self.root is None else self._opened(path)

    @cached_property
    def _only_table(self) -> Table:
        return self._opened(self.paths[0])

    def _opened(self, path: str) -> Table:
        how = (self.options, self._hints)
        table = open_file(path, *how) if path else table_of(self.data, *how)
        table.folders = folder_keys(path)
        if not table.matrix:
            refuse_layer(table.source, self.options)
        return table

    def cells(self, name: str) -> Iterator[pa.Array]:
        """Yield the text of a column or folder key, in all the tables that can be read."""
        for path in self.paths:
            with suppress(InputError) if self.root else nullcontext():
                with warnings.catch_warnings(action="ignore" if self.root else None):
                    table = self.open(path)
                if (column := look_up(table, name)) is not None:
                    yield from (block.text(0) for block in table.blocks([column]))
                else:
                    yield from_strings(
                        [v for k, v in table.folders.items() if fold(k) == fold(name)]
                    )

    @cached_property
    def words(self) -> dict[str, Words]:
        """What the words of each named column with a parser mean, judged by the whole input."""
        found = {}
        for role, part in self.request.parts.items():
            if (parser := self.request.column(role).parser) and is_name(part):
                cells = (pc.unique(cells).to_pylist() for cells in self.cells(str(part)))
                distinct = sorted({word for some in cells for word in some} | {""})
                words = parser(distinct)
                # Only the usual spellings count as empty here: --missing is for numbers.
                absent = (w for w in distinct if w.lower() in missing_spellings(ReadOptions()))
                empty = dict.fromkeys(absent, words.numbers.get("", np.nan))
                found[role] = words._replace(numbers=empty | dict(words.numbers))
        return found

    def warn(self, note: str) -> None:
        """Issue a warning, unless an earlier table gave the same."""
        if note not in self._said:
            self._said.add(note)
            warnings.warn(note, GofjaxWarning, stacklevel=3)

    def note_unit(self, unit: str, key: Any = None, place: str = "") -> None:
        """Tell the user of a unit, and refuse a second unit among the values of one ``key``."""
        before = unit if key is None else self.units.setdefault(key, unit)
        if before != unit and not is_currency(before + unit):
            raise InputError(
                f"{place} has {described(unit)}, but the values before it are {described(before)}."
                " Write them all in one unit."
            )
        if key is not None and unit:
            self.units[key] = unit
        if unit == DURATION:
            self.warn("Durations were read as seconds.")
        elif unit and unit != BOOLEAN and not is_currency(unit):
            self.warn(f"Numbers in {unit!r} were read as written, without the unit.")
