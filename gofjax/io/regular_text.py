"""Delimited text whose rows are all alike, by Arrow's parser and a piece at a time."""

import codecs
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gofjax.io.buffers import from_numpy, to_numpy
from gofjax.io.formats.delimiters import WHITESPACE
from gofjax.io.formats.layout import Layout, is_comment
from gofjax.io.formats.sources import Source

PIECE_BYTES = 1 << 22
_LONGEST_LINE = 1 << 20
_ODD_MARKS = (b'"', b"\n", b"\r", b"\x1a", codecs.BOM_UTF8)


class IrregularError(Exception):
    """The rows are not all alike, so that the csv module must read the file."""


def regular_tables(source: Source, delimiter: str, layout: Layout) -> Iterator[pa.Table]:
    """Runs of the rows that are not empty, as text. May raise IrregularError even at the end."""
    names = [str(at) for at in range(len(layout.names))]
    parsing = pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True)
    as_text = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
    skip, last = layout.first_line - 1, None
    for piece in _pieces(source):
        reading = pyarrow.csv.ReadOptions(
            column_names=names, skip_rows=skip, block_size=_LONGEST_LINE, use_threads=False
        )
        try:
            table = pyarrow.csv.read_csv(pa.BufferReader(piece), reading, parsing, as_text)
        except pa.ArrowInvalid:
            raise IrregularError from None
        skip = 0
        # The parser leaves slack around its arrays, which the copy does not have.
        for batch in table.combine_chunks().to_batches():
            if any(_is_irregular(column, delimiter) for column in batch.columns):
                raise IrregularError
            if _has_remark(batch.column(0)):
                raise IrregularError
            if len(filled := _without_empty_rows(batch)):
                last = filled
                yield pa.Table.from_batches([filled])
    if last is None or _ends_in_note(last):
        raise IrregularError


def is_unbroken(source: Source, last_line: int) -> bool:
    """Whether the file ends with this line, as it does if each row takes one and none is empty."""
    count, is_ended = 0, True
    with source.open() as stream:
        while chunk := stream.read(PIECE_BYTES):
            count, is_ended = count + chunk.count(b"\n"), chunk.endswith(b"\n")
    return count + (not is_ended) == last_line


def _pieces(source: Source) -> Iterator[pa.Buffer]:
    """Whole lines. A cut within quotes leaves a line break in a cell, which is irregular."""
    rest = b""
    with source.open() as stream:
        while chunk := stream.read(PIECE_BYTES):
            piece = rest + chunk
            end = max(piece.rfind(b"\n"), piece.rfind(b"\r")) + 1
            if len(rest := piece[end:]) > _LONGEST_LINE:
                raise IrregularError
            if end:
                yield _owned_by_arrow(memoryview(piece)[:end])
    if rest:
        yield _owned_by_arrow(memoryview(rest))


def _owned_by_arrow(data: memoryview) -> pa.Buffer:
    """Arrow's own threads may drop the buffer last, and must not need Python to do so."""
    buffer = pa.allocate_buffer(len(data))
    memoryview(buffer).cast("B")[:] = data
    return buffer


def _ends_in_note(batch: pa.RecordBatch) -> bool:
    if len(batch.column(0)[-1].as_py().split()) <= 2:
        return False
    return not any(column[-1].as_py().strip() for column in batch.columns[1:])


def _is_irregular(cells: pa.Array, delimiter: str) -> bool:
    """Whether the csv module might see these cells otherwise: quotes, breaks, runs of spaces."""
    data = cells.buffers()[2]
    text = data.to_pybytes() if data else b""
    if any(mark[:1] in text and mark in text for mark in _ODD_MARKS):
        return True
    if delimiter != WHITESPACE or not len(cells):
        return False
    return b"\t" in text or pc.min(pc.binary_length(cells)).as_py() == 0


def _has_remark(cells: pa.Array) -> bool:
    cells = pc.utf8_trim_whitespace(cells)
    marked = cells.filter(pc.or_(pc.starts_with(cells, "#"), pc.starts_with(cells, "`")))
    return any(map(is_comment, pc.unique(marked).to_pylist()))


def _without_empty_rows(batch: pa.RecordBatch) -> pa.RecordBatch:
    empty = np.ones(batch.num_rows, bool)
    for column in batch.columns:
        empty &= to_numpy(pc.binary_length(pc.utf8_trim_whitespace(column)), np.int64) == 0
        if not empty.any():
            return batch
    return batch.filter(from_numpy(~empty))
