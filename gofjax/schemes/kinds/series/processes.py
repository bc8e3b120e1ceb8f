"""The Gaussian process that a series' replicates follow, from the normal scores of its values."""

from functools import cache

import numpy as np

from gofjax.schemes.designs import Process
from gofjax.schemes.kinds.series.autoregression import (
    autocorrelations,
    centred,
    lagged_sums,
    longest_lag,
    pairs_by_lag,
)

_TERMS = 64
_CORRELATIONS = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 401))


def processes(
    partials: np.ndarray, scores: np.ndarray, masses: list[np.ndarray | None], fitted: int
) -> list[Process]:
    """Describe the processes of some series of ``scores``, under a law with ``fitted`` parameters.

    Each of the first two parameters takes up one more power of the scores, and with it the
    departure that is slowest to average out.
    """
    (_, span), present = scores.shape, ~np.isnan(scores)
    correlations, pairs = autocorrelations(partials, max(span, 2)), pairs_by_lag(scores, span)
    n, within = present.sum(1), correlations[:, :span]

    def worth(correlations: np.ndarray) -> np.ndarray:
        """Return the number of independent values whose mean would be as precise."""
        return n * n / np.maximum(2 * (pairs * correlations).sum(1) - n, n)

    effective, squares = np.minimum(worth(within), worth(within**2)), within**2
    for_shape = worth(squares * [1, abs(within), squares][min(fitted, 2)])
    lags = 1 + min(int(longest_lag(span)), span - 1)
    seen = lagged_sums(centred(scores), lags) / np.maximum(pairs[:, :lags], 1)
    correlograms = np.stack([seen / np.maximum(seen[:, :1], 1e-300), within[:, :lags]], 1)
    whole = np.arange(span)
    steps = (whole if own.all() else whole[own] for own in present)
    numbers = (column.tolist() for column in (correlations[:, 1], effective, for_shape))
    return [*map(Process, partials, steps, masses, *numbers, correlograms)]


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
