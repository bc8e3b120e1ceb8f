"""The rows of a text file as a frame: held in memory, or streamed if the file is large."""

from array import array
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np
import pyarrow as pa

from gofjax.io import streamed_frames
from gofjax.io.buffers import contiguous, from_numpy
from gofjax.io.formats.delimiters import WHITESPACE
from gofjax.io.formats.layout import Layout, Row
from gofjax.io.formats.records import RowBlock, finish, gather, row_blocks
from gofjax.io.formats.sources import Source
from gofjax.io.options import ReadOptions
from gofjax.io.regular_text import is_unbroken, regular_tables
from gofjax.io.spill import Spill
from gofjax.io.streamed_frames import CellStore, StreamedFrame
from gofjax.io.table import SAMPLE_CELLS, ArrowFrame, Frame, GridFrame

# Cells that are Python strings at one time.
_LOOSE_CELLS = 1 << 12


class _UncutFrame(ArrowFrame):
    """Columns that are parsed whole, so that all their cells have a say in how they are read."""

    def parts(self, columns: Sequence[int]) -> Iterator[tuple[Frame, Sequence[int]]]:
        yield self, columns


class _LineNumbers:
    """The line on which each row starts."""

    def __init__(self) -> None:
        self._spill = Spill()

    def extend(self, lines: Iterable[int]) -> None:
        lines = iter(lines)
        while some := array("q", islice(lines, 1 << 16)):
            self._spill.append(some)

    def locate(self, row: int) -> str:
        return f"line {self._spill.array(0, np.int64, int(row), int(row) + 1)[0]}"


@dataclass
class HeldText:
    """A file whose cells fit in memory. ``rows`` gives its rows below so many lines."""

    source: Source
    delimiter: str
    layout: Layout
    options: ReadOptions
    rows: Callable[[int], Generator[Row, None, None]]

    def regular(self) -> Frame:
        """The table by Arrow's parser, which raises IrregularError if the rows are unlike."""
        table = pa.concat_tables(regular_tables(self.source, self.delimiter, self.layout))
        pa.default_memory_pool().release_unused()
        return finish(self._frame(table), self._locator(table.num_rows))

    def row_by_row(self, skip: int) -> Frame:
        """The table by the csv module."""
        with closing(self.rows(skip)) as rows:
            exact = self.delimiter == WHITESPACE
            return gather(self.source.name, rows, self.layout, self.options, exact=exact)

    def _frame(self, table: pa.Table) -> ArrowFrame:
        return _UncutFrame(self.source.name, self.layout.names, table.columns, self.options)

    def _locator(self, n_rows: int) -> Callable[[int], str]:
        """Arrow's parser tells no lines, so they are counted when a message needs one."""
        first = self.layout.first_line

        @cache
        def counted() -> Callable[[int], str]:
            if is_unbroken(self.source, first + n_rows - 1):
                return lambda row: f"line {first + row}"
            lines = _LineNumbers()
            lines.extend(line for line, _ in self.rows(first - 1))
            return lines.locate

        return lambda row: counted()(row)


@dataclass
class StreamedText(HeldText):
    """A file that passes through memory in pieces. The ``kept`` columns go to a temporary file."""

    kept: Sequence[int]

    def regular(self) -> Frame:
        store = CellStore(self.kept)
        head: list[pa.Table] = []
        sampled_rows = SAMPLE_CELLS // min(len(self.layout.names), 1000)
        for table in regular_tables(self.source, self.delimiter, self.layout):
            if store.edges[-1] < sampled_rows:
                head.append(table)
            store.add([contiguous(table.column(at)) for at in self.kept], table.num_rows)
        frame = self._streamed(store, self._frame(pa.concat_tables(head)).shown)
        return finish(frame, self._locator(frame.n_rows), table.column(0)[-1].as_py())

    def row_by_row(self, skip: int) -> Frame:
        store, lines, width = CellStore(self.kept), _LineNumbers(), len(self.layout.names)
        name, exact, last = self.source.name, self.delimiter == WHITESPACE, ""
        head: list[pa.Array] = []
        with closing(self.rows(skip)) as rows:
            blocks = row_blocks(name, rows, self.layout, self.options, _LOOSE_CELLS, exact=exact)
            for cells, numbers in _joined(blocks):
                if store.edges[-1] * width < SAMPLE_CELLS:
                    head.append(cells[:SAMPLE_CELLS])
                places = np.add.outer(store.columns, np.arange(0, len(cells), width))
                store.add([cells.take(from_numpy(places.ravel()))], len(numbers))
                lines.extend(numbers)
                last = cells[-width].as_py()
        sample = [pa.concat_arrays(head)] if head else []
        shown = GridFrame(name, self.layout.names, sample, self.options).shown
        frame = self._streamed(store, shown)
        frame.may_wrap = True
        return finish(frame, lines.locate, last)

    def _streamed(self, store: CellStore, shown: str | None) -> Frame:
        return StreamedFrame(self.source.name, self.layout.names, store, shown, self.options)


def _joined(blocks: Iterable[RowBlock]) -> Iterator[RowBlock]:
    """The same rows, in blocks of the size of a run."""
    held: list[pa.Array] = []
    lines, count, size = array("q"), 0, 0
    for cells, numbers in blocks:
        held.append(cells)
        lines.extend(numbers)
        count, size = count + len(cells), size + cells.nbytes
        if count >= streamed_frames.RUN_CELLS or size >= streamed_frames.RUN_BYTES:
            yield pa.concat_arrays(held), lines
            held, lines, count, size = [], array("q"), 0, 0
    if held:
        yield pa.concat_arrays(held), lines
