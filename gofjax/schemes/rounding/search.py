"""Search for a lattice that passes within a known error of every value.

A difference d with error e that spans k steps confines the step to [(d - e) / k, (d + e) / k]. The
search intersects these intervals from the least difference upwards, and branches where k is in
doubt, coarsest step first. Conventional steps and changes of units are also tried by name, which
takes less evidence and reaches steps that are barely coarser than the printing.

A value with error e lies on an unrelated lattice with a chance of about 2e / step. A lattice is
accepted if the product of these chances, times the number of lattices tried, is small.
"""

import math
from bisect import bisect
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

ACCIDENT = 1e-3  # The greatest chance of an accidental fit that is accepted.

# Conventional steps are these times any power of ten. Of two that fit equally, the earlier wins.
_FACTORS = (
    *(1, 5, 2, 2.5, 1.25, 6.25, 1 / 3, 1 / 6, 1 / 12),
    *(5 / 9, 1.8, 2.54, 1 / 2.54, 3.048, 1 / 3.048, 4.5359237, 1 / 4.5359237),
    *(1.15078, 1852 / 1609.344, 1.852, 1852 / 3600, 1.609344, 4.4704, 3.6, 1 / 3.6),
)
_RANK = {
    float(f"{factor * 10.0**power:.15g}") if round(factor, 8) == factor else factor * 10.0**power: i
    for i, factor in enumerate(_FACTORS)
    for power in range(-15, 16)
}
_CONVENTIONAL = sorted(_RANK)

# The finest free and conventional steps, in widths of the middle value's error interval.
_FINEST_FREE, _FINEST_CONVENTIONAL = 2.2, 1.1
_LEAST_EVIDENCE = math.log(len(_FACTORS) / ACCIDENT)
_MOST_STEPS_IN_GAP = 200
_MOST_BRANCHES = 600
_MOST_FITS = 6
_RUN = 10  # So many gaps in a row span at least so many steps.
_WINDOW = 48
_SAMPLE = 1000


class Readings(NamedTuple):
    """Ascending values, with their counts, greatest errors and printing units (0 if none)."""

    values: np.ndarray
    counts: np.ndarray
    error: np.ndarray
    units: np.ndarray

    def middle(self, size: int) -> "Readings":
        start = max(0, (len(self.values) - size) // 2)
        return Readings(*(column[start : start + size] for column in self))


def coarser_lattice(data: Readings, finest: float) -> tuple[float, float] | None:
    """The step and offset of the coarsest credible lattice with a step of at least ``finest``."""
    values, error = data.values, data.error
    width = 2 * error.item(len(error) // 2)
    gaps, slack = values[1:] - values[:-1], error[1:] + error[:-1]
    room = gaps + slack
    coarsest = room.item(room.argmin())
    finest = max(finest, coarsest / _MOST_STEPS_IN_GAP, _FINEST_CONVENTIONAL * width)
    if len(values) > _RUN:
        room = (values + error)[_RUN:] - (values - error)[:-_RUN]
        coarsest = min(coarsest, room.item(room.argmin()) / _RUN)
    if finest >= coarsest:
        return None
    finest_free = max(finest, _FINEST_FREE * width)
    untried = min(coarsest, finest_free)
    if fit := _free_fit(data, gaps, slack, finest_free, coarsest):
        untried = coarsest
        for step in _tidy_steps(data, *fit):
            if (offset := _offset(data, step)) is not None:
                if _credible(data, step, offset, coarsest):
                    return step, offset
                break
    for step in _conventional_steps(data, finest, untried):
        offset = _offset(data, step)
        if offset is not None and _credible(data, step, offset, coarsest):
            return step, offset
    return None


def evidence_of_repeats(
    counts: np.ndarray, one_step_apart: np.ndarray, room: np.ndarray | float
) -> float:
    """Return minus the log chance that repeats keep to a lattice with room for other values.

    Only repeats that are matched at the next multiple count, and none for more than 10 to 1,
    because a fill value or a resample also repeats values. Each value is shared by two gaps.
    """
    left, right = np.minimum(counts[:-1], 1e9) - 1, np.minimum(counts[1:], 1e9) - 1
    repeats = np.minimum(left + right, 6 * np.minimum(left, right)) / 2
    neg_log_p = np.log(np.minimum(np.maximum(room, 1.0), 10.0))
    return float((np.maximum(repeats, 0) * neg_log_p)[one_step_apart].sum())


def _free_fit(
    data: Readings, gaps: np.ndarray, slack: np.ndarray, low: float, high: float
) -> tuple[float, float, np.ndarray] | None:
    """The coarsest range of steps that fit, and the multiple that each value then stands for."""
    if low >= high:
        return None
    least = gaps.argsort() if len(gaps) < _SAMPLE else _least(gaps)
    few = least[:8]
    lengths, errors = gaps[few].tolist(), slack[few].tolist()
    if not _commensurate(lengths, errors, low) or not any(_step_ranges(lengths, errors, low, high)):
        return None
    # Distances from one value sharpen the step: all those nearby, then ever fewer.
    values, error, anchor = data.values, data.error, int(least[0])
    reach = np.append(np.arange(1, _WINDOW // 2), _WINDOW // 2 * 1.5 ** np.arange(40)).astype(int)
    others = np.unique(np.clip(anchor + np.append(-reach, reach), 0, len(values) - 1))
    distances = np.append(gaps[least[:_WINDOW]], np.abs(values[others] - values[anchor]))
    slacks = np.append(slack[least[:_WINDOW]], error[others] + error[anchor])
    order = distances.argsort()
    ranges = _step_ranges(distances[order].tolist(), slacks[order].tolist(), low, high)
    centred = values - values[anchor]
    for start, end in islice(ranges, _MOST_FITS):
        turns = centred / ((start + end) / 2)
        phase = np.angle((np.exp(2j * np.pi * turns[others]) / error[others]).sum()) / (2 * np.pi)
        multiples = np.rint(turns - phase)
        if steps := _feasible_steps(centred, error, multiples, start, end):
            return *steps, multiples
    return None


def _least(gaps: np.ndarray) -> np.ndarray:
    """The places of the least gaps, in ascending order of gap."""
    least = gaps.argpartition(_WINDOW)[:_WINDOW]
    return least[gaps[least].argsort()]


def _commensurate(lengths: list[float], errors: list[float], low: float) -> bool:
    """A quick test of whether the first two lengths may share a step of at least ``low``."""
    if len(lengths) < 2 or lengths[0] <= errors[0]:
        return True
    ratio = lengths[1] / lengths[0]
    error = (lengths[1] + errors[1]) / (lengths[0] - errors[0]) - ratio
    most = int((lengths[0] + errors[0]) / low)
    return any(abs(math.remainder(k * ratio, 1.0)) <= k * error for k in range(1, most + 1))


def _step_ranges(
    lengths: list[float], errors: list[float], low: float, high: float
) -> Iterator[tuple[float, float]]:
    """Ranges of steps of which every length is a multiple to within its error, coarsest first."""
    branches = [(0, 1, low, high)]
    for _ in range(_MOST_BRANCHES):
        if not branches:
            return
        start, fewest, low, high = branches.pop()
        for i in range(start, len(lengths)):
            shortest, longest = lengths[i] - errors[i], lengths[i] + errors[i]
            if longest - shortest >= low or shortest <= 0:
                continue  # This length fits anything.
            k = fewest if i == start and fewest > 1 else math.ceil(shortest / high)
            if k * low > longest:
                break
            if (k + 1) * low <= longest:
                branches.append((i, k + 1, low, high))
            if shortest > k * low:
                low = shortest / k
            if longest < k * high:
                high = longest / k
        else:
            yield low, high


def _feasible_steps(
    values: np.ndarray, error: np.ndarray, multiples: np.ndarray, low: float, high: float
) -> tuple[float, float] | None:
    """The range of steps for which some offset fits every value to its multiple.

    At a step that does not fit, the two values that disagree most give a new end for the range.
    """
    under, over = values - error, values + error
    ends = [low, high]
    for side, inward in ((0, 1), (1, -1)):
        for _ in range(30):
            lattice = multiples * ends[side]
            i, j = (under - lattice).argmax(), (over - lattice).argmin()
            excess, apart = under.item(i) - over.item(j), multiples.item(i) - multiples.item(j)
            if excess - apart * ends[side] <= 1e-9 * (error.item(i) + error.item(j)):
                break
            if apart * inward <= 0:
                return None
            if excess / apart == ends[side]:
                break
            ends[side] = excess / apart
            if ends[0] > ends[1]:
                return None
    return ends[0], ends[1]


def _tidy_steps(data: Readings, low: float, high: float, multiples: np.ndarray) -> Iterator[float]:
    """Yield steps to try in a range: conventional ones, a short decimal, one through 0, and any."""
    # A far outlier pins the range to one of many that fit, so look a little beyond it.
    yield from sorted(conventional_between(low / 1.02, high * 1.02), key=_RANK.__getitem__)
    step = _shortest_decimal(low, high)
    if _shortest_decimal(low - 10 * (high - low), high + 10 * (high - low)) == step:
        yield step
    middle = len(multiples) // 2
    from_zero = multiples - multiples[middle] + round(data.values[middle] / ((low + high) / 2))
    away = from_zero != 0
    if away.any():
        steps, errors = data.values[away] / from_zero[away], data.error[away] / abs(from_zero[away])
        start, end = float((steps - errors).max()), float((steps + errors).min())
        if 0 < start <= end:
            yield _shortest_decimal(start, end)
    yield step
    yield (low + high) / 2


def _shortest_decimal(low: float, high: float) -> float:
    """The number with the fewest digits in the middle half of a range."""
    middle = (low + high) / 2
    for digits in range(16):
        if abs((short := float(f"{middle:.{digits}e}")) - middle) <= (high - low) / 4:
            return short
    return middle


def conventional_between(low: float, high: float) -> list[float]:
    """The usual steps and changes of units in a range, ascending."""
    return _CONVENTIONAL[bisect(_CONVENTIONAL, low) : bisect(_CONVENTIONAL, high)]


def _conventional_steps(data: Readings, low: float, high: float) -> list[float]:
    """Conventional steps, coarsest first, modulo which the middle values leave a wide gap."""
    unit = data.units.item(len(data.units) // 2)
    # A step of 2, 3/2, 4/3, ... units passes within half a unit of every printed number.
    steps = [
        step
        for step in conventional_between(low, high)
        if not unit or abs(math.remainder(unit, step - unit)) > 1e-9 * unit
    ]
    # No fit to few values could make a step credible that is barely wider than their errors.
    width, distinct = 2 * data.error.item(data.error.argmin()), len(data.values)
    repeats = float(np.add.reduce(data.counts)) - distinct
    steps = [
        step
        for step in steps
        if distinct * math.log(step / width) + repeats * math.log1p(step / width) >= _LEAST_EVIDENCE
    ]
    if not steps:
        return []
    values, _, error, _ = data.middle(2 * _WINDOW)
    frequencies = 1 / np.array(steps)
    phases = frequencies[:, None] * (values - values[len(values) // 2])
    phases -= np.floor(phases)
    phases.sort(axis=1)
    widest = np.maximum((phases[:, 1:] - phases[:, :-1]).max(axis=1), 1 - phases[:, -1])
    fits = widest >= 1 - 2 * error.item(error.argmax()) * frequencies
    return [steps[i] for i in fits.nonzero()[0][::-1]]


def _offset(data: Readings, step: float) -> float | None:
    """A tidy offset with which the step fits every value, if there is one.

    Each value rules out an arc of offsets modulo the step, and the widest arc left is taken.
    """
    if len(data.values) > _SAMPLE and _offset(data.middle(_SAMPLE), step) is None:
        return None
    values, error = data.values, data.error
    if not np.count_nonzero(np.abs(values - np.rint(values / step) * step) > error):
        return 0.0
    starts = (values + error) % step
    order = starts.argsort()
    starts = starts[order]
    ends = np.maximum.accumulate(starts + step - 2 * error[order])
    free_from = np.maximum(np.append(-np.inf, ends[:-1]), ends[-1] - step)
    best = (starts - free_from).argmax()
    low, high = free_from.item(best), starts.item(best)
    if low > high:
        return None
    if low <= step / 2 <= high:
        return step / 2
    wrap = step * (low > step / 2)
    offset = _shortest_decimal(low - wrap, high - wrap)
    return offset if offset > -step / 2 else offset + step


def _credible(data: Readings, step: float, offset: float, coarsest: float) -> bool:
    """Whether a lattice that fits would rarely have done so by accident."""
    values, counts, error, units = data.middle(_SAMPLE)
    multiples = np.rint((values - offset) / step)
    apart = np.diff(multiples)
    if not apart.all():
        return False  # One multiple would not be printed in two ways.
    span = float(multiples[-1] - multiples[0])
    widths = 2 * error
    if units.any():
        noise = widths - units
        period = _printing_period(step, units, noise, span)
        if ((period == 1) & (noise < units / 4))[widths < step].all():
            return False  # Values off the exact lattice, fitted by an offset halfway between.
        widths = widths + units / period
    neg_log_p = np.log(np.maximum(step / widths, 1.0))
    if (strays := _strays(data, step, offset)) is not None:
        stray_widths = 2 * data.error[strays] + data.units[strays] / 2
        stray_evidence = np.log(np.maximum(step / stray_widths, 1.0)).sum()
        return bool(stray_evidence >= math.log(coarsest / step / ACCIDENT))
    neg_log_p.sort()
    room = np.diff(values) / np.maximum(widths[1:], widths[:-1])
    evidence = neg_log_p.sum() + evidence_of_repeats(counts, apart == 1, room)
    if step in _RANK:
        tried = len(_FACTORS) * (1 + math.log10(max(coarsest / step, 1.0)))
        tried, free = (tried * len(values), 1) if offset else (tried, int(0 in multiples))
    else:
        tried, free = len(values) * min(span, 1e4), 2
    evidence -= neg_log_p[len(neg_log_p) - free :].sum()
    return bool(evidence >= math.log(tried / ACCIDENT))


def _strays(data: Readings, step: float, offset: float) -> np.ndarray | None:
    """The values off a coarser lattice that clearly holds the rest, if there is one.

    The rest fit every fraction of their own step, so only the strays are evidence for this one.
    """
    multiples = np.rint((data.values - offset) / step)
    gaps = np.diff(multiples)
    if 2 * np.count_nonzero(gaps == 1) > len(gaps):
        return None
    sizes, frequency = np.unique(gaps, return_counts=True)
    coarse = sizes[frequency.argmax()]
    residues = multiples % coarse
    strays = residues != np.sort(residues)[len(residues) // 2]
    count, off = len(strays), int(np.count_nonzero(strays))
    if not 0 < off < count / 2:
        return None
    ways = math.lgamma(count + 1) - math.lgamma(off + 1) - math.lgamma(count - off + 1)
    return strays if ways - (count - off - 2) * math.log(coarse) < math.log(ACCIDENT) else None


def _printing_period(step: float, units: np.ndarray, noise: np.ndarray, span: float) -> np.ndarray:
    """After how many steps the lattice falls on a printed number again, or infinity.

    A short period lets an extra printed number fit, at the very edge of the error.
    """
    periods = np.arange(1.0, 9.0)[:, None]
    remainder = periods * step % np.where(units > 0, units, np.inf)
    drift = np.minimum(remainder, np.abs(units - remainder)) * span / periods
    return np.where(drift <= noise + 1e-9 * step, periods, np.inf).min(axis=0)
