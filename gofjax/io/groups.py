"""The values of a column, and of any that go with it, split by the keys in others."""

import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import GofjaxWarning
from gofjax.io import input_limits as limits
from gofjax.io import numerals
from gofjax.io.batches import aligned_batches
from gofjax.io.buffers import contiguous, from_numpy, from_strings, text_scalar, to_numpy
from gofjax.io.frames import Frame
from gofjax.io.numerals import Numbers
from gofjax.io.selection import complaint, find_column, only_numeric_column
from gofjax.io.units import common_unit, warn_of_units

NO_KEY = "(missing)"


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


def _number(keys: Sequence[pa.Array]) -> tuple[np.ndarray, list[pa.Array]]:
    """Each row's group, numbered in order of appearance, and the keys of each group."""
    codes = np.zeros(len(keys[0]), np.int64)
    for at, key in enumerate(keys):
        encoded = pc.dictionary_encode(key, null_encoding="encode")
        codes = codes * len(encoded.dictionary) + to_numpy(encoded.indices, np.int32)
        if at:
            codes = to_numpy(pc.dictionary_encode(from_numpy(codes)).indices, np.int64)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    return codes.astype(np.int32), [key.take(from_numpy(firsts)) for key in keys]


class _Block(NamedTuple):
    """A run of rows. ``values`` and ``problems`` have an entry for each column."""

    values: np.ndarray
    codes: np.ndarray
    keys: list[pa.Array]
    problems: list[dict[int, str]]


class Groups:
    """Groups gathered from any number of tables. Only values and group numbers are kept."""

    def __init__(self, column: str | None, by: Sequence[str], beside: Sequence[str] = ()):
        self.column, self.by, self.beside = column, by, beside
        self.values: list[np.ndarray] = []
        self.codes: list[np.ndarray] = []
        # Each block of rows numbers its own groups, after those of the blocks before it.
        self.keys: list[list[pa.Array]] = []
        self.problems: list[dict[int, str]] = [{} for _ in range(1 + len(beside))]
        self.units: list[str | None] = [None] * len(self.problems)
        self.notes: dict[str, None] = {}
        self.count = self.size = 0

    def add(self, frame: Frame) -> None:
        """Take in a table, wholly or, if it raises, not at all."""
        keys = [find_column(frame, key) for key in self.by]
        beside = [find_column(frame, name) for name in self.beside]
        choice = only_numeric_column(frame, keys) if self.column is None else None
        columns = [choice.column if choice else find_column(frame, str(self.column)), *beside]
        size = self.size + len(columns) * frame.n_rows
        limits.check_count("The input", size, limits.MAX_VALUES, "values")
        blocks: list[_Block] = []
        units = list(self.units)
        for part, places in frame.parts([*columns, *keys]):
            numbers = part.numbers(places[: len(columns)])
            for at, column in enumerate(columns):
                place = f"{frame.source}, column {frame.name(column)!r},"
                units[at] = common_unit(units[at], numbers.unit(at), place)
            blocks += _blocks(part, numbers, places[: len(columns)], places[len(columns) :])
        for block in blocks:
            self.values.append(block.values)
            self.codes.append(block.codes + self.count)
            self.keys.append(block.keys)
            for known, found in zip(self.problems, block.problems, strict=True):
                known |= {self.count + code: text for code, text in found.items()}
            self.count += len(block.keys[0])
        self.size, self.units = size, units
        if choice and choice.had_rivals:
            self.notes[choice.note] = None

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Every group in order of appearance, with its values in the order of the rows."""
        if not self.count:
            return
        cleaned = [clean_key(pa.concat_arrays(k)) for k in zip(*self.keys, strict=True)]
        merged, keys = _number(cleaned)
        self.keys = []
        pa.default_memory_pool().release_unused()  # the text of the files, before sorting
        problems = [
            {int(merged[code]): found[code] for code in sorted(found, reverse=True)}  # the first
            for found in self.problems
        ]
        codes = np.concatenate([merged[block] for block in self.codes])
        self.codes = []
        values = np.concatenate(self.values, axis=1)
        self.values = []
        if (codes[1:] < codes[:-1]).any():
            values = values.take(np.argsort(codes, kind="stable"), axis=1)
        named = list(zip(self.by, keys, strict=True))
        for name, key in named:
            _check_case(name, key)
        for note in self.notes:
            warnings.warn(note, GofjaxWarning, stacklevel=2)
        warn_of_units(self.units)
        sizes = np.bincount(codes)
        yield from aligned_batches(join_keys(keys), list(values), sizes, problems, named)


def _check_case(name: str, key: pa.Array) -> None:
    spellings = pc.unique(key).drop_null()
    lowered = pc.utf8_lower(spellings)
    if len(pc.unique(lowered)) == len(spellings):
        return
    seen: dict[str, str] = {}
    for lower, spelling in zip(lowered.to_pylist(), spellings.to_pylist(), strict=True):
        if seen.setdefault(lower, spelling) != spelling:
            warnings.warn(
                f"The keys {seen[lower]!r} and {spelling!r} in {name!r} differ only in case, "
                "and make separate groups.",
                GofjaxWarning,
                stacklevel=2,
            )
            return


def _blocks(
    frame: Frame, numbers: Numbers, columns: Sequence[int], keys: Sequence[int]
) -> Iterator[_Block]:
    texts = [frame.text(key) for key in keys]
    faulty = {
        at: frame.text(column) for at, column in enumerate(columns) if numbers.stray[at].any()
    }
    step = numerals.BLOCK_CELLS
    for start in range(0, frame.n_rows, step):
        codes, found = _number([contiguous(text.slice(start, step)) for text in texts])
        problems: list[dict[int, str]] = [{} for _ in columns]
        for at, cells in faulty.items():
            rows = np.flatnonzero(numbers.stray[at, start : start + step])
            groups, firsts, counts = np.unique(codes[rows], return_index=True, return_counts=True)
            for group, row, count in zip(groups, start + rows[firsts], counts, strict=True):
                cell = cells[int(row)].as_py()
                problems[at][int(group)] = complaint(
                    frame, row, columns[at], cell, count, numbers, at
                )
        yield _Block(numbers.values[:, start : start + step], codes, found, problems)
