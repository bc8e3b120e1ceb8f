"""Write a gridded screen as a NetCDF 4 file that tools other than xarray read too."""

import re
import shutil
import unicodedata
from collections.abc import Iterable
from typing import IO, Any, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.one import Status
from gofjax.io.grids.results import as_dataset
from gofjax.io.names import unused
from gofjax.store.scratch import no_room, scratch_folder

DEPARTURES = (
    *("skewed left", "skewed right", "heavy tails", "light tails", "several modes", "outliers"),
    *("shifted", "too wide", "too narrow", "too many zeros", "too few zeros", "ties", "other"),
)
# A word's flag is its place here, so flags mean the same in every file.
_FLAGS = {"status": get_args(Status), "departure": ("none", *DEPARTURES)}
_NO_FLAG = np.int8(-1)
_LONGEST_NAME = 60
_RESERVED = frozenset({"CLASS", "DIMENSION_LIST", "NAME", "REFERENCE_LIST"})  # By HDF5.
_COMPRESSED = {"zlib": True, "complevel": 1}


def write_netcdf(table: pa.Table, sink: IO[bytes]) -> None:
    """Write what ``as_dataset`` gives to a binary stream, which stays open.

    Text becomes arrays of UTF-8 characters. Tools for grids pass over those, so ``status`` and
    ``departure`` are also there as CF flags, in ``status_flag`` and ``departure_flag``.
    """
    dataset = _with_legal_names(_with_flags(as_dataset(table)))
    for name, variable in list(dataset.variables.items()):
        stored = _storable(variable.to_base_variable(), is_coordinate=name in dataset.coords)
        if variable.dtype == object and stored.dtype.kind == "S":
            length = f"string{stored.dtype.itemsize}"
            stored.encoding["char_dim_name"] = unused(length, {*dataset.variables}, "n")
        dataset = dataset.assign({name: stored})
    with scratch_folder() as folder:
        path = folder / "screen.nc"
        try:
            dataset.assign_attrs(Conventions="CF-1.8").to_netcdf(path, engine="netcdf4")
        except (OSError, RuntimeError) as error:
            raise no_room(error) from None
        with open(path, "rb") as file:
            shutil.copyfileobj(file, sink)


def _encoded(text: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Return the distinct words, and the place of each cell's among them."""
    encoded = pc.dictionary_encode(pa.array(text.ravel(), pa.large_string()))
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().reshape(text.shape)


def _with_flags(dataset: Any) -> Any:
    for name, known in _FLAGS.items():
        if name not in dataset.data_vars:
            continue
        words, places = _encoded(dataset[name].to_numpy())
        meanings = list(dict.fromkeys([*known, *filter(None, words)]))
        flags = np.array([meanings.index(w) if w else _NO_FLAG for w in words], np.int8)[places]
        if name == "departure" and "pvalue" in dataset.data_vars:
            flags[(flags == _NO_FLAG) & dataset["pvalue"].notnull().to_numpy()] = 0
        attrs = {
            "flag_values": np.arange(len(meanings), dtype=np.int8),
            "flag_meanings": " ".join(word.replace(" ", "_") for word in meanings),
        }
        flag = unused(f"{name}_flag", {*dataset.variables, *dataset.dims}, "screen_")
        variable = dataset[name].dims, flags, dataset[name].attrs | attrs, {"_FillValue": _NO_FLAG}
        dataset = dataset.assign({flag: variable})
    return dataset


def _legal_names(names: Iterable[str]) -> dict[str, str]:
    """Rename each name that has more than letters, digits and ``_.-``, or starts oddly."""
    taken, changed = set(names := list(names)), {}
    for name in names:
        legal = re.sub(r"[^\w.-]", "_", unicodedata.normalize("NFC", name))[:_LONGEST_NAME]
        legal = legal if legal[:1].isalnum() and legal not in _RESERVED else f"x{legal}"
        if legal != name:
            taken.add(legal := unused(legal, taken, "x_"))
            changed[name] = legal
    return changed


def _with_legal_names(dataset: Any) -> Any:
    """Make every name legal in NetCDF. A renamed variable keeps its ``original_name``."""
    changed = _legal_names(dict.fromkeys([*dataset.dims, *dataset.variables]))
    for name, variable in dataset.variables.items():
        attrs = dict(variable.attrs)
        renamed = _legal_names(attrs)
        variable.attrs = {renamed.get(key, key): value for key, value in attrs.items()}
        if name in changed:
            variable.attrs["original_name"] = name
        if attrs.get("grid_mapping") in changed:
            variable.attrs["grid_mapping"] = changed[attrs["grid_mapping"]]
    return dataset.rename(changed)


def _storable(variable: Any, is_coordinate: bool) -> Any:
    """Give a variable the type and the encoding that it is to have in the file."""
    values, attrs, encoding = variable.to_numpy(), dict(variable.attrs), dict(variable.encoding)
    if values.dtype == object and isinstance(next(values.flat, ""), str):
        words, places = _encoded(values)
        values = np.array([word.encode() for word in words], "S")[places]
        attrs["_Encoding"] = "utf-8"
    elif values.dtype == np.int64 and (values == values.astype(np.int32)).all():
        values = values.astype(np.int32)  # Many tools know no wider integers.
    elif values.dtype.kind in "mMO":
        # xarray writes its own, and will not replace those that it finds.
        attrs = {key: value for key, value in attrs.items() if key not in ("units", "calendar")}
    if is_coordinate and values.dtype.kind == "f" and not np.isnan(values).any():
        encoding["_FillValue"] = None
    if "grid_mapping" in attrs:
        encoding["grid_mapping"] = attrs.pop("grid_mapping")
    return type(variable)(
        variable.dims, values, attrs, encoding | (_COMPRESSED if values.ndim else {})
    )
