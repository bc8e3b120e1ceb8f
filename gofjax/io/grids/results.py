"""Turn a gridded screen's table into an ``xarray.Dataset``."""

import math
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.grids.metadata import GridKey
from gofjax.io.grids.places import Placed, place, scattered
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
    columns, parameters = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name in (*placed.columns, "dataset"):
            continue
        if name in _AXES_IF_SEVERAL:
            attrs |= {name: str(column[0].as_py())} if len(column) else {}
        elif pa.types.is_struct(column.type):
            for field, values in zip(column.type, column.flatten(), strict=True):
                own = field.name if name == "params" else f"{name.removesuffix('s')}_{field.name}"
                what = "parameter" if name == "params" else f"{name.replace('_', ' ')}:"
                parameters.append((own, "param_", f"{what} {field.name}", values))
        else:
            columns.append((name, "screen_", _LONG_NAMES.get(name), column))
    taken, variables = {*coords, *placed.sizes}, {}
    for name, prefix, long_name, column in [*columns, *parameters]:
        taken.add(name := unused(name, taken, prefix))
        values = _on_grid(column, placed)
        dims = [*placed.sizes, unused(f"{name}_term", taken, prefix)][: values.ndim]
        variables[name] = (dims, values, ({"long_name": long_name} if long_name else {}) | shared)
    return xarray.Dataset(variables, coords, attrs)


def _coordinate(key: GridKey) -> np.ndarray:
    if key.calendar is None:
        return _numpy(key.values)
    import cftime

    def date(text: str | None) -> Any:
        numbers = map(int, re.findall(r"^-?\d+|\d+", text or ""))
        return text and cftime.datetime(*numbers, calendar=key.calendar)  # type: ignore[misc]

    return np.array([date(text) for text in key.values.to_pylist()], object)


def _numpy(values: pa.Array) -> np.ndarray:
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


def _on_grid(column: pa.ChunkedArray, placed: Placed) -> np.ndarray:
    """Lay a column out in the shape of the grid. Lists get one more dimension."""
    shape = list(placed.sizes.values())
    values = scattered(column, placed.flat, math.prod(shape))
    if not pa.types.is_list(column.type):
        return np.array(_numpy(values)).reshape(shape)
    lengths = values.value_lengths().fill_null(0).to_numpy()
    is_filled = np.arange(lengths.max(initial=0)) < lengths[:, None]
    terms = np.full(is_filled.shape, np.nan)
    terms[is_filled] = _numpy(values.flatten())
    return terms.reshape(*shape, terms.shape[1])
