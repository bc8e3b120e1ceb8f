"""What ``--dist auto`` keeps of a few data sets, so that a report can draw their best fits."""

import json
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from gofjax.jobs.screen.measuring import Screening
from gofjax.jobs.screen.selection import Selection
from gofjax.jobs.screen.table import Origins
from gofjax.pipeline.overlay import DrawnFit, Overlay, overlay, sketch

MOST_DRAWN, MOST_FITS = 12, 3
_KEY = b"gofjax.overlays"


def with_overlays(
    table: pa.Table, origins: Origins, tested: Sequence[tuple[Screening, Selection]]
) -> pa.Table:
    """Add overlays of the worst-fitted data sets to the metadata of the ranked table."""
    ranks = table["rank"].fill_null(0).to_numpy()
    best = np.flatnonzero((np.diff(origins.dataset, prepend=-1) > 0) & (ranks > 0))
    worst = np.argsort(table["pvalue"].take(best).to_numpy(), kind="stable")[:MOST_DRAWN]
    kept = []
    for first in np.sort(best[worst]).tolist():
        place, rows = origins.dataset[first], np.arange(first, min(first + MOST_FITS, len(table)))
        rows = rows[(origins.dataset[rows] == place) & (ranks[rows] > 0)]
        screenings = [tested[candidate][0] for candidate in origins.candidate[rows]]
        one = tested[0][1].store.take([place]).load()
        found = table.take(rows).select(["dataset", "pvalue", "params"]).to_pylist()
        nulls = [screening.null_of(one) for screening in screenings]
        fits = [
            DrawnFit(null.distribution, row["params"], row["pvalue"])
            for null, row in zip(nulls, found, strict=True)
        ]
        if data := sketch(nulls, one[0]):
            kept.append(overlay(found[0]["dataset"], data, fits)._asdict())
    return table.replace_schema_metadata((table.schema.metadata or {}) | {_KEY: json.dumps(kept)})


def overlays(table: pa.Table) -> list[Overlay]:
    """Read the overlays that a table keeps in its metadata."""
    return [Overlay(**one) for one in json.loads((table.schema.metadata or {}).get(_KEY, "[]"))]
