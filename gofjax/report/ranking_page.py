"""The report on a screen with ``--dist auto``. Its size does not grow with the data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.jobs.screen.overlays import Overlay, overlays
from gofjax.report import axes as a
from gofjax.report.page import Block, Picture, Text
from gofjax.report.ranking import Rankings
from gofjax.report.studies import MOST_ROWS, listed

_LINES = ((a.BLUE, "-"), (a.RED, "--"), (a.INK, ":"))
_MOST_IN_FULL = 12
_HEADROOM = 1.5
"""A density may be unbounded, so the axis ends at this multiple of the highest bar."""


def _draw(overlay: Overlay, ax: Any) -> None:
    if overlay.cumulative:
        ax.plot(overlay.data_x, overlay.data_y, "o", color=a.GREY, markersize=3)
        ax.set_ylabel("Probability up to the value")
    else:
        edges = np.array(overlay.data_x)
        ax.bar(edges[:-1], overlay.data_y, np.diff(edges), align="edge", color=a.BAND, ec="white")
        ax.set_ylabel("Density")
    for (name, pvalue, curve), (colour, line) in zip(overlay.fits, _LINES, strict=False):
        label = name if pvalue is None else f"{name}, p = {pvalue:.2g}"
        ax.plot(overlay.x, np.array(curve, float), line, color=colour, label=label)
    ax.set_ylim(0, min(ax.get_ylim()[1], _HEADROOM * max(overlay.data_y) or 1))
    omitted = [f"{overlay.zeros:.1%} zeros"] * bool(overlay.zeros)
    omitted += [f"{overlay.beyond:,} far out"] * bool(overlay.beyond)
    ax.set_xlabel(f"Value (not drawn: {', '.join(omitted)})" if omitted else "Value")
    ax.legend(frameon=False, fontsize="small")
    a.set_title(ax, overlay.dataset, length=48)


def _picture(kept: list[Overlay]) -> Picture:
    across = min(len(kept), 2)
    down = -(-len(kept) // across)

    def fill(figure: Any) -> None:
        for place, overlay in enumerate(kept, 1):
            _draw(overlay, a.axes_or_new(figure.add_subplot(down, across, place)))

    return Picture("The data, with their best fits", fill, (9.6, max(3.1 * down, 4)))


def ranking_blocks(table: pa.Table, alpha: float) -> Iterator[Block]:
    """The rankings and their verdicts, with the best few fits drawn over the data."""
    rankings = Rankings(table, alpha)
    count = len(rankings)
    yield Text("Which distribution fits?", "heading")
    if count == 1:
        yield from rankings.one(0)
    else:
        yield from rankings.verdicts()
        yield rankings.wins()
    yield Text("Candidates are ranked by AIC. One that is not rejected need not be the true law.")
    if kept := overlays(table):
        yield Text("The best fits", "heading")
        if len(kept) < (rankings.ranks[rankings.starts] > 0).sum():
            yield Text(f"These are the {len(kept)} data sets whose best has the smallest p-value.")
        yield _picture(kept)
    if count > 1:
        yield Text("The best of each data set", "heading")
        if count > MOST_ROWS:
            yield Text(
                f"These are the first {MOST_ROWS:,} of {count:,}. `gofjax show --export csv` gives"
                " every row."
            )
        yield rankings.best(MOST_ROWS)
    if 1 < count <= _MOST_IN_FULL:
        yield Text("All the candidates", "heading")
        for dataset in range(count):
            yield from rankings.one(dataset)
    if len(noted := table.filter(pc.not_equal(table["message"], ""))):
        yield Text("Faults and warnings", "heading")
        yield from listed(noted, ["dataset", "distribution", "status", "message"], ["n"])
