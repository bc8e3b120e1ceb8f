"""Parquet, Arrow and npy files, which are read a piece at a time."""

import io
import tokenize
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.cells import numbers as numerals
from gofjax.io.cells.numbers import Numbers
from gofjax.io.formats.objects import frame_of, index_columns
from gofjax.io.formats.sources import Source, reading
from gofjax.io.options import ReadOptions
from gofjax.io.table import ArrowFrame, Frame


class ParquetFrame(Frame):
    """A Parquet file, of which only the columns or rows in hand are in memory."""

    def __init__(self, source: Source, options: ReadOptions):
        import pyarrow.parquet as pq

        content = source.path or pa.BufferReader(source.read())
        self.file = pq.ParquetFile(content, buffer_size=1 << 16, pre_buffer=False)
        schema = self.file.schema_arrow
        super().__init__(source.name, schema.names, self.file.metadata.num_rows, options)
        self.fields = schema.names
        self.index = index_columns(schema.names)
        if len(set(self.fields)) < len(self.fields):
            raise InputError(f"{source.name} has several columns of one name. Rename them.")

    def numbers(self, columns: Sequence[int]) -> Numbers:
        return self._load(columns).numbers(range(len(columns)))

    def text(self, column: int) -> pa.ChunkedArray:
        return self._load([column]).text(0)

    def parts(self, columns: Sequence[int]) -> Iterator[tuple[Frame, Sequence[int]]]:
        rows = max(numerals.BLOCK_CELLS // len(columns), 256)
        fields, start = list(dict.fromkeys(self.fields[at] for at in columns)), 0
        with reading(self.source):
            for batch in self.file.iter_batches(rows, columns=fields, use_threads=False):
                yield self._part(batch, columns, start), range(len(columns))
                start += batch.num_rows
        self._check_rows(start)

    def _check_rows(self, found: int) -> None:
        """Arrow passes over a page whose header is damaged, and raises no error."""
        if found != self.n_rows:
            raise InputError(
                f"{self.source} is damaged: some of its rows are lost. Copy or export it again."
            )

    def _load(self, columns: Sequence[int]) -> Frame:
        limits.check_count(self.source, len(columns) * self.n_rows, limits.MAX_VALUES, "values")
        with reading(self.source):
            fields = list(dict.fromkeys(self.fields[at] for at in columns))
            table = self.file.read(fields, use_threads=False)
            self._check_rows(table.num_rows)
            return self._part(table, columns, 0)

    def _part(self, table: pa.Table | pa.RecordBatch, columns: Sequence[int], start: int) -> Frame:
        table.validate(full=True)
        whole = ArrowFrame.of_table(self.source, table, self.options)
        arrays = dict(zip(table.schema.names, whole.columns, strict=True))
        names = [self.names[at] for at in columns]
        chosen = [arrays[self.fields[at]] for at in columns]
        part = ArrowFrame(self.source, names, chosen, self.options)
        part.locate = lambda row: f"row {start + row + 1}"
        return part


def read_arrow(source: Source, options: ReadOptions) -> Frame:
    """An Arrow file or stream, mapped into memory."""
    stream = pa.memory_map(source.path) if source.path else pa.BufferReader(source.read())
    opener = pa.ipc.open_file if source.read(6) == b"ARROW1" else pa.ipc.open_stream
    table = opener(stream).read_all()
    table.validate(full=True)
    return frame_of(table, options, source.name)


def read_npy(source: Source, options: ReadOptions) -> Frame:
    """A NumPy array, mapped into memory. Pickled objects are never loaded."""
    if b"|O" in source.read(4096).partition(b"\n")[0]:
        raise InputError(
            f"{source.name} holds pickled Python objects, which are not safe to load. "
            "Save an array of numbers."
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # NumPy remarks on old and damaged headers.
            if source.path:
                array = np.load(source.path, mmap_mode="r", allow_pickle=False)
            else:
                array = np.load(io.BytesIO(source.read()), allow_pickle=False)
    except (SyntaxError, TypeError, OverflowError, MemoryError, tokenize.TokenError) as error:
        raise InputError(f"{source.name} has a damaged npy header.") from error
    return frame_of(array, options, source.name)
