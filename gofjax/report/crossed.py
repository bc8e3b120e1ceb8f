"""The verdicts of a screen with two keys, as a table of one key by the other."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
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
    if not is_gridded(table):
        yield from chain.from_iterable(islice(_titled(table, alpha, apart, words), _MOST_TABLES))


def _titled(
    table: pa.Table, alpha: float, apart: tuple[str, ...], words: Callable[[Row, str], str]
) -> Iterator[tuple[Text, Table]]:
    for study in pc.unique(table["study"]):
        own = table.filter(pc.equal(table["study"], study))
        keys = [key for key in leading_columns(own)[1:] if own[key].null_count < len(own)]
        split = apart
        if len(keys) == 3 and COLUMN_KEY in keys:
            split, keys = (*apart, COLUMN_KEY), [key for key in keys if key != COLUMN_KEY]
        if len(keys) != 2 or len(own) > _MOST_TABLES * _MOST_DOWN * _MOST_ACROSS:
            continue
        varying = [name for name in split if len(pc.unique(table[name]).drop_null()) > 1]
        groups = grouped(own.to_pylist(), partial(_cells_of, varying))
        for name, rows in groups.items():
            if found := _table(rows, keys, alpha, words):
                title = f"By {keys[0]} and {keys[1]}"
                title += f": {', '.join(map(str, name))}" * bool(name)
                yield Text(title, "heading"), found


def _cells_of(columns: list[str], row: Row) -> tuple[Any, ...]:
    return tuple(row[name] for name in columns)
