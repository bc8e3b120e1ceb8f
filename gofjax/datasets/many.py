"""Many data sets as flat columns with offsets, the form in which they reach the schemes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gofjax.datasets.one import DataError, Dataset


def offsets_of(lengths: Sequence[int] | np.ndarray) -> np.ndarray:
    """Return where each of some runs of these lengths starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def positions(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the positions that runs with these starts and lengths cover, run after run."""
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)


def row_numbers(lengths: np.ndarray) -> np.ndarray:
    """Number the entries of each of some runs from 0."""
    return positions(np.zeros_like(lengths), lengths)


@dataclass(frozen=True, eq=False)
class Datasets:
    """A batch of data sets. Number i has the rows from ``offsets[i]`` up to ``offsets[i + 1]``.

    Rows without a value have been left out, and are counted in ``n_missing``.
    """

    values: np.ndarray
    offsets: np.ndarray
    """They start at 0, and end at the number of values."""
    n_missing: np.ndarray
    counts: np.ndarray | None = None
    """How often each value occurs, if not once."""
    companions: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The further columns by role, each with an entry for each value."""
    names: Sequence[str] = ()
    """The name of each data set, if they belong to a screen."""
    errors: Mapping[int, DataError] = field(default_factory=dict)
    """Why some data sets could not be read. Those have no rows."""
    warnings: tuple[str, ...] = ()
    """What the reader had to say of them all."""
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The words that the numbers of some companions stand for."""
    column: str = ""
    """The name of the values' column, if the batch is the one data set of a test."""

    @classmethod
    def of(cls, datasets: Sequence[Dataset]) -> "Datasets":
        """Join at least one data set into a batch. All must have the same companions."""

        def joined(columns: list[np.ndarray]) -> np.ndarray:
            return columns[0] if len(columns) == 1 else np.concatenate(columns)

        def counts(one: Dataset) -> np.ndarray:
            return np.ones(len(one.values)) if one.counts is None else one.counts

        roles, counted = datasets[0].companions, any(one.counts is not None for one in datasets)
        return cls(
            joined([one.values for one in datasets]),
            offsets_of([len(one.values) for one in datasets]),
            np.array([one.n_missing for one in datasets]),
            joined([*map(counts, datasets)]) if counted else None,
            {role: joined([one.companions[role] for one in datasets]) for role in roles},
            warnings=tuple(dict.fromkeys(note for one in datasets for note in one.warnings)),
            levels=datasets[0].levels,
        )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Dataset:
        rows = slice(self.offsets[index], self.offsets[index + 1])
        counts = None if self.counts is None else self.counts[rows]
        companions = {role: column[rows] for role, column in self.companions.items()}
        missing = int(self.n_missing[index])
        notes = self.warnings, self.levels, self.column
        return Dataset(self.values[rows], counts, companions, missing, *notes)

    def __iter__(self) -> Iterator[Dataset]:
        return map(self.__getitem__, range(len(self)))

    @cached_property
    def lengths(self) -> np.ndarray:
        """How many rows each data set has."""
        return np.diff(self.offsets)

    @cached_property
    def n(self) -> np.ndarray:
        """How many values each data set has, if every row is taken as often as it is counted."""
        return self.lengths if self.counts is None else self.total(self.counts.astype(np.int64))

    def reduce(self, ufunc: np.ufunc, column: np.ndarray, empty: float) -> np.ndarray:
        """Reduce a column over the rows of each data set. One without rows gets ``empty``."""
        filled = self.lengths > 0
        found = ufunc.reduceat(column, self.offsets[:-1][filled])
        result = np.full(len(self), empty, found.dtype)
        result[filled] = found
        return result

    def total(self, column: np.ndarray) -> np.ndarray:
        """Sum a column over the rows of each data set."""
        return self.reduce(np.add, column, 0)

    def any(self, marked: np.ndarray) -> np.ndarray:
        """Tell which data sets have a marked row."""
        return self.reduce(np.logical_or, marked, False)

    def spread(self, entries: np.ndarray) -> np.ndarray:
        """Repeat each data set's entry for all its rows."""
        return np.repeat(entries, self.lengths)

    def where(self, kept: np.ndarray) -> "Datasets":
        """Keep only the marked rows, and all the data sets."""
        return self if kept.all() else self._with_rows(kept, self.total(kept))

    def take(self, indices: Sequence[int] | np.ndarray) -> "Datasets":
        """Keep only these data sets, in this order."""
        chosen = np.asarray(indices, np.int64)
        if np.array_equal(chosen, np.arange(len(self))):
            return self
        listed, lengths = chosen.tolist(), self.lengths[chosen]
        return replace(
            self._with_rows(positions(self.offsets[chosen], lengths), lengths),
            n_missing=self.n_missing[chosen],
            names=[self.names[i] for i in listed] if self.names else (),
            errors={new: self.errors[i] for new, i in enumerate(listed) if i in self.errors},
        )

    def one_by_one(self) -> "Datasets":
        """Repeat each row as often as it is counted."""
        if self.counts is None:
            return self
        rows = np.arange(len(self.values)).repeat(self.counts.astype(np.int64))
        return replace(self._with_rows(rows, self.n), counts=None)

    def reordered(self, order: np.ndarray | slice) -> "Datasets":
        """Put the rows of each data set in another order."""
        return self._with_rows(order, self.lengths)

    def _with_rows(self, rows: np.ndarray | slice, lengths: np.ndarray) -> "Datasets":
        return replace(
            self,
            values=self.values[rows],
            offsets=offsets_of(lengths),
            counts=None if self.counts is None else self.counts[rows],
            companions={role: column[rows] for role, column in self.companions.items()},
        )
