"""The reader's entry points: one data set for a test, or batches of them for a screen."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from operator import length_hint
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.checking import datasets_of, joined_blocks
from gofjax.datasets.columns import COUNTS, VALUES, Column, ColumnRequest, Rows, is_name
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError
from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits as limits
from gofjax.io.batches import Batch
from gofjax.io.buffers import TEXT, from_strings, text_scalar
from gofjax.io.cutting.choice import numeric_columns
from gofjax.io.cutting.groups import by_group
from gofjax.io.cutting.ragged import by_item, items_of, unpacked
from gofjax.io.cutting.scans import Columns, Scan, check_lengths, spelled
from gofjax.io.cutting.shared import with_shared_columns
from gofjax.io.cutting.times import Times
from gofjax.io.cutting.variables import Variables, as_design
from gofjax.io.cutting.wide import Slab, by_column, by_row
from gofjax.io.formats.objects import is_sequence
from gofjax.io.formats.sources import folder_keys
from gofjax.io.inputs import Input
from gofjax.io.matrices import is_matrix_object
from gofjax.io.names import fold
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions


def read_one(
    data: Any, request: ColumnRequest, options: ReadOptions, units: dict[Any, str] | None = None
) -> Datasets:
    """Read one data set, with the reader's warnings. Several files are joined end to end.

    Samples that must have one unit are read with the same ``units``.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GofjaxWarning)
        columns, name = _one(data, request, options, {} if units is None else units)
    found = datasets_of(columns, np.array([columns[VALUES].size]), {})
    if found.errors:
        raise InputError(found.errors[0].message)
    notes = (str(w.message) for w in caught if issubclass(w.category, GofjaxWarning))
    return replace(found, warnings=tuple(dict.fromkeys(notes)), levels=request.levels, column=name)


def _one(
    data: Any, request: ColumnRequest, options: ReadOptions, units: dict[Any, str]
) -> tuple[Columns, str]:
    """Return one data set's checked columns, with the rows that lack a value, and its name."""
    if found := unpacked(request, data):
        if request.parts or request.variables or request.values is not None:
            problem = "has its own bounds and reorders the rows, so no column can go with it"
            raise InputError(f"{type(data).__name__} {problem}. Give the bounds as arrays instead.")
        return found, ""
    apart = _apart(data, request, options)
    if _is_array(request.values):
        request, data, options = as_design(request, data), request.values, DEFAULT_OPTIONS
        request = replace(request, values=None, parts=apart)
    wanted = [part for part in (request.values, *request.parts.values()) if is_name(part)]
    if isinstance(data, Mapping) and wanted and all(name in data for name in wanted):
        # Entries of other lengths cannot be columns beside the named ones.
        size = length_hint(data[wanted[0]])
        data = {k: v for k, v in data.items() if k in wanted or length_hint(v) == size}
    source, parts, count, first = Input(data, request, options), [], 0, ""
    source.apart, source.units, source.times = apart, units, Times.of(source, data)
    source.variables = Variables(request, options)
    for table in map(source.open, source.paths):
        columns = [*map(table.find, source.names[:1])] or numeric_columns(source, table, (), False)
        scan, name = Scan(source, table, columns, request), table.names[columns[0]]
        if not table.n_rows:
            continue
        if name and fold(name) != fold(first := first or name):
            problem = f"has {name!r} where the files before it have {first!r}"
            raise InputError(f"{table.source} {problem}. Name a column of them all with --column.")
        limits.check_count("The input", count + table.n_rows, limits.MAX_VALUES, "values")
        part, errors = scan.whole([0], [VALUES], count)
        errors.raise_first()
        parts.append(part)
        count += table.n_rows
    check_lengths(apart, count)
    nothing = Rows(np.empty(0), np.empty(0), dict.fromkeys(request.parts, np.empty(0)))
    return joined_blocks(parts or [request.checked(nothing)[0]]), first


def _is_array(values: Any) -> bool:
    """Tell whether the values are given themselves, and not by the names of their columns."""
    are_names = isinstance(values, list) and values and all(isinstance(v, str) for v in values)
    return not (values is None or is_name(values) or are_names)


def _apart(data: Any, request: ColumnRequest, options: ReadOptions) -> dict[str, Any]:
    """Read the further columns that are not in the table of the values."""
    found = {}
    for role, part in request.parts.items():
        if is_name(part) and not _is_array(request.values):
            continue
        own, name, how = part, None, DEFAULT_OPTIONS
        if is_name(part) or part is None:
            own, name, how = data, part, options
        elif isinstance(part, os.PathLike):
            how = options.for_second_file()
        if (column := request.column(role)).parser:
            found[role] = _words(own, "1" if name is None else str(name), column, how)
        else:
            found[role] = _one(own, ColumnRequest(name), how, {})[0][VALUES].ravel()
    return found


def _words(data: Any, name: str, column: Column, options: ReadOptions) -> np.ndarray:
    """Read a column of words that comes apart from the values."""
    source = Input(data, ColumnRequest(None, {column.role: name}, (column,)), options)
    (table := source.open(source.paths[0])).find(name)
    if name == "1" and len(table.names) > 1:
        raise InputError(f"--{column.option} takes one column, and has {len(table.names):,}.")
    text = pa.concat_arrays([from_strings([]), *source.cells(name)])
    numbers, is_unknown = spelled(text, words := source.words[column.role])
    for at in np.flatnonzero(is_unknown)[:1].tolist():
        place = f"--{column.option}, value {at + 1}"
        raise InputError(f"{place}: {text[at].as_py()[:60]!r} {words.problem}. {words.remedy}")
    return numbers


def read_batches(
    data: Any,
    request: ColumnRequest,
    options: ReadOptions,
    by: Sequence[str] = (),
    rows: bool = False,
) -> Iterator[Batch]:
    """Read the data sets of a screen, in the order of the input.

    A data set with a wrong cell or row, or a file among several that cannot be read, has an error
    and no rows. A fault of the whole input raises ``InputError``.

    Args:
        data: A path, folder, pattern or ``-``; or an array, collection, table or matrix.
        request: The columns of values, by default the numeric ones, and those that go with them.
        options: Settles what a file leaves ambiguous.
        by: The keys whose combinations are the data sets. With ``rows`` they name the rows.
        rows: Make every row a data set.
    """
    is_shared = all(column.shared for column in request.columns)
    _check_options(data, request, by, rows, is_shared)
    is_iterator = is_sequence(data) and not hasattr(data, "__getitem__")
    if is_iterator and not hasattr(data, "schema") and not is_matrix_object(data):
        data = list(data)
    is_plain = request.values is None and not by and is_shared
    items = items_of(data, request, rows) if is_plain else None
    if items is not None and (request.parts or request.variables or request.names_times):
        data, items, rows = dict(items), None, False
        if len({length_hint(values, -1) for values in data.values()}) > 1:
            raise InputError(
                "The data sets differ in length, so they cannot share a column. Give a long table"
                " that has it, and tell the data sets apart with --by."
            )
    source = Input(data, request, options, by, rows)
    if items is not None:
        yield from by_item(source, items)
        return
    source.apart, source.variables = _apart(data, request, options), Variables(request, options)
    source.words  # noqa: B018  (A fault of the words is not that of one file.)
    failures: dict[str, InputError] = {}
    stays_sparse = source.root is None and is_shared and source.open(source.paths[0]).matrix
    source.times = None if rows or stays_sparse else Times.of(source, data)
    if (by or _folders_hold_a_variable(source)) and not rows and not stays_sparse:
        yield from by_group(source, failures)
        if any(map(request.is_total, request.parts)) and not failures:
            source.warn("'total' is taken as the name of a column here, and not as a sum.")
    else:
        for path in source.paths:
            try:
                found = _cut(source, path, is_shared)
                yield from found if source.root is None else _in_file(source, path, found)
            except InputError as error:
                failures[path] = error
    if len(failures) == len(source.paths):
        others = f" None of the {len(failures):,} files could be read." * (len(failures) > 1)
        raise InputError(f"{failures[source.paths[0]]}{others}")
    if failures:
        errors = dict(enumerate(DataError("unreadable", str(e)) for e in failures.values()))
        nothing = datasets_of({VALUES: np.empty(0)}, np.zeros(len(errors), int), errors)
        yield Batch(nothing, from_strings([_file_name(source, path) for path in failures]))


def _folders_hold_a_variable(source: Input) -> bool:
    """Tell whether each file has one level of a variable, so that a column must span the files."""
    own = (variable.name for variable in source.request.variables if variable.table is None)
    names = {fold(form) for name in own for form in (name, name.rpartition(".")[0])}
    return len(source.paths) > 1 and bool(names & {*folder_keys(source.paths[0])})


def _check_options(
    data: Any, request: ColumnRequest, by: Sequence[str], rows: bool, is_shared: bool
) -> None:
    if len(set(by)) < len(by):
        raise InputError("--by names a column twice.")
    if COUNTS in request.parts and (request.values is None or rows):
        raise InputError("--counts needs --column, with --by to tell the tables apart.")
    if rows and not is_shared:
        raise InputError("With --rows no column goes with the values. Write limits like <0.5.")
    if request.names_times and (rows or is_matrix_object(data)):
        raise InputError(
            "--time names a column of a table. If the values are in order, give --time rows."
        )
    if _is_array(request.values):
        raise InputError("A screen takes its values from columns, so give their names.")


def _cut(source: Input, path: str, is_shared: bool) -> Iterator[Batch]:
    """Yield the data sets of one table, unless they are groups of a table's rows."""
    table, request = source.open(path), source.request
    shares = request.parts or table.matrix or (source.rows and request.variables)
    if is_shared and shares and not request.names_times:
        return with_shared_columns(source, table)
    if source.rows:
        return map(Slab.batch, by_row(source, table, request))
    return map(Slab.batch, by_column(source, table, request, table.find_all(source.names)))


def _file_name(source: Input, path: str) -> str:
    return os.path.relpath(path, source.root).replace(os.sep, "/")


def _in_file(source: Input, path: str, found: Iterator[Batch]) -> Iterator[Batch]:
    """Put a file's name before those of its data sets, or in place of that of its only column."""
    name, first = _file_name(source, path), list(islice(found, 2))
    if not source.rows and sum(len(batch.names) for batch in first) == 1:
        yield first[0]._replace(names=from_strings([name]))
        return
    for batch in chain(first, found):
        parts = (text_scalar(name), batch.names.cast(TEXT), text_scalar("/"))
        yield batch._replace(names=pc.binary_join_element_wise(*parts))
