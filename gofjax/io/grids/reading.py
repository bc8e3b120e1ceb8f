"""Read a data set for each cell of a grid: its series along one of the dimensions."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.datasets.checking import datasets_of
from gofjax.datasets.columns import VALUES
from gofjax.errors import InputError
from gofjax.io.batches import BATCH_DATASETS, BATCH_VALUES, Batch
from gofjax.io.cutting.keys import COLUMN_KEY, KEY_PREFIX, join_keys
from gofjax.io.grids.files import GridFile, open_grids
from gofjax.io.grids.joining import JoinedFiles
from gofjax.io.grids.keys import Groups, cell_keys, groups_of, key_labels, scalar_coordinates
from gofjax.io.grids.metadata import GridKey
from gofjax.io.grids.missing import decoder_for
from gofjax.io.grids.series import Series
from gofjax.io.input_limits import check_count
from gofjax.io.names import unused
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
    """
    with ExitStack() as stack:
        opened = []
        for file in open_grids(data):
            stack.callback(file.release)
            opened.append(file)
        joined = JoinedFiles(opened, along)
        variables = {name: joined.holding(name) for name in joined.variables(column, by)}
        sizes, keys = _survey(joined, variables, by, most_datasets)
        for place, (name, files) in enumerate(variables.items()):
            series = Series(joined.along, sizes)
            for file in files:
                series.add(
                    file.dataset.variables[name], decoder_for(file, name, options), file.name
                )
                file.release()
            for cell, band in series.bands():
                yield from keys.batches(place, cell, band[:, keys.groups.order])


def _survey(
    joined: JoinedFiles, variables: dict[str, list[GridFile]], by: Sequence[str], most: int
) -> tuple[dict[str, int], "_Keys"]:
    """Check the files against each other and the limits, and return the cells and their keys."""
    leading, files = next(iter(variables.items()))
    first, sizes = files[0], joined.cells(files[0], leading) or {}
    for name, own in variables.items():
        joined.check_cells(name, own, sizes)
        joined.check_steps(files, own)
    length, count = sum(map(joined.length, files)), len(variables) * math.prod(sizes.values())
    if not count * length:
        raise InputError(f"{first.name} has a dimension of length 0. Check how it was made.")
    check_count("The grid", count, most, "cells to screen")
    check_count("The grid", length, MAX_STEPS, f"steps along {joined.along!r}")
    check_count("The grid", count * length, MAX_GRID_VALUES, "values")
    groups = groups_of(joined, files, by)
    check_count("The grid", count * len(groups.sizes), most, "data sets")
    scalars, cells = scalar_coordinates(first, leading, joined.along), cell_keys(first, sizes)
    for file in list(dict.fromkeys(file for own in variables.values() for file in own))[1:]:
        if {k.name: k.values for k in cell_keys(file, sizes)} != {k.name: k.values for k in cells}:
            raise InputError(
                f"{file.name} has other coordinates than {first.name}, so they cannot be joined"
                f" along {joined.along!r}. Screen them apart."
            )
    return sizes, _Keys(list(variables), cells, groups, scalars)


class _Keys:
    """Names the data sets, and gives them their key columns."""

    def __init__(
        self, variables: list[str], cells: list[GridKey], groups: Groups, scalars: dict[str, Any]
    ) -> None:
        self.groups, self.keys = groups, [*cells, *groups.keys]
        self.sizes = {key.name: len(key.values) for key in cells if key.role != "auxiliary"}
        taken = [key.name for key in self.keys]
        for key in (key for key in groups.keys if taken.count(key.name) > 1):
            raise InputError(f"--by would make a second key {key.name!r}. Give each name once.")
        self.variable = unused(COLUMN_KEY, taken, KEY_PREFIX)
        if len(variables) > 1 or not self.keys:
            self.keys.append(GridKey(self.variable, "group", [self.variable], pa.array(variables)))
        self.keys[0] = replace(self.keys[0], scalars=scalars)
        has_twin = [key.role == "index" and taken.count(key.name) > 1 for key in self.keys]
        self.fields = [
            k.field(k.name + "_index" * twin) for k, twin in zip(self.keys, has_twin, strict=True)
        ]
        placing = (key for key in self.keys if key.role != "auxiliary")
        self.labels = {key.name: key_labels(key.values).cast(pa.large_string()) for key in placing}

    def batches(self, variable: int, first: int, band: np.ndarray) -> Iterator[Batch]:
        """Yield the data sets of the cells from ``first``, whose steps are ordered by group."""
        height = min(BATCH_DATASETS // len(self.groups.sizes), BATCH_VALUES // band.shape[1]) or 1
        for start in range(0, len(band), height):
            rows = band[start : start + height]
            places = self._places(variable, first + start + np.arange(len(rows)))
            names = join_keys([labels.take(places[name]) for name, labels in self.labels.items()])
            columns = [self._column(key, places) for key in self.keys]
            datasets = datasets_of({VALUES: rows}, np.tile(self.groups.sizes, len(rows)), {})
            yield Batch(datasets, names, [*zip(self.fields, columns, strict=True)])

    def _places(self, variable: int, cells: np.ndarray) -> dict[str, np.ndarray]:
        """Return where each data set of these cells lies on each axis."""
        each = cells.repeat(len(self.groups.sizes))
        on_axes = np.unravel_index(each, list(self.sizes.values())) if self.sizes else ()
        places: dict[str, np.ndarray] = dict(zip(self.sizes, on_axes, strict=True))
        for key, place in zip(self.groups.keys, self.groups.places, strict=True):
            places[key.name] = np.tile(place, len(cells))
        return places | {self.variable: np.full(len(each), variable)}

    def _column(self, key: GridKey, places: dict[str, np.ndarray]) -> pa.Array:
        flat = places[key.dims[0]]
        for dim in key.dims[1:]:
            flat = flat * self.sizes[dim] + places[dim]
        return key.values.take(flat)
