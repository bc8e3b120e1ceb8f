"""Plain text that fits the terminal, and in which users' text can only ever be text."""

import math
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

from rich.cells import cell_len

_GAP = 2
_NO_BREAK = "\N{NO-BREAK SPACE}"


def harmless(text: str) -> str:
    """Escape the characters that would steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def terminal_width() -> int:
    """Return the width from ``COLUMNS`` or the terminal. A file or a pipe has no limit."""
    return shutil.get_terminal_size((sys.maxsize, 0)).columns


def _lines(text: str, width: int, indent: str = "") -> list[str]:
    """Harmless text, broken only at spaces, and never within ``a = 1``."""
    joined = re.sub(" (<?=) ", rf"{_NO_BREAK}\1{_NO_BREAK}", text)
    wrapper = textwrap.TextWrapper(width, indent, indent)
    wrapper.break_long_words = wrapper.break_on_hyphens = False
    lines = wrapper.wrap(joined)
    return [line.replace(_NO_BREAK, " ") for line in lines]


def prose(text: str, indent: str = "") -> str:
    """A paragraph, wrapped at the terminal's width."""
    return "\n".join(_lines(harmless(text), terminal_width(), indent))


def cell(value: Any) -> str:
    """A value as tables show it."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"{value:,}" if isinstance(value, int) else harmless(str(value))


def to_error(value: float | None, error: float | None) -> str | None:
    """Format a number up to the first digit of its standard error, or the second if that is 1."""
    if value is None or not (error and math.isfinite(error + value)):
        return None if value is None else f"{value:.6g}"
    places = -math.floor(math.log10(error / 2))
    return f"{round(value, places) + 0.0:,.{max(places, 0)}f}"


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _widest(texts: Iterable[str]) -> int:
    return max(map(cell_len, texts), default=0)


def _narrowed(columns: list[list[str]], wrapping: int, room: int) -> list[int]:
    """Widths that come as near to ``room`` as wrapping the headers and the first columns can."""
    widths, least = [_widest(column) for column in columns], []
    for place, column in enumerate(columns):
        cut = len(column) if place < wrapping else 1
        words = (word for text in column[:cut] for word in _lines(text, 1))
        least.append(_widest([*words, *column[cut:]]))
    while _span(widths) > room and widths != least:
        widths[max(range(len(widths)), key=lambda place: widths[place] - least[place])] -= 1
    return widths


def _fitted(columns: list[list[str]], left: int, room: int) -> list[int]:
    """Choose the widths. Text columns are wrapped only if wrapping the headers is not enough."""
    widths = _narrowed(columns, 0, room)
    return widths if _span(widths) <= room else _narrowed(columns, left, room)


def _aligned(columns: list[list[str]], widths: list[int], left: int) -> str:
    def line(texts: Sequence[str]) -> str:
        padded = []
        for place, (text, width) in enumerate(zip(texts, widths, strict=True)):
            space = " " * (width - cell_len(text))
            padded.append(text + space if place < left else space + text)
        return (" " * _GAP).join(padded).rstrip()

    def lines(row: Sequence[str]) -> list[str]:
        cells = (
            [text] if cell_len(text) <= width else _lines(text, width)
            for text, width in zip(row, widths, strict=True)
        )
        return [line(texts) for texts in zip_longest(*cells, fillvalue="")]

    header, *rows = map(lines, zip(*columns, strict=True))
    rule = " ".join("-" * (width + _GAP - 1) for width in widths)[: _span(widths)]
    return "\n".join([*header, rule, *(text for row in rows for text in row)])


def table_text(
    header: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1, keys: int = 1
) -> str:
    """Aligned columns, of which the first ``left`` are text.

    A table that is too wide wraps its headers, and then its text. If that is not enough, it goes on
    below, where the first ``keys`` columns are repeated.
    """
    columns = [list(map(cell, column)) for column in zip(header, *rows, strict=True)]
    room = terminal_width()
    if _span(widths := _fitted(columns, left, room)) <= room:
        return _aligned(columns, widths, left)
    widths, parts = _narrowed(columns, 0, room), [[*range(min(keys + 1, len(columns)))]]
    for place in range(keys + 1, len(columns)):
        if _span([widths[j] for j in (*parts[-1], place)]) > room:
            parts.append([*range(keys)])
        parts[-1].append(place)
    texts = []
    for part in parts:
        own, own_left = [columns[j] for j in part], sum(j < left for j in part)
        texts.append(_aligned(own, _fitted(own, own_left, room), own_left))
    return "\n\n".join(texts)
