"""What one command reads: its files or its object, with all that is decided once for them all."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.columns import ColumnRequest, Words, is_name
from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.buffers import from_strings
from gofjax.io.cells.arrow_types import as_text
from gofjax.io.cells.notations import BOOLEAN, DURATION, MISSING_WORDS
from gofjax.io.cells.numbers import described, is_currency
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
        open: Returns the table of one of the ``paths``. A lone one may be a pipe, so it is kept.
        apart: The further columns that were given as arrays or files, by role.
        dates: The reader of each key's dates.
        times: The reader of the rows' times, if they have any.
        variables: The reader of the request's variables.
    """

    def __init__(
        self,
        data: Any,
        request: ColumnRequest,
        options: ReadOptions,
        by: Sequence[str] = (),
        rows: bool = False,
    ) -> None:
        self.request, self.options, self.by, self.rows = request, options, by, rows
        is_path = isinstance(data, str | os.PathLike)
        self.paths, self.root = expand(data) if is_path else ([""], None)
        values = [request.values] if is_name(request.values) else request.values or []
        self.names, named = [*map(str, values)], request.named
        self.apart, self.units = dict[str, np.ndarray](), dict[Any, str]()
        self.dates, self._said = dict[str, Any](), set[str]()
        self.times: Any = None
        self.variables: Any = None
        own = [variable.name for variable in request.variables if variable.table is None]
        keys = [*by, *(name for role, name in named.items() if request.column(role).parser)]
        only = bool(self.names) and not rows and not any(map(request.is_total, named))
        beside, row_names = ([], [*named.values()]) if rows else ([*named.values()], [])
        wanted = [*self.names, *by, *beside, *request.time_names, *own]
        hints = Hints(wanted, keys + own, row_names, only, rows)
        opening = partial(_open, data, options, hints, request.time_names, own)
        self.open = cache(opening) if self.root is None else opening

    def cells(self, name: str) -> Iterator[pa.Array]:
        """Yield the text of a column or folder key, in all the tables that can be read."""
        for path in self.paths:
            with suppress(InputError) if self.root else nullcontext():
                with warnings.catch_warnings(action="ignore" if self.root else None):
                    table = self.open(path)
                if (column := table.look_up(name)) is not None:
                    yield from (as_text(block.column(0)) for block in table.blocks([column]))
                elif fold(name) in table.folders:
                    yield from_strings([table.folders[fold(name)]])

    @cached_property
    def words(self) -> dict[str, Words]:
        """What the words of each named column with a parser mean, judged by the whole input."""
        found = {}
        for role, name in self.request.named.items():
            if parser := self.request.column(role).parser:
                cells = (pc.unique(cells).to_pylist() for cells in self.cells(name))
                distinct = sorted({word for some in cells for word in some} | {""})
                words = parser(distinct)
                # Only the usual spellings count as empty here: --missing is for numbers.
                absent = (word for word in distinct if word.lower() in MISSING_WORDS)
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
        before = unit if key is None else self.units.get(key, unit)
        if before != unit and not is_currency(before + unit):
            problem = f"has {described(unit)}, but the values before it are {described(before)}"
            raise InputError(f"{place} {problem}. Write them all in one unit.")
        self.units[key] = unit or before
        if unit == DURATION:
            self.warn("Durations were read as seconds.")
        elif unit and unit != BOOLEAN and not is_currency(unit):
            self.warn(f"Numbers in {unit!r} were read as written, without the unit.")


def _open(
    data: Any,
    options: ReadOptions,
    hints: Hints,
    labels: list[str],
    variables: list[str],
    path: str,
) -> Table:
    table = open_file(path, options, hints) if path else table_of(data, options, hints)
    table.folders = folder_keys(path)
    table.index |= {*map(table.find, labels)}
    table.index |= {at for at in map(table.look_up, variables) if at is not None}
    if not table.matrix:
        refuse_layer(table.source, options)
    return table
