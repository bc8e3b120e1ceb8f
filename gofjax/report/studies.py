"""The report on a calibration or a power study."""

import collections
import math
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.report import axes as a
from gofjax.report.page import Block, Picture, Table, Text, shortened
from gofjax.report.questions import in_words
from gofjax.report.text import to_error
from gofjax.statistics.tree import is_tree_row

Row = dict[str, Any]
MOST_ROWS = 2000
USUAL_TARGET = 0.8
_MOST_PICTURES, MOST_PANELS, MOST_SERIES = 12, 24, 28
_NUMBER = re.compile(r"(?<![\w.])(-?\d+\.?\d*(?:e[-+]?\d+)?)")


def grouped(rows: Iterable[Row], key: Callable[[Row], Hashable]) -> dict[Any, list[Row]]:
    groups = collections.defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def _rounded(row: Row) -> Row:
    """Give each number of a row no more digits than mean something."""
    errors = dict.fromkeys(("power", "critical_value", "std_error"), row.get("std_error"))
    errors |= {"effect": 0.02, "aic": 0.2, "n_effective": 2}
    return row | {name: to_error(row[name], errors[name]) for name in errors.keys() & row.keys()}


def listed(
    table: pa.Table, texts: Sequence[str], numbers: Sequence[str], total: int = 0
) -> Iterator[Block]:
    """A sortable table of the first rows, without the text columns that say nothing.

    ``total`` is the number of rows, if the table has been cut already.
    """
    texts = [name for name in texts if table[name].null_count < len(table)]
    if len(table["study"].unique()) > 1:
        texts.insert(0, "study")
    shown = table.select([*texts, *numbers]).slice(0, MOST_ROWS)
    if (total := total or len(table)) > MOST_ROWS:
        yield Text(
            f"These are the first {MOST_ROWS:,} of {total:,} rows. `gofjax show --export csv`"
            " gives them all."
        )
    rows = [[*_rounded(row).values()] for row in shown.to_pylist()]
    yield Table(shown.column_names, rows, len(texts), True)


def fault_blocks(table: pa.Table) -> Iterator[Block]:
    """List the rows of a screen that have a message."""
    if len(noted := table.filter(pc.not_equal(table["message"], ""))):
        yield Text("Faults and warnings", "heading")
        texts = [name for name in ("dataset", "distribution") if name in table.column_names]
        yield from listed(noted, [*texts, "status", "message"], ["n"])


def _limited(items: dict[Any, Any], most: int) -> Iterator[Block]:
    if len(items) > most:
        yield Text(f"Only the first {most} of {len(items):,} are drawn here.", "notice")


def panels(
    count: int, draw: Callable[[int, Any], None], description: str, series: int = 0
) -> Picture:
    """Small plots in rows, beside one legend if they have ``series``."""
    across = min(count, 2 if count == 4 else 3)
    down = math.ceil(count / across)

    def fill(figure: Any) -> None:
        entries: dict[str, Any] = {}
        for place in range(count):
            ax = a.axes_or_new(figure.add_subplot(down, across, place + 1))
            draw(place, ax)
            entries |= zip(*ax.get_legend_handles_labels()[::-1], strict=True)
        if entries:
            place_at = "outside right upper"
            legend = figure.legend(entries.values(), entries, loc=place_at, frameon=False)
            for text in legend.get_texts():
                text.set_parse_math(False)

    height = max(2.9 * down, (3.6, 4.4, 0)[across - 1], 0.23 * series + 0.3)
    return Picture(description, fill, (9.6 if across > 1 else 6.4, height))


def _line(ax: Any, x: Sequence[float], rows: list[Row], value: str, name: str, style: int) -> None:
    """Draw a series in a band of two standard errors."""
    points = sorted(zip(x, rows, strict=True), key=lambda point: point[0])
    at = [place for place, _ in points]
    y, error = (np.array([row[k] for _, row in points], float) for k in (value, "std_error"))
    look = a.series_style(style)
    # A label that starts with an underscore would be left out of the legend.
    ax.plot(at, a.finite(y), label=f" {shortened(name, 28)}", **look)
    with np.errstate(invalid="ignore"):
        low, high = a.finite(y - 2 * error), a.finite(y + 2 * error)
    ax.fill_between(at, low, high, color=look["color"], alpha=0.2, linewidth=len(at) == 1 and 4)


def _sizes_axis(ax: Any, sizes: Iterable[float]) -> None:
    ticks = sorted(set(sizes))
    ax.set(xlabel="n", xscale="log" if ticks[-1] >= 8 * ticks[0] else "linear")
    ticks = ticks[:: math.ceil(len(ticks) / 5)]
    ax.set_xticks(ticks, [f"{n:,.0f}" for n in ticks])
    ax.set_xticks([], minor=True)


def _critical_picture(title: str, rows: list[Row]) -> Picture:
    statistics = [*grouped(rows, lambda row: row["statistic"]).items()]
    alphas = sorted({row["alpha"] for row in rows})

    def draw(place: int, ax: Any) -> None:
        name, own = statistics[place]
        for alpha, line in grouped(own, lambda row: row["alpha"]).items():
            sizes, label = [row["n"] for row in line], f"level {a.percent(alpha)}"
            _line(ax, sizes, line, "critical_value", label, alphas.index(alpha))
        _sizes_axis(ax, (row["n"] for row in own))
        a.set_title(ax, name, length=30)

    return panels(len(statistics), draw, f"Critical values against n for {title}", len(alphas))


def critical_value_blocks(table: pa.Table) -> Iterator[Block]:
    """Critical values against n: a picture for each null, and a panel for each statistic."""
    nulls = grouped(table.to_pylist(), lambda r: (r["study"], r["distribution"], r["at"]))
    yield from _limited(nulls, _MOST_PICTURES)
    for (_, text, at), rows in [*nulls.items()][:_MOST_PICTURES]:
        title = f"{text} at {at}" if at else text
        yield Text(f"Critical values of {title}", "heading")
        yield _critical_picture(title, rows)
    yield Text("All critical values", "heading")
    yield Text(
        "A statistic rejects above its value, and minp at or below its own. The bands in the plots"
        " are two standard errors wide on each side."
    )
    numbers = ["n", "alpha", "critical_value", "std_error", "replicates", "failed"]
    yield from listed(table, ["distribution", "at", "statistic"], numbers)


def _sweeps(alternatives: Iterable[str]) -> dict[str, tuple[str, str, float]]:
    """Find alternatives that differ in one number: their common text, its name and its value."""
    shapes, found = collections.defaultdict(list), {}
    for text in alternatives:
        shapes[tuple(_NUMBER.split(text)[::2])].append(text)
    for texts in [texts for texts in shapes.values() if len(texts) > 1]:
        split = [_NUMBER.split(text) for text in texts]
        varied = [k for k in range(1, len(split[0]), 2) if len({s[k] for s in split}) > 1]
        k = max(varied, key=lambda k: (len({s[k] for s in split}), k))
        name = re.search(r"(\w+)=$", split[0][k - 1])
        for text, parts in zip(texts, split, strict=True):
            common = "".join([*parts[:k], "…", *parts[k + 1 :]])
            found[text] = common, name[1] if name else "value", float(parts[k])
    counts = collections.Counter(common for common, _, _ in found.values())
    return {text: sweep for text, sweep in found.items() if counts[sweep[0]] > 1}


def power_picture(
    rows: list[Row], alpha: float, targets: Sequence[float], by_size: bool = False
) -> Iterator[Block]:
    """Draw power against an alternative's parameter or else, or if ``by_size``, against n."""
    sweeps = {} if by_size else _sweeps(dict.fromkeys(row["alternative"] for row in rows))
    points = collections.Counter(common for common, _, _ in sweeps.values())
    sizes = len({row["n"] for row in rows})
    sweeps = {text: sweep for text, sweep in sweeps.items() if points[sweep[0]] >= sizes}
    names = [*dict.fromkeys(row["statistic"] for row in rows)]

    def panel(row: Row) -> tuple[str, ...]:
        sweep = sweeps.get(row["alternative"])
        return (sweep[0], f"n = {row['n']:,}") if sweep else (row["alternative"],)

    def draw(place: int, ax: Any) -> None:
        title, own = [*groups.items()][place]
        lines = [*grouped(own, lambda row: row["statistic"]).items()][:MOST_SERIES]
        lone = len(title) == 1 and len(lines[0][1]) == 1
        for name, line in lines:
            x = [sweeps[r["alternative"]][2] if len(title) > 1 else r["n"] for r in line]
            _line(ax, [names.index(name)] if lone else x, line, "power", name, names.index(name))
        if len(title) > 1:
            ax.set_xlabel(sweeps[own[0]["alternative"]][1])
        elif lone:
            ax.set(xticks=[], xlabel=f"n = {own[0]['n']:,}")
        else:
            _sizes_axis(ax, (row["n"] for row in own))
        ax.axhline(alpha, color=a.INK, linestyle=":", linewidth=0.7)
        for target in targets:
            ax.axhline(target, color=a.INK, linestyle="--", linewidth=0.7)
        ax.set(ylim=(-0.02, 1.02), ylabel="Power" if targets else "Rate")
        a.set_title(ax, *title, length=30 if len(groups) > 1 else 60)

    groups = grouped(rows, panel)
    caption = "Bands reach two standard errors to each side. The dotted line is the level."
    if targets:
        caption += f" The dashed line is a power of {in_words([*map(a.percent, targets)])}."
    yield Text(caption)
    yield from _limited(groups, MOST_PANELS)
    count, series = min(len(groups), MOST_PANELS), min(len(names), MOST_SERIES)
    yield panels(count, draw, "Power curves", series)


def ranking(rows: list[Row]) -> Table:
    """The statistics by their mean power over the cells of a study."""
    from scipy.stats import rankdata

    scores = collections.defaultdict(list)
    usable = [row for row in rows if row["power"] is not None]
    for cell in grouped(usable, lambda row: (row["alternative"], row["n"])).values():
        powers = np.array([row["power"] for row in cell])
        for row, rank in zip(cell, rankdata(-powers), strict=True):
            scores[row["statistic"]].append((row["power"], rank, powers.max() - row["power"]))
    ordered = sorted(scores.items(), key=lambda item: -np.mean(item[1], 0)[0])
    error = max((row["std_error"] for row in usable), default=0)
    lines = [
        [
            name,
            place + 1,
            to_error(np.mean(own, 0)[0], error),
            f"{np.mean(own, 0)[1]:.1f}",
            to_error(np.max(own, 0)[2], error),
        ]
        for place, (name, own) in enumerate(ordered)
    ]
    header = ["statistic", "place", "mean power", "mean rank", "largest shortfall from the best"]
    return Table(header, lines, 1, True)


def power_blocks(table: pa.Table) -> Iterator[Block]:
    """Power curves and a ranking for each null and level; for a tree, its nodes' rates."""
    every = table.to_pylist()
    drawn = (r for r in every if not is_tree_row(r["statistic"]) or r["statistic"][-1] == ")")
    groups = grouped(
        drawn, lambda r: (r["study"], r["distribution"], r["alpha"], is_tree_row(r["statistic"]))
    )
    yield from _limited(groups, _MOST_PICTURES)
    for (_, text, alpha, of_tree), rows in [*groups.items()][:_MOST_PICTURES]:
        what = "Intervals that the tree reaches for" if of_tree else "Power of the tests of"
        yield Text(f"{what} {text}, at the {a.percent(alpha)} level", "heading")
        if of_tree:
            yield from power_picture(rows, alpha, ())
            continue
        ranked = ranking(rows)
        for name, _, mean, *_ in ranked.rows[:1]:
            yield Text(f"{name} has the highest mean power, {mean}.", "verdict")
        yield from power_picture(rows, alpha, [USUAL_TARGET])
        yield ranked
    yield Text("All rates", "heading")
    numbers = ["n", "alpha", "power", "std_error", "replicates", "failed"]
    yield from listed(table, ["distribution", "alternative", "statistic"], numbers)
