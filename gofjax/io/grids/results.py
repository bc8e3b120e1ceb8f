"""Turn a gridded screen's table into an ``xarray.Dataset``."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.grids.metadata import GridKey
from gofjax.io.grids.places import Placed, place
from gofjax.io.names import unused
from gofjax.version import __version__

_LONG_NAMES = {
    "n": "number of values tested",
    "n_missing": "number of missing values",
    "pvalue": "p-value",
    "pvalue_se": "Monte Carlo standard error of the p-value",
    "qvalue": "p-value adjusted for the number of data sets",
    "rank": "rank of the distribution by AIC",
    "departure": "how the data differ from the fit",
    "effect": "how far the data are from the fit",
}
_AXES_IF_SEVERAL = ("study", "distribution")


def as_dataset(table: pa.Table) -> Any:
    """Make a variable of each column and parameter, with NaN or empty text for no value."""
    import xarray

    placed = place(table, _AXES_IF_SEVERAL)
    coords: dict[str, Any] = {}
    shared: dict[str, str] = {}
    attrs = {"source": f"gofjax {__version__}"}
    for key in (*placed.axes, *placed.auxiliaries):
        if key.role != "index":
            shape = [placed.sizes[dim] for dim in key.dims]
            coords[key.name] = (key.dims, _coordinate(key).reshape(shape), key.attrs)
        for name, scalar in key.scalars.items():
            value = np.array(scalar["value"]).astype(scalar["dtype"])
            coords.setdefault(name, ((), value, scalar["attrs"]))
            shared |= {"grid_mapping": name} if scalar["is_projection"] else {}
    rest = table.drop_columns([n for n in (*placed.columns, "dataset") if n in table.column_names])
    for name in _AXES_IF_SEVERAL:
        if name in rest.column_names:
            attrs |= {name: str(rest[name][0].as_py())} if len(rest) else {}
            rest = rest.drop_columns(name)
    taken, variables = {*coords, *placed.sizes}, {}
    for name, prefix, column in _columns(rest):
        described = {"long_name": _LONG_NAMES[name]} if name in _LONG_NAMES else {}
        if prefix == "param_":
            described = {"long_name": f"parameter {name}"}
        taken.add(name := unused(name, taken, prefix))
        values, dims = _spread(column, placed), list(placed.sizes)
        if values.ndim > len(dims):
            taken.add(extra := unused(f"{name}_term", taken, prefix))
            dims.append(extra)
        variables[name] = (dims, values, described | shared)
    return xarray.Dataset(variables, coords, attrs)


def _columns(table: pa.Table) -> Iterator[tuple[str, str, pa.ChunkedArray]]:
    """Yield each column and then each parameter, with the prefix it gets if its name is taken."""
    structs = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_struct(column.type):
            structs.append(column)
        else:
            yield name, "screen_", column
    for column in structs:
        for field, values in zip(column.type, column.flatten(), strict=True):
            yield field.name, "param_", values


def _coordinate(key: GridKey) -> np.ndarray:
    if key.calendar is None:
        return _numpy(key.values)
    import cftime

    def date(text: str | None) -> Any:
        numbers = map(int, re.findall(r"^-?\d+|\d+", text or ""))
        return text and cftime.datetime(*numbers, calendar=key.calendar)  # type: ignore[misc]

    return np.array([date(text) for text in key.values.to_pylist()], object)


def _numpy(values: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Convert numbers with gaps to floats, and text to objects, of which equal words share one."""
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if values.type in (pa.string(), pa.large_string()):
        filled = values.fill_null("")
        words = pc.unique(filled)
        return np.array(words.to_pylist(), object)[np.asarray(pc.index_in(filled, words))]
    if values.null_count and not pa.types.is_temporal(values.type):
        is_float = pa.types.is_floating(values.type)
        values = values if is_float else values.cast(pa.float64(), safe=False)
    return values.to_numpy(zero_copy_only=False)


def _spread(column: pa.ChunkedArray, placed: Placed) -> np.ndarray:
    """Lay a column out in the shape of the grid. Lists get one more dimension."""
    shape = list(placed.sizes.values())
    count = math.prod(shape)
    if pa.types.is_list(column.type):
        lengths = pc.list_value_length(column).fill_null(0).to_numpy()
        spread = np.full((count, lengths.max(initial=0)), np.nan)
        terms = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
        spread[placed.flat.repeat(lengths), terms] = _numpy(pc.list_flatten(column))
        return spread.reshape(*shape, spread.shape[1])
    rows = np.full(count, -1)
    rows[placed.flat] = np.arange(len(column))
    return np.array(_numpy(column.take(pa.array(rows, mask=rows < 0)))).reshape(shape)
