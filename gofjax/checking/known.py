"""The nulls that are tried, with what NumPy and SciPy make of them. Nothing here uses JAX.

Samples are the columns of an array, and are sorted.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

Named = dict[str, np.ndarray]

THREEFRY = (
    ((0x00000000, 0x00000000), (0x00000000, 0x00000000), (0x6B200159, 0x99BA4EFE)),
    ((0xFFFFFFFF, 0xFFFFFFFF), (0xFFFFFFFF, 0xFFFFFFFF), (0x1CB996FC, 0xBB002BE7)),
    ((0x13198A2E, 0x03707344), (0x243F6A88, 0x85A308D3), (0xC4923A9C, 0x483DF7A0)),
)
"""The known answers of Random123 for Threefry-2x32-20: a key, a counter, and the result."""


class Case(NamedTuple):
    """A family of SciPy's and ours, the member that is drawn from, and how it is tested."""

    family: str
    truth: dict[str, float]
    fit: Callable[[np.ndarray], Named]
    statistics: Callable[[np.ndarray, Callable[[np.ndarray], np.ndarray]], Named]
    """The function from the samples and their fitted distribution functions to the statistics."""

    def draw(self, n: int, count: int) -> np.ndarray:
        """Draw ``count`` sorted samples of size n, which are the same on every call."""
        law = getattr(stats, self.family)(**self.truth)
        return np.sort(law.rvs((n, count), random_state=np.random.default_rng(0)), 0).astype(float)

    def analyse(self, x: np.ndarray) -> tuple[Named, Named]:
        """Each sample's fitted parameters, and its statistics."""
        params = self.fit(x)
        return params, self.statistics(x, getattr(stats, self.family)(**params).cdf)


def _fit_normal(x: np.ndarray) -> Named:
    return {"loc": x.mean(0), "scale": x.std(0)}


def _fit_gamma(x: np.ndarray) -> Named:
    """Fit a gamma by Newton's method on log a - ψ(a) = log mean(x) - mean(log x), from below."""
    gap = np.log(x.mean(0)) - np.log(x).mean(0)
    a = 0.5 / gap
    for _ in range(10):
        a -= (np.log(a) - special.digamma(a) - gap) / (1 / a - special.polygamma(1, a))
    return {"a": a, "scale": x.mean(0) / a}


def _fit_poisson(x: np.ndarray) -> Named:
    return {"mu": x.mean(0)}


def _of_values(x: np.ndarray, cdf: Callable[[np.ndarray], np.ndarray]) -> Named:
    n, u = len(x), cdf(x)
    p = (np.arange(n)[:, None] + 0.5) / n
    return {
        "ks": np.abs(u - p).max(0) + 0.5 / n,
        "ad": -n - 2 * (p * np.log(u) + (1 - p) * np.log1p(-u)).sum(0),
        "cvm": ((u - p) ** 2).sum(0) + 1 / (12 * n),
    }


def _of_counts(x: np.ndarray, cdf: Callable[[np.ndarray], np.ndarray]) -> Named:
    integers = np.arange(x.max() + 1)
    empirical = np.array([(x <= k).mean(0) for k in integers])
    return {"ks": np.abs(empirical - cdf(integers[:, None])).max(0)}


CASES = (
    Case("norm", {"loc": 3.0, "scale": 2.0}, _fit_normal, _of_values),
    Case("gamma", {"a": 2.5, "scale": 3.0}, _fit_gamma, _of_values),
    Case("poisson", {"mu": 3.2}, _fit_poisson, _of_counts),
)
