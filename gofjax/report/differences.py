"""A screen of differences, in a terminal and in a report."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.comparison.curves import Curves
from gofjax.jobs.screen.comparison_plan import DIFFERENCE_CURVES
from gofjax.report import axes as a
from gofjax.report.crossed import crossed_blocks, verdict_words
from gofjax.report.maps import map_blocks
from gofjax.report.page import Block, Picture, Table, Text, shortened
from gofjax.report.pvalues import with_printed_pvalues
from gofjax.report.studies import MOST_ROWS, Row, fault_blocks, listed
from gofjax.report.tables import cautions, departure_counts, rows_of

_LISTED = 10
_CAPTIONS = (
    "On the left are the distribution functions of the group that differs most, and of the rest."
    " On the right is their comparison curve: the gap between them over √(p(1 - p)), for their"
    " mean p. It is positive where the group's values are higher.",
    "Bars are the shares of each category in the group that differs most, and in the rest.",
)
"""For numbers, and for categories."""
_TEXTS = ["dataset", "group", "departure"]
_ORDER = [("is_rejected", "descending"), ("effect", "descending")]


def _ordered(table: pa.Table, alpha: float) -> tuple[pa.Table, int]:
    """Put the data sets that differ first, from the largest effect, and count them."""
    rejected = pc.less_equal(table["qvalue"], alpha).fill_null(False)
    order = pc.sort_indices(pa.table({"is_rejected": rejected, "effect": table["effect"]}), _ORDER)
    return table.take(order[:MOST_ROWS]), pc.sum(rejected).as_py()


def _verdicts(table: pa.Table, alphas: Sequence[float]) -> Iterator[Text]:
    tested = pc.count(table["qvalue"]).as_py()
    for alpha in alphas:
        count = pc.sum(pc.less_equal(table["qvalue"], alpha), min_count=0).as_py()
        yield Text(
            f"The groups differ in {count:,} of {tested:,} data sets, by their q-values at the"
            f" {a.percent(alpha)} level.",
            "verdict",
        )
    statuses = pc.value_counts(table["status"]).to_pylist()
    if faults := [f"{s['counts']:,} {s['values']}" for s in statuses if s["values"] != "ok"]:
        yield Text(f"Not compared: {', '.join(faults)}. The column `message` says why.")
    if series := pc.count(table["block"]).as_py():
        yield Text(f"{series:,} of the data sets are series, and were permuted in blocks.")
    yield from cautions(table)


def difference_summary(table: pa.Table, alphas: Sequence[float]) -> Iterator[Block]:
    """The counts, and the largest differences among those that are shown."""
    yield from _verdicts(table, alphas)
    ordered, count = _ordered(table, max(alphas))
    if count:
        columns = [*_TEXTS, "effect", "n", "pvalue", "qvalue"]
        shown = with_printed_pvalues(ordered[: min(count, _LISTED)]).select(columns)
        rows = [[*row[:3], f"{row[3]:.3f}", *row[4:]] for row in rows_of(shown)]
        yield Table(columns, rows, len(_TEXTS), title="Largest differences")


def _difference(row: Row, mark: str) -> str:
    return f"{row['group']}: " * (mark == "rejected") + verdict_words(row, mark)


def _draw_categories(ax: Any, curves: Curves) -> None:
    places = np.arange(len(curves.x))
    for shift, shares, colour in zip((-0.2, 0.2), curves.shares, (a.GREY, a.BLUE), strict=True):
        ax.barh(places + shift, shares, 0.4, color=colour)
    ax.set_yticks(places, [shortened(word, 24) for word in curves.x], parse_math=False)
    ax.set(xlabel="Share", ylim=(len(places) - 0.5, -0.5))


def _draw_comparison_curve(ax: Any, shares: np.ndarray) -> None:
    rest, own = shares[:, shares.mean(0) < 1]
    p = (rest + own) / 2
    ax.axhline(0, color=a.GREY, linewidth=0.8)
    ax.plot(p, (rest - own) / np.sqrt(p * (1 - p)), ".-", color=a.BLUE, markersize=3)
    ax.set(xlim=(0, 1), xlabel="Mean share up to the value", ylabel="Comparison curve")


def _draw(figure: Any, every: list[Curves]) -> None:
    for (left, right), curves in zip(
        figure.subplots(len(every), 2, squeeze=False), every, strict=True
    ):
        a.set_title(a.axes_or_new(left), curves.dataset)
        names = [shortened(name, 24) for name in curves.names]
        if isinstance(curves.x[0], str):
            _draw_categories(left, curves)
            right.set_visible(False)
            handles = left.containers
        else:
            x, shares = [curves.x[0], *curves.x], [[0, *row] for row in curves.shares]
            colours = zip(shares, (a.GREY, a.BLUE), strict=True)
            handles = [left.step(x, y, where="post", color=colour)[0] for y, colour in colours]
            left.set(xlabel=a.VALUE, ylabel="Share up to the value", ylim=(-0.02, 1.02))
            left.locator_params(axis="x", nbins=5)
            _draw_comparison_curve(a.axes_or_new(right), np.array(curves.shares))
        legend = left.legend(
            handles, [f" {name}" for name in names], frameon=False, loc="lower right"
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def difference_blocks(table: pa.Table, alphas: Sequence[float]) -> Iterator[Block]:
    """The verdicts, the curves of the largest differences, any maps, and the data sets."""
    yield from _verdicts(table, alphas)
    yield from crossed_blocks(table, max(alphas), ("study",), _difference)
    if kept := [
        Curves(**one)
        for one in json.loads((table.schema.metadata or {}).get(DIFFERENCE_CURVES, "[]"))
    ]:
        yield Text("The largest differences", "heading")
        has_words = {isinstance(curves.x[0], str) for curves in kept}
        yield Text(" ".join(_CAPTIONS[kind] for kind in sorted(has_words)))
        yield Picture("The largest differences", lambda f: _draw(f, kept), (9, 2.7 * len(kept)))
    departures = [name for name, _, _ in departure_counts(table, max(alphas))]
    named = table.drop_columns([n for n in table.column_names if n in ("distribution", "params")])
    named = named.append_column("distribution", pa.repeat("the comparison", len(table)))
    yield from map_blocks(named, max(alphas), departures)
    yield Text("Data sets, with those that differ first", "heading")
    ordered = with_printed_pvalues(_ordered(table, max(alphas))[0])
    yield from listed(ordered, [*_TEXTS, "status"], ["effect", "n", "pvalue", "qvalue"], len(table))
    yield from fault_blocks(table)
