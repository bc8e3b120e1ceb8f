"""What a screen keeps of its worst fits, so that a report can draw them without the data."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.engine.loop import Engine
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.jobs.screen.measuring import Screening
from gofjax.pipeline.measure import measure_many
from gofjax.pipeline.padding import ALONE

COUNT = 6
_KEY = b"gofjax.worst_fits"


def worst_rows(table: pa.Table) -> list[int]:
    """The tested rows with the smallest p-values; among ties, with the largest statistic."""
    names = [name for name in table.column_names if f"{name}_pvalue" in table.column_names]
    keys = [("pvalue", "ascending"), *((name, "descending") for name in names[:1])]
    order = pc.sort_indices(table, keys).to_numpy()
    return order[pc.equal(table["status"], "ok").to_numpy()[order]][:COUNT].tolist()


def with_worst_fits(
    table: pa.Table, store: DatasetStore, screenings: Sequence[Screening]
) -> pa.Table:
    """Add the scheme's ``profile`` of each of the ``worst_rows`` to the table's metadata."""
    engine, rows = Engine("host"), worst_rows(table)

    def profile(row: int) -> dict[str, list[float]] | None:
        place, candidate = divmod(row, len(screenings))
        one = store.take([place]).load()
        null = screenings[candidate].null_of(one)
        vector = null.scheme.plots.profile
        (found,) = measure_many(engine, null.with_statistics(vector), one, ALONE)
        usable = found.status == "ok" and np.isfinite(found.values).all()
        return {vector.name: found.values.tolist()} if usable else None

    with ThreadPoolExecutor(engine.threads) as pool:
        kept = {row: one for row, one in zip(rows, pool.map(profile, rows), strict=True) if one}
    return table.replace_schema_metadata((table.schema.metadata or {}) | {_KEY: json.dumps(kept)})


def worst_fits(table: pa.Table) -> list[dict[str, Any]]:
    """Return the ``worst_rows``, each with its profile if the columns or the metadata have one."""
    kept = json.loads((table.schema.metadata or {}).get(_KEY, "{}"))
    return [table.slice(i, 1).to_pylist()[0] | kept.get(str(i), {}) for i in worst_rows(table)]
