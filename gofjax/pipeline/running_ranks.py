"""Ranks that more replicates can be added to, without keeping the earlier ones.

Each statistic's counts simply add up. Min-p also needs the replicates' own ranks, but only of those
that are as extreme as the data. So for data sets far in the tail, the few replicates at the top of
any statistic give just the count that all of them together would.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gofjax.pipeline.min_p import DEPTH, min_p_counts
from gofjax.pipeline.null_distribution import NullDistribution, Score, Thresholds, tied
from gofjax.pipeline.pvalues import Ranks, exceedances, pvalue
from gofjax.statistics.registry import COMBINED
from gofjax.statistics.statistic import Columns


class RunningRanks(NamedTuple):
    """The running ranks of some samples among the replicates so far."""

    ranks: Ranks
    top: np.ndarray
    """A row for each statistic: a cut, and then the replicates that pass any statistic's cut."""

    @classmethod
    def first(cls, replicates: NullDistribution, ranks: Ranks, going_on: int) -> "RunningRanks":
        """Start from a first round, which goes on for any min-p count up to ``going_on``."""
        if not ranks.size or ranks.counts[COMBINED].min() > going_on:
            return cls(ranks, np.empty((len(replicates.scores), 0), replicates.dtype))
        return cls(ranks, _top(replicates, ranks.thresholds))

    @classmethod
    def further(
        cls,
        replicates: NullDistribution,
        samples: Columns,
        thresholds: Thresholds,
        scales: Mapping[str, Any],
    ) -> "RunningRanks":
        """Rank among more replicates, for ``joined``. Tuned statistics keep their thresholds."""
        values, counts, above = exceedances(replicates, samples, thresholds, scales)
        values[COMBINED] = counts[COMBINED] = np.full(len(next(iter(values.values()))), np.nan)
        ranks = Ranks(values, counts, dict(thresholds), replicates.size, above=above)
        return cls(ranks, _top(replicates, thresholds))

    def of(self, chosen: np.ndarray) -> "RunningRanks":
        """Keep only the ``chosen`` samples."""
        values, counts, above = (
            {name: column[chosen] for name, column in part.items()}
            for part in (self.ranks.values, self.ranks.counts, self.ranks.above)
        )
        return self._replace(ranks=self.ranks._replace(values=values, counts=counts, above=above))

    def joined(self, others: Sequence["RunningRanks"]) -> "RunningRanks":
        """Combine the ranks of several sets of replicates. How they were divided has no effect."""
        parts, names = [self.ranks, *(other.ranks for other in others)], list(self.ranks.above)
        counts: dict[str, Any]
        counts = {name: 1 + sum(part.counts[name] - 1 for part in parts) for name in names}
        above = {name: sum(part.above[name] for part in parts) for name in names}
        tops, size = [self.top, *(other.top for other in others)], sum(p.size for p in parts)
        cuts = np.max([top[:, 0] for top in tops], axis=0)
        top = _passing(np.hstack([top[:, 1:] for top in tops]), cuts)

        least = np.min(list(counts.values()), axis=0).astype(int)
        padded = np.pad(top[:, 1:], ((0, 0), (0, DEPTH + 1)), constant_values=-np.inf)
        # What lies under a cut is known only to be there, and so counts as tied with it.
        rows = dict(zip(names, np.maximum(padded, top[:, :1]), strict=True))
        kept = NullDistribution.of([Score.plain(name) for name in names], rows)
        own, ranks, higher = (
            np.array([part[name] for name in names]) for part in (self.ranks.values, counts, above)
        )
        exact = min_p_counts(kept, {}, own, np.minimum(ranks, DEPTH), higher)
        bound = np.minimum(least * len(names), size + 1)
        counts[COMBINED] = np.where(least <= DEPTH, exact, bound)
        values = self.ranks.values | {COMBINED: pvalue(least, size)}
        return RunningRanks(Ranks(values, counts, self.ranks.thresholds, size, above=above), top)

    def packed(self) -> np.ndarray:
        """Flatten the ranks into one row of numbers, which starts with their shape."""
        (values, counts, thresholds, size, *_), top = self.ranks, self.top
        shape = [len(counts[COMBINED]), top.shape[1], top.itemsize, size, len(thresholds)]
        rows = [*values.values(), *counts.values(), *self.ranks.above.values(), top.ravel()]
        return np.concatenate([shape, list(thresholds.values()), *rows], dtype=float)

    @classmethod
    def unpacked(cls, numbers: np.ndarray, scores: Sequence[Score]) -> Iterator["RunningRanks"]:
        """Yield the ranks from ``packed`` rows that follow one another."""
        names, start = [score.name for score in scores], 0
        tuning = [name for score in scores for name in score.thresholds]

        def take(rows: int, columns: int) -> np.ndarray:
            nonlocal start
            start += rows * columns
            return numbers[start - rows * columns : start].reshape(rows, columns)

        def by_name(keys: list[str], columns: int) -> dict[str, np.ndarray]:
            return dict(zip(keys, take(len(keys), columns), strict=True))

        while start < len(numbers):
            samples, kept, itemsize, size, tuned = map(int, take(1, 5)[0])
            thresholds = dict(zip(tuning, take(1, tuned)[0].tolist(), strict=False))
            values, counts = (by_name([*names, COMBINED], samples) for _ in range(2))
            ranks = Ranks(values, counts, thresholds, size, above=by_name(names, samples))
            yield cls(ranks, take(len(names), kept).astype(f"f{itemsize}"))


def _cut(values: np.ndarray) -> Any:
    """Return the value that a replicate must exceed to have a rank of ``DEPTH`` or less."""
    if len(values) <= DEPTH:
        return values.dtype.type(-np.inf)
    return values.dtype.type(tied(np.partition(values, -DEPTH - 1)[-DEPTH - 1], 1, values.dtype))


def _passing(rows: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Build ``top`` from some replicates, with cuts that are at least these."""
    cuts = np.maximum(cuts, [_cut(row) for row in rows])[:, None]
    passes = rows > cuts
    return np.hstack([cuts, np.where(passes, rows, -np.inf)[:, passes.any(0)]])


def _top(replicates: NullDistribution, thresholds: Thresholds) -> np.ndarray:
    """Build ``top`` one statistic at a time, since all may not fit in memory together."""
    cuts, passing = [], np.zeros(replicates.size, bool)
    for score in replicates.scores:
        cuts.append(_cut(values := replicates.column(score, thresholds)))
        passing |= values > cuts[-1]
    rows = np.array([replicates.column(score, thresholds)[passing] for score in replicates.scores])
    return _passing(rows, np.array(cuts))
