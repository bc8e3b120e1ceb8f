"""Data sets that stay sparse: those of a matrix, and those that share their further columns."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from gofjax.datasets.checking import Errors, Flaw
from gofjax.datasets.columns import ColumnRequest, Rows, is_name
from gofjax.datasets.many import Datasets, offsets_of
from gofjax.errors import InputError, suggestion
from gofjax.io.batches import Batch, Sparse
from gofjax.io.buffers import from_numpy
from gofjax.io.cutting import keys as keying
from gofjax.io.cutting.scans import check_lengths
from gofjax.io.cutting.selection import find_column, find_columns, position_of
from gofjax.io.cutting.totals import Entries, entries_of, totals_of
from gofjax.io.cutting.wide import Slab, by_column, by_row
from gofjax.io.inputs import Input
from gofjax.io.table import Table


class SharedColumns:
    """The data sets of a table, with the columns, rows, arrays or totals that they share."""

    def __init__(self, source: Input, table: Table) -> None:
        self._source, self._table, request = source, table, source.request
        self._is_by_row = source.rows and not table.matrix
        self._picked = [] if self._is_by_row else find_columns(table, source.names or ())
        self._shared, self._taken = dict(source.apart), set[int]()
        self._place: Callable[[int], str] = lambda at: (
            f"--{request.columns[0].option}, value {at + 1}"
        )
        for role, part in request.parts.items():
            if is_name(part) and not request.is_total(role):
                self._take(role, str(part))
        for role in filter(request.is_total, request.parts):
            self._shared[role], totals = totals_of(source, table, role, self._slabs)
            self._taken |= totals - {*self._picked}

    def _slabs(self, columns: list[int] | None = None) -> Iterator[Slab]:
        """Yield these columns, or else all the data sets that are not shared."""
        table = self._table
        if self._is_by_row:
            slabs = by_row(self._source, table, ColumnRequest())
        else:
            table = table if table.matrix else replace(table, index=table.index | self._taken)
            slabs = by_column(self._source, table, ColumnRequest(), columns)
        return (slab.without(self._taken) for slab in slabs)

    def _take(self, role: str, name: str) -> None:
        """Make a named column or row the shared one of a role."""
        number = self._find_row(name) if self._is_by_row else find_column(self._table, name)
        if number in self._picked:
            raise InputError(f"--column and --{role} both name {name!r}. Drop one.")
        slab = next(slab for slab in self._slabs([number]) if number in slab.numbers)
        at = slab.numbers.tolist().index(number)
        if at in slab.errors:
            raise InputError(slab.errors[at].message)
        self._shared[role], self._place = slab.dense(at), partial(slab.place, number)
        self._taken.add(number)

    def _find_row(self, name: str) -> int:
        source = self._table.source
        names = [
            n
            for slab in by_row(self._source, self._table, ColumnRequest())
            for n in slab.names.to_pylist()
        ]
        if (row := position_of(names, name, source, "row")) is None:
            raise InputError(
                f"{source} has no row {name!r}.{suggestion(name, names[:5000])} With --rows, name a"
                " row, or a file with a number for each column."
            )
        return row

    def batches(self) -> Iterator[Batch]:
        """Yield the data sets, each of which is cut into groups if a matrix has keys."""
        matrix = self._table.matrix
        if matrix and matrix.hint and not self._picked:
            self._source.warn(matrix.hint)
        groups = _Groups(self._source, self._table, self._shared)
        for slab in self._slabs(self._picked or None):
            if len(slab.numbers):
                self._check(slab, entries := entries_of(slab))
                yield groups.batch(slab, entries)

    def _check(self, slab: Slab, entries: Entries) -> None:
        """Refuse shared columns that break a rule even beside a 0, wherever there is a value."""
        check_lengths(self._shared, slab.size)
        lacking = np.bincount(entries.observations[np.isnan(entries.values)], minlength=slab.size)
        zeros, errors = np.where(lacking < len(slab.numbers), 0, np.nan), Errors()
        _, faults = self._source.request.checked(Rows(zeros, np.zeros(slab.size), self._shared))
        errors.note([Flaw.of(f, (1, slab.size), lambda _, at: self._place(at)) for f in faults], 0)
        errors.raise_first()


class _Groups:
    """The groups that ``--by`` makes of a matrix's observations. Without keys there is one."""

    def __init__(self, source: Input, table: Table, shared: dict[str, np.ndarray]) -> None:
        self._request, self._shared, self._sorted = source.request, shared, shared
        self._keys: list[pa.Array] = []
        if table.matrix and source.by:
            keys = keying.Keys(source, table)
            block = next(table.blocks(keys.columns))
            texts = keys.texts(lambda at: block.text(keys.columns.index(at)), 0, table.n_rows)
            self._codes, self._keys = keying.groups_of(texts)
            is_one_column = len(find_columns(table, source.names or ())) == 1
            self._names = keys.names if is_one_column else [*keys.names, keying.COLUMN_KEY]
            order = np.argsort(self._codes, kind="stable")
            self._edges = offsets_of(np.bincount(self._codes))
            self._ranks = np.argsort(order) - self._edges[self._codes]
            check_lengths(shared, table.n_rows)
            self._sorted = {role: column[order] for role, column in shared.items()}

    def batch(self, slab: Slab, entries: Entries) -> Batch:
        """Check the entries of some data sets, and cut each data set into its groups."""
        (owners, places, values), names, keys = entries, slab.names, slab.keys
        edges, errors, order = np.array([0, slab.size]), slab.errors, np.arange(len(owners))
        if self._keys:
            edges, width = self._edges, len(self._edges) - 1
            owners, places = owners * width + self._codes[places], self._ranks[places]
            errors = {at * width + group: errors[at] for at in errors for group in range(width)}
            own, group = map(from_numpy, np.divmod(np.arange(len(names) * width), width))
            cells = [*(key.take(group) for key in self._keys), names.take(own)][: len(self._names)]
            names, keys = keying.join_keys(cells), keying.key_columns(self._names, cells)
            order = np.argsort(owners, kind="stable")
        errors = entries.errors(self._request, slab, self._shared, owners) | errors
        is_sound = np.ones(len(names), bool)
        is_sound[[*errors]] = False
        if errors or self._keys:
            kept = order[is_sound[owners[order]]]
            owners, places, values = owners[kept], places[kept], values[kept]
        offsets = offsets_of(np.bincount(owners, minlength=len(names)))
        n_missing = np.bincount(owners[np.isnan(values)], minlength=len(names))
        sizes = np.resize(np.diff(edges), len(names)) * is_sound
        sparse = Sparse(places, sizes, self._sorted, np.resize(edges[:-1], len(names)))
        return Batch(Datasets(values, offsets, n_missing, errors=errors), names, keys, sparse)
