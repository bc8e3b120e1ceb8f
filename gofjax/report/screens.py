"""The report on a screen. Its size does not grow with the number of data sets."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.grids.metadata import is_gridded
from gofjax.jobs.screen.worst_fits import ORDER
from gofjax.report import axes as a
from gofjax.report.crossed import crossed_blocks
from gofjax.report.differences import difference_blocks
from gofjax.report.maps import is_masked, map_blocks
from gofjax.report.page import Block, Filters, Table, Text
from gofjax.report.pvalues import with_printed_pvalues
from gofjax.report.ranking_page import ranking_blocks
from gofjax.report.studies import MOST_ROWS, Row, fault_blocks, listed, panels
from gofjax.report.tables import (
    cautions,
    departure_counts,
    kinds_of_screens,
    rounding_advice,
    screen_counts,
    screen_levels,
    screened_column,
    seeks_steps,
    series_notes,
)
from gofjax.report.worst_fits import pictured_rows, worst_fit_blocks

_BINS, _MOST_HISTOGRAMS, _MOST_ANSWERS = 20, 12, 6


def _answers(table: pa.Table, alpha: float) -> Iterator[Text]:
    """Answer in a sentence for each of the first few distributions."""
    for name in pc.unique(table["distribution"]).to_pylist()[:_MOST_ANSWERS]:
        own = table.select(["qvalue", "departure"]).filter(pc.equal(table["distribution"], name))
        if not (tested := pc.count(own["qvalue"]).as_py()):
            yield Text(f"No data set has a verdict on {name}.", "verdict")
            continue
        count = pc.sum(pc.less_equal(own["qvalue"], alpha)).as_py()
        sets = f"{tested:,} data set{'s' * (tested > 1)}"
        said = f"is rejected for {f'{count:,}' if count else 'none'} of {sets}"
        commonest = max(departure_counts(own, alpha), key=lambda c: c[2], default=("", 0, 0))
        how = f" The commonest departure is “{commonest[0]}” ({commonest[2]:,})."
        yield Text(
            f"{name} {said}, at the {a.percent(alpha)} level.{how * bool(commonest[2])}", "verdict"
        )


def _histograms(table: pa.Table) -> Iterator[Block]:
    """Yield the histograms of the p-values, if there are enough to have a shape."""
    pvalues = table["pvalue"].drop_null().to_numpy()
    if len(pvalues) < _BINS or np.ptp(pvalues) < 1 / _BINS:
        return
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

    yield Text("The p-values", "heading")
    yield Text("Where the law fits every data set, the bars follow the dashed line.")
    yield panels(len(names), draw, "Histograms of the p-values")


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
    shown = with_printed_pvalues(table.take(pc.sort_indices(table, ORDER)[:MOST_ROWS]))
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
    yield from fault_blocks(table)


def screen_blocks(
    table: pa.Table, job: Mapping[str, Any], pictured: Sequence[Row] = ()
) -> Iterator[Block]:
    """The answer, the verdicts by key or on maps, the worst fits, and a table of the data sets."""
    alpha = max(alphas := screen_levels(job))
    departures = departure_counts(table, alpha)
    yield from _answers(table, alpha)
    yield Text("Verdicts go by the q-values, which allow for the number of data sets.")
    yield Table(*screen_counts(table, alphas))
    yield from cautions(table)
    if advice := rounding_advice(departures, seeks_steps(job)):
        yield Text(advice, "notice")
    yield from crossed_blocks(table, alpha)
    yield from map_blocks(table, alpha, [name for name, _, _ in departures])
    yield from worst_fit_blocks(table, [*pictured], alpha, screened_column(job))
    if departures:
        yield Text("Departures", "heading")
        yield Text(
            "A row has a departure where its own p-value is at most the level, so some rows that"
            " fit have one by chance."
        )
        yield Table(["departure", "rows", f"rejected at {alpha:g}"], departures)
    yield from _histograms(table)
    yield from _data_sets(table, {name: rows for name, rows, _ in departures})


def screen_report(table: pa.Table, job: Mapping[str, Any]) -> Iterator[Block]:
    """Yield the report on all the screens of a job, which is given as in its manifest."""
    (auto, named, compared), alphas = kinds_of_screens(table, job), screen_levels(job)
    if len(auto):
        yield from a.with_column_name(ranking_blocks(auto, max(alphas)), screened_column(job))
        departures = [name for name, _, _ in departure_counts(auto, max(alphas))]
        yield from map_blocks(auto, max(alphas), departures)
    if len(named):
        yield from screen_blocks(named, job, pictured_rows(table, max(alphas)))
    if len(compared):
        yield from a.with_column_name(difference_blocks(compared, alphas), screened_column(job))
