"""From the numbers that a grid stores to float64 values, by the CF conventions.

xarray's own decoding unpacks in float32, which blurs the step of packed integers and moves their
zero, and it knows neither NetCDF's default fill nor ``valid_range``.
"""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gofjax.errors import InputError
from gofjax.io.grids.files import is_netcdf
from gofjax.io.notations import DURATION
from gofjax.io.units import warn_of_units

STORAGE_ATTRIBUTES = frozenset(
    {"scale_factor", "add_offset", "missing_value", "valid_range", "valid_min", "valid_max"}
)
# What NetCDF leaves where nothing was written. Bytes have no default that counts as missing.
_FLOAT_FILL = 9.969209968386869e36
_INTEGER_FILLS = {
    "i2": 1 - 2**15,
    "u2": 2**16 - 1,
    "i4": 1 - 2**31,
    "u4": 2**32 - 1,
    "i8": 2 - 2**63,
    "u8": 2**64 - 2,
}
_TIME_UNITS = {"day": "D", "hour": "h", "minute": "m", "second": "s"}
_TIME_UNITS |= {"millisecond": "ms", "microsecond": "us", "nanosecond": "ns"}
_SINGLE_EPSILON = float(np.finfo(np.float32).eps)


class Packing(NamedTuple):
    """A value is (stored - zero) * scale + offset."""

    scale: float
    zero: float
    offset: float

    @classmethod
    def of(cls, attrs: Mapping[str, Any], label: str) -> "Packing | None":
        """From ``scale_factor`` and ``add_offset``, if either is there."""
        if "scale_factor" not in attrs and "add_offset" not in attrs:
            return None
        given = [_numbers(attrs.get("scale_factor", 1)), _numbers(attrs.get("add_offset", 0))]
        if any(len(one) != 1 or not np.isfinite(one[0]) for one in given) or not given[0][0]:
            raise InputError(
                f"{label} cannot be unpacked: its scale_factor and add_offset should each be one"
                " finite number, and the first not 0. Correct those attributes."
            )
        stated = [float(one[0]) for one in given]
        scale, offset = map(_as_written, stated)
        zero = -offset / scale
        # The offset is meant as a whole number of steps if it is one within its own precision.
        precision = _SINGLE_EPSILON if all(map(_is_single, stated)) else 1e-10
        if abs(zero) < 2**52 and abs(zero - round(zero)) <= min(2 * precision * abs(zero), 0.02):
            return cls(scale, round(zero), 0.0)
        return cls(scale, 0.0, offset)

    def unpack(self, stored: np.ndarray) -> np.ndarray:
        """The values of float64 ``stored`` numbers."""
        steps, per_unit = stored - self.zero, 1 / self.scale
        # 3 / 10 is the number 0.3, and 3 * 0.1 is not.
        if 1 < per_unit < 2**52 and math.isclose(per_unit, round(per_unit), rel_tol=1e-14):
            return steps / round(per_unit) + self.offset
        return steps * self.scale + self.offset

    def repack(self, values: np.ndarray, epsilon: float) -> tuple[np.ndarray, np.ndarray]:
        """The nearest stored numbers, and where they explain values of that relative precision."""
        stored = np.rint((values - self.offset) / self.scale + self.zero)
        size = np.abs(values) + abs(self.offset) + abs(self.zero * self.scale)
        return stored, np.abs(self.unpack(stored) - values) <= 4 * epsilon * size


def _is_single(number: float) -> bool:
    with np.errstate(over="ignore"):
        return float(np.float32(number)) == number


def _as_written(number: float) -> float:
    """0.1 for the float32 nearest to it. Other numbers stay as they are."""
    short = float(f"{number:.6g}")
    return short if _is_single(number) and float(np.float32(short)) == number else number


def _numbers(attribute: Any) -> np.ndarray:
    """An attribute's numbers, in their own type. Some files have them as text."""
    values = np.ravel(attribute)
    if values.dtype.kind in "iuf":
        return values
    with contextlib.suppress(TypeError, ValueError):
        if attribute is not None:
            return values.astype(np.float64)
    return np.empty(0)


def _in_type(numbers: np.ndarray, stored: np.dtype, meant: np.dtype) -> np.ndarray:
    """An attribute's numbers, as they compare with data of one type that are read as another."""
    if meant.kind == "f":
        with np.errstate(over="ignore"):
            narrowed = numbers.astype(meant)
        return np.where(np.isinf(narrowed), numbers, narrowed).astype(np.float64)
    wide = numbers.astype(np.float64)
    span = 2.0 ** (8 * meant.itemsize)
    if (stored.kind, meant.kind) == ("i", "u"):
        return np.where(wide < 0, wide + span, wide)
    if (stored.kind, meant.kind) == ("u", "i"):
        return np.where(wide >= span / 2, wide - span, wide)
    return wide


def _meant_type(stored: np.dtype, attrs: Mapping[str, Any]) -> np.dtype:
    """NetCDF 3 has no unsigned integers, and marks them with ``_Unsigned``."""
    kind = {"true": "u", "false": "i"}.get(str(attrs.get("_Unsigned")).lower())
    return np.dtype(f"{kind}{stored.itemsize}") if kind and stored.kind in "iu" else stored


def _valid_range(attrs: Mapping[str, Any]) -> list[np.ndarray]:
    """The lower and the upper bound, each empty if it is not given."""
    if len(both := _numbers(attrs.get("valid_range"))) == 2:
        return [both[:1], both[1:]]
    return [_numbers(attrs.get(name))[:1] for name in ("valid_min", "valid_max")]


@dataclass(frozen=True)
class Decoder:
    """Gives the float64 values of one variable's numbers, with NaN for what is missing."""

    meant: np.dtype
    """The type that the numbers are read as."""
    fills: np.ndarray
    """Stored numbers that stand for nothing."""
    bounds: tuple[float, float] = (-np.inf, np.inf)
    """The range of the valid values."""
    packing: Packing | None = None
    was_unpacked: bool = False
    """Whether xarray has applied the packing already, perhaps in float32."""
    time_unit: str | None = None

    @classmethod
    def of(cls, variable: Any, label: str, check_range: bool = True) -> "Decoder":
        """For an ``xarray.Variable`` of numbers, as stored or as xarray has decoded it."""
        attrs, encoding, held = variable.attrs, variable.encoding, variable.dtype
        if held.kind == "m":
            unit = _TIME_UNITS.get(str(encoding.get("units")).lower().removesuffix("s"))
            warn_of_units([] if unit else [DURATION])
            return cls(held, np.empty(0), time_unit=unit or "s")
        stored, packing = held, Packing.of(attrs, label)
        on_disk = np.dtype(encoding.get("dtype", held))
        was_unpacked = packing is None and held.kind == "f" and on_disk.kind in "iu"
        if was_unpacked:
            stored, packing = on_disk, Packing.of(encoding, label)
        meant = _meant_type(stored, {**encoding, **attrs})
        declared = [_numbers(attrs.get(name)) for name in ("_FillValue", "missing_value")]
        if held.kind == "f":
            declared.append(np.array([_FLOAT_FILL]))
        default = _INTEGER_FILLS.get(meant.str[1:]) if meant == stored else None
        has_own_fill = "_FillValue" in attrs or "_FillValue" in encoding
        if default and not has_own_fill and is_netcdf(encoding.get("source")):
            declared.append(np.array([float(default)]))
        fills = np.concatenate([_in_type(numbers, stored, meant) for numbers in declared])
        bounds = [-np.inf, np.inf]
        # Arithmetic in xarray keeps attributes that no longer hold, but it drops the encoding.
        for side, given in enumerate(_valid_range(attrs)):
            if len(given) and check_range and "dtype" in encoding:
                bounds = _narrowed(bounds, side, given, stored, meant, packing)
        was_unpacked = was_unpacked and packing is not None
        meant = meant if meant.kind == "f" or held.kind != "f" else held
        return cls(meant, fills, (bounds[0], bounds[1]), packing, was_unpacked)

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        if self.time_unit:
            return numbers / np.timedelta64(1, self.time_unit)  # type: ignore[call-overload]
        with np.errstate(invalid="ignore", over="ignore"):
            stored = values = numbers.astype(self.meant, copy=False).astype(np.float64)
            if self.packing and self.was_unpacked:
                stored, fits = self.packing.repack(values, _SINGLE_EPSILON)
                values = np.where(fits, self.packing.unpack(stored), values)
            elif self.packing:
                values = self.packing.unpack(stored)
        missing = (values < self.bounds[0]) | (values > self.bounds[1])
        for fill in self.fills:
            missing |= stored == fill
        values[missing] = np.nan
        return values


def _narrowed(
    bounds: list[float],
    side: int,
    given: np.ndarray,
    stored: np.dtype,
    meant: np.dtype,
    packing: Packing | None,
) -> list[float]:
    """With one more valid limit, in the units of the values. Side 0 is the lower."""
    limit = _in_type(given, stored, meant)
    if packing and given.dtype.kind == "f" and stored.kind != "f":
        # A float limit on packed integers is in the units of the values, at a precision of its own.
        limit = limit + (2 * side - 1) * abs(packing.scale) / 4
    elif packing:
        limit, side = packing.unpack(limit), side ^ (packing.scale < 0)
    return [float(limit[0]) if place == side else bound for place, bound in enumerate(bounds)]
