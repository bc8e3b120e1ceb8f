"""The values that a rounding can record, and the interval that each of them stands for."""

from typing import Any, Literal, NamedTuple

import numpy as np

from gofjax.numerics.elementary import namespace

Direction = Literal["nearest", "up", "down"]
_SHIFTS = {"nearest": 0.0, "up": -0.5, "down": 0.5}
OFF_LATTICE = 0.02
"""The share of a step by which a value may miss its multiple."""


class Rounding(NamedTuple):
    """Recorded values are ``offset + k * step``, where the whole number k is their *index*."""

    step: float
    offset: float = 0.0
    """The offset lies in (-step/2, step/2], and is 0 if that fits."""
    digits: int = 0
    """The significant digits that larger values keep, or 0 for no limit. With a limit the offset is
    0, and the index counts the values that can be recorded."""
    direction: Direction = "nearest"
    above_zero: bool = False
    """Whether values that round to 0 are left out, as a hurdle sets them aside with its zeros."""

    @property
    def shift(self) -> float:
        """How many steps the middle of a value's interval lies above the value."""
        return _SHIFTS[self.direction]

    def index_of(self, x: Any) -> Any:
        """The index of each recorded value. Between those it is interpolated."""
        steps = (x - self.offset) / self.step
        return to_significant(steps, self.digits) if self.digits else steps

    def value(self, index: Any) -> Any:
        """The inverse of ``index_of``."""
        steps = from_significant(index, self.digits) if self.digits else index
        return self.offset + self.step * steps

    def recorded(self, x: np.ndarray) -> np.ndarray:
        """The index to which each true value is rounded."""
        return np.round(self.index_of(x) - self.shift)

    def moved(self, step: float, middle: float) -> "Rounding":
        """A rounding in the same direction with this step, and an interval with this middle."""
        return self._replace(step=step, offset=middle - self.shift * step, digits=0)

    def top(self, index: Any) -> Any:
        """The upper end of the interval that is recorded at each index."""
        return self.value(index + self.shift + 0.5)

    def index_above(self, end: float) -> float:
        """The first index whose interval reaches above ``end`` by more than rounding error."""
        return float(np.floor(self.index_of(end) - self.shift + 0.5 + 1e-9))

    def index_below(self, end: float) -> float:
        """The last index whose interval reaches below ``end`` by more than rounding error."""
        return float(np.ceil(self.index_of(end) - self.shift - 0.5 - 1e-9))

    @property
    def first_positive(self) -> float:
        """The index of the least value above 0 that can be recorded."""
        return float(np.floor(self.index_of(0.0) + OFF_LATTICE) + 1)

    def first_above(self, end: float) -> float:
        """The first index that is recorded, if the true values lie above ``end``."""
        return max(self.index_above(end), self.first_positive if self.above_zero else -np.inf)

    def middles(self, x: np.ndarray) -> np.ndarray:
        """The middle of the interval that each recorded value stands for."""
        return self.value(self.index_of(x) + self.shift) if self.shift else x

    def log_widths(self, x: np.ndarray) -> Any:
        """The sum, along the last axis, of the log widths of the intervals that hold ``x``."""
        if not self.digits:
            return x.shape[-1] * float(np.log(self.step))
        index = self.index_of(x)
        return np.log(self.value(index + 0.5) - self.value(index - 0.5)).sum(-1)

    def tallied(self, values: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indices that are nearest to some distinct values, with their counts.

        Values that were recorded more finely may lie halfway. Those go down and up in turn.
        """
        index = self.index_of(values)
        down, up = np.rint(index - 1e-6), np.rint(index + 1e-6)
        if (down == up).all() and (up[1:] > up[:-1]).all():
            return up, counts
        raised = np.diff((counts * (up > down)).cumsum() // 2, prepend=0)
        found, place = np.unique([down, up], return_inverse=True)
        counts = np.bincount(place.ravel(), np.append(counts - raised, raised))
        return found[counts > 0], counts[counts > 0]


def to_significant(steps: Any, digits: Any) -> Any:
    """Convert a number of steps to an index, if the step grows tenfold in each further decade."""
    xp, first = namespace(steps), 10.0**digits
    size = xp.minimum(xp.abs(steps), 1e300)
    decades = xp.floor(xp.log10(xp.maximum(size / first, 0.5))) + 1
    index = xp.sign(steps) * (size / 10.0**decades + 0.9 * first * decades)
    return xp.where(xp.isinf(steps), steps, index)


def from_significant(index: Any, digits: Any) -> Any:
    """The inverse of ``to_significant``."""
    xp, first = namespace(index), 10.0**digits
    decades = xp.clip(xp.floor((xp.abs(index) - first) / (0.9 * first)) + 1, 0, 290)
    return xp.sign(index) * (xp.abs(index) - 0.9 * first * decades) * 10.0**decades
