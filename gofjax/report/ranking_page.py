"""The report on a screen with ``--dist auto``. Its size does not grow with the data."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from gofjax.jobs.screen.overlays import overlays
from gofjax.report.crossed import crossed_blocks
from gofjax.report.overlays import overlay_picture
from gofjax.report.page import Block, Picture, Text
from gofjax.report.ranking import Rankings
from gofjax.report.studies import MOST_ROWS, Row, fault_blocks

_MOST_IN_FULL = 12
_CAUTION = "Candidates are ranked by AIC. One that is not rejected need not be the true law."


def _pictures(table: pa.Table, rankings: Rankings) -> list[Picture]:
    """Return the picture of the overlays, if the table keeps any."""
    if not (kept := overlays(table)):
        return []
    drawn = pc.is_in(table["dataset"], pa.array([overlay.dataset for overlay in kept])).to_numpy()
    rows = table.select(["dataset", "distribution"]).filter(drawn & rankings.floored).to_pylist()
    return [overlay_picture(kept, {(row["dataset"], row["distribution"]) for row in rows})]


def _best(row: Row, mark: str) -> str:
    if row["rank"] is None:
        return row["status"]
    return row["distribution"] + ", rejected" * (mark == "rejected")


def _several(table: pa.Table, rankings: Rankings) -> Iterator[Block]:
    wins = rankings.wins()
    if count := wins.rows[0][1]:
        yield Text(
            f"{wins.rows[0][0]} is the best for {count:,} of {len(rankings):,} data sets.",
            "verdict",
        )
    yield from rankings.verdicts()
    yield wins
    yield Text(_CAUTION)
    yield from crossed_blocks(table.take(rankings.starts), rankings.alpha, ("study",), _best)
    if kept := len(overlays(table)):
        yield Text("The best fits", "heading")
        if kept < (rankings.ranks[rankings.starts] > 0).sum():
            yield Text(f"These are the {kept} data sets whose best has the smallest p-value.")
        yield from _pictures(table, rankings)
    yield Text("The best of each data set", "heading")
    if len(rankings) > MOST_ROWS:
        yield Text(
            f"These are the first {MOST_ROWS:,} of {len(rankings):,}. `gofjax show --export csv`"
            " gives every row."
        )
    yield rankings.best(MOST_ROWS)
    if len(rankings) <= _MOST_IN_FULL:
        yield Text("All the candidates", "heading")
        for dataset in range(len(rankings)):
            yield from rankings.one(dataset)


def ranking_blocks(table: pa.Table, alpha: float) -> Iterator[Block]:
    """The rankings and their verdicts, with the best few fits drawn over the data."""
    rankings = Rankings(table, alpha)
    if len(rankings) == 1:
        *details, verdict = rankings.one(0)
        yield from (verdict, *_pictures(table, rankings), *details, Text(_CAUTION))
    else:
        yield from _several(table, rankings)
    yield from fault_blocks(table)
