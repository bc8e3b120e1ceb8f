"""The verdicts of a screen with two keys, as a table of one key by the other."""

from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.cutting.keys import COLUMN_KEY
from gofjax.io.grids.metadata import is_gridded
from gofjax.jobs.screen.table import leading_columns
from gofjax.report.page import Block, Table, Text
from gofjax.report.studies import Row, grouped

_MOST_TABLES, _MOST_DOWN, _MOST_ACROSS = 6, 200, 30


def _levels(rows: list[Row], key: str) -> list[Any]:
    """Return a key's levels as they first appear, or ascending if they are numbers."""
    levels = [*dict.fromkeys(row[key] for row in rows)]
    try:
        return sorted(levels, key=float)
    except (TypeError, ValueError):
        return levels


def _mark(row: Row | None, alpha: float) -> str:
    if row is None or row["qvalue"] is None:
        return "" if row is None else "untested"
    return "rejected" if row["qvalue"] <= alpha else "passed"


def verdict_words(row: Row, mark: str) -> str:
    """Return what a cell says: the departure of a rejected data set, or why there is no verdict."""
    words = {"rejected": row["departure"] or "rejected", "passed": "not rejected"}
    return str(words.get(mark, row["status"]))


def _table(
    rows: list[Row], keys: list[str], alpha: float, words: Callable[[Row, str], str]
) -> Table | None:
    levels = {key: _levels(rows, key) for key in keys}
    down, across = sorted(keys, key=lambda key: -len(levels[key]))
    cells = {(row[down], row[across]): row for row in rows}
    fits = len(levels[down]) <= _MOST_DOWN and len(levels[across]) <= _MOST_ACROSS
    if not fits or len(cells) < len(rows):
        return None
    body, marks = [], []
    for level in levels[down]:
        line = [cells.get((level, other)) for other in levels[across]]
        marks.append(["", *(_mark(row, alpha) for row in line)])
        body.append([level, *(row and words(row, _mark(row, alpha)) for row in line)])
    header = [f"{down} by {across}", *(level or "(missing)" for level in levels[across])]
    return Table(header, body, len(header), marks=marks)


def crossed_blocks(
    table: pa.Table,
    alpha: float,
    apart: tuple[str, ...] = ("study", "distribution"),
    words: Callable[[Row, str], str] = verdict_words,
) -> Iterator[Block]:
    """Yield a table for each combination of the columns ``apart`` whose rows have two keys.

    A third key that names the columns of the file gives each of those a table of its own.
    """
    keys = [name for name in leading_columns(table)[1:] if table[name].null_count < len(table)]
    if len(keys) == 3 and COLUMN_KEY in keys:
        apart, keys = (*apart, COLUMN_KEY), [key for key in keys if key != COLUMN_KEY]
    if len(keys) != 2 or is_gridded(table) or len(table) > _MOST_TABLES * _MOST_DOWN * _MOST_ACROSS:
        return
    varying = [name for name in apart if len(pc.unique(table[name])) > 1]
    groups = grouped(table.to_pylist(), lambda row: tuple(map(row.get, varying)))
    for name, rows in [*groups.items()][:_MOST_TABLES]:
        if found := _table(rows, keys, alpha, words):
            title = f"By {keys[0]} and {keys[1]}"
            yield Text(f"{title}: {', '.join(map(str, name))}" if name else title, "heading")
            yield found
