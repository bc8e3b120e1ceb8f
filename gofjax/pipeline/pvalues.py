"""Monte Carlo p-values, for each statistic and for all of them combined by min-p.

With B replicates, of which b are at least as extreme as the data, p = (1 + b) / (1 + B). The data
count as one more replicate, so that the test holds its level for any B.

Min-p (Rolke 2020) takes the least of the statistics' p-values, and ranks that among the same
quantity for every replicate. It needs no second simulation.
"""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from gofjax.pipeline.null_distribution import NullDistribution, Score, Thresholds
from gofjax.statistics.registry import COMBINED
from gofjax.statistics.statistic import Columns


def pvalue(count: Any, replicates: Any) -> Any:
    """From 1 + the replicates that are at least as extreme."""
    return count / (replicates + 1)


def standard_error(p: Any, replicates: Any) -> np.ndarray:
    """The Monte Carlo error of a p-value or a rate: sqrt(p (1 - p) / replicates)."""
    return np.sqrt(p * (1 - p) / replicates)


def level_rank(alpha: float, replicates: int) -> int:
    """The greatest count whose p-value is at most ``alpha``."""
    return math.floor(alpha * (replicates + 1) * (1 + 1e-12))


class Ranks(NamedTuple):
    """Where some samples stand among replicates. The keys are the statistics and min-p."""

    values: dict[str, np.ndarray]
    counts: dict[str, np.ndarray]
    """1 + the replicates that are at least as extreme as each sample."""
    thresholds: dict[str, float]
    size: int
    """The replicates that succeeded."""
    failed: int = 0
    fewer: Mapping[str, int] = MappingProxyType({})
    """The replicates of those keys that rest on only some of them."""
    notice: str = ""
    """Why they do."""
    above: Mapping[str, Any] = MappingProxyType({})
    """For each statistic: the replicates that lie strictly above each sample."""

    def replicates(self, name: str) -> int:
        """How many a key's counts are out of."""
        return self.fewer.get(name, self.size)

    @classmethod
    def none(cls, names: list[str], samples: int) -> "Ranks":
        """For samples without any replicates."""
        values = dict.fromkeys([*names, COMBINED], np.full(samples, np.nan))
        above = dict.fromkeys(names, np.zeros(samples))
        return cls(values, dict.fromkeys(values, np.ones(samples)), {}, 0, above=above)


def rank(
    replicates: NullDistribution, samples: Columns, alpha: float, scales: Mapping[str, Any] = {}
) -> Ranks:
    """Rank samples, given by their columns, among the replicates.

    Args:
        alpha: The level that tunes the statistics which have one.
        scales: Factors that bring some statistics to the scale of the replicates.
    """
    size, scores = replicates.size, replicates.scores
    if size == 0:
        return Ranks.none([score.name for score in scores], len(samples[scores[0].columns[0]]))
    level = level_rank(alpha, size)
    thresholds = replicates.thresholds([level])[level]
    values, counts, above = exceedances(replicates, samples, thresholds, scales)
    least = np.min(list(counts.values()), axis=0)
    values[COMBINED] = pvalue(least, size)
    counts[COMBINED] = min_p_counts(replicates, thresholds, least, np.array(list(above.values())))
    return Ranks(values, counts, thresholds, size, replicates.failed, above=above)


def exceedances(
    replicates: NullDistribution,
    samples: Columns,
    thresholds: Thresholds,
    scales: Mapping[str, Any],
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The ``values``, ``counts`` and ``above`` of ``Ranks``, for each statistic."""
    values, counts, above = {}, {}, {}
    for score in replicates.scores:
        values[score.name] = score.finish(samples, thresholds)
        scaled = values[score.name] * scales.get(score.name, 1)
        reaching, above[score.name] = replicates.exceedances(score, thresholds, scaled)
        counts[score.name] = 1 + reaching
    return values, counts, above


def rank_plain(replicates: Columns, sample: Mapping[str, float]) -> Ranks:
    """Rank one sample in statistics that are not a battery's, and that no level tunes."""
    columns = {name: np.array([value], float) for name, value in sample.items()}
    return rank(NullDistribution.of([*map(Score.plain, sample)], replicates), columns, 0.05)


def _least_ranks(
    replicates: NullDistribution, thresholds: Thresholds, depth: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each replicate whose least rank is at most ``depth``: that rank, and where it has it.

    The second array has a bit for each statistic.
    """
    least = np.full(replicates.size, replicates.size + 2, np.int32)
    where = np.zeros(replicates.size, np.min_scalar_type(2 ** len(replicates.scores) - 1))
    tails = replicates.tails([(score, thresholds) for score in replicates.scores], depth)
    for bit, tail in enumerate(tails):
        places, ranks = tail.places.astype(np.intp), tail.ranks
        before, mark = least[places], where.dtype.type(1 << bit)
        where[places] = where[places] * (ranks >= before) | mark * (ranks <= before)
        least[places] = np.minimum(before, ranks)
    near = least <= depth
    return least[near], where[near]


def min_p_counts(
    replicates: NullDistribution, thresholds: Thresholds, own: np.ndarray, above: np.ndarray
) -> np.ndarray:
    """1 + the replicates whose least rank is at most a sample's ``own``, with it among them.

    Adding the sample raises by one the ranks of the replicates that it reaches. So a replicate
    with a smaller least rank always counts. One with the same least rank counts only if it has that
    rank in a statistic where it is among those strictly ``above`` the sample.
    """
    least, where = _least_ranks(replicates, thresholds, min(int(own.max()), replicates.size))
    # Replicates that agree in both are tallied together, in order of their least rank.
    patterns = np.int64(2 ** len(above))
    keys, tally = np.unique(least * patterns + where, return_counts=True)
    first_equal, first_greater = (np.searchsorted(keys, k * patterns) for k in (own, own + 1))
    counts = 1 + np.concatenate([[0], tally.cumsum()])[first_equal]

    unraised = ((above >= own) << np.arange(len(above))[:, None]).sum(0)
    for step in range(int((first_greater - first_equal).max())):
        index = np.minimum(first_equal + step, len(keys) - 1)
        keeps_its_rank = (first_equal + step < first_greater) & (keys[index] & unraised > 0)
        counts += np.where(keeps_its_rank, tally[index], 0)
    return counts
