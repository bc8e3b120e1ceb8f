"""What a screen keeps of its worst fits, so that a report can draw them without the data."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.engine.loop import Engine
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import measure_many

COUNT = 6
_KEY = b"gofjax.worst_fits"


def worst_rows(table: pa.Table) -> list[int]:
    """The tested rows with the smallest p-values; among ties, with the largest statistic."""
    names = [name for name in table.column_names if f"{name}_pvalue" in table.column_names]
    keys = [("pvalue", "ascending"), *((name, "descending") for name in names[:1])]
    order = pc.sort_indices(table, keys).to_numpy()
    return order[pc.equal(table["status"], "ok").to_numpy()[order]][:COUNT].tolist()


def with_worst_fits(
    table: pa.Table, store: DatasetStore, nulls: Sequence[NullHypothesis]
) -> pa.Table:
    """The table, with the scheme's ``profile`` of each of those rows in its metadata."""
    engine, kept = Engine("host"), {}
    for row in worst_rows(table):
        place, candidate = divmod(row, len(nulls))
        null, scheme = nulls[candidate], nulls[candidate].scheme
        ((_, dataset, _),) = store.take([place]).datasets(scheme)
        (found,) = measure_many(engine, null.with_statistics(scheme.profile), [dataset])
        if found.status == "ok" and np.isfinite(found.values).all():
            kept[row] = {scheme.profile.name: found.values.tolist()}
    return table.replace_schema_metadata({_KEY: json.dumps(kept)})


def worst_fits(table: pa.Table) -> list[dict[str, Any]]:
    """Those rows, each with a vector if the table has one in its columns or its metadata."""
    kept = json.loads((table.schema.metadata or {}).get(_KEY, "{}"))
    return [table.slice(i, 1).to_pylist()[0] | kept.get(str(i), {}) for i in worst_rows(table)]
