"""The order of one estimand among the fits of a cloud, in normal scores."""

import math
from functools import cached_property
from typing import Any

import numpy as np

HUGE = 1e300
"""The stand-in for an infinite value, with which interpolation still works."""
_SCORES = np.linspace(-6, 6, 601)
_LEVELS = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _SCORES])
_ALIKE = 0.7


def normal_score(level: Any) -> Any:
    """The standard normal quantile, from a table, since SciPy is slow to import."""
    return np.interp(level, _LEVELS, _SCORES)


def spread(values: np.ndarray) -> float:
    """Estimate a standard deviation by the slope of the middle 90% against normal scores."""
    cut, levels = len(values) // 20, (np.arange(len(values)) + 0.5) / len(values)
    middle = slice(cut, len(values) - cut)
    values, scores = np.sort(values)[middle], normal_score(levels[middle])
    if values[0] == -HUGE or values[-1] == HUGE:
        return math.inf
    return max(float((values - values[len(values) // 2]) @ scores / (scores @ scores)), 0.0)


class Ranked:
    """Some values in order, each with its share of the probability.

    Args:
        guide: The level of each value's replicate in a larger cloud. If common random numbers
            keep the two in much the same order, these levels remove most of the sampling error.
    """

    def __init__(self, values: np.ndarray, guide: np.ndarray | None = None) -> None:
        self.order, count = values.argsort(), len(values)
        self.values, self.edges = values[self.order], np.arange(count + 1) / count
        if (self.values[1:] == self.values[:-1]).any():
            # Tied values are shuffled, lest neighbouring replicates get neighbouring levels.
            shuffled = np.random.default_rng(0).permutation(count)
            self.order = shuffled[values[shuffled].argsort(kind="stable")]
        # Both are uniform, with a variance of 1/12.
        if (
            guide is not None
            and 12 * (guide - guide.mean())[self.order] @ self.edges[1:] > _ALIKE * count
        ):
            guide = np.sort(guide)
            self.edges[1:-1] = (guide[1:] + guide[:-1]) / 2

    @cached_property
    def levels(self) -> np.ndarray:
        """The probability up to the middle of each ordered value's share."""
        return (self.edges[1:] + self.edges[:-1]) / 2

    def unordered(self, column: np.ndarray) -> np.ndarray:
        """Put something that is known of each ordered value back in the order of the replicates."""
        found = np.empty_like(column)
        found[self.order] = column
        return found

    @cached_property
    def _steps(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values with their scores. Ties count half, as in a mid-p value."""
        first = np.flatnonzero(np.append(True, self.values[1:] != self.values[:-1]))
        edges = self.edges[np.append(first, len(self.values))]
        return self.values[first], normal_score((edges[1:] + edges[:-1]) / 2)

    def score(self, x: Any) -> Any:
        """Return the normal score of any values. One beyond all gets that of half a replicate."""
        ends = normal_score(self.levels[[0, -1]])
        return np.interp(x, *self._steps, *ends)

    def value(self, score: Any) -> Any:
        """The inverse of ``score``. It never leaves the range of the values."""
        return np.interp(score, *self._steps[::-1])
