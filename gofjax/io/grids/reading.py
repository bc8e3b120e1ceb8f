"""Read a data set for each cell of a grid: its series along one of the dimensions."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from gofjax.datasets.checking import datasets_of
from gofjax.datasets.columns import TIME, VALUES
from gofjax.errors import InputError
from gofjax.io.batches import BATCH_DATASETS, BATCH_VALUES, Batch
from gofjax.io.grids.coordinates import times_along
from gofjax.io.grids.files import open_grids
from gofjax.io.grids.joining import JoinedFiles
from gofjax.io.grids.keys import Keys
from gofjax.io.grids.series import read_series
from gofjax.io.input_limits import check_count
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions

MAX_STEPS = 50_000_000
MAX_GRID_VALUES = 10_000_000_000


def read_grid(
    data: Any,
    along: str | None,
    column: str | Sequence[str] | None = None,
    by: Sequence[str] = (),
    options: ReadOptions = DEFAULT_OPTIONS,
    most_datasets: int = 5_000_000,
    time: Any = None,
) -> Iterator[Batch]:
    """Yield batches of data sets, whose key columns describe the grid.

    The data sets come by variable, then by cell in the order of the dimensions, then by group.

    Args:
        data: A NetCDF file or a pattern of them, a Zarr folder, or an xarray object.
        along: The dimension that each data set runs along.
        column: The variable, or several. By default it is the only one that suits.
        by: Coordinates along the dimension, or parts of its dates, that split each series.
        options: Of these only ``missing`` applies, to the unpacked values.
        most_datasets: More data sets than this are refused before any is read.
        time: The variable of each step's time, if that is wanted, or "auto".
    """
    with ExitStack() as stack:
        files = []
        for file in open_grids(data, along or ""):
            stack.callback(file.release)
            files.append(file)
        grid = JoinedFiles(files, column if isinstance(column, str) else ",".join(column or ()), by)
        count = len(grid.variables) * math.prod(grid.sizes.values())
        if not count * grid.length:
            raise InputError(f"{files[0].name} has a dimension of length 0. Check how it was made.")
        check_count("The grid", count, most_datasets, "cells to screen")
        check_count("The grid", grid.length, MAX_STEPS, f"steps along {along!r}")
        check_count("The grid", count * grid.length, MAX_GRID_VALUES, "values")
        keys, done = Keys(grid, by), 0
        check_count("The grid", count * len(keys.sizes), most_datasets, "data sets")
        height = min(BATCH_DATASETS // len(keys.sizes), BATCH_VALUES // grid.length) or 1
        times = None if time is None else times_along(grid.leading_files, str(time))
        bands = (band for name in grid.variables for band in read_series(grid, name, options))
        for band in bands:
            for rows in np.split(band[:, keys.order], range(height, len(band), height)):
                sizes = np.tile(keys.sizes, len(rows))
                names, columns = keys.of(done + np.arange(len(sizes)))
                done += len(sizes)
                timed = {} if times is None else {TIME: np.tile(times[keys.order], len(rows))}
                yield Batch(datasets_of({VALUES: rows} | timed, sizes, {}), names, columns)
