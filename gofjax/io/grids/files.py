"""Recognise grids by their content, and open them with xarray without reading their values."""

import glob
import importlib.util
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gofjax.errors import InputError
from gofjax.io.formats.sources import expand
from gofjax.io.grids.classic import check_length
from gofjax.io.input_limits import MAX_FILES, check_count
from gofjax.io.library_errors import library_errors
from gofjax.io.matrices.single_cell import HDF5_SIGNATURE, hdf5_layout

MAX_GRID_FILES = 20_000
_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", HDF5_SIGNATURE)
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray", ".zmetadata")


@dataclass(eq=False)
class GridFile:
    """An ``xarray.Dataset``, either opened here with its numbers as stored or given by the user."""

    name: str
    dataset: Any
    is_ours: bool = True
    zarr_group: Any = None

    def release(self) -> None:
        """Free the file and its cached chunks. xarray opens it again when it is next read."""
        if self.is_ours:
            self.dataset.close()


def is_netcdf(path: Any) -> bool:
    """Say whether this is a regular file of NetCDF 3 or 4, and not an HDF5 file of counts."""
    if not isinstance(path, str) or not os.path.isfile(path):
        return False
    with library_errors(path), open(path, "rb") as file:
        return file.read(8).startswith(_SIGNATURES) and not hdf5_layout(path)


def is_zarr(path: str) -> bool:
    """Say whether this is the folder of a Zarr store, of format 2 or 3."""
    return bool(path) and any(os.path.isfile(os.path.join(path, name)) for name in _ZARR_MARKERS)


def local_path(data: str | os.PathLike[str]) -> str:
    """Return the path with any ``~`` expanded, unless a file has that very name."""
    name = os.fspath(data)
    return name if os.path.exists(name) or "\0" in name else os.path.expanduser(name)


def _is_xarray(data: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.DataArray | xarray.Dataset)


def is_grid(data: Any) -> bool:
    """Say whether this is NetCDF, Zarr, or an xarray object with more than one dimension."""
    if not isinstance(data, str | os.PathLike) or "\0" in (path := local_path(data)):
        return _is_xarray(data) and len(data.dims) > 1
    first = path if os.path.exists(path) else next(glob.iglob(path, recursive=True), "")
    return is_zarr(path) or (os.access(first, os.R_OK) and is_netcdf(first))


def refuse_grid(data: Any) -> None:
    """Refuse the files of a grid, for a command that reads one table."""
    if not _is_xarray(data) and is_grid(data):
        raise InputError(
            f"{os.fspath(data)} is a grid, in NetCDF or Zarr, and only `screen --along DIM` reads"
            " those. For one cell, select it with xarray and pass its values in Python."
        )


def zarr_files(root: str) -> list[str]:
    """List every file of a store, the hidden ones too, relative to its folder."""
    found = []
    for folder, _, names in os.walk(root, followlinks=True):
        paths = filter(os.path.isfile, (os.path.join(folder, name) for name in names))
        found += [os.path.relpath(path, root) for path in paths]
        check_count(root, len(found), MAX_FILES, "files")
    return sorted(found)


def open_grids(data: Any) -> Iterator[GridFile]:
    """Yield the one grid that ``data`` is, or each file of a pattern in turn."""
    if _is_xarray(data):
        yield _of_xarray(data)
    elif not isinstance(data, str | os.PathLike):
        raise InputError(
            f"along needs named dimensions, and a {type(data).__name__} has none. Give an"
            " xarray.DataArray, or leave along out and use rows or by."
        )
    elif is_zarr(path := local_path(data)):
        yield _open_zarr(path)
    else:
        paths = expand(data)[0]
        check_count(os.fspath(data), len(paths), MAX_GRID_FILES, "files")
        if not is_netcdf(paths[0]):
            raise InputError(
                f"--along is for NetCDF files and Zarr folders, and {paths[0]} is neither. For a"
                " table, use --by or --rows. A compressed or piped grid must be saved as a file."
            )
        yield from map(open_netcdf, paths)


def _of_xarray(data: Any) -> GridFile:
    """Make a ``Dataset`` whose names are all text, and whose stacked dimensions are plain."""
    source = f"The {type(data).__name__}"
    if not hasattr(type(data), "data_vars"):
        label = "values" if data.name is None else str(data.name)
        while label in data.coords or label in data.dims:
            label += "_"
        data = data.to_dataset(name=label)
    data = data.reset_index(
        [d for d in data.dims if d in data.xindexes and data.xindexes.is_multi(d)]
    )
    names = {key: str(key) for key in (*data.dims, *data.variables) if not isinstance(key, str)}
    return GridFile(source, data.rename(names), is_ours=False)


def _open_as_stored(store: Any, **how: Any) -> Any:
    """Open a ``Dataset`` whose values and dates are left for ``values`` and ``keys`` to decode."""
    import xarray

    undecoded = dict.fromkeys(["mask_and_scale", "decode_times", "decode_timedelta"], False)
    return xarray.open_dataset(store, cache=False, **undecoded, **how)


def open_netcdf(path: str) -> GridFile:
    """Open a NetCDF file, by an absolute path, which the library cannot take for a URL."""
    with library_errors(path):
        check_length(path)
        return GridFile(path, _open_as_stored(os.path.abspath(path), engine="netcdf4"))


def _open_zarr(path: str) -> GridFile:
    if importlib.util.find_spec("zarr") is None:
        raise InputError(f"{path} is a Zarr store, which needs: pip install 'gofjax[zarr]'.")
    with library_errors(path):
        import zarr

        store = zarr.storage.LocalStore(os.path.abspath(path), read_only=True)
        if isinstance(group := zarr.open(store, mode="r"), zarr.Array):
            raise InputError(
                f"{path} is a single Zarr array. Give the folder of its group, and name the array"
                " with --column."
            )
        dataset = _open_as_stored(store, engine="zarr", consolidated=False)
        if group.metadata.zarr_format == 2:
            # xarray takes the store's fill_value, which is 0 by default, for a _FillValue.
            for name, array in group.arrays():
                dataset[name].encoding["fill_value"] = array.fill_value
                dataset[name].attrs["_FillValue"] = array.attrs.get("_FillValue")
    return GridFile(path, dataset, zarr_group=group)
