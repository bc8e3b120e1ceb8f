"""Min-p (Rolke 2020): the least of a sample's ranks, itself ranked among those of the replicates.

Each statistic has one sample of each rank, so up to k samples share a least rank, and none could
get a p-value below k / (replicates + 1). Such ties go to the sample with the greatest *lead*: its
distance to the next value of that statistic, as a share of the spread of the values below that.
Ranks and leads are those in the pool of the sample and the replicates. The rule treats all of them
alike, and so the p-value stays exact.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gofjax.pipeline.null_distribution import NullDistribution, Thresholds

_LAST_TIE_BROKEN = 64
"""The greatest rank at which ties are broken. Later ties add only a few percent to a p-value."""
_SPREAD_RANKS = 32
"""How many ranks the spread below a value covers."""
DEPTH = _LAST_TIE_BROKEN + _SPREAD_RANKS
"""The greatest rank whose value a lead depends on."""


def _least_ranks(
    replicates: NullDistribution, thresholds: Thresholds, depth: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the replicates whose least rank is at most ``depth``.

    Returns:
        Their least ranks, a bit for each statistic in which they have that rank, and the largest
        values of each statistic, as in ``Tail.top``.
    """
    least = np.full(replicates.size, replicates.size + 2, np.int32)
    where = np.zeros(replicates.size, np.min_scalar_type(2 ** len(replicates.scores) - 1))
    wanted, tops = [(score, thresholds) for score in replicates.scores], []
    for bit, tail in enumerate(replicates.tails(wanted, max(depth, min(DEPTH, replicates.size)))):
        places, ranks = tail.places.astype(np.intp), tail.ranks
        before, mark = least[places], where.dtype.type(1 << bit)
        where[places] = where[places] * (ranks >= before) | mark * (ranks <= before)
        least[places] = np.minimum(before, ranks)
        tops.append(tail.top[: DEPTH + 1].astype(float))
    near = least <= depth
    return least[near], where[near], np.array(tops)


def leads_of(
    largest: Callable[[np.ndarray], np.ndarray], depth: Any, values: np.ndarray, rank: np.ndarray
) -> np.ndarray:
    """Return the lead of the value with this ``rank``, in each sample's pool with the replicates.

    ``largest(k)`` gives the k-th largest replicate, as ``Tail.top`` does, for k up to ``depth``.
    """

    def pooled(place: np.ndarray) -> np.ndarray:
        place = np.minimum(place, depth)
        return np.clip(values, largest(place), largest(place - 1))

    own, following, last = pooled(rank), pooled(rank + 1), pooled(rank + _SPREAD_RANKS)
    with np.errstate(all="ignore"):
        leads = (own - following) / (following - last)
    return np.where((rank <= _LAST_TIE_BROKEN) & (following > last) & (leads > 0), leads, 0)


def min_p_counts(
    replicates: NullDistribution,
    thresholds: Thresholds,
    values: np.ndarray,
    ranks: np.ndarray,
    above: np.ndarray,
) -> np.ndarray:
    """Count each sample and the replicates that min-p finds at least as extreme.

    Adding the sample raises by one the ranks of the replicates that it reaches. So a replicate
    with a smaller least rank always counts. One with the same least rank counts only if it has that
    rank in a statistic where it lies strictly above the sample, with no smaller lead.

    Args:
        values: The samples' statistics, with a row for each statistic.
        ranks: 1 + the replicates that reach each of those values.
        above: The replicates that lie strictly above each.
    """
    own = ranks.min(0).astype(int)
    least, where, tops = _least_ranks(replicates, thresholds, min(int(own.max()), replicates.size))
    # Replicates that agree in both are tallied together, in order of their least rank.
    patterns = np.int64(2 ** len(above))
    keys, tally = np.unique(least * patterns + where, return_counts=True)
    first_equal, first_greater = (np.searchsorted(keys, k * patterns) for k in (own, own + 1))
    counts = 1 + np.concatenate([[0], tally.cumsum()])[first_equal]

    unbeaten, tying = above >= own, np.flatnonzero(own <= _LAST_TIE_BROKEN)
    leads = leads_of(lambda rank: tops[:, rank], tops.shape[1] - 1, values[:, tying], own[tying])
    unbeaten[:, tying] &= leads >= np.where(ranks[:, tying] == own[tying], leads, 0).max(0)
    counting = sum(row << np.int64(bit) for bit, row in enumerate(unbeaten))
    for step in range(int((first_greater - first_equal).max())):
        index = np.minimum(first_equal + step, len(keys) - 1)
        ahead = (first_equal + step < first_greater) & (keys[index] & counting > 0)
        counts += np.where(ahead, tally[index], 0)
    return counts
