"""Samples of unequal lengths in one flat array."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gofjax.datasets.many import offsets_of


def equal_runs(keys: np.ndarray) -> list[np.ndarray]:
    """Group the places of the columns of ``keys``, ascending, by what those columns hold."""
    order = np.lexsort(keys[::-1])
    changes = np.flatnonzero((keys[:, order[1:]] != keys[:, order[:-1]]).any(0)) + 1
    return np.split(order, changes) if len(order) else []


@dataclass(frozen=True, eq=False)
class Ragged:
    """Sample i has ``lengths[i]`` entries from ``starts[i]`` on, along the last axis of ``flat``.

    The samples may lie in any order, so choosing some of them copies no values.
    """

    flat: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray

    @classmethod
    def in_order(cls, flat: np.ndarray, lengths: np.ndarray) -> "Ragged":
        """Describe samples that follow one another."""
        return cls(flat, offsets_of(lengths)[:-1], lengths)

    @classmethod
    def of(cls, samples: Sequence[np.ndarray]) -> "Ragged":
        """Copy separate samples into one array."""
        lengths = np.array([sample.shape[-1] for sample in samples], np.int64)
        return cls.in_order(_end_to_end(samples), lengths)

    @classmethod
    def joined(cls, parts: Sequence["Ragged"]) -> "Ragged":
        """Return the samples of all the parts, in their order."""
        shifts = offsets_of([part.flat.shape[-1] for part in parts])
        return cls(
            _end_to_end([part.flat for part in parts]),
            np.concatenate([part.starts + at for part, at in zip(parts, shifts, strict=False)]),
            np.concatenate([part.lengths for part in parts]),
        )

    def __getitem__(self, place: int) -> np.ndarray:
        return self.flat[..., self.starts[place] : self.starts[place] + self.lengths[place]]

    def take(self, places: np.ndarray) -> Self:
        """Return the samples at these places."""
        return replace(self, starts=self.starts[places], lengths=self.lengths[places])

    def by_length(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the places of the samples of each length above 0, and those samples as rows."""
        for places in equal_runs(self.lengths[None]):
            if (length := self.lengths[places[0]]) and len(places) == 1:
                yield places, self[places[0]][None]
            elif length:
                yield places, self.flat[self.starts[places, None] + np.arange(length)]

    def each(self, function: Callable[[np.ndarray], np.ndarray], empty: float) -> np.ndarray:
        """Apply a function that gives a value for each row of a matrix to all the samples."""
        found = np.full(len(self.starts), empty)
        for places, rows in self.by_length():
            found[places] = function(rows)
        return found

    def sorted(self) -> "Ragged":
        """Return a copy in which each sample is in ascending order."""
        starts, blocks, used = np.zeros_like(self.starts), [], 0
        for places, rows in self.by_length():
            starts[places] = used + rows.shape[1] * np.arange(len(places))
            blocks.append(np.sort(rows).ravel())
            used += rows.size
        return Ragged(_end_to_end(blocks), starts, self.lengths)

    def argsort(self) -> np.ndarray:
        """Return the indices into ``flat`` that sort each sample. Ties keep their order."""
        order = np.arange(len(self.flat))
        for places, rows in self.by_length():
            starts, distinct = (
                self.starts[places, None],
                rows[:1] if (rows == rows[0]).all() else rows,
            )
            order[starts + np.arange(rows.shape[1])] = starts + np.argsort(distinct, kind="stable")
        return order

    def any(self, marked: np.ndarray) -> np.ndarray:
        """Tell which samples have an entry that is marked in ``flat``."""
        before = np.searchsorted(np.flatnonzero(marked), [self.starts, self.starts + self.lengths])
        return before[1] > before[0]

    def at(self, index: np.ndarray | int) -> np.ndarray:
        """Return the entry with this index in each sample. None of them may be empty."""
        return self.flat[..., self.starts + index]

    def padded(self, rows: int) -> np.ndarray:
        """Return the samples as columns of this length, filled up with their last entries."""
        return self.at(np.minimum(np.arange(rows)[:, None], self.lengths - 1))


def _end_to_end(arrays: Sequence[np.ndarray]) -> np.ndarray:
    filled = [array for array in arrays if array.size] or [np.empty(0)]
    return filled[0] if len(filled) == 1 else np.concatenate(filled, -1)
