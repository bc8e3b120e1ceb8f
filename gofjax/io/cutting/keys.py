"""What ``--by`` can name: a column, a key in the names of folders, or a part of a date."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io.batches import KeyColumns
from gofjax.io.buffers import from_numpy, from_strings, matches, text_scalar, to_numpy
from gofjax.io.cells.arrow_types import as_text
from gofjax.io.cells.dates import PARTS, Dates, split_part
from gofjax.io.inputs import Input
from gofjax.io.names import fold, listing, unused
from gofjax.io.table import Table

COLUMN_KEY = "column"
"""The key that tells which of several columns a data set comes from."""
KEY_PREFIX = "key_"
"""What a key gets in front of its name if that is taken."""


def join_keys(keys: Sequence[pa.Array]) -> pa.Array:
    """Name data sets by their keys, joined by slashes."""
    filled = [pc.coalesce(key, text_scalar("(missing)")) for key in keys]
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


def crossed(outer: Sequence[pa.Array], inner: Sequence[pa.Array]) -> list[pa.Array]:
    """Return the keys of every pair of an outer and an inner group, the outer keys first."""
    slow, fast = map(from_numpy, np.indices((len(outer[0]), len(inner[0]))).reshape(2, -1))
    return [*(key.take(slow) for key in outer), *(key.take(fast) for key in inner)]


def number_groups(keys: Sequence[pa.Array]) -> tuple[np.ndarray, list[pa.Array]]:
    """Return each row's group, numbered in order of appearance, and the keys of each group."""
    last = pc.dictionary_encode(keys[-1], null_encoding="encode")
    if len(keys) == 1:
        return to_numpy(last.indices, np.int32), [last.dictionary]
    (codes, earlier), width = number_groups(keys[:-1]), len(last.dictionary)
    pairs = codes.astype(np.int64) * width + to_numpy(last.indices, np.int32)
    codes, (distinct,) = number_groups([from_numpy(pairs)])
    first, second = map(from_numpy, np.divmod(to_numpy(distinct, np.int64), width))
    return codes, [*(key.take(first) for key in earlier), last.dictionary.take(second)]


def groups_of(texts: Sequence[pa.Array]) -> tuple[np.ndarray, list[pa.Array]]:
    """Number the groups of some rows. Only distinct keys are cleaned, and some may then merge."""
    codes, written = number_groups(texts)
    merged, keys = number_groups([clean_key(key) for key in written])
    return codes if len(keys[0]) == len(merged) else merged[codes], keys


class Keys:
    """The keys of one table: the ``columns`` that they are read from, and their ``names``."""

    def __init__(self, source: Input, table: Table) -> None:
        self._source, self._table = source, table
        self._keys = [self._find(name) for name in source.by]
        self.columns = [column for _, _, column in self._keys if column is not None]
        uses = Counter(part or name for name, part, _ in self._keys)
        self.names = [
            f"{name}_{part}" if part and uses[part] > 1 else part or name
            for name, part, _ in self._keys
        ]

    def _find(self, name: str) -> tuple[str, str | None, int | None]:
        """Return a key's name, its part of a date, and its column unless the folders hold it."""
        table, (stem, part) = self._table, split_part(name) or (name, None)
        for key, own_part in ((name, None), (stem, part)):
            if (column := table.look_up(key)) is not None or fold(key) in table.folders:
                return key, own_part, column
        try:
            return stem, part, table.find(stem)
        except InputError as error:
            folders = table.folders and f" Its folders give the keys {listing([*table.folders])}."
            parts = f" The parts of a date are {listing(PARTS)}." * ("." in stem)
            raise InputError(f"{error}{folders or ''}{parts}") from None

    def texts(self, cells: Callable[[int], pa.Array], start: int, height: int) -> list[pa.Array]:
        """Return each key as text in a block of rows, whose columns ``cells`` gives."""
        found, source, table = [], self._source, self._table
        for name, part, column in self._keys:
            if column is None:
                key = pa.repeat(text_scalar(table.folders[fold(name)]), height)
            else:
                key = cells(column)
            if part:
                dates = Dates(partial(source.cells, name), source.options)
                place = partial(table.place, column=column)
                key = source.dates.setdefault(name, dates).parts(key, part, start, place)
            found.append(as_text(key))
        return found
