"""The keys of a grid's data sets: its coordinates, and the groups that split each series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError, suggestion
from gofjax.io.batches import KeyColumns
from gofjax.io.cells.dates import PARTS, SEASONS, split_part
from gofjax.io.cutting.keys import COLUMN_KEY, KEY_PREFIX, join_keys
from gofjax.io.grids.coordinates import date_part, read_coordinate, read_key
from gofjax.io.grids.files import GridFile
from gofjax.io.grids.joining import JoinedFiles, check_units
from gofjax.io.grids.metadata import GridKey, plain_value
from gofjax.io.names import unused


class Keys:
    """Names a grid's data sets, which are numbered by variable, then by cell, then by group.

    ``order`` lists the steps of a series a group after another, and ``sizes`` counts each group's.
    """

    def __init__(self, grid: JoinedFiles, by: Sequence[str]) -> None:
        steps = [_step_key(grid, wanted) for wanted in by]
        groups = [replace(key, values=_distinct(key.values)) for key in steps]
        self.order, self.sizes, self._places = _groups(steps, groups, grid.length)
        keys = [*_shared_cell_keys(grid), *groups]
        taken = [key.name for key in keys]
        if repeated := [key.name for key in groups if taken.count(key.name) > 1]:
            raise InputError(f"--by would make a second key {repeated[0]!r}. Give each name once.")
        variable = unused(COLUMN_KEY, taken, KEY_PREFIX)
        if len(grid.variables) > 1 or not keys:
            keys.append(GridKey(variable, "group", [variable], pa.array([*grid.variables])))
        keys[0] = replace(keys[0], scalars=_scalars(grid.leading_files[0], grid.leading))
        self._shape = {variable: len(grid.variables), **grid.sizes}
        # An index leaves the name of its dimension to a coordinate that has it too.
        twins = {key.name: f"{key.name}_index" for key in keys if taken.count(key.name) > 1}
        names = [twins.get(k.name, k.name) if k.role == "index" else k.name for k in keys]
        self._columns = [(key.field(name), key) for key, name in zip(keys, names, strict=True)]
        placing = (key for key in keys if key.role != "auxiliary")
        self._labels = {key.name: key_labels(key.values).cast(pa.large_string()) for key in placing}

    def of(self, numbers: np.ndarray) -> tuple[pa.Array, KeyColumns]:
        """Return the names and the key columns of the data sets with these numbers."""
        *on_axes, group = np.unravel_index(numbers, [*self._shape.values(), len(self.sizes)])
        places = dict(zip(self._shape, on_axes, strict=True))
        places |= {name: place[group] for name, place in self._places.items()}
        columns = []
        for field, key in self._columns:
            shape = [self._shape.get(dim, len(key.values)) for dim in key.dims]
            flat = np.ravel_multi_index([places[dim] for dim in key.dims], shape)
            columns.append((field, key.values.take(flat)))
        return join_keys([text.take(places[name]) for name, text in self._labels.items()]), columns


def _shared_cell_keys(grid: JoinedFiles) -> list[GridKey]:
    """Return the keys of the cells, which must be the same in all the files."""
    first, *others = dict.fromkeys(file for own in grid.variables.values() for file in own)
    keys = _cell_keys(first, grid.sizes)
    for file in others:
        theirs = {key.name: key.values for key in _cell_keys(file, grid.sizes)}
        if theirs != {key.name: key.values for key in keys}:
            raise InputError(
                f"{file.name} has other coordinates than {first.name}. Screen them apart."
            )
    return keys


def _cell_keys(file: GridFile, sizes: dict[str, int]) -> list[GridKey]:
    """Return a key that places a cell on each dimension, and then the other coordinates on them."""
    axes, others = [], {}
    for name in file.dataset.coords:
        own = file.variables[name].dims
        if own and len(dims := [dim for dim in sizes if dim in own]) == len(own):
            others[name] = read_key(file, name, "auxiliary", dims)
    for dim, size in sizes.items():
        key = others.get(dim)
        if key and key.dims == [dim] and pc.count_distinct(key.values).as_py() == size:
            axes.append(replace(others.pop(dim), role="axis"))
        else:
            axes.append(GridKey(dim, "index", [dim], pa.array(np.arange(size))))
    file.release()
    return [*axes, *others.values()]


def _scalars(file: GridFile, variable: str) -> dict[str, Any]:
    """Return the value and attributes of each scalar coordinate, and of the map's projection."""
    array, found = file.dataset[variable], {}
    projection = str(array.attrs.get("grid_mapping", array.encoding.get("grid_mapping")))
    for name in dict.fromkeys([*array.coords, projection]):
        if name != file.along and name in file.variables and not file.variables[name].dims:
            scalar = read_coordinate(file, name)
            values = np.zeros(1, np.int32) if name == projection else scalar.values
            kind = values.dtype.kind
            found[name] = {
                "value": plain_value(values.astype(np.int64)[0] if kind in "bmM" else values[0]),
                "dtype": values.dtype.str if kind in "biufmM" else "U",
                "attrs": scalar.attrs,
                "is_projection": name == projection,
            }
    return found


def _groups(
    steps: list[GridKey], groups: list[GridKey], length: int
) -> tuple[np.ndarray | slice, np.ndarray, dict[str, np.ndarray]]:
    """Return the steps in order of group, each group's size, and its place among a key's values."""
    if not steps:
        return slice(None), np.array([length]), {}
    codes = [pc.index_in(s.values, g.values).to_numpy() for s, g in zip(steps, groups, strict=True)]
    places, sizes = np.unique(codes, axis=1, return_counts=True)
    return np.lexsort(codes[::-1]), sizes, {key.name: places[at] for at, key in enumerate(groups)}


def _step_key(grid: JoinedFiles, wanted: str) -> GridKey:
    """Return one ``--by`` key at every step. Its variable may have files of its own."""
    files = grid.leading_files
    if wanted not in files[0].variables and any(wanted in file.variables for file in grid.files):
        files = grid.holding(wanted)
    pieces = {file: _step_key_in(file, wanted) for file in files if file.length}
    check_units(wanted, {file: piece.attrs for file, piece in pieces.items()})
    tables = [pa.table({"key": piece.values}) for piece in pieces.values()]
    try:
        values = pa.concat_tables(tables, promote_options="permissive")["key"].combine_chunks()
    except pa.ArrowException:
        raise InputError(f"{wanted!r} has different kinds of values in these files.") from None
    return replace(next(iter(pieces.values())), values=values)


def _step_key_in(file: GridFile, wanted: str) -> GridKey:
    known = [name for name in file.variables if file.cells(name) == {}]
    if wanted in known:
        return read_key(file, wanted, "group", [wanted])
    name, part = split_part(wanted) or (wanted, "")
    if name in known:
        return GridKey(part, "group", [part], date_part(file, name, part))
    near = suggestion(wanted, [*known, *(f"{one}.{part}" for one in known for part in PARTS)])
    raise InputError(
        f"--by {wanted} does not split {file.along!r}.{near} Give a coordinate along it"
        f" ({file.name} has {', '.join(known) or 'none'}), or a part of one that holds dates:"
        f" {', '.join(PARTS)}. The other dimensions are keys already."
    )


def _distinct(steps: pa.Array) -> pa.Array:
    """Order seasons as in the year, other words as they come, and numbers and times ascending."""
    found = pc.unique(steps)
    if not pa.types.is_string(found.type):
        return found.sort()
    if set(found.drop_null().to_pylist()) <= set(SEASONS):
        return found.take(pc.sort_indices(pc.index_in(found, pa.array(SEASONS))))
    return found


def key_labels(values: pa.Array) -> pa.Array:
    """Write a key's distinct values for the names of data sets: short, if they stay distinct."""
    if values.type == pa.float64():
        exact = values.to_numpy(zero_copy_only=False)
        with np.errstate(over="ignore", invalid="ignore"):
            short = exact.round(5) + 0.0
            is_near = np.abs(short - exact).max() <= 1e-4 * np.abs(exact).max()
        values = pa.array(short) if is_near and len(np.unique(short)) == len(short) else values
    elif pa.types.is_duration(values.type):
        return pa.array([None if v is None else str(v) for v in values.to_pylist()], pa.string())
    text = values.cast(pa.string())
    if pa.types.is_timestamp(values.type):
        return pc.replace_substring_regex(text, r"( 00:00:00)?(\.0+)?$", "")
    return text
