"""Censored rows on the host, each held as an interval."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gofjax.datasets.many import Datasets, offsets_of
from gofjax.datasets.ragged import Ragged
from gofjax.distributions.distribution import Distribution
from gofjax.schemes.class_limits import true_classes
from gofjax.schemes.roles import ENTRY, HIGH
from gofjax.schemes.rounding.steps import Direction, Rounding

_OTHER_FAILURES = 0.5
"""Current status data may have this many other failures for each found by a single inspection."""


def with_true_classes(
    law: Distribution, datasets: Datasets, direction: Direction | None
) -> tuple[Datasets, dict[int, Rounding]]:
    """Widen classes like 11-20 and 21-30 until they touch, and return the roundings they show."""
    low, high = datasets.values.copy(), datasets.companions.get(HIGH, datasets.values).copy()
    has_intervals, roundings = datasets.any((low < high) & np.isfinite(low) & np.isfinite(high)), {}
    for place in np.flatnonzero(has_intervals).tolist():
        rows = slice(*datasets.offsets[place : place + 2])
        classes = true_classes(low[rows], high[rows], law.bounds[0], direction)
        if classes.rounding:
            low[rows], high[rows], roundings[place] = classes.low, classes.high, classes.rounding
    return replace(datasets, values=low, companions={**datasets.companions, HIGH: high}), roundings


class Bounds(NamedTuple):
    """The bounds of each row. An exact value has equal bounds, and an open end is infinite."""

    low: np.ndarray
    high: np.ndarray
    entry: np.ndarray
    """The value above which each row could be observed, or -inf if it was not truncated."""
    counts: np.ndarray

    def where(self, chosen: np.ndarray | slice) -> "Bounds":
        """Select some rows, by a mask or by their indices."""
        return Bounds(*(column[chosen] for column in self))

    def mirrored(self) -> "Bounds":
        """The bounds of the values' negatives, without the entries."""
        return Bounds(-self.high, -self.low, np.full(len(self.low), -np.inf), self.counts)

    @property
    def exact(self) -> np.ndarray:
        """Whether each row is an exact value."""
        return self.low == self.high

    @property
    def right(self) -> np.ndarray:
        """Whether each row is right censored: known only to lie above a limit."""
        return (self.high == np.inf) & ~self.exact

    @property
    def left(self) -> np.ndarray:
        """Whether each row is left censored: known only to lie below a limit."""
        return (self.low == -np.inf) & ~self.exact

    @property
    def between(self) -> np.ndarray:
        """Whether each row is interval censored: known to lie between two limits."""
        return ~(self.exact | self.right | self.left)

    @property
    def last_seen(self) -> np.ndarray:
        """The limit of each right-censored row, and the upper bound of any other."""
        return np.where(self.right, self.low, self.high)

    @property
    def delayed(self) -> bool:
        """Whether some row has a delayed entry."""
        return bool((self.entry > -np.inf).any())

    def seen_once(self) -> np.ndarray:
        """Whether each row comes from a single inspection, as current status data do.

        Such a unit was found running, or found to have failed since the start. Rows are read so
        if some unit was found running earlier than another was first looked at, and if few
        failures have any other form.
        """
        start = np.maximum(self.low.min(initial=np.inf), self.entry)
        failed = (self.low <= start) & ~(self.exact | self.right)
        once = failed | self.right
        mingled = self.low[self.right].min(initial=np.inf) < self.high[failed].max(initial=-np.inf)
        return once & mingled & (self.counts @ ~once <= _OTHER_FAILURES * (self.counts @ failed))


@dataclass(frozen=True, eq=False)
class BoundsBatch:
    """The rows of many data sets, end to end. Its summaries have an entry for each data set."""

    rows: Bounds
    lengths: np.ndarray

    @classmethod
    def as_written(cls, datasets: Datasets) -> "BoundsBatch":
        """Take the bounds as they stand, without the rows that have a count of 0."""
        low, columns = datasets.values, datasets.companions
        entry = columns.get(ENTRY, np.full(len(low), -np.inf))
        counts = np.ones(len(low)) if datasets.counts is None else datasets.counts
        rows = Bounds(low, columns.get(HIGH, low), entry, counts)
        return cls(rows, datasets.lengths).where(counts > 0)

    @classmethod
    def of(cls, law: Distribution, datasets: Datasets) -> "BoundsBatch":
        """Open each bound at or past an end of the support, and drop rows with two open bounds."""
        written, (least, most) = cls.as_written(datasets), law.bounds
        low, high, entry, _ = written.rows
        wide, entry = low < high, np.where(entry > least, entry, -np.inf)
        low = np.where(wide & (low <= least), -np.inf, low)
        high = np.where(wide & (high >= most), np.inf, high)
        silent = (low == -np.inf) & (high == np.inf)
        return written.with_columns(low=low, high=high, entry=entry).where(~silent)

    @classmethod
    def joined(cls, parts: Sequence[Bounds]) -> "BoundsBatch":
        """Make a batch of at least one data set."""
        rows = Bounds(*map(np.concatenate, zip(*parts, strict=True)))
        return cls(rows, np.array([len(part.low) for part in parts]))

    @cached_property
    def _lows(self) -> Datasets:
        return Datasets(self.rows.low, offsets_of(self.lengths), 0 * self.lengths, self.rows.counts)

    def __getitem__(self, place: int) -> Bounds:
        return self.rows.where(slice(*self._lows.offsets[place : place + 2]))

    def with_columns(self, **columns: np.ndarray) -> "BoundsBatch":
        """Replace some columns of the rows."""
        return BoundsBatch(self.rows._replace(**columns), self.lengths)

    def where(self, kept: np.ndarray) -> "BoundsBatch":
        """Keep only the marked rows, and all the data sets."""
        return self if kept.all() else BoundsBatch(self.rows.where(kept), self._lows.total(kept))

    def only(self, wanted: np.ndarray) -> "BoundsBatch":
        """Leave without rows all the data sets but the marked ones."""
        return self.where(self.spread(wanted))

    def changed(self, change: Callable[[int, Bounds], Bounds]) -> "BoundsBatch":
        """Replace the rows of each data set that has any by a function of its place and of them."""
        each = enumerate(map(self.__getitem__, range(len(self.lengths))))
        return self.joined([change(place, rows) if len(rows.low) else rows for place, rows in each])

    def one_by_one(self) -> "BoundsBatch":
        """Expand the counts into a row for each unit, in the order of each data set's entries."""
        order = self.ragged(self.rows.entry).argsort()
        rows = self.rows.where(np.repeat(order, self.rows.counts[order].astype(int)))
        return BoundsBatch(rows._replace(counts=np.ones(len(rows.low))), self._lows.n)

    def exact_values(self) -> Datasets:
        """Return the values that are exact and finite, with their counts."""
        return self._lows.where(self.rows.exact & np.isfinite(self.rows.low))

    def ragged(self, column: np.ndarray) -> Ragged:
        """Cut a column into a sample for each data set."""
        return Ragged.in_order(column, self.lengths)

    def spread(self, entries: np.ndarray) -> np.ndarray:
        """Repeat each data set's entry for all its rows."""
        return np.repeat(entries, self.lengths)

    def any(self, marked: np.ndarray) -> np.ndarray:
        """Tell which data sets have a marked row."""
        return self._lows.any(marked)

    def count(self, marked: Any = True) -> np.ndarray:
        """Count the units in the marked rows."""
        return self._lows.total(self.rows.counts * marked)

    def least(self, column: np.ndarray, marked: Any = True) -> np.ndarray:
        """Return a column's minimum over the marked rows, or inf if there are none."""
        return self._lows.reduce(np.minimum, np.where(marked, column, np.inf), np.inf)

    def most(self, column: np.ndarray, marked: Any = True) -> np.ndarray:
        """Return a column's maximum over the marked rows, or -inf if there are none."""
        return -self.least(-column, marked)

    @property
    def delayed(self) -> np.ndarray:
        """Whether some row has a delayed entry."""
        return self.any(self.rows.entry > -np.inf)

    def limits_are_fixed(self) -> np.ndarray:
        """Whether each side has at most one limit, which no row passes."""
        upper, lower = (
            self.least(rows.low, rows.right) >= self.most(rows.last_seen)
            for rows in (self.rows, self.rows.mirrored())
        )
        return upper & lower
