"""The keys of a grid's data sets: its coordinates, and the groups that split each series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError, suggestion
from gofjax.io.cells.dates import PARTS, SEASONS, split_part
from gofjax.io.grids.coordinates import date_part, read_coordinate
from gofjax.io.grids.files import GridFile
from gofjax.io.grids.joining import JoinedFiles, check_units
from gofjax.io.grids.metadata import GridKey, plain_value


def cell_keys(file: GridFile, sizes: dict[str, int]) -> list[GridKey]:
    """Return a key that places a cell on each dimension, and then the other coordinates on them."""
    axes, others = [], {}
    for name in file.dataset.coords:
        own = file.dataset.variables[name].dims
        if own and len(dims := [dim for dim in sizes if dim in own]) == len(own):
            others[name] = read_coordinate(file, name, dims).as_key(name, "auxiliary", dims)
    for dim, size in sizes.items():
        key = others.get(dim)
        if key and key.dims == [dim] and pc.count_distinct(key.values).as_py() == size:
            axes.append(replace(others.pop(dim), role="axis"))
        else:
            axes.append(GridKey(dim, "index", [dim], pa.array(np.arange(size))))
    file.release()
    return [*axes, *others.values()]


def scalar_coordinates(file: GridFile, variable: str, along: str) -> dict[str, Any]:
    """Return the value and attributes of each scalar coordinate, and of the map's projection."""
    array, found = file.dataset[variable], {}
    projection = str(array.attrs.get("grid_mapping", array.encoding.get("grid_mapping")))
    for name in dict.fromkeys([*array.coords, projection]):
        if name != along and name in file.dataset.variables and not file.dataset[name].dims:
            values, attrs = read_coordinate(file, name)
            values = np.zeros(1, np.int32) if name == projection else values
            kind = values.dtype.kind
            found[name] = {
                "value": plain_value(values.astype(np.int64)[0] if kind in "bmM" else values[0]),
                "dtype": values.dtype.str if kind in "biufmM" else "U",
                "attrs": attrs,
                "is_projection": name == projection,
            }
    return found


class Groups(NamedTuple):
    """How ``--by`` splits each series."""

    keys: list[GridKey]
    """Each key, with its distinct values."""
    places: list[np.ndarray]
    """For each key, the place of each group among its values."""
    order: np.ndarray | slice
    """The steps, a group after another."""
    sizes: np.ndarray


def groups_of(joined: JoinedFiles, files: Sequence[GridFile], by: Sequence[str]) -> Groups:
    """Find the combinations of keys that occur among the steps of these files."""
    if not by:
        return Groups([], [], slice(None), np.array([sum(map(joined.length, files))]))
    steps = [_joined_key(joined, files, wanted) for wanted in by]
    keys = [replace(key, values=_distinct(key.values)) for key in steps]
    codes = [pc.index_in(s.values, k.values).to_numpy() for s, k in zip(steps, keys, strict=True)]
    places, group, sizes = np.unique(codes, axis=1, return_inverse=True, return_counts=True)
    return Groups(keys, list(places), np.argsort(group.ravel(), kind="stable"), sizes)


def _joined_key(joined: JoinedFiles, files: Sequence[GridFile], wanted: str) -> GridKey:
    """Return one ``--by`` key at every step. Its variable may have files of its own."""
    if wanted not in files[0].dataset and any(wanted in f.dataset.variables for f in joined.files):
        own = joined.holding(wanted)
        joined.check_steps(files, own)
        files = own
    pieces = [_step_key(joined, file, wanted) for file in files if joined.length(file)]
    check_units(wanted, list(filter(joined.length, files)), [piece.attrs for piece in pieces])
    try:
        tables = [pa.table({"key": piece.values}) for piece in pieces]
        values = pa.concat_tables(tables, promote_options="permissive")["key"].combine_chunks()
    except pa.ArrowException:
        raise InputError(f"{wanted!r} has different kinds of values in these files.") from None
    return replace(pieces[0], values=values)


def _step_key(joined: JoinedFiles, file: GridFile, wanted: str) -> GridKey:
    known = [name for name in file.dataset.variables if joined.cells(file, name) == {}]
    name, part = (wanted, None) if wanted in known else split_part(wanted) or (wanted, None)
    if name not in known:
        near = suggestion(wanted, [*known, *(f"{one}.{part}" for one in known for part in PARTS)])
        raise InputError(
            f"--by {wanted} does not split {joined.along!r}.{near} Give a coordinate along it"
            f" ({file.name} has {', '.join(known) or 'none'}), or a part of one that holds dates:"
            f" {', '.join(PARTS)}. The other dimensions are keys already."
        )
    if part is None:
        return read_coordinate(file, name).as_key(name, "group", [name])
    return GridKey(part, "group", [part], date_part(file, name, joined.along, part))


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
