"""Decide which of a variable's numbers are missing, where its attributes alone do not tell."""

import warnings
from functools import cache, partial
from typing import Any

import numpy as np

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.grids.files import GridFile, is_netcdf, open_netcdf
from gofjax.io.grids.series import Decode, read_blocks
from gofjax.io.grids.values import Decoder, valid_range
from gofjax.io.library_errors import library_errors
from gofjax.io.options import ReadOptions

_TIME_UNITS = {"day": "D", "hour": "h", "minute": "m", "second": "s"}
_TIME_UNITS |= {"millisecond": "ms", "microsecond": "us", "nanosecond": "ns"}


def decoder_for(file: GridFile, name: str, options: ReadOptions) -> Decode:
    """Return the function from a variable's numbers to the values to test, with ``--missing``."""
    variable, label = file.dataset.variables[name], f"{file.name}: {name!r}"
    if variable.dtype.kind == "m":
        unit = _TIME_UNITS.get(str(variable.encoding.get("units")).lower().removesuffix("s"))
        if unit is None:
            warnings.warn("Durations were read as seconds.", GofjaxWarning, stacklevel=2)
        tick = np.ones((), f"m8[{unit or 's'}]")
        return lambda numbers: blank_sentinels(numbers / tick, options)
    decode: Decode
    decode = decoder = Decoder(variable, label)
    # Only an array that still reads lazily from its file is sure to be unchanged.
    if (
        not file.is_ours
        and valid_range(variable.attrs)
        and (variable._in_memory or variable.chunks)
    ):
        decode = _with_range_of_file(variable, name, label)
    precision = float if decoder.packing or decoder.was_decoded else decoder.dtype
    doubt = _doubt_about_zeros(file, name)

    def values_of(numbers: np.ndarray) -> np.ndarray:
        values = blank_sentinels(decode(numbers), options, precision)
        if doubt and len(zeros := values[(numbers == 0) & ~np.isnan(values)]):
            raise InputError(
                f"{label} {doubt} If they are missing, give --missing {zeros[0]:.17g}."
            )
        return values

    return values_of


def _doubt_about_zeros(file: GridFile, name: str) -> str:
    """Say why a Zarr array's zeros may be either data or missing, if that is so."""
    with library_errors(file.name):
        if file.zarr_group is None or (array := file.zarr_group[name]).fill_value:
            return ""
        if array.nchunks_initialized < array.nchunks:
            return (
                "lacks chunks, which are read as zeros, but may never have been written. If they"
                " are data, save the store with write_empty_chunks=True."
            )
    is_declared = array.fill_value is None or {"_FillValue", "missing_value"} & {*array.attrs}
    if array.metadata.zarr_format == 2 and array.dtype.kind in "iu" and not is_declared:
        return (
            "has the fill_value 0, which is Zarr's default but may also mark missing values. If its"
            " zeros are data, set fill_value to null in its .zarray file."
        )
    return ""


def _with_range_of_file(variable: Any, name: str, label: str) -> Decode:
    """Apply a valid range only to values that the variable's own file has outside of it.

    An array keeps its attributes and encoding through ``*=`` and ``concat``, after which the range
    no longer holds. Other arithmetic drops the encoding.
    """
    ranged, plain = Decoder(variable, label), Decoder(variable, label, use_range=False)
    in_file = cache(partial(_outside_in_file, variable.encoding.get("source"), name, label))

    def decode(numbers: np.ndarray) -> np.ndarray:
        values, limited = plain(numbers), ranged(numbers)
        outside = (values != limited) & ~np.isnan(values)
        return np.where(np.isin(values, in_file()), limited, values) if outside.any() else values

    return decode if "dtype" in variable.encoding else plain


def _outside_in_file(path: Any, name: str, label: str) -> np.ndarray:
    """Return the distinct values that a file's variable has outside its valid range."""
    if not is_netcdf(path):
        raise InputError(
            f"{label} has values outside its valid range, and may have been changed since it was"
            " read. Mask them with .where(), or delete the attribute if it no longer holds."
        )
    found = [np.empty(0)]
    with (dataset := open_netcdf(path).dataset):
        # An array that was renamed may come from any variable with a range.
        sources = [dataset.variables[name]] if name in dataset else dataset.data_vars.values()
        for variable in (one for one in sources if valid_range(one.attrs) and one.ndim):
            ranged, plain = Decoder(variable, path), Decoder(variable, path, use_range=False)
            for _, numbers in read_blocks(variable, path):
                found.append(np.unique((values := plain(numbers))[values != ranged(numbers)]))
    return np.concatenate(found)
