"""Delimited text: CSV, TSV, whitespace-separated columns and bare lists of numbers."""

import csv
import re
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from itertools import islice

from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.cells.numbers import is_number
from gofjax.io.cutting.selection import possible_columns
from gofjax.io.formats.delimiters import WHITESPACE, find_delimiter, split_spaces
from gofjax.io.formats.layout import HEAD_ROWS, Row, find_layout
from gofjax.io.formats.sources import Source
from gofjax.io.options import ReadOptions
from gofjax.io.regular_text import IrregularError
from gofjax.io.table import Frame
from gofjax.io.text_tables import HeldText, StreamedText

# Arrow's parser takes the large, regular files. It pays for each column of each block, so very
# wide files go through the csv module, as do those with ragged rows or remarks.
ARROW_MIN_BYTES = 1 << 18
_ARROW_MAX_COLUMNS = 2000
# From this size on, the cells are not held in memory.
STREAM_MIN_BYTES = 1 << 25
_HEAD_CHARACTERS = 1 << 21


def read_text(source: Source, options: ReadOptions, wanted: Sequence[str], only: bool) -> Frame:
    """The table in UTF-8 text. If ``only``, no other columns than the ``wanted`` will be read."""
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
    text = HeldText(source, delimiter, layout, options, lambda top: _rows(source, delimiter, top))
    if source.size >= STREAM_MIN_BYTES:
        kept = possible_columns(layout.names, wanted) if only else range(len(layout.names))
        text = StreamedText(**vars(text), kept=kept)
    frame = None
    if source.size >= ARROW_MIN_BYTES and len(layout.names) <= _ARROW_MAX_COLUMNS:
        with suppress(IrregularError):
            frame = text.regular()
    frame = frame or text.row_by_row(skip)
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
