"""Censored rows on the host, each held as an interval."""

from typing import NamedTuple

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.schemes.class_limits import Classes, true_classes
from gofjax.schemes.roles import ENTRY, HIGH
from gofjax.schemes.rounding.steps import Direction

_OTHER_FAILURES = 0.5
"""Current status data may have this many other failures for each found by a single inspection."""


def written_bounds(law: Distribution, dataset: Dataset, direction: Direction | None) -> Classes:
    """The bounds of every row. Classes like 11-20 and 21-30 are widened until they touch."""
    low = dataset.values
    high = dataset.companions.get(HIGH, low)
    has_intervals = ((low < high) & np.isfinite(low) & np.isfinite(high)).any()
    return true_classes(low, high, law.bounds[0], direction if has_intervals else None)


class Bounds(NamedTuple):
    """The bounds of each row. An exact value has equal bounds, and an open end is infinite."""

    low: np.ndarray
    high: np.ndarray
    entry: np.ndarray
    """The value above which each row could be observed, or -inf if it was not truncated."""
    counts: np.ndarray

    @classmethod
    def of(cls, law: Distribution, dataset: Dataset, direction: Direction | None) -> "Bounds":
        """Read the bounds of a data set's rows.

        A bound at or past an end of the support is open. A row with two open bounds is dropped.
        """
        (least, most), (low, high, _) = law.bounds, written_bounds(law, dataset, direction)
        entry = dataset.companions.get(ENTRY, np.full(len(low), -np.inf))
        counts = np.ones(len(low)) if dataset.counts is None else dataset.counts
        wide, entry = low < high, np.where(entry > least, entry, -np.inf)
        low = np.where(wide & (low <= least), -np.inf, low)
        high = np.where(wide & (high >= most), np.inf, high)
        silent = (low == -np.inf) & (high == np.inf)
        return cls(low, high, entry, counts).where((counts > 0) & ~silent)

    def where(self, chosen: np.ndarray) -> "Bounds":
        """Select some rows, by a mask or by their indices."""
        return Bounds(*(column[chosen] for column in self))

    def one_by_one(self) -> "Bounds":
        """Expand the counts into a row for each unit, in the order of their entries."""
        order = np.argsort(self.entry, kind="stable")
        rows = self.where(np.repeat(order, self.counts[order].astype(int)))
        return rows._replace(counts=np.ones(len(rows.low)))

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

    def limits_are_fixed(self) -> bool:
        """Whether each side has at most one limit, which no row passes."""
        for rows in (self, self.mirrored()):
            limits, others = rows.low[rows.right], rows.high[~rows.right]
            if len(limits) and limits.min() < max(limits.max(), others.max(initial=-np.inf)):
                return False
        return True
