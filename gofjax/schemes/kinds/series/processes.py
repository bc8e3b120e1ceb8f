"""The Gaussian process that a series' replicates follow, from the normal scores of its values."""

import numpy as np

from gofjax.schemes.designs import Process
from gofjax.schemes.kinds.series.autoregression import (
    autocorrelations,
    burg,
    centred,
    innovations,
    lagged_sums,
    longest_lag,
    pairs_by_lag,
)
from gofjax.schemes.kinds.series.estimating import estimated
from gofjax.schemes.kinds.series.recognition import are_volatile, ranks_of
from gofjax.schemes.kinds.series.volatility import correlations_of_sizes, volatilities

_WEAK = 0.1
"""An autoregression that explains less of the variance makes no spells of large values."""
_LESS_IF_WEAK = -1.0
"""Such a series may have been recognised for its volatility alone, which must be found again."""


def fitted_processes(
    scores: np.ndarray, masses: list[np.ndarray | None], fitted: int
) -> list[Process]:
    """Estimate the processes of some series of scores, and describe them as ``processes`` does.

    A volatility must show in the innovations both of the scores, which a wrong law distorts, and of
    the ranks, which a slow drift does. Those of cells come in spells even without one.
    """
    from scipy.special import ndtri

    every, plain = burg(scores)
    weak = np.prod(1 - plain**2, 1) > 1 - _WEAK
    partials, strong = estimated(scores, every, plain), plain * ~weak[:, None]
    shocks, volatility = innovations(scores, strong), np.zeros(len(scores), int)
    volatile = are_volatile(ranks_of(shocks), _LESS_IF_WEAK * weak)
    if len(own := np.flatnonzero(volatile & ~weak)):
        n = (~np.isnan(scores[own])).sum(1, keepdims=True)
        by_ranks = innovations(ndtri((ranks_of(scores[own]) + 0.5) / n), strong[own])
        volatile[own] = are_volatile(ranks_of(by_ranks), 0) & [masses[at] is None for at in own]
    # A calm series' small variance must not be put down to a drift of its level as well.
    partials[volatile & weak] = plain[volatile & weak]
    if len(own := np.flatnonzero(volatile)):
        volatility[own] = volatilities(shocks[own], [masses[at] for at in own], strong[own, 0])
    return processes(partials, volatility, scores, masses, fitted)


def processes(
    partials: np.ndarray,
    volatility: np.ndarray,
    scores: np.ndarray,
    masses: list[np.ndarray | None],
    fitted: int,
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
    if (volatile := volatility > 0).any():
        of_sizes = correlations_of_sizes(volatility, span)
        for_shape = np.minimum(for_shape, by_sizes := worth(of_sizes ** np.clip(fitted, 1, 2)))
        effective = np.minimum(effective, by_sizes)
        scores = np.where(volatile[:, None], abs(scores), scores)
        within = np.where(volatile[:, None], of_sizes, within)
    lags = 1 + min(int(longest_lag(span)), span - 1)
    seen = lagged_sums(centred(scores), lags) / np.maximum(pairs[:, :lags], 1)
    correlograms = np.stack([seen / np.maximum(seen[:, :1], 1e-300), within[:, :lags]], 1)
    whole = np.arange(span)
    steps = (whole if own.all() else whole[own] for own in present)
    numbers = (column.tolist() for column in (volatility, correlations[:, 1], effective, for_shape))
    return [*map(Process, partials, steps, masses, *numbers, correlograms)]
