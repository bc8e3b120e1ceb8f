"""Estimates of the comparison density from LP coefficients (Algeri and Zhang 2022, Table 1).

The comparison density d(u) is the data's density over the null's, at the null's u-quantile, so it
is 1 everywhere if the null holds. Its estimates are built on the series

    s(u) = Σ LP_j T_j(u)

over the selected LP coefficients LP_j and their LP functions T_j. They differ in how they keep the
estimate from being negative.

Replicates run along the first axis here. ``basis`` holds the LP functions at some points, for all
replicates or for each, and ``weights`` the null's probability that each point stands for.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from gofjax.statistics.views.sample import Selection

DensityEstimator = Literal["gajek", "barton", "devroye", "neyman"]
_STEPS, _HALVINGS, _SOLVED = 100, 40, 1e-9


def legendre_basis(u: np.ndarray, order: int) -> np.ndarray:
    """The LP functions of a continuous null, as rows."""
    values = np.polynomial.legendre.legvander(2 * u - 1, order)[:, 1:]
    return np.ascontiguousarray((values * np.sqrt(2 * np.arange(order) + 3)).T)


def simpson(points: int) -> tuple[np.ndarray, np.ndarray]:
    """An odd number of equally spaced points from 0 to 1, and their weights in Simpson's rule."""
    weights = np.concatenate([[1], 4 - 2 * (np.arange(points - 2) % 2), [1]])
    return np.linspace(0, 1, points), weights / weights.sum()


def kept(coefficients: np.ndarray, n: int, selection: Selection) -> np.ndarray:
    """The coefficients as float64, with 0 for those that the deviance leaves out.

    One is kept if n LP_j² is at least log n for "bic", 2 for "aic" or 0 for "none".
    """
    penalty = {"bic": np.log(n), "aic": 2.0, "none": 0.0}[selection]
    values = coefficients.astype(float)
    return np.where(n * values**2 < penalty, 0, values)


def _series(coefficients: np.ndarray, basis: np.ndarray) -> np.ndarray:
    return coefficients @ basis if basis.ndim == 2 else (coefficients[:, None] @ basis)[:, 0]


def barton(coefficients: np.ndarray, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Barton's estimate, d = 1 + s. It integrates to 1, but may be negative."""
    return 1 + _series(coefficients, basis)


def devroye(coefficients: np.ndarray, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Devroye and Györfi's estimate, d = max(0, 1 + s) / K, where K makes it integrate to 1."""
    positive = np.maximum(barton(coefficients, basis, weights), 0)
    return positive / np.vecdot(positive, weights)[:, None]


def gajek(coefficients: np.ndarray, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Gajek's estimate, d = max(0, 1 + s - K), where K makes it integrate to 1.

    If Barton's estimate is nowhere negative, K is 0 and the two agree. Otherwise K is found by
    Newton's method.
    """
    density = barton(coefficients, basis, weights)
    negative = density.min(1) < 0
    values, weights = density[negative], np.broadcast_to(weights, density.shape)[negative]
    # Newton's steps on a convex, piecewise linear function end exactly, from below.
    for _ in range(_STEPS):
        values = np.maximum(values, 0)
        excess = np.vecdot(values, weights) - 1
        if excess.max(initial=0) < 1e-12:
            break
        values -= (np.maximum(excess, 0) / np.vecdot(values > 0, weights))[:, None]
    density[negative] = np.maximum(values, 0)
    return density


def neyman(coefficients: np.ndarray, basis: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Neyman's estimate, d = exp(Σ τ_j T_j) / K(τ), over the selected functions.

    K(τ) makes it integrate to 1, and τ gives each selected T_j the mean LP_j under it. That τ
    minimises the convex function log K(τ) - Σ τ_j LP_j, and is found by Newton's method with step
    halving.
    """
    functions = basis * (coefficients != 0)[:, :, None]
    with np.errstate(divide="ignore"):
        log_weights = np.log(weights)

    def tilted(tau: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log density, and the convex function whose minimum is sought."""
        series = _series(tau, functions)
        peak = (series + log_weights).max(1, keepdims=True)
        norm = peak + np.log(np.exp(series + log_weights - peak).sum(1, keepdims=True))
        return series - norm, norm[:, 0] - np.vecdot(tau, coefficients)

    tau = np.zeros_like(coefficients)
    logs, loss = tilted(tau)
    for _ in range(_STEPS):
        masses = np.exp(logs + log_weights)[:, None]
        means = np.vecdot(functions, masses)
        centred = functions - means[:, :, None]
        curvature = (centred * masses) @ centred.mT
        curvature += np.eye(tau.shape[1]) * (1e-12 + 1e-10 * curvature)
        step = np.linalg.solve(curvature, (coefficients - means)[:, :, None])[:, :, 0]
        for _ in range(_HALVINGS):
            trial, found = tilted(tau + step)
            if not (worse := found > loss + 1e-13).any():
                break
            step[worse] /= 2
        better, gain = ~worse, loss - found
        tau[better], logs[better], loss[better] = (tau + step)[better], trial[better], found[better]
        if gain.max() < _SOLVED:
            break
    return np.exp(np.minimum(logs, 200))


ESTIMATORS: dict[str, Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]] = {
    "gajek": gajek,
    "barton": barton,
    "devroye": devroye,
    "neyman": neyman,
}
