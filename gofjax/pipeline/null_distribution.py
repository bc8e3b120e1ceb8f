"""The replicates of some statistics, as p-values and critical values read them.

Large values are extreme. A replicate's *rank* in a statistic is the number of replicates that are
at least as large, itself included. The replicates are read a statistic at a time, so that they
need not all fit in memory, and only their upper tails are sorted where that is enough.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from gofjax.engine.devices import usable_cores
from gofjax.estimation.base import Model
from gofjax.statistics.battery import Battery
from gofjax.statistics.statistic import Columns, Statistic

Chunks = Callable[[list[str]], Iterable[Columns]]
"""A function that yields the named columns of all replicates, a part at a time."""
Thresholds = Mapping[str, float]

_TIES = {4: 4e-6, 8: 1e-7}
"""Values within this share of each other are tied, by the bytes in the replicates' floats."""
_ZERO = 1e-12
_HELD = 2**26
"""The most values that are kept in memory to save reading them twice or to work in parallel."""
_WORTH_THREADS = 2**17


class Score(NamedTuple):
    """A statistic as it is ranked: less its origin, and finished from the columns of kernels."""

    name: str
    columns: list[str]
    thresholds: tuple[str, ...]
    """The columns whose critical values ``finish`` needs. Only a tuned statistic has any."""
    finish: Callable[[Columns, Thresholds], np.ndarray]

    @classmethod
    def plain(cls, name: str) -> "Score":
        """Return the score of a statistic that is one column as it stands."""
        return cls(name, [name], (), lambda columns, _: columns[name])


def tuned_among(scores: Iterable[Score]) -> list[Score]:
    """Keep the scores whose values depend on the level, through other columns' critical values."""
    return [score for score in scores if score.thresholds]


def scores_of(battery: Battery, model: Model) -> list[Score]:
    """A battery's statistics as they are ranked."""

    def score(statistic: Statistic) -> Score:
        if statistic.tuning is None:
            return Score.plain(statistic.name)
        options, (thresholds, finish) = battery.options, statistic.tuning
        finish = partial(finish, model=model, options=options)
        return Score(statistic.name, statistic.column_names(options), thresholds, finish)

    return list(map(score, battery.statistics))


def tied(values: Any, side: int, dtype: np.dtype) -> Any:
    """The greatest (``side`` 1) or least (-1) values that tie with these, among such replicates."""
    return values * (1 + side * _TIES[dtype.itemsize] * np.sign(values)) + side * _ZERO


def _first_ties(ascending: np.ndarray, lowest: np.ndarray) -> np.ndarray:
    """Find the index of the least tie of each of the last values, searching only where needed."""
    places = np.arange(len(ascending) - len(lowest), len(ascending))
    # Place 0 looks at the largest value, and so is always searched for.
    tying = np.flatnonzero(~(ascending[places - 1] < lowest))
    places[tying] = np.searchsorted(ascending, lowest[tying])
    return places


class Tail(NamedTuple):
    """The upper tail of one statistic, down to a given rank."""

    name: str
    top: np.ndarray
    """``top[k]`` is the k-th largest value; infinity for k = 0, and -inf past the last."""
    places: np.ndarray
    """The replicates that lie above the last value of ``top``."""
    ranks: np.ndarray
    """The rank of each of those replicates."""


class NullDistribution:
    """Replicates of the ``scores``. Those that failed are NaN in every column, and are left out.

    Attributes:
        size: How many replicates succeeded.
        failed: How many replicates failed.
    """

    def __init__(self, scores: Sequence[Score], chunks: Chunks) -> None:
        self.scores, self._chunks, self.size, self.failed = scores, chunks, 0, 0
        name = scores[0].columns[0]
        self.dtype = np.dtype(float)
        for chunk in chunks([name]):
            # A job that an older release began may hold both precisions. Ties go by the lower.
            self.dtype = min(self.dtype, chunk[name].dtype)
            failed = int(np.isnan(chunk[name]).sum())
            self.size, self.failed = self.size + len(chunk[name]) - failed, self.failed + failed

    @classmethod
    def of(cls, scores: Sequence[Score], columns: Columns) -> Self:
        """Wrap replicates that are already in memory."""
        return cls(scores, lambda names: [{name: columns[name] for name in names}])

    def _tied(self, values: Any, side: int) -> Any:
        return tied(values, side, self.dtype)

    def _parts(self, score: Score, thresholds: Thresholds) -> Iterator[np.ndarray]:
        for chunk in self._chunks(score.columns):
            if self.failed:
                chunk = {name: values[~np.isnan(values)] for name, values in chunk.items()}
            yield score.finish(chunk, thresholds)

    def _joined(self, parts: Iterable[np.ndarray]) -> np.ndarray:
        column, start = np.empty(self.size, self.dtype), 0
        for part in parts:
            column[start : start + len(part)] = part
            start += len(part)
        return column

    def column(self, score: Score, thresholds: Thresholds) -> np.ndarray:
        """A statistic's value in every replicate that succeeded."""
        return self._joined(self._parts(score, thresholds))

    def exceedances(
        self, score: Score, thresholds: Thresholds, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Count the replicates that reach each of ``values``, and those strictly above it."""
        column = self.column(score, thresholds)
        with np.errstate(over="ignore"):
            low, high = (self._tied(values, side).astype(self.dtype) for side in (-1, 1))
        # Far in the tail, few replicates can count. Ascending values are found many times faster.
        column = np.sort(column.compress(column >= np.fmin.reduce(low)))
        order = np.argsort(values)
        found = np.empty((2, len(values)), np.intp)
        found[0, order] = np.searchsorted(column, low[order])
        found[1, order] = np.searchsorted(column, high[order], "right")
        return len(column) - found[0], len(column) - found[1]

    def _top(self, parts: Iterable[np.ndarray], depth: int) -> np.ndarray:
        """Return the largest values as in ``Tail.top``, up to k = ``depth`` + 1."""
        column, start = self._joined(parts), max(self.size - depth - 1, 0)
        column.partition(start)
        above, below = np.array([[np.inf], [-np.inf]], self.dtype)
        return np.concatenate([above, np.sort(column[start:])[::-1], below])[: depth + 2]

    def critical_value(self, top: np.ndarray, rank: int) -> float:
        """Return what a value must exceed for fewer than ``rank`` replicates to reach it."""
        return float(self._tied(float(top[rank]), 1))

    def thresholds(self, ranks: Sequence[int]) -> dict[int, dict[str, float]]:
        """For each rank, the critical values that the tuned statistics need."""
        names = [name for score in self.scores for name in score.thresholds]
        tops = {name: self._top(self._parts(Score.plain(name), {}), max(ranks)) for name in names}
        return {k: {name: self.critical_value(tops[name], k) for name in names} for k in ranks}

    def _tail(self, score: Score, thresholds: Thresholds, depth: int) -> Tail:
        held = list(self._parts(score, thresholds)) if 2 * self.size <= _HELD else None
        top = self._top(held or self._parts(score, thresholds), depth)
        places, values, start = [], [], 0
        for part in held or self._parts(score, thresholds):
            chosen = np.flatnonzero(part > self._tied(top[-1], 1))
            places.append((chosen + start).astype(np.int32))
            values.append(part[chosen])
            start += len(part)
        # The chosen values are the largest of ``top``, where they are already in order.
        order, ascending = np.argsort(np.concatenate(values)), np.ascontiguousarray(top[-2:0:-1])
        in_order = ascending[len(ascending) - len(order) :]
        ranks = np.empty(len(order), np.int32)
        ranks[order] = len(ascending) - _first_ties(ascending, self._tied(in_order, -1))
        return Tail(score.name, top, np.concatenate(places), ranks)

    def tails(self, wanted: Sequence[tuple[Score, Thresholds]], depth: int) -> Iterator[Tail]:
        """The tails down to rank ``depth``, in order; several at a time if there is room."""
        threads = min(usable_cores(), _HELD // (2 * self.size + 1))
        if threads < 2 or self.size < _WORTH_THREADS:
            yield from (self._tail(*item, depth) for item in wanted)
            return
        with ThreadPoolExecutor(threads) as pool:
            yield from pool.map(lambda item: self._tail(item[0], item[1], depth), wanted)
