"""Plain-text tables, in which users' text can only ever be text."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_RULED = box.Box("    \n" * 2 + " -  \n" + "    \n" * 5, ascii=True)


def harmless(text: str) -> str:
    """With the characters that would steer a terminal written as escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def cell(value: Any) -> str:
    """A value as tables show it."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"{value:,}" if isinstance(value, int) else harmless(str(value))


def table_text(header: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> str:
    """Aligned columns, of which the first ``left`` are text."""
    table = Table(box=_RULED, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for place, name in enumerate(header):
        table.add_column(Text(harmless(name)), justify="left" if place < left else "right")
    for row in rows:
        table.add_row(*(Text(cell(value)) for value in row))
    output = io.StringIO()
    Console(file=output, width=10_000, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())
