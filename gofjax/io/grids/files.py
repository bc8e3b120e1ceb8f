"""Recognise grids by their content, and open them with xarray without reading their values."""

import glob
import importlib.util
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

from gofjax.errors import InputError
from gofjax.io.formats.sources import expand
from gofjax.io.grids.classic import check_length
from gofjax.io.input_limits import MAX_FILES, check_count
from gofjax.io.library_errors import library_errors
from gofjax.io.matrices.single_cell import HDF5_SIGNATURE, hdf5_layout
from gofjax.io.names import unused

MAX_GRID_FILES = 20_000
_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", HDF5_SIGNATURE)
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray", ".zmetadata")
_AS_STORED: dict[str, Any] = dict.fromkeys(["mask_and_scale", "decode_times", "cache"], False)


class GridFile:
    """An ``xarray.Dataset`` whose series run along a dimension, or that is one step along it.

    ``release`` frees the file and its cached chunks. xarray opens it again when it is next read.
    """

    def __init__(
        self, name: str, dataset: Any, along: str, release: Callable[[], None] = lambda: None
    ) -> None:
        self.name, self.dataset, self.along, self.release = name, dataset, along, release
        self.variables = dataset.variables
        self.length: int = dataset.sizes.get(along, int(along in dataset.variables))

    def cells(self, name: str) -> dict[str, int] | None:
        """Return a variable's other dimensions, or None if it does not run along the dimension."""
        dims, sizes = self.variables[name].dims, self.dataset.sizes
        is_along = self.along in dims if self.along in sizes else self.length == 1
        others = {dim: sizes[dim] for dim in dims if dim != self.along}
        return others if is_along and len(set(dims)) == len(dims) else None


def is_grid(data: Any) -> bool:
    """Say whether this is NetCDF, Zarr, or an xarray object with more than one dimension."""
    if not isinstance(data, str | os.PathLike) or "\0" in (path := local_path(data)):
        return _is_xarray(data) and len(data.dims) > 1
    first = path if os.path.exists(path) else next(glob.iglob(path, recursive=True), "")
    return is_zarr(path) or _is_netcdf(first)


def refuse_grid(data: Any) -> None:
    """Refuse the files of a grid, for a command that reads one table."""
    if not _is_xarray(data) and is_grid(data):
        raise InputError(
            f"{os.fspath(data)} is a grid, in NetCDF or Zarr, and only `screen --along DIM` reads"
            " those. For one cell, select it with xarray and pass its values in Python."
        )


def local_path(data: str | os.PathLike[str]) -> str:
    """Return the path with any ``~`` expanded, unless a file has that very name."""
    name = os.fspath(data)
    return name if os.path.exists(name) or "\0" in name else os.path.expanduser(name)


def is_zarr(path: str) -> bool:
    """Say whether this is the folder of a Zarr store, of format 2 or 3."""
    return bool(path) and any(os.path.isfile(os.path.join(path, name)) for name in _ZARR_MARKERS)


def zarr_files(root: str) -> list[str]:
    """List every file of a store, the hidden ones too, relative to its folder."""
    found = []
    for folder, _, names in os.walk(root, followlinks=True):
        paths = filter(os.path.isfile, (os.path.join(folder, name) for name in names))
        found += [os.path.relpath(path, root) for path in paths]
        check_count(root, len(found), MAX_FILES, "files")
    return sorted(found)


def _is_netcdf(path: str) -> bool:
    """Say whether this is a regular file of NetCDF 3 or 4, and not an HDF5 file of counts."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with library_errors(path), open(path, "rb") as file:
        return file.read(8).startswith(_SIGNATURES) and not hdf5_layout(path)


def _is_xarray(data: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.DataArray | xarray.Dataset)


def open_grids(data: Any, along: str) -> Iterator[GridFile]:
    """Yield the one grid that ``data`` is, or each file of a pattern in turn."""
    if _is_xarray(data):
        yield GridFile(f"The {type(data).__name__}", _plain_dataset(data), along)
    elif not isinstance(data, str | os.PathLike):
        raise InputError(
            f"along needs named dimensions, and a {type(data).__name__} has none. Give an"
            " xarray.DataArray, or leave along out and use rows or by."
        )
    elif is_zarr(path := local_path(data)):
        yield GridFile(path, _open_zarr(path), along)
    else:
        paths = expand(data)[0]
        check_count(path, len(paths), MAX_GRID_FILES, "files")
        if not _is_netcdf(paths[0]):
            raise InputError(
                f"--along is for readable NetCDF files and Zarr folders, and {paths[0]} is neither."
                " For a table, use --by or --rows. Save a compressed or piped grid as a plain file."
            )
        yield from (_open_netcdf(path, along) for path in paths)


def _plain_dataset(data: Any) -> Any:
    """Make a ``Dataset`` whose names are all text, and whose stacked dimensions are plain."""
    if not hasattr(type(data), "data_vars"):
        label = "values" if data.name is None else str(data.name)
        data = data.to_dataset(name=unused(label, {*data.coords, *data.dims}, "_"))
    stacked = [dim for dim in data.dims if dim in data.xindexes and data.xindexes.is_multi(dim)]
    names = {key: str(key) for key in (*data.dims, *data.variables) if not isinstance(key, str)}
    return data.reset_index(stacked).rename(names)


def _open_netcdf(path: str, along: str) -> GridFile:
    """Open a NetCDF file, by an absolute path, which the library cannot take for a URL."""
    import xarray

    with library_errors(path):
        check_length(path)
        store = xarray.backends.NetCDF4DataStore.open(os.path.abspath(path))
        return GridFile(path, xarray.open_dataset(store, **_AS_STORED), along, store.close)


def _open_zarr(path: str) -> Any:
    """Open a Zarr store, and put each variable's own array in its encoding as ``zarr_array``."""
    if importlib.util.find_spec("zarr") is None:
        raise InputError(f"{path} is a Zarr store, which needs: pip install 'gofjax[zarr]'.")
    with library_errors(path):
        import xarray
        import zarr

        store: Any = zarr.storage.LocalStore(os.path.abspath(path), read_only=True)
        if isinstance(group := zarr.open(store, mode="r"), zarr.Array):
            raise InputError(f"{path} is a single Zarr array. Give the folder of its group.")
        dataset = xarray.open_dataset(store, engine="zarr", consolidated=False, **_AS_STORED)
        for name, array in group.arrays():
            dataset[name].encoding.update(zarr_array=array, fill_value=array.fill_value)
            if array.metadata.zarr_format == 2:
                # xarray takes the store's fill_value, which is 0 by default, for a _FillValue.
                dataset[name].attrs["_FillValue"] = array.attrs.get("_FillValue")
    return dataset
