"""Columns of a table as checked rows, a block at a time. Every way of cutting starts from these."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.checking import Errors, Flaw
from gofjax.datasets.columns import Column, ColumnRequest, Rows, Words, is_name
from gofjax.errors import InputError
from gofjax.io import table as tables
from gofjax.io.buffers import from_strings, to_numpy
from gofjax.io.cells.notations import Cells
from gofjax.io.cells.numbers import Notation
from gofjax.io.cutting.selection import find_column, look_up
from gofjax.io.inputs import Input
from gofjax.io.options import ReadOptions
from gofjax.io.spill import Spill
from gofjax.io.table import Block, Table, TextBlock


class CheckedBlock(NamedTuple):
    """A block of rows. Its arrays have a row for each column of values."""

    start: int
    columns: dict[str, np.ndarray]
    """By role, as they are tested."""
    flaws: list[Flaw]
    text: Callable[[int], pa.Array]
    """Returns one of the table's columns that were scanned."""


def named_columns(request: ColumnRequest, table: Table) -> dict[str, int]:
    """Find the further columns that the options name in a table, by role."""
    parts = {role: str(part) for role, part in request.parts.items() if is_name(part)}
    if totals := [r for r in parts if request.is_total(r) and look_up(table, parts[r]) is None]:
        raise InputError(
            f"--{totals[0]} total sums each observation over data sets that share their rows, so it"
            " is possible in a screen alone, and not with --by or --counts. Name a column instead."
        )
    return {role: find_column(table, name) for role, name in parts.items()}


class Scan:
    """Some columns of values, with the further ones of a request and any that hold keys.

    All their cells are surveyed first, so that each block is read in the light of the others.
    """

    def __init__(
        self,
        source: Input,
        table: Table,
        columns: Sequence[int],
        request: ColumnRequest,
        keys: Sequence[int] = (),
    ) -> None:
        self._source, self._table, self._request = source, table, request
        named = named_columns(request, table)
        self._worded = {role: at for role, at in named.items() if request.column(role).parser}
        numeric = {role: at for role, at in named.items() if role not in self._worded}
        self._numeric = {role: at for at, role in enumerate(numeric, len(columns))}
        self._count = len(columns) + len(numeric)
        self._columns = [*columns, *numeric.values(), *self._worded.values(), *keys]
        self._held: list[tuple[Block, Cells]] = []
        self._spill, self._spilled = Spill(), dict[int, list[int]]()
        is_small = table.n_rows * len(columns) <= tables.HELD_CELLS
        self.notation = Notation(self._survey(is_small), self._count, table.options)
        if self.notation.is_unsure:
            self.notation.marks[self.notation.marks == ""] = table.shown_mark

    def _survey(self, is_small: bool) -> Iterator[Cells]:
        """Yield all the cells. A small table's are held, and plain text is parsed only once."""
        for at, block in enumerate(
            self._table.blocks(self._columns[: None if is_small else self._count])
        ):
            yield (cells := block.cells(self._count, self._table.options))
            if is_small:
                self._held.append((block, cells))
            elif isinstance(block, TextBlock) and not cells.sides.any() and not cells.units.any():
                self._spilled[at] = [*map(self._spill.append, (cells.values, cells.kinds))]

    def _again(self) -> Iterator[tuple[Block, Cells]]:
        for at, block in enumerate(self._table.blocks(self._columns)):
            if at in self._spilled and isinstance(block, TextBlock):
                values, kinds = (
                    self._spill.array(start, dtype, 0, self._count * block.height).reshape(
                        self._count, -1
                    )
                    for start, dtype in zip(self._spilled[at], "dB", strict=True)
                )
                yield block, replace(Cells.of(values), kinds=kinds)
            else:
                yield block, block.cells(self._count, self._table.options)

    def note_units(self, kept: Sequence[int], keys: Sequence[object] | None = None) -> None:
        """Report the units of these columns of values. Those of one key are joined."""
        source, notation = self._source, self.notation
        joined = [*zip(kept, keys, strict=True)] if keys else []
        for at, key in joined + [(at, role) for role, at in self._numeric.items() if keys]:
            if notation.found[at]:
                place = f"{self._table.source}, column {self._table.name(self._columns[at])!r},"
                source.note_unit(notation.units[at], key, place)
        for unit in dict.fromkeys(notation.units[[*kept, *self._numeric.values()]]):
            source.note_unit(unit)

    def pieces(self, kept: Sequence[int], before: int = 0) -> Iterator[CheckedBlock]:
        """Yield the ``kept`` columns of values. Columns given apart have ``before`` rows used."""
        request, table, start, chosen = self._request, self._table, 0, np.asarray(kept)
        apart = {r: self._source.apart[r] for r, part in request.parts.items() if not is_name(part)}
        check_lengths(apart, before + table.n_rows, exact=self._source.root is None)
        for block, cells in self._held or self._again():
            values, stray = self.notation.read(cells, table.trust_point)
            if cells.sides.any():
                may_be_limit = (np.arange(self._count) <= chosen.max()) & bool(request.limits)
                stray |= (cells.sides != 0) & ~may_be_limit[:, None]
            shape = (len(chosen), values.shape[1])
            complain = partial(self._complaint, block, cells, start)
            flaws = [Flaw(stray[chosen], partial(_of_chosen, complain, chosen))]
            beside = {r: c[before + start : before + start + shape[1]] for r, c in apart.items()}
            for role, at in self._numeric.items():
                beside[role], own = values[at], np.full(len(chosen), at)
                flaws.append(Flaw(stray[own], partial(_of_chosen, complain, own)))
            for at, (role, column) in enumerate(self._worded.items(), self._count):
                place = partial(self._place, start, column)
                beside[role], flaw = _spelled(block.text(at), self._source.words[role], place)
                flaws.append(flaw._replace(where=np.broadcast_to(flaw.where, shape)))
            spread = {role: np.tile(column, len(chosen)) for role, column in beside.items()}
            rows = Rows(values[chosen].ravel(), cells.sides[chosen].ravel(), spread)
            columns, faults = request.checked(rows)
            flaws += [Flaw.of(fault, shape, partial(self._place, start, None)) for fault in faults]
            tested = {role: column.reshape(shape) for role, column in columns.items()}
            yield CheckedBlock(start, tested, flaws, partial(self._text, block))
            start += shape[1]

    def _text(self, block: Block, column: int) -> pa.Array:
        return block.text(self._columns.index(column))

    def _place(self, start: int, column: int | None, _: int, row: int) -> str:
        return self._table.place(start + row, column)

    def _complaint(
        self, block: Block, cells: Cells, start: int, at: int, row: int
    ) -> tuple[str, str]:
        text = block.text(at)[row].as_py()
        problem, remedy = self.notation.complaint(cells, at, row, text)
        if start + row < 3 and remedy.endswith("missing with --missing."):
            remedy += " If the table starts further down, use --skip-rows."
        return f"{self._place(start, self._columns[at], at, row)}: {text[:60]!r} {problem}", remedy


def _of_chosen(
    describe: Callable[[int, int], tuple[str, str]], chosen: np.ndarray, at: int, row: int
) -> tuple[str, str]:
    return describe(int(chosen[at]), row)


def _spelled(
    text: pa.Array, words: Words, place: Callable[[int, int], str]
) -> tuple[np.ndarray, Flaw]:
    """Return the numbers that a column of words stands for, and the words that stand for none."""
    encoded = pc.dictionary_encode(text)
    found = [words.numbers.get(word) for word in encoded.dictionary.to_pylist()]
    codes = to_numpy(encoded.indices, np.int32)

    def describe(at: int, row: int) -> tuple[str, str]:
        return f"{place(at, row)}: {text[row].as_py()[:60]!r} {words.problem}", words.remedy

    is_unknown = np.array([number is None for number in found], bool)
    return np.array(found, float)[codes], Flaw(is_unknown[codes], describe)


def parsed_column(data: Any, name: Any, column: Column, options: ReadOptions) -> np.ndarray:
    """Read a column of words that comes apart from the values."""
    name, errors = "1" if name is None else str(name), Errors()
    source = Input(data, ColumnRequest(None, {column.role: name}, (column,)), options)
    find_column(table := source.open(source.paths[0]), name)
    if name == "1" and len(table.names) > 1:
        raise InputError(f"--{column.option} takes one column, and has {len(table.names):,}.")
    text, words = (
        pa.concat_arrays([from_strings([]), *source.cells(name)]),
        source.words[column.role],
    )
    numbers, flaw = _spelled(text, words, lambda _, row: f"--{column.option}, value {row + 1}")
    errors.note([flaw._replace(where=flaw.where[None])], 0)
    errors.raise_first()
    return numbers


def check_lengths(apart: dict[str, np.ndarray], n_rows: int, exact: bool = True) -> None:
    """Refuse a column that was given apart from the values, and has another length."""
    for role, column in apart.items():
        if len(column) < n_rows or (exact and len(column) > n_rows):
            raise InputError(
                f"The columns differ in length: values {n_rows:,}, {role} {len(column):,}. Give an"
                " entry for each observation."
            )
