"""The report on a screen. Its size does not grow with the number of data sets."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.grids.metadata import is_gridded
from gofjax.jobs.screen.worst_fits import worst_fits, worst_rows
from gofjax.report import axes as a
from gofjax.report.differences import difference_blocks
from gofjax.report.maps import is_masked, map_blocks
from gofjax.report.page import Block, Filters, Picture, Table, Text
from gofjax.report.pvalues import floored_rows, pvalue_text, with_printed_pvalues
from gofjax.report.ranking_page import ranking_blocks
from gofjax.report.studies import MOST_ROWS, listed, panels
from gofjax.report.tables import (
    departure_counts,
    kinds_of_screens,
    rounding_advice,
    screen_counts,
    screen_levels,
    seeks_steps,
    series_notes,
)
from gofjax.statistics.estimated_curve import CURVE, CurveRows

_BINS, _MOST_HISTOGRAMS = 20, 12
_PROFILES = ("cc_vector", "lp_coefficients", CURVE.name)


def _histograms(table: pa.Table) -> Picture:
    names = pc.unique(table["distribution"]).to_pylist()[:_MOST_HISTOGRAMS]

    def draw(place: int, ax: Any) -> None:
        pvalues = table["pvalue"].filter(pc.equal(table["distribution"], names[place])).drop_null()
        # Bins are closed above, as levels are.
        bins = np.maximum(np.ceil(pvalues.to_numpy() * _BINS - 1e-9).astype(int) - 1, 0)
        left, counts = np.arange(_BINS) / _BINS, np.bincount(bins, minlength=_BINS)
        ax.bar(left, counts, 1 / _BINS, align="edge", color=a.BLUE, edgecolor="white")
        ax.axhline(len(pvalues) / _BINS, color=a.INK, linestyle="--", linewidth=0.8)
        ax.set(xlabel="p-value", ylabel="Data sets", xlim=(0, 1))
        ax.yaxis.get_major_locator().set_params(integer=True)
        a.set_title(ax, names[place], length=34)

    return panels(len(names), draw, "Histograms of the p-values")


def _worst(rows: list[dict[str, Any]], alpha: float) -> Picture:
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


def _listing(table: pa.Table, departures: dict[str, int]) -> Iterator[Block]:
    """The first rows, with their filters."""
    texts = ["dataset", "distribution", "status", "departure"]
    numbers = ["effect", "n", "pvalue", "qvalue", "replicates", "aic", "rank"]
    if pc.any(pc.greater(table["n_censored"], 0)).as_py():
        numbers.insert(2, "n_censored")
    if series_notes(table):
        numbers.insert(2, "n_effective")
    if len(pc.unique(table["distribution"])) == 1:
        texts.remove("distribution")
    has_effect = table["effect"].null_count < len(table)
    keys = [("pvalue", "ascending"), ("effect", "descending")]
    shown = with_printed_pvalues(table.take(pc.sort_indices(table, keys)[:MOST_ROWS]))
    *notes, rows = listed(shown, texts, numbers, len(table))
    yield from (*notes, Filters(len(table), departures, has_effect), rows)


def _data_sets(table: pa.Table, departures: dict[str, int]) -> Iterator[Block]:
    """The lists of rows. A grid's masked cells are only counted, lest they crowd out the rest."""
    yield Text("Data sets, from the smallest p-value", "heading")
    if is_gridded(table) and (masked := is_masked(table)).any():
        yield Text(f"The {masked.sum():,} rows of cells without values are left out.")
        table = table.filter(~masked)
    if len(table):
        yield from _listing(table, departures)
    if len(faulty := table.filter(pc.not_equal(table["status"], "ok"))):
        yield Text("Data sets with a fault", "heading")
        yield from listed(faulty, ["dataset", "distribution", "status", "message"], ["n"])


def screen_blocks(
    table: pa.Table, alphas: Sequence[float], sought_steps: bool = False
) -> Iterator[Block]:
    """Counts, the p-values' histogram, any maps, the worst fits, and a table of the data sets."""
    yield Text(f"Screen of {len(pc.unique(table['dataset'])):,} data sets", "heading")
    yield Table(*screen_counts(table, alphas))
    yield Text("Verdicts go by the q-values. Where models fit, the bars follow the line.")
    yield from map(Text, series_notes(table))
    yield _histograms(table)
    if departures := departure_counts(table, max(alphas)):
        yield Text("Departures", "heading")
        yield Text(
            "A row has a departure where its own p-value is at most the level, so some rows that"
            " fit have one by chance."
        )
        yield Table(["departure", "rows", f"rejected at {max(alphas):g}"], departures)
    if advice := rounding_advice(departures, sought_steps):
        yield Text(advice, "notice")
    yield from map_blocks(table, max(alphas), [name for name, _, _ in departures])
    worst = zip(worst_fits(table), floored_rows(table)[worst_rows(table)], strict=True)
    if rows := [r | {"at_floor": at_floor} for r, at_floor in worst if any(map(r.get, _PROFILES))]:
        yield Text("The worst fits", "heading")
        yield Text(
            "A positive bar in a B-plot means too few values up to there. Dashed lines are the"
            f" one-sided {a.percent(alphas[0])} limits of one bar, for large n. Counts have their"
            " LP coefficients instead, and censored rows the distance of their estimated curve."
        )
        yield _worst(rows, alphas[0])
    yield from _data_sets(table, {name: rows for name, rows, _ in departures})


def screen_report(table: pa.Table, job: Mapping[str, Any]) -> Iterator[Block]:
    """Yield the report on all the screens of a job, which is given as in its manifest."""
    (auto, named, compared), alphas = kinds_of_screens(table, job), screen_levels(job)
    if len(auto):
        yield from ranking_blocks(auto, max(alphas))
        departures = [name for name, _, _ in departure_counts(auto, max(alphas))]
        yield from map_blocks(auto, max(alphas), departures)
    if len(named):
        yield from screen_blocks(named, alphas, seeks_steps(job))
    if len(compared):
        yield from difference_blocks(compared, alphas)
