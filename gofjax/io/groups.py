"""The values of one column, split by the keys in others."""

import unicodedata
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import GofjaxWarning
from gofjax.io import input_limits as limits
from gofjax.io import numerals
from gofjax.io.batches import to_batches
from gofjax.io.buffers import contiguous, from_numpy, from_strings, text_scalar, to_numpy
from gofjax.io.frames import Frame
from gofjax.io.selection import complaint, find_column, only_numeric_column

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


class Groups:
    """Groups gathered from any number of tables. Only values and group numbers are kept."""

    def __init__(self, column: str | None, by: Sequence[str]):
        self.column, self.by = column, by
        self.values: list[np.ndarray] = []
        self.codes: list[np.ndarray] = []
        # Each block of rows numbers its own groups, after those of the blocks before it.
        self.keys: list[list[pa.Array]] = []
        self.problems: dict[int, str] = {}
        self.count = self.size = 0

    def add(self, frame: Frame) -> None:
        """Take in a table, wholly or, if it raises, not at all."""
        keys = [find_column(frame, key) for key in self.by]
        if self.column is None:
            column = only_numeric_column(frame, keys)
        else:
            column = find_column(frame, self.column)
        limits.check_count("The input", self.size + frame.n_rows, limits.MAX_VALUES, "values")
        blocks = [
            block
            for part, (value_at, *key_ats) in frame.parts([column, *keys])
            for block in _blocks(part, value_at, key_ats)
        ]
        for values, codes, block_keys, problems in blocks:
            self.values.append(values)
            self.codes.append(codes + self.count)
            self.keys.append(block_keys)
            self.problems |= {self.count + code: text for code, text in problems.items()}
            self.count += len(block_keys[0])
            self.size += len(values)

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Every group in order of appearance, with its values in the order of the rows."""
        if not self.count:
            return
        merged, keys = _number(
            [clean_key(pa.concat_arrays(k)) for k in zip(*self.keys, strict=True)]
        )
        self.keys = []
        pa.default_memory_pool().release_unused()  # the text of the files, before sorting
        problems: dict[int, str] = {}
        for code in sorted(self.problems):
            problems.setdefault(int(merged[code]), self.problems[code])
        codes = np.concatenate([merged[block] for block in self.codes])
        self.codes = []
        values = np.concatenate(self.values)
        self.values = []
        if (codes[1:] < codes[:-1]).any():
            values = values[np.argsort(codes, kind="stable")]
        named = list(zip(self.by, keys, strict=True))
        for name, key in named:
            _check_case(name, key)
        yield from to_batches(join_keys(keys), values, np.bincount(codes), problems, named)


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
    frame: Frame, column: int, keys: Sequence[int]
) -> Iterator[tuple[np.ndarray, np.ndarray, list[pa.Array], dict[int, str]]]:
    numbers = frame.numbers([column])
    texts = [frame.text(key) for key in keys]
    cells = frame.text(column) if numbers.stray.any() else None
    step = numerals.BLOCK_CELLS
    for start in range(0, frame.n_rows, step):
        codes, found = _number([contiguous(text.slice(start, step)) for text in texts])
        problems = {}
        if cells is not None:
            rows = np.flatnonzero(numbers.stray[0, start : start + step])
            groups, firsts, counts = np.unique(codes[rows], return_index=True, return_counts=True)
            for group, row, count in zip(groups, start + rows[firsts], counts, strict=True):
                cell = cells[int(row)].as_py()
                problems[int(group)] = complaint(frame, row, column, cell, count, numbers.unsure[0])
        yield numbers.values[0, start : start + step], codes, found, problems
