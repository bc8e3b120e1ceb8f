"""What ``--by`` can name: a column, a key in the names of folders, or a part of a date."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io.batches import KeyColumns
from gofjax.io.buffers import from_numpy, from_strings, matches, text_scalar, to_numpy
from gofjax.io.cells.dates import PARTS, Dates, split_part
from gofjax.io.cutting.selection import find_column, look_up
from gofjax.io.inputs import Input
from gofjax.io.names import fold, listing, unused
from gofjax.io.table import Table

NO_KEY = "(missing)"
COLUMN_KEY = "column"
"""The key that tells which of several columns a data set comes from."""
KEY_PREFIX = "key_"
"""What a key gets in front of its name if that is taken."""


def join_keys(keys: Sequence[pa.Array]) -> pa.Array:
    """Name data sets by their keys, joined by slashes."""
    filled = [pc.coalesce(key, text_scalar(NO_KEY)) for key in keys]
    return pc.binary_join_element_wise(*filled, text_scalar("/"))


def clean_key(cells: pa.Array) -> pa.Array:
    """Give each accented letter of some trimmed cells one form, and make the empty cells null."""
    if not pc.all(pc.string_is_ascii(cells)).as_py() and matches(cells, r"\pM").any():
        cells = from_strings([unicodedata.normalize("NFC", cell) for cell in cells.to_pylist()])
    return pc.if_else(pc.equal(cells, text_scalar("")), pa.nulls(1, cells.type)[0], cells)


def key_columns(names: Sequence[str], keys: Sequence[pa.Array]) -> KeyColumns:
    """Name the columns of keys. The earlier of two that are alike gets ``KEY_PREFIX``."""
    given: list[str] = []
    for name in reversed(names):
        given.insert(0, unused(name, given, KEY_PREFIX))
    return [(pa.field(name, pa.string()), key) for name, key in zip(given, keys, strict=True)]


def number_groups(keys: Sequence[pa.Array]) -> tuple[np.ndarray, list[pa.Array]]:
    """Return each row's group, numbered in order of appearance, and the keys of each group."""
    codes = np.zeros(len(keys[0]), np.int64)
    for at, key in enumerate(keys):
        encoded = pc.dictionary_encode(key, null_encoding="encode")
        codes = codes * len(encoded.dictionary) + to_numpy(encoded.indices, np.int32)
        if at:
            codes = to_numpy(pc.dictionary_encode(from_numpy(codes)).indices, np.int64)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    return codes, [key.take(from_numpy(firsts)) for key in keys]


def folder_key(folders: Mapping[str, str], name: str) -> str | None:
    """Return the value of a key in the names of folders, or None if they do not have it."""
    alike = [value for key, value in folders.items() if fold(key) == fold(name)]
    return folders.get(name, alike[-1] if alike else None)


class _Key(NamedTuple):
    name: str
    column: int | None
    """None for a key of the folders."""
    part: str | None = None


class Keys:
    """The keys of one table: the ``columns`` that they are read from, and their ``names``."""

    def __init__(self, source: Input, table: Table) -> None:
        self._source, self._table = source, table
        self._keys = [self._find(name) for name in source.by]
        self.columns = [key.column for key in self._keys if key.column is not None]
        uses = Counter(key.part or key.name for key in self._keys)
        self.names = [
            f"{name}_{part}" if part and uses[part] > 1 else part or name
            for name, _, part in self._keys
        ]

    def _find(self, name: str) -> _Key:
        table, (stem, part) = self._table, split_part(name) or (name, None)
        for key, own_part in ((name, None), (stem, part)):
            column = look_up(table, key)
            if column is not None or folder_key(table.folders, key) is not None:
                return _Key(key, column, own_part)
        try:
            return _Key(stem, find_column(table, stem))
        except InputError as error:
            folders = f" Its folders give the keys {listing([*table.folders])}." * bool(
                table.folders
            )
            parts = f" The parts of a date are {listing(PARTS)}." * ("." in stem)
            raise InputError(f"{error}{folders}{parts}") from None

    def texts(self, text: Callable[[int], pa.Array], start: int, height: int) -> list[pa.Array]:
        """Return each key in a block of rows, whose columns ``text`` gives."""
        found, source, table = [], self._source, self._table
        for name, column, part in self._keys:
            if column is None:
                constant = from_strings([str(folder_key(table.folders, name)).strip()])
                cells = constant.take(from_numpy(np.zeros(height, np.int8)))
            else:
                cells = text(column)
            if part:
                dates = source.dates.setdefault(
                    name, Dates(partial(source.cells, name), source.options)
                )
                cells = dates.parts(cells, part, lambda row: table.place(start + row, column))  # noqa: B023
            found.append(cells)
        return found


def groups_of(texts: Sequence[pa.Array]) -> tuple[np.ndarray, list[pa.Array]]:
    """Number the groups of some rows. Only distinct keys are cleaned, and some may then merge."""
    codes, written = number_groups(texts)
    merged, keys = number_groups([clean_key(key) for key in written])
    return merged[codes], keys
