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
    auxiliaries: list[GridKey]
    flat: np.ndarray
    """The place of each row, in C order."""
    columns: list[str]
    """Those of the table that the axes and auxiliaries stand for."""

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis."""
        return {axis.name: len(axis.values) for axis in self.axes}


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
    found = {name: _on_axis(keys[name], table[name]) for name in [*front, *placing]}
    axes, places = [axis for axis, _ in found.values()], {a.name: at for a, at in found.values()}
    changed = {axis.name for name, (axis, _) in found.items() if axis is not keys[name]}
    sizes = {axis.name: len(axis.values) for axis in axes}
    flat = _flat(places, sizes)
    auxiliaries = [
        _auxiliary(key, table[name], places, sizes, is_kept=not changed & set(key.dims))
        for name, key in keys.items()
        if key.role == "auxiliary" and set(key.dims) <= sizes.keys()
    ]
    return Placed(axes, auxiliaries, flat, [*described, *front])


def _on_axis(key: GridKey, column: pa.ChunkedArray) -> tuple[GridKey, np.ndarray]:
    """Place each row among the key's values, or among the column's own if some are not there."""
    if key.values is not None:
        with contextlib.suppress(pa.ArrowException):
            if not (found := pc.index_in(column, key.values.cast(column.type))).null_count:
                return key, found.to_numpy().astype(np.int64)
    values = pc.unique(column)
    if key.role == "index":
        values = pa.array(np.arange((pc.max(column).as_py() or 0) + 1))
    return replace(key, values=values), pc.index_in(column, values).to_numpy().astype(np.int64)


def _flat(places: dict[str, np.ndarray], sizes: dict[str, int]) -> np.ndarray:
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
    return flat


def _auxiliary(
    key: GridKey,
    column: pa.ChunkedArray,
    places: dict[str, np.ndarray],
    sizes: dict[str, int],
    is_kept: bool,
) -> GridKey:
    """Fill a coordinate from the rows, and from the metadata where there is no row."""
    shape = [sizes[dim] for dim in key.dims]
    count, kept = math.prod(shape), key.values
    if kept is None or not is_kept or kept.type != column.type or len(kept) != count:
        kept = pa.nulls(count, column.type)
    source = np.arange(count)
    flat = np.ravel_multi_index([places[dim] for dim in key.dims], shape)
    source[flat] = count + np.arange(len(column))
    return replace(key, values=pa.concat_arrays([kept, *column.chunks]).take(source))
