"""Grids in NetCDF, Zarr and xarray: read as data sets, and results put back on them."""

import contextlib
import hashlib
import io
import itertools
import pickle
import subprocess
import sys
import warnings
import zipfile
from unittest import mock

import netCDF4
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import gofjax
from gofjax import GofjaxWarning, InputError
from gofjax.cli.main import main
from gofjax.cluster import bundle
from gofjax.io import batches, grid_layout, grid_series, grids
from gofjax.io.date_parts import PARTS
from gofjax.io.netcdf_export import write_netcdf
from gofjax.jobs.jobfile import read_job
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.options import ScreenStudy, checked

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


def store(data, **options):
    return DatasetStore(
        checked(ScreenStudy, dict(kind="screen", dist="norm", data=data, **options))
    )


def read(data, along="time", **options):
    return store(data, along=along, **options).table.to_pylist()


def summed(data, along="time", **options):
    """A table as a screen's is, in which the sum of each data set stands for its results."""
    found = store(data, along=along, **options)
    sums = [float(np.sum(values)) for values in found.table["values"].to_pylist()]
    columns = {
        "distribution": ["norm"] * len(sums),
        "n": found.lengths,
        "status": ["ok"] * len(sums),
    }
    table = pa.table(columns | {"params": [{"loc": total, "n": 5.0} for total in sums]})
    sink = pa.BufferOutputStream()
    pq.write_table(found.labelled(table, np.arange(len(sums))), sink)
    return pq.ParquetFile(pa.BufferReader(sink.getvalue())).read()


def exported(table, folder):
    with open(folder / "results.nc", "wb") as sink:
        write_netcdf(table, sink)
    return xr.load_dataset(folder / "results.nc", engine="netcdf4")


def field(steps=30, calendar="standard", freq="MS", seed=0):
    time = xr.date_range("2001-01-01", periods=steps, freq=freq, calendar=calendar)
    lat = (
        "lat",
        np.float32([50.1, 40.2]),
        {"units": "degrees_north", "actual_range": [40.2, 50.1]},
    )
    values = np.random.default_rng(seed).normal(size=(steps, 2, 3))
    coords = {"time": time, "lat": lat, "lon": [350, 355, 0]}
    return xr.DataArray(values, coords, ["time", "lat", "lon"], name="rain")


def raw_file(path, numbers, kind, form="NETCDF4", fill=None, **attrs):
    """One series, stored exactly as given."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("time", len(numbers))
        variable = file.createVariable("v", kind, ["time"], fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable[:] = np.array(numbers, kind)
        variable.setncatts(attrs)
    return path


@given(data=st.data())
def test_any_shape_chunks_and_block_size_give_the_series_of_numpy(data):
    shape = data.draw(st.lists(st.integers(1, 5), min_size=1, max_size=4))
    dims = list("abcd"[: len(shape)])
    axis = data.draw(st.integers(0, len(shape) - 1))
    rng = np.random.default_rng(data.draw(st.integers(0, 9)))
    values = np.where(rng.random(shape) < 0.3, np.nan, rng.normal(size=shape))
    label = rng.integers(0, data.draw(st.integers(1, 3)), shape[axis])
    array = xr.DataArray(values, {"label": (dims[axis], label)}, dims)
    array.encoding["preferred_chunks"] = {dim: data.draw(st.integers(1, 6)) for dim in dims}
    with (
        mock.patch.object(grid_series, "BLOCK_VALUES", data.draw(st.integers(1, 60))),
        mock.patch.object(grids, "BATCH_DATASETS", data.draw(st.integers(1, 9))),
        mock.patch.object(batches, "BATCH_VALUES", data.draw(st.integers(1, 30))),
    ):
        table = pa.Table.from_batches(grids.read_grid(array, dims.pop(axis), by=["label"]))
    series = np.moveaxis(values, axis, -1)
    places = list(itertools.product(np.ndindex(series.shape[:-1]), np.unique(label)))
    for row, (cell, group) in zip(table.to_pylist(), places, strict=True):
        expected = series[cell][label == group]
        assert [row[key] for key in (*dims, "label")] == [*cell, group]
        assert row["dataset"] == "/".join(map(str, [*cell, group]))
        assert row["values"] == expected[~np.isnan(expected)].tolist()
        assert row["n_missing"] == np.isnan(expected).sum()


@pytest.mark.parametrize("chunks", [(1, 2, 3), (30, 1, 1), (7, 2, 2)])
def test_each_chunk_is_read_once(chunks, tmp_path, monkeypatch):
    encoding = {"rain": {"chunksizes": chunks, "zlib": True}}
    field().to_netcdf(tmp_path / "a.nc", encoding=encoding)
    monkeypatch.setattr(grid_series, "BLOCK_VALUES", 30)
    wrapper, touched = xr.backends.netCDF4_.NetCDF4ArrayWrapper, []
    original = wrapper._getitem

    def counted(self, key):
        if len(key) == 3:
            spans = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
            assert np.prod([len(span) for span in spans]) <= 30
            touched.extend(itertools.product(*map(np.unique, map(np.floor_divide, spans, chunks))))
        return original(self, key)

    monkeypatch.setattr(wrapper, "_getitem", counted)
    assert read(tmp_path / "a.nc") == read(field())
    assert len(touched) == len(set(touched)) == np.ceil(np.divide((30, 2, 3), chunks)).prod()


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4", 2, 3])
def test_formats_are_told_by_content(form, tmp_path):
    array, path = field().where(lambda x: x < 1), tmp_path / "data.csv"
    if isinstance(form, int):
        array.to_zarr(
            path, zarr_format=form, consolidated=False, encoding={"rain": {"_FillValue": -9}}
        )
    else:
        array.to_netcdf(path, format=form, engine="netcdf4")
    rows = read(path)
    assert [row["dataset"] for row in rows[2:4]] == ["50.1/0", "40.2/350"]
    assert len(rows) == 6
    for row in rows:
        cell = array.sel(lat=row["lat"], lon=row["lon"])
        assert row["values"] == cell.dropna("time").values.tolist()
    with pytest.raises(InputError, match=r"--along.*time \(30\)"):
        store(path)
    with pytest.raises(InputError, match="only `screen --along DIM`"):
        gofjax.test(path, "norm")


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_parts_of_dates(calendar, tmp_path):
    array = field(40, calendar, "301h")
    array.to_netcdf(tmp_path / "a.nc")
    for part in PARTS:
        table = summed(tmp_path / "a.nc", by=f"time.{part}")
        assert table[part].type == (pa.string() if part == "season" else pa.int64())
        found = gofjax.to_xarray(table)["loc"]
        expected = array.groupby(f"time.{'dayofweek' if part == 'weekday' else part}").sum()
        if part == "season":
            expected = expected.sel(season=["DJF", "MAM", "JJA", "SON"])
        assert found.dims == (part, "lat", "lon")
        assert found[part].values.tolist() == expected[expected.dims[0]].values.tolist()
        np.testing.assert_allclose(found, expected)


def test_undecodable_times_matter_only_for_a_part(tmp_path):
    array = field().assign_coords(time=("time", range(30), {"units": "moons since the flood"}))
    array.to_netcdf(tmp_path / "a.nc")
    assert len(read(tmp_path / "a.nc")) == 6
    assert read(tmp_path / "a.nc", "lon")[2]["time"] == 1
    with pytest.raises(InputError, match=r"needs dates.*moons since"):
        read(tmp_path / "a.nc", by="time.month")


def test_hours_are_those_of_the_local_clock():
    time = xr.date_range("2001-01-01 23:00", periods=2, freq="h", tz="Asia/Tokyo")
    rows = read(xr.DataArray([1.0, 2.0], {"time": time}), by="time.hour")
    assert [(row["hour"], row["values"]) for row in rows] == [(0, [2]), (23, [1])]


def test_a_step_without_a_date_is_a_group_of_its_own():
    array = field(4)
    array["time"] = array.time.where(array.time.dt.month != 2)
    assert [row["dataset"] for row in read(array[:, 0, 0], by="time.season")] == [
        "DJF",
        "MAM",
        "(missing)",
    ]


@pytest.mark.parametrize(
    ("numbers", "kind", "attrs", "expected"),
    [
        ([1, -9, 3], "i2", {"fill": -9}, [1, 3]),
        ([1, -32767, 3], "i2", {}, [1, 3]),
        ([1, -32767, -9], "i2", {"fill": -9}, [1, -32767]),
        ([1, -127], "i1", {}, [1, -127]),
        ([1, netCDF4.default_fillvals["f4"]], "f4", {}, [1]),
        ([1, 1e20, -99.9], "f4", {"missing_value": [1e20, -99.9]}, [1]),
        ([1, -999], "f8", {"missing_value": "-999"}, [1]),
        ([-1, 0, 5, 6], "i4", {"valid_range": np.int32([0, 5])}, [0, 5]),
        ([0.1, 0.2], "f4", {"valid_max": 0.1}, [np.float32(0.1)]),
        (
            [1, 3, 31],
            "i2",
            {"scale_factor": np.float32(0.1), "valid_max": np.int16(30)},
            [0.1, 0.3],
        ),
        ([1, 7, 8], "i2", {"scale_factor": 0.1, "valid_max": np.float32(0.7)}, [0.1, 0.7]),
        ([1, 2, 3], "i2", {"scale_factor": -2.0, "valid_min": np.int16(2)}, [-4, -6]),
        ([1, -2, -1], "i1", {"_Unsigned": "true", "fill": -1}, [1, 254]),
        (
            [-32765, -32762, 0],
            "i2",
            {"scale_factor": np.float32(0.01), "add_offset": np.float32(327.65)},
            [0, 0.03, 327.65],
        ),
        ([0, 1], "i2", {"scale_factor": 0.5, "add_offset": 0.125}, [0.125, 0.625]),
        ([1, 2], "i4", {"units": "days"}, [1, 2]),
    ],
)
@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
def test_stored_numbers(numbers, kind, attrs, expected, tmp_path):
    path = raw_file(tmp_path / "a.nc", numbers, kind, **attrs)
    (row,) = read(path)
    assert (row["values"], row["n_missing"]) == (expected, len(numbers) - len(expected))
    if not isinstance(attrs.get("missing_value"), str | list):
        with xr.open_dataset(path, decode_timedelta=True) as decoded:
            assert read(decoded["v"]) == [row]


@settings(max_examples=25)
@given(top=st.floats(1e-6, 1e6), kind=st.sampled_from([np.float32, np.float64]))
def test_a_packed_zero_is_zero_and_the_step_survives(top, kind):
    scale = top / 65533
    attrs = {"scale_factor": kind(scale), "add_offset": kind(32766 * scale)}
    steps = np.array([0, 1, 2, 1000, 65533])
    stored = xr.Dataset({"v": ("time", np.int16(steps - 32766), attrs)})
    for data in (stored, xr.decode_cf(stored)):
        values = next(grids.read_grid(data, "time"))["values"][0].as_py()
        assert values[0] == 0 and values[1] == pytest.approx(scale, rel=1e-6)
        np.testing.assert_allclose(np.divide(values, values[1]), steps, rtol=1e-14)


def test_missing_is_in_the_units_of_the_values(tmp_path):
    path = raw_file(tmp_path / "a.nc", [-9999, -9990, 5], "i2", scale_factor=np.float32(0.1))
    assert read(path, missing="-999.9,5")[0]["values"] == [-999, 0.5]
    assert read(xr.DataArray(np.float32([-99.9, 1]), dims="time"), missing=-99.9)[0]["values"] == [
        1
    ]


def test_a_valid_range_does_not_outlive_arithmetic(tmp_path):
    path = raw_file(tmp_path / "a.nc", [280, 290], "f8", valid_range=[180.0, 330.0])
    with xr.set_options(keep_attrs=True):
        assert read(xr.load_dataarray(path) - 273)[0]["values"] == [7, 17]


def test_the_choice_of_variables():
    rain = field()
    rain.time.attrs["bounds"] = "edges"
    one = rain.to_dataset().assign(edges=(("time", "end", "x"), np.zeros((30, 2, 1))))
    one = one.assign(height=rain[0].drop_vars("time"), wet=("time", np.arange(30) % 2))
    assert read(one) == read(rain)
    assert len(read(one, by="wet")) == 12
    two = one.assign(snow=2 * rain.transpose("lon", "time", "lat"))
    found = gofjax.to_xarray(summed(two, column="rain, snow"))["loc"]
    np.testing.assert_allclose(found.sel(column="snow"), 2 * rain.sum("time"))
    assert read(two, column=["rain", "snow"])[6]["dataset"] == "50.1/350/snow"
    for options, words in [
        ({}, r"several variables.*rain\(time, lat, lon\).*snow\(lon, time, lat\)"),
        ({"column": "rian"}, r"Did you mean 'rain'.*height\(lat, lon\)"),
        ({"column": "height"}, "should have the dimension 'time'"),
        ({"column": "rain,wet"}, "Screen them apart"),
        ({"column": "time"}, "not real numbers"),
        ({"along": "tim"}, r"Did you mean 'time'.*lat \(2\)"),
        ({"column": "rain", "by": "lat"}, "does not split 'time'.*wet"),
        ({"column": "rain", "by": "time.mnth"}, "Did you mean 'time.month'"),
        ({"column": "rain", "by": "time.year,time.year"}, "second key 'year'"),
        ({"rows": True}, "cannot go with --rows"),
    ]:
        with pytest.raises(InputError, match=words):
            read(two, **options)


def test_what_is_no_grid(save, monkeypatch):
    for data, words in [
        (save("a,b\n1,2\n"), "is neither"),
        (np.zeros((3, 3)), "needs named dimensions"),
        ("no-such-folder/a.nc", "There is no file"),
        (field()[:0], "length 0"),
        (xr.DataArray(np.broadcast_to(0.0, (2, 10**7)), dims=["time", "x"]), "5,000,000 cells"),
    ]:
        with pytest.raises(InputError, match=words):
            read(data)
    with pytest.raises(InputError, match="--along"):
        store(field())
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(InputError, match=r"gofjax\[zarr\]"):
        read(save("{}", "store/zarr.json").parent)


def test_a_url_reaches_no_library(monkeypatch):
    monkeypatch.setattr(xr, "open_dataset", lambda *_, **__: pytest.fail("it was opened"))
    with pytest.raises(InputError, match="only local files"):
        read("file:///no-such-folder/a.nc#mode=bytes")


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


def test_a_damaged_zarr_chunk(tmp_path):
    field().to_zarr(tmp_path, mode="w", consolidated=False)
    with pytest.raises(InputError, match="single Zarr array"):
        read(tmp_path / "rain")
    (tmp_path / "rain/c/0/0/0").write_bytes(b"not a chunk")
    with pytest.raises(InputError, match=r"cannot be read.*copy it again"):
        read(tmp_path)


def test_several_files_are_joined(tmp_path):
    array = field().round(1)
    for number, (part, scale) in enumerate([(array[:14], 0.1), (array[14:], 0.05)], 9):
        packing = {"dtype": "i2", "scale_factor": scale, "_FillValue": -999}
        part.to_netcdf(tmp_path / f"{number}.nc", encoding={"rain": packing})
    assert read(tmp_path / "*.nc", by="time.month") == read(array, by="time.month")
    array[:2].to_netcdf(tmp_path / "11.nc")
    with pytest.warns(GofjaxWarning, match="2 steps repeat"):
        read(tmp_path / "*.nc")
    array.assign_coords(lon=[1, 2, 3]).to_netcdf(tmp_path / "12.nc")
    with pytest.raises(InputError, match=r"12\.nc has other coordinates"):
        read(tmp_path / "*.nc")


def curvilinear():
    rng = np.random.default_rng(1)
    coords = {
        "lat": (("y", "x"), rng.uniform(40, 50, (2, 3)), {"units": "degrees_north"}),
        "lon": (("y", "x"), rng.uniform(0, 9, (2, 3))),
        "crs": ((), 0, {"grid_mapping_name": "rotated_latitude_longitude"}),
        "height": np.float32(2.1),
        "start": np.datetime64("2001-02-03", "ns"),
    }
    values = rng.normal(size=(2, 5, 3))
    return xr.DataArray(values, coords, ["y", "time", "x"], attrs={"grid_mapping": "crs"})


def stations(names):
    return xr.DataArray(np.arange(6.0).reshape(2, 3), {"site": names}, ["time", "site"])


ROUND_TRIPS = {
    "regular": field,
    "curvilinear": curvilinear,
    "words": lambda: stations(["Zürich", "a/b", ""]),
    "repeated": lambda: stations(["b", "a", "b"]),
    "a gap": lambda: stations([2.0, np.nan, 1.0]),
    "durations": lambda: stations(np.array([3, 1, 2], "m8[h]").astype("m8[ns]")),
    "dates": lambda: field(3).rename(time="start", lon="time"),
    "360 days": lambda: field(3, "360_day", "29D").rename(time="start", lon="time"),
}


@pytest.mark.parametrize("kind", ROUND_TRIPS)
def test_results_go_back_on_the_grid(kind, tmp_path):
    array = ROUND_TRIPS[kind]()
    table, expected = summed(array), array.sum("time")
    shuffled = table.take(np.random.default_rng(0).permutation(len(table)))
    for found in (gofjax.to_xarray(shuffled), exported(table, tmp_path)):
        found = found.set_coords("crs") if "crs" in found else found
        xr.testing.assert_allclose(found["loc"], expected)
        assert {n: list(c.attrs) for n, c in found.coords.items()} == {
            n: list(c.attrs) for n, c in expected.coords.items()
        }
        assert (found["param_n"] == 5).all() and (found["n"] == array.sizes["time"]).all()
        assert (found["status"] == "ok").all() and found.attrs["distribution"] == "norm"
        assert found["loc"].attrs.get("grid_mapping") == array.attrs.get("grid_mapping")
    for rows in (1, 0):
        some = gofjax.to_xarray(table.slice(len(table) - rows))
        last = expected == expected.values.flat[-1] if rows else False
        xr.testing.assert_allclose(some["loc"], expected.where(last))
        assert (some["status"] == "").sum() == expected.size - rows


def test_stacked_dimensions_and_coordinates_too_large_to_keep(monkeypatch):
    stacked = field().stack(cell=["lat", "lon"])
    found = gofjax.to_xarray(summed(stacked))["loc"]
    xr.testing.assert_allclose(found, stacked.sum("time").reset_index("cell"))
    monkeypatch.setattr(grid_layout, "MAX_KEPT_BYTES", 0)
    for array in (field(), curvilinear()):
        xr.testing.assert_allclose(gofjax.to_xarray(summed(array))["loc"], array.sum("time"))


def test_several_distributions_and_studies():
    first = summed(field())
    other = first.set_column(first.column_names.index("distribution"), "distribution", [["t"] * 6])
    vectors = pa.array([[1.0, 2.0]] * 6 + [None] + [[3.0]] * 5)
    found = gofjax.to_xarray(pa.concat_tables([other, first]).append_column("bars", vectors))
    assert found["distribution"].values.tolist() == ["t", "norm"]
    np.testing.assert_array_equal(found["bars"][1, 0, :2], [[np.nan, np.nan], [3, np.nan]])
    moved = field(seed=1).assign_coords(lon=[9, 8, 7])
    parts = [first, summed(moved), summed(stations([1, 2, 3]))]
    job = pa.concat_tables(parts, promote_options="permissive")
    xr.testing.assert_allclose(gofjax.to_xarray(job[6:12])["loc"], moved.sum("time"))
    assert gofjax.to_xarray(job[12:])["loc"].values.tolist() == [3, 5, 7]
    for table, words in [
        (job, "Filter it to one study"),
        (first.drop_columns("lon"), "Keep all its key columns"),
        (pa.table({"lat": [1.0], "pvalue": [0.5]}), "not that of a grid"),
        (first.to_pandas(), "not a DataFrame"),
    ]:
        with pytest.raises(InputError, match=words):
            gofjax.to_xarray(table)


def test_odd_names_and_flags_in_an_export(tmp_path):
    coords = {"a/b ": ("a/b ", [1, 2], {"x/y": True, "NAME": 2**70, "z": "\udcff"}), "n": [7, 8]}
    array = xr.DataArray(np.ones((3, 2, 2)), coords, ["time", "a/b ", "n"])
    table = summed(array).append_column("-my stat", [[1.0, 2.0, None, 4.0]])
    table = table.append_column("pvalue", [[0.5, 0.01, None, 0.01]])
    table = table.append_column("departure", [[None, "ties", None, "skewed left"]])
    found = exported(table, tmp_path)
    assert found["a_b_"].attrs["original_name"] == "a/b "
    assert found["n"].values.tolist() == [7, 8] and (found["screen_n"] == 3).all()
    assert found["x-my_stat"].attrs["original_name"] == "-my stat"
    assert found["departure"].values.tolist() == [["", "ties"], ["", "skewed left"]]
    with netCDF4.Dataset(tmp_path / "results.nc") as file:
        assert not any(variable.dtype is str for variable in file.variables.values())
        for name, expected in [
            ("departure_flag", ["none", "ties", None, "skewed_left"]),
            ("status_flag", ["ok"] * 4),
        ]:
            words = dict(zip(file[name].flag_values, file[name].flag_meanings.split(), strict=True))
            assert [words.get(flag) for flag in file[name][:].ravel().tolist()] == expected


def test_digests(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_DATASETS", 2)
    found = store({"k": ["é", "b'", "c"], "x": [1.0, 2.0, 3.0]}, by="k")
    names = ascii(["é", "b'", "c"]).encode()
    parts = [names, np.array([1.0, 2, 3]).tobytes(), b"[0, 0, 0][None, None, None]", names]
    assert found.digest == hashlib.sha256(b"".join(parts) + np.ones(3, int).tobytes()).hexdigest()
    arrays = [field(), field(), field(seed=1), field().rename(lon="x")]
    first, same, *others = (store(array, along="time").digest for array in arrays)
    assert first == same and first not in others


def test_a_batch_is_pickled_without_its_file():
    found = store(field(), along="time")
    (run,) = pickle.loads(pickle.dumps(found.take([1, 2]))).runs
    assert run["values"].to_pylist() == field().values[:, 0, 1:].T.tolist()
    assert run.schema.names == ["dataset", "values", "n_missing", "problem"]


@pytest.mark.verify
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_half_a_million_series_are_read_in_little_memory(tmp_path):
    values = np.random.default_rng(0).standard_normal((60, 500, 1000), np.float32)
    encoding = {"v": {"zlib": True, "complevel": 1, "chunksizes": (1, 500, 1000)}}
    xr.Dataset({"v": (["time", "y", "x"], values)}).to_netcdf(tmp_path / "a.nc", encoding=encoding)
    script = """
import sys, time
from gofjax.jobs.screen.datasets import DatasetStore, ScreenStudy
found = DatasetStore(ScreenStudy(kind="screen", dist="norm", data=sys.argv[1], along="time"))
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.process_time(), int(peak) / 1024, *found.table["values"][345_678].as_py())
"""
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.nc"])
    seconds, mebibytes, *series = map(float, output.split())
    assert series == values[:, 345, 678].tolist() and seconds < 15 and mebibytes < 700


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_a_job_file_and_its_bundle(name, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    if name == "a.nc":
        field().to_netcdf(home / name)
    else:
        field().to_zarr(home / name, zarr_format=2, consolidated=False)
    (home / "job.toml").write_text(f'kind="screen"\ndist="norm"\nalong="time"\ndata="{name}"')
    monkeypatch.chdir(tmp_path)
    for job, sent in [("home/job.toml", f"home/{name}"), (home / "job.toml", ".elsewhere/1")]:
        content = bundle.bundle(bundle.portable(read_job(job)[0]), {})
        zipfile.ZipFile(io.BytesIO(content)).extractall("head")
        sent += "/a.nc" * (name == "a.nc" and sent.startswith("."))
        assert f'"data": "{sent}"' in (tmp_path / "head/order.json").read_text()
        assert read(f"head/inputs/{sent}") == read(field())


def test_rain_over_bali(shared):
    path = shared / "data/bali_precipitation.nc"
    rows = read(path, by="time.month")
    assert len(rows) == 12 * 18 * 12 and sum(bool(row["values"]) for row in rows) == 79 * 12
    assert all(len(row["values"]) + row["n_missing"] == 67 for row in rows)
    rain = xr.load_dataarray(path)
    for row in rows[::97]:
        cell = rain.sel(lat=row["lat"], lon=row["lon"])[row["month"] - 1 :: 12]
        assert row["values"] == cell.dropna("time").round(1).values.tolist()


def test_a_screen_from_the_command_line_to_netcdf(tmp_path):
    array = field(88)
    array[:, 0, 0] = np.nan
    array[:, 1, 2] = np.exp(array[:, 1, 2])
    array.to_netcdf(tmp_path / "a.nc")
    options = ["--along=time", "--dist=norm", "--statistics=ad,lp", "--max-replicates=9999"]
    for command in (
        ["screen", tmp_path / "a.nc", *options, "--out", tmp_path / "job"],
        ["show", tmp_path / "job", "--export", "netcdf", "--out", tmp_path / "b.nc"],
    ):
        with pytest.raises(SystemExit, match="0"):
            main(list(map(str, command)))
    for found in (
        xr.load_dataset(tmp_path / "b.nc"),
        gofjax.to_xarray(gofjax.load(tmp_path / "job")),
    ):
        xr.testing.assert_allclose(found["loc"], array.mean("time"))
        assert (found["qvalue"] < 0.01).values.tolist() == [[False] * 3, [False, False, True]]
        assert (found["status"][0, 0], found["n_missing"][0, 0]) == ("too_few", 88)


def test_a_table_needs_no_xarray(save):
    script = (
        "import sys, gofjax; gofjax.to_xarray;"
        "gofjax.run({'kind': 'screen', 'data': sys.argv[1], 'dist': 'norm'}, dry_run=True);"
        "print({'xarray', 'netCDF4', 'cftime', 'zarr', 'PIL'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, save("x\n1\n2\n4\n")]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "set()\n"
