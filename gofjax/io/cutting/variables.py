"""The variables that describe each observation, from the table of the values or from another.

A variable is read as numbers, as dates in years, or as words. Each word becomes its position among
the request's ``levels``.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.columns import CATEGORY, VALUES, ColumnRequest, Variable
from gofjax.datasets.times import YEAR
from gofjax.errors import InputError
from gofjax.io.buffers import from_strings, to_numpy
from gofjax.io.cells.arrow_types import as_text
from gofjax.io.cells.dates import Dates, looks_like_date, split_part
from gofjax.io.cells.notations import BOOLEAN, MISSING_WORDS
from gofjax.io.cutting.choice import contents
from gofjax.io.cutting.scans import Columns, Scan
from gofjax.io.inputs import Input
from gofjax.io.names import fold, listing
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions
from gofjax.io.table import Table

MOST_LEVELS = 100_000
_ABSENT = MISSING_WORDS - {"none", "nil", "-"}
"""The words for a missing level. The other usual ones may well name a treatment or a sign."""


class Variables:
    """Reads the variables of a request for one table of values after another."""

    def __init__(self, request: ColumnRequest, options: ReadOptions) -> None:
        self._request, self._kinds = request, dict[str, str]()
        self._codes: dict[str, dict[str, int]] = defaultdict(dict)
        self._codes[CATEGORY] = {
            word: at for at, word in enumerate(request.levels.get(CATEGORY, ()))
        }
        self._options = options.for_second_file()
        self._last: tuple[Table, Columns] | None = None

    def of_table(self, source: Input, table: Table) -> Columns:
        """Return the variables of a table whose rows are the observations."""
        if not (self._last and self._last[0] is table):
            found = self.apart(table.n_rows, _row_names(table) if self._apart else None)
            own = (variable for variable in self._request.variables if variable.table is None)
            self._last = table, found | {v.role: self._read(source, table, v) for v in own}
        return self._last[1]

    def apart(self, size: int | None = None, names: Sequence[str] | None = None) -> Columns:
        """Return the variables that have tables of their own, for so many observations."""
        found: Columns = {}
        for table, columns in self._apart:
            rows = _matched(table, names, self._request) if names else None
            size = table.n_rows if size is None else size
            if rows is None and table.n_rows != size:
                raise InputError(
                    f"{table.source} has {table.n_rows:,} rows, and the data have {size:,}"
                    " observations. Give it a row for each, in their order or with their names."
                )
            found |= {role: own if rows is None else own[rows] for role, own in columns.items()}
        return found

    @cached_property
    def _apart(self) -> list[tuple[Table, Columns]]:
        by_table = defaultdict(list)
        for variable in self._request.variables:
            if variable.table is not None:
                by_table[id(variable.table)].append(variable)
        found = []
        for variables in by_table.values():
            own = tuple(variable._replace(table=None) for variable in variables)
            source = Input(variables[0].table, ColumnRequest(variables=own), self._options)
            table = source.open(source.paths[0])
            table.source = table.source if source.paths[0] else "The table of covariates"
            found.append((table, {v.role: self._read(source, table, v) for v in own}))
        return found

    def _read(self, source: Input, table: Table, variable: Variable) -> np.ndarray:
        name, part = variable.name, None
        if table.look_up(name) is None and (dated := split_part(name)):
            name, part = dated
        if table.look_up(name) is None and fold(name) in table.folders:
            constant = from_strings([table.folders[fold(name)]] * table.n_rows)
            if part:
                dates = Dates(partial(source.cells, name), source.options)
                constant = dates.parts(constant, part, 0, partial(table.place, column=None))
            return self._coded(source, variable, constant)
        column = table.find(name)
        if not table.n_rows:
            return np.empty(0)
        if variable.role not in self._kinds:
            is_words = variable.as_words or part or column in table.categorical
            self._kinds[variable.role] = "words" if is_words else _kind(source, table, column)
        if (kind := self._kinds[variable.role]) == "numbers":
            columns, errors = Scan(source, table, [column], ColumnRequest()).whole(
                [0], [variable.role]
            )
            errors.raise_first()
            return columns[VALUES][0]
        cells = pa.concat_arrays([block.column(0) for block in table.blocks([column])])
        dates = Dates(partial(source.cells, name), source.options)
        place = partial(table.place, column=column)
        if kind == "dates":
            return 1970 + dates.numbers(cells, 0, place) / YEAR
        return self._coded(source, variable, dates.parts(cells, part, 0, place) if part else cells)

    def categories(self, source: Input, name: str, cells: pa.Array) -> np.ndarray:
        """Return the codes of a column of values that are words. All such columns share them."""
        return self._coded(source, Variable(CATEGORY, name), cells)

    def _coded(self, source: Input, variable: Variable, cells: pa.Array) -> np.ndarray:
        """Number the levels in the order in which the whole input shows them."""
        encoded, codes = pc.dictionary_encode(as_text(cells)), self._codes[variable.role]
        if len(codes) + len(encoded.dictionary) > MOST_LEVELS:
            raise InputError(f"{variable.name} has over {MOST_LEVELS:,} levels. Is it a label?")
        absent = _ABSENT | {*map(str.lower, source.options.missing or ())}
        found = [
            np.nan if word.lower() in absent else codes.setdefault(_level(word), len(codes))
            for word in encoded.dictionary.to_pylist()
        ]
        self._request.levels[variable.role] = [*codes]
        words = (
            {*map(_level, encoded.dictionary.to_pylist())} if variable.role == CATEGORY else codes
        )
        if len({*map(str.lower, words)}) < len(words):
            source.warn(f"Some levels of {variable.name} differ only in case, and stay apart.")
        return np.array(found, float)[to_numpy(encoded.indices, np.int32)]


def _level(word: str) -> str:
    """Give one spelling to true and false, to accented letters, and to 2 and 2.0."""
    if word.lower() in ("true", "false"):
        return word.lower()
    return re.sub(r"^(-?\d+)[.,]0$", r"\1", unicodedata.normalize("NFC", word))


def _kind(source: Input, table: Table, column: int) -> str:
    """Say whether a column holds "numbers", "dates" or "words"."""
    cells = next(table.blocks([column])).column(0)[:100]
    words = [word for word in as_text(cells).to_pylist() if word.lower() not in MISSING_WORDS]
    if words and (all(map(looks_like_date, words)) or _has_format(words[0], source.options)):
        return "dates"
    notation = Scan(source, table, [column], ColumnRequest()).notation
    is_words = contents(notation)[0] in ("text", "wordy", "codes") or notation.units[0] == BOOLEAN
    return "words" if is_words else "numbers"


def _has_format(word: str, options: ReadOptions) -> bool:
    try:
        return bool(options.date_format and datetime.strptime(word, options.date_format))
    except ValueError:
        return False


def _text(table: Table, column: int) -> list[str]:
    cells = (as_text(block.column(0)) for block in table.blocks([column]))
    return [word for some in cells for word in some.to_pylist()]


def _row_names(table: Table) -> list[str] | None:
    """Return the names of a table's rows, if it has any."""
    if table.matrix:
        names = table.matrix.observation_names
        return None if names is None else names.to_pylist()
    return _text(table, 0) if 0 in table.index else None


def _matched(design: Table, names: Sequence[str], request: ColumnRequest) -> np.ndarray | None:
    """Return the design's row for each name, or None unless both sides have names.

    Bare numbers are names only if they all match.
    """
    wanted = [*map(fold, names)]
    if len({*wanted}) < len(wanted):
        return None
    used = {design.look_up(variable.name) for variable in request.variables}
    labels = {at: [*map(fold, _text(design, at))] for at in range(min(len(design.names), 16))}
    for at, own in labels.items():
        rows = {name: row for row, name in enumerate(own)}
        is_label = (at == 0 and at not in used) or not _are_numbers(own)
        if is_label and len(rows) == len(own) and rows.keys() >= {*wanted}:
            return np.array([rows[name] for name in wanted])
    if 0 in used or _are_numbers(first := labels[0]) or _are_numbers(wanted):
        return None
    known = {*first}
    if len(known) < len(first) and not known & {*wanted}:
        return None
    lacking = [name for name in names if fold(name) not in known]
    raise InputError(
        f"{design.source} has no row named {listing(lacking, 3)}. Correct the names in its first"
        " column, or delete that column to take the rows in their order."
        if lacking
        else f"{design.source} has two rows of one name. Give each observation one row."
    )


def _are_numbers(words: Sequence[str]) -> bool:
    return all(re.fullmatch(r"[-+\d.,e]*", word) for word in words)


def column_names(data: Any) -> list[str | None]:
    """Name the columns of a matrix or a table, with None for its index."""
    source = Input(data, ColumnRequest(), DEFAULT_OPTIONS)
    table = source.open(source.paths[0])
    return [None if at in table.index else name for at, name in enumerate(table.names)]


def as_design(request: ColumnRequest, table: Any) -> ColumnRequest:
    """Return the request with a table for the variables that have none of their own."""
    own = (v._replace(table=table) if v.table is None else v for v in request.variables)
    return replace(request, variables=tuple(own))
