"""The keys of a grid's data sets: its coordinates, and the groups that split each series."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError, suggestion
from gofjax.io.buffers import from_strings
from gofjax.io.date_parts import PARTS, SEASONS, season, split_part
from gofjax.io.grids.files import GridSource, library_errors
from gofjax.io.grids.metadata import GridKey, plain_attributes, plain_value
from gofjax.io.grids.values import Decoder


class Coordinate(NamedTuple):
    """The decoded values of a coordinate, and the attributes that still hold for them."""

    values: np.ndarray
    attrs: dict[str, Any]

    @property
    def calendar(self) -> str | None:
        """That of dates which cftime holds."""
        is_objects = self.values.dtype == object and self.values.size
        return getattr(self.values.flat[0], "calendar", None) if is_objects else None

    @property
    def is_dates(self) -> bool:
        """Whether the values are dates, in any calendar."""
        return self.values.dtype.kind == "M" or self.calendar is not None

    def arrow(self) -> pa.Array:
        """Numbers, times and durations as they are, anything else as text, and null for NaN."""
        flat = self.values.ravel()
        if flat.dtype.kind in "biufmM":
            wide = np.float32 if flat.dtype == np.float16 else flat.dtype.newbyteorder("=")
            return pa.array(flat.astype(wide), from_pandas=True)
        if self.calendar is not None:
            return pa.array([date.isoformat() for date in flat], pa.string())
        absent = np.array([item is None or item != item for item in flat], bool)
        words = from_strings([str(plain_value(item)) for item in flat]).cast(pa.string())
        return pc.if_else(absent, None, words)


def read_coordinate(source: GridSource, name: str, dims: Sequence[str] = ()) -> Coordinate:
    """A whole variable, with its ``dims`` in that order. Undecodable times stay numbers."""
    variable = source.dataset.variables[name]
    with library_errors(source.name):
        values, attrs = variable.to_numpy(), plain_attributes(variable.attrs)
    if getattr(variable.dtype, "tz", None):  # As the local clock shows them.
        values = variable.to_index().tz_localize(None).to_numpy()
    values = np.asarray(values).transpose(
        [variable.dims.index(dim) for dim in dims or variable.dims]
    )
    if values.dtype.kind not in "iuf":
        return Coordinate(values, attrs)
    # Longitudes often lie outside their own valid_range, and are none the worse for it.
    decode = Decoder.of(variable, f"{source.name}: {name!r}", check_range=False)
    decoded = decode(values.ravel()).reshape(values.shape)
    if decode.packing and not decode.was_unpacked:
        values = decoded
    elif np.isnan(decoded).any():
        values = decoded.astype(values.dtype if values.dtype.kind == "f" else float)
    else:
        values = values.astype(decode.meant)
    return _as_dates(Coordinate(values, attrs))


def _as_dates(numbers: Coordinate) -> Coordinate:
    import xarray

    values, attrs = numbers
    if " since " not in str(attrs.get("units")):
        return numbers
    try:
        with library_errors("The time"):
            coded = xarray.Dataset({"time": ("step", values.ravel(), attrs)})
            dates = xarray.decode_cf(coded, decode_timedelta=False)["time"].to_numpy()
    except InputError:
        return numbers
    if dates.dtype == object and np.isnan(values).any():  # cftime has no missing date.
        return numbers
    rest = {name: value for name, value in attrs.items() if name not in ("units", "calendar")}
    return Coordinate(dates.reshape(values.shape), rest)


def cell_keys(source: GridSource, variable: str, dims: Sequence[str]) -> list[GridKey]:
    """A key that places a cell for each of ``dims``, and then the other coordinates on them."""
    array, axes, others = source.dataset[variable], [], []
    for name, found in array.coords.items():
        if found.dims and set(found.dims) <= set(dims):
            own = [dim for dim in dims if dim in found.dims]
            read = read_coordinate(source, name, own)
            others.append(GridKey(name, "auxiliary", own, read.arrow(), read.attrs, read.calendar))
    for dim in dims:
        key = next((k for k in others if k.name == dim and k.dims == [dim]), None)
        if key and pc.count_distinct(key.values).as_py() == array.sizes[dim]:
            others = [other for other in others if other is not key]
            axes.append(replace(key, role="axis"))
        else:
            axes.append(GridKey(dim, "index", [dim], pa.array(np.arange(array.sizes[dim]))))
    return [*axes, *others]


def scalar_coordinates(source: GridSource, variable: str) -> dict[str, Any]:
    """The value and attributes of each coordinate without a dimension, and of the projection."""
    array, found = source.dataset[variable], {}
    projection = str(array.attrs.get("grid_mapping", array.encoding.get("grid_mapping")))
    for name in dict.fromkeys([*array.coords, projection]):
        if name in source.dataset.variables and not source.dataset.variables[name].dims:
            values, attrs = read_coordinate(source, name)
            values = np.array(0, np.int32) if name == projection else values
            kind = values.dtype.kind
            found[name] = {
                "value": plain_value(values.astype(np.int64) if kind in "bmM" else values[()]),
                "dtype": values.dtype.str if kind in "biufmM" else "U",
                "attrs": attrs,
                "is_projection": name == projection,
            }
    return found


def step_key(source: GridSource, along: str, wanted: str) -> GridKey:
    """What one ``by`` key is at each step of ``along``."""
    known = [str(name) for name, v in source.dataset.variables.items() if v.dims == (along,)]
    name, part = (wanted, None) if wanted in known else split_part(wanted) or (wanted, None)
    if name not in known:
        parts = [f"{one}.{part}" for one in known for part in PARTS]
        raise InputError(
            f"--by {wanted} does not split {along!r}.{suggestion(wanted, [*known, *parts])} Give a"
            f" coordinate along it ({source.name} has {', '.join(known) or 'none'}), or a part of"
            f" one that holds dates: {', '.join(PARTS)}. The other dimensions are keys already."
        )
    read = read_coordinate(source, name)
    if part is None:
        return GridKey(name, "group", [name], read.arrow(), read.attrs, read.calendar)
    if not read.is_dates:
        stated = [
            f"{key} {read.attrs[key]!r}" for key in ("units", "calendar") if key in read.attrs
        ]
        raise InputError(
            f"--by {wanted} needs dates, and {name!r} in {source.name} cannot be read as dates: it"
            f" has {' and '.join(stated) or 'no units'}. Give it units such as 'days since"
            " 2000-01-01' and no missing values, or split by another coordinate."
        )
    return GridKey(part, "group", [part], _date_part(read.values, part))


def _date_part(dates: np.ndarray, part: str) -> pa.Array:
    import xarray

    field = {"season": "month", "weekday": "dayofweek"}.get(part, part)
    with library_errors("The time"):
        found = getattr(xarray.DataArray(dates).dt, field).to_numpy()
    numbers = pa.array(found, from_pandas=True).cast(pa.int64())
    if part != "season":
        return numbers
    return pa.array([season(month) for month in range(13)]).take(numbers)


class Grouping(NamedTuple):
    """How each series is split."""

    keys: list[GridKey]
    """With the distinct values of each."""
    places: list[np.ndarray]
    """For each key, the place of each group among its values."""
    order: np.ndarray | slice
    """The steps, a group after another."""
    sizes: np.ndarray


def grouping(pieces: Sequence[Sequence[GridKey]], length: int) -> Grouping:
    """The combinations that occur, from the ``step_key``s of each of a grid's files."""
    keys, codes = [], []
    for alike in zip(*pieces, strict=True):
        steps = _joined(alike)
        keys.append(replace(alike[0], values=_distinct(steps)))
        codes.append(pc.index_in(steps, keys[-1].values).to_numpy())
    if not keys:
        return Grouping([], [], slice(None), np.array([length]))
    places, group, sizes = np.unique(codes, axis=1, return_inverse=True, return_counts=True)
    return Grouping(keys, list(places), np.argsort(group.ravel(), kind="stable"), sizes)


def _joined(alike: Sequence[GridKey]) -> pa.Array:
    try:
        tables = [pa.table({"key": key.values}) for key in alike]
        return pa.concat_tables(tables, promote_options="permissive")["key"].combine_chunks()
    except pa.ArrowException:
        raise InputError(
            f"{alike[0].name!r} holds different kinds of values in these files. Screen them apart."
        ) from None


def _distinct(steps: pa.Array) -> pa.Array:
    """Seasons in the year's order, other words as they come, and numbers and times ascending."""
    found = pc.unique(steps)
    if not pa.types.is_string(found.type):
        return found.sort()
    if set(found.drop_null().to_pylist()) <= set(SEASONS):
        return found.take(pc.sort_indices(pc.index_in(found, pa.array(SEASONS))))
    return found


def key_labels(values: pa.Array) -> pa.Array:
    """Distinct values as the names of data sets have them: short, where that keeps them apart."""
    if pa.types.is_floating(values.type):
        exact = values.to_numpy(zero_copy_only=False).astype(float)
        with np.errstate(over="ignore", invalid="ignore"):
            short = exact.round(5) + 0.0
            is_near = np.abs(short - exact).max() <= 1e-4 * np.abs(exact).max()
        if values.type == pa.float64() and is_near and len(np.unique(short)) == len(short):
            values = pa.array(short)
    elif pa.types.is_duration(values.type):
        return pa.array([None if v is None else str(v) for v in values.to_pylist()], pa.string())
    text = values.cast(pa.string())
    if pa.types.is_timestamp(values.type):
        return pc.replace_substring_regex(text, r"( 00:00:00)?(\.0+)?$", "")
    return text
