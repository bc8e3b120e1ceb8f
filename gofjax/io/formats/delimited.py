"""Delimited text, split into fields by Arrow's parser a piece at a time."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.buffers import TEXT, contiguous, matches, to_numpy
from gofjax.io.cells.arrow_types import as_text
from gofjax.io.formats.delimiters import find_delimiter
from gofjax.io.formats.records import Records
from gofjax.io.formats.text_tables import text_table
from gofjax.io.library_errors import library_errors
from gofjax.io.options import Hints, ReadOptions
from gofjax.io.table import Table

PIECE_CHARACTERS = 1 << 22
_HEAD_LINES, _LONG_LINE = 40, 1 << 16
_ROW_END = "\0"
_ONE_COLUMN = csv.ConvertOptions(
    column_types={"field": TEXT}, null_values=[_ROW_END], strings_can_be_null=True, check_utf8=False
)


def read_delimited(source: str, text: TextIO, options: ReadOptions, hints: Hints) -> Table:
    """Return the table in an open text."""
    skipped, delimiter = options.skip_rows or 0, options.delimiter
    head, filled = list[str](), list[str]()
    with library_errors(source):
        for line in islice(iter(lambda: _rest_of_line(source, text), ""), skipped, None):
            line = line.lstrip("\ufeff")
            if not filled and (declared := re.fullmatch(r'"?sep=([ -!#-~\t])"?\n', line)):
                line, delimiter = "\n", delimiter or declared[1]
            head.append(line)
            filled += [line] if line.strip() else []
            if len(filled) >= (_HEAD_LINES if len(line) < _LONG_LINE else 4):
                break
    if not filled:
        raise InputError(f"{source} is empty{' below the skipped rows' * bool(skipped)}.")
    delimiter = delimiter or find_delimiter(source, filled, options)
    blocks = _records(source, text, "".join(head), delimiter, skipped + 1)
    table = text_table(source, blocks, options, hints, is_spaced=delimiter == " ")
    table.trust_point = delimiter != ";"
    return table


def _rest_of_line(source: str, text: TextIO) -> str:
    line = text.readline(limits.MAX_LINE_BYTES + 1)
    limits.check_count(source, len(line), limits.MAX_LINE_BYTES, "bytes in a line")
    return line


def _records(source: str, text: TextIO, held: str, delimiter: str, line: int) -> Iterator[Records]:
    """Yield the rows of ``held`` and of the rest of the text, which start at this line."""
    while len(held) <= 2 * limits.MAX_LINE_BYTES:
        with library_errors(source):
            more = text.read(PIECE_CHARACTERS) + _rest_of_line(source, text)
        if not (piece := (held + more).replace("\ufeff", "")):
            return
        if _ROW_END in piece:
            line += piece.count("\n", 0, piece.index(_ROW_END))
            raise InputError(
                f"{source} is not text, a workbook, Parquet, Arrow or npy. Line {line} holds a NUL"
                " character. If it is text, name its encoding with --encoding."
            )
        try:
            data = piece.encode() + b"\n" * (not piece.endswith("\n"))
        except UnicodeEncodeError as error:
            line += piece.count("\n", 0, error.start)
            problem = f"line {line}: the text is not valid {text.encoding}"
            raise InputError(f"{source}, {problem}. Name its encoding with --encoding.") from None
        records, n_lines = _split(source, data, delimiter, line)
        yield records
        # A piece may end within quotes. That row is read again with the next piece.
        is_cut = b'"' in data and n_lines < data.count(b"\n")
        held, line = piece.split("\n", n_lines)[-1] if is_cut else "", line + n_lines
        if is_cut and not more:
            break
    raise InputError(f"{source}, line {line} opens a quote that it does not close.")


def _fields(data: bytes, delimiter: str) -> pa.Array:
    """Return the fields of some lines in one array, with a null after each row.

    Arrow's parser wants rows of one length, and pays for each column. So it is given each field
    on a line of its own, and each row's end as one more, and deals with the quotes.
    """
    separators = b" \t" if delimiter == " " else delimiter.encode()
    breaks = bytes.maketrans(b"\x1a\x1f" + separators, b"  " + b"\n" * len(separators))
    data = data.replace(b"\n", f"\n{_ROW_END}\n".encode()).translate(breaks)
    if b'"' in data and b' "' in data:
        data = re.sub(rb'\n +"', b'\n"', data.lstrip(b" "))
    # Arrow's own threads may drop the buffer last, and must not need Python to do so.
    buffer = pa.allocate_buffer(len(data))
    memoryview(buffer).cast("B")[:] = data
    reading = csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=["field"])
    parsing = csv.ParseOptions(
        delimiter="\x1f", newlines_in_values=True, ignore_empty_lines=delimiter == " "
    )
    return contiguous(csv.read_csv(pa.BufferReader(buffer), reading, parsing, _ONE_COLUMN)[0])


def _split(source: str, data: bytes, delimiter: str, line: int) -> tuple[Records, int]:
    """Return the complete rows of some lines, and how many lines they take."""
    fields = _fields(data, delimiter)
    ends = np.flatnonzero(to_numpy(fields.is_null(), bool))
    fields = pa.Array.from_buffers(TEXT, len(fields), [None, *fields.buffers()[1:]])  # no nulls
    starts = np.concatenate([[0], ends + 1])
    lines, widths = line + np.arange(len(starts)), ends - starts[:-1]
    if b'"' in data and len(ends):
        fields = fields[: starts[-1]]
        breaks = to_numpy(pc.count_substring(fields, _ROW_END), np.int64)
        lines += np.concatenate([[0], breaks.cumsum()])[starts]
        # What was changed within quotes is put back.
        if breaks.any():
            fields = pc.replace_substring(fields, f"\n{_ROW_END}\n", _ROW_END)
        fields = pc.replace_substring(fields, "\n", delimiter)
        if breaks.any():
            fields = pc.replace_substring(fields, _ROW_END, "\n")
            if (is_swallowing := _hold_rows(fields, breaks, delimiter, widths)).any():
                first = lines[np.searchsorted(ends, is_swallowing.argmax())]
                raise InputError(f"{source}, line {first} opens a quote that it does not close.")
    return Records(as_text(fields), starts[:-1], widths, lines[:-1]), int(lines[-1]) - line


def _hold_rows(fields: pa.Array, breaks: np.ndarray, mark: str, widths: np.ndarray) -> np.ndarray:
    """Mark the fields in which a stray quote has swallowed rows of numbers, up to the next one."""
    mark = mark or "\n"
    marks = to_numpy(pc.count_substring(fields, mark), np.int64)
    edge = rf"[\n\x{ord(mark):02x}]"
    has_number = matches(fields, rf"(?s){edge} *-?\d[\d.,]* *{edge}")
    return (breaks > 0) & has_number & (marks >= breaks * (np.median(widths) - 1))
