"""The null distribution that samples are judged against: every replicate, or their histograms."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from gofjax.pipeline import critical_values, pvalues
from gofjax.pipeline.bins import FINE, Bins
from gofjax.pipeline.critical_values import Bracket, Decision, bracket_ranks, check_levels
from gofjax.pipeline.null_distribution import NullDistribution, Score, tied, tuned_among
from gofjax.pipeline.pvalues import Ranks, pvalue
from gofjax.pipeline.tuning_error import tuning_error
from gofjax.statistics.registry import COMBINED
from gofjax.statistics.statistic import Columns

MOST_EXACT = 2**20
"""A job ranks up to this many replicates exactly, and counts more than that in bins."""


class Reference(Protocol):
    """A source of p-values and critical values, with ``size`` usable and ``failed`` replicates."""

    size: int
    failed: int

    def rank(self, samples: Columns, alpha: float, scales: Mapping[str, Any]) -> Ranks:
        """Rank samples among the replicates. ``pvalues.rank`` explains the arguments."""

    def brackets(self, alphas: Sequence[float]) -> list[Bracket]:
        """The critical values at each level, with their Monte Carlo errors."""

    def std_errors(self, alpha: float, shown: dict[str, float]) -> dict[str, float]:
        """The critical values' standard errors. ``shown`` has the part that a ``Bracket`` gives."""


class EveryValue(NullDistribution):
    """The reference that keeps every replicate, and so ranks exactly."""

    rank, brackets = pvalues.rank, critical_values.brackets

    def std_errors(self, alpha: float, shown: dict[str, float]) -> dict[str, float]:
        tuned = tuned_among(self.scores)
        return shown | {s.name: tuning_error(self, s, alpha, staged=False) for s in tuned}


class _Edge(NamedTuple):
    """The boundary between the values of one statistic that min-p accepts and rejects."""

    limit: float
    rejected: float
    accepted: float
    """Tail probabilities just below the p-values of the first rejected and last accepted bins."""
    share: float
    """The tail probability of min-p's limit, which lies between those two."""
    step: float
    """The mass of a coarse bin beside the limit, within which min-p tells no values apart."""


class Counts:
    """The reference that reads the table of ``Histograms``, at the levels of its bins."""

    def __init__(self, scores: Sequence[Score], bins: Bins, table: pa.Table) -> None:
        self.scores, self.bins, self._dtype = scores, bins, bins.low.dtype
        used, counts, tops = (column.to_numpy() for column in table.columns)
        ends = np.searchsorted(used, FINE * np.arange(len(bins.channels) + 1))
        self._tops = np.split(tops, ends)[1:-1]
        # For each occupied bin, and then for none: the replicates in it or above it.
        self._reaching = [
            np.append(c[::-1].cumsum()[::-1], 0) for c in np.split(counts, ends)[1:-1]
        ]
        self.size, self.failed = int(self._reaching[0][0]), int(counts[0])

    def level(self, alpha: float) -> int | None:
        """Return a level's index, or None if the bins lack it. Without tuning, they serve all."""
        if not tuned_among(self.scores):
            return 0
        return self.bins.levels.index(alpha) if alpha in self.bins.levels else None

    def _lowest_tie(self, values: Any) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.asarray(tied(values, -1, self._dtype)).astype(self._dtype)

    def count(self, name: str, level: int, values: Any) -> np.ndarray:
        """1 + the replicates in the bins that reach each value."""
        place = self.bins.place(name, level)
        return (
            1 + self._reaching[place][np.searchsorted(self._tops[place], self._lowest_tie(values))]
        )

    def rank(self, samples: Columns, alpha: float, scales: Mapping[str, Any]) -> Ranks:
        level, names = self.level(alpha), [score.name for score in self.scores]
        assert level is not None
        if self.size == 0:
            return Ranks.none(names, len(samples[self.scores[0].columns[0]]))
        thresholds = self.bins.thresholds[level]
        values = {score.name: score.finish(samples, thresholds) for score in self.scores}
        scaled = {name: values[name] * scales.get(name, 1) for name in names}
        counts = {name: self.count(name, level, scaled[name]) for name in names}
        values[COMBINED] = pvalue(np.min(list(counts.values()), axis=0), self.size)
        if len(names) == 1:
            counts[COMBINED] = counts[names[0]]
        else:
            neg_log_ps = [
                self._neg_log_p(name, level, self._lowest_tie(scaled[name])) for name in names
            ]
            counts[COMBINED] = self.count(COMBINED, level, np.max(neg_log_ps, axis=0))
        return Ranks(values, counts, thresholds, self.size, self.failed)

    def _neg_log_p(self, name: str, level: int, values: np.ndarray) -> np.ndarray:
        return self.bins.neg_log_p_at(self.bins.place(name, level), values)

    def _largest(self, name: str, level: int, rank: int) -> float:
        """The top of the bin that holds the ``rank``-th largest value."""
        place = self.bins.place(name, level)
        return float(self._tops[place][np.count_nonzero(self._reaching[place] >= rank) - 1])

    def _edge(self, name: str, level: int, most: float) -> _Edge:
        """Find where a statistic's -log tail probability passes the ``most`` that min-p accepts."""
        place = self.bins.place(name, level)
        tops, reaching = self._tops[place], self._reaching[place] / (self.size + 1)
        neg_log_p = self.bins.neg_log_p_at(place, tops)
        last = max(int(np.sum(neg_log_p <= most)) - 1, 0)
        coarse = self.bins.coarse(place, tops)
        own, above, beyond = reaching[np.searchsorted(coarse, coarse[last] + np.arange(3))]
        step = max(own - reaching[last], above - beyond)
        # The first stage only bridges the gap from the last accepted bin, whose p-value is counted.
        share = np.clip(reaching[last] * math.exp(neg_log_p[last] - most), above, reaching[last])
        limit = float(tied(float(tops[last]), 1, self._dtype))
        return _Edge(limit, above, reaching[last], share, step)

    def _min_p(self, level: int, rank: int) -> tuple[dict[str, float], float, float]:
        """The limit of each statistic under min-p, the p-value that they stand for, and its error.

        The statistics' shares would be equal if the first stage had no error. The one that holds
        the level for all of them lies among them, and below any atom that min-p accepts.
        """
        most = self._largest(COMBINED, level, rank)
        edges = {score.name: self._edge(score.name, level, most) for score in self.scores}
        shares = [edge.share for edge in edges.values()]
        spread = float(np.ptp(shares))
        atoms = [e.accepted for e in edges.values() if e.accepted - e.rejected > spread]
        least = float(min(np.mean(shares), pvalue(rank, self.size), *atoms))
        error = (spread + max(edge.step for edge in edges.values())) / 2
        return {name: edge.limit for name, edge in edges.items()}, least, error

    def _decision(self, level: int, rank: int) -> Decision:
        largest = {score.name: self._largest(score.name, level, rank) for score in self.scores}
        critical = {name: float(tied(top, 1, self._dtype)) for name, top in largest.items()}
        if len(critical) == 1:
            return Decision(
                self.bins.thresholds[level], critical, pvalue(rank, self.size), critical
            )
        limits, least, _ = self._min_p(level, rank)
        return Decision(self.bins.thresholds[level], critical, least, limits)

    def brackets(self, alphas: Sequence[float]) -> list[Bracket]:
        check_levels(alphas, self.size, "--replicates")
        found = []
        for alpha in alphas:
            ranks, per_error = bracket_ranks(alpha, self.size)
            level = self.bins.levels.index(alpha)
            tighter, central, looser = (self._decision(level, rank) for rank in ranks)
            found.append(Bracket(tighter, central, looser, per_error))
        return found

    def std_errors(self, alpha: float, shown: dict[str, float]) -> dict[str, float]:
        """Return the critical values' standard errors, including those of the first stage."""
        level = self.bins.levels.index(alpha)
        *_, error = self._min_p(level, pvalues.level_rank(alpha, self.size))
        added = dict(self.bins.errors[level])
        added[COMBINED] = math.hypot(error, added.get(COMBINED, 0))
        return {name: math.hypot(own, added.get(name, 0)) for name, own in shown.items()}
