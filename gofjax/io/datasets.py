"""Many data sets from one input, for screening."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from operator import length_hint
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io import batches
from gofjax.io.buffers import from_strings
from gofjax.io.columns import bare_list
from gofjax.io.formats import read_file
from gofjax.io.frames import Frame
from gofjax.io.groups import Groups
from gofjax.io.objects import frame_of, is_sequence, plain_numbers
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions
from gofjax.io.selection import column_complaint, no_numbers
from gofjax.io.sentinels import blank_sentinels
from gofjax.io.slicing import by_column, by_row, prefixed, renamed, whole_table
from gofjax.io.sources import expand
from gofjax.io.units import warn_of_units

Batches = Iterator[pa.RecordBatch]


def read_datasets(
    data: Any,
    *,
    column: str | None = None,
    by: Sequence[str] = (),
    rows: bool = False,
    beside: Sequence[str] = (),
    options: ReadOptions = DEFAULT_OPTIONS,
) -> Batches:
    """Record batches with a row for each data set, in the order of the input.

    The columns are ``dataset``, ``values`` (without the missing ones), ``n_missing``, ``problem``
    and then the keys. A data set with a stray word, or an unreadable file among several, has a
    ``problem`` and no values. Faults of the whole input raise InputError, here or on iteration.

    Args:
        data: A path, folder, pattern or ``-``; or an array, list of lists, mapping or table.
        column: The one column to read. By default, every numeric column is a data set.
        by: Key columns, each of whose combinations is a data set. With ``rows`` they name the rows.
        rows: Make every row a data set.
        beside: The column of counts, and then any of upper edges, that go with ``column``. They
            follow the keys as ``.counts`` and ``.upper``, and all keep NaN for what is missing.
        options: Settles what a file leaves ambiguous.
    """
    by = [by] if isinstance(by, str) else [str(key) for key in by]
    if rows and column is not None:
        raise InputError("--rows reads every numeric column, so it cannot go with --column.")
    if len(set(by)) < len(by):
        raise InputError("--by names a column twice.")
    if isinstance(data, str | os.PathLike):
        paths, root = expand(data)
        wanted = by if column is None else [str(column), *beside, *by]
        if root is not None:
            found = _of_files(paths, root, wanted, column, by, rows, beside, options)
            return batches.coalesce(found)
        frame = read_file(paths[0], options, wanted)
    else:
        if is_sequence(data) and not hasattr(data, "__getitem__") and not hasattr(data, "schema"):
            data = list(data)
        if column is None and not by and (items := _ragged(data, rows)) is not None:
            return batches.coalesce(_of_items(items, options))
        frame = frame_of(data, options)
    if by and not rows:
        groups = Groups(column, by, beside)
        groups.add(frame)
        if not groups.count:
            raise no_numbers(frame)
        return groups.batches()
    return batches.coalesce(_of_frame(frame, column, by, rows, beside))


def _of_frame(
    frame: Frame, column: str | None, by: Sequence[str], rows: bool, beside: Sequence[str]
) -> Batches:
    if beside:
        return whole_table(frame, [str(column), *beside])
    if rows:
        return by_row(frame, by)
    if column is None and (listed := bare_list(frame)) is not None:
        values, unit = listed
        warn_of_units([unit])
        return batches.to_batches(from_strings(["1"]), values, np.array([len(values)]), {})
    return by_column(frame, column)


def _of_files(
    paths: list[str],
    root: str,
    wanted: list[str],
    column: str | None,
    by: Sequence[str],
    rows: bool,
    beside: Sequence[str],
    options: ReadOptions,
) -> Batches:
    """Groups span the files. Other data sets carry the name of theirs."""
    groups = Groups(column, by, beside)
    failures: list[tuple[str, str]] = []
    for path in paths:
        name = os.path.relpath(path, root).replace(os.sep, "/")
        try:
            frame = read_file(path, options, wanted)
            if by and not rows:
                groups.add(frame)
                continue
            found = _of_frame(frame, column, by, rows, beside)
            first = list(islice(found, 2))
            if not rows and sum(map(len, first)) == 1:
                yield renamed(first[0], from_strings([name]))
            else:
                yield from (prefixed(batch, name) for batch in chain(first, found))
        except InputError as error:
            failures.append((name, str(error)))
    if len(failures) == len(paths):
        others = f" None of the {len(paths):,} files could be read." if len(paths) > 1 else ""
        raise InputError(failures[0][1] + others)
    yield from groups.batches()
    for name, problem in failures:
        yield from batches.failure(name, problem, by, 1 + len(beside))


def _ragged(data: Any, rows: bool) -> Iterable[tuple[Any, Any]] | None:
    """The named data sets of a collection of sequences, or None for a table."""
    if isinstance(data, Mapping):
        sizes = {length_hint(values, -1) for values in data.values()}
        return data.items() if len(sizes) > 1 and not rows else None
    if isinstance(data, pa.Array | pa.ChunkedArray):
        if not hasattr(data.type, "value_field"):
            return None
        return enumerate((item.values or [] for item in data), 1)
    is_series = hasattr(data, "dtype") and len(getattr(data, "shape", ())) == 1
    if (
        (isinstance(data, list | tuple) or is_series)
        and len(data)
        and is_sequence(next(iter(data)))
    ):
        if getattr(getattr(data, "dtype", None), "names", None):
            return None
        return data.items() if hasattr(data, "iloc") else enumerate(data, 1)
    return None


def _of_items(items: Iterable[tuple[Any, Any]], options: ReadOptions) -> Batches:
    names: list[str] = []
    arrays: list[np.ndarray] = []
    problems: dict[int, str] = {}
    units: dict[str, None] = {}
    size = 0

    def flush() -> Batches:
        values = np.concatenate(arrays, dtype=np.float64)
        sizes = np.array([len(array) for array in arrays])
        return batches.to_batches(from_strings(names), values, sizes, problems)

    for key, item in items:
        array = None if isinstance(item, pa.Array | pa.ChunkedArray) else plain_numbers(item)
        if array is None or array.ndim != 1:
            array, problem, unit = _of_item(f"data set {str(key)!r}", item, options)
            problems[len(names)], units[unit] = problem, None
        elif options.missing:
            array = blank_sentinels(array.astype(np.float64), options, array.dtype)
        names.append(str(key))
        arrays.append(array)
        size += len(array)
        if size >= batches.BATCH_VALUES or len(names) >= batches.BATCH_DATASETS:
            yield from flush()
            names, arrays, problems, size = [], [], {}, 0
    if names:
        yield from flush()
    warn_of_units(units)


def _of_item(source: str, item: Any, options: ReadOptions) -> tuple[np.ndarray, str, str]:
    """The values of a data set that is not a plain array, its problem if any, and its unit."""
    try:
        frame = frame_of([] if item is None else item, options, source)
    except InputError as error:
        return np.empty(0), str(error), ""
    if len(frame.names) != 1:
        return np.empty(0), f"{source} is a table, not a sequence of numbers.", ""
    numbers = frame.numbers([0])
    return numbers.values[0], column_complaint(frame, 0, numbers, 0) or "", numbers.units[0]
