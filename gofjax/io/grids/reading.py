"""Read a data set for each cell of a grid: its series along one of the dimensions."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from gofjax.datasets.checking import datasets_of
from gofjax.datasets.columns import TIME, VALUES, ColumnRequest
from gofjax.errors import InputError
from gofjax.io.batches import BATCH_DATASETS, BATCH_VALUES, Batch
from gofjax.io.cutting.variables import Variables, as_design
from gofjax.io.grids.coordinates import times_along, variable_along
from gofjax.io.grids.files import open_grids
from gofjax.io.grids.joining import JoinedFiles
from gofjax.io.grids.keys import Keys
from gofjax.io.grids.series import read_series
from gofjax.io.input_limits import MAX_DATASETS, check_count
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions

MAX_STEPS = 50_000_000
MAX_GRID_VALUES = 10_000_000_000


def read_grid(
    data: Any,
    along: str | None,
    column: str | Sequence[str] | None = None,
    by: Sequence[str] = (),
    options: ReadOptions = DEFAULT_OPTIONS,
    request: ColumnRequest = ColumnRequest(),  # noqa: B008
) -> Iterator[Batch]:
    """Yield batches of data sets, whose key columns describe the grid.

    The data sets come by variable, then by cell in the order of the dimensions, then by group.

    Args:
        data: A NetCDF file or a pattern of them, a Zarr folder, or an xarray object.
        along: The dimension that each data set runs along.
        column: The variable, or several. By default it is the only one that suits.
        by: Coordinates along the dimension, or parts of its dates, that split each series.
        options: Of these only ``missing`` applies, to the unpacked values.
        request: Of this only the times and the variables apply.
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
        check_count("The grid", count, MAX_DATASETS, "cells to screen")
        check_count("The grid", grid.length, MAX_STEPS, f"steps along {along!r}")
        check_count("The grid", count * grid.length, MAX_GRID_VALUES, "values")
        keys, done = Keys(grid, by), 0
        check_count("The grid", count * len(keys.sizes), MAX_DATASETS, "data sets")
        height = min(BATCH_DATASETS // len(keys.sizes), BATCH_VALUES // grid.length) or 1
        beside = _of_steps(grid, request, options)
        bands = (band for name in grid.variables for band in read_series(grid, name, options))
        for band in bands:
            for rows in np.split(band[:, keys.order], range(height, len(band), height)):
                sizes = np.tile(keys.sizes, len(rows))
                names, columns = keys.of(done + np.arange(len(sizes)))
                done += len(sizes)
                tiled = {role: np.tile(own[keys.order], len(rows)) for role, own in beside.items()}
                yield Batch(datasets_of({VALUES: rows} | tiled, sizes, {}), names, columns)


def _of_steps(grid: JoinedFiles, request: ColumnRequest, options: ReadOptions) -> dict[str, Any]:
    """Return the time and the variables of each step, by role."""
    files, own = grid.leading_files, {v.name for v in request.variables if v.table is None}
    table = {name: variable_along(files, name) for name in own}
    found = Variables(as_design(request, table), options).apart(grid.length)
    times = None if request.time is None else times_along(files, str(request.time))
    return found if times is None else found | {TIME: times}
