"""Monte Carlo p-values, for each statistic and for all of them combined by min-p.

With B replicates, of which b are at least as extreme as the data, p = (1 + b) / (1 + B). The data
count as one more replicate, so that the test holds its level for any B.
"""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from gofjax.pipeline.min_p import min_p_counts
from gofjax.pipeline.null_distribution import NullDistribution, Score, Thresholds
from gofjax.statistics.registry import COMBINED
from gofjax.statistics.statistic import Columns


def pvalue(count: Any, replicates: Any) -> Any:
    """Return the p-value for a ``count`` of 1 + the replicates that are at least as extreme."""
    return count / (replicates + 1)


def standard_error(p: Any, replicates: Any) -> np.ndarray:
    """The Monte Carlo error of a p-value or a rate: sqrt(p (1 - p) / replicates)."""
    return np.sqrt(p * (1 - p) / replicates)


def level_rank(alpha: float, replicates: int) -> int:
    """The greatest count whose p-value is at most ``alpha``."""
    return math.floor(alpha * (replicates + 1) * (1 + 1e-12))


class Ranks(NamedTuple):
    """The ranks of some samples among replicates. The keys are the statistics and min-p."""

    values: dict[str, np.ndarray]
    counts: dict[str, np.ndarray]
    """1 + the replicates that are at least as extreme as each sample."""
    thresholds: dict[str, float]
    size: int
    """The number of replicates that succeeded."""
    failed: int = 0
    fewer: Mapping[str, int] = MappingProxyType({})
    """The number of replicates for any key whose counts rest on only some of them."""
    notice: str = ""
    """The notice that says why some keys have fewer replicates."""
    above: Mapping[str, Any] = MappingProxyType({})
    """For each statistic: how many replicates lie strictly above each sample."""

    def replicates(self, name: str) -> int:
        """Return the number of replicates that a key's counts are out of."""
        return self.fewer.get(name, self.size)

    @classmethod
    def none(cls, names: list[str], samples: int) -> "Ranks":
        """Return placeholder ranks for samples that have no replicates."""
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
    scaled = np.array([values[name] * scales.get(name, 1) for name in values])
    ranks, higher = (np.array([*part.values()], np.int32) for part in (counts, above))
    values[COMBINED] = pvalue(ranks.min(0), size)
    counts[COMBINED] = min_p_counts(replicates, thresholds, scaled, ranks, higher)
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
