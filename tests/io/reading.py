"""What the reader's two entry points give, in forms that are easy to compare."""

import pickle
from dataclasses import asdict

import numpy as np

from gofjax.datasets.columns import ROW, TIME, Column, ColumnRequest, Rows
from gofjax.io.options import DEFAULT_OPTIONS
from gofjax.io.reader import read_one
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.options import OneDataSet, ScreenStudy, checked


def one(data, **options):
    """The data set that ``test`` reads."""
    (dataset,) = checked(OneDataSet, options).read(data, limits=True)
    return dataset


def store(data, options=DEFAULT_OPTIONS, **how):
    given = {"kind": "screen", "dist": "poisson", "data": data} | asdict(options) | how
    return DatasetStore(checked(ScreenStudy, given))


def loaded(found):
    """All the data sets of a store, as a worker gets them."""
    return pickle.loads(pickle.dumps(found.take(np.arange(len(found))))).load()


def rows_of(found):
    """A dictionary for each data set: its values or its problem, its keys and further columns.

    The order of its rows is left to the tests of series.
    """
    batch, keys = loaded(found), {field.name: key.to_pylist() for field, key in found.keys}
    rows = []
    for at, (name, dataset) in enumerate(zip(batch.names, batch, strict=True)):
        error = batch.errors.get(at)
        row = {"dataset": name, "values": dataset.values.tolist(), "n_missing": dataset.n_missing}
        row |= {"problem": error and error.message} | {key: own[at] for key, own in keys.items()}
        beside = {**dataset.companions, "counts": dataset.counts}
        rows.append(
            row
            | {
                f".{r}": c.tolist()
                for r, c in beside.items()
                if c is not None and r not in (ROW, TIME)
            }
        )
    return rows


def _keep_gaps(rows):
    return Rows(np.zeros(len(rows.values)), rows.sides, {**rows.columns, "own": rows.values})


def read_columns(data, names, options=DEFAULT_OPTIONS):
    """Columns with NaN where a value is missing. None is the only numeric one that is left."""
    own = None if None in names else names[0]
    parts = {name: name for name in names if name != own}
    columns = (Column("own", "own", tested=_keep_gaps), *(Column(name, name) for name in parts))
    found = read_one(data, ColumnRequest(own, parts, columns), options).companions
    return [found["own" if name == own else name] for name in names]
