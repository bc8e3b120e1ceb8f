"""Python collections whose items are data sets of any lengths."""

from collections.abc import Iterable, Iterator, Mapping
from operator import length_hint
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.datasets.checking import datasets_of, joined_blocks
from gofjax.datasets.columns import VALUES, ColumnRequest
from gofjax.datasets.one import DataError
from gofjax.errors import InputError
from gofjax.io.batches import Batch, spans
from gofjax.io.buffers import from_strings
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.cutting.scans import Columns
from gofjax.io.cutting.wide import by_column
from gofjax.io.formats.objects import is_sequence, plain_numbers, table_of
from gofjax.io.inputs import Input


def unpacked(request: ColumnRequest, data: Any) -> Columns | None:
    """Return the columns of an object that brings its own limits, or None for any other."""
    column = request.limits
    found = column.unpack(data) if column and column.unpack else None
    return {VALUES: found[0], column.role: found[1]} if column and found else None


def items_of(data: Any, request: ColumnRequest, rows: bool) -> Iterable[tuple[Any, Any]] | None:
    """Return the named data sets of a collection of sequences, or None for a table."""
    if unpacked(request, data):
        return [(1, data)]
    if isinstance(data, Mapping):
        sizes = {length_hint(values, -1) for values in data.values()}
        is_ragged = len(sizes) > 1 or any(unpacked(request, item) for item in data.values())
        return data.items() if is_ragged and not rows else None
    if isinstance(data, pa.Array | pa.ChunkedArray):
        is_nested = hasattr(data.type, "value_field")
        return enumerate((item.values or [] for item in data), 1) if is_nested else None
    is_series = len(getattr(data, "shape", ())) == 1 and not getattr(data.dtype, "names", None)
    first = next(iter(data), None) if isinstance(data, list | tuple) or is_series else None
    if is_sequence(first) or unpacked(request, first):
        return data.items() if hasattr(data, "iloc") else enumerate(data, 1)
    return None


def by_item(source: Input, items: Iterable[tuple[Any, Any]]) -> Iterator[Batch]:
    """Yield a data set for each item."""
    listed = [(str(key), [] if item is None else item) for key, item in items]
    for span in spans(np.array([length_hint(item) for _, item in listed], int)):
        parts, errors = [], {}
        for at, (name, item) in enumerate(listed[span]):
            try:
                parts.append(_columns(source, name, item))
            except (DataError, InputError) as error:
                errors[at] = DataError("unreadable", str(error))
                parts.append({VALUES: np.empty(0)})
        columns = {role: np.asarray(column, float) for role, column in joined_blocks(parts).items()}
        found = datasets_of(columns, np.array([len(part[VALUES]) for part in parts]), errors)
        yield Batch(found, from_strings([name for name, _ in listed[span]]))


def _columns(source: Input, name: str, item: Any) -> Columns:
    if (array := plain_numbers(item)) is not None and array.ndim == 1:
        return {VALUES: blank_sentinels(np.asarray(array, float), source.options, array.dtype)}
    if found := unpacked(source.request, item):
        return found
    table = table_of(item, source.options, source=f"data set {name!r}")
    if len(table.names) != 1:
        raise InputError(f"{table.source} is a table, not a sequence of numbers.")
    if not table.n_rows:
        return {VALUES: np.empty(0)}
    (slab,) = by_column(source, table, source.request, [0])
    if slab.errors:
        raise slab.errors[0]
    return {role: column[0] for role, column in slab.columns.items()}
