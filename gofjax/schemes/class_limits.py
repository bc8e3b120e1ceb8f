"""Classes that are written with their recorded limits, such as 11-20 and 21-30.

Their values were rounded before they were counted, so the gap between two classes is one step of
the rounding, and the true classes touch.
"""

from typing import NamedTuple

import numpy as np

from gofjax.schemes.recording import Recording
from gofjax.schemes.rounding.steps import Direction, Rounding

_SLACK = 1e-6
"""The share of a step by which floating-point arithmetic may have moved a limit."""


class Classes(NamedTuple):
    """The true bounds of some rows, and the rounding that their written limits show, if any."""

    low: np.ndarray
    high: np.ndarray
    rounding: Rounding | None = None


def direction_of(recording: Recording) -> Direction | None:
    """Return how values were rounded into classes, or None to take the limits as written."""
    return None if recording.resolution == "none" else recording.rounding


def true_classes(
    low: np.ndarray, high: np.ndarray, least: float, direction: Direction | None
) -> Classes:
    """Widen written classes until they touch. Any other bounds are returned as they are.

    Args:
        low: Each row's lower limit, which is -inf for a class like "up to 10".
        high: Each row's upper limit.
        least: Where the null's support starts. A class within a step of it reaches down to it.
        direction: How the values were rounded, if they may have been.
    """
    closed = np.isfinite(low) & np.isfinite(high)
    if not (direction and closed.any()) or (step := _step_between(low, high, closed)) is None:
        return Classes(low, high)
    # "Over 40" follows 31-40, as "from 41" does, and "under 11" comes before 11-20.
    first = np.where(~closed & np.isin(low, high[closed]), low + step, low)
    last = np.where(~closed & np.isin(high, low[closed]), high - step, high)
    rounding = Rounding(step, direction=direction)
    bottom, top = (rounding.top(np.round(x / step)) for x in (first - step, last))
    reaches_end = (bottom > least) & (first <= least + step) & (last > first) & (first == low.min())
    return Classes(np.where(reaches_end, least, bottom), top, rounding)


def _step_between(low: np.ndarray, high: np.ndarray, closed: np.ndarray) -> float | None:
    """Return the step of the rounding that the gaps between classes show, or None.

    It is the least gap, if most gaps equal that and every limit is a multiple of it. A wider gap is
    a class that no row fell into. Intervals that touch or overlap are no classes.
    """
    starts, ends = np.unique([low[closed], high[closed]], axis=1)
    gaps = starts[1:] - ends[:-1]
    outer = np.append(starts[0] - high[low == -np.inf], low[high == np.inf] - ends[-1])
    gaps = np.append(gaps, np.unique(outer[outer > 0]))
    if not len(gaps) or not np.isfinite(gaps).all() or (starts > ends).any() or gaps.min() <= 0:
        return None
    step, limits = float(f"{gaps.min():.9g}"), np.append(low, high)
    multiples = limits[np.isfinite(limits)] / step
    is_usual = 2 * (gaps < step * (1 + _SLACK)).sum() >= len(gaps)
    # Inspections at 10, 20, 30 and 40 with no event from 20 to 30 leave a gap as well.
    is_narrow = step < (ends - starts).max() * (1 - _SLACK) or step in 10.0 ** -np.arange(10)
    on_lattice = np.abs(multiples - np.round(multiples)).max() < _SLACK
    return step if is_usual and is_narrow and on_lattice else None
