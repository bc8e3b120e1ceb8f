"""Read a grid's coordinates, with their dates decoded, and take the parts of those dates."""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io.cells.dates import season
from gofjax.io.grids.files import GridFile
from gofjax.io.grids.metadata import GridKey, Role, plain_attributes, plain_value
from gofjax.io.grids.values import Decoder
from gofjax.io.library_errors import library_errors

# Months of 31 days keep the dates of every calendar in order.
_SECONDS = {"year": 372 * 86400.0, "month": 31 * 86400.0, "day": 86400.0, "hour": 3600.0}
_SECONDS |= {"minute": 60.0, "second": 1.0, "microsecond": 1e-6}


class GridCoordinate(NamedTuple):
    """The decoded values of a coordinate, flattened, and the attributes that still hold."""

    values: np.ndarray
    attrs: dict[str, Any]

    @property
    def calendar(self) -> str | None:
        """The calendar of dates that only cftime can hold."""
        return getattr(next(iter(self.values), None), "calendar", None)

    @property
    def is_dates(self) -> bool:
        """Whether the values are dates, in any calendar."""
        return self.values.dtype.kind == "M" or self.calendar is not None

    def as_key(self, name: str, role: Role, dims: list[str]) -> GridKey:
        """Keep numbers, times and durations, write all else as text, and make NaN null."""
        values = self.values
        if values.dtype.kind in "biufmM":
            wide = np.float32 if values.dtype == np.float16 else values.dtype.newbyteorder("=")
            column = pa.array(values.astype(wide), from_pandas=True)
        else:
            text = (lambda date: date.isoformat()) if self.calendar else plain_value
            words = [None if item is None or item != item else str(text(item)) for item in values]
            column = pa.array(words, pa.string())
        return GridKey(name, role, dims, column, self.attrs, self.calendar)


def read_coordinate(
    file: GridFile, name: str, dims: Sequence[str] = (), inherited: dict[str, Any] | None = None
) -> GridCoordinate:
    """Read a whole variable, with ``dims`` first. Times that cannot be decoded stay numbers."""
    import xarray

    variable = file.dataset.variables[name]
    with library_errors(file.name):
        values = np.asarray(variable.transpose(*dims, ...).to_numpy()).ravel()
    attrs = (inherited or {}) | plain_attributes(variable.attrs)
    if getattr(variable.dtype, "tz", None):  # Take the times that the local clock shows.
        values = variable.to_index().tz_localize(None).to_numpy()
    if values.dtype.kind not in "iuf":
        return GridCoordinate(values, attrs)
    # Longitudes often lie outside their own valid_range, and are none the worse for it.
    decode = Decoder(variable, f"{file.name}: {name!r}", use_range=False)
    decoded, is_float = decode(values), values.dtype.kind == "f"
    if decode.packing and not decode.was_decoded:
        values = decoded
    elif is_float or np.isnan(decoded).any():
        values = np.where(np.isnan(decoded), np.nan, values)
    else:
        values = values.astype(decode.dtype)
    with contextlib.suppress(InputError), library_errors(file.name):
        dates = xarray.coders.CFDatetimeCoder().decode(xarray.Variable("step", values, attrs))
        if dates.dtype != object or not np.isnan(values).any():  # cftime has no missing date.
            return GridCoordinate(dates.to_numpy(), dates.attrs)
    return GridCoordinate(values, attrs)


def date_part(file: GridFile, name: str, along: str, part: str) -> pa.Array:
    """Return a part of each step's date, taken at the middle of its bounds if it has any."""
    read, variable = read_coordinate(file, name), file.dataset.variables[name]
    label, dates, middles = f"{name!r} in {file.name}", read.values, None
    stated = {key: variable.attrs[key] for key in ("units", "calendar") if key in variable.attrs}
    if not read.is_dates:
        raise InputError(
            f"--by {name}.{part} needs dates, and {label} has {stated or 'no units'}. Give it units"
            " such as 'days since 2000-01-01' and no missing values, or split by another key."
        )
    bounds = str({**variable.encoding, **variable.attrs}.get("bounds", ""))
    if bounds in file.dataset.variables:
        dims = [along] if along in file.dataset.variables[bounds].dims else []
        middles = _middles(dates, read_coordinate(file, bounds, dims, stated).values)
    if middles is not None:
        dates = middles
    elif bounds and _lie_on_edges(dates, "month" if part in ("year", "season") else part):
        raise InputError(
            f"{label} names the bounds {bounds!r}, which are absent or do not hold its dates, so"
            " each date may be the start or the end of its step. Keep the bounds with the data, as"
            " in a whole Dataset, or delete the attribute 'bounds' to take the dates as they are."
        )
    numbers = pa.array(_field(dates, part), from_pandas=True).cast(pa.int64())
    return pc.take([season(month) for month in range(13)], numbers) if part == "season" else numbers


def _field(dates: np.ndarray, part: str) -> np.ndarray:
    import pandas
    import xarray

    with library_errors("The time"):
        index = xarray.CFTimeIndex(dates) if dates.dtype == object else pandas.DatetimeIndex(dates)
        field = {"season": "month", "weekday": "dayofweek"}.get(part, part)
        return np.asarray(getattr(index, field), np.float64)


def _middles(dates: np.ndarray, ends: np.ndarray) -> np.ndarray | None:
    """Return the middle of each pair of ends, or None unless each pair holds its date."""
    if len(ends) != 2 * len(dates) or type(ends[0]) is not type(dates[0]):
        return None
    start, end = np.sort(ends.reshape(-1, 2)).T
    return None if ((dates < start) | (dates > end)).any() else start + (end - start) / 2


def _lie_on_edges(dates: np.ndarray, part: str) -> bool:
    """Say whether every date is the first second of its month, day or hour."""
    second = np.timedelta64(1, "s")
    before = dates - (second.item() if dates.dtype == object else second)
    return bool((_field(before, part) != _field(dates, part)).all())


def instants(coordinate: GridCoordinate) -> np.ndarray:
    """Return numbers in the order of a coordinate's values, whatever the calendar of its dates."""
    if not coordinate.is_dates:
        return coordinate.values.astype(np.float64)
    return np.sum([_field(coordinate.values, name) * size for name, size in _SECONDS.items()], 0)
