"""The pictures of a screen's worst fits: the data under their law, and on request their bars."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.jobs.screen.worst_fits import OVERLAY, drawn_rows, kept_pictures
from gofjax.pipeline.overlay import Overlay
from gofjax.report import axes as a
from gofjax.report.overlays import overlay_picture
from gofjax.report.page import Block, Picture, Text
from gofjax.report.pvalues import floored_rows, pvalue_text
from gofjax.report.studies import Row, panels
from gofjax.statistics.estimated_curve import CURVE, CurveRows

_CAPTIONS = {
    "cc_vector": "A positive bar means too few values up to there. Dashed lines are the one-sided"
    " {level} limits of one bar, for large n.",
    CURVE.name: "A curve shows how far the estimate from the censored rows lies above the fit.",
    "lp_coefficients": "The first LP terms stand for location, spread, skew and tails.",
}
"""What each kind of profile shows. A row that has several is drawn with the first."""


def _worst(table: pa.Table, alpha: float) -> list[Row]:
    places = drawn_rows(table, alpha)
    own = table.take(pa.array(places, pa.int64()))
    each = zip(own.to_pylist(), floored_rows(own), places, strict=True)
    return [row | {"at_floor": at_floor, "place": place} for row, at_floor, place in each]


def pictured_rows(table: pa.Table, alpha: float) -> list[Row]:
    """Return the worst of the rows whose pictures a job's whole table keeps, with those."""
    kept = kept_pictures(table)
    pictures, own = [*kept.values()], table.take(pa.array([*kept], pa.int64()))
    return [row | pictures[row["place"]] for row in _worst(own, alpha)]


def _profiles(rows: list[Row], alpha: float) -> Picture:
    from scipy.special import ndtri

    def draw(place: int, ax: Any) -> None:
        row = rows[place]
        if bars := row.get("cc_vector"):
            step = 1 / (len(bars) + 1)
            ax.bar(step * np.arange(1, len(bars) + 1), bars, 0.75 * step, color=a.BLUE)
            ax.set(xlabel="Probability under the model", ylabel="Bar", xlim=(0, 1))
            for sign in (-1, 1):
                limit = sign * ndtri(alpha)
                ax.axhline(limit, color=a.INK, linestyle="--", linewidth=0.7)
        elif rows_of_curve := row.get(CURVE.name):
            curve = CurveRows.of(np.array(rows_of_curve))
            ax.plot(curve.fitted, curve.gap, color=a.BLUE)
            ax.set(xlabel="Probability under the model", ylabel="Estimate less the fit")
        else:
            scaled = np.sqrt(row["n"]) * np.array(row["lp_coefficients"])
            ax.bar(np.arange(1, len(scaled) + 1), scaled, color=a.BLUE)
            ax.set(xlabel="LP term", ylabel="Coefficient times √n")
            ax.xaxis.get_major_locator().set_params(integer=True)
        ax.axhline(0, color=a.INK, linewidth=0.7)
        p = pvalue_text(row["pvalue"], row["at_floor"], "p", 2)
        a.set_title(ax, row["dataset"], f"{row['distribution']}, {p}", length=32)

    return panels(len(rows), draw, "B-plots of the worst fits")


def worst_fit_blocks(
    table: pa.Table, pictured: list[Row], alpha: float, column: str
) -> Iterator[Block]:
    """Yield the pictures of the ``pictured`` rows, and the bars if the table has ``--vectors``."""
    drawn = [row for row in pictured if OVERLAY in row]
    with_bars = [row for row in _worst(table, alpha) if any(map(row.get, _CAPTIONS))]
    with_bars = with_bars or [row for row in pictured if any(map(row.get, _CAPTIONS))]
    if drawn or with_bars:
        yield Text("The worst fits", "heading")
    if drawn:
        floored = {(row["dataset"], row["distribution"]) for row in drawn if row["at_floor"]}
        overlays = [Overlay(**row[OVERLAY]) for row in drawn]
        picture = overlay_picture(overlays, floored, [row["departure"] or "" for row in drawn])
        yield from a.with_column_name([picture], column)
    if with_bars:
        kinds = dict.fromkeys(next(filter(row.get, _CAPTIONS)) for row in with_bars)
        yield Text(" ".join(_CAPTIONS[kind] for kind in kinds).format(level=a.percent(alpha)))
        yield _profiles(with_bars, alpha)
