"""One data set, and the error that keeps it from being tested."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

Status = Literal[
    "ok", "too_few", "too_many", "constant", "not_finite", "unreadable", "outside_support",
    "fit_failed",
]  # fmt: skip


class DataError(Exception):
    """A data set gets no simulated p-value. Its result has this status and message instead."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status, self.message = status, message

    def __reduce__(self) -> tuple[type, tuple[Status, str]]:
        return DataError, (self.status, self.message)


class Dataset(NamedTuple):
    """Values without the missing ones, and what was recorded beside them."""

    values: np.ndarray
    counts: np.ndarray | None = None
    """How often each value occurs, if not once."""
    companions: Mapping[str, np.ndarray] = {}
    """The further columns by role, each with an entry for each value."""
    n_missing: int = 0
    warnings: tuple[str, ...] = ()
    """What the reader had to say."""
    levels: Mapping[str, Sequence[str]] = {}
    """The words that the numbers of some companions stand for."""
    column: str = ""
    """The name of the values' column, for pictures."""

    @property
    def n(self) -> int:
        """The number of values, with each row taken as often as it is counted."""
        return len(self.values) if self.counts is None else int(self.counts.sum())

    def where(self, kept: np.ndarray) -> "Dataset":
        """Keep only the marked rows."""
        counts = None if self.counts is None else self.counts[kept]
        companions = {name: column[kept] for name, column in self.companions.items()}
        return self._replace(values=self.values[kept], counts=counts, companions=companions)

    def tally(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values that occur, ascending, and how often each does."""
        if self.counts is None:
            distinct, counts = np.unique(self.values, return_counts=True)
            return distinct, counts.astype(float)
        distinct, place = np.unique(self.values, return_inverse=True)
        counts = np.bincount(place, self.counts, len(distinct)).astype(float)
        return distinct[counts > 0], counts[counts > 0]
