"""Find the step and offset to which a data set was rounded.

1. Work out from the local spacings how fine a step would have to be not to matter.
2. Find the last decimal place that the values use, allowing for float64 or float32 storage. The
   greatest common divisor of their differences in that place gives an exact lattice, such as 0.25,
   or 1.8 with an offset.
3. That lattice may be only the printing of a coarser one, as when whole degrees Fahrenheit are
   given in Celsius to one decimal, and a step such as 1/3 has no last place. So ``search``
   looks for a coarser lattice that passes every value within the error of its printing and storage.
4. Large values may have been cut to a number of significant digits, or many values may lie in
   ``heaps`` on a coarser step than the others.

Anything coarser than the last decimal place must be unlikely to fit by accident.
"""

import math
from typing import NamedTuple

import numpy as np

from gofjax.schemes.rounding.heaps import heaped
from gofjax.schemes.rounding.search import ACCIDENT, Readings, coarser_lattice, evidence_of_repeats
from gofjax.schemes.rounding.steps import Rounding

_NEGLIGIBLE_TIES = 0.05  # Expected pairs of tied values.
_NEGLIGIBLE_SHIFT = 0.05  # A step as a share of the least value, if that is positive.
_EPS64, _EPS32 = 2.0**-52, 2.0**-23
_GAPS_TRIED, _MOST_PARTS = 8, 8
_HUGE = 1e100  # Steps lie between this and its inverse, so that no ratio overflows.


class _Place(NamedTuple):
    """The last decimal place in use, or, if not ``exact``, the first that is lost in noise."""

    power: int
    exact: bool


def plainly_exact(samples: np.ndarray) -> np.ndarray:
    """Tell which rows of a matrix are so plainly unrounded that they need no search.

    Such values have many digits and no ties, and no step that matters divides their least gaps.
    """
    if (n := samples.shape[1]) < 4:
        return np.zeros(len(samples), bool)
    with np.errstate(all="ignore"):
        first = np.abs(samples[:, :3])
        fifth_digit = 10.0 ** (np.floor(np.log10(first)) - 4)
        shortened = np.rint(first / fifth_digit) * fifth_digit
        many_digits = (np.abs(shortened - first) > 3 * _EPS32 * first).any(1)
        if not many_digits.any():
            return many_digits
        x, (lower, upper) = np.sort(samples), _quartile_places(n)
        spread, gaps = x[:, upper] - x[:, lower], np.diff(x)
        gap, size = gaps.min(1), np.maximum(-x[:, 0], x[:, -1])
        parts = gap * math.sqrt(n) / (0.08 * spread)
    exact = many_digits & (size < _HUGE) & (x[:, 0] != 0) & (1e-6 * spread < gap)
    wide = np.flatnonzero(exact & (parts >= 1))
    exact[wide] = ~_may_share_step(np.sort(gaps[wide])[:, :_GAPS_TRIED], size[wide], parts[wide])
    return exact


def _may_share_step(gaps: np.ndarray, size: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Tell which rows of ascending gaps may be multiples of the first, cut in up to ``parts``.

    The values have at least six digits, and are at most of this ``size``.
    """
    k, least = np.arange(1, _MOST_PARTS + 1)[:, None, None], gaps[:, :1]
    error, ratios = 2e-5 * size[:, None] / least + 1e-3, gaps / least
    near = np.abs(k * ratios - np.rint(k * ratios)) <= k * error * (1 + ratios)
    return (parts > _MOST_PARTS) | (near.all(2) & (k[..., 0] <= parts)).any(0)


def find_rounding(values: np.ndarray, counts: np.ndarray) -> Rounding | None:
    """Find how the values were rounded, or None if no credible step is coarse enough to matter.

    ``values`` are distinct, ascending and finite, and ``counts`` says how often each occurs.

    >>> celsius = np.array([10.0, 10.6, 11.1, 11.7, 12.2, 13.3])
    >>> find_rounding(celsius, np.array([2.0, 5, 9, 7, 4, 1])).step
    0.5555555555555556
    """
    if len(values) > 1 and max(-values[0], values[-1]) > _HUGE:
        moderate = np.abs(values) <= _HUGE
        values, counts = values[moderate], counts[moderate]
    return heaped(values, counts, _holding_all(values, counts))


def _holding_all(values: np.ndarray, counts: np.ndarray) -> Rounding | None:
    """The coarsest credible lattice that holds every value."""
    if len(values) < 2 or (spread := _spread(values)) < 1 / _HUGE:
        return None
    # The second term allows for cancellation in whatever arithmetic gave the values.
    noise = 2 * _EPS64 * np.abs(values) + 1e-10 * spread
    gap = _least_gap(values)
    if gap <= 2 * max(noise[0], noise[-1]):
        values, counts, noise = _merge_near_duplicates(values, counts, noise)
        if len(values) < 2:
            return None
        gap = _least_gap(values)
    finest = _finest_step_that_matters(values, counts, gap)

    place = narrow = None
    if _in_float32(values, 0.0):
        narrow = _float32_noise(values, spread, gap)
        if (place := _last_place(values, narrow, gap)).exact:
            noise = narrow
    if place is None or not place.exact:
        place = _last_place(values, noise, gap)
    exact = _exact_lattice(values, counts, noise, place.power) if place.exact else None

    units = _printing_units(values, noise, place, exact)
    error = noise + (units if exact else np.maximum(units, 10.0**place.power)) / 2
    many_digits = not exact or exact.step < 1e-4 * max(-values.item(0), values.item(-1))
    if many_digits and _in_float32(values, error):
        cancelled = gap if narrow is not None else 0.0
        error = np.maximum(error, units / 2 + _float32_noise(values, spread, cancelled))
    if found := coarser_lattice(Readings(values, counts, error, units), finest):
        return _binary_if_exact(Rounding(*found), values, gap)
    if not exact or exact.step == float(f"1e{place.power}"):
        cut = _significant(values, units)
        if cut and max(cut.step, np.median(units)) >= finest:
            return cut
    return _binary_if_exact(exact, values, gap) if exact and exact.step >= finest else None


def _significant(values: np.ndarray, units: np.ndarray) -> Rounding | None:
    """The rounding to significant digits, if chance would rarely leave so many trailing zeros."""
    top = 0 if -values.item(0) > values.item(-1) else -1
    if units.item(top) <= units.min() or not len(shown := units[units > 0]):
        return None
    if np.log(shown / shown.min()).sum() < -math.log(ACCIDENT):
        return None
    digits = math.floor(math.log10(abs(values.item(top)) / units.item(top)) + 1e-7) + 1
    return Rounding(float(f"{shown.min():.0e}"), 0.0, digits)


def _binary_if_exact(found: Rounding, values: np.ndarray, gap: float) -> Rounding:
    """Prefer an exact power of two as the step. Float32's error lets a near decimal fit it too."""
    is_near = math.frexp(gap)[0] == 0.5 and 0 < abs(found.step - gap) < 1e-3 * gap
    if not is_near or ((values - values[0]) % gap).any():
        return found
    offset = values.item(0) % gap
    return Rounding(gap, offset - gap * (2 * offset > gap))


def _quartile_places(n: int) -> tuple[int, int]:
    return n // 4, max(3 * (n - 1) // 4, n // 4 + 1)


def _spread(values: np.ndarray) -> float:
    """Return roughly the interquartile range of the distinct values."""
    lower, upper = _quartile_places(len(values))
    return values.item(upper) - values.item(lower)


def _least_gap(values: np.ndarray) -> float:
    gaps = values[1:] - values[:-1]
    return gaps.item(gaps.argmin())


def _merge_near_duplicates(
    values: np.ndarray, counts: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Count 0.3 and 0.1 + 0.2 as one value. Nothing is left if a whole stretch would be merged."""
    first = np.flatnonzero(np.append(True, np.diff(values) > noise[1:] + noise[:-1]))
    last = np.append(first[1:], len(values)) - 1
    if (values[last] - values[first] > 8 * noise[first]).any():
        return values[:0], counts[:0], noise[:0]
    return values[first], np.add.reduceat(counts, first), noise[first]


def _finest_step_that_matters(values: np.ndarray, counts: np.ndarray, gap: float) -> float:
    """The step below which next to no ties are expected and the least value hardly moves.

    A value has about ``step * lag / spacing`` others in its cell, where the spacing runs over
    ``lag`` neighbours. The counts play no part, so a repeated fill value does not either. Any step
    matters if the least value is 0 or tied, since it may then stand for the end of a support.
    """
    least = values.item(0)
    if least == 0 or counts[0] > 1:
        return 0.0
    lag = min(4, max(1, (len(values) - 1) // 2))
    density = lag * float(np.add.reduce(1 / (values[lag:] - values[:-lag]))) / (len(values) - lag)
    finest = min(_NEGLIGIBLE_TIES / (density * (len(values) - 1) / 2), gap / 2)
    return min(finest, _NEGLIGIBLE_SHIFT * least) if least > 0 else finest


def _in_float32(values: np.ndarray, error: np.ndarray | float) -> bool:
    """Whether the values are float32 numbers, to within the error."""
    if max(-values.item(0), values.item(-1)) > 1e38:
        return False
    last, allowed = values.item(-1), error if isinstance(error, float) else error.item(-1)
    if abs(float(np.float32(last)) - last) > allowed:
        return False
    return not np.count_nonzero(np.abs(values.astype(np.float32) - values) > error)


def _float32_noise(values: np.ndarray, spread: float, gap: float) -> np.ndarray:
    """The error of a few float32 operations, with room for cancellation where the gaps leave it."""
    # Tenths of a degree taken from kelvin to Celsius are off by up to 3e-4 of a step.
    cancellation = max(4 * _EPS32 * spread, min(1e-3 * gap, 3e-4 * spread))
    return 1.5 * _EPS32 * np.abs(values) + cancellation


def _last_place(values: np.ndarray, noise: np.ndarray, at_most: float) -> _Place:
    """The greatest power of ten of which all values are multiples, to within their noise.

    Single values are tried first, which dismisses unrounded data without a pass over them all.
    """
    power = math.floor(math.log10(at_most) + 0.1)
    middle = len(values) // 2
    # A place near the noise fits by accident, the more readily the fewer the values.
    lost = 2 * noise.item(middle) * max(2.0, ACCIDENT ** (-1 / len(values)))
    suspects = [middle, middle - 1, 0]
    while (unit := 10.0**power) >= lost:
        for i in suspects:
            if abs(math.remainder(values.item(i), unit)) > noise.item(i):
                break
        else:
            off = np.abs(values - np.rint(values / unit) * unit) > noise
            if not off[first := int(off.argmax())]:
                return _Place(power, True)
            suspects.append(first)
        power -= 1
    return _Place(power, False)


def _exact_lattice(
    values: np.ndarray, counts: np.ndarray, noise: np.ndarray, power: int
) -> Rounding:
    """The greatest common divisor of the gaps between decimals, unless it may be an accident."""
    unit = float(f"1e{power}")
    legible = noise < unit / 2 if max(noise[0], noise[-1]) >= unit / 2 else slice(None)
    whole = np.rint(values[legible] / unit).astype(np.int64)
    gaps = whole[1:] - whole[:-1]
    divisor = int(np.gcd.reduce(gaps))
    if divisor <= 1:
        return Rounding(unit, 0.0)
    shift = whole.item(0) % divisor
    shift -= divisor * (2 * shift > divisor)
    lattice = Rounding(float(f"{divisor}e{power}"), float(f"{shift}e{power}"))
    # Each value but the one that fixes the offset fits with a chance of one in the divisor. If the
    # offset is 0, that value counts too. The free choice of a divisor uses up one value.
    lacking = -math.log(ACCIDENT) - (len(gaps) - (shift != 0)) * math.log(divisor)
    if lacking > 0 and evidence_of_repeats(counts[legible], gaps == divisor, divisor) < lacking:
        return Rounding(unit, 0.0)
    if len(whole) < len(values):
        shifted = values - lattice.offset
        if (np.abs(shifted - np.rint(shifted / lattice.step) * lattice.step) > noise + unit).any():
            return Rounding(unit, 0.0)
    return lattice


def _printing_units(
    values: np.ndarray, noise: np.ndarray, place: _Place, exact: Rounding | None
) -> np.ndarray:
    """The unit to which each value may have been printed, or 0 where none shows.

    It is the step of the exact lattice, or more for large values with few significant digits.
    """
    units = np.full(len(values), exact.step) if exact else np.zeros(len(values))
    top = 0 if -values.item(0) > values.item(-1) else -1
    spare = 10.0 ** (place.power + (1 if exact else 3))
    if abs(math.remainder(values.item(top), spare)) > noise.item(top):
        return units
    sizes = np.abs(values)
    nonzero = sizes > 100 * noise
    if not nonzero.any():
        return units
    decades = 10.0 ** np.floor(np.log10(sizes[nonzero] + noise[nonzero]))
    digits = _last_place(sizes[nonzero] / decades, noise[nonzero] / decades, 1.0)
    if digits.exact:
        units[nonzero] = np.maximum(units[nonzero], decades * 10.0**digits.power)
    return units
