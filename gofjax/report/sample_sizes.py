"""The sample sizes that a power study has found, in a terminal and in a report."""

import json
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from gofjax.jobs.sample_sizes import POWER_CURVES
from gofjax.report import axes as a
from gofjax.report.page import Block, Picture, Text, shortened
from gofjax.report.studies import (
    MOST_PANELS,
    MOST_SERIES,
    Row,
    grouped,
    listed,
    panels,
    power_picture,
)

_MOST_ANSWERS = 6


def _picture(cases: list[list[Row]]) -> Picture:
    def draw(place: int, ax: Any) -> None:
        rows = sorted(cases[place], key=lambda row: row["n"] or row["max_n"] + 1)[:MOST_SERIES]
        for y, row in enumerate(rows):
            n, low, high = (row[name] or row["max_n"] for name in ("n", "n_low", "n_high"))
            ax.plot([low, high], [y, y], color=a.BLUE, linewidth=2)
            ax.plot(n, y, "o" if row["n"] else ">", color=a.BLUE, markersize=4, clip_on=False)
        names = [shortened(row["statistic"], 20) for row in rows]
        ax.set_yticks(range(len(rows)), names, parse_math=False)
        first, levels = rows[0], (a.percent(rows[0][name]) for name in ("target", "alpha"))
        ax.set(xlabel="n for a power of {} at the {} level".format(*levels))
        ax.set(ylim=(len(rows) - 0.5, -0.5), xlim=(0, None))
        ax.grid(axis="y", color=a.BAND)
        a.set_title(ax, f"{first['distribution']} against {first['alternative']}", length=40)

    return panels(len(cases), draw, "Sample sizes")


def _answer(rows: list[Row]) -> Text:
    best = min(rows, key=lambda row: row["n"] or row["max_n"] + 1)
    aim = (
        f"tell {best['alternative']} from {best['distribution']} with a power of"
        f" {a.percent(best['target'])}, at the {a.percent(best['alpha'])} level"
    )
    if best["n"] is None:
        return Text(f"{best['max_n']:,} values are too few to {aim}.", "verdict")
    return Text(f"{best['statistic']} needs the fewest values, {best['n']:,}, to {aim}.", "verdict")


def sample_size_blocks(table: pa.Table) -> Iterator[Block]:
    """A panel for each null, alternative, level and target, and then the whole table."""
    keys = ("study", "distribution", "alternative", "alpha", "target")
    cases = [*grouped(table.to_pylist(), lambda row: tuple(map(row.get, keys))).values()]
    yield from (_answer(rows) for rows in cases[:_MOST_ANSWERS])
    unreached = " A triangle, or an empty n, marks a power that no size up to the limit reaches."
    yield Text("Bars are 95% Monte Carlo intervals." + unreached * bool(table["n"].null_count))
    if len(cases) > MOST_PANELS:
        yield Text(f"Only the first {MOST_PANELS} of {len(cases):,} are drawn here.", "notice")
    yield _picture(cases[:MOST_PANELS])
    points = json.loads((table.schema.metadata or {}).get(POWER_CURVES, "[]"))
    curves = grouped(points, lambda row: (row.get("study"), row["distribution"], row["alpha"]))
    for (_, text, alpha), rows in [*curves.items()][:_MOST_ANSWERS]:
        yield Text(f"Power of the tests of {text}, at the {a.percent(alpha)} level", "heading")
        yield from power_picture(rows, alpha, table["target"].unique().to_pylist(), by_size=True)
    yield Text("All sizes", "heading")
    numbers = ["alpha", "target", "n", "n_low", "n_high", "max_n"]
    yield from listed(table, ["distribution", "alternative", "statistic"], numbers)
