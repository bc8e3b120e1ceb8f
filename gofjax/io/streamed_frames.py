"""A text table too large for memory: its cells wait on disk, and are parsed in runs of rows."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from gofjax.io.buffers import TEXT, from_numpy
from gofjax.io.cells import numbers as numerals
from gofjax.io.cells.numbers import Numbers, Tally
from gofjax.io.options import ReadOptions
from gofjax.io.spill import Spill
from gofjax.io.table import Frame
from gofjax.io.verdicts import PooledVerdicts

# A run of rows ends at either bound.
RUN_CELLS = 1 << 19
RUN_BYTES = 1 << 24
# Columns are read together up to this many values, as each reading visits every block.
_SUBSET_VALUES = 1 << 22


class CellStore:
    """The text of some columns, in blocks of rows. In a block, one column follows another."""

    def __init__(self, columns: Sequence[int]):
        self.columns = np.array(columns, np.int64)
        self.edges = [0]
        self._starts: list[tuple[int, int]] = []
        self._spill = Spill()

    def add(self, cells: Sequence[pa.Array], n_rows: int) -> None:
        """Append a block, whose cells may come in several pieces."""
        if not n_rows:
            return
        self.edges.append(self.edges[-1] + n_rows)
        if len(self.columns):
            _, offsets, text = pa.concat_arrays(cells).cast(pa.string()).buffers()
            self._starts.append((self._spill.append(offsets), self._spill.append(text or b"")))

    def block(self, block: int, columns: Sequence[int]) -> pa.Array:
        """The cells of these columns, which must be among those stored, one after another."""
        places = np.searchsorted(self.columns, columns)
        if not np.array_equal(self.columns.take(places, mode="clip"), columns):
            raise LookupError("A column was asked for that was not declared as wanted.")
        height, (at_offsets, at_text) = self.height(block), self._starts[block]
        first, stop = int(places.min()), int(places.max()) + 1
        offsets = self._spill.array(at_offsets, np.int32, first * height, stop * height + 1)
        text = self._spill.read(at_text + int(offsets[0]), int(offsets[-1] - offsets[0]))
        buffers = [None, pa.py_buffer((offsets - offsets[0]).astype(np.int64)), pa.py_buffer(text)]
        cells = pa.Array.from_buffers(TEXT, len(offsets) - 1, buffers)
        if np.array_equal(places, np.arange(first, stop)):
            return cells
        return _columns_of(cells, places - first, height)

    def height(self, block: int) -> int:
        """The number of rows in a block."""
        return self.edges[block + 1] - self.edges[block]

    def runs(self, columns: Sequence[int]) -> Iterator[tuple[slice, pa.Array]]:
        """Runs of whole blocks: their rows, and their cells, one column after another."""
        held: list[pa.Array] = []
        start = size = 0
        for block, stop in enumerate(self.edges[1:]):
            held.append(self.block(block, columns))
            size += held[-1].nbytes
            is_full = (stop - start) * len(columns) >= RUN_CELLS or size >= RUN_BYTES
            if is_full or stop == self.edges[-1]:
                yield slice(start, stop), _stacked(held, len(columns))
                held, start, size = [], stop, 0


def _columns_of(cells: pa.Array, places: Sequence[int] | np.ndarray, height: int) -> pa.Array:
    starts = np.asarray(places) * height
    return cells.take(from_numpy(np.add.outer(starts, np.arange(height)).ravel()))


def _stacked(blocks: list[pa.Array], width: int) -> pa.Array:
    """One block of the rows of several."""
    if len(blocks) == 1:
        return blocks[0]
    cells = pa.concat_arrays(blocks)
    if width == 1:
        return cells
    places = np.split(np.arange(len(cells)), np.cumsum([len(block) for block in blocks[:-1]]))
    return cells.take(from_numpy(np.hstack([at.reshape(width, -1) for at in places]).ravel()))


class StreamedFrame(Frame):
    """Stored cells, which read as they would if each column were in memory as a whole."""

    def __init__(
        self,
        source: str,
        names: Sequence[str],
        store: CellStore,
        shown: str | None,
        options: ReadOptions,
    ):
        super().__init__(source, names, store.edges[-1], options)
        self.store, self.shown = store, shown
        self._settled: dict[tuple[int, ...], tuple[PooledVerdicts, Tally]] = {}

    def numbers(self, columns: Sequence[int]) -> Numbers:
        numbers, verdicts = self._allocate(len(columns)), PooledVerdicts()
        while self.n_rows and not verdicts.confirmed:
            for rows, cells in self.store.runs(columns):
                run = self._parse(cells, len(columns), verdicts)
                numbers.values[:, rows], numbers.stray[:, rows] = run.values, run.stray
                numbers.sides[:, rows] = run.sides
                run.values, run.stray, run.sides = numbers.values, numbers.stray, numbers.sides
                numbers = run
            verdicts.confirm()
        return numbers

    def tally(self, columns: Sequence[int]) -> Tally:
        return self._settle(columns)[1] if self.n_rows else super().tally(columns)

    def text(self, column: int) -> pa.ChunkedArray:
        return pa.chunked_array([cells for _, cells in self.store.runs([column])], TEXT)

    def cell(self, row: int, column: int) -> str:
        block = bisect_right(self.store.edges, row) - 1
        return str(self.store.block(block, [column])[row - self.store.edges[block]].as_py())

    def parts(self, columns: Sequence[int]) -> Iterator[tuple[Frame, Sequence[int]]]:
        for rows, cells in self.store.runs(columns):
            yield _Run(self, rows, columns, cells), range(len(columns))

    def subsets(self, columns: Sequence[int]) -> Iterator[Sequence[int]]:
        step = min(max(_SUBSET_VALUES // max(self.n_rows, 1), 1), 8192)
        return (columns[start : start + step] for start in range(0, len(columns), step))

    def parse_run(self, cells: pa.Array, columns: Sequence[int]) -> Numbers:
        """Some rows of these columns, read in the light of all the others."""
        return self._parse(cells, len(columns), self._settle(columns)[0])

    def _parse(self, cells: pa.Array, count: int, verdicts: PooledVerdicts) -> Numbers:
        return numerals.parse(
            pa.chunked_array([cells]),
            count,
            self.options,
            self.shown,
            self.trust_point,
            verdicts.for_next_block(),
        )

    def _settle(self, columns: Sequence[int]) -> tuple[PooledVerdicts, Tally]:
        key, verdicts = tuple(columns), PooledVerdicts()
        while key not in self._settled:
            counts = np.zeros((3, len(key)), np.int64)
            for _, cells in self.store.runs(columns):
                run = self._parse(cells, len(key), verdicts)
                counts += run.counts()
            if verdicts.confirm():
                self._settled[key] = verdicts, run.tally(counts)
        return self._settled[key]


class _Run(Frame):
    """Some rows and columns of a ``StreamedFrame``, in memory."""

    def __init__(self, whole: StreamedFrame, rows: slice, columns: Sequence[int], cells: pa.Array):
        super().__init__(whole.source, [], rows.stop - rows.start, whole.options)
        self.names = [whole.names[column] for column in columns]
        self.locate = lambda row: whole.locate(rows.start + row)
        self.whole, self.columns, self.cells = whole, columns, cells

    def numbers(self, columns: Sequence[int]) -> Numbers:
        if np.array_equal(columns, range(len(columns))):
            cells = self.cells[: len(columns) * self.n_rows]
        else:
            cells = _columns_of(self.cells, columns, self.n_rows)
        return self.whole.parse_run(cells, [self.columns[at] for at in columns])

    def text(self, column: int) -> pa.ChunkedArray:
        return pa.chunked_array([self.cells.slice(column * self.n_rows, self.n_rows)])
