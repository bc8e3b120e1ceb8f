"""P-values, critical values and min-p, from the replicates of a battery.

A replicate's rank in a statistic is the number of replicates at least as large, itself included.
Min-p ranks each replicate by the least of its ranks. Only the upper tails are ever sorted, and the
replicates are read a statistic at a time, so that they need not all fit in memory.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gofjax.engine.devices import usable_cores
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.statistics.limits import LIMITS
from gofjax.statistics.registry import COMBINED
from gofjax.statistics.statistic import Columns, Statistic

Chunks = Callable[[list[str]], Iterable[Columns]]
"""Gives the named columns of all replicates, a part at a time."""
Thresholds = Mapping[str, float]

_TIES = {4: 4e-6, 8: 1e-7}
"""Values within this share of each other are tied, by the bytes in the replicates' floats."""
_ZERO = 1e-12
_HELD = 2**26
"""The most values that are kept in memory to save reading them twice or to work in parallel."""
_WORTH_THREADS = 2**17


def finished(
    null: NullHypothesis, statistic: Statistic, raw: Columns, thresholds: Thresholds
) -> np.ndarray:
    """A statistic's values, less its origin, from the columns that kernels return."""
    if statistic.tuning is None:
        return raw[statistic.name]
    return statistic.tuning.finish(raw, thresholds, null.model, null.battery.options)


def level_rank(alpha: float, size: int) -> int:
    """The greatest k for which a p-value of k / (size + 1) is at most ``alpha``."""
    return math.floor(alpha * (size + 1) * (1 + 1e-12))


class Decision(NamedTuple):
    """The tests at one level. Values are less their statistic's origin."""

    thresholds: dict[str, float]
    critical: dict[str, float]
    least_pvalue: float
    """Min-p rejects when the smallest p-value is at most this,"""
    strict: dict[str, float]
    """which is when some statistic is above this."""

    def rejections(self, null: NullHypothesis, raw: Columns) -> dict[str, int]:
        """How many of the samples each statistic, and min-p, rejects. NaN rejects nothing."""
        values = {s.name: finished(null, s, raw, self.thresholds) for s in null.battery.statistics}
        combined = np.any([values[name] > limit for name, limit in self.strict.items()], axis=0)
        counts = {name: int((values[name] > limit).sum()) for name, limit in self.critical.items()}
        return counts | {COMBINED: int(combined.sum())}


class Bracket(NamedTuple):
    """A decision, with those about two standard errors of the simulation to either side."""

    tighter: Decision
    central: Decision
    looser: Decision
    per_error: float
    """What turns the difference between the outer two into one standard error."""


class Ranks(NamedTuple):
    """For each statistic and min-p: its values, and 1 + the replicates at least as extreme."""

    values: dict[str, np.ndarray]
    counts: dict[str, np.ndarray]
    thresholds: dict[str, float]


class _Tail(NamedTuple):
    """A statistic's largest values, and the replicates above the last of them with their ranks."""

    top: np.ndarray
    places: np.ndarray
    ranks: np.ndarray


@dataclass
class NullDistribution:
    """The replicates of a null's battery. Those that failed are NaN, and are left out."""

    null: NullHypothesis
    chunks: Chunks

    @classmethod
    def of(cls, null: NullHypothesis, values: np.ndarray) -> "NullDistribution":
        """From the rows that the engine returns."""
        columns = dict(zip(null.battery.columns, values, strict=True))
        return cls(null, lambda names: [{name: columns[name] for name in names}])

    @cached_property
    def _census(self) -> tuple[int, int, np.dtype]:
        name = self.null.battery.columns[0]
        parts = [
            (len(c[name]), int(np.isnan(c[name]).sum()), c[name].dtype) for c in self.chunks([name])
        ]
        drawn, failed, dtypes = zip(*parts, strict=True)
        return sum(drawn) - sum(failed), sum(failed), dtypes[0]

    @property
    def size(self) -> int:
        """The replicates that succeeded."""
        return self._census[0]

    @property
    def failed(self) -> int:
        """The replicates whose fit failed."""
        return self._census[1]

    def _shifted(self, values: Any, sign: int) -> Any:
        """Values moved to the upper or the lower limit of what ties with them."""
        return (
            values * (1 + sign * _TIES[self._census[2].itemsize] * np.sign(values)) + sign * _ZERO
        )

    def _parts(self, source: Statistic | str, thresholds: Thresholds) -> Iterator[np.ndarray]:
        names = (
            [source] if isinstance(source, str) else source.column_names(self.null.battery.options)
        )
        for chunk in self.chunks(names):
            if self.failed:
                chunk = {name: values[~np.isnan(values)] for name, values in chunk.items()}
            yield (
                chunk[source]
                if isinstance(source, str)
                else finished(self.null, source, chunk, thresholds)
            )

    def _column(self, parts: Iterable[np.ndarray]) -> np.ndarray:
        column, start = np.empty(self.size, self._census[2]), 0
        for part in parts:
            column[start : start + len(part)] = part
            start += len(part)
        return column

    def _top(self, parts: Iterable[np.ndarray], depth: int) -> np.ndarray:
        """Infinity, then the ``depth`` + 1 largest values, descending; -inf if they run out."""
        column, start = self._column(parts), max(self.size - depth - 1, 0)
        column.partition(start)
        ends = np.array([[np.inf], [-np.inf]], column.dtype)
        return np.concatenate([ends[0], np.sort(column[start:])[::-1], ends[1]])[: depth + 2]

    def _tail(self, statistic: Statistic, thresholds: Thresholds, depth: int) -> _Tail:
        held = list(self._parts(statistic, thresholds)) if 2 * self.size <= _HELD else None
        top = self._top(held or self._parts(statistic, thresholds), depth)
        places, values, start = [], [], 0
        for part in held or self._parts(statistic, thresholds):
            chosen = np.flatnonzero(part > self._shifted(top[-1], 1))
            places.append((chosen + start).astype(np.int32))
            values.append(part[chosen])
            start += len(part)
        order = np.argsort(np.concatenate(values))
        ascending = np.ascontiguousarray(top[-2:0:-1])
        below = np.searchsorted(
            ascending, self._shifted(ascending[len(ascending) - len(order) :], -1)
        )
        ranks = np.empty(len(order), np.int32)
        ranks[order] = len(ascending) - below
        return _Tail(top, np.concatenate(places), ranks)

    def _tails(self, wanted: Sequence[tuple[Statistic, Thresholds]], depth: int) -> Iterator[_Tail]:
        """The tails in order, several at a time where there are cores and memory for that."""
        threads = min(usable_cores(), _HELD // (2 * self.size + 1))
        if threads < 2 or self.size < _WORTH_THREADS:
            yield from (self._tail(statistic, tuning, depth) for statistic, tuning in wanted)
            return
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(lambda item: self._tail(item[0], item[1], depth), wanted)

    def _critical(self, top: np.ndarray, rank: int) -> float:
        return float(self._shifted(float(top[rank]), 1))

    def _thresholds(self, ranks: Sequence[int]) -> dict[int, dict[str, float]]:
        statistics = self.null.battery.statistics
        names = [name for s in statistics if s.tuning for name in s.tuning.thresholds]
        tops = {name: self._top(self._parts(name, {}), max(ranks)) for name in names}
        return {k: {name: self._critical(top, k) for name, top in tops.items()} for k in ranks}

    def _decisions(self, ranks: Sequence[int]) -> dict[int, Decision]:
        depth, statistics = max(ranks), self.null.battery.statistics
        plain, tuned = ([s for s in statistics if bool(s.tuning) == t] for t in (False, True))
        tunings = self._thresholds(ranks)
        wanted: list[tuple[Statistic, Thresholds]] = [(s, {}) for s in plain]
        tails = self._tails(wanted + [(s, t) for t in tunings.values() for s in tuned], depth)
        least, tops = np.full(self.size, depth + 1, np.int32), {}

        def include(statistic: Statistic, least: np.ndarray) -> None:
            tops[statistic.name], places, found = next(tails)
            least[places] = np.minimum(least[places], found)

        def cumulated(least: np.ndarray) -> np.ndarray:
            return np.bincount(least[least <= depth], minlength=depth + 1).cumsum()

        for statistic in plain:
            include(statistic, least)
        decisions, at_most = {}, cumulated(least)
        for rank, thresholds in tunings.items():
            if tuned:
                combined = least.copy()
                for statistic in tuned:
                    include(statistic, combined)
                at_most = cumulated(combined)
            strict = min(int(np.searchsorted(at_most, rank, side="right")) - 1, rank)
            critical, limits = (
                {s.name: self._critical(tops[s.name], k) for s in statistics}
                for k in (rank, strict)
            )
            decisions[rank] = Decision(thresholds, critical, strict / (self.size + 1), limits)
        return decisions

    def brackets(self, alphas: Sequence[float]) -> list[Bracket]:
        """The tests at each level. Every level must have a rank of at least 1."""
        triples = []
        for alpha in alphas:
            rank = level_rank(alpha, self.size)
            reach = math.ceil(2 * math.sqrt(rank * (1 - alpha)))
            triples.append((max(rank - reach, 1), rank, min(rank + reach, self.size)))
        found = self._decisions(sorted({rank for triple in triples for rank in triple}))
        return [
            Bracket(
                found[low], found[k], found[high], math.sqrt(k * (1 - alpha)) / max(high - low, 1)
            )
            for alpha, (low, k, high) in zip(alphas, triples, strict=True)
        ]

    def verdicts(self, observed: Columns, alpha: float, n: Any = None) -> Ranks:
        """Rank samples among the replicates. ``alpha`` tunes the statistics that have a level.

        Draws from a limit need ``n``, the size of each sample.
        """
        rank, statistics = level_rank(alpha, self.size), self.null.battery.statistics
        thresholds = self._thresholds([rank])[rank]
        values = {s.name: finished(self.null, s, observed, thresholds) for s in statistics}
        counts, beyond = {}, []
        for statistic in statistics:
            column = self._column(self._parts(statistic, thresholds))
            column.sort()
            scaled = values[statistic.name]
            if self.null.asymptotic:
                scaled = scaled * n ** LIMITS[statistic.name].rate
            with np.errstate(over="ignore"):
                low, high = (self._shifted(scaled, s).astype(column.dtype) for s in (-1, 1))
            counts[statistic.name] = 1 + self.size - np.searchsorted(column, low)
            beyond.append(self.size - np.searchsorted(column, high, "right"))
        own = np.min(list(counts.values()), axis=0)
        values[COMBINED], counts[COMBINED] = (
            own / (self.size + 1),
            self._combined(own, np.array(beyond), thresholds),
        )
        return Ranks(values, counts, thresholds)

    def _combined(self, own: np.ndarray, beyond: np.ndarray, thresholds: Thresholds) -> np.ndarray:
        """1 + the replicates whose least rank is at most a sample's ``own``, with it among them.

        Adding the sample raises by one the ranks of the replicates that it reaches. A replicate
        whose least rank equals the sample's therefore still counts only if it has that rank in a
        statistic in which it is among those strictly ``beyond`` the sample.
        """
        depth, everything = min(int(own.max()), self.size), 2 ** len(beyond) - 1
        least = np.full(self.size, self.size + 2, np.int32)
        where = np.zeros(self.size, np.min_scalar_type(everything))
        tails = self._tails([(s, thresholds) for s in self.null.battery.statistics], depth)
        for bit, (_, places, found) in enumerate(tails):
            where[places[found < least[places]]] = 0
            where[places[found <= least[places]]] |= where.dtype.type(1 << bit)
            least[places] = np.minimum(least[places], found)
        near = least <= depth
        keys, tally = np.unique(
            least[near] * np.int64(everything + 1) + where[near], return_counts=True
        )
        first, last = (np.searchsorted(keys, k * (everything + 1)) for k in (own, own + 1))
        result = 1 + np.concatenate([[0], tally.cumsum()])[first]
        lower = ((beyond >= own) << np.arange(len(beyond))[:, None]).sum(0)
        for step in range(int((last - first).max())):
            index = np.minimum(first + step, len(keys) - 1)
            result += np.where((first + step < last) & (keys[index] & lower > 0), tally[index], 0)
        return result
