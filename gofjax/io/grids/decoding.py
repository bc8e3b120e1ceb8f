"""Decode the numbers that a grid stores into float64 values, by the CF conventions.

xarray's own decoding unpacks in float32, which blurs the step of packed integers and moves their
zero, and it knows neither NetCDF's default fill nor ``valid_range``.
"""

import contextlib
import math
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.grids.files import is_grid, open_grids
from gofjax.io.library_errors import library_errors
from gofjax.io.options import ReadOptions

# What NetCDF leaves where nothing was written. Bytes have no default that counts as missing.
_FLOAT_FILL = 9.969209968386869e36
_INTEGER_FILLS = {"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63}
_INTEGER_FILLS |= {"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2}
_SINGLE_EPSILON = float(np.finfo(np.float32).eps)
_TIME_UNITS = {"day": "D", "hour": "h", "minute": "m", "second": "s"}
_TIME_UNITS |= {"millisecond": "ms", "microsecond": "us", "nanosecond": "ns"}
_SLAB_VALUES = 1 << 22

Decode = Callable[[np.ndarray], np.ndarray]


def decoder_for(variable: Any, label: str, options: ReadOptions) -> Decode:
    """Return the function from a variable's numbers to the values to test, with ``--missing``.

    It stops at a number that may be either a value or missing.
    """
    if variable.dtype.kind == "m":
        unit = _TIME_UNITS.get(str(variable.encoding.get("units")).lower().removesuffix("s"))
        if unit is None:
            warnings.warn("Durations were read as seconds.", GofjaxWarning, stacklevel=2)
        tick = np.ones((), f"m8[{unit or 's'}]")
        return lambda durations: blank_sentinels(durations / tick, options)
    # Most arithmetic drops the encoding, and so ends the range. `*=` and `concat` keep both, so an
    # array that no longer reads lazily loses only the values that its file has out of range too.
    is_lazy = not (variable._in_memory or variable.chunks)
    decode = Decoder(variable, label, use_range=is_lazy or "dtype" in variable.encoding)
    unlimited, doubt = Decoder(variable, label, use_range=False), _doubt_on_zeros(variable, label)
    precision = float if decode.packing or decode.was_decoded else decode.dtype
    outside_in_file = cache(lambda: _outside_in_file(variable.encoding.get("source", ""), label))

    def values_of(numbers: np.ndarray) -> np.ndarray:
        values = decode(numbers)
        if decode.limits and not is_lazy:
            as_given = unlimited(numbers)
            if not np.array_equal(values, as_given, equal_nan=True):
                values = np.where(np.isin(as_given, outside_in_file()), values, as_given)
        values = blank_sentinels(values, options, precision)
        if doubt and len(zeros := values[(numbers == 0) & ~np.isnan(values)]):
            raise InputError(f"{doubt} If they are missing, give --missing {zeros[0]:.17g}.")
        return values

    return values_of


def _outside_in_file(path: str, label: str) -> np.ndarray:
    """Return the distinct values that the variable has outside its valid range in its own file."""
    if not (os.path.isfile(path) and is_grid(path)):
        raise InputError(
            f"{label} has values outside its valid range, and may have been changed since it was"
            " read. Mask them with .where(), or delete the attribute if it no longer holds."
        )
    file, found = next(open_grids(path, "")), [np.empty(0)]
    with library_errors(path), file.dataset:
        # The label ends in the name. An array that was renamed may come from any variable.
        names = [name for name in file.variables if label.endswith(f" {name!r}")]
        for variable in (file.variables[name] for name in names or file.dataset.data_vars):
            if variable.ndim and _valid_range(variable.attrs):
                ranged, plain = Decoder(variable, path), Decoder(variable, path, use_range=False)
                for slab in _slabs(variable):
                    found.append(np.unique((values := plain(slab))[values != ranged(slab)]))
    return np.concatenate(found)


def _slabs(variable: Any) -> Iterator[np.ndarray]:
    """Yield a variable's numbers in slabs of whole chunks, cut across the axis with the most."""
    chunks = variable.encoding.get("preferred_chunks") or {variable.dims[0]: 1}
    dim = max(chunks, key=lambda dim: variable.sizes[dim] / chunks[dim])
    length = variable.sizes[dim]
    step = chunks[dim] * max(1, _SLAB_VALUES * length // max(1, variable.size * chunks[dim]))
    return (variable[{dim: slice(at, at + step)}].to_numpy() for at in range(0, length, step))


def _doubt_on_zeros(variable: Any, label: str) -> str:
    """Say why a Zarr array's zeros may be either data or missing, if that is so."""
    if (array := variable.encoding.get("zarr_array")) is None or array.fill_value:
        return ""
    with library_errors(label):
        if array.nchunks_initialized < array.nchunks:
            return (
                f"{label} lacks chunks, which are read as zeros, but may never have been written."
                " If they are data, save the store with write_empty_chunks=True."
            )
    is_declared = array.fill_value is None or {"_FillValue", "missing_value"} & {*array.attrs}
    if array.metadata.zarr_format == 2 and array.dtype.kind in "iu" and not is_declared:
        return (
            f"{label} has the fill_value 0, which is Zarr's default but may also mark missing"
            " values. If its zeros are data, set fill_value to null in its .zarray file, and"
            " delete the store's .zmetadata, which repeats it."
        )
    return ""


class Decoder:
    """Gives the float64 values of an ``xarray.Variable``'s numbers, with NaN for what is missing.

    The variable may be as stored, or already decoded by xarray. ``use_range`` applies its valid
    range. ``dtype`` is the type that its stored numbers are meant to have.
    """

    def __init__(self, variable: Any, label: str, use_range: bool = True) -> None:
        attrs, encoding, self._stored = variable.attrs, variable.encoding, variable.dtype
        self.packing, on_disk = _packing(attrs, label), np.dtype(encoding.get("dtype", "f8"))
        self.was_decoded = not self.packing and variable.dtype.kind == "f" and on_disk.kind in "iu"
        if self.was_decoded:
            self.packing, self._stored = _packing(encoding, label), on_disk
        self.limits = _valid_range(attrs) if use_range else {}
        kind = {"true": "u", "false": "i"}.get(str({**encoding, **attrs}.get("_Unsigned")).lower())
        # xarray has applied _Unsigned, by which NetCDF 3 marks its unsigned integers, but no range.
        self._has_its_sign = self.was_decoded and kind
        kind = kind or ("u" if self._range_implies_unsigned() else self._stored.kind)
        is_integer = self._stored.kind in "iu"
        self.dtype = np.dtype(f"{kind}{self._stored.itemsize}") if is_integer else self._stored
        fills = [attrs.get("_FillValue"), attrs.get("missing_value")]
        fills += [encoding.get("fill_value") or None, _FLOAT_FILL]
        is_netcdf = "source" in encoding and "fill_value" not in encoding
        if is_netcdf and "_FillValue" not in {*attrs, *encoding} and self.dtype == self._stored:
            fills.append(_INTEGER_FILLS.get(self.dtype.str[1:]))
        self._fills = np.concatenate([self._as_stored(_numbers(fill)) for fill in fills])

    @np.errstate(invalid="ignore", over="ignore")
    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        stored = given = numbers.astype(np.float64)
        if self.packing and self.was_decoded:
            stored = self.packing.repack(given)
        stored = stored if self._has_its_sign else self._with_sign(stored)
        values = self.packing.unpack(stored) if self.packing else stored
        values = np.where(np.isnan(stored), given, values) if self.was_decoded else values
        missing = np.isin(stored, self._fills)
        for side, limit in self.limits.items():
            if self.packing and self._is_unpacked(limit):
                # Such a limit has a precision of its own, so allow a quarter of a step.
                missing |= side * (values - limit) > abs(self.packing.scale) / 4
            else:
                missing |= side * stored > side * self._as_stored(limit)
        values[missing] = np.nan
        return values

    def _is_unpacked(self, limit: np.ndarray) -> bool:
        """Say whether a limit is in the units of the values, as a float on packed integers is."""
        return bool(self.packing) and limit.dtype.kind == "f" and self._stored.kind != "f"

    def _range_implies_unsigned(self) -> bool:
        """Say whether a range such as 0 to 255 only makes sense for unsigned integers (CF 2.2)."""
        if self._stored.kind != "i" or 1 not in self.limits or self._is_unpacked(self.limits[1]):
            return False
        low = self.limits[-1][0] if -1 in self.limits else (0 if self._stored.itemsize == 1 else -1)
        half, high = 2 ** (8 * self._stored.itemsize - 1), float(self.limits[1][0])
        return bool(low >= 0 and (half <= high < 2 * half or -half <= high < 0))

    def _with_sign(self, numbers: np.ndarray) -> np.ndarray:
        """Read integers that are stored as signed as unsigned, or the reverse, if ``dtype`` is."""
        span = 2.0 ** (8 * self.dtype.itemsize)
        if self.dtype.kind == self._stored.kind:
            return numbers
        if self.dtype.kind == "u":
            return np.where(numbers < 0, numbers + span, numbers)
        return np.where(numbers >= span / 2, numbers - span, numbers)

    @np.errstate(over="ignore")
    def _as_stored(self, numbers: np.ndarray) -> np.ndarray:
        """Return an attribute's numbers in float64, as the stored type would hold them."""
        narrowed = numbers.astype(self.dtype) if self.dtype.kind == "f" else numbers
        return self._with_sign(np.where(np.isinf(narrowed), numbers, narrowed).astype(np.float64))


class _Packing:
    """The rule by which a value is (stored - zero) * scale + offset."""

    @np.errstate(over="ignore")
    def __init__(self, *stated: float) -> None:
        """Take the ``scale_factor`` and the ``add_offset``, and recover what they were meant as."""
        # The float32 that is nearest to a short decimal, such as 0.1, stands for that decimal.
        short = np.array([float(f"{number:.6g}") for number in stated])
        self.scale, offset = np.where(short.astype(np.float32) == stated, short, stated).tolist()
        # The offset is meant as a whole number of steps if it is one within its own precision.
        precision = _SINGLE_EPSILON if (np.array(stated, np.float32) == stated).all() else 1e-10
        zero = -offset / self.scale
        is_whole = abs(zero) < 2**52 and abs(zero - round(zero)) <= 2 * precision * abs(zero)
        is_whole = is_whole and abs(zero - round(zero)) <= 0.02
        self.zero: int = round(zero) if is_whole else 0
        self.offset: float = 0.0 if is_whole else offset

    def unpack(self, stored: np.ndarray) -> np.ndarray:
        """Return the values of float64 ``stored`` numbers."""
        steps, per_unit = stored - self.zero, 1 / self.scale
        # 3 / 10 is the number 0.3, and 3 * 0.1 is not.
        if 1 < per_unit < 2**52 and math.isclose(per_unit, round(per_unit), rel_tol=1e-14):
            return steps / round(per_unit) + self.offset
        return steps * self.scale + self.offset

    def repack(self, values: np.ndarray) -> np.ndarray:
        """Return the stored numbers that give these values in float32, and NaN where none does."""
        stored = np.rint((values - self.offset) / self.scale + self.zero)
        size = np.abs(values) + abs(self.offset) + abs(self.zero * self.scale)
        is_near = np.abs(self.unpack(stored) - values) <= 4 * _SINGLE_EPSILON * size
        return np.where(is_near, stored, np.nan)


def _packing(attrs: Mapping[str, Any], label: str) -> _Packing | None:
    if "scale_factor" not in attrs and "add_offset" not in attrs:
        return None
    scale, offset = _numbers(attrs.get("scale_factor", 1)), _numbers(attrs.get("add_offset", 0))
    if not (len(scale) == len(offset) == 1 and np.isfinite([scale, offset]).all() and scale[0]):
        raise InputError(
            f"{label} cannot be unpacked: its scale_factor and add_offset should each be one"
            " finite number, and the first not 0. Correct those attributes."
        )
    return _Packing(float(scale[0]), float(offset[0]))


def _valid_range(attrs: Mapping[str, Any]) -> dict[int, np.ndarray]:
    """Return the valid limits that are stated, in their own types: -1 the lower, 1 the upper."""
    if len(both := _numbers(attrs.get("valid_range"))) == 2:
        return {-1: both[:1], 1: both[1:]}
    limits = {-1: _numbers(attrs.get("valid_min")), 1: _numbers(attrs.get("valid_max"))}
    return {side: limit[:1] for side, limit in limits.items() if len(limit)}


def _numbers(attribute: Any) -> np.ndarray:
    """Return an attribute's numbers, in their own type. Some files have them as text."""
    values = np.ravel([] if attribute is None else attribute)
    with contextlib.suppress(TypeError, ValueError):
        return values if values.dtype.kind in "iuf" else values.astype(np.float64)
    return np.empty(0)
