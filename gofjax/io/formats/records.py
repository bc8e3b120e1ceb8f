"""The data rows of a table in text, without the remarks among them and the notes below."""

import re
import warnings
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

import pyarrow as pa

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits as limits
from gofjax.io.buffers import from_strings
from gofjax.io.cells import numbers as numerals
from gofjax.io.cells.numbers import is_number
from gofjax.io.formats.layout import Layout, Row, is_comment, is_word
from gofjax.io.options import ReadOptions
from gofjax.io.table import Frame, GridFrame

# The cells of some rows, one row after another, and the rows' line numbers.
RowBlock: TypeAlias = tuple[pa.Array, Sequence[int]]

_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|average:?", re.IGNORECASE)


def gather(
    source: str,
    rows: Iterable[Row],
    layout: Layout,
    options: ReadOptions,
    unit: str = "line",
    exact: bool = False,
) -> Frame:
    """The table in ``rows``, in memory."""
    blocks, lines = [], array("q")
    size = numerals.BLOCK_CELLS // 4
    for cells, numbers in row_blocks(source, rows, layout, options, size, unit, exact):
        blocks.append(cells)
        lines.extend(numbers)
        limits.check_count(source, len(lines) * len(layout.names), limits.MAX_VALUES, "values")
    frame = GridFrame(source, layout.names, blocks or [from_strings([])], options)
    return finish(frame, lambda row: f"{unit} {lines[row]}")


def row_blocks(
    source: str,
    rows: Iterable[Row],
    layout: Layout,
    options: ReadOptions,
    size: int,
    unit: str = "line",
    exact: bool = False,
) -> Iterator[RowBlock]:
    """The data in ``rows``, about ``size`` cells at a time.

    Short rows end in missing values, unless they must be ``exact``.
    """
    width, named = len(layout.names), any(layout.names)
    limits.check_count(source, width, limits.MAX_COLUMNS, "columns")
    held: list[str] = []
    lines: list[int] = []
    notes: list[Row] = []
    previous = muted = first_muted = 0

    def add(line: int, cells: list[str]) -> None:
        if len(cells) != width:
            if "".join(cells[width:]).strip() or (exact and named and len(cells) < width):
                raise InputError(
                    f"{source}, {unit} {line} has {len(cells)} fields, but the table has {width}. "
                    "Quote the cells that hold the delimiter, or set --delimiter or --skip-rows."
                )
            cells = cells[:width] + [""] * (width - len(cells))
        held.extend(cells)
        lines.append(line)

    for line, cells in rows:
        if line < layout.first_line:
            continue
        if is_comment(cells[0].strip()):
            if len(cells) == width and not exact and any(map(is_number, cells[1:])):
                muted, first_muted = muted + 1, first_muted or line
            continue
        # Lone words below an empty line are notes, if no data follow them.
        if (notes or 0 < previous < line - 1) and _is_note(cells, width, exact, options):
            notes.append((line, cells))
            continue
        while notes:
            add(*notes.pop(0))
        add(line, cells)
        previous = line
        if len(held) >= size:
            yield from_strings(held), lines
            held, lines = [], []
    if held:
        yield from_strings(held), lines
    if muted:
        warnings.warn(
            f"{source}: skipped {muted:,} row(s) of numbers that start with '#', the first "
            f"at {unit} {first_muted}. Remove the '#' if they are data.",
            GofjaxWarning,
            stacklevel=2,
        )


def _is_note(cells: list[str], width: int, spaced: bool, options: ReadOptions) -> bool:
    if spaced:
        return len(cells) > max(width, 2) and is_word(cells[0], options)
    lead = cells[0].strip()
    return len(lead.split()) > 2 and not "".join(cells[1:]).strip() and is_word(lead, options)


def finish(frame: Frame, locate: Callable[[int], str], last: str | None = None) -> Frame:
    """Mark a column of row names, and warn of a row of totals. ``last`` is the last row's label."""
    frame.locate = locate
    if len(frame.names) < 2 or not frame.n_rows:
        return frame
    if frame.names[0] in ("", "Unnamed: 0") and all(frame.names[1:3]):
        frame.index.add(0)
    last = (frame.cell(frame.n_rows - 1, 0) if last is None else last).strip()
    if _TOTAL.fullmatch(last) and frame.n_rows > 2:
        warnings.warn(
            f"{frame.source} ends in a row labelled {last!r}, which is read as data. "
            "Delete the row if it sums up the others.",
            GofjaxWarning,
            stacklevel=2,
        )
    return frame
