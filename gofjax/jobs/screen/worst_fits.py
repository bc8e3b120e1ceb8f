"""What a screen keeps of its worst fits, so that a report can draw them without the data."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.many import offsets_of
from gofjax.engine.loop import Engine
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.jobs.screen.measuring import Screening
from gofjax.pipeline.measure import measure_many
from gofjax.pipeline.overlay import DrawnFit, overlay, sketch
from gofjax.pipeline.padding import ALONE

COUNT = 6
OVERLAY = "overlay"
ORDER = [("pvalue", "ascending"), ("effect", "descending")]
"""The order of a screen's rows in all that is shown of it."""
_KEY = b"gofjax.worst_fits"


def rejected_rows(table: pa.Table, alpha: float) -> np.ndarray:
    """Return the numbers of the rejected rows, from the worst."""
    rows = np.flatnonzero(table["qvalue"].to_numpy() <= alpha)
    return rows[pc.sort_indices(table.select([name for name, _ in ORDER]).take(rows), ORDER)]


def drawn_rows(table: pa.Table, alpha: float) -> list[int]:
    """Return the first few of the ``rejected_rows`` that have a fit."""
    rows = rejected_rows(table, alpha)
    return rows[pc.equal(table["status"], "ok").to_numpy()[rows]][:COUNT].tolist()


def with_worst_fits(
    table: pa.Table, alpha: float, store: DatasetStore, screenings: Sequence[Screening]
) -> pa.Table:
    """Add a picture of each of the ``drawn_rows`` to the table's metadata.

    It is the data under their fit or, where each row has a law of its own, the scheme's profile.
    """

    def picture(row: int) -> dict[str, Any]:
        place, candidate = divmod(row, len(screenings))
        one, (own,) = store.take([place]).load(), table.slice(row, 1).to_pylist()
        null = screenings[candidate].null_of(one)
        if data := sketch([null], one[0]):
            fit = DrawnFit(null.distribution, own["params"], own["pvalue"])
            return {OVERLAY: overlay(own["dataset"], data, [fit])._asdict()}
        vector = null.scheme.plots.profile
        (found,) = measure_many(Engine("host"), null.with_statistics(vector), one, ALONE)
        usable = found.status == "ok" and np.isfinite(found.values).all()
        return {vector.name: found.values.tolist()} if usable else {}

    return _with_kept(table, {row: picture(row) for row in drawn_rows(table, alpha)})


def _with_kept(table: pa.Table, kept: dict[int, Any]) -> pa.Table:
    return table.replace_schema_metadata((table.schema.metadata or {}) | {_KEY: json.dumps(kept)})


def kept_pictures(table: pa.Table) -> dict[int, dict[str, Any]]:
    """Return the pictures in a table's metadata, by the number of their row."""
    kept = json.loads((table.schema.metadata or {}).get(_KEY, "{}"))
    return {int(row): picture for row, picture in kept.items()}


def with_pictures_of(joined: pa.Table, parts: Sequence[pa.Table]) -> pa.Table:
    """Give a table the pictures of all the tables that it was joined from."""
    starts = offsets_of([*map(len, parts)]).tolist()
    each = zip(starts, map(kept_pictures, parts), strict=False)
    kept = {start + row: picture for start, own in each for row, picture in own.items()}
    return _with_kept(joined, kept) if kept else joined
