"""The corrected model: a fitted null times its estimated comparison density.

For the null's density g and distribution function G, and the comparison density d on (0, 1), the
corrected model has the density and the distribution function

    f(x) = g(x) d(G(x))
    F(x) = D(G(x))

where D is the integral of d from 0 (Algeri and Zhang 2022). For a discrete null, g and f are
probabilities, and d is taken at the middle of each value's step in G. Here d is piecewise linear,
so D is piecewise quadratic, and it and its inverse have closed forms.
"""

from typing import Any

import numpy as np

from gofjax.distributions.family import HostTails
from gofjax.engine.frozen import FrozenDistribution


class _Side:
    """A piecewise linear density on (0, 1), seen from one end so that this tail is accurate."""

    def __init__(self, widths: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
        self.left, self.slope = left, (right - left) / widths
        self.starts = np.append(0, widths.cumsum()[:-1])
        self.masses = np.append(0, (widths * (left + right) / 2).cumsum()[:-1])

    def at(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The density, and its integral from the end."""
        piece = np.maximum(np.searchsorted(self.starts, u) - 1, 0)
        step, left = u - self.starts[piece], self.left[piece]
        height = np.maximum(left + self.slope[piece] * step, 0)
        return height, self.masses[piece] + step * (left + height) / 2

    def inverse(self, mass: np.ndarray) -> np.ndarray:
        """The distance from the end at which the integral reaches ``mass``."""
        piece = np.maximum(np.searchsorted(self.masses, mass) - 1, 0)
        rest, left = mass - self.masses[piece], self.left[piece]
        height = np.sqrt(np.maximum(left**2 + 2 * self.slope[piece] * rest, 0))
        return np.minimum(self.starts[piece] + 2 * rest / np.maximum(left + height, 1e-300), 1)


class CorrectedModel:
    """A fitted null, reweighted on its probability scale by a piecewise linear density d.

    Negative values at the ends of a piece are raised to 0, and d is then rescaled to integrate to
    1. Each tail is computed from its own end of (0, 1), so that small probabilities stay accurate.

    Args:
        name: What the SciPy distribution is called.
        law: The fitted null.
        widths: The widths of the pieces, which cover (0, 1) in order.
        left: The value of d at the left end of each piece.
        right: The value of d at the right end of each piece.
    """

    def __init__(
        self,
        name: str,
        law: FrozenDistribution,
        widths: np.ndarray,
        left: np.ndarray,
        right: np.ndarray,
    ) -> None:
        left, right = np.maximum(left, 0), np.maximum(right, 0)
        total = widths @ (left + right) / 2
        self.name, self.law = name, law
        self._lower = _Side(widths, left / total, right / total)
        self._upper = _Side(widths[::-1], right[::-1] / total, left[::-1] / total)

    def densities(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The null's density or probability, and the corrected one."""
        own, (cdf, sf) = self.law.density(x), self.law.tails(x)
        if self.law.discrete:
            cdf, sf = cdf - own / 2, sf + own / 2
        ratio = np.where(cdf < sf, self._lower.at(cdf)[0], self._upper.at(sf)[0])
        return own, np.where(ratio > 0, own, 0) * ratio

    def tails(self, x: np.ndarray) -> HostTails:
        """The corrected probability up to and above ``x``."""
        cdf, sf = self.law.tails(x)
        below, above = (np.minimum(side.at(p)[1], 1) for side, p in self._sides(cdf, sf))
        return np.where(cdf < sf, below, 1 - above), np.where(cdf < sf, 1 - below, above)

    def _sides(self, cdf: np.ndarray, sf: np.ndarray) -> list[tuple[_Side, np.ndarray]]:
        return [(self._lower, cdf), (self._upper, sf)]

    def null_tails(self, cdf: np.ndarray, sf: np.ndarray) -> HostTails:
        """The null's probabilities at the corrected model's quantiles."""
        below, above = (side.inverse(p) for side, p in self._sides(cdf, sf))
        return np.where(cdf < sf, below, 1 - above), np.where(cdf < sf, 1 - below, above)

    def quantile(self, cdf: np.ndarray, sf: np.ndarray) -> np.ndarray:
        """The inverse of ``tails``."""
        return self.law.quantile(*self.null_tails(cdf, sf))

    def frozen(self) -> Any:
        """The corrected model as a frozen SciPy distribution."""
        from scipy import stats

        discrete, (low, high) = self.law.discrete, self.law.support
        methods = {
            "_pmf" if discrete else "_pdf": lambda _, x: self.densities(x)[1],
            "_cdf": lambda _, x: self.tails(x)[0],
            "_sf": lambda _, x: self.tails(x)[1],
            "_ppf": lambda _, p: self.quantile(p, 1 - p),
            "_isf": lambda _, p: self.quantile(1 - p, p),
        }
        kind = type("Corrected", (stats.rv_discrete if discrete else stats.rv_continuous,), methods)
        return kind(a=low, b=high, name=self.name)()
