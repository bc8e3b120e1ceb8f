"""Data sets whose groups are pooled and sorted. All that a rank test needs is how they tie."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gofjax.datasets.columns import CATEGORY, TIME
from gofjax.datasets.many import Datasets, offsets_of, positions
from gofjax.datasets.one import DataError
from gofjax.datasets.ragged import Ragged

GROUP = "words group"
"""The role of each row's group, which is its position among the batch's ``levels`` of that role."""
_NEGLIGIBLE_FROM, _NEGLIGIBLE = 1000, 0.002
"""Among more values than the first number, ties that could move the mean of ``ad`` by less than the
second are left out of the permutations. That mean is at least 1."""
_WORDS_AND_NUMBERS = DataError(
    "unreadable", "One group has words and another has numbers. Check their cells, or --missing."
)


def _hashed(*parts: np.ndarray) -> np.ndarray:
    """Hash whole numbers to 64 bits, with the finaliser of SplitMix."""
    found = np.zeros(np.shape(parts[0]), np.uint64)
    for part in parts:
        found += part.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            found = (found ^ (found >> np.uint64(shift))) * np.uint64(factor)
    return found


def are_categories(data: Datasets) -> np.ndarray:
    """Tell which data sets hold the codes of words."""
    return data.any(data.companions.get(CATEGORY, data.values) != data.values)


def as_groups(batches: Sequence[Datasets], names: Sequence[str]) -> Datasets:
    """Join batches of equal length, so that each data set has a group of rows from each batch."""
    first, lengths = batches[0], np.array([batch.lengths for batch in batches])
    starts = offsets_of(lengths.ravel())[:-1].reshape(lengths.shape)
    order = positions(starts.T.ravel(), lengths.T.ravel())

    def joined(columns: Iterable[np.ndarray]) -> np.ndarray:
        return np.concatenate([*columns])[order]

    companions = {GROUP: np.repeat(np.arange(len(batches)), lengths.sum(1))[order]}
    if all(TIME in batch.companions for batch in batches):
        companions[TIME] = joined(batch.companions[TIME] for batch in batches)
    if any(CATEGORY in batch.companions for batch in batches):
        companions[CATEGORY] = joined(own.companions.get(CATEGORY, own.values) for own in batches)
    counts = (np.ones(len(own.values)) if own.counts is None else own.counts for own in batches)
    words = np.array([*map(are_categories, batches)])
    mixed = np.flatnonzero(words.any(0) & (~words & (lengths > 0)).any(0)).tolist()
    return Datasets(
        joined(batch.values for batch in batches),
        offsets_of(lengths.sum(0)),
        np.sum([batch.n_missing for batch in batches], 0),
        joined(counts) if any(batch.counts is not None for batch in batches) else None,
        companions,
        errors=dict.fromkeys(mixed, _WORDS_AND_NUMBERS)
        | {k: e for b in batches for k, e in b.errors.items()},
        warnings=tuple(dict.fromkeys(note for batch in batches for note in batch.warnings)),
        levels={**first.levels, GROUP: names},
    )


def local_groups(data: Datasets) -> tuple[np.ndarray, Datasets]:
    """Number each data set's groups from 0. Also return the levels that each has, as its values."""
    labels, owners = data.companions[GROUP].astype(np.int64), data.spread(np.arange(len(data)))
    count = int(labels.max(initial=0)) + 1
    keys = owners * count + labels
    if count * len(data) <= 4 * len(keys):
        is_present = np.bincount(keys, minlength=count * len(data)) > 0
        present, places = np.flatnonzero(is_present), (is_present.cumsum() - 1)[keys]
    else:
        present, places = np.unique(keys, return_inverse=True)
    offsets = offsets_of(np.bincount(present // count, minlength=len(data)))
    return places - offsets[owners], Datasets(present % count, offsets, data.n_missing)


class Pooled:
    """A batch of data sets, none of which is empty, sorted into cells.

    Categories are put in the order of their frequencies, so that their names do not matter.

    Attributes:
        order: The rows in ascending order, within each data set.
        labels: The group of each row in that order, from 0 within its data set.
        levels: The levels that those numbers stand for.
        sizes: A row for each group, with its size in each data set.
        cells: The distinct values of each data set.
        ties: How many values each cell has.
        middles: How many lie below each cell, and half of its own.
    """

    def __init__(self, data: Datasets) -> None:
        self.data, self.n, self.is_text = data, data.lengths, are_categories(data)
        self._sort(data.values)
        if self.is_text.any():
            frequencies = np.empty(len(data.values))
            frequencies[self.order] = np.repeat(self.ties + self.cells.values / 2**20, self.ties)
            self._sort(np.where(data.spread(self.is_text), frequencies, data.values))
        groups, self.levels = local_groups(data)
        self.labels, count = groups[self.order], int(groups.max(initial=0)) + 1
        keys = groups * len(data) + data.spread(np.arange(len(data)))
        self.sizes = np.bincount(keys, minlength=count * len(data)).reshape(count, len(data))
        self.middles = self._within(self.ties) - self.ties / 2

    def _sort(self, values: np.ndarray) -> None:
        self.order = Ragged.in_order(values, self.n).argsort()
        values, is_first = values[self.order], np.ones(len(values), bool)
        is_first[1:] = values[1:] != values[:-1]
        is_first[self.data.offsets[:-1]] = True
        self._starts = np.flatnonzero(is_first)
        offsets = offsets_of(self.data.total(is_first.astype(np.int64)))
        self.cells = Datasets(values[self._starts], offsets, self.data.n_missing)
        self.ties = np.diff(self._starts, append=len(values))

    def _within(self, counts: np.ndarray) -> np.ndarray:
        """Add up the counts of the cells, starting anew in each data set."""
        reached = counts.cumsum()
        return reached - self.cells.spread((reached - counts)[self.cells.offsets[:-1]])

    def tallies(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each group, yield its count in each cell, and its count up to there."""
        for group in range(len(self.sizes)):
            counts = np.add.reduceat(self.labels == group, self._starts, dtype=np.int64)
            yield counts, self._within(counts)

    def ranks_in_groups(self) -> np.ndarray:
        """Return each row's midrank within its own group, between -1/2 and 1/2."""
        ranks, cell = np.empty(len(self.order)), np.repeat(np.arange(len(self.ties)), self.ties)
        for group, (counts, reached) in enumerate(self.tallies()):
            shares = (reached - counts / 2) / self.cells.spread(np.maximum(self.sizes[group], 1))
            own = np.flatnonzero(self.labels == group)
            ranks[self.order[own]] = shares[cell[own]] - 0.5
        return ranks

    def with_values(self, values: np.ndarray) -> "Pooled":
        """Pool the same rows with other values."""
        companions = dict(self.data.companions)
        if CATEGORY in companions:
            companions[CATEGORY] = np.where(self.data.spread(self.is_text), -1, values)
        return Pooled(replace(self.data, values=values, companions=companions))

    @cached_property
    def is_reversed(self) -> np.ndarray:
        """Whether permutations go from the top. They end with the larger end cell."""
        return self.ties[self.cells.offsets[:-1]] > self.ties[self.cells.offsets[1:] - 1]

    @cached_property
    def is_untied(self) -> np.ndarray:
        """Whether a data set has no ties that matter."""
        n = self.cells.spread(self.n)
        effect = self.ties * (self.ties - 1.0) * n / (self.middles * (n - self.middles))
        limit = np.where(self.n > _NEGLIGIBLE_FROM, _NEGLIGIBLE, 0)
        return self.cells.total(effect) <= limit

    @cached_property
    def dealt(self) -> np.ndarray:
        """How many values a permutation must deal, since those of the last cell are the rest."""
        ends = self.cells.offsets[:-1], self.cells.offsets[1:] - 1
        return self.n - np.where(self.is_untied, 1, np.maximum(*(self.ties[at] for at in ends)))

    @cached_property
    def patterns(self) -> np.ndarray:
        """A hash of each data set's ties and group sizes, which settle its null distribution."""
        cells, tied = self.cells, np.flatnonzero(self.ties > 1)
        owners = cells.offsets.searchsorted(tied, "right") - 1
        places = np.where(self.is_reversed[owners], self.n[owners], 0) - self.middles[tied]
        found = (_hashed(self.sizes) * (self.sizes > 0)).sum(0, np.uint64)
        np.add.at(
            found, owners, _hashed(2 * abs(places), self.ties[tied]) * ~self.is_untied[owners]
        )
        return found

    def ties_of(self, place: int) -> np.ndarray:
        """Return the ties of one data set's cells, in the order in which they are dealt."""
        ties = self.ties[slice(*self.cells.offsets[place : place + 2])]
        return ties[::-1] if self.is_reversed[place] else ties
