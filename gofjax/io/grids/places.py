"""Find where each row of a screen's table lies on its grid."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io.grids.metadata import GridKey
from gofjax.io.names import unused

MAX_PLACES = 50_000_000


class Placed(NamedTuple):
    """A table's grid, with the values of all its keys, and the place of each row on it."""

    axes: list[GridKey]
    """The groups, and then the dimensions of the data."""
    sizes: dict[str, int]
    auxiliaries: list[GridKey]
    flat: np.ndarray
    """The place of each row, in C order."""
    columns: list[str]
    """Those of the table that the axes and auxiliaries stand for."""


def place(table: pa.Table, leading: Sequence[str] = ()) -> Placed:
    """Put the rows on their grid, after an axis for each ``leading`` column that varies."""
    described = {column.name: key for column in table.schema if (key := GridKey.of(column))}
    # In a job of several studies, the keys of the others are empty.
    keys = {n: k for n, k in described.items() if table[n].null_count < max(len(table), 1)}
    placing = [name for name, key in keys.items() if key.role != "auxiliary"]
    if not placing:
        raise InputError(
            "This table is not that of a grid. Only a screen with --along gives one, and it must"
            " keep its key columns, whose metadata pandas drops. Other tables export as CSV."
        )
    if any(table[name].null_count for name in placing if keys[name].role != "group"):
        raise InputError(
            "This table has studies with different grids, or without one. Filter it to one study,"
            " or run each as a job of its own."
        )
    placing.sort(key=lambda name: keys[name].role != "group")
    front = []
    for name in leading:
        if name in table.column_names and len(values := pc.unique(table[name])) > 1:
            dim = unused(name, [key.name for key in keys.values()], "screen_")
            keys[name] = GridKey(dim, "group", [dim], values)
            front.append(name)
    axes, places = [], {}
    for name in [*front, *placing]:
        axis, places[keys[name].name] = _on_axis(keys[name], table[name])
        axes.append(axis)
    sizes = {axis.name: len(axis.values) for axis in axes}
    if (count := math.prod(sizes.values())) > MAX_PLACES:
        raise InputError(
            f"These results span {count:,} places, {sizes}, and the limit is {MAX_PLACES:,}. Filter"
            " the table to one study or distribution, or split by fewer keys."
        )
    flat = np.ravel_multi_index(list(places.values()), list(sizes.values()))
    if pc.count_distinct(flat).as_py() < len(flat):
        raise InputError(
            f"Several rows of this table have the same place on the grid of {', '.join(sizes)}."
            " Keep all its key columns, and each row once."
        )
    auxiliaries = [
        _auxiliary(key, table[name], places, [sizes[dim] for dim in key.dims])
        for name, key in keys.items()
        if key.role == "auxiliary" and set(key.dims) <= sizes.keys()
    ]
    return Placed(axes, sizes, auxiliaries, flat, [*described, *front])


def scattered(column: pa.ChunkedArray, flat: np.ndarray, count: int) -> pa.Array:
    """Put each value of a column at its ``flat`` place among ``count`` nulls."""
    rows = np.full(count, -1)
    rows[flat] = np.arange(len(column))
    return column.combine_chunks().take(pa.array(rows, mask=rows < 0))


def _on_axis(key: GridKey, column: pa.ChunkedArray) -> tuple[GridKey, np.ndarray]:
    """Place each row among the key's values, or among the column's own if some are not there."""
    if key.values is not None:
        with contextlib.suppress(pa.ArrowException):
            if not (found := pc.index_in(column, key.values.cast(column.type))).null_count:
                return key, found.to_numpy()
    values = pc.unique(column)
    if key.role == "index":
        values = pa.array(np.arange((pc.max(column).as_py() or 0) + 1))
    return replace(key, values=values), pc.index_in(column, values).to_numpy()


def _auxiliary(
    key: GridKey, column: pa.ChunkedArray, places: dict[str, np.ndarray], shape: list[int]
) -> GridKey:
    """Keep a coordinate's stored values if the rows agree with them, and else take the rows'."""
    flat, count = np.ravel_multi_index([places[dim] for dim in key.dims], shape), math.prod(shape)
    is_whole = key.values is not None and len(key.values) == count
    if is_whole and key.values.take(flat).equals(column.combine_chunks()):
        return key
    return replace(key, values=scattered(column, flat, count))
