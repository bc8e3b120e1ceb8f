"""Decode the numbers that a grid stores into float64 values, by the CF conventions.

xarray's own decoding unpacks in float32, which blurs the step of packed integers and moves their
zero, and it knows neither NetCDF's default fill nor ``valid_range``.
"""

import contextlib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gofjax.errors import InputError

# What NetCDF leaves where nothing was written. Bytes have no default that counts as missing.
_FLOAT_FILL = 9.969209968386869e36
_INTEGER_FILLS = {"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63}
_INTEGER_FILLS |= {"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2}
_SINGLE_EPSILON = float(np.finfo(np.float32).eps)


class PackedScale(NamedTuple):
    """The rule by which a value is (stored - zero) * scale + offset."""

    scale: float
    zero: float
    offset: float

    @classmethod
    def of(cls, attrs: Mapping[str, Any], label: str) -> "PackedScale | None":
        """Read ``scale_factor`` and ``add_offset``, if either is there."""
        if "scale_factor" not in attrs and "add_offset" not in attrs:
            return None
        given = [_numbers(attrs.get("scale_factor", 1)), _numbers(attrs.get("add_offset", 0))]
        if any(len(one) != 1 or not np.isfinite(one[0]) for one in given) or not given[0][0]:
            raise InputError(
                f"{label} cannot be unpacked: its scale_factor and add_offset should each be one"
                " finite number, and the first not 0. Correct those attributes."
            )
        stated = [float(one[0]) for one in given]
        # The float32 that is nearest to a short decimal, such as 0.1, stands for that decimal.
        scale, offset = (float(f"{x:.6g}") if _single(f"{x:.6g}") == x else x for x in stated)
        zero = -offset / scale
        # The offset is meant as a whole number of steps if it is one within its own precision.
        precision = _SINGLE_EPSILON if all(_single(x) == x for x in stated) else 1e-10
        if abs(zero) < 2**52 and abs(zero - round(zero)) <= min(2 * precision * abs(zero), 0.02):
            return cls(scale, round(zero), 0.0)
        return cls(scale, 0.0, offset)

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


class Decoder:
    """Gives the float64 values of an ``xarray.Variable``'s numbers, with NaN for what is missing.

    The variable may be as stored, or already decoded by xarray. ``use_range`` applies its valid
    range. ``dtype`` is the type that its stored numbers are meant to have.
    """

    def __init__(self, variable: Any, label: str, use_range: bool = True) -> None:
        attrs, encoding, held = variable.attrs, variable.encoding, variable.dtype
        self.packing, self._stored = PackedScale.of(attrs, label), held
        on_disk = np.dtype(encoding.get("dtype", held))
        self.was_decoded = not self.packing and held.kind == "f" and on_disk.kind in "iu"
        if self.was_decoded:
            self.packing, self._stored = PackedScale.of(encoding, label), on_disk
        limits = valid_range(attrs) if use_range else {}
        kind = {"true": "u", "false": "i"}.get(str({**encoding, **attrs}.get("_Unsigned")).lower())
        # xarray has applied _Unsigned, by which NetCDF 3 marks its unsigned integers, but no range.
        self._changes_sign = not (self.was_decoded and kind)
        kind = kind or ("u" if self._implies_unsigned(limits) else self._stored.kind)
        is_integer = self._stored.kind in "iu"
        self.dtype = np.dtype(f"{kind}{self._stored.itemsize}") if is_integer else self._stored
        fills = [attrs.get("_FillValue"), attrs.get("missing_value")]
        fills += [encoding.get("fill_value") or None, _FLOAT_FILL if held.kind == "f" else None]
        is_netcdf = "source" in encoding and "fill_value" not in encoding
        if is_netcdf and "_FillValue" not in {*attrs, *encoding} and self.dtype == self._stored:
            fills.append(_INTEGER_FILLS.get(self.dtype.str[1:]))
        self._fills = np.concatenate([self._comparable(_numbers(fill)) for fill in fills])
        bounds = dict(self._bound(side, limit) for side, limit in limits.items())
        self._low, self._high = bounds.get(-1, -np.inf), bounds.get(1, np.inf)

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore", over="ignore"):
            stored = given = numbers.astype(np.float64)
            if self.packing and self.was_decoded:
                stored = self.packing.repack(given)
            stored = self._with_sign(stored) if self._changes_sign else stored
            values = self.packing.unpack(stored) if self.packing else stored
        values = np.where(np.isnan(stored), given, values) if self.was_decoded else values
        missing = (values < self._low) | (values > self._high)
        for fill in self._fills:
            missing |= stored == fill
        values[missing] = np.nan
        return values

    def _is_unpacked(self, limit: np.ndarray) -> bool:
        """Say whether a limit is in the units of the values, as a float on packed integers is."""
        return bool(self.packing) and limit.dtype.kind == "f" and self._stored.kind != "f"

    def _implies_unsigned(self, limits: dict[int, np.ndarray]) -> bool:
        """Say whether a range such as 0 to 255 only makes sense for unsigned integers (CF 2.2)."""
        if self._stored.kind != "i" or 1 not in limits or self._is_unpacked(limits[1]):
            return False
        low = limits[-1][0] if -1 in limits else (0 if self._stored.itemsize == 1 else -1)
        half, high = 2 ** (8 * self._stored.itemsize - 1), float(limits[1][0])
        return bool(low >= 0 and (half <= high < 2 * half or -half <= high < 0))

    def _with_sign(self, numbers: np.ndarray) -> np.ndarray:
        """Read integers that are stored as signed as unsigned, or the reverse, if ``dtype`` is."""
        span = 2.0 ** (8 * self.dtype.itemsize)
        if self.dtype.kind == self._stored.kind:
            return numbers
        if self.dtype.kind == "u":
            return np.where(numbers < 0, numbers + span, numbers)
        return np.where(numbers >= span / 2, numbers - span, numbers)

    def _comparable(self, numbers: np.ndarray) -> np.ndarray:
        """Return an attribute's numbers in float64, as the stored type would hold them."""
        with np.errstate(over="ignore"):
            narrowed = numbers.astype(self.dtype) if self.dtype.kind == "f" else numbers
        return self._with_sign(np.where(np.isinf(narrowed), numbers, narrowed).astype(np.float64))

    def _bound(self, side: int, limit: np.ndarray) -> tuple[int, float]:
        """Return the side and the value of a valid limit, once unpacked."""
        if not self.packing:
            return side, self._comparable(limit)[0]
        if self._is_unpacked(limit):  # It has a precision of its own, so allow a quarter step.
            return side, float(limit[0]) + side * abs(self.packing.scale) / 4
        unpacked = self.packing.unpack(self._comparable(limit))[0]
        return side if self.packing.scale > 0 else -side, unpacked


def valid_range(attrs: Mapping[str, Any]) -> dict[int, np.ndarray]:
    """Return the valid limits that are stated, in their own types: -1 the lower, 1 the upper."""
    if len(both := _numbers(attrs.get("valid_range"))) == 2:
        return {-1: both[:1], 1: both[1:]}
    limits = {-1: _numbers(attrs.get("valid_min")), 1: _numbers(attrs.get("valid_max"))}
    return {side: limit[:1] for side, limit in limits.items() if len(limit)}


def _single(number: float | str) -> float:
    with np.errstate(over="ignore"):
        return float(np.float32(float(number)))


def _numbers(attribute: Any) -> np.ndarray:
    """Return an attribute's numbers, in their own type. Some files have them as text."""
    values = np.ravel([] if attribute is None else attribute)
    with contextlib.suppress(TypeError, ValueError):
        return values if values.dtype.kind in "iuf" else values.astype(np.float64)
    return np.empty(0)
