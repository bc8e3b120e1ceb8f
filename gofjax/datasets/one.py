"""One data set, and the error that keeps it from being tested."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from gofjax.errors import InputError

Status = Literal[
    "ok", "too_few", "too_many", "constant", "not_finite", "unreadable", "outside_support",
    "fit_failed",
]  # fmt: skip
_MOST_COUNTED = 2.0**62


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
    """Further columns, with an entry for each value: those that the scheme names, and those in
    ``roles``."""
    n_missing: int = 0
    warnings: tuple[str, ...] = ()
    """What the reader had to say."""

    @classmethod
    def cleaned(
        cls, values: np.ndarray, counts: np.ndarray | None = None, **companions: np.ndarray
    ) -> "Dataset":
        """From columns of one length. Rows whose value is NaN are left out, and counted."""
        present = ~np.isnan(values)
        companions = {name: column[present] for name, column in companions.items()}
        if counts is None:
            return cls(values[present], None, companions, int((~present).sum()))
        counts = np.where(~present & np.isnan(counts), 0, counts)
        wrong = ~np.isfinite(counts) | (counts < 0) | (counts != np.floor(counts))
        if wrong.any():
            row = int(wrong.argmax())
            found = "missing" if np.isnan(counts[row]) else f"{counts[row]:.15g}"
            raise InputError(
                f"Counts must be whole numbers from 0 up, and the one in row {row + 1} is {found}."
                " Give frequencies, not shares or weights."
            )
        if (counts / _MOST_COUNTED).sum() > 1:
            raise InputError(
                "The counts add up to more than 4e18. Check that they are frequencies."
            )
        return cls(values[present], counts[present], companions, int(counts[~present].sum()))

    @property
    def n(self) -> int:
        """How many values there are."""
        return len(self.values) if self.counts is None else int(self.counts.sum())

    def where(self, kept: np.ndarray) -> "Dataset":
        """With only the rows that are marked."""
        counts = None if self.counts is None else self.counts[kept]
        companions = {name: column[kept] for name, column in self.companions.items()}
        return self._replace(values=self.values[kept], counts=counts, companions=companions)

    def tally(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values that occur, ascending, and how often each does."""
        distinct, place = np.unique(self.values, return_inverse=True)
        counts = np.bincount(place, self.counts, len(distinct)).astype(float)
        return distinct[counts > 0], counts[counts > 0]
