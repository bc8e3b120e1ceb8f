"""Rows of text as a table, whose cells wait in the temporary folder if they are many."""

import re
import warnings
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits as limits
from gofjax.io.buffers import from_numpy, matches, text_bytes, text_of, text_offsets
from gofjax.io.cells.dates import DATED_COLUMNS, looks_like_date
from gofjax.io.formats import layout
from gofjax.io.formats.layout import FOOT_ROWS, HEAD_ROWS
from gofjax.io.formats.records import Records
from gofjax.io.names import fold
from gofjax.io.options import Hints, ReadOptions
from gofjax.io.spill import Spill
from gofjax.io.table import Block, Table

_HEAD_CELLS, _SAMPLE_CELLS = 1 << 22, 20_000


class _Store:
    """The text of the ``kept`` columns in blocks of rows, and the line of each row."""

    def __init__(self, kept: Sequence[int], unit: str) -> None:
        self._kept, self._unit, self._spill = np.array(kept, np.int64), unit, Spill()
        self.edges, self._starts = [0], list[list[int]]()

    def add(self, rows: Records) -> None:
        cells = rows.columns(self._kept)
        offsets = text_offsets(cells).astype(np.int32)
        parts = (rows.lines, offsets, text_bytes(cells))
        self._starts.append([self._spill.append(part) for part in parts])
        self.edges.append(self.edges[-1] + len(rows))

    def locate(self, row: int) -> str:
        row -= self.edges[block := bisect_right(self.edges, row) - 1]
        (line,) = self._spill.array(self._starts[block][0], np.int64, row, row + 1)
        return f"{self._unit} {line}"

    def blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        places = np.searchsorted(self._kept, columns)
        first, stop = int(places.min()), int(places.max()) + 1
        heights = np.diff(self.edges).tolist()
        for height, (_, offsets_at, text_at) in zip(heights, self._starts, strict=True):
            offsets = self._spill.array(offsets_at, np.int32, first * height, stop * height + 1)
            text = self._spill.read(text_at + int(offsets[0]), int(offsets[-1] - offsets[0]))
            cells = text_of(offsets, text)
            if not np.array_equal(places, np.arange(first, stop)):
                wanted = np.add.outer((places - first) * height, np.arange(height))
                cells = cells.take(from_numpy(wanted.ravel()))
            yield Block([cells], height)


def text_table(
    source: str,
    blocks: Iterator[Records],
    options: ReadOptions,
    hints: Hints,
    unit: str = "line",
    is_spaced: bool = False,
) -> Table:
    """Find the table among blocks of rows. Only rows that spaces separate must all be complete."""
    blocks = (rows[rows.filled_from(0)] for rows in blocks)
    top = next(blocks)
    while len(top) < (HEAD_ROWS if len(top.cells) < _HEAD_CELLS else 2):
        if (more := next(blocks, None)) is None:
            break
        top += more
    names, top, is_all_numbers = _split_header(source, top, options, hints)
    if hints.may_be_list and is_all_numbers and not any(names) and len(top) == 1:
        # One line of numbers is a column. It may end with a delimiter.
        starts = top.starts[0] + np.arange(top.widths[0] - (not top.row(0)[-1]))
        ones = np.ones_like(starts)
        names, top = [""], Records(top.cells, starts, ones, top.lines[0] * ones)
    limits.check_count(source, width := len(names), limits.MAX_COLUMNS, "columns")
    first = top.row(0, min(width, DATED_COLUMNS)) if len(top) else []
    dated = {at for at, cell in enumerate(first) if looks_like_date(cell)}
    kept = sorted({*_possible_columns(names, hints.names), *dated}) if hints.only else range(width)
    store = _Store(kept, unit)
    sample = []
    for rows in _body(source, chain([top], blocks), width, is_spaced, hints):
        is_wrong = rows.filled_from(width) | ((rows.widths < width) & is_spaced & any(names))
        if is_wrong.any():
            at = is_wrong.argmax()
            raise InputError(
                f"{source}, {unit} {rows.lines[at]} has {rows.widths[at]} fields, but the table has"
                f" {width}. Quote the cells that hold the delimiter, or set --delimiter or"
                " --skip-rows."
            )
        if len(rows):
            if (room := max(_SAMPLE_CELLS // width, 1) - store.edges[-1]) > 0:
                sample.append(rows[:room].columns(range(min(width, _SAMPLE_CELLS))))
            store.add(rows)
    is_indexed = width > 1 and names[0] in ("", "Unnamed: 0") and all(names[1:3])
    index = {0} if is_indexed else set()
    shape = source, names, store.edges[-1], store.blocks, options, index, store.locate, sample
    return Table(*shape, may_date=dated.__contains__)


def _split_header(
    source: str, top: Records, options: ReadOptions, hints: Hints
) -> tuple[list[str], Records, bool]:
    """Return the names, the rows below them, and whether those start with a column of numbers."""
    is_remark = top.are_remarks()
    rows = top[~is_remark]
    if not len(rows):
        raise InputError(f"{source} has no rows of data.")
    head = layout.Head(source, rows[:HEAD_ROWS], options)
    at, is_header = head.find_header(hints)
    line, body = rows.lines[at], rows[at + is_header :]
    above = np.flatnonzero(is_remark & (top.lines == line - 1) & (options.header is not False))
    names = layout.names_in_remark(top.row(above[0]), rows.widths[at]) if len(above) else []
    if not is_header or (names and options.header and head.numbers[:, at].any()):
        widest = rows[at : None if hints.rows else at + HEAD_ROWS].widths.max()
        return names or [""] * widest, top[top.lines >= line], head.numeric[0] == 0
    if head.holds_units(at + 1):
        note = f"{source}: left out the row of units below the header, {rows.row(at + 1, 6)}."
        warnings.warn(note, GofjaxWarning, stacklevel=2)
        line = rows.lines[at + 1]
    return layout.with_row_names(rows.row(at), body[:HEAD_ROWS]), top[top.lines > line], False


def _body(
    source: str, blocks: Iterator[Records], width: int, is_spaced: bool, hints: Hints
) -> Iterator[Records]:
    """Yield the rows of data. The last few are held back until it is known that more follow."""
    held, muted = None, list[int]()
    for rows in blocks:
        if (is_remark := rows.are_remarks()).any():
            remarks, rows = rows[is_remark & (rows.widths == width)], rows[~is_remark]
            muted += remarks.lines[matches(remarks.columns([1]), r"^-?\d[\d.,]*$")][:1].tolist()
        if held is not None and len(held) > 2 * FOOT_ROWS:
            yield held[: -2 * FOOT_ROWS]
        held = rows if held is None else held[-2 * FOOT_ROWS :] + rows
    if muted:
        note = f"skipped rows of numbers that start with '#', the first at line {muted[0]}"
        warnings.warn(f"{source}: {note}. Remove the '#' if they are data.", GofjaxWarning, 2)
    if held is not None:
        yield layout.without_footer(source, held, width, is_spaced, hints)


def _possible_columns(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """List every column that a name, a list such as "A,B" or a key like "time.month" could mean."""
    text = " ".join(map(fold, wanted))
    numbers = {int(digits) for digits in re.findall(r"\d{1,8}", " ".join(wanted))}
    return [
        at for at, name in enumerate(names) if at + 1 in numbers or (name and fold(name) in text)
    ]
