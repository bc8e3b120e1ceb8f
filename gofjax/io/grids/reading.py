"""A data set for each cell of a grid: the series along one of its dimensions."""

import math
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import GofjaxWarning, InputError, suggestion
from gofjax.io import input_limits as limits
from gofjax.io.batches import BATCH_DATASETS, FIELDS, to_batches
from gofjax.io.buffers import TEXT
from gofjax.io.grids.files import GridSource, open_grids
from gofjax.io.grids.keys import (
    Grouping,
    cell_keys,
    grouping,
    key_labels,
    read_coordinate,
    scalar_coordinates,
    step_key,
)
from gofjax.io.grids.metadata import GridKey
from gofjax.io.grids.series import Series
from gofjax.io.grids.values import Decoder
from gofjax.io.keys import COLUMN_KEY, KEY_PREFIX, join_keys
from gofjax.io.names import unused
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions
from gofjax.io.sentinels import blank_sentinels

MAX_STEPS = 50_000_000
MAX_GRID_VALUES = 10_000_000_000
_IN_MEMORY_BYTES = 32 * 2**20
_MOST_LISTED = 30


def read_grid(
    data: Any,
    along: str | None,
    column: str | Sequence[str] | None = None,
    by: Sequence[str] = (),
    options: ReadOptions = DEFAULT_OPTIONS,
    most_datasets: int = 5_000_000,
) -> Iterator[pa.RecordBatch]:
    """Record batches as ``read_datasets`` gives them, whose key columns describe the grid.

    The data sets come by variable, then by cell in the order of the dimensions, then by group.

    Args:
        data: A NetCDF file or a pattern of them, a Zarr folder, or an xarray object. Several files
            must have the same cells, and are joined along the dimension.
        along: The dimension that each data set runs along.
        column: The variable, or several. By default it is the only one that suits.
        by: Coordinates along the dimension, or parts of its dates, that split each series.
        options: Of these only ``missing`` applies, to the unpacked values.
        most_datasets: More are refused before any is read.
    """
    with ExitStack() as stack:
        sources = []
        for source in open_grids(data):
            stack.callback(source.release)
            source.release()
            sources.append(source)
        first = sources[0]
        along = _dimension(first, along)
        variables = _variables(first, along, column, by)
        _check_variables(first, variables, along)
        sizes = {str(d): n for d, n in first.dataset[variables[0]].sizes.items() if d != along}
        for source in sources:
            _check_variables(source, variables, along, sizes)
        length = sum(source.dataset.sizes[along] for source in sources)
        count = len(variables) * math.prod(sizes.values())
        if not count * length:
            raise InputError(f"{first.name} has a dimension of length 0. Check how it was made.")
        limits.check_count("The grid", count, most_datasets, "cells to screen")
        limits.check_count("The grid", length, MAX_STEPS, f"steps along {along!r}")
        limits.check_count("The grid", count * length, MAX_GRID_VALUES, "values")
        cells, groups = _survey(sources, variables[0], along, list(sizes), by)
        limits.check_count("The grid", count * len(groups.sizes), most_datasets, "data sets")
        keys = _Keys(variables, cells, groups, scalar_coordinates(first, variables[0]))
        for place, name in enumerate(variables):
            with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
                series = Series(file, along, sizes)
                for source in sources:
                    variable = source.dataset.variables[name]
                    decode = Decoder.of(variable, f"{source.name}: {name!r}")
                    series.add(variable, decode, source.name)
                    source.release()
                stored = np.dtype(float) if decode.packing or decode.time_unit else decode.meant
                for cell, band in series.bands():
                    values = blank_sentinels(band[:, groups.order], options, stored)
                    yield from keys.batches(place, cell, values)


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)
    return ", ".join(names[:_MOST_LISTED]) + more


def _dimension(source: GridSource, along: str | None) -> str:
    sizes = source.dataset.sizes
    if along in sizes:
        return str(along)
    if not sizes:
        raise InputError(
            f"{source.name} has no dimensions at its top level. If its variables are in a group,"
            " open that with xarray and give it to gofjax.screen."
        )
    known = _listed([f"{dim} ({size:,})" for dim, size in sizes.items()])
    if along is None:
        raise InputError(
            f"{source.name} is a grid, so say with --along which dimension each data set runs"
            f" along. It has: {known}."
        )
    raise InputError(
        f"{source.name} has no dimension {along!r}.{suggestion(along, sizes)} It has: {known}."
    )


def _described(source: GridSource, names: Sequence[str]) -> str:
    return _listed([f"{name}({', '.join(source.dataset[name].dims)})" for name in names])


def _is_numeric(variable: Any) -> bool:
    return isinstance(variable.dtype, np.dtype) and variable.dtype.kind in "biufm"


def _variables(
    source: GridSource, along: str, column: str | Sequence[str] | None, by: Sequence[str]
) -> list[str]:
    """Those that are named, or else the only one with the most dimensions, ``along`` among them."""
    dataset = source.dataset
    if column:
        given = [column] if isinstance(column, str) else list(column)
        if ",".join(given) in dataset.variables:
            return [",".join(given)]
        split = ([name] if name in dataset.variables else name.split(",") for name in given)
        return list(dict.fromkeys(n if n in dataset else n.strip() for s in split for n in s))
    bounds = {
        str({**variable.encoding, **variable.attrs}.get(name))
        for variable in dataset.variables.values()
        for name in ("bounds", "climatology")
    }
    suitable = {
        name: variable.ndim
        for name, variable in dataset.data_vars.items()
        if along in variable.dims and _is_numeric(variable) and name not in {*bounds, *by}
    }
    found = [name for name, ndim in suitable.items() if ndim == max(suitable.values())]
    if len(found) == 1:
        return found
    raise InputError(
        f"{source.name} has {'several variables' if found else 'no variable'} of numbers along"
        f" {along!r}. Choose {'with --column' if found else 'another --along'}. It has:"
        f" {_described(source, list(suitable or dataset.data_vars)) or 'none'}."
    )


def _check_variables(
    source: GridSource, names: Sequence[str], along: str, sizes: dict[str, int] | None = None
) -> None:
    """Each must be there, hold numbers along the dimension, and have cells of these ``sizes``."""
    known = list(source.dataset.data_vars)
    for name in names:
        if name not in source.dataset.variables:
            raise InputError(
                f"{source.name} has no variable {name!r}.{suggestion(name, known)} It has:"
                f" {_described(source, known) or 'none'}."
            )
        variable, label = source.dataset.variables[name], _described(source, [name])
        if not _is_numeric(variable):
            raise InputError(
                f"{source.name}: {label} holds {variable.dtype}, not real numbers. Choose another"
                " --column."
            )
        if along not in variable.dims or len(set(variable.dims)) < variable.ndim:
            raise InputError(
                f"{source.name}: {label} should have the dimension {along!r}, and no dimension"
                " twice. Choose another --along or --column."
            )
        own = {dim: size for dim, size in variable.sizes.items() if dim != along}
        if sizes is not None and own != sizes:
            raise InputError(
                f"{source.name}: {label} has cells of {own}, but the first variable of the first"
                f" file has {sizes}. Screen them apart."
            )


def _survey(
    sources: Sequence[GridSource], variable: str, along: str, dims: list[str], by: Sequence[str]
) -> tuple[list[GridKey], Grouping]:
    """The keys of the cells, on which all files must agree, and the groups of the steps."""
    cells = cell_keys(sources[0], variable, dims)
    steps, dates = [], []
    for source in sources:
        own = cells if source is sources[0] else cell_keys(source, variable, dims)
        if [(k.name, k.values) for k in own] != [(k.name, k.values) for k in cells]:
            raise InputError(
                f"{source.name} has other coordinates than {sources[0].name}, so they cannot be"
                f" joined along {along!r}. Screen them apart."
            )
        steps.append([step_key(source, along, key) for key in by])
        has_coordinate = len(sources) > 1 and along in source.dataset.variables
        if has_coordinate and (read := read_coordinate(source, along)).is_dates:
            dates.append(pc.unique(key_labels(read.arrow())))
        source.release()
    if dates and (repeats := sum(map(len, dates)) - len(pc.unique(pa.chunked_array(dates)))):
        warnings.warn(
            f"The files overlap in {along!r}: {repeats:,} steps repeat a date of another file, and"
            " all are used. Narrow the pattern, unless they are separate runs.",
            GofjaxWarning,
            stacklevel=2,
        )
    return cells, grouping(steps, sum(source.dataset.sizes[along] for source in sources))


class _Keys:
    """Names the data sets, and gives them their key columns."""

    def __init__(
        self, variables: list[str], cells: list[GridKey], groups: Grouping, scalars: dict[str, Any]
    ) -> None:
        self.groups = groups
        self.sizes = {key.name: len(key.values) for key in cells if key.role != "auxiliary"}
        taken = {key.name for key in cells}
        for key in groups.keys:
            if key.name in taken:
                raise InputError(
                    f"--by would make a second key {key.name!r}. Give each once, or rename the"
                    " coordinate."
                )
            taken.add(key.name)
        self.keys = [*cells, *groups.keys]
        self.variable = unused(COLUMN_KEY, taken, KEY_PREFIX)
        if len(variables) > 1 or not self.keys:
            names = pa.array(variables, pa.string())
            self.keys.append(GridKey(self.variable, "group", [self.variable], names))
        self.keys[0] = replace(self.keys[0], scalars=scalars)
        others = {key.name for key in self.keys if key.role == "auxiliary"}
        fields = [
            key.field(
                f"{key.name}_index" if key.role == "index" and key.name in others else key.name
            )
            for key in self.keys
        ]
        self.schema = pa.schema([*FIELDS, *fields])
        placing = (key for key in self.keys if key.role != "auxiliary")
        self.labels = {key.name: key_labels(key.values).cast(TEXT) for key in placing}

    def batches(self, variable: int, first: int, band: np.ndarray) -> Iterator[pa.RecordBatch]:
        """The data sets of the cells from ``first``, whose steps are in the order of the groups."""
        height = max(1, BATCH_DATASETS // len(self.groups.sizes))
        for start in range(0, len(band), height):
            rows = band[start : start + height]
            places = self._places(variable, first + start + np.arange(len(rows)))
            names = join_keys([labels.take(places[name]) for name, labels in self.labels.items()])
            columns = [self._column(key, places) for key in self.keys]
            done = 0
            for batch in to_batches(names, rows.ravel(), np.tile(self.groups.sizes, len(rows)), {}):
                keys = [column.slice(done, len(batch)) for column in columns]
                yield pa.RecordBatch.from_arrays([*batch.columns, *keys], schema=self.schema)
                done += len(batch)

    def _places(self, variable: int, cells: np.ndarray) -> dict[str, np.ndarray]:
        """Where each data set of these cells lies on each axis."""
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
        return pc.take(key.values, flat)
