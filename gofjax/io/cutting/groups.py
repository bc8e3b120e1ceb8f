"""The values of one or more columns, and of any that go with them, split by keys."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import GofjaxWarning
from gofjax.io import input_limits as limits
from gofjax.io.batches import aligned_batches
from gofjax.io.bounds import Roles, Rows
from gofjax.io.buffers import contiguous, from_numpy, from_strings
from gofjax.io.cells import numbers as numerals
from gofjax.io.cells.numbers import Numbers
from gofjax.io.cutting.keys import COLUMN_KEY, Keys, clean_key, distinct, join_keys
from gofjax.io.cutting.selection import (
    Choice,
    complaint,
    find_column,
    find_columns,
    fold,
    numbered,
    numeric_columns,
)
from gofjax.io.cutting.sorting import Block, Partition, number_groups
from gofjax.io.faults import Fault
from gofjax.io.table import Frame
from gofjax.io.units import common_unit, warn_of_units
from gofjax.schemes.roles import HIGH

# The keys of a data set, and which of its columns is meant: 0 for the values, then those beside.
_Place = tuple[tuple[str | None, ...], int]


class SeveralColumnsError(Exception):
    """A table has several columns of values, but the tables before it were taken to have one."""


@dataclass
class _Fault:
    """The first fault of a data set in one table, and how many like it there are."""

    describe: Callable[[Frame, int], str]
    problem: str | None
    """That of a faulty row, or None for a stray cell."""
    count: int = 0


class Groups:
    """Groups gathered from any number of tables. Only their keys stay in memory.

    With ``several`` columns of values, the column's name is one more key. Without, each table's
    only column of values joins those of the others, whatever it is called.
    """

    def __init__(
        self,
        column: Sequence[str] | None,
        by: Sequence[str],
        beside: Sequence[str],
        roles: Roles,
        several: bool = False,
    ):
        self.column, self.by, self.beside, self.several = column, by, beside, several
        self._roles = roles
        self.n_rows = 0
        self._key_names: list[str] = []
        self._partition = Partition()
        self._problems: dict[_Place, str] = {}
        self._units: dict[str | int, str | None] = {}
        self._spellings: dict[str, str] = {}
        self._notes: dict[str, None] = {}

    @property
    def key_names(self) -> list[str]:
        """What the keys are called, once a table has been added."""
        return distinct([*self._key_names, *[COLUMN_KEY] * self.several])

    def add(self, frame: Frame, folders: Mapping[str, str]) -> None:
        """Take in a table, wholly or, if it raises, not at all."""
        keys = Keys(frame, self.by, folders)
        beside = [find_column(frame, name) for name in self.beside]
        choice = self._choose(frame, [*keys.columns, *beside])
        columns, labels = [*choice.columns, *beside], self._labels(frame, choice.columns)
        partition, units = self._partition.draft(), dict(self._units)
        faults: dict[_Place, _Fault] = {}
        done = 0
        for part, places in frame.parts([*columns, *keys.columns]):
            numbers = part.numbers(places[: len(columns)])
            found = self._roles.rows(part, places, numbers)
            for at, name in enumerate([*labels, *range(len(beside))]):
                place = f"{frame.source}, column {frame.name(columns[at])!r},"
                units[name] = common_unit(units.get(name), numbers.unit(at), place)
            texts = keys.texts(part, places[len(columns) :])
            slots = [0] * len(labels) + [self._roles.slot(role) for role in self._roles.beside]
            strays = _Strays(part, places, columns, numbers, found.faults, slots, done, faults)
            step = max(numerals.BLOCK_CELLS // len(labels), 1)
            for start in range(0, part.n_rows, step):
                rows = slice(start, start + step)
                codes, groups = _groups_of([contiguous(text[rows]) for text in texts])
                block = self._block(found, rows, codes, groups, labels)
                strays.note(rows, codes, block.keys, len(labels))
                partition.add(block)
            done += part.n_rows
        new = {at: fault for at, fault in faults.items() if at not in self._problems}
        self._problems |= {at: fault.describe(frame, fault.count) for at, fault in new.items()}
        self._partition, self._units = partition, units
        self._key_names = self._key_names or keys.names
        self.n_rows += frame.n_rows
        if choice.had_rivals:
            self._notes[choice.note] = None

    def _choose(self, frame: Frame, taken: list[int]) -> Choice:
        if self.column is None:
            choice = numeric_columns(frame, taken, self.several)
        else:
            choice = Choice(find_columns(frame, self.column), "", False)
        if len(choice.columns) > 1 and not self.several:
            raise SeveralColumnsError
        return choice

    def _labels(self, frame: Frame, columns: list[int]) -> list[str]:
        """The columns' names, as the first table to have each one spells it."""
        if not self.several:
            return [""]
        names = numbered([frame.name(column) for column in columns])
        if len(set(map(fold, names))) < len(names):
            return names  # Here x and X are two columns.
        return [self._spellings.setdefault(fold(name), name) for name in names]

    def _block(
        self, found: Rows, rows: slice, codes: np.ndarray, groups: list[pa.Array], labels: list[str]
    ) -> Block:
        """Rows in long form: one for each value, with its column's name as the last key."""
        count, n_groups = len(labels), len(groups[0])
        parts = (part[..., rows] for part in (found.values, *found.beside.values()))
        long = np.array([np.broadcast_to(part, (count, len(codes))).ravel() for part in parts])
        if not self.several:
            return Block(long, codes, groups)
        keys = [key.take(from_numpy(np.repeat(np.arange(n_groups), count))) for key in groups]
        keys.append(from_strings(labels).take(from_numpy(np.tile(np.arange(count), n_groups))))
        long_codes = np.add.outer(np.arange(count, dtype=np.int32), codes * count).ravel()
        return Block(long, long_codes, keys)

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Every group in order of appearance, with its values in the order of the rows."""
        partition, width = self._partition, 1 + len(self._roles.kept)
        partition.flush()
        if not self.n_rows:
            return
        pa.default_memory_pool().release_unused()  # the text of the files
        largest = width * int(partition.sizes.max())
        limits.check_count("A group", largest, limits.MAX_VALUES, "values")
        for name, key in zip(self.by, partition.keys, strict=False):
            _check_case(name, key)
        for note in self._notes:
            warnings.warn(note, GofjaxWarning, stacklevel=2)
        warn_of_units(self._units.values())
        for span, (values, *others) in partition.spans():
            keys = [key[span] for key in partition.keys]
            groups = _as_tuples(keys) if self._problems else []
            problems = [
                {
                    at: self._problems[group, column]
                    for at, group in enumerate(groups)
                    if (group, column) in self._problems
                }
                for column in range(width)
            ]
            named = list(zip(self.key_names, keys, strict=True))
            sizes = partition.sizes[span]
            beside = dict(zip([*self._roles.kept, HIGH], others, strict=False))
            yield from aligned_batches(join_keys(keys), values, beside, sizes, problems, named)


def _groups_of(texts: list[pa.Array]) -> tuple[np.ndarray, list[pa.Array]]:
    """As ``number_groups``. Only the distinct keys are cleaned, after which some may be one."""
    codes, written = number_groups(texts)
    merged, keys = number_groups([clean_key(key) for key in written])
    return merged[codes], keys


def _as_tuples(keys: list[pa.Array]) -> list[tuple[str | None, ...]]:
    return list(zip(*(key.to_pylist() for key in keys), strict=True))


@dataclass
class _Strays:
    """Enters the stray cells and faulty rows of a table's part in ``faults``."""

    part: Frame
    places: Sequence[int]
    columns: Sequence[int]
    numbers: Numbers
    faulty: list[Fault]
    slots: list[int]
    """For each column that was read: the one of its data set whose problem it is."""
    first_row: int
    faults: dict[_Place, _Fault]

    def note(self, rows: slice, codes: np.ndarray, keys: list[pa.Array], count: int) -> None:
        """``keys`` has ``count`` data sets for each group, which share the columns beside."""
        for fault in (None, *self.faulty):
            problem = fault.problem if fault else None
            where = (fault.where if fault else self.numbers.stray)[:, rows]
            for at in np.flatnonzero(where.any(axis=1)).tolist():
                found = np.flatnonzero(where[at])
                groups, first, sizes = np.unique(
                    codes[found], return_index=True, return_counts=True
                )
                describers = self._describers(fault, at, rows.start + found[first])
                for label in [at] if at < count else range(count):
                    own = from_numpy(groups * count + label)
                    names = _as_tuples([key.take(own) for key in keys])
                    for name, describe, size in zip(names, describers, sizes, strict=True):
                        noted = self.faults.setdefault(
                            (name, self.slots[at]), _Fault(describe, problem)
                        )
                        noted.count += size * (noted.problem == problem)

    def _describers(
        self, fault: Fault | None, at: int, rows: np.ndarray
    ) -> list[Callable[[Frame, int], str]]:
        """For some rows of the part. They hold none of its cells but their own."""
        numbered_rows = (self.first_row + rows).tolist()
        if fault:
            bare = fault._replace(where=np.empty(0))
            return [partial(_of_row, bare, row) for row in numbered_rows]
        cells = self.part.text(self.places[at]).take(from_numpy(rows)).to_pylist()
        nothing = self.numbers.stray[:, :0]
        reading = replace(self.numbers, values=nothing, stray=nothing, sides=nothing)
        reading, column = reading.take(np.array([at])), self.columns[at]
        each = zip(numbered_rows, cells, strict=True)
        return [partial(_of_cell, reading, column, row, cell) for row, cell in each]


def _of_row(fault: Fault, row: int, frame: Frame, count: int) -> str:
    return fault.message(frame.place(row), count)


def _of_cell(reading: Numbers, column: int, row: int, cell: str, frame: Frame, count: int) -> str:
    return complaint(frame, row, column, cell, count, reading, 0)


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
