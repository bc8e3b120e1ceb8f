"""Python objects as frames: arrays, lists, mappings, and pandas, Polars or Arrow tables."""

import contextlib
import datetime
import decimal
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io.buffers import from_numpy, from_strings, text_scalar
from gofjax.io.cells.arrow_types import decoded
from gofjax.io.cells.notations import duration_text
from gofjax.io.matrices import is_matrix_object, open_matrix
from gofjax.io.options import ReadOptions
from gofjax.io.sparse_frames import SparseFrame
from gofjax.io.table import ArrowFrame, Frame, MatrixFrame

IN_MEMORY = "the data"

# The nanoseconds in each of NumPy's units of time that has a fixed length.
_TICKS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}
_TICKS |= {"m": 60 * 10**9, "h": 3600 * 10**9, "D": 86400 * 10**9, "W": 7 * 86400 * 10**9}


def cell_text(cell: Any, mark: str | None) -> str:
    """A value as text that reads back exactly with this decimal mark."""
    if isinstance(cell, str):
        return cell
    if cell is None or cell is np.ma.masked or type(cell).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(cell, np.datetime64 | np.timedelta64) and np.isnat(cell):
        return ""
    if isinstance(cell, datetime.timedelta | np.timedelta64):
        return duration_text(_nanoseconds(cell))
    if isinstance(cell, bool | numbers.Integral):
        return str(cell)
    if isinstance(cell, numbers.Real | decimal.Decimal):
        text = repr(float(cell)).removesuffix(".0")
        return "" if text == "nan" else text.replace(".", mark or ".")
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def _nanoseconds(duration: datetime.timedelta | np.timedelta64) -> int:
    if isinstance(duration, np.timedelta64):
        return int(duration.astype(np.int64)) * _tick(duration.dtype)
    whole = (duration.days * 86400 + duration.seconds) * 10**9
    return whole + duration.microseconds * 1000 + getattr(duration, "nanoseconds", 0)


def _tick(dtype: np.dtype) -> int:
    """The nanoseconds in one step of a NumPy type of durations."""
    unit, count = np.datetime_data(dtype)
    if unit not in _TICKS:
        raise InputError(
            f"Durations of the type {dtype} cannot be read as seconds. "
            "Convert them to numbers with .astype(float)."
        )
    return count * _TICKS[unit]


def is_sequence(value: Any) -> bool:
    """Whether a value holds several values."""
    if isinstance(value, str | bytes | Mapping):
        return False
    iterable = isinstance(value, Iterable | pa.Array | pa.ChunkedArray)
    return iterable and getattr(value, "ndim", 1) > 0


def index_columns(names: Sequence[str]) -> set[int]:
    """The columns in which pandas stored an index without a name."""
    return {at for at, name in enumerate(names) if name.startswith("__index_level_")}


def plain_numbers(values: Any) -> np.ndarray | None:
    """The values as a NumPy array if they are all real numbers, with NaN where masked."""
    if isinstance(values, np.ma.MaskedArray):
        if values.dtype.kind not in "fiu":
            return None
        return np.ma.filled(values if values.dtype.kind == "f" else values.astype(float), np.nan)
    if _is_polars(values) or (
        isinstance(values, list | tuple) and any(map(_is_polars, values[:1]))
    ):
        return None  # Polars panics on types that NumPy lacks.
    if isinstance(values, list | tuple) and values and isinstance(values[0], str | Mapping):
        return None
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        return None
    return array if array.dtype.kind in "fiu" else None


def column_of(values: Any, options: ReadOptions) -> pa.Array | pa.ChunkedArray:
    """One-dimensional values in Arrow. Those of mixed types become text."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if not is_sequence(values):
        values = [values]
    elif not hasattr(values, "__getitem__"):
        values = list(values)
    if hasattr(values, "categories") and hasattr(values, "codes"):  # a pandas Categorical
        places = _with_nulls(values.codes, values.codes < 0)
        return decoded(column_of(values.categories.to_series(), options)).take(places)
    dtype = getattr(values, "dtype", None)
    if _is_polars(values) and str(dtype) in ("Int128", "UInt128"):
        values = values.cast(str)  # Arrow has no such type.
    # Polars would hand Arrow the addresses of Python objects.
    in_arrow = not isinstance(dtype, np.dtype) and str(dtype) != "Object"
    if hasattr(values, "__arrow_c_stream__") and in_arrow:
        with contextlib.suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
            return pa.chunked_array(values)
    if isinstance(dtype, np.dtype) and values.ndim == 1 and not np.ma.is_masked(values):
        if dtype.kind == "b":
            flags = from_numpy(np.asarray(values))
            return pc.if_else(flags, text_scalar("True"), text_scalar("False"))
        if dtype.kind == "m" and (durations := _durations(np.asarray(values))) is not None:
            return durations
    array = plain_numbers(values)
    if array is not None and array.ndim == 1:
        return from_numpy(array)
    values = values.to_list() if _is_polars(values) else values
    return from_strings([cell_text(cell, options.decimal) for cell in values])


def _is_polars(data: Any) -> bool:
    return any(kind.__module__.startswith("polars.") for kind in type(data).__mro__)


def _durations(values: np.ndarray) -> pa.Array | None:
    """NumPy's durations in Arrow, if it has their unit."""
    unit, count = np.datetime_data(values.dtype)
    if count != 1 or unit not in ("s", "ms", "us", "ns"):
        return None
    return _with_nulls(values.astype(np.int64), np.isnat(values)).cast(pa.duration(unit))


def _with_nulls(values: np.ndarray, absent: np.ndarray) -> pa.Array:
    array = from_numpy(values)
    return pc.if_else(from_numpy(absent), pa.nulls(1, array.type)[0], array)


def frame_of(data: Any, options: ReadOptions, source: str = IN_MEMORY) -> Frame:
    """Any table or sequence of values."""
    if isinstance(data, Frame):
        return data
    if is_matrix_object(data) and (matrix := open_matrix(data, options, rows=False)):
        return SparseFrame(matrix)
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return _of_pandas(data, options, source)
    if hasattr(data, "collect") and hasattr(data, "collect_schema"):
        data = data.collect()
    if _is_polars(data) and hasattr(data, "get_columns"):
        columns = [column_of(column, options) for column in data.get_columns()]
        frame = ArrowFrame(source, data.columns, columns, options)
        frame.index = index_columns(data.columns)
        return frame
    if isinstance(data, pa.RecordBatchReader | pa.RecordBatch | pa.Table) or (
        hasattr(data, "__arrow_c_stream__")
        and not hasattr(data, "dtype")
        and hasattr(data, "schema")
    ):
        try:
            is_table = isinstance(data, pa.Table)
            table = data if is_table else pa.RecordBatchReader.from_stream(data).read_all()
        except pa.ArrowException as error:
            raise InputError(
                f"{source} cannot be read as an Arrow table: {error}. "
                "Convert its columns to floats or text."
            ) from error
        frame = ArrowFrame.of_table(source, table, options)
        frame.index = index_columns(table.column_names)
        return frame
    if isinstance(data, Mapping):
        return _of_columns(list(data), list(data.values()), options, source)
    if not is_sequence(data):
        raise InputError(
            "The data must be a file's name, an array, a list, a mapping or a table, "
            f"not a single {type(data).__name__}."
        )
    if isinstance(data, pa.Array | pa.ChunkedArray) or hasattr(data, "__arrow_c_stream__"):
        name = getattr(data, "name", None)
        return _of_columns(["" if name is None else name], [data], options, source)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _of_columns(data.dtype.names, [data[n] for n in data.dtype.names], options, source)
    if not hasattr(data, "__getitem__"):
        data = list(data)
    if getattr(data, "ndim", 1) > 2:
        raise InputError(f"{source} has {data.ndim} dimensions, but a table has one or two.")
    array = plain_numbers(data)
    if array is not None and array.ndim in (1, 2):
        return MatrixFrame(source, array[:, None] if array.ndim == 1 else array, options)
    if isinstance(data, np.ndarray) and data.dtype.kind in "bm":
        arrays = [data] if data.ndim == 1 else list(data.T)
        if all(array.ndim == 1 for array in arrays):
            return _of_columns([""] * len(arrays), arrays, options, source)
    items = list(data)
    if items and all(isinstance(item, Mapping) for item in items):
        keys = list(dict.fromkeys(key for item in items for key in item))
        return _of_columns(keys, [[item.get(k) for item in items] for k in keys], options, source)
    if items and all(map(is_sequence, items)):
        rows = [item.to_pylist() if hasattr(item, "to_pylist") else list(item) for item in items]
        width = max(map(len, rows))
        columns = [[row[at] if at < len(row) else None for row in rows] for at in range(width)]
        return _of_columns([""] * width, columns, options, source)
    return _of_columns([""], [items], options, source)


def with_columns(data: Any, more: Mapping[str, Any], options: ReadOptions) -> Frame:
    """A table in memory, with further columns after its own."""
    frame = frame_of(data, options)
    own = frame.matrix.T if isinstance(frame, MatrixFrame) else frame.columns  # type: ignore[attr-defined]
    names = [frame.name(at) for at in range(len(frame.names))]
    wider = _of_columns([*names, *more], [*own, *more.values()], options, frame.source)
    wider.index = frame.index
    return wider


def _of_columns(
    names: Sequence[Any], values: Sequence[Any], options: ReadOptions, source: str
) -> Frame:
    columns = [column_of(column, options) for column in values]
    for name, column in zip(names, columns, strict=True):
        if len(column) != len(columns[0]):
            raise InputError(
                f"In {source}, {name!r} has {len(column):,} values but {names[0]!r} has "
                f"{len(columns[0]):,}. The columns of a table must be equally long."
            )
    # Text in Python and JSON is written as their numbers are, unless the user says otherwise.
    options = replace(options, decimal=options.decimal or ".")
    return ArrowFrame(source, [_label(name) for name in names], columns, options)


def _label(name: Any) -> str:
    return "/".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _of_pandas(data: Any, options: ReadOptions, source: str) -> Frame:
    index = data.index
    numbered = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    levels = [] if numbered else [index.get_level_values(at) for at in range(index.nlevels)]
    frame: Frame
    if not levels and set(data.dtypes) == {np.dtype(float)}:
        frame = MatrixFrame(source, data.to_numpy(), options)
        frame.names = [_label(name) for name in data.columns]
        return frame
    names = ["" if level.name is None else level.name for level in levels] + list(data.columns)
    columns = [level.to_series() for level in levels] + [column for _, column in data.items()]
    frame = _of_columns(names, columns, options, source)
    frame.index = set(range(len(levels)))
    return frame
