"""The shape of data sets relative to their nulls, from a few points of a normal Q-Q plot.

A value's normal score is z = Φ⁻¹(u), for its probability u under the fitted null. Whatever the null
is, the scores of a sample from it are standard normal. So their mean, deviation, skewness and tails
compare the data with the null. Data sets lie along the last axis.
"""

from typing import NamedTuple

import numpy as np

from gofjax.statistics.departure import landmark_ranks

_LEAST = 1e-12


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
    """Normal scores at the ``landmark_ranks``, with what each distinct sample size expects."""

    z: np.ndarray
    size: np.ndarray
    """For each data set, its column in the next two."""
    positions: np.ndarray
    """Blom's plotting positions."""
    expected: np.ndarray
    """Their normal quantiles."""

    @classmethod
    def of(cls, logits: np.ndarray, n: np.ndarray) -> "ScorePlot":
        """From logit u at those ranks."""
        from scipy.special import ndtri, ndtri_exp

        sizes, size = np.unique(n, return_inverse=True)
        positions = (landmark_ranks(sizes) - 0.375) / (sizes + 0.25)
        z = np.copysign(ndtri_exp(-np.logaddexp(0, np.abs(logits))), logits)
        return cls(z, size, positions, ndtri(positions))

    def trimmed(self) -> "ScorePlot":
        """Without the extremes, so that a few outliers leave no trace in it."""
        return ScorePlot(self.z[1:-1], self.size, self.positions[1:-1], self.expected[1:-1])

    def shape(self) -> Shape:
        """Each point is weighted by the probability that it stands for."""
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

    def dip(self, step: np.ndarray) -> np.ndarray:
        """The largest factor by which the scores are less dense somewhere than on both sides of it.

        Each spacing may be off by half a ``step``, which is counted against the dip.
        """
        spacings = np.diff(self.z[2:-2], axis=0)
        masses = np.diff(self.positions[2:-2], axis=0)[:, self.size]
        # Small samples repeat a rank, and such a spacing is neither dense nor sparse.
        dense = np.where(masses > 0, (spacings + step / 2) / np.maximum(masses, _LEAST), np.inf)
        before, after = np.minimum.accumulate(dense), np.minimum.accumulate(dense[::-1])[::-1]
        sparse = (spacings - step / 2) / np.maximum(masses, _LEAST)
        return (sparse[1:-1] / np.maximum(np.maximum(before[:-2], after[2:]), _LEAST)).max(0)
