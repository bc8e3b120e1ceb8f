"""The tails of the beta negative binomial law, in NumPy, for parameters of any size."""

import functools

import numpy as np

_SUMMED = 2**16
"""The counts from here on are integrated, as the law then spreads over hundreds of them."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_STEPS = 2.0 ** np.arange(0, 110, 1 / 16)


def _remainder(x: np.ndarray | float) -> np.ndarray:
    """log Γ(x) - x log x + x."""
    from scipy.special import gammaln

    large = np.maximum(x, 1e3)
    series = np.log(2 * np.pi / large) / 2 + 1 / (12 * large) - 1 / (360 * large**3)
    return np.where(x < 1e3, gammaln(x) - x * np.log(x) + x, series)


def _pmf(k: np.ndarray, n: float, a: float, b: float) -> np.ndarray:
    """The table of a, b, n and k + 1, whose large terms are taken against independence."""
    count = k + 1
    total = a + b + n + count
    gap = (n * b - a * count) / total
    table = [
        (a, gap, a + b, a + n),
        (b, -gap, a + b, b + count),
        (n, -gap, n + count, a + n),
        (count, gap, n + count, b + count),
    ]
    logs = -_remainder(total)
    for cell, excess, row, column in table:
        ratio, near = row / total * column / cell, np.abs(excess) < cell / 2
        log_ratio = np.where(near, np.log1p(np.where(near, excess / cell, 0)), np.log(ratio))
        logs += cell * log_ratio - _remainder(cell) + (_remainder(row) + _remainder(column)) / 2
    return np.exp(logs) * (total - 1) / (n + k) / (b + k)


def _integral(left: np.ndarray, right: np.ndarray, *shapes: float) -> np.ndarray:
    half = (right - left) / 2
    return half * (_pmf(left[:, None] + half[:, None] * (_NODES + 1), *shapes) @ _WEIGHTS)


@functools.lru_cache(4)
def _pieces(n: float, a: float, b: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Knots between counts, and the probability below and above each."""
    mode = max((n - 1) * (b - 1) / (a + 1), 0)
    masses = _pmf(np.arange(1024.0), n, a, b)
    if masses.sum() > 0.5 and masses[-1] < 1e-300:
        knots = np.arange(1025) - 0.5
    else:
        far = np.unique(np.concatenate([_SUMMED * _STEPS, mode - _STEPS, mode + _STEPS]))
        far = far[far >= _SUMMED] - 0.5
        near = _pmf(np.arange(float(_SUMMED)), n, a, b)
        masses = np.concatenate([near, _integral(far[:-1], far[1:], n, a, b)])
        knots = np.concatenate([np.arange(_SUMMED) - 0.5, far])
    # What lies beyond the last knot follows from the tail's power law.
    beyond = _pmf(knots[-1:], n, a, b)[0] * knots[-1] / a
    return knots, np.append(0, masses.cumsum()), np.append(masses[::-1].cumsum()[::-1], 0) + beyond


def beta_negative_binomial_tails(
    k: np.ndarray, n: float, a: float, b: float
) -> tuple[np.ndarray, np.ndarray]:
    """P(X <= k) and P(X > k) at integers k >= 0."""
    knots, below, above = _pieces(n, a, b)
    edge = np.minimum(k + 0.5, knots[-1])
    piece = np.searchsorted(knots, edge)
    between = _integral(edge, knots[piece], n, a, b)
    return np.maximum(below[piece] - between, 0), above[piece] + between
