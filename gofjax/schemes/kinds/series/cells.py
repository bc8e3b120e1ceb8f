"""The normal scores of counts and coarsely rounded values, and the correlation that they hide."""

from functools import cache

import numpy as np

_TERMS = 64
_CORRELATIONS = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 401))


def cell_scores(masses: np.ndarray) -> np.ndarray:
    """Return the mean normal score in cells with these probabilities, scaled to a variance of 1."""
    edges = _edge_scores(masses)
    density = np.pad(np.exp(-(edges**2) / 2), 1) / np.sqrt(2 * np.pi)
    bounds = np.pad(edges, 1, "edge")
    means = -np.diff(density) / np.maximum(masses, 1e-300)
    means[1:-1] = np.clip(means[1:-1], edges[:-1], edges[1:])
    means = np.where(masses > 1e-12, means, (bounds[1:] + bounds[:-1]) / 2)
    return means / np.sqrt(max(masses @ means**2, 1e-300))


def _edge_scores(masses: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[-2::-1]
    return np.copysign(ndtri(np.maximum(np.minimum(below, above), 1e-300)), below - above)


@cache
def _powers() -> np.ndarray:
    return _CORRELATIONS ** np.arange(1, _TERMS + 1)[:, None]


def before_rounding(correlations: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Return the Gaussian correlations that give these ones to the scores of cells.

    A function Σ a_k H_k(Z) of Hermite polynomials turns a correlation r into Σ a_k² r^k. The terms
    of a step function fall off slowly, and those beyond the last add up to a cusp at r = 1.
    """
    edges, weights = _edge_scores(masses), np.empty(_TERMS)
    previous, term = 0.0, np.diff(cell_scores(masses)) * np.exp(-(edges**2) / 2)
    for k in range(_TERMS):
        weights[k] = term.sum() ** 2 / (2 * np.pi * (k + 1))
        previous, term = term, (edges * term - np.sqrt(k) * previous) / np.sqrt(k + 1)
    cusp = np.exp(-np.sqrt(np.pi * _TERMS * (1 - _CORRELATIONS)))
    seen = weights @ _powers() + max(1 - weights.sum(), 0) * cusp
    return np.interp(correlations, np.maximum.accumulate(seen), _CORRELATIONS)
