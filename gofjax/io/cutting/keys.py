"""What ``--by`` can name: a column, a key in the names of folders, or a part of a date."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io.buffers import contiguous, from_numpy, from_strings, text_scalar
from gofjax.io.cells.dates import DateColumn
from gofjax.io.cutting.selection import fold, listing, look_up, no_column
from gofjax.io.date_parts import PARTS, split_part
from gofjax.io.names import unused
from gofjax.io.table import Frame

NO_KEY = "(missing)"
# The key that tells which of several columns a data set comes from.
COLUMN_KEY = "column"
# What a key gets in front of its name if that is taken.
KEY_PREFIX = "key_"
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def join_keys(keys: Sequence[pa.Array]) -> pa.Array:
    """Names for data sets: their keys joined by slashes."""
    filled = [pc.coalesce(key, text_scalar(NO_KEY)) for key in keys]
    return pc.binary_join_element_wise(*filled, text_scalar("/"))


def clean_key(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Keys without stray spaces, and null where empty."""
    cells = pc.utf8_trim_whitespace(contiguous(cells))
    if pc.any(pc.match_substring_regex(cells, r"\pM")).as_py():  # accents as separate characters
        cells = from_strings([unicodedata.normalize("NFC", cell) for cell in cells.to_pylist()])
    return pc.if_else(pc.equal(cells, text_scalar("")), pa.nulls(1, cells.type)[0], cells)


def folder_keys(path: str) -> dict[str, str]:
    """The keys in a path's folders, as Hive and Spark write them. The deepest of a name counts.

    >>> folder_keys("rain/site=St%20Ives/year=__HIVE_DEFAULT_PARTITION__/part-0.csv")
    {'site': 'St Ives', 'year': ''}
    """
    pairs = (folder.partition("=") for folder in PurePath(path).parent.parts)
    return {
        unquote(name): "" if value == _HIVE_NULL else unquote(value)
        for name, equals, value in pairs
        if name and equals
    }


class Key(NamedTuple):
    """One key of a table.

    Attributes:
        name: The column or folder key, as the user spelled it.
        column: The column that it is read from, if any.
        constant: The key of every row, if it has no column.
        part: One of ``PARTS``, if the key is that part of a date.
    """

    name: str
    column: int | None
    constant: str = ""
    part: str | None = None


class Keys:
    """The keys ``by`` of one table, whose file lies in ``folders``.

    Attributes:
        columns: The columns that keys are read from.
        names: What the keys are called in results.
    """

    def __init__(self, frame: Frame, by: Sequence[str], folders: Mapping[str, str]):
        self._frame = frame
        self._keys = [_find(frame, name, folders) for name in by]
        self._readers = [self._reader(key) for key in self._keys]
        self.columns = [key.column for key in self._keys if key.column is not None]
        uses = Counter(key.part or key.name for key in self._keys)
        self.names = distinct(
            [
                f"{key.name}_{key.part}"
                if key.part and uses[key.part] > 1
                else key.part or key.name
                for key in self._keys
            ]
        )

    def texts(self, rows: Frame, places: Sequence[int]) -> list[pa.Array | pa.ChunkedArray]:
        """Each key's text in a run of the table's rows, which has ``columns`` at ``places``."""
        place = dict(zip(self.columns, places, strict=True))
        cells = {column: rows.text(at) for column, at in place.items()}
        return [
            read(rows, None if key.column is None else cells[key.column])
            for key, read in zip(self._keys, self._readers, strict=True)
        ]

    def _reader(self, key: Key) -> Callable[[Frame, pa.ChunkedArray | None], pa.Array]:
        frame, constant = self._frame, pa.chunked_array([from_strings([key.constant])])

        def all_cells() -> Iterator[pa.ChunkedArray]:
            if key.column is None:
                yield constant
            else:
                yield from (rows.text(places[0]) for rows, places in frame.parts([key.column]))

        dates = DateColumn(all_cells, frame.options)

        def read(rows: Frame, cells: pa.ChunkedArray | None) -> pa.Array:
            def place(row: int) -> str:
                if key.column is None:
                    return f"{frame.source}, folder key {key.name!r}"
                return f"{frame.source}, {rows.locate(row)}, column {frame.name(key.column)!r}"

            text = constant if cells is None else cells
            text = dates.parts(text, key.part, place) if key.part else text
            return text.take(from_numpy(np.zeros(rows.n_rows, np.int8))) if cells is None else text

        return read


def distinct(names: Sequence[str]) -> list[str]:
    """Names of key columns, where the earlier of two alike gets ``key_`` in front."""
    given: list[str] = []
    for name in reversed(names):
        given.append(unused(name, given, KEY_PREFIX))
    return given[::-1]


def _find(frame: Frame, name: str, folders: Mapping[str, str]) -> Key:
    if key := _find_whole(frame, name, folders):
        return key
    stem, part = split_part(name) or (name, None)
    if part and (key := _find_whole(frame, stem, folders)):
        return key._replace(part=part)
    message = str(no_column(frame, stem))
    if folders:
        message += f" Its folders give the keys {listing(list(folders))}."
    if not part and "." in name and _find_whole(frame, name.rpartition(".")[0], folders):
        message += f" The parts of a date are {listing(PARTS)}."
    raise InputError(message)


def _find_whole(frame: Frame, name: str, folders: Mapping[str, str]) -> Key | None:
    if (column := look_up(frame, name)) is not None:
        return Key(name, column)
    alike = [name] if name in folders else [key for key in folders if fold(key) == fold(name)]
    return Key(name, None, folders[alike[-1]]) if alike else None
