"""The ranks of many data sets at once, where each has replicates of its own.

These are the ranks that ``pvalues.rank`` gives each data set. That function ranks many samples
among one set of replicates, and this one stacks many sets, with one sample for each.
"""

from collections.abc import Sequence

import numpy as np

from gofjax.pipeline.min_p import DEPTH, leads_of
from gofjax.pipeline.null_distribution import tied
from gofjax.pipeline.pvalues import Ranks, pvalue
from gofjax.statistics.registry import COMBINED


def rank_each(names: Sequence[str], replicates: np.ndarray, samples: np.ndarray) -> list[Ranks]:
    """Rank each sample among its own replicates, in statistics that no level tunes.

    Args:
        replicates: Has the axes statistic, data set and replicate. One that failed is NaN.
        samples: Has a row for each statistic, and a column for each data set.
    """
    failed, dtype = np.isnan(replicates[0]), replicates.dtype
    size, replicates = (~failed).sum(1), np.where(failed, dtype.type(-np.inf), replicates)
    with np.errstate(over="ignore"):
        low, high = (tied(samples, side, dtype).astype(dtype)[..., None] for side in (-1, 1))
    counts, above = 1 + ((replicates >= low) & ~failed).sum(2), (replicates > high).sum(2)
    least = counts.min(0)

    ends = np.broadcast_to(dtype.type(np.inf), (*samples.shape, 1))
    top = np.concatenate([ends, np.sort(replicates)[..., ::-1], -ends], axis=2)

    def largest(rank: np.ndarray) -> np.ndarray:
        return top[:, np.arange(len(size)), np.minimum(rank, size + 1)]

    leads = leads_of(
        lambda rank: largest(rank).astype(float), np.minimum(size + 1, DEPTH), samples, least
    )
    unbeaten = (above >= least) & (leads >= np.where(counts == least, leads, 0).max(0))
    # A replicate has a rank below k if even its least tie exceeds the k-th largest value.
    limits = np.where(unbeaten, largest(least + 1), largest(least))
    combined = 1 + (tied(replicates, -1, dtype) > limits[..., None]).any(0).sum(1)

    values, counts = np.vstack([samples, pvalue(least, size)]), np.vstack([counts, combined])

    def by_name(rows: np.ndarray, place: int) -> dict[str, np.ndarray]:
        return dict(zip([*names, COMBINED], rows[:, place, None], strict=False))

    return [
        Ranks(by_name(values, at), by_name(counts, at), {}, usable, above=by_name(above, at))
        if usable
        else Ranks.none([*names], 1)
        for at, usable in enumerate(size.tolist())
    ]
