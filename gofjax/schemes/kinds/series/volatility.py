"""Volatility that clusters, as that of prices does: calm spells and wild ones.

Such values are nearly uncorrelated, but their sizes are not. A replicate is then the Gaussian
series times exp(h), where h is an AR(1) of its own, and is mapped back to a normal margin.

The ``memory`` and the ``deviation`` of h come from a grid, in which each pair has a number from 1.
"""

from functools import cache

import numpy as np

from gofjax.schemes.kinds.series.autoregression import LONGEST_LAG, lagged_sums, pairs_by_lag
from gofjax.schemes.kinds.series.cells import cell_scores
from gofjax.schemes.kinds.series.estimating import noisy_autoregressions

_MEMORIES, _ODDS = np.tanh(np.arange(0.4, 3.3, 0.2)), np.exp(np.linspace(-4, 0.5, 13))
MEMORY = np.append(0, _MEMORIES.repeat(len(_ODDS)))
_OWN_ODDS = np.append(0, np.tile(_ODDS, len(_MEMORIES)))
_SHARE = _OWN_ODDS / (1 + _OWN_ODDS)
"""How much of the variance of the scores' sizes h explains."""
DEVIATION = np.sqrt(_OWN_ODDS)
"""This is a little more than would give that share, which allows for GARCH: its wildest spells
are wilder than those of a Gaussian h."""
_LARGEST = 3.5
"""Larger scores count as this, so that a few values which the law cannot explain decide nothing."""
TABLE_END, TABLE_STEPS = 10, 2048

_family = cache(lambda: noisy_autoregressions(MEMORY[1:], 1 - _SHARE[1:]))


def volatilities(
    scores: np.ndarray, masses: list[np.ndarray | None], least_memory: np.ndarray
) -> np.ndarray:
    """Return the number of the likeliest volatility of each series of scores.

    Sizes are standardised as the law says, so a series that is calm throughout shows a long memory.
    One that changed faster than the series itself would cut the series' own memory short.
    """
    mean, deviation = np.array([*map(_moments_of_size, masses)]).T[:, :, None]
    found = misfits((np.minimum(abs(scores), _LARGEST) - mean) / deviation)
    too_fast = MEMORY[1:, None] < np.minimum(least_memory, MEMORY[-1])
    return 1 + np.where(too_fast, np.inf, found).argmin(0)


def misfits(sizes: np.ndarray) -> np.ndarray:
    """Return each volatility's mean deviance, as a row, for series of standardised sizes."""
    lags, span = min(LONGEST_LAG + 1, sizes.shape[1]), sizes.shape[1]
    seen = lagged_sums(np.nan_to_num(sizes), lags) / np.maximum(pairs_by_lag(sizes, lags), 1)
    errors = _family().weights[:, :lags] @ (seen * (1 - np.arange(lags) / span)).T
    innovation = _family().innovation[:, None]
    return errors / innovation + np.log(innovation)


def correlations_of_sizes(numbers: np.ndarray, lags: int) -> np.ndarray:
    """Return the autocorrelations that these volatilities give the scores' sizes, as rows."""
    own = numbers[:, None]
    return np.maximum(_SHARE[own] * MEMORY[own] ** np.arange(lags), np.eye(1, lags))


def _moments_of_size(masses: np.ndarray | None) -> tuple[float, float]:
    """Return the mean and the deviation of a score's size, under the law."""
    mean = np.sqrt(2 / np.pi) if masses is None else masses @ abs(cell_scores(masses))
    return mean, np.sqrt(max(1 - mean**2, 1e-6))


@cache
def margin_table(deviation: float) -> np.ndarray:
    """Tabulate the normal score of x = Z exp(h) against log(1 + x), up to ``TABLE_END``."""
    from scipy.special import ndtr, ndtri

    x, h = np.expm1(np.linspace(0, TABLE_END, TABLE_STEPS + 1)), np.linspace(-9, 9, 181)
    weights = np.exp(-(h**2) / 2)
    above = ndtr(-np.outer(x, np.exp(-deviation * h))) @ weights / weights.sum()
    return -ndtri(np.maximum(above, 1e-30)).astype(np.float32)
