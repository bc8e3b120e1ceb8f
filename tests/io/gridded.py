"""A small grid, and what a screen reads of one."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import xarray as xr

from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.options import ScreenStudy, checked
from tests.io.reading import loaded, rows_of


def store(data, **options):
    return DatasetStore(
        checked(ScreenStudy, dict(kind="screen", dist="norm", data=data, **options))
    )


def read(data, along="time", **options):
    return rows_of(store(data, along=along, **options))


def summed(data, along="time", **options):
    """A table as a screen's is, in which the sum of each data set stands for its results."""
    found = store(data, along=along, **options)
    sums = [float(one.values.sum()) for one in loaded(found)]
    columns = {
        "distribution": ["norm"] * len(sums),
        "n": found.lengths,
        "status": ["ok"] * len(sums),
    }
    table = pa.table(columns | {"params": [{"loc": total, "n": 5.0} for total in sums]})
    sink = pa.BufferOutputStream()
    pq.write_table(found.labelled(table, np.arange(len(sums))), sink)
    return pq.ParquetFile(pa.BufferReader(sink.getvalue())).read()


def field(steps=30, calendar="standard", freq="MS", seed=0):
    time = xr.date_range("2001-01-01", periods=steps, freq=freq, calendar=calendar)
    lat = (
        "lat",
        np.float32([50.1, 40.2]),
        {"units": "degrees_north", "actual_range": [40.2, 50.1]},
    )
    values = np.random.default_rng(seed).normal(size=(steps, 2, 3))
    coords = {"time": time, "lat": lat, "lon": [350, 355, 0]}
    return xr.DataArray(values, coords, ["time", "lat", "lon"], name="rain")
