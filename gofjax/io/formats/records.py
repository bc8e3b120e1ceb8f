"""Rows of text of any lengths, as a text file or a sheet has them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gofjax.io.buffers import from_numpy, matches, text_bytes, text_offsets

REMARK = r"^(#$|# |##+[^#]|```)"


@dataclass(frozen=True)
class Records:
    """Row i has ``widths[i]`` trimmed ``cells`` from ``starts[i]`` on, and then an empty one."""

    cells: pa.Array
    starts: np.ndarray
    widths: np.ndarray
    lines: np.ndarray
    """The line that each row starts on, from 1."""

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | np.ndarray) -> "Records":
        if isinstance(rows, np.ndarray) and rows.all():
            return self
        return Records(self.cells, self.starts[rows], self.widths[rows], self.lines[rows])

    def __add__(self, later: "Records") -> "Records":
        if not len(self):
            return later
        own = self.cells[self.starts[0] :]
        return Records(
            pa.concat_arrays([own, later.cells]),
            np.concatenate([self.starts - self.starts[0], later.starts + len(own)]),
            np.concatenate([self.widths, later.widths]),
            np.concatenate([self.lines, later.lines]),
        )

    def row(self, row: int, most: int | None = None) -> list[str]:
        """Return the cells of one row, or the first of them."""
        return list(self.cells.slice(self.starts[row], self.widths[row])[:most].to_pylist())

    def columns(self, columns: Sequence[int] | np.ndarray) -> pa.Array:
        """Return these columns one after another. A short row has empty cells."""
        places = self.starts + np.minimum(np.asarray(columns, np.int64)[:, None], self.widths)
        return self.cells.take(from_numpy(places.ravel()))

    def are_remarks(self) -> np.ndarray:
        """Mark the rows that are remarks. #N/A and #7 start none."""
        if not any((text_bytes(self.cells) == mark).any() for mark in b"#`"):
            return np.zeros(len(self), bool)
        return matches(self.columns([0]), REMARK)

    def filled_from(self, column: int) -> np.ndarray:
        """Mark the rows that have any text in this column or a later one."""
        if column >= self.widths.max(initial=0):
            return np.zeros(len(self), bool)
        offsets = text_offsets(self.cells)
        first = self.starts + np.minimum(column, self.widths)
        return offsets[self.starts + self.widths] > offsets[first]
