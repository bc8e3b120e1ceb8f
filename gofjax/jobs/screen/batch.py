"""Some of a screen's data sets, on their way to a shard."""

import mmap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from gofjax.datasets.checking import datasets_of
from gofjax.datasets.columns import ROW, VALUES
from gofjax.datasets.many import Datasets, offsets_of, positions, row_numbers
from gofjax.datasets.one import DataError
from gofjax.datasets.ragged import Ragged

PLACES = ".places"
"""The stored column that says where the entries of sparse data sets lie."""


class Loadable(Protocol):
    """Some data sets, which are read only where a shard runs."""

    def load(self) -> Datasets:
        """Return the data sets."""


class Stored(Protocol):
    """Data sets that are numbered from 0."""

    def take(self, rows: Sequence[int] | np.ndarray) -> Loadable:
        """Return those at these rows."""


@dataclass(frozen=True, eq=False)
class Runs(Ragged):
    """One stored column. Data sets that share the column have the same run of it."""

    pages: mmap.mmap | None = None
    """The file that ``flat`` maps, if it does."""

    def read(self) -> np.ndarray:
        """Return a copy of the entries of one data set after another."""
        starts, ends = self.starts, self.starts + self.lengths
        if len(starts) and np.array_equal(starts[1:], ends[:-1]):
            entries = self.flat[starts[0] : ends[-1]].copy()
        else:
            entries = self.flat[positions(starts, self.lengths)]
        # Pages that were read would add up to the whole file. The system's cache still has them.
        if self.pages and hasattr(mmap, "MADV_DONTNEED"):
            self.pages.madvise(mmap.MADV_DONTNEED)
        return entries

    def __reduce__(self) -> tuple[Any, ...]:
        """Send only the runs in use, and each of them once."""
        starts, run = np.unique(self.starts, return_inverse=True)
        lengths = np.zeros(len(starts), np.int64)
        np.maximum.at(lengths, run, self.lengths)
        flat = replace(self, starts=starts, lengths=lengths).read()
        return Runs, (flat, offsets_of(lengths)[run], self.lengths)


@dataclass(frozen=True)
class DatasetBatch:
    """Some data sets as they are stored. They stay on disk until a shard runs or is sent."""

    columns: Mapping[str, Runs]
    """By role, with ``VALUES`` and perhaps ``PLACES``."""
    sizes: np.ndarray
    """How many rows each data set has once it is dense."""
    n_missing: np.ndarray
    names: pa.Array
    errors: Mapping[int, DataError]
    levels: Mapping[str, Sequence[str]]

    def load(self) -> Datasets:
        """Return the data sets with their zeros. One that lacks a column has its values there."""
        stored, offsets = dict(self.columns), offsets_of(self.sizes)
        entries, places = stored.pop(VALUES), stored.pop(PLACES, None)
        values = entries.read()
        if len(values) < offsets[-1]:
            at = positions(offsets[:-1], entries.lengths)
            if places is not None:
                is_sparse = np.repeat(places.lengths > 0, entries.lengths)
                at[is_sparse] = places.read() + np.repeat(offsets[:-1], places.lengths)
            dense = np.zeros(offsets[-1])
            dense[at], values = values, dense
        columns = {VALUES: values}
        for role, runs in stored.items():
            if np.array_equal(runs.lengths, self.sizes):
                columns[role] = runs.read()
            elif runs.lengths.any():
                columns[role] = row_numbers(self.sizes) if role == ROW else values.copy()
                columns[role][positions(offsets[:-1], runs.lengths)] = runs.read()
        found = datasets_of(columns, self.sizes, self.errors)
        # A sparse data set still has the rows that lack a covariate.
        n_missing, names = np.maximum(self.n_missing, found.n_missing), self.names.to_pylist()
        return replace(found, n_missing=n_missing, names=names, levels=self.levels)
