"""Observed and expected counts in ordered cells of integers."""

from typing import NamedTuple

import numpy as np

from gofjax.distributions.cells import Partition


class Frequencies(NamedTuple):
    """Observed and expected counts, with cells down the rows and any replicates across."""

    observed: np.ndarray
    expected: np.ndarray
    """The expected counts under each sample's own fit."""

    @classmethod
    def of_cells(cls, n: int, rows: np.ndarray, cells: int) -> "Frequencies":
        """Read the counts from the rows of ``cell_rows``, without their padding."""
        pmf, gaps = (half[:cells] for half in np.split(rows, 2))
        expected = n * pmf
        return cls(np.rint(n * np.diff(gaps, axis=0, prepend=0) + expected), expected)

    def joined(self, starts: np.ndarray) -> "Frequencies":
        """Add up the counts in groups of cells, which begin at the rows ``starts``."""
        return Frequencies(*(np.add.reduceat(counts, starts) for counts in self))


def cell_tops(partition: Partition) -> np.ndarray:
    """Return each cell's greatest integer, with one more below the first. All are finite."""
    first = partition.values[0] - (partition.widths[0] + 1) / 2
    return np.array(
        [first, *partition.edges[1:-1], partition.values[-1] + (partition.widths[-1] - 1) / 2]
    )


def both_tails(masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mass below each cell, and that above it. Each keeps its digits where it is small."""
    below, above = np.zeros_like(masses), np.zeros_like(masses)
    np.cumsum(masses[:-1], axis=0, out=below[1:])
    np.cumsum(masses[:0:-1], axis=0, out=above[-2::-1])
    return below, above
