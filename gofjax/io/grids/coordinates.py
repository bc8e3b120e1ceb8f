"""Read a grid's coordinates, with their dates decoded, and take the parts of those dates."""

import contextlib
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.columns import AUTO
from gofjax.errors import InputError
from gofjax.io.cells.dates import season, split_part
from gofjax.io.grids.decoding import Decoder
from gofjax.io.grids.files import GridFile
from gofjax.io.grids.metadata import GridKey, Role, plain_attributes, plain_value
from gofjax.io.library_errors import library_errors
from gofjax.io.names import listing

# Months of 31 days keep the dates of every calendar in order.
_SECONDS = {"year": 372 * 86400.0, "month": 31 * 86400.0, "day": 86400.0, "hour": 3600.0}
_SECONDS |= {"minute": 60.0, "second": 1.0, "microsecond": 1e-6}


def read_coordinate(file: GridFile, name: str, dims: Sequence[str] = (), **inherited: Any) -> Any:
    """Read a variable as a flat ``Variable``, ``dims`` first. Undecodable times stay numbers."""
    import xarray

    variable = file.variables[name]
    with library_errors(file.name):
        values = np.ravel(variable.transpose(*dims, ..., missing_dims="ignore").to_numpy())
    if getattr(variable.dtype, "tz", None):  # Take the times that the local clock shows.
        values = variable.to_index().tz_localize(None).to_numpy()
    attrs = inherited | plain_attributes(variable.attrs)
    if values.dtype.kind not in "iuf":
        return xarray.Variable("step", values, attrs)
    # Longitudes often lie outside their own valid_range, and are none the worse for it.
    decode = Decoder(variable, f"{file.name}: {name!r}", use_range=False)
    is_missing = np.isnan(decoded := decode(values))
    if decode.packing and not decode.was_decoded:
        values = decoded
    elif values.dtype.kind == "f" or is_missing.any():
        values = np.where(is_missing, np.nan, values)
    else:
        values = values.astype(decode.dtype)
    flat = xarray.Variable("step", values, attrs)
    with contextlib.suppress(InputError), library_errors(file.name):
        dates = xarray.coders.CFDatetimeCoder().decode(flat).load()
        if dates.dtype != object or not np.isnan(values).any():  # cftime has no missing date.
            return dates
    return flat


def is_dates(coordinate: Any) -> bool:
    """Say whether a coordinate holds dates, in any calendar."""
    return coordinate.dtype.kind == "M" or hasattr(coordinate.values[0], "calendar")


def instants(dates: Any) -> np.ndarray:
    """Return numbers in the order of some dates, whatever their calendar."""
    index = dates.to_index()
    return np.sum([np.asarray(getattr(index, name)) * size for name, size in _SECONDS.items()], 0)


def times_along(files: Sequence[GridFile], given: str) -> np.ndarray | None:
    """Return the time of each step as a number, from the variable ``given`` or else as ``AUTO``."""
    name = files[0].along if given == AUTO else given
    if all(name in file.variables and file.variables[name].size == file.length for file in files):
        read = [read_coordinate(file, name) for file in files if file.length]
        values = np.concatenate([one.values for one in read])
        with contextlib.suppress(TypeError):  # Dates of two calendars have no difference.
            if all(map(is_dates, read)):
                return (values - values[0]).astype("m8[ms]") / np.timedelta64(1, "s")
        is_time = given != AUTO or name.lower() in ("time", "year")
        if is_time and values.dtype.kind in "iufm":
            return values.astype(float)
    if given != AUTO:
        raise InputError(f"--time {given} is no variable of times along {files[0].along!r}.")
    return None


def variable_along(files: Sequence[GridFile], given: str) -> pa.Array:
    """Return a variable that has a value for each step, with dates in years, or a part of them."""
    name, part = (given not in files[0].variables and split_part(given)) or (given, None)
    if not all(
        name in file.variables and file.variables[name].size == file.length for file in files
    ):
        along = (files[0].along,)
        known = [str(key) for key, variable in files[0].variables.items() if variable.dims == along]
        raise InputError(
            f"{given!r} is no variable along {along[0]!r} alone. Those are: {listing(known)}. Give"
            " others in a --design."
        )

    def of_file(file: GridFile) -> pa.Array:
        if part:
            return date_part(file, name, part).cast(pa.string()).dictionary_encode()
        if not is_dates(coordinate := read_coordinate(file, name)):
            return pa.array(coordinate.values)
        if coordinate.dtype.kind == "M":
            return pa.array(coordinate.values)
        dates = coordinate.to_index()
        days = dates.dayofyear - 1 + dates.hour / 24 + dates.minute / 1440
        return pa.array(dates.year + days / (360 if dates.calendar == "360_day" else 365.2425))

    return pa.concat_arrays([of_file(file) for file in files if file.length])


def read_key(file: GridFile, name: str, role: Role, dims: list[str]) -> GridKey:
    """Make a key of a variable. It keeps numbers, times and durations, and has all else as text."""
    coordinate = read_coordinate(file, name, dims)
    values = coordinate.to_numpy()
    calendar = getattr(values[0], "calendar", None)
    if values.dtype.kind in "biufmM":
        wide = np.float32 if values.dtype == np.float16 else values.dtype.newbyteorder("=")
        column = pa.array(values.astype(wide), from_pandas=True)
    else:
        text = (lambda date: date.isoformat()) if calendar else plain_value
        words = [None if item is None or item != item else str(text(item)) for item in values]
        column = pa.array(words, pa.string())
    return GridKey(name, role, dims, column, coordinate.attrs, calendar)


def date_part(file: GridFile, name: str, part: str) -> pa.Array:
    """Return a part of each step's date, taken at the middle of its bounds if it has any."""
    dates, variable = read_coordinate(file, name), file.variables[name]
    stated = {key: variable.attrs[key] for key in ("units", "calendar") if key in variable.attrs}
    if not is_dates(dates):
        raise InputError(
            f"--by {name}.{part} needs dates, and {file.name} has {stated or 'no units'} for them."
            " Give units such as 'days since 2000-01-01' and no missing values, or another key."
        )
    field = {"season": "month", "weekday": "dayofweek"}.get(part, part)
    bounds, middles = str({**variable.encoding, **variable.attrs}.get("bounds", "")), None
    if bounds in file.variables:
        middles = _middles(dates.values, read_coordinate(file, bounds, [file.along], **stated))
    with library_errors(file.name):
        if middles is not None:
            dates = dates.copy(data=middles)
        elif bounds and _lie_on_edges(dates, "month" if field == "year" else field):
            raise InputError(
                f"{name!r} in {file.name} names the bounds {bounds!r}, which are absent or do not"
                " hold its dates, so each date may be the start or the end of its step. Keep the"
                " bounds with the data, as in a whole Dataset, or delete the attribute 'bounds'."
            )
        numbers = pa.array(getattr(dates.to_index(), field), pa.int64(), from_pandas=True)
    return pc.take([season(month) for month in range(13)], numbers) if part == "season" else numbers


def _middles(dates: np.ndarray, ends: Any) -> np.ndarray | None:
    """Return the middle of each pair of ends, or None unless each pair holds its date."""
    if len(ends) != 2 * len(dates) or type(ends.values[0]) is not type(dates[0]):
        return None
    start, end = np.sort(ends.values.reshape(-1, 2)).T
    return None if ((dates < start) | (dates > end)).any() else start + (end - start) / 2


def _lie_on_edges(dates: Any, field: str) -> bool:
    """Say whether every date is the first second of its month, day or hour."""
    index = dates.to_index()
    return bool((getattr(index - timedelta(seconds=1), field) != getattr(index, field)).all())
