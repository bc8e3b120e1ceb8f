"""Critical values, which reject exactly the samples whose p-values are at most the level.

Min-p's critical value is a least rank, so it rejects all or none of the samples that share one.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gofjax.errors import InputError
from gofjax.pipeline.null_distribution import NullDistribution, Score, Tail, tuned_among
from gofjax.pipeline.pvalues import level_rank, pvalue
from gofjax.statistics.registry import COMBINED
from gofjax.statistics.statistic import Columns


class Decision(NamedTuple):
    """The critical values of all the tests at one level, each less its statistic's origin."""

    thresholds: dict[str, float]
    critical: dict[str, float]
    least_pvalue: float
    """Min-p rejects when the smallest p-value is at most this."""
    strict: dict[str, float]
    """The limit of each statistic under min-p, which rejects when any is above its limit."""

    def rejections(self, scores: Sequence[Score], samples: Columns) -> dict[str, int]:
        """How many of the samples each statistic, and min-p, rejects. NaN rejects nothing."""
        values = {score.name: score.finish(samples, self.thresholds) for score in scores}
        combined = np.any([values[name] > limit for name, limit in self.strict.items()], axis=0)
        counts = {name: int((values[name] > limit).sum()) for name, limit in self.critical.items()}
        return counts | {COMBINED: int(combined.sum())}


class Bracket(NamedTuple):
    """A decision, between two that lie about two Monte Carlo standard errors to either side."""

    tighter: Decision
    central: Decision
    looser: Decision
    per_error: float
    """The factor that turns the difference between the outer two into one standard error."""


def check_levels(alphas: Sequence[float], replicates: int, option: str) -> None:
    """Refuse levels at which so few replicates could never reject."""
    if level_rank(min(alphas), replicates) < 1:
        raise InputError(
            f"{replicates:,} usable replicates cannot give a critical value at the level"
            f" {min(alphas):g}. Use {option} {math.ceil(100 / min(alphas))} or more."
        )


def bracket_ranks(alpha: float, size: int) -> tuple[tuple[int, int, int], float]:
    """The ranks of a ``Bracket``'s three decisions, and its ``per_error``.

    The number of replicates above a true critical value is binomial, with the standard deviation
    sqrt(k (1 - alpha)) at the rank k. Moving the rank by that much moves the critical value by its
    standard error, which needs no estimate of a density.
    """
    k = level_rank(alpha, size)
    deviation = math.sqrt(k * (1 - alpha))
    low, high = max(k - math.ceil(2 * deviation), 1), min(k + math.ceil(2 * deviation), size)
    return (low, k, high), deviation / max(high - low, 1)


def brackets(replicates: NullDistribution, alphas: Sequence[float]) -> list[Bracket]:
    """The tests at each level, with their Monte Carlo errors."""
    check_levels(alphas, replicates.size, "--replicates")
    wanted = [bracket_ranks(alpha, replicates.size) for alpha in alphas]
    found = _decisions(replicates, sorted({k for ranks, _ in wanted for k in ranks}))
    return [Bracket(found[low], found[k], found[high], error) for (low, k, high), error in wanted]


def _decisions(replicates: NullDistribution, ranks: Sequence[int]) -> dict[int, Decision]:
    """Return the decision at each rank. Only tuned statistics need a new tail for each."""
    depth, thresholds = max(ranks), replicates.thresholds(ranks)
    plain = [score for score in replicates.scores if not score.thresholds]
    tuned = tuned_among(replicates.scores)
    shared = _JointTail(replicates, depth, np.full(replicates.size, depth + 1, np.int32), {})
    shared.add(replicates.tails([(score, {}) for score in plain], depth))
    if not tuned:
        return {k: shared.decision(k, {}) for k in ranks}
    tails = replicates.tails([(score, thresholds[k]) for k in ranks for score in tuned], depth)
    decisions = {}
    for k in ranks:
        joint = _JointTail(replicates, depth, shared.least.copy(), dict(shared.tops))
        joint.add(itertools.islice(tails, len(tuned)))
        decisions[k] = joint.decision(k, thresholds[k])
    return decisions


@dataclass
class _JointTail:
    """The tails of several statistics, down to the rank ``depth``."""

    replicates: NullDistribution
    depth: int
    least: np.ndarray
    """Each replicate's least rank in any of the statistics."""
    tops: dict[str, np.ndarray]

    def add(self, tails: Iterable[Tail]) -> None:
        for name, top, places, ranks in tails:
            self.tops[name] = top
            self.least[places] = np.minimum(self.least[places], ranks)

    @cached_property
    def _rejected(self) -> np.ndarray:
        """At each rank: how many replicates have a least rank of at most that."""
        return np.bincount(self.least[self.least <= self.depth], minlength=self.depth + 1).cumsum()

    def _critical(self, rank: int) -> dict[str, float]:
        names = [score.name for score in self.replicates.scores]
        return {name: self.replicates.critical_value(self.tops[name], rank) for name in names}

    def decision(self, rank: int, thresholds: dict[str, float]) -> Decision:
        """Return a rank's decision. Min-p takes the greatest rank that rejects at most as many."""
        strict = min(int(np.searchsorted(self._rejected, rank, side="right")) - 1, rank)
        least_pvalue = pvalue(strict, self.replicates.size)
        return Decision(thresholds, self._critical(rank), least_pvalue, self._critical(strict))
