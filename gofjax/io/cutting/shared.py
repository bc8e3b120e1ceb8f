"""Data sets that stay sparse: those of a matrix, and those that share their further columns."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from gofjax.datasets.checking import Errors, Flaw
from gofjax.datasets.columns import ColumnRequest, Rows
from gofjax.datasets.many import Datasets, offsets_of
from gofjax.errors import InputError, suggestion
from gofjax.io.batches import Batch, Sparse
from gofjax.io.cutting import keys as keying
from gofjax.io.cutting.scans import Columns, check_lengths
from gofjax.io.cutting.totals import entry_errors, totals_of
from gofjax.io.cutting.wide import Slab, by_column, by_row
from gofjax.io.inputs import Input
from gofjax.io.names import fold, position_of
from gofjax.io.table import Table


def with_shared_columns(source: Input, table: Table) -> Iterator[Batch]:
    """Yield the data sets of a table, with the columns, rows, arrays or totals that they share."""
    request, is_by_row = source.request, source.rows and not table.matrix
    picked = [] if is_by_row else table.find_all(source.names)
    shared, taken = dict(source.apart), set[int]()
    place: Callable[[int], str] = lambda at: f"--{request.columns[0].option}, value {at + 1}"  # noqa: E731

    def slabs(columns: list[int]) -> Iterator[Slab]:
        rest = table if table.matrix else replace(table, index=table.index | taken)
        by_columns = by_column(source, rest, ColumnRequest(), columns)
        for slab in by_row(source, table, ColumnRequest()) if is_by_row else by_columns:
            if (is_free := ~np.isin(slab.numbers, [*taken])).any():
                yield slab.where(is_free)

    for role, name in request.named.items():
        if not request.is_total(role):
            slab = _row(table, slabs([]), name) if is_by_row else next(slabs([table.find(name)]))
            if (number := int(slab.numbers[0])) in picked:
                raise InputError(f"--column and --{role} both name {name!r}. Drop one.")
            if slab.errors:
                raise InputError(slab.errors[0].message)
            shared[role], place = slab.dense(0), partial(slab.place, number)
            taken.add(number)
    for role in filter(request.is_total, request.parts):
        shared[role], totals = totals_of(source, table, role, slabs([]))
        taken |= totals - {*picked}
    if table.matrix and table.matrix.hint and not picked:
        source.warn(table.matrix.hint)
    every = slabs(picked)
    if request.variables and not is_by_row:
        shared |= source.variables.of_table(source, table)
    elif request.variables and (first := next(every, None)):
        if any(variable.table is None for variable in request.variables):
            raise InputError("With --rows the covariates need a table of their own. Give --design.")
        shared |= source.variables.apart(first.size, first.observations)
        every = chain([first], every)
    yield from _batches(source, table, every, shared, place)


def _row(table: Table, slabs: Iterator[Slab], name: str) -> Slab:
    """Find a row by its name or number, in one pass over the table."""
    names, candidates = list[str](), {}
    for slab in slabs:
        for number, own in enumerate(slab.names.to_pylist(), len(names)):
            names.append(own)
            if fold(own) == fold(name) or str(number + 1) == name.lstrip("0"):
                candidates[number] = slab.where(slab.numbers == number)
    if (row := position_of(names, name, table.source, "row")) is None:
        raise InputError(
            f"{table.source} has no row {name!r}.{suggestion(name, names[:5000])} With --rows, name"
            " a row, or a file with a number for each column."
        )
    return candidates[row]


def _batches(
    source: Input, table: Table, slabs: Iterator[Slab], shared: Columns, place: Callable[[int], str]
) -> Iterator[Batch]:
    """Check the data sets, and cut each into the groups that ``--by`` makes of a matrix."""
    groups, ordered, is_grouped = np.empty(0, int), shared, table.matrix and source.by
    if is_grouped and table.n_rows:
        keys = keying.Keys(source, table)
        texts = keys.texts(lambda at: next(table.blocks([at])).column(0), 0, table.n_rows)
        groups, group_keys = keying.groups_of(texts)
        key_names = keys.names + [keying.COLUMN_KEY] * (len(table.find_all(source.names)) != 1)
        order, edges = np.argsort(groups, kind="stable"), offsets_of(np.bincount(groups))
        ranks, width = np.argsort(order) - edges[groups], len(edges) - 1
        check_lengths(shared, table.n_rows)
        ordered = {role: column[order] for role, column in shared.items()}
    for slab in slabs:
        owners, places, values = entries = slab.entries()
        # The shared columns must keep their rules even beside a 0, wherever there is a value.
        check_lengths(shared, slab.size)
        lacking = np.bincount(places[np.isnan(values)], minlength=slab.size)
        zeros, wrong = np.where(lacking < len(slab.numbers), 0, np.nan), Errors()
        _, faults = source.request.checked(Rows(zeros, np.zeros(slab.size), shared))
        wrong.note([Flaw.of(fault, (1, slab.size), lambda _, at: place(at)) for fault in faults], 0)
        wrong.raise_first()
        names, named, errors, order = slab.names, slab.keys, slab.errors, np.arange(len(owners))
        if is_grouped:
            owners, places = owners * width + groups[places], ranks[places]
            errors = {at * width + group: errors[at] for at in errors for group in range(width)}
            column, *cells = keying.crossed([names], group_keys)
            cells, order = [*cells, column][: len(key_names)], np.argsort(owners, kind="stable")
            names, named = keying.join_keys(cells), keying.key_columns(key_names, cells)
        else:
            edges = np.array([0, slab.size])
        errors = entry_errors(source, slab, entries, shared, owners).by_dataset() | errors
        is_sound = ~np.isin(np.arange(len(names)), [*errors])
        if errors or is_grouped:
            kept = order[is_sound[owners[order]]]
            owners, places, values = owners[kept], places[kept], values[kept]
        offsets = offsets_of(np.bincount(owners, minlength=len(names)))
        n_missing = np.bincount(owners[np.isnan(values)], minlength=len(names))
        sizes = np.resize(np.diff(edges), len(names)) * is_sound
        sparse = Sparse(places, sizes, ordered, np.resize(edges[:-1], len(names)))
        yield Batch(Datasets(values, offsets, n_missing, errors=errors), names, named, sparse)
