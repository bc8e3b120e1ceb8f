"""Write a gridded screen as a NetCDF 4 file that tools other than xarray read too."""

import re
import shutil
import unicodedata
from collections.abc import Collection
from typing import IO, Any, get_args

import numpy as np
import pyarrow as pa

from gofjax.datasets.one import Status
from gofjax.io.grids.results import as_dataset
from gofjax.io.names import unused
from gofjax.store.scratch import no_room, scratch_folder

DEPARTURES = (
    *("skewed left", "skewed right", "heavy tails", "light tails", "several modes", "outliers"),
    *("shifted", "too wide", "too narrow", "too many zeros", "too few zeros", "ties", "other"),
    *("wrong trend", "unequal spread", "higher", "lower", "wider", "narrower"),
)
# A word's flag is its place here, so flags mean the same in every file.
_FLAGS = {"status": get_args(Status), "departure": ("none", *DEPARTURES)}
_LONGEST_NAME = 60
# HDF5 reserves four names, xarray calls the length of text stringN, and NetCDF wants a plain start.
_RESERVED = re.compile(r"CLASS|DIMENSION_LIST|NAME|REFERENCE_LIST|string\d+|[\W_].*|")


def write_netcdf(table: pa.Table, sink: IO[bytes]) -> None:
    """Write what ``as_dataset`` gives to a binary stream, which stays open.

    Text becomes arrays of UTF-8 characters. Tools for grids pass over those, so ``status`` and
    ``departure`` are also there as CF flags, in ``status_flag`` and ``departure_flag``.
    """
    dataset = as_dataset(table).assign_attrs(Conventions="CF-1.8")
    for name in (name for name in _FLAGS if name in dataset.data_vars):
        flag = unused(f"{name}_flag", {*dataset.dims, *dataset.variables}, "screen_")
        dataset[flag] = _flags(dataset, name)
    renamed = _legal_names([*dataset.dims, *dataset.variables])
    for name, variable in dataset.variables.items():
        variable.attrs.update({"original_name": name} if name in renamed else {})
        if projection := variable.attrs.pop("grid_mapping", None):
            variable.encoding["grid_mapping"] = renamed.get(projection, projection)
        _set_encoding(variable, is_coordinate=name in dataset.coords)
    with scratch_folder() as folder:
        try:
            dataset.rename(renamed).to_netcdf(folder / "screen.nc", engine="netcdf4")
        except (OSError, RuntimeError) as error:
            raise no_room(error) from None
        with open(folder / "screen.nc", "rb") as file:
            shutil.copyfileobj(file, sink)


def _flags(dataset: Any, name: str) -> Any:
    """Number the words of a variable, with -1 for an empty one."""
    import pandas

    words = dataset[name].to_numpy().ravel()
    meanings = list(dict.fromkeys([*_FLAGS[name], *filter(None, pandas.unique(words))]))
    flags = pandas.Index(meanings).get_indexer(words).astype(np.int8).reshape(dataset[name].shape)
    if name == "departure" and "pvalue" in dataset.data_vars:
        flags[(flags < 0) & dataset["pvalue"].notnull().to_numpy()] = meanings.index("none")
    attrs = {
        "flag_values": np.arange(len(meanings), dtype=np.int8),
        "flag_meanings": " ".join(word.replace(" ", "_") for word in meanings),
    }
    return dataset[name].dims, flags, dataset[name].attrs | attrs, {"_FillValue": np.int8(-1)}


def _legal_names(names: Collection[str]) -> dict[str, str]:
    """Rename each name that has more than letters, digits and ``_.-``, or starts oddly."""
    renamed: dict[str, str] = {}
    for name in dict.fromkeys(names):
        legal = re.sub(r"[^\w.-]", "_", unicodedata.normalize("NFC", name))[:_LONGEST_NAME]
        legal = f"x{legal}" if _RESERVED.fullmatch(legal) else legal
        if legal != name:
            renamed[name] = unused(legal, {*names, *renamed.values()}, "x_")
    return renamed


def _set_encoding(variable: Any, is_coordinate: bool) -> None:
    """Tell xarray how to store a variable, and give its attributes legal names."""
    import pandas

    values, renamed = variable.to_numpy(), _legal_names(variable.attrs)
    variable.attrs = {renamed.get(key, key): value for key, value in variable.attrs.items()}
    variable.encoding.update({"zlib": True, "complevel": 1} if values.ndim else {})
    if values.dtype == object and not is_coordinate:  # xarray would encode each cell anew.
        places, words = pandas.factorize(values.ravel())
        variable.data = np.array([word.encode() for word in words])[places].reshape(values.shape)
        variable.attrs["_Encoding"] = "utf-8"
    elif values.dtype.kind in "OU" and isinstance(next(values.flat, ""), str):
        variable.encoding["dtype"] = "S1"
    elif values.dtype == np.int64 and (values == values.astype(np.int32)).all():
        variable.encoding["dtype"] = np.int32  # Many tools know no wider integers.
    elif values.dtype.kind in "mMO":  # xarray will not replace these attributes with its own.
        variable.attrs = {k: v for k, v in variable.attrs.items() if k not in ("units", "calendar")}
    elif is_coordinate and values.dtype.kind == "f" and not np.isnan(values).any():
        variable.encoding["_FillValue"] = None
