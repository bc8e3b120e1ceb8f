"""Grids that are cut off, damaged or oddly described give their data or our own error."""

import contextlib
import warnings

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gofjax import GofjaxWarning, InputError
from tests.io.gridded import field, read

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


@pytest.mark.parametrize("growing", [False, True])
@pytest.mark.parametrize("form", [*CLASSIC, "NETCDF4"])
def test_a_file_that_is_cut_off(form, growing, tmp_path):
    path = tmp_path / "a.nc"
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.title = "odd"
        file.createDimension("time", None if growing else 7)
        file.createDimension("x", 3)
        file.createVariable("flag", "i1", ["time"])[:] = range(7)
        file.createVariable("v", "f4", ["time", "x"])[:] = np.ones((7, 3))
    whole = path.read_bytes()
    assert [row["values"] for row in read(path)] == [[1] * 7] * 3
    for kept in (9, 40, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:kept])
        with pytest.raises(InputError, match="cut off"):
            read(path)


def read_or_refuse(path, **options):
    """How many values the data sets hold or count as missing. None if the file is refused."""
    with (
        warnings.catch_warnings(action="ignore", category=GofjaxWarning),
        contextlib.suppress(InputError),
    ):
        found = read(path, **options)
        return sum(len(row["values"]) + row["n_missing"] for row in found)


def small_file(path, form, kind="i2", attributes=()):
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("time", None)
        file.createDimension("x", 2)
        file.createVariable("time", "f8", ["time"])[:] = [0, 40, 80]
        file.createVariable("x", kind, ["x"])[:] = [1, 2]
        file.createVariable("v", kind, ["time", "x"])[:] = [[0, 1], [2, 3], [4, 5]]
        file["time"].units = "days since 2001-01-01"
        for variable, name, value in attributes:
            file[variable].setncattr(name, value)
    return path


CF_NAMES = ["scale_factor", "add_offset", "missing_value", "valid_range", "valid_min", "valid_max"]
CF_NAMES += ["_Unsigned", "units", "calendar", "coordinates", "bounds", "grid_mapping"]
CF_WORDS = ["", "true", "2", "x", "time", "days", "days since 0-0-0", "months since 2001-1-1"]
CF_WORDS += ["360_day", "noleap"]
CF_NUMBERS = st.floats() | st.integers(-9, 9)
CF_VALUES = st.sampled_from(CF_WORDS) | CF_NUMBERS | st.lists(CF_NUMBERS, min_size=2, max_size=3)
ATTRIBUTES = st.tuples(st.sampled_from(["v", "x", "time"]), st.sampled_from(CF_NAMES), CF_VALUES)


@given(
    kind=st.sampled_from(["i1", "i2", "u2", "f4"]),
    attributes=st.lists(ATTRIBUTES, max_size=3),
    by=st.sampled_from([[], ["time.season"]]),
)
def test_any_attributes_give_every_value_or_our_own_error(tmp_path_factory, kind, attributes, by):
    path = small_file(tmp_path_factory.getbasetemp() / "cf.nc", CLASSIC[2], kind, attributes)
    assert read_or_refuse(path, column="v", by=by) in (6, None)


@given(
    form=st.sampled_from(CLASSIC), place=st.floats(0, 1, exclude_max=True), byte=st.integers(0, 255)
)
def test_any_damage_to_a_classic_file_gives_data_or_our_own_error(
    tmp_path_factory, form, place, byte
):
    path = small_file(tmp_path_factory.getbasetemp() / "damaged.nc", form)
    content = bytearray(path.read_bytes())
    content[int(place * len(content))] = byte
    path.write_bytes(content)
    assert (read_or_refuse(path, by=["time.month"]) or 0) <= len(content)


@given(place=st.floats(0, 1, exclude_max=True), byte=st.integers(0, 255))
def test_any_damage_to_a_netcdf_4_file_gives_data_or_our_own_error(tmp_path_factory, place, byte):
    """The padding is spared, and so is the global heap: HDF5 may never return from a damaged one.

    Each file is a new one, for HDF5 holds on to a file that it has refused.
    """
    path = small_file(tmp_path_factory.mktemp("hdf") / "damaged.nc", "NETCDF4")
    content = np.frombuffer(path.read_bytes(), np.uint8).copy()
    used = np.flatnonzero(np.convolve(content > 0, np.ones(9), "same"))
    heap = content.tobytes().index(b"GCOL")
    used = used[(used < heap) | (used >= heap + 4096)]
    content[used[int(place * len(used))]] = byte
    path.write_bytes(content.tobytes())
    assert read_or_refuse(path, by=["time.month"]) in (6, None)


def test_a_damaged_zarr_chunk(tmp_path):
    field().to_zarr(tmp_path, mode="w", consolidated=False)
    with pytest.raises(InputError, match="single Zarr array"):
        read(tmp_path / "rain")
    (tmp_path / "rain/c/0/0/0").write_bytes(b"not a chunk")
    with pytest.raises(InputError, match=r"cannot be read.*copy it again"):
        read(tmp_path)
