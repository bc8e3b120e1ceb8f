"""Python objects as frames: arrays, lists, mappings, and pandas, Polars or Arrow tables."""

import decimal
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io.buffers import from_numpy, from_strings
from gofjax.io.frames import ArrowFrame, Frame, MatrixFrame
from gofjax.io.options import ReadOptions

IN_MEMORY = "the data"


def cell_text(cell: Any, mark: str | None) -> str:
    """A value as text that reads back exactly with this decimal mark."""
    if isinstance(cell, str):
        return cell
    if cell is None or cell is np.ma.masked or type(cell).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(cell, bool | numbers.Integral):
        return str(cell)
    if isinstance(cell, numbers.Real | decimal.Decimal):
        text = repr(float(cell)).removesuffix(".0")
        return "" if text == "nan" else text.replace(".", mark or ".")
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def is_sequence(value: Any) -> bool:
    """Whether a value holds several values."""
    if isinstance(value, str | bytes | Mapping):
        return False
    return (
        isinstance(value, Iterable | pa.Array | pa.ChunkedArray) and getattr(value, "ndim", 1) > 0
    )


def index_columns(schema: pa.Schema) -> set[int]:
    """The columns in which pandas stored an index without a name."""
    return {at for at, name in enumerate(schema.names) if name.startswith("__index_level_")}


def plain_numbers(values: Any) -> np.ndarray | None:
    """The values as a NumPy array if they are all real numbers, with NaN where masked."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(float), np.nan) if values.dtype.kind in "fiu" else None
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
    if hasattr(values, "__arrow_c_stream__") and not isinstance(values.dtype, np.dtype):
        try:
            return pa.chunked_array(values)
        except (pa.ArrowException, TypeError):
            pass
    array = plain_numbers(values)
    if array is not None and array.ndim == 1:
        return from_numpy(array.astype(float, copy=False) if array.dtype.kind == "f" else array)
    return from_strings([cell_text(cell, options.decimal) for cell in values])


def frame_of(data: Any, options: ReadOptions, source: str = IN_MEMORY) -> Frame:
    """Any table or sequence of values."""
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return _of_pandas(data, options, source)
    if hasattr(data, "collect") and hasattr(data, "collect_schema"):
        data = data.collect()
    if isinstance(data, pa.RecordBatchReader | pa.RecordBatch | pa.Table) or (
        hasattr(data, "__arrow_c_stream__")
        and not hasattr(data, "dtype")
        and hasattr(data, "schema")
    ):
        table = (
            data
            if isinstance(data, pa.Table)
            else pa.RecordBatchReader.from_stream(data).read_all()
        )
        frame = ArrowFrame(source, table.column_names, table.columns, options)
        frame.index = index_columns(table.schema)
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
