"""The tails of the beta-binomial and beta negative binomial laws, in NumPy, at any size.

Near an end of the support the probabilities are added up. Elsewhere they are integrated.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_SUMMED = 2**16
"""Counts from this one on are integrated, as the law then spreads over hundreds of them."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_STEPS = 2.0 ** np.arange(0, 110, 1 / 16)
_Pmf = Callable[[np.ndarray], np.ndarray]
_Tails = tuple[np.ndarray, np.ndarray]
_Numbers = np.ndarray | float


def _remainder(x: _Numbers) -> np.ndarray:
    """log Γ(x) - x log x + x."""
    from scipy.special import gammaln

    large = np.maximum(x, 1e3)
    series = np.log(2 * np.pi / large) / 2 + 1 / (12 * large) - 1 / (360 * large**3)
    return np.where(x < 1e3, gammaln(x) - x * np.log(x) + x, series)


def _gamma_table(a: float, b: float, c: _Numbers, d: np.ndarray) -> np.ndarray:
    """Return Π Γ(margin) / (Γ(total) Π Γ(cell)) for the table with rows (a, b) and (c, d).

    Each cell is compared with its value under independence, so that no large terms cancel.
    """
    total = a + b + c + d
    gap = (c * b - a * d) / total
    table = [
        (a, gap, a + b, a + c),
        (b, -gap, a + b, b + d),
        (c, -gap, c + d, a + c),
        (d, gap, c + d, b + d),
    ]
    logs = -_remainder(total)
    for cell, excess, row, column in table:
        ratio, near = row / total * column / cell, np.abs(excess) < cell / 2
        log_ratio = np.where(near, np.log1p(np.where(near, excess / cell, 0)), np.log(ratio))
        logs += cell * log_ratio - _remainder(cell) + (_remainder(row) + _remainder(column)) / 2
    return np.exp(logs)


def _integral(pmf: _Pmf, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    half = (right - left) / 2
    return half * (pmf(left[:, None] + half[:, None] * (_NODES + 1)) @ _WEIGHTS)


class _Pieces(NamedTuple):
    """Knots between counts, and the probability below and above each."""

    pmf: _Pmf
    knots: np.ndarray
    below: np.ndarray
    above: np.ndarray

    @classmethod
    def of(cls, pmf: _Pmf, knots: np.ndarray, masses: np.ndarray, beyond: float = 0) -> "_Pieces":
        above = np.append(masses[::-1].cumsum()[::-1], 0) + beyond
        return cls(pmf, knots, np.append(0, masses.cumsum()), above)

    def tails(self, k: np.ndarray) -> _Tails:
        edge = np.minimum(k + 0.5, self.knots[-1])
        piece = np.searchsorted(self.knots, edge)
        between, inside = np.zeros(len(edge)), edge < self.knots[piece]
        if inside.any():
            between[inside] = _integral(self.pmf, edge[inside], self.knots[piece[inside]])
        return np.maximum(self.below[piece] - between, 0), self.above[piece] + between


@functools.lru_cache(4)
def _negative_binomial_pieces(n: float, a: float, b: float) -> _Pieces:
    def pmf(k: np.ndarray) -> np.ndarray:
        return _gamma_table(a, b, n, k + 1) * (a + b + n + k) / (n + k) / (b + k)

    mode = max((n - 1) * (b - 1) / (a + 1), 0)
    masses = pmf(np.arange(1024.0))
    if masses.sum() > 0.5 and masses[-1] < 1e-300:
        knots = np.arange(1025) - 0.5
    else:
        far = np.unique(np.concatenate([_SUMMED * _STEPS, mode - _STEPS, mode + _STEPS]))
        far = far[far >= _SUMMED] - 0.5
        near = pmf(np.arange(float(_SUMMED)))
        masses = np.concatenate([near, _integral(pmf, far[:-1], far[1:])])
        knots = np.concatenate([np.arange(_SUMMED) - 0.5, far])
    # What lies beyond the last knot follows from the tail's power law.
    return _Pieces.of(pmf, knots, masses, pmf(knots[-1:])[0] * knots[-1] / a)


def beta_negative_binomial_tails(k: np.ndarray, n: float, a: float, b: float) -> _Tails:
    """P(X <= k) and P(X > k) at integers k >= 0."""
    return _negative_binomial_pieces(n, a, b).tails(k)


@functools.lru_cache(4)
def _binomial_pieces(n: float, a: float, b: float) -> _Pieces:
    def pmf(k: np.ndarray) -> np.ndarray:
        rest = n - k
        shifts = (a + b + n + 1) / (a + k) * (a + b + n) / (b + rest) / (n + 1)
        return _gamma_table(a, b, k + 1, rest + 1) * shifts

    if n < 2 * _SUMMED:
        return _Pieces.of(pmf, np.arange(n + 2) - 0.5, pmf(np.arange(n + 1)))
    ends, mean = np.arange(float(_SUMMED)), n * a / (a + b)
    marks = [_SUMMED * _STEPS, n + 1 - _SUMMED * _STEPS, mean - _STEPS, mean + _STEPS]
    far = np.unique(np.clip(np.concatenate(marks), _SUMMED, n + 1 - _SUMMED)) - 0.5
    masses = np.concatenate([pmf(ends), _integral(pmf, far[:-1], far[1:]), pmf(n - ends[::-1])])
    return _Pieces.of(pmf, np.concatenate([ends - 0.5, far, n + 0.5 - ends[::-1]]), masses)


def beta_binomial_tails(k: np.ndarray, n: float, a: float, b: float) -> _Tails:
    """P(X <= k) and P(X > k) at integers k >= 0."""
    return _binomial_pieces(n, a, b).tails(k)
