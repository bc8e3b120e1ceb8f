"""Which data sets are series.

Their ranks must be correlated at some lag, or else the sizes of their values must, beyond what
independent values show once in 150 times.

Where nothing says that the rows are in time order, they must not merely be sorted, either: by their
values, by a group or by another column. The level of such rows moves, but they are independent
around it, and such a level describes them better than an autoregression does.
"""

from typing import Any

import numpy as np

from gofjax.datasets.many import positions
from gofjax.schemes.kinds.series.autoregression import (
    burg,
    centred,
    lagged_sums,
    longest_lag,
    pairs_by_lag,
)
from gofjax.schemes.kinds.series.volatility import misfits

INDEPENDENT, MOVING_LEVEL, SERIES = range(3)

_AT_FIRST_LAG, _AT_ANY_LAG = 2.65, 4.2
"""The normal scores beyond which a correlation is no accident: a positive one at lag 1, and any."""
_MORE_IF_UNTIMED = 1.1, 0.5
"""Rows of an unknown order must show it more plainly, which independent ones do once in 5,000."""
_ONE_WAY = 0.7
"""Rows are sorted, at least in runs, if this share of their changes have one direction."""
_STILL_CORRELATED = 2.0
"""The normal score beyond which values are not independent around a level that was fitted."""
_CLEAR_LEAD = 20
"""Among many groups, some jumps are too small to find, and leave a correlation. So one more normal
score is allowed for each further lead of this size in the BIC."""
_DEGREES = (1, 3, 5)
_VOLATILE, _VOLATILE_IF_UNTIMED = 3.9, 0.3
_MEMORIES = np.array([0.3, 0.85, 0.97])
"""The correlations of sizes are summed with weights that fall by each of these factors."""
_SHORTEST_VOLATILE = 100
_JUDGED_STEPS = 2**20
"""A longer data set is judged by this many steps from its start."""


def recognised(series: np.ndarray, timed: np.ndarray, caution: float = 0) -> np.ndarray:
    """Return the kind of each row of a matrix. Those that are ``timed`` are in time order.

    ``caution`` is added to the normal scores that a correlation must exceed.
    """
    ranks = ranks_of(series[:, :_JUDGED_STEPS])
    kinds = recognised_by_ranks(ranks, timed, caution)
    volatile = kinds == INDEPENDENT
    more = _VOLATILE_IF_UNTIMED * ~timed[volatile]
    volatile[volatile] = are_volatile(ranks[volatile], caution + more)
    if len(doubtful := np.flatnonzero(volatile & ~timed)):
        volatile[doubtful] = ~_spread_moves(ranks[doubtful])
    return np.where(volatile, SERIES, kinds)


def are_volatile(ranks: np.ndarray, caution: np.ndarray | float) -> np.ndarray:
    """Tell in which rows the values that lie far from the median come in spells."""
    if ranks.shape[1] < _SHORTEST_VOLATILE or not len(ranks):
        return np.zeros(len(ranks), bool)
    sizes = _sizes(ranks[:, :_JUDGED_STEPS])
    weights = _MEMORIES ** np.arange(int(longest_lag(sizes.shape[1])))[:, None]
    scores = _scores_by_lag(sizes) @ (weights / np.linalg.norm(weights, axis=0))
    return scores.max(1) > _VOLATILE + caution


def _sizes(ranks: np.ndarray) -> np.ndarray:
    """Return minus the logarithm of the share of values that lie as far from the median."""
    n = (~np.isnan(ranks)).sum(1, keepdims=True)
    return -np.log1p(-abs(2 * ranks + 1 - n) / (n + 1))


def _spread_moves(ranks: np.ndarray) -> np.ndarray:
    """Tell which rows are sorted by their values, by their sizes, or by what sets their spread."""
    sizes = np.exp(-_sizes(ranks))
    standard = (sizes - np.nanmean(sizes, 1, keepdims=True)) / np.nanstd(sizes, 1, keepdims=True)
    # A volatility gets a head start: to miss one costs the level, and to invent one only power.
    n = (~np.isnan(ranks)).sum(1)
    rival = n * (misfits(standard).min(0) - 1) - np.log(n)
    moves = _level_moves(sizes, np.full(len(ranks), 2), rival)
    return moves | are_sorted(ranks) | are_sorted(sizes)


def recognised_by_ranks(
    ranks: np.ndarray, timed: np.ndarray, caution: float, faint: int = 0
) -> np.ndarray:
    """Do as ``recognised`` does, for rows that hold ranks already, on any scale.

    Correlations that are too ``faint`` to show one by one may show together, up to that lag.
    """
    ranks = ranks[:, :_JUDGED_STEPS]
    scores = _scores_by_lag(ranks)
    first, anywhere = caution + np.outer(_MORE_IF_UNTIMED, ~timed)
    dependent = (scores[:, 0] > _AT_FIRST_LAG + first) | (
        abs(scores).max(1) > _AT_ANY_LAG + anywhere
    )
    if lags := min(faint, ranks.shape[1] // 10):
        dependent |= scores[:, :lags].sum(1) / np.sqrt(lags) > _AT_FIRST_LAG + first
    kinds = np.where(dependent, SERIES, INDEPENDENT)
    if len(doubtful := np.flatnonzero(dependent & ~timed)):
        periods = 1 + (scores >= 0.7 * scores.max(1, keepdims=True)).argmax(1)
        moving = _level_moves(ranks[doubtful], np.maximum(periods[doubtful], 2))
        kinds[doubtful[moving]] = MOVING_LEVEL
        kinds[doubtful[are_sorted(ranks[doubtful])]] = INDEPENDENT
    return kinds


def ranks_of(series: np.ndarray) -> np.ndarray:
    """Rank the values of each series, with the mean rank for ties. SciPy is slow to import."""
    order, place = np.argsort(series), np.arange(series.shape[1], dtype=float)
    ascending, ranks = np.take_along_axis(series, order, 1), np.empty(series.shape)
    if (tied := ascending[:, 1:] == ascending[:, :-1]).any():
        ends = np.zeros((len(series), 1), bool)
        first = np.maximum.accumulate(np.where(np.hstack([ends, tied]), 0, place), 1)
        last = np.where(np.hstack([tied, ends]), np.inf, place)[:, ::-1]
        place = (first + np.minimum.accumulate(last, 1)[:, ::-1]) / 2
    np.put_along_axis(ranks, order, place, 1)
    return np.where(np.isnan(series), np.nan, ranks)


def _scores_by_lag(ranks: np.ndarray) -> np.ndarray:
    """Return a normal score for the correlation at each lag, from 1.

    Where most values are equal, a sum of products counts the rare meetings of the others. So it is
    judged by the deviance of a Poisson count that is as skewed as it is.
    """
    x, n = centred(ranks), (~np.isnan(ranks)).sum(1, keepdims=True)
    lags = 1 + int(longest_lag(ranks.shape[1]))
    sums, pairs = lagged_sums(x, lags), np.maximum(pairs_by_lag(ranks, lags)[:, 1:], 1)
    variance = np.maximum(sums[:, :1] / n, 1e-9)
    scores = (sums[:, 1:] / variance + pairs / np.maximum(n - 1, 1)) / np.sqrt(pairs)
    skewness = ((x * x * x).sum(1, keepdims=True) / n) ** 2 / variance**3 / np.sqrt(pairs)
    excess = np.maximum(scores * skewness, 1e-4)
    return scores * np.sqrt(2 * ((1 + excess) * np.log1p(excess) - excess)) / excess


def are_sorted(ranks: np.ndarray) -> np.ndarray:
    """Tell which rows rise or fall too steadily for a series, which does both as often."""
    changes = np.diff(ranks)
    up, down = (changes > 0).sum(1), (changes < 0).sum(1)
    return np.maximum(up, down) > _ONE_WAY * (up + down)


def _level_moves(
    ranks: np.ndarray, periods: np.ndarray, rival: np.ndarray | float = np.inf
) -> np.ndarray:
    """Tell whether a trend, jumps or groups in turn leave independent values, at a low BIC.

    It must be lower than an autoregression's, and than the ``rival``.
    """
    x, present, partials = centred(ranks), ~np.isnan(ranks), burg(ranks)[1]
    n, squares = present.sum(1), (x * x).sum(1)
    as_series = n * np.log1p(-(partials**2)).sum(1) + np.count_nonzero(partials, 1) * np.log(n)
    as_series = np.minimum(as_series, rival)

    def explains(level: np.ndarray, parameters: np.ndarray | int) -> np.ndarray:
        rest = (x - level) * present
        left = np.maximum((rest * rest).sum(1), 1e-12 * squares)
        first, second = ((rest[:, lag:] * rest[:, :-lag]).sum(1) / left for lag in (1, 2))
        # Neighbours may also alternate within the groups, as the sexes of pairs do.
        left *= 1 - np.minimum(first, 0) ** 2 * (partials[:, 0] > 0)
        lead = as_series - n * np.log(left / squares) - parameters * np.log(n)
        allowed = _STILL_CORRELATED + np.maximum(lead / _CLEAR_LEAD - 1, 0)
        return (lead > 0) & ((first + second) * np.sqrt(n / 2) < allowed)

    curves = np.polynomial.legendre.legvander(np.linspace(-1, 1, x.shape[1]), _DEGREES[-1])
    curves = np.linalg.qr(curves)[0]
    trends = [(x @ curves[:, : k + 1] @ curves[:, : k + 1].T, k) for k in _DEGREES]
    levels: list[Any] = [*trends, _between_jumps(x), _in_turns(x, periods)]
    return np.any([explains(*level) for level in levels], 0)


def _between_jumps(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each row wherever its mean plainly jumps. Return the means, and their parameters."""
    (count, width), sums = x.shape, np.append(0, np.cumsum(x))
    price = np.log(width) * (np.diff(x) ** 2).mean(1)
    edges = np.arange(count + 1) * width
    starts, ends = edges[:-1], edges[1:]
    while len(starts):
        lengths = ends - starts
        cuts, part = positions(starts + 1, lengths - 1), np.arange(len(starts)).repeat(lengths - 1)
        before, means = cuts - starts[part], (sums[ends] - sums[starts]) / lengths
        gains = (sums[cuts] - sums[starts][part] - before * means[part]) ** 2
        gains /= before * (1 - before / lengths[part])
        best = np.maximum.reduceat(gains, np.cumsum(lengths - 1) - (lengths - 1))
        at_best = np.flatnonzero(gains == best[part])
        cuts = cuts[at_best[np.diff(part[at_best], prepend=-1) > 0]]
        split = best > price[starts // width]
        starts, cuts, ends = starts[split], cuts[split], ends[split]
        starts, ends, edges = np.append(starts, cuts), np.append(cuts, ends), np.append(edges, cuts)
        starts, ends = starts[ends - starts > 1], ends[ends - starts > 1]
    lengths = np.diff(edges := np.sort(edges))
    means = np.repeat(np.diff(sums[edges]) / lengths, lengths)
    return means.reshape(x.shape), 2 * (np.bincount(edges[:-1] // width) - 1)


def _in_turns(x: np.ndarray, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the values that are a period apart one mean. Return the means, and their parameters."""
    means = np.empty(x.shape)
    for period in np.unique(periods):
        turns = np.eye(period)[np.arange(x.shape[1]) % period]
        means[periods == period] = x[periods == period] @ turns / turns.sum(0) @ turns.T
    return means, periods - 1
