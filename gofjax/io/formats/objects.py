"""Python objects as tables: arrays, lists, mappings, and pandas, Polars or Arrow tables."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.buffers import from_numpy, from_strings
from gofjax.io.cells.arrow_types import cell_text, decoded
from gofjax.io.library_errors import library_errors
from gofjax.io.matrices import is_matrix_object, open_matrix
from gofjax.io.options import Hints, ReadOptions
from gofjax.io.table import Block, Table, row_spans

_NO_HINTS = Hints()


def is_sequence(value: Any) -> bool:
    """Tell whether a value holds several values."""
    iterable = isinstance(value, Iterable | pa.Array | pa.ChunkedArray)
    return (
        iterable and not isinstance(value, str | bytes | Mapping) and getattr(value, "ndim", 1) > 0
    )


def _is_polars(data: Any) -> bool:
    return type(data).__module__.startswith("polars.")


def plain_numbers(values: Any) -> np.ndarray | None:
    """Return the values as a NumPy array if they are all real numbers, with NaN where masked."""
    if isinstance(values, np.ma.MaskedArray):
        floats = values.astype(float) if values.dtype.kind in "iu" else values
        return np.ma.filled(floats, np.nan) if floats.dtype.kind == "f" else None
    first = values[0] if isinstance(values, list | tuple) and values else values
    if _is_polars(first) or isinstance(first, str | Mapping | pa.Array | pa.ChunkedArray):
        return None  # Polars panics on types that NumPy lacks.
    with contextlib.suppress(ValueError, TypeError):
        return array if (array := np.asarray(values)).dtype.kind in "fiu" else None
    return None


def _column(values: Any, options: ReadOptions) -> pa.Array | pa.ChunkedArray:
    """Return one-dimensional values in Arrow. Those of mixed types become text."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if not hasattr(values, "__getitem__") or not is_sequence(values):
        values = list(values) if is_sequence(values) else [values]
    if isinstance(values, list) and {*map(type, values)} - {type(None)} == {np.timedelta64}:
        values = np.array(values, "m8")
    dtype = getattr(values, "dtype", None)
    kind = dtype.kind if isinstance(dtype, np.dtype) and values.ndim == 1 else None
    if (kind == "b" and not np.ma.is_masked(values)) or str(dtype) == "boolean":
        flags = from_numpy(np.asarray(values)) if kind else pa.array(values)
        return pc.ascii_capitalize(flags.cast(pa.string()))
    if kind == "m":
        if np.datetime_data(values.dtype)[0] in ("Y", "M", "ps", "fs", "as", "generic"):
            problem = f"Durations of the type {dtype} cannot be read as seconds"
            raise InputError(f"{problem}. Convert them to numbers with .astype(float).")
        return pa.array(values.astype("m8[us]" if np.can_cast(values, "m8[us]") else "m8[ns]"))
    is_pandas = type(values).__module__.startswith("pandas.") and kind in (None, "M")
    # Polars would hand Arrow the addresses of Python objects.
    if is_pandas or (hasattr(values, "__arrow_c_stream__") and not kind and str(dtype) != "Object"):
        with contextlib.suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
            return pa.array(values) if is_pandas else pa.chunked_array(values)
    if (array := plain_numbers(values)) is not None and array.ndim == 1:
        return from_numpy(array)
    values = values.to_list() if _is_polars(values) else values
    return from_strings([cell_text(cell, options.decimal) for cell in values])


def index_columns(schema: pa.Schema) -> set[int]:
    """Return the columns in which pandas stored an index."""
    stored = (schema.pandas_metadata or {}).get("index_columns", [])
    return {
        at for at, n in enumerate(schema.names) if n in stored or n.startswith("__index_level_")
    }


def categories_in(schema: pa.Schema) -> set[int]:
    """Return the columns that hold categories."""
    return {at for at, kind in enumerate(schema.types) if pa.types.is_dictionary(kind)}


def arrow_table(source: str, table: pa.Table, options: ReadOptions) -> Table:
    """Return the table of some Arrow columns."""

    def blocks(columns: Sequence[int]) -> Iterator[Block]:
        for rows in row_spans(table.num_rows, len(columns), 4096):
            with library_errors(source):
                some = table.select(columns)[rows]
                block = Block.of([*map(decoded, some.columns, some.schema)])
            yield block

    shape = source, table.column_names, table.num_rows, blocks, options
    return Table(*shape, index_columns(table.schema), categorical=categories_in(table.schema))


def _array_table(source: str, array: np.ndarray, options: ReadOptions, hints: Hints) -> Table:
    is_list = array.ndim == 1 or (len(array) == 1 and hints.may_be_list)
    array = array.reshape(-1, 1) if is_list else array
    limits.check_count(source, array.shape[1], limits.MAX_COLUMNS, "columns")

    def blocks(columns: Sequence[int]) -> Iterator[Block]:
        for rows in row_spans(len(array), len(columns)):
            cells = array[rows].T[np.asarray(columns)]
            yield Block([from_numpy(cells.ravel())], cells.shape[1])

    return Table(source, [""] * array.shape[1], len(array), blocks, options, all_data=True)


def matrix_table(matrix: Any, hints: Hints) -> Table:
    """Return a ``Matrix`` as a table: its data sets, and then the columns of its observations."""
    count, n_rows, described = len(matrix.names), matrix.n_rows, matrix.observations
    if n_rows == 1 and hints.may_be_list and count and not any(matrix.symbols):
        row = np.vstack([block.toarray() for _, block in matrix.blocks(range(count))])
        return _array_table(matrix.source, row, matrix.options, hints)

    def dense(column: int) -> pa.Array:
        if column >= count:
            return decoded(described[column - count], described.field(column - count))
        return from_numpy(next(matrix.blocks([column]))[1].toarray()[0])

    def blocks(columns: Sequence[int]) -> Iterator[Block]:
        limits.check_count(matrix.source, len(columns) * n_rows, limits.MAX_VALUES, "values")
        if n_rows:
            yield Block.of([*map(dense, columns)])

    names = [*matrix.symbols, *([] if described is None else described.column_names)]
    index = set(range(count, len(names)))
    table = Table(matrix.source, names, n_rows, blocks, matrix.options, index, matrix.locate)
    table.matrix, table.all_data = matrix, True
    if described is not None:
        table.categorical = {count + at for at in categories_in(described.schema)}
    return table


def _of_columns(source: str, names: Iterable[Any], values: Any, options: ReadOptions) -> Table:
    labels = ["/".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in names]
    columns = [_column(column, options) for column in values]
    for name, column in zip(labels, columns, strict=True):
        if len(column) != len(columns[0]):
            raise InputError(
                f"In {source}, {name!r} has {len(column):,} values but {labels[0]!r} has "
                f"{len(columns[0]):,}. The columns of a table must be equally long."
            )
    # Text in Python and JSON is written as their numbers are, unless the user says otherwise.
    options = replace(options, decimal=options.decimal or ".")
    labels = [label.encode(errors="replace").decode() for label in labels]
    return arrow_table(source, pa.Table.from_arrays(columns, labels), options)


def _of_pandas(source: str, data: Any, options: ReadOptions) -> Table:
    index = data.index
    is_numbered = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    levels = [] if is_numbered else [index.get_level_values(at) for at in range(index.nlevels)]
    if not levels and set(data.dtypes) == {np.dtype(float)} and data.columns.nlevels == 1:
        table = _array_table(source, data.to_numpy(), options, Hints(rows=True))
        return replace(table, names=[*map(str, data.columns)], all_data=False)
    names = ["" if level.name is None else level.name for level in levels] + list(data.columns)
    columns = [level.to_series() for level in levels] + [column for _, column in data.items()]
    return replace(_of_columns(source, names, columns, options), index=set(range(len(levels))))


def table_of(
    data: Any, options: ReadOptions, hints: Hints = _NO_HINTS, source: str = "the data"
) -> Table:
    """Return any table or sequence of values as a ``Table``."""
    if is_matrix_object(data):
        return matrix_table(open_matrix(data, options, hints.rows), hints)
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return _of_pandas(source, data, options)
    data = data.collect() if hasattr(data, "collect_schema") and hasattr(data, "collect") else data
    if _is_polars(data) and hasattr(data, "get_columns"):
        return _of_columns(source, data.columns, data.get_columns(), options)
    if hasattr(data, "__arrow_c_stream__") and hasattr(data, "schema"):
        with library_errors(source):
            return arrow_table(source, pa.RecordBatchReader.from_stream(data).read_all(), options)
    if isinstance(data, Mapping):
        return replace(_of_columns(source, data, data.values(), options), all_data=True)
    if not is_sequence(data):
        raise InputError(
            "The data must be a file's name, an array, a list, a mapping or a table, "
            f"not a single {type(data).__name__}."
        )
    if isinstance(data, pa.Array | pa.ChunkedArray) or hasattr(data, "__arrow_c_stream__"):
        name = getattr(data, "name", None)
        return _of_columns(source, ["" if name is None else name], [data], options)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _of_columns(source, data.dtype.names, [data[n] for n in data.dtype.names], options)
    if getattr(data, "ndim", 1) > 2:
        raise InputError(f"{source} has {data.ndim} dimensions, but a table has one or two.")
    data = data if hasattr(data, "__getitem__") else list(data)
    if (array := plain_numbers(data)) is not None and array.ndim in (1, 2):
        return _array_table(source, array, options, hints)
    items = data if isinstance(data, np.ndarray) and data.dtype.kind in "bm" else list(data)
    if len(items) and all(isinstance(item, Mapping) for item in items):
        keys = list(dict.fromkeys(key for item in items for key in item))
        return _of_columns(source, keys, [[item.get(k) for item in items] for k in keys], options)
    columns: Any = [items]
    if len(items) and all(map(is_sequence, items)):
        rows = [item.to_pylist() if hasattr(item, "to_pylist") else list(item) for item in items]
        places = range(max(map(len, rows)))
        columns = [[row[at] if at < len(row) else None for row in rows] for at in places]
        columns = rows if len(rows) == 1 and hints.may_be_list else columns
    return replace(_of_columns(source, [""] * len(columns), columns, options), all_data=True)
