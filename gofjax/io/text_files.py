"""Delimited text: CSV, TSV, whitespace-separated columns and bare lists of numbers."""

import csv
import re
from array import array
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.buffers import from_numpy, to_numpy
from gofjax.io.delimiters import WHITESPACE, find_delimiter, split_spaces
from gofjax.io.frames import ArrowFrame, Frame
from gofjax.io.layout import HEAD_ROWS, Layout, Row, find_layout, finish, gather, is_comment
from gofjax.io.numerals import is_number
from gofjax.io.options import ReadOptions
from gofjax.io.sources import Source

# Arrow's parser takes the large, regular files. It pays for each column of each block, so very
# wide files go through the csv module, as do those with ragged rows or remarks.
ARROW_MIN_BYTES = 1 << 18
_ARROW_MAX_COLUMNS = 2000
# The parser leaves slack around its arrays, so runs of batches are copied into one.
_PACKED_BATCHES = 8
_HEAD_CHARACTERS = 1 << 21


def read_text(source: Source, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    """The table in UTF-8 text."""
    skip, delimiter = options.skip_rows or 0, options.delimiter
    head: list[str] = []
    with closing(_lines(source, skip)) as lines:
        size = 0
        for line in lines:
            if not head and (declared := re.fullmatch(r'"?sep=([ -!#-~\t])"?[\r\n]*', line)):
                skip, delimiter = skip + 1, delimiter or declared[1]
            elif line.strip():
                head.append(line)
                size += len(line)
            if len(head) >= HEAD_ROWS or (size > _HEAD_CHARACTERS and len(head) > 11):
                break
    if not head:
        raise InputError(f"{source.name} is empty{' below the skipped rows' * bool(skip)}.")
    delimiter = delimiter or find_delimiter(source.name, head, options)
    with closing(_rows(source, delimiter, skip)) as rows:
        layout = find_layout(source.name, list(islice(rows, len(head))), options, wanted)
    frame = None
    if source.size >= ARROW_MIN_BYTES and len(layout.names) <= _ARROW_MAX_COLUMNS:
        frame = _read_regular(source, delimiter, layout, options)
    if frame is None:
        with closing(_rows(source, delimiter, skip)) as rows:
            frame = gather(source.name, rows, layout, options, exact=delimiter == WHITESPACE)
    frame.trust_point = delimiter != ";"
    return frame


def _lines(source: Source, skip: int) -> Generator[str, None, None]:
    with source.lines() as stream:
        for line in islice(
            iter(lambda: stream.readline(limits.MAX_LINE_BYTES + 1), ""), skip, None
        ):
            limits.check_count(source.name, len(line), limits.MAX_LINE_BYTES, "bytes in a line")
            yield line.strip("\ufeff\x1a")


def _rows(source: Source, delimiter: str, skip: int) -> Generator[Row, None, None]:
    """The rows that are not empty."""
    with closing(_lines(source, skip)) as lines:
        if delimiter == WHITESPACE:
            for number, line in enumerate(lines, skip + 1):
                if any(cells := split_spaces(line)):
                    yield number, cells
            return
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        number = skip + 1
        try:
            for cells in reader:
                if skip + reader.line_num > number:
                    _check_quotes(source, number, cells, delimiter)
                if "".join(cells).strip():
                    yield number, cells
                number = skip + reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"{source.name}, line {number} has a field that is too long. "
                "Look for a quote that is never closed, or set --delimiter."
            ) from None


def _check_quotes(source: Source, number: int, cells: list[str], delimiter: str) -> None:
    """Refuse a row of several lines if an open quote has swallowed the rows below it."""
    fields = max(len(cells), 2)
    for cell in cells:
        if any(
            (is_number(line.strip()) and len(cells) == 1)
            or (line.count(delimiter) >= fields - 1 and any(map(is_number, line.split(delimiter))))
            for line in cell.splitlines()[1:]
        ):
            raise InputError(f"{source.name}, line {number} opens a quote that it does not close.")


def _read_regular(
    source: Source, delimiter: str, layout: Layout, options: ReadOptions
) -> Frame | None:
    """The table by Arrow's parser, or None if the rows are not all alike."""
    names = [str(at) for at in range(len(layout.names))]
    batches: list[pa.RecordBatch] = []
    packed = 0
    try:
        with source.open() as stream:
            reader = pyarrow.csv.open_csv(
                pa.OSFile(source.path) if source.path else pa.BufferReader(stream.read()),
                pyarrow.csv.ReadOptions(
                    column_names=names,
                    skip_rows=layout.first_line - 1,
                    block_size=1 << 20,
                    use_threads=False,
                ),
                pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
            for batch in reader:
                if any(_is_irregular(column, delimiter) for column in batch.columns):
                    return None
                if _has_remark(batch.column(0)):
                    return None
                batches.append(_without_empty_rows(batch))
                if len(batches) - packed >= _PACKED_BATCHES:
                    combined = pa.Table.from_batches(batches[packed:]).combine_chunks()
                    batches[packed:] = combined.to_batches()
                    packed = len(batches)
    except pa.ArrowInvalid:
        return None
    table = pa.Table.from_batches(batches, reader.schema)
    pa.default_memory_pool().release_unused()
    if table.num_rows and len(table.column(0)[-1].as_py().split()) > 2:
        last = [column[-1].as_py().strip() for column in table.columns[1:]]
        if not any(last):
            return None  # It may be a note.

    @cache
    def line_numbers() -> Sequence[int]:
        unbroken = range(layout.first_line, layout.first_line + table.num_rows)
        with source.open() as stream:
            chunks = iter(lambda: stream.read(1 << 22), b"")
            counts = [(chunk.count(b"\n"), chunk.endswith(b"\n")) for chunk in chunks]
        if sum(count for count, _ in counts) + (not counts[-1][1]) == unbroken.stop - 1:
            return unbroken
        return array("q", (line for line, _ in _rows(source, delimiter, layout.first_line - 1)))

    frame = ArrowFrame(source.name, layout.names, table.columns, options)
    return finish(frame, lambda row: f"line {line_numbers()[row]}")


def _is_irregular(cells: pa.Array, delimiter: str) -> bool:
    """Whether the csv module might see these cells otherwise: quotes, breaks, runs of spaces."""
    data = cells.buffers()[2]
    text = data.to_pybytes() if data else b""
    if any(mark in text for mark in (b'"', b"\n", b"\r", b"\x1a")):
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
