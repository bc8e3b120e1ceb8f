"""Columns of a table as checked rows, a block at a time. Every way of cutting starts from these."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from itertools import tee
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.checking import Errors, Flaw, joined_blocks
from gofjax.datasets.columns import CATEGORY, TIME, VALUES, ColumnRequest, Rows, Words
from gofjax.errors import InputError
from gofjax.io import table as tables
from gofjax.io.buffers import TEXT, to_numpy
from gofjax.io.cells.arrow_types import Cells, as_text, read_cells
from gofjax.io.cells.notations import MISSING
from gofjax.io.cells.numbers import Notation
from gofjax.io.inputs import Input
from gofjax.io.spill import Spill
from gofjax.io.table import Block, Table

Columns = dict[str, np.ndarray]


class Piece(NamedTuple):
    """A checked block of rows. Its arrays have a row for each column of values."""

    start: int
    columns: Columns
    """By role, as they are tested."""
    flaws: list[Flaw]
    cells: Callable[[int], pa.Array]
    """Returns these rows of one of the table's columns that were scanned."""


def named_columns(request: ColumnRequest, table: Table) -> dict[str, int]:
    """Find the further columns that the options name in a table, by role."""
    for role, name in request.named.items():
        if request.is_total(role) and table.look_up(name) is None:
            raise InputError(
                f"--{role} total sums each observation over data sets that share their rows, so it"
                " is possible in a screen alone, and not with --by or --counts. Name a column."
            )
    return {role: table.find(name) for role, name in request.named.items()}


class Scan:
    """Some columns of values, with the further ones of a request and any that hold keys.

    Their cells are surveyed first, so that each block is read in the light of the others.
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
        roles = sorted(named, key=lambda role: bool(request.column(role).parser))
        self._roles = {role: at for at, role in enumerate(roles, len(columns))}
        self._times = None if request.time is None else source.times
        self._timed = self._times.column(table) if self._times else []
        self._columns = [*columns, *map(named.__getitem__, roles), *keys, *self._timed]
        self._count = len(columns) + sum(not request.column(role).parser for role in roles)
        self._spill, self._parsed = Spill(), dict[int, tuple[int, int]]()
        self._blocks = table.blocks(self._columns)
        if table.n_rows * len(columns) <= tables.HELD_CELLS:
            surveyed, self._blocks = tee(self._blocks)
        else:
            surveyed = table.blocks(self._columns[: self._count])
        self.notation = Notation(self._survey(surveyed), self._count, table)
        self.is_words = np.zeros(len(columns), bool)
        """Which columns of values hold categories, if the request allows those."""
        if request.categories and table.n_rows and not table.matrix:
            found = self.notation.found[: len(columns)], self.notation.words[: len(columns)]
            is_typed = np.isin(columns, [*table.categorical])
            self.is_words = (found[0] < found[1]) | self.notation.codes[: len(columns)] | is_typed

    def _survey(self, blocks: Iterator[Block]) -> Iterator[Cells]:
        """Yield the cells that decide the notation. Text is parsed once, and then set aside."""
        for at, block in enumerate(blocks):
            yield (cells := self._cells(at, block))
            if any(run.type == TEXT for run in block.columns(0, self._count)):
                content = pickle.dumps(cells, pickle.HIGHEST_PROTOCOL)
                self._parsed[at] = self._spill.append(content), len(content)
            elif block.height >= 100 and cells.each(lambda f: f.kind != MISSING).any(axis=1).all():
                return  # Typed columns have nothing more to tell.

    def _cells(self, at: int, block: Block) -> Cells:
        if at in self._parsed:
            return Cells(*pickle.loads(self._spill.read(*self._parsed[at])))
        return read_cells([*block.columns(0, self._count)], self._count, self._table.options)

    def pieces(
        self, kept: Sequence[int], joins: Sequence[object] = (), before: int = 0
    ) -> Iterator[Piece]:
        """Yield the ``kept`` columns of values, once only.

        Args:
            kept: Their positions among the columns that were scanned.
            joins: What each is joined to, which must then have its unit.
            before: How many rows of the columns that were given apart are used up.
        """
        source, table, start = self._source, self._table, 0
        further = {at: role for role, at in self._roles.items() if at < self._count}
        keys = dict(zip(kept, joins, strict=False)) | (further if joins else {})
        for at in (at for at in (*kept, *further) if at in keys or self.notation.units[at]):
            if self.notation.found[at]:
                place = f"{table.source}, column {table.name(self._columns[at])!r},"
                source.note_unit(self.notation.units[at], keys.get(at), place)
        apart = {role: source.apart[role] for role in self._request.parts if role in source.apart}
        if self._times and self._times.apart is not None:
            apart[TIME] = self._times.apart
        check_lengths(apart, before + table.n_rows, exact=source.root is None)
        apart = {role: own[before:] for role, own in apart.items()}
        apart |= source.variables.of_table(source, table) if self._request.variables else {}
        for at, block in enumerate(self._blocks):
            beside = {role: own[start:][: block.height] for role, own in apart.items()}
            if self._timed:
                beside[TIME] = source.times.read(block.column(len(self._columns) - 1), table, start)
            elif self._times:
                beside.setdefault(TIME, np.full(block.height, np.nan))
            yield self._checked(block, self._cells(at, block), start, np.asarray(kept), beside)
            start += block.height

    def whole(
        self, kept: Sequence[int], joins: Sequence[object] = (), before: int = 0
    ) -> tuple[Columns, Errors]:
        """Return all the ``pieces`` end to end, and the error of each column of values."""
        errors, parts = Errors(), []
        for piece in self.pieces(kept, joins, before):
            errors.note(piece.flaws, np.arange(len(kept))[:, None])
            parts.append(piece.columns)
        return joined_blocks(parts), errors

    def _checked(
        self, block: Block, cells: Cells, start: int, kept: np.ndarray, beside: Columns
    ) -> Piece:
        table, request, shape = self._table, self._request, (len(kept), block.height)
        (values, stray), sides = self.notation.read(cells), np.zeros(cells.values.shape, np.int8)
        if any(form.side for form in cells.forms):
            sides = cells.each(lambda form: np.int8(form.side))
            refused = slice(kept.max() + 1 if request.limits else 0, None)
            stray[refused] |= sides[refused] != 0

        def flaw(where: np.ndarray, columns: np.ndarray, words: Words | None = None) -> Flaw:
            def describe(at: int, row: int) -> tuple[str, str]:
                text = as_text(block.column(at := int(columns[at]))[row : row + 1])[0].as_py()
                if words:
                    problem, remedy = words.problem, words.remedy
                else:
                    form = cells.forms[cells.codes[at, row]]
                    problem, remedy = self.notation.complaint(form, at, text)
                if start + row < 3 and remedy.endswith("missing with --missing."):
                    remedy += " If the table starts further down, use --skip-rows."
                place = table.place(start + row, self._columns[at])
                return f"{place}: {text[:60]!r} {problem}", remedy

            return Flaw(np.broadcast_to(where, shape), describe)

        for at in kept[self.is_words[kept]].tolist():
            name = table.name(self._columns[at])
            values[at] = self._source.variables.categories(self._source, name, block.column(at))
            stray[at] = False
        chosen = slice(None) if np.array_equal(kept, np.arange(self._count)) else kept
        flaws = [flaw(stray[chosen], kept)]
        for role, at in self._roles.items():
            if words := self._source.words.get(role):
                beside[role], wrong = spelled(block.column(at), words)
            else:
                beside[role], wrong = values[at], stray[at]
            flaws.append(flaw(wrong, np.full(len(kept), at), words))
        spread = {role: np.tile(column, len(kept)) for role, column in beside.items()}
        rows = Rows(values[chosen].ravel(), sides[chosen].ravel(), spread)
        columns, faults = request.checked(rows)
        flaws += [Flaw.of(each, shape, lambda _, row: table.place(start + row)) for each in faults]
        tested = {role: column.reshape(shape) for role, column in columns.items()}
        if self.is_words[kept].any():
            tested[CATEGORY] = np.where(self.is_words[kept, None], -1, tested[VALUES])
        return Piece(start, tested, flaws, lambda column: block.column(self._columns.index(column)))


def spelled(cells: pa.Array, words: Words) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers that a column of words stands for, and mark the words that have none."""
    encoded = pc.dictionary_encode(as_text(cells))
    found = [words.numbers.get(word) for word in encoded.dictionary.to_pylist()]
    codes = to_numpy(encoded.indices, np.int32)
    return np.array(found, float)[codes], np.array([n is None for n in found], bool)[codes]


def check_lengths(apart: Columns, n_rows: int, exact: bool = True) -> None:
    """Refuse a column that was given apart from the values, and has another length."""
    for role, column in apart.items():
        if len(column) < n_rows or (exact and len(column) > n_rows):
            problem = f"The columns differ in length: values {n_rows:,}, {role} {len(column):,}"
            raise InputError(f"{problem}. Give an entry for each observation.")
