"""Many data sets from one input, for screening."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from operator import length_hint
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io import batches
from gofjax.io.bounds import Roles, Rows, scipy_bounds
from gofjax.io.buffers import from_strings
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.columns import bare_list
from gofjax.io.cutting.groups import Groups, SeveralColumnsError
from gofjax.io.cutting.keys import Keys, folder_keys
from gofjax.io.cutting.selection import column_complaint, no_numbers
from gofjax.io.cutting.shared import Shared
from gofjax.io.cutting.sorting import TooManyGroupsError
from gofjax.io.cutting.wide import (
    Slice,
    by_column,
    by_row,
    plain_batches,
    prefixed,
    renamed,
    whole_tables,
)
from gofjax.io.formats.objects import frame_of, is_sequence, plain_numbers
from gofjax.io.formats.opening import read_file
from gofjax.io.formats.sources import expand
from gofjax.io.matrices import is_matrix_object, open_matrix
from gofjax.io.matrices.files import has_matrix_suffix
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions
from gofjax.io.sparse_frames import SparseFrame
from gofjax.io.table import Frame
from gofjax.io.units import warn_of_units
from gofjax.schemes.roles import HIGH

Batches = Iterator[pa.RecordBatch]
_ROWS_AND_COLUMN = "--rows reads every numeric column, so it cannot go with --column."


def read_datasets(
    data: Any,
    *,
    column: str | Sequence[str] | None = None,
    by: Sequence[str] = (),
    rows: bool = False,
    beside: Mapping[str, str] | None = None,
    shared: Shared | None = None,
    options: ReadOptions = DEFAULT_OPTIONS,
) -> Batches:
    """Record batches with a row for each data set, in the order of the input.

    The columns are ``dataset``, ``values`` (without the missing ones), ``n_missing``, ``problem``
    and then the keys. A data set with a stray word, or an unreadable file among several, has a
    ``problem`` and no values. Faults of the whole input raise InputError, here or on iteration.

    Args:
        data: A path, folder, pattern or ``-``; or an array, list of lists, mapping or table.
        column: The columns to read, as a list or with commas between. By default, the numeric ones.
        by: Keys, each of whose combinations is a data set: columns, keys of folders like
            ``site=a``, or parts of dates like ``time.month``. With ``rows`` they name the rows.
            Groups of several columns have the further key ``column``.
        rows: Make every row a data set.
        beside: The columns that go with ``column``, by their roles. They follow the keys as
            ``.counts`` and so on, and all keep NaN for what is missing. If rows may be censored,
            ``values`` holds their lower bounds, and ``.high`` their upper ones.
        shared: The exposures or trials of all the data sets of a table, if they are not groups.
            Such data sets, and those of a sparse matrix, end in ``batches.PLACES_FIELD``.
        options: Settles what a file leaves ambiguous.
    """
    by = [by] if isinstance(by, str) else [str(key) for key in by]
    if rows and column is not None and not (is_matrix_object(data) or _is_matrix_path(data)):
        raise InputError(_ROWS_AND_COLUMN)
    if len(set(by)) < len(by):
        raise InputError("--by names a column twice.")
    names = None if column is None else _names(column)
    beside = beside or {}
    request = _Request(names, by, rows, [*beside.values()], Roles([*beside]), shared, options)
    return _checked(_read(data, request), request.roles)


def _is_matrix_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike) and all(map(has_matrix_suffix, expand(data)[0]))


def _checked(found: Batches, roles: Roles) -> Batches:
    yield from found
    roles.check()


def _read(data: Any, request: "_Request") -> Batches:
    by, rows, options = request.by, request.rows, request.options
    if isinstance(data, str | os.PathLike):
        paths, root = expand(data)
        if root is not None:
            return batches.coalesce(_of_files(paths, root, request))
        frame, folders = request.read(paths[0]), folder_keys(paths[0])
    elif matrix := open_matrix(data, options, rows):
        frame, folders = request.suited(SparseFrame(matrix)), {}
    else:
        if is_sequence(data) and not hasattr(data, "__getitem__") and not hasattr(data, "schema"):
            data = list(data)
        plain = request.column is None and not by and not request.beside
        if plain and (items := _ragged(data, rows)) is not None:
            if request.shared is None:
                return batches.coalesce(_of_items(items, options))
            return request.shared.of_columns(_matched(items, request.shared.role, options), None)
        frame, folders = frame_of(data, options), {}
    if by and not rows:
        groups = request.grouped(lambda groups: groups.add(frame, folders))
        if not groups.n_rows:
            raise no_numbers(frame)
        return groups.batches()
    return batches.coalesce(request.sliced(frame, folders))


def _names(column: str | Sequence[str]) -> list[str]:
    names = [str(name) for name in column] if is_sequence(column) else [str(column)]
    if not names:
        raise InputError("column= names no column. Name one, or leave it out for all of them.")
    return names


@dataclass
class _Request:
    """The arguments of ``read_datasets``, and the names that the first table gave the keys."""

    column: list[str] | None
    by: Sequence[str]
    rows: bool
    beside: Sequence[str]
    roles: Roles
    shared: Shared | None
    options: ReadOptions
    key_names: list[str] = field(default_factory=list)

    def read(self, path: str) -> Frame:
        wanted = [*(self.column or ()), *self.beside, *self.by]
        wanted += self.shared.names if self.shared and not self.rows else ()
        return self.suited(
            read_file(path, self.options, wanted, self.column is not None, self.rows)
        )

    def suited(self, frame: Frame) -> Frame:
        """The frame, unless it is a sparse matrix and the options are for a table."""
        if isinstance(frame, SparseFrame) and (self.by or self.beside):
            raise InputError(
                f"{frame.source} is a sparse matrix, which has no columns of keys, frequencies or"
                " bounds. Leave out --by and such options, and pick data sets with --column."
            )
        if self.rows and self.column is not None and not isinstance(frame, SparseFrame):
            raise InputError(_ROWS_AND_COLUMN)
        return frame

    def grouped(self, fill: Callable[[Groups], None]) -> Groups:
        """The groups that ``fill`` adds. It starts over at a table with several value columns."""
        try:
            fill(groups := Groups(self.column, self.by, self.beside, self.roles))
        except SeveralColumnsError:
            groups = Groups(self.column, self.by, self.beside, self.roles, several=True)
        if groups.several:
            fill(groups)
        self.key_names = groups.key_names
        return groups

    def sliced(self, frame: Frame, folders: Mapping[str, str]) -> Batches:
        """The data sets of one table, if they are not groups."""
        if self.beside:
            return whole_tables(frame, self.column, self.beside, self.roles)
        # A sparse matrix was turned as it was read.
        if self.rows and not isinstance(frame, SparseFrame):
            keys = Keys(frame, self.by, folders)
            self.key_names = self.key_names or keys.names
            rows = partial(by_row, frame, keys, self.key_names)
            return self.shared.of_rows(frame, rows) if self.shared else _batches(rows())
        if self.shared:
            return self.shared.of_columns(frame, self.column)
        if self.column is None and not self.rows and (listed := bare_list(frame)) is not None:
            warn_of_units([listed.unit])
            return plain_batches(from_strings(["1"]), listed.values[None], listed.sides[None], {})
        return _batches(by_column(frame, self.column))


def _batches(slices: Iterator[Slice]) -> Batches:
    return (batch for one in slices for batch in one.batches())


def _of_files(paths: list[str], root: str, request: _Request) -> Batches:
    """Groups span the files. Other data sets carry the name of theirs."""
    names = {path: os.path.relpath(path, root).replace(os.sep, "/") for path in paths}
    failures: dict[str, str] = {}

    @contextmanager
    def noting_failure(path: str) -> Iterator[None]:
        try:
            yield
        except TooManyGroupsError:
            raise
        except InputError as error:
            failures[path] = str(error)

    def fill(groups: Groups) -> None:
        failures.clear()
        for path in paths:
            with noting_failure(path):
                groups.add(request.read(path), folder_keys(path))

    if request.by and not request.rows:
        yield from request.grouped(fill).batches()
    else:
        for path in paths:
            with noting_failure(path):
                found = request.sliced(request.read(path), folder_keys(path))
                first = list(islice(found, 2))
                if not request.rows and sum(map(len, first)) == 1:
                    yield renamed(first[0], from_strings([names[path]]))
                else:
                    yield from (prefixed(batch, names[path]) for batch in chain(first, found))
    if len(failures) == len(names):
        others = f" None of the {len(paths):,} files could be read." if len(paths) > 1 else ""
        raise InputError(failures[paths[0]] + others)
    roles = [request.shared.role] if request.shared else request.roles.kept
    for path, problem in failures.items():
        yield from batches.failure(names[path], problem, request.key_names, roles)


def _ragged(data: Any, rows: bool) -> Iterable[tuple[Any, Any]] | None:
    """The named data sets of a collection of sequences, or None for a table."""
    if scipy_bounds(data):
        return [(1, data)]
    if isinstance(data, Mapping):
        sizes = {length_hint(values, -1) for values in data.values()}
        apart = len(sizes) > 1 or any(map(scipy_bounds, data.values()))
        return data.items() if apart and not rows else None
    if isinstance(data, pa.Array | pa.ChunkedArray):
        if not hasattr(data.type, "value_field"):
            return None
        return enumerate((item.values or [] for item in data), 1)
    is_series = hasattr(data, "dtype") and len(getattr(data, "shape", ())) == 1
    if (
        (isinstance(data, list | tuple) or is_series)
        and len(data)
        and (is_sequence(first := next(iter(data))) or scipy_bounds(first))
    ):
        if getattr(getattr(data, "dtype", None), "names", None):
            return None
        return data.items() if hasattr(data, "iloc") else enumerate(data, 1)
    return None


def _matched(items: Iterable[tuple[Any, Any]], role: str, options: ReadOptions) -> Frame:
    """Data sets that share their observations, as the columns of a table."""
    columns = dict(items)
    if len({length_hint(values, -1) for values in columns.values()}) > 1:
        raise InputError(
            f"The data sets differ in length, so they cannot share --{role}. Give a long table"
            " with a column for it, and tell the data sets apart with --by."
        )
    return frame_of(columns, options)


def _of_items(items: Iterable[tuple[Any, Any]], options: ReadOptions) -> Batches:
    names: list[str] = []
    arrays: list[np.ndarray] = []
    highs: dict[int, np.ndarray] = {}
    problems: dict[int, str] = {}
    units: dict[str, None] = {}
    size = 0

    def flush() -> Batches:
        values = np.concatenate(arrays, dtype=np.float64)
        sizes = np.array([len(array) for array in arrays])
        upper = (highs.get(at, array) for at, array in enumerate(arrays))
        beside = {HIGH: np.concatenate([*upper], dtype=np.float64)} if highs else {}
        return batches.aligned_batches(from_strings(names), values, beside, sizes, [problems])

    for key, item in items:
        plain = not isinstance(item, pa.Array | pa.ChunkedArray)
        if bounds := scipy_bounds(item):
            array, highs[len(names)] = bounds
        elif plain and (numbers := plain_numbers(item)) is not None and numbers.ndim == 1:
            array = numbers
            if options.missing:
                array = blank_sentinels(array.astype(np.float64), options, array.dtype)
        else:
            (array, beside, _), problem, unit = _of_item(f"data set {str(key)!r}", item, options)
            problems[len(names)], units[unit] = problem, None
            highs |= {len(names): high for high in beside.values()}
        names.append(str(key))
        arrays.append(array)
        size += len(array)
        if size >= batches.BATCH_VALUES or len(names) >= batches.BATCH_DATASETS:
            yield from flush()
            names, arrays, highs, problems, size = [], [], {}, {}, 0
    if names:
        yield from flush()
    warn_of_units(units)


def _of_item(source: str, item: Any, options: ReadOptions) -> tuple[Rows, str, str]:
    """The rows of a data set that is not a plain array, its problem if any, and its unit."""
    nothing = Rows(np.empty(0), {}, [])
    try:
        frame = frame_of([] if item is None else item, options, source)
    except InputError as error:
        return nothing, str(error), ""
    if len(frame.names) != 1:
        return nothing, f"{source} is a table, not a sequence of numbers.", ""
    (numbers := frame.numbers([0])).accept_limits()
    rows = Rows.of(numbers.values[0], numbers.sides[0], {})
    return rows, column_complaint(frame, 0, numbers, 0) or "", numbers.units[0]
