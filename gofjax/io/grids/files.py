"""Which inputs are grids, and opening them. xarray is imported only once one is opened."""

import glob
import importlib.util
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits as limits
from gofjax.io.grids.classic import check_length
from gofjax.io.matrices.single_cell import hdf5_layout
from gofjax.io.sources import expand, short_reason

MAX_GRID_FILES = 20_000
UNNAMED = "values"
"""What a ``DataArray`` without a name is called."""
_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray", ".zmetadata")
# Values stay as they are stored, for grid_values to decode; dates are decoded where they are used.
_AS_STORED: dict[str, Any] = {
    "mask_and_scale": False,
    "decode_times": False,
    "decode_timedelta": False,
    "cache": False,
}


class GridSource(NamedTuple):
    """An ``xarray.Dataset``, with its name for messages."""

    name: str
    dataset: Any
    is_ours: bool = True
    """Whether we opened it, and so may close it. xarray reopens a file when it is next read."""

    def release(self) -> None:
        """Free the file, and the chunks that its library has cached."""
        if self.is_ours:
            self.dataset.close()


def is_netcdf(path: Any) -> bool:
    """Whether this is a regular file that starts as NetCDF 3 or 4 does."""
    if not isinstance(path, str) or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return file.read(8).startswith(_SIGNATURES)
    except OSError:
        return False


def is_zarr(path: str) -> bool:
    """Whether this is the folder of a Zarr store, of format 2 or 3."""
    return any(os.path.isfile(os.path.join(path, marker)) for marker in _ZARR_MARKERS)


def local_path(data: str | os.PathLike[str]) -> str:
    """The path, with any ``~`` expanded unless a file has that very name."""
    name = os.fspath(data)
    return name if os.path.exists(name) or "\0" in name else os.path.expanduser(name)


def is_grid_path(data: Any) -> bool:
    """Whether this names a NetCDF file, a pattern of them, or a Zarr store."""
    if not isinstance(data, str | os.PathLike) or not (path := local_path(data)) or "\0" in path:
        return False
    first = path if os.path.exists(path) else next(glob.iglob(path, recursive=True), "")
    return is_zarr(path) or (is_netcdf(first) and not hdf5_layout(first))


def refuse_grid(data: Any) -> None:
    """For the commands that read a table."""
    if is_grid_path(data):
        raise InputError(
            f"{os.fspath(data)} is a grid, in NetCDF or Zarr, and only `screen --along DIM` reads"
            " those. For one cell, select it with xarray and pass its values in Python."
        )


def _is_xarray(data: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(data, xarray.DataArray | xarray.Dataset)


def is_grid(data: Any) -> bool:
    """Whether only ``along`` can make data sets of this."""
    return len(data.dims) > 1 if _is_xarray(data) else is_grid_path(data)


def zarr_files(root: str) -> list[str]:
    """Every file of a store, the hidden ones too, relative to its folder."""
    found = []
    for folder, _, names in os.walk(root, followlinks=True):
        paths = filter(os.path.isfile, (os.path.join(folder, name) for name in names))
        found += [os.path.relpath(path, root) for path in paths]
        limits.check_count(root, len(found), limits.MAX_FILES, "files")
    return sorted(found)


@contextmanager
def library_errors(name: str) -> Iterator[None]:
    """Turn what the libraries raise for a damaged file, which can be anything, into InputError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", GofjaxWarning)
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name} cannot be read: {short_reason(error)}. If it is cut off or damaged, copy it"
            " again."
        ) from error


def open_grids(data: Any) -> Iterator[GridSource]:
    """The one grid that ``data`` is, or each file of a pattern in turn. No values are read yet."""
    if _is_xarray(data):
        yield _in_memory(data)
    elif not isinstance(data, str | os.PathLike):
        raise InputError(
            f"along needs named dimensions, and a {type(data).__name__} has none. Give an"
            " xarray.DataArray, or leave along out and use rows or by."
        )
    elif os.fspath(data) and is_zarr(path := local_path(data)):
        yield _open_zarr(path)
    else:
        paths = expand(data)[0]
        limits.check_count(os.fspath(data), len(paths), MAX_GRID_FILES, "files")
        yield from map(_open_netcdf, paths)


def _in_memory(data: Any) -> GridSource:
    import xarray

    name = f"The {type(data).__name__}"
    if isinstance(data, xarray.DataArray):
        label = UNNAMED if data.name is None else str(data.name)
        while label in data.coords or label in data.dims:
            label += "_"
        data = data.to_dataset(name=label)
    stacked = [dim for dim in data.dims if dim in data.xindexes and data.xindexes.is_multi(dim)]
    data = data.reset_index(stacked) if stacked else data
    names = {key: str(key) for key in (*data.dims, *data.variables) if not isinstance(key, str)}
    return GridSource(name, data.rename(names) if names else data, is_ours=False)


def _open_netcdf(path: str) -> GridSource:
    if not is_netcdf(path):
        if os.path.isfile(path):
            with library_errors(path), open(path, "rb"):
                pass  # It may only be unreadable.
        raise InputError(
            f"--along is for NetCDF files and Zarr folders, and {path} is neither. For a table,"
            " use --by or --rows. A grid that is compressed or piped must be saved as a plain file."
        )
    with library_errors(path):
        import xarray

        check_length(path)
        # An absolute path cannot be taken for a URL.
        dataset = xarray.open_dataset(os.path.abspath(path), engine="netcdf4", **_AS_STORED)
    return GridSource(path, dataset)


def _open_zarr(path: str) -> GridSource:
    if importlib.util.find_spec("zarr") is None:
        raise InputError(
            f"{path} is a Zarr store, which needs an extra: pip install 'gofjax[zarr]'."
        )
    with library_errors(path):
        import xarray
        import zarr

        store = zarr.storage.LocalStore(os.path.abspath(path), read_only=True)
        if isinstance(zarr.open(store, mode="r"), zarr.Array):
            raise InputError(
                f"{path} is a single Zarr array. Give the folder of its group, and name the array"
                " with --column."
            )
        dataset = xarray.open_dataset(store, engine="zarr", consolidated=False, **_AS_STORED)
    return GridSource(path, dataset)
