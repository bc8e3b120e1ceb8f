"""What a rounding changes in a test, and so how it must be allowed for.

A step's *coarseness* c is its size in the deviations of a normal law that would have as many ties.
Ties raise Kolmogorov's statistic by about c √n, and Anderson and Darling's by about c² n.

- A *negligible* step moves the size of a 5% test by under 0.2 point. The data are tested as exact.
- A *fine* step needs replicates that are rounded too. The fit and the statistics stay as they are.
- A *coarse* step needs cells. The error of the fitted scale changes what ties add to the
  replicates' statistics by about c² √n, and a test of the values would reject too seldom.

The values beside an end of the support count for more, and have limits of their own.
"""

import math
from typing import Any, Literal

import numpy as np

from gofjax.distributions.distribution import Distribution
from gofjax.schemes.rounding.steps import Rounding

Grade = Literal["negligible", "fine", "coarse"]

_NORMAL_CUBE = 1 / (2 * math.pi * math.sqrt(3))
"""The integral of the cube of the standard normal density."""
_COARSEST, _MOST_NOISE = 0.3, 0.6
"""The limits of a fine step, for c and for c² √n."""
_LONE = 4
"""The most equal values that a step is taken to explain if the neighbouring steps are empty."""
_BESIDE_END = 6
_SPARSE_END, _CROWDED_END = 0.03, 1.5
"""The limits of a negligible and of a fine step, in values per step beside an end."""
_TAPERING = 2.5
"""The factor on those limits at an end that a shape sets, where the density tapers off."""


def coarseness(quantiles: np.ndarray) -> np.ndarray:
    """Return a step's coarseness from a law's equally spaced quantiles, in steps, down the rows."""
    shares = 1 / ((len(quantiles) - 1) * (quantiles[1:] - quantiles[:-1]))
    return np.sqrt(np.add.reduce(shares * shares) / (len(shares) * _NORMAL_CUBE))


def is_negligible(coarseness: float, n: float) -> bool:
    """Whether a step may be ignored, away from the ends of the support.

    Steps also hide some peaks of the empirical process, which takes back a part of what they add.
    """
    return coarseness * math.sqrt(n) <= 0.04 + 0.6 * math.sqrt(coarseness)


class Spread:
    """A sample in steps, with each count spread evenly over its interval.

    A count that towers over its neighbours' is cut down. Rounding did not make those ties.
    """

    def __init__(self, index: np.ndarray, counts: np.ndarray) -> None:
        if counts.item(counts.argmax()) > _LONE:
            adjacent, beside = index[1:] - index[:-1] < 1.5, np.zeros(len(index))
            beside[1:] = counts[:-1] * adjacent
            beside[:-1] += counts[1:] * adjacent
            counts = np.minimum(counts, _LONE + 10 * beside)
        below = counts.cumsum()
        self.n = below.item(-1)
        self._below, self._edges = np.empty((2, 2 * len(index)))
        self._below[0::2], self._below[1::2] = below - counts, below
        self._edges[0::2], self._edges[1::2] = index - 0.5, index + 0.5

    def at(self, ranks: np.ndarray | list[float]) -> Any:
        """Return the quantiles, in steps, below which these numbers of values lie."""
        return np.interp(ranks, self._below, self._edges)

    def coarseness(self) -> float:
        """Return the coarseness of a step of 1 for this sample."""
        parts = min(max(self.n // 10, 2), 20)
        # Beyond 2^53 steps from 0 an interval has no width, so ties there are infinitely coarse.
        with np.errstate(divide="ignore"):
            return float(coarseness(self.at(np.arange(parts + 1) * (self.n / parts))))


def grade(
    law: Distribution, rounding: Rounding, values: np.ndarray, counts: np.ndarray, n: float = 0
) -> Grade:
    """Grade the rounding of some distinct, ascending values as negligible, fine or coarse.

    Args:
        n: The size of the whole sample, if it has other rows too, such as censored ones.
    """
    index = rounding.index_of(values)
    spread = Spread(index, counts)
    n = n or float(counts.sum())
    step = spread.coarseness() * spread.n / n
    return grade_of_step(step, n, _crowding(law, rounding, spread, index.item(0), index.item(-1)))


def grade_of_step(step: float, n: float, crowding: float = 0) -> Grade:
    """Grade a step by its coarseness, and by the values per step beside an end of the support."""
    if step > _COARSEST or step * step * math.sqrt(n) > _MOST_NOISE or crowding > _CROWDED_END:
        return "coarse"
    return "negligible" if is_negligible(step, n) and crowding <= _SPARSE_END else "fine"


def _crowding(
    law: Distribution, rounding: Rounding, spread: Spread, first: float, last: float
) -> float:
    """Return the values per step beside an end of the support, or inf if some reach the end."""
    low, high, span = law.family.bounds(law.known)
    if (low, high) == (-math.inf, math.inf) and _unbounded(law):
        return 0.0
    lowest = rounding.first_above(low)
    highest, first, last = rounding.index_below(high), round(first, 0), round(last, 0)
    if first <= lowest or last >= highest or rounding.top(last) - rounding.top(first - 1) > span:
        return math.inf
    count = min(_BESIDE_END, spread.n / 2)
    inner = spread.at([count, spread.n - count])
    fitted_low, fitted_high = map(math.isnan, law.family.support(_unknown(law)))
    stretch = 1.0 if {*law.family.end_parameters} & {*law.fitted} else _TAPERING
    # A fitted end lies near the extreme value, if there is one at all.
    reaches = (
        stretch * (inner[0] - first + 1) if fitted_low else inner[0] - lowest,
        stretch * (last + 1 - inner[1]) if fitted_high else highest - inner[1],
    )
    # A lone value that is near a known end is moved far, relative to its distance from the end.
    return max(count / min(reaches), 1 / (first - lowest), 1 / (highest - last))


def _unknown(law: Distribution) -> dict[str, float]:
    """The parameters, with NaN for the fitted ones."""
    return law.family.arrays(dict.fromkeys(law.fitted, math.nan) | law.known)


def _unbounded(law: Distribution) -> bool:
    return tuple(law.family.support(_unknown(law))) == (-math.inf, math.inf)
