"""The shape of data sets relative to their nulls, from a few points of a normal Q-Q plot.

A value's normal score is z = Φ⁻¹(u), for its probability u under the fitted null. Whatever the null
is, the scores of a sample from it are standard normal. So their mean, deviation, skewness and tails
compare the data with the null. Data sets lie along the last axis.
"""

from typing import NamedTuple

import numpy as np

from gofjax.statistics.departure import landmark_ranks

_LEAST = 1e-12
_PEAK_WIDTHS = (1, 2, 4)
"""How many spacings between landmarks a peak may span."""
_DOUBT = 1.5
"""By how many standard errors the length of a stretch may be off."""


class Shape(NamedTuple):
    """The least-squares cubic through the plot, in orthonormal polynomials.

    The last three are relative to ``deviation``, and are scaled so that a normal sample of n gives
    each term a variance near 1 / n.
    """

    mean: np.ndarray
    deviation: np.ndarray
    skewness: np.ndarray
    tails: np.ndarray
    rest: np.ndarray
    """The size of what the cubic leaves."""


class ScorePlot(NamedTuple):
    """A normal Q-Q plot: the scores at the ``landmark_ranks``, and those expected at each size."""

    z: np.ndarray
    size: np.ndarray
    """Each data set's column in ``positions`` and ``expected``."""
    positions: np.ndarray
    """Blom's plotting positions."""
    expected: np.ndarray
    """The normal quantiles of the plotting positions."""

    @classmethod
    def of(cls, logits: np.ndarray, n: np.ndarray) -> "ScorePlot":
        """Build the plots from logit u at the landmark ranks."""
        from scipy.special import ndtri, ndtri_exp

        sizes, size = np.unique(n, return_inverse=True)
        positions = (landmark_ranks(sizes) - 0.375) / (sizes + 0.25)
        z = np.copysign(ndtri_exp(-np.logaddexp(0, np.abs(logits))), logits)
        return cls(z, size, positions, ndtri(positions))

    def trimmed(self) -> "ScorePlot":
        """Drop the two extreme points, so that a few outliers leave no trace in the plot."""
        return ScorePlot(self.z[1:-1], self.size, self.positions[1:-1], self.expected[1:-1])

    def shape(self) -> Shape:
        """Fit the cubic, weighting each point by the probability that it stands for."""
        from scipy.special import ndtr

        halfway = ndtr((self.expected[1:] + self.expected[:-1]) / 2)
        weights = np.diff(halfway, axis=0, prepend=self.positions[:1], append=self.positions[-1:])
        weights /= weights.sum(0)
        basis = [np.ones_like(weights)]
        for _ in range(3):
            term = self.expected * basis[-1]
            term -= sum((weights * term * other).sum(0) * other for other in basis)
            length = np.sqrt((weights * term**2).sum(0))
            basis.append(term / np.where(length > 1e-6, length, np.inf))
        mean = (weights[:, self.size] * self.z).sum(0)
        centred = self.z - mean
        weighted = weights[:, self.size] * centred
        slope, second, third = ((weighted * term[:, self.size]).sum(0) for term in basis[1:])
        slope = np.maximum(slope, _LEAST)
        left = np.maximum((weighted * centred).sum(0) - slope**2 - second**2 - third**2, 0)
        deviation = slope / (weights * basis[1] * self.expected).sum(0)[self.size]
        terms = np.sqrt(3) * second, np.sqrt(4) * third, np.sqrt(5 * left)
        return Shape(mean, deviation, *(term / slope for term in terms))

    def overshoot(self, body: Shape) -> np.ndarray:
        """By how many of the body's deviations the farther extreme is beyond its expected place."""
        ends = np.abs(self.z[[0, -1]] - body.mean) / body.deviation
        return ends.max(0) - self.expected[-1, self.size]

    def dip(self, step: np.ndarray, n: np.ndarray) -> np.ndarray:
        """The largest factor by which the scores are less dense somewhere than on both sides of it.

        Each stretch between two landmarks is read as unfavourably as chance allows, so that a few
        close values make no peak. Each spacing may also be off by half a ``step``.
        """
        z, ranks = self.z[2:-2], self.positions[2:-2, self.size] * (n + 0.25)
        # Row i of these holds the stretches that end, or start, at landmark i.
        before, after = np.full((2, *z.shape), np.inf)
        for width in _PEAK_WIDTHS:
            length, count = z[width:] - z[:-width], ranks[width:] - ranks[:-width]
            # Small samples repeat a rank, and such a stretch is neither dense nor sparse.
            dense = (length + width * step / 2) / _spacings(count, -_DOUBT)
            dense = np.where(count > 0.5, dense, np.inf)
            before[width:] = np.minimum(before[width:], dense)
            after[:-width] = np.minimum(after[:-width], dense)
        before, after = np.minimum.accumulate(before), np.minimum.accumulate(after[::-1])[::-1]
        sparse = (np.diff(z, axis=0) - step / 2) / _spacings(np.diff(ranks, axis=0), _DOUBT)
        return (sparse / np.maximum(np.maximum(before[:-1], after[1:]), _LEAST)).max(0)


def _spacings(count: np.ndarray, score: float) -> np.ndarray:
    """The quantile, at a normal score, of a sum of unit exponentials (Wilson and Hilferty)."""
    count = np.maximum(count, 1)
    return count * (1 - 1 / (9 * count) + score / (3 * np.sqrt(count))) ** 3
