"""The blocks in which a series is permuted, so that a comparison of its groups keeps its level.

A block is three times as long as the series' memory. Neighbouring blocks are then still a little
alike, which permutations would miss, so the data's statistics are lowered to make up for that.
"""

from typing import NamedTuple

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.ragged import Ragged
from gofjax.schemes.kinds.series.autoregression import autocorrelations, burg
from gofjax.schemes.kinds.series.estimating import estimated
from gofjax.schemes.kinds.series.recognition import (
    MOVING_LEVEL,
    SERIES,
    are_sorted,
    recognised_by_ranks,
)
from gofjax.schemes.kinds.series.volatility import correlations_of_sizes, misfits

_MEMORIES = 3
_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 4096
_SHORTEST, _FAINT, _LONGEST_LAG = 12, 16, 2**14
_CAUTION = -0.6
"""A comparison suffers more from a slight correlation than a fit does, so less must be shown."""


class Blocking(NamedTuple):
    """How each data set is permuted."""

    length: np.ndarray
    """The length of its blocks, or 0 if its values are independent."""
    factor: np.ndarray
    """What its statistics, which are all sums of squares, are multiplied by."""
    autocorrelation: np.ndarray


def _variances(correlations: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the variance of a sum of so many neighbours, over that of independent values."""
    weights = np.maximum(1 - np.arange(correlations.shape[1]) / lengths[:, None], 0)
    return np.maximum(2 * (weights * correlations).sum(1) - 1, 1e-3)


def blocking(data: Datasets, views: list[np.ndarray], timed: np.ndarray) -> Blocking:
    """Find the series among data sets whose rows are in the order of time, if they have any.

    Args:
        views: Columns in each of which the groups are alike, such as ranks within them. A data set
            is a series if any is one, and the one with the longest memory sets its blocks. But a
            table that one view shows to be merely sorted is none, whatever the next shows.
        timed: Whether the order of each data set is known to be that of time.
    """
    count = len(data)
    found = Blocking(np.zeros(count, np.int64), np.ones(count), np.full(count, np.nan))
    longest, is_ordered = np.zeros(count), np.zeros(count, bool)
    for view in views:
        for places, rows in Ragged.in_order(view, data.lengths).by_length():
            n, varies = rows.shape[1], (np.ptp(rows, axis=1) > 1e-9) & ~is_ordered[places]
            if n < _SHORTEST or not varies.any():
                continue
            places, rows = places[varies], rows[varies] / rows[varies].std(1, keepdims=True)
            kinds = recognised_by_ranks(rows, timed[places], _CAUTION, _FAINT)
            is_ordered[places] = (kinds == MOVING_LEVEL) | (are_sorted(rows) & ~timed[places])
            # A spread that moves in spells is no sign of a sorted table.
            if not (is_series := kinds >= (SERIES if view is views[0] else MOVING_LEVEL)).any():
                continue
            places, rows = places[is_series], rows[is_series]
            correlations = autocorrelations(estimated(rows, *burg(rows)), min(n, _LONGEST_LAG))
            if view is not views[0]:
                own = 1 + misfits(rows).argmin(0)
                spells = correlations_of_sizes(own, correlations.shape[1])
                slower = spells.sum(1) > correlations.sum(1)
                correlations[slower] = spells[slower]
            memory = np.maximum(_variances(correlations, np.full(len(places), n)), 1)
            blocks = np.maximum(n // (_MEMORIES * memory), _FEWEST_BLOCKS).astype(np.int64)
            length = np.maximum(n // blocks, -(-n // _MOST_BLOCKS))
            factor = np.minimum(_variances(correlations, length) / memory, 1)
            longer = memory > longest[places]
            for column, own in zip(found, (length, factor, correlations[:, 1]), strict=True):
                column[places[longer]] = own[longer]
            longest[places[longer]] = memory[longer]
    return found
