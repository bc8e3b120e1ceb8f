"""Python collections whose items are data sets of any lengths."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from operator import length_hint
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.datasets.checking import datasets_of, joined
from gofjax.datasets.columns import VALUES, ColumnRequest
from gofjax.datasets.one import DataError
from gofjax.errors import InputError
from gofjax.io import batches
from gofjax.io.batches import Batch
from gofjax.io.buffers import from_strings
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.cutting.wide import by_column
from gofjax.io.formats.objects import is_sequence, plain_numbers, table_of
from gofjax.io.inputs import Input

Items = Iterable[tuple[Any, Any]]


def unpacked(request: ColumnRequest, data: Any) -> dict[str, np.ndarray] | None:
    """Return the columns of an object that brings its own limits, or None for any other."""
    column = request.limits
    found = column.unpack(data) if column and column.unpack else None
    return {VALUES: found[0], column.role: found[1]} if column and found else None


def items_of(data: Any, rows: bool, has_limits: Callable[[Any], Any]) -> Items | None:
    """Return the named data sets of a collection of sequences, or None for a table."""
    if has_limits(data):
        return [(1, data)]
    if isinstance(data, Mapping):
        sizes = {length_hint(values, -1) for values in data.values()}
        is_ragged = len(sizes) > 1 or any(map(has_limits, data.values()))
        return data.items() if is_ragged and not rows else None
    if isinstance(data, pa.Array | pa.ChunkedArray):
        is_nested = hasattr(data.type, "value_field")
        return enumerate((item.values or [] for item in data), 1) if is_nested else None
    is_series = hasattr(data, "dtype") and len(getattr(data, "shape", ())) == 1
    has_fields = getattr(getattr(data, "dtype", None), "names", None)
    if (isinstance(data, list | tuple) or is_series) and len(data) and not has_fields:
        first = next(iter(data))
        if is_sequence(first) or has_limits(first):
            return data.items() if hasattr(data, "iloc") else enumerate(data, 1)
    return None


def by_item(source: Input, items: Items) -> Iterator[Batch]:
    """Yield a data set for each item."""
    names, parts, count = list[str](), list[dict[str, np.ndarray]](), 0
    errors: dict[int, DataError] = {}

    def batch() -> Batch:
        sizes, columns = np.array([len(part[VALUES]) for part in parts]), joined(parts)
        columns = {role: column.astype(np.float64, copy=False) for role, column in columns.items()}
        return Batch(datasets_of(columns, sizes, errors), from_strings(names))

    for key, item in items:
        if count >= batches.BATCH_VALUES or len(names) >= batches.BATCH_DATASETS:
            yield batch()
            names, parts, errors, count = [], [], {}, 0
        names.append(str(key))
        try:
            parts.append(_columns(source, names[-1], [] if item is None else item))
        except (DataError, InputError) as error:
            errors[len(parts)] = DataError("unreadable", str(error))
            parts.append({VALUES: np.empty(0)})
        count += len(parts[-1][VALUES])
    yield batch()


def _columns(source: Input, name: str, item: Any) -> dict[str, np.ndarray]:
    if (array := plain_numbers(item)) is not None and array.ndim == 1:
        if source.options.missing:
            array = blank_sentinels(array.astype(np.float64), source.options, array.dtype)
        return {VALUES: array}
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
