"""The Monte Carlo error in the critical value of a statistic that is tuned by its replicates.

That value is a quantile which depends on other quantiles, the thresholds. A ``Bracket`` moves them
all together, so that their effects cancel. Nor is the dependence smooth: for ``cc`` the value lies
at the edge of a gap. So the error is found by resampling. The estimate from a random half of the
replicates varies about that from all as much as the latter varies about the truth.
"""

import math

import numpy as np

from gofjax.pipeline.null_distribution import NullDistribution, Score
from gofjax.pipeline.pvalues import level_rank

_HALVES, _REACH = 48, 4
"""How many halves are drawn, and by how many standard deviations a rank may move in them."""


def tuning_error(replicates: NullDistribution, score: Score, alpha: float, staged: bool) -> float:
    """Return the standard error of a tuned statistic's critical value.

    If ``staged``, these replicates give only the thresholds, and only that error counts.
    """
    rank, rng = level_rank(alpha, replicates.size), np.random.default_rng(0)
    columns, found = _upper_tails(replicates, score, rank), []
    for _ in range(_HALVES):
        chosen = rng.random(len(columns[score.columns[0]])) < 0.5
        if not chosen.any():
            continue
        half, half_rank = {name: x[chosen] for name, x in columns.items()}, (rank + 1) // 2
        thresholds = {name: _ranked(half[name], half_rank) for name in score.thresholds}
        among, place = (columns, rank) if staged else (half, half_rank)
        found.append(_ranked(score.finish(among, thresholds), place))
    return float(np.std(found)) if np.isfinite(found).all() else math.inf


def _ranked(values: np.ndarray, rank: int) -> float:
    """Return the ``rank``-th largest value, or the least if there are fewer."""
    place = max(len(values) - rank, 0)
    return float(np.partition(values, place)[place])


def _upper_tails(replicates: NullDistribution, score: Score, rank: int) -> dict[str, np.ndarray]:
    """The columns of the only replicates that can reach a threshold or the critical value."""
    margin = math.ceil(_REACH * math.sqrt(rank))
    strictest = max(rank - margin, 1)
    thresholds = replicates.thresholds([strictest])[strictest]
    wanted = np.zeros(replicates.size, bool)
    for one in (score, *map(Score.plain, score.thresholds)):
        values = replicates.column(one, thresholds)
        wanted |= values >= _ranked(values, rank + margin)
    return {name: replicates.column(Score.plain(name), {})[wanted] for name in score.columns}
