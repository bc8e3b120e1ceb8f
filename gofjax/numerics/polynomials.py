"""The orthonormal polynomials of a weighted set of points, by their three-term recurrence."""

from typing import NamedTuple

import numpy as np

_OUTER_SHARE = 1e-3
_SKEW = 1e-6


class Polynomials(NamedTuple):
    """Polynomials h_j with h_0 = 1, given by the coefficients of their recurrence.

    lengths[j] h_(j+1) = (x - centres[j]) h_j - lengths[j - 1] h_(j-1)
    """

    centres: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, weights: np.ndarray, outer: np.ndarray, order: int) -> "Polynomials":
        """Build the polynomials by Stieltjes's procedure, for weights that sum to 1.

        The procedure stops early when the points are used up, or when a polynomial has weight on
        the ``outer`` points, which shows that the moment it needs is infinite.
        """
        centres: list[float] = []
        lengths: list[float] = []
        basis = [np.zeros_like(x), np.sqrt(weights)]
        with np.errstate(all="ignore"):
            for _ in range(order):
                centre = x @ basis[-1] ** 2
                following = (x - centre) * basis[-1] - (lengths or [0.0])[-1] * basis[-2]
                length = np.linalg.norm(following)
                following = following / length
                orthogonal = all(abs(following @ earlier) < _SKEW for earlier in basis)
                if not (orthogonal and length < np.inf and outer @ following**2 < _OUTER_SHARE):
                    break
                centres.append(centre)
                lengths.append(float(length))
                basis.append(following)
        return cls(np.array(centres), np.array(lengths))

    @property
    def order(self) -> int:
        """The highest degree."""
        return len(self.centres)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The values of h_1, h_2 and so on, along a new first axis."""
        values = np.empty((self.order, *np.shape(x)))
        earlier, current, last = np.zeros(()), np.ones(()), 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            for j, (centre, length) in enumerate(zip(self.centres, self.lengths, strict=True)):
                values[j] = ((x - centre) * current - last * earlier) / length
                earlier, current, last = current, values[j], length
        return values
