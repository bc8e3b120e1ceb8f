"""Tables as CSV that is safe to open in a spreadsheet."""

import json
import math
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gofjax.io.buffers import TEXT, from_strings

_FORMULA_START = r"^([-=+@\t\r])"
_BATCH_ROWS = 1 << 16


def write_csv(table: pa.Table, sink: IO[bytes]) -> None:
    """Write UTF-8 CSV to a binary stream, which stays open.

    Text that a spreadsheet would take for a formula gets a leading apostrophe. Lists, structs and
    maps become JSON, with null for NaN and the infinities.
    """
    names = _defuse(from_strings(table.column_names)).to_pylist()
    for start in range(0, max(table.num_rows, 1), _BATCH_ROWS):
        columns = [_flatten(column) for column in table.slice(start, _BATCH_ROWS).columns]
        held = pa.BufferOutputStream()
        options = pyarrow.csv.WriteOptions(include_header=start == 0)
        pyarrow.csv.write_csv(pa.Table.from_arrays(columns, names), held, options)
        sink.write(held.getvalue().to_pybytes())


def _defuse(text: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    return pc.replace_substring_regex(text, _FORMULA_START, r"'\1")


def _flatten(column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        kind = column.type.value_type
        kind = TEXT if kind == pa.string_view() else kind
        column = column.cast(pa.dictionary(column.type.index_type, kind)).cast(kind)
    kind = column.type
    if pa.types.is_nested(kind):
        encode = json.JSONEncoder(ensure_ascii=False, default=str).encode
        cells = [None if c is None else encode(_plain(c, kind)) for c in column.to_pylist()]
        return pa.array(cells, TEXT)
    if kind in (TEXT, pa.string(), pa.string_view(), pa.binary(), pa.large_binary()):
        return _defuse(column.cast(TEXT))
    return column


def _plain(value: Any, kind: pa.DataType) -> Any:
    """An Arrow value of this type, as strict JSON can hold it."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if pa.types.is_map(kind):
        return {str(key): _plain(item, kind.item_type) for key, item in value}
    if pa.types.is_struct(kind):
        return {field.name: _plain(value[field.name], field.type) for field in kind}
    if isinstance(value, list):
        return [_plain(item, kind.value_type) for item in value]
    return value
