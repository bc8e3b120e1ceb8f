"""Grids in NetCDF, Zarr and xarray, read as data sets."""

import io
import itertools
import pickle
import subprocess
import sys
import zipfile
from unittest import mock

import h5py
import netCDF4
import numpy as np
import pyarrow as pa
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

import gofjax
from gofjax import GofjaxWarning, InputError
from gofjax.cluster import bundle
from gofjax.io.cells.dates import PARTS
from gofjax.io.grids import is_grid, reading, series
from gofjax.io.grids.decoding import decoder_for
from gofjax.io.options import DEFAULT_OPTIONS
from gofjax.jobs.jobfile import read_job
from tests.io.gridded import field, read, store, summed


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
        mock.patch.object(series, "BLOCK_VALUES", data.draw(st.integers(1, 60))),
        mock.patch.object(reading, "BATCH_DATASETS", data.draw(st.integers(1, 9))),
        mock.patch.object(reading, "BATCH_VALUES", data.draw(st.integers(1, 30))),
    ):
        table = pa.Table.from_pylist(read(array, dims.pop(axis), by=["label"]))
    moved = np.moveaxis(values, axis, -1)
    places = list(itertools.product(np.ndindex(moved.shape[:-1]), np.unique(label)))
    for row, (cell, group) in zip(table.to_pylist(), places, strict=True):
        expected = moved[cell][label == group]
        assert [row[key] for key in (*dims, "label")] == [*cell, group]
        assert row["dataset"] == "/".join(map(str, [*cell, group]))
        assert row["values"] == expected[~np.isnan(expected)].tolist()
        assert row["n_missing"] == np.isnan(expected).sum()


@pytest.mark.parametrize("chunks", [(1, 2, 3), (30, 1, 1), (7, 2, 2)])
def test_each_chunk_is_read_once(chunks, tmp_path, monkeypatch):
    encoding = {"rain": {"chunksizes": chunks, "zlib": True}}
    field().to_netcdf(tmp_path / "a.nc", encoding=encoding)
    monkeypatch.setattr(series, "BLOCK_VALUES", 30)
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
        values = next(reading.read_grid(data, "time")).datasets[0].values.tolist()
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
        ({"rows": True}, "cannot go with --rows"),
    ]:
        with pytest.raises(InputError, match=words):
            read(two, **options)
    with pytest.raises(InputError, match="second key 'year'"):
        read(field(), by="time.year,time.year")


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


def test_several_files_are_joined(tmp_path):
    array = field().round(1)
    for number, (part, scale) in enumerate([(array[:14], 0.1), (array[14:], 0.05)], 9):
        packing = {"dtype": "i2", "scale_factor": scale, "_FillValue": -999}
        part.to_netcdf(tmp_path / f"{number}.nc", encoding={"rain": packing})
    assert read(tmp_path / "*.nc", by="time.month") == read(array, by="time.month")
    field(31)[30:].assign_coords(lon=[1, 2, 3]).to_netcdf(tmp_path / "12.nc")
    with pytest.raises(InputError, match=r"12\.nc has other coordinates"):
        read(tmp_path / "*.nc")


def test_digests(monkeypatch):
    whole = store(field(), along="time").digest
    monkeypatch.setattr(reading, "BATCH_DATASETS", 2)
    arrays = [field(), field(), field(seed=1), field().rename(lon="x")]
    first, same, *others = (store(array, along="time").digest for array in arrays)
    assert first == same == whole and first not in others


def test_a_batch_is_pickled_without_its_file():
    found = store(field(), along="time")
    batch = pickle.loads(pickle.dumps(found.take([1, 2])))
    assert [one.values.tolist() for one in batch.load()] == field().values[:, 0, 1:].T.tolist()
    assert len(batch.columns["values"].flat) == 60


@pytest.mark.verify
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_half_a_million_series_are_read_in_little_memory(tmp_path):
    values = np.random.default_rng(0).standard_normal((60, 500, 1000), np.float32)
    encoding = {"v": {"zlib": True, "complevel": 1, "chunksizes": (1, 500, 1000)}}
    xr.Dataset({"v": (["time", "y", "x"], values)}).to_netcdf(tmp_path / "a.nc", encoding=encoding)
    script = """
import sys
from gofjax.jobs.screen.datasets import DatasetStore, ScreenStudy
found = DatasetStore(ScreenStudy(kind="screen", dist="norm", data=sys.argv[1], along="time"))
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(int(peak) / 1024, *found.take([345_678]).load().values)
"""
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.nc"])
    mebibytes, *found = map(float, output.split())
    assert found == values[:, 345, 678].tolist() and mebibytes < 700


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


def test_a_table_needs_no_xarray(save):
    script = (
        "import sys, gofjax; gofjax.to_xarray;"
        "gofjax.run({'kind': 'screen', 'data': sys.argv[1], 'dist': 'norm'}, dry_run=True);"
        "print({'xarray', 'netCDF4', 'cftime', 'zarr', 'PIL', 'h5py', 'anndata'} & {*sys.modules})"
    )
    command = [sys.executable, "-c", script, save("x\n1\n2\n4\n")]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "set()\n"


def series_of(data, **options):
    return [row["values"] for row in read(data, **options)]


def test_a_valid_range_does_not_outlive_a_change_in_place(tmp_path):
    rates = np.linspace(0, 0.002, 200)
    path = raw_file(tmp_path / "a.nc", rates, "f8", valid_range=[0.0, 100.0])
    with xr.open_dataarray(path) as rain:
        rain *= 86400
        assert series_of(rain.rename("daily")) == [(rates * 86400).tolist()]


def test_the_first_of_concatenated_files_lends_no_range_or_fill_to_the_others(tmp_path):
    limits = {"valid_range": np.int16([-100, 100])}
    first = raw_file(tmp_path / "a.nc", [1, 101], "i2", scale_factor=0.1, **limits)
    second = raw_file(tmp_path / "b.nc", [5, 20, -3276], "i2", scale_factor=1.0002, **limits)
    joined = xr.concat([xr.load_dataarray(first), xr.load_dataarray(second)], "time")
    assert series_of(joined) == [[0.1, *joined.values[2:]]]


def test_durations_made_in_memory_are_seconds():
    durations = xr.Variable("time", np.array([1, 2], "m8[m]"))
    with pytest.warns(GofjaxWarning, match="Durations were read as seconds"):
        decode = decoder_for(durations, "wait", DEFAULT_OPTIONS)
    assert decode(durations.values).tolist() == [60, 120]


def test_a_loaded_array_is_compared_with_all_of_its_own_variable(tmp_path, monkeypatch):
    monkeypatch.setattr("gofjax.io.grids.decoding._SLAB_VALUES", 2)
    limits = {"valid_range": [0.0, 10.0]}
    both = {"a": ("time", [1.0, 2, 3, 4, 99], limits), "b": ("time", [50.0] * 5, limits)}
    xr.Dataset(both).to_netcdf(path := tmp_path / "a.nc", encoding={"a": {"chunksizes": [2]}})
    loaded = xr.load_dataset(path)["a"]
    loaded[0] = 50
    assert series_of(loaded) == [[50, 2, 3, 4]]


def test_a_loaded_array_loses_only_what_its_file_has_out_of_range(tmp_path):
    path = raw_file(tmp_path / "a.nc", [1, 999, 3], "f4", valid_range=np.float32([0, 10]))
    loaded = xr.load_dataarray(path)
    loaded[2] = 50
    assert series_of(loaded) == series_of(loaded.rename("other")) == [[1, 50]]
    path.unlink()
    assert series_of(loaded[:1]) == [[1]]
    with pytest.raises(InputError, match="outside its valid range, and may have been changed"):
        read(loaded)


@pytest.mark.parametrize(
    ("numbers", "kind", "attrs", "expected"),
    [
        ([1, 127, -128, -1], "i1", {"valid_range": np.int16([0, 255])}, [1, 127, 128, 255]),
        ([1, -56, -55, -1], "i1", {"valid_max": np.int16(200), "fill": -1}, [1, 200]),
        ([1, -2, -1], "i1", {"valid_range": np.int8([0, -2])}, [1, 254]),
        ([1, -2], "i1", {"valid_range": np.int16([0, 255]), "scale_factor": 0.5}, [0.5, 127]),
        ([1, -2], "i2", {"valid_range": np.int32([0, 65535])}, [1, 65534]),
        ([1, -2], "i1", {"valid_range": np.int16([-200, 200])}, [1, -2]),
        ([1, -2], "i1", {"valid_range": np.int16([0, 127])}, [1]),
        ([1, -2], "i1", {"valid_range": [0.0, 255.0], "scale_factor": 2.0}, [2]),
        ([1, -2], "i1", {"valid_range": np.int16([0, 255]), "_Unsigned": "false"}, [1]),
    ],
)
def test_a_range_beyond_a_signed_type_makes_it_unsigned(numbers, kind, attrs, expected, tmp_path):
    path = raw_file(tmp_path / "a.nc", numbers, kind, "NETCDF3_CLASSIC", **attrs)
    with xr.open_dataarray(path) as lazy:
        for data in (path, lazy, xr.load_dataarray(path)):
            assert series_of(data) == [expected]


def monthly_means(calendar="standard"):
    """Make the means of 2001, each the number of its month and stamped at the month's end."""
    edges = xr.date_range("2001-01-01", periods=13, freq="MS", calendar=calendar).values
    bounds = ("time", "end"), np.stack([edges[:-1], edges[1:]], 1)
    means = xr.Dataset({"v": ("time", np.arange(1.0, 13)), "time_bnds": bounds})
    means["time"] = "time", edges[1:], {"bounds": "time_bnds"}, {"units": "days since 2001-01-01"}
    return means


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_step_with_bounds_is_dated_by_their_middle(calendar, tmp_path):
    means = monthly_means(calendar)
    means.to_netcdf(tmp_path / "a.nc")
    for at in range(2):
        means.isel(time=at).to_netcdf(tmp_path / f"step{at}.nc")
    assert [row["month"] for row in read(tmp_path / "step*.nc", by="time.month")] == [1, 2]
    for data in (tmp_path / "a.nc", means):
        months = {row["month"]: row["values"] for row in read(data, by="time.month")}
        assert months == {month: [month] for month in range(1, 13)}
        assert series_of(data, by="time.season")[0] == [1, 2, 12]
        assert [row["year"] for row in read(data, by="time.year")] == [2001]


def test_bounds_that_are_absent_or_wrong_stop_only_where_they_matter():
    means = monthly_means()
    assert len(read(means["v"])) == 1
    for part in ("month", "season", "year"):
        with pytest.raises(InputError, match="bounds 'time_bnds', which are absent"):
            read(means["v"], by=f"time.{part}")
    earlier = means["time"].copy(data=means["time"].values - np.timedelta64(14, "D"))
    assert series_of(means["v"].assign_coords(time=earlier), by="time.month")[0] == [1]
    means["time_bnds"] = means["time_bnds"] + np.timedelta64(100, "D")
    with pytest.raises(InputError, match="do not hold its dates"):
        read(means, by="time.month")


def zarr_store(path, form, values, kind="f8", written=slice(None), **how):
    """Write one cell's series with zarr itself, in chunks of two steps."""
    group = zarr.open_group(path, mode="w", zarr_format=form)
    for name, dims, shape in [("x", ["x"], (1,)), ("v", ["x", "time"], (1, len(values)))]:
        named = {"attributes": {"_ARRAY_DIMENSIONS": dims}}
        named = named if form == 2 else {"dimension_names": dims}
        own = {"chunks": (1, 2), "dtype": kind, **how} if name == "v" else {"dtype": "i4"}
        group.create_array(name, shape=shape, **named, **own)
    group["v"][0, written] = np.array(values, kind)[written]
    return path


@pytest.mark.parametrize("form", [2, 3])
def test_zeros_and_unwritten_chunks_in_zarr(form, tmp_path):
    (row,) = read(zarr_store(tmp_path, form, [0, 1.5, 0, 2]))
    assert (row["values"], row["dataset"]) == ([0, 1.5, 0, 2], "0")
    assert gofjax.to_xarray(summed(tmp_path))["x"].values.tolist() == [0]
    for kind in ("f4", "i2"):
        zarr_store(tmp_path, form, [0, 1, 2, 3], kind, slice(2), fill_value=-9999)
        with xr.open_dataset(tmp_path, engine="zarr", consolidated=False) as opened:
            for (row,) in (read(tmp_path), read(opened)):
                assert (row["values"], row["n_missing"]) == ([0, 1], 2)
    zarr_store(tmp_path, form, [1, 2, 3, 4], written=slice(2))
    with pytest.raises(InputError, match="'v' lacks chunks"):
        read(tmp_path)
    assert series_of(tmp_path, missing="0") == [[1, 2]]


def test_whole_numbers_in_zarr_2_with_a_fill_of_0(tmp_path):
    assert series_of(zarr_store(tmp_path, 2, [1, 2], "u1")) == [[1, 2]]
    assert series_of(zarr_store(tmp_path, 2, [0, 2], "u1", fill_value=None)) == [[0, 2]]
    with pytest.raises(InputError, match="'v' has the fill_value 0"):
        read(zarr_store(tmp_path, 2, [0, 2], "u1"))
    assert series_of(tmp_path, missing="0") == [[2]]
    zarr.open_array(tmp_path / "v").attrs["_FillValue"] = 2
    assert series_of(tmp_path) == [[0]]


def test_files_in_different_units_are_not_joined(tmp_path):
    array = field().assign_coords(depth=("time", np.arange(30) % 2, {"units": "m"}))
    array[:10].assign_attrs(units="K").to_netcdf(tmp_path / "a.nc")
    array["depth"].attrs["units"] = "cm"
    array[10:].assign_attrs(units="degC").to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"'rain' is in 'K' in .*a\.nc, but in 'degC' in .*b\.nc"):
        read(tmp_path / "*.nc")
    array[10:].assign_attrs(units="K").to_netcdf(tmp_path / "b.nc")
    assert len(read(tmp_path / "*.nc")) == 6
    with pytest.raises(InputError, match="'depth' is in 'm' in"):
        read(tmp_path / "*.nc", by="depth")


@pytest.mark.parametrize("kind", ["standard", "360_day", "years", "shifted"])
def test_files_that_overlap_are_not_joined(kind, tmp_path):
    array = field(calendar="360_day" if kind == "360_day" else "standard")
    array = array.assign_coords(time=np.arange(1971, 2001)) if kind == "years" else array
    later = array[9:]
    if kind == "shifted":
        later = array[5:].assign_coords(time=array.time[5:] + np.timedelta64(12, "h"))
    array[:10].to_netcdf(tmp_path / "a.nc")
    later.to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"a\.nc and .*b\.nc overlap in 'time'"):
        read(tmp_path / "*.nc")


def test_files_follow_their_times_or_else_their_names(tmp_path):
    array = field(4).assign_coords(
        time=("time", [0, 9, 60000, 99999], {"units": "days since 2100-1-1"})
    )
    array[:2].to_netcdf(tmp_path / "b.nc")
    array[2:].to_netcdf(tmp_path / "a.nc")
    assert read(tmp_path / "*.nc") == read(array)
    for name, start in (("a", 0), ("b", 2)):
        own = ("time", [0, 1], {"units": f"months since 2001-{start + 1}"})
        array[start : start + 2].assign_coords(time=own).to_netcdf(tmp_path / f"{name}.nc")
        array[start : start + 2].drop_vars("time").to_netcdf(tmp_path / f"{name}.nc4")
    assert read(tmp_path / "*.nc") == read(tmp_path / "*.nc4") == read(array)


@pytest.mark.parametrize("start", ["1500-01-01", "1678-01-01", "2262-01-01"])
def test_files_are_ordered_at_the_ends_of_the_nanosecond_clock(start, tmp_path):
    days = "time", [0, 1, 2, 400], {"units": f"days since {start}"}
    array = field(4).assign_coords(time=days)
    array[:2].to_netcdf(tmp_path / "b.nc")
    array[2:].to_netcdf(tmp_path / "a.nc")
    assert read(tmp_path / "*.nc") == read(array)


def test_files_are_ordered_by_the_dates_that_they_have(tmp_path):
    array = field(4)
    array["time"] = array.time.where(array.time.dt.month != 3)
    array[:2].to_netcdf(tmp_path / "b.nc")
    array[2:].to_netcdf(tmp_path / "a.nc")
    assert read(tmp_path / "*.nc", by="time.year") == read(array, by="time.year")


def test_one_file_for_each_day_and_variable(tmp_path):
    both = xr.Dataset({"rain": field(3, freq="20D"), "snow": field(3, freq="20D", seed=1)})
    both["wet"] = "time", [1, 0, 1]
    for at in range(3):
        both["rain"].isel(time=at).to_netcdf(tmp_path / f"rain{3 - at}.nc")
    for name in ("snow", "wet"):
        both[name].to_netcdf(tmp_path / f"{name}.nc")
    both["snow"][0].drop_vars("time").rename("height").to_netcdf(tmp_path / "map.nc")
    assert read(tmp_path / "rain*.nc", by="time.month") == read(both["rain"], by="time.month")
    assert gofjax.to_xarray(summed(tmp_path / "rain*.nc"))["loc"].coords.keys() == {"lat", "lon"}
    for how in ({"column": "snow"}, {"column": "rain,snow", "by": "wet,time.month"}):
        assert read(tmp_path / "*.nc", **how) == read(both, **how)
    with pytest.raises(InputError, match=r"several variables.*rain\(lat, lon\).*snow"):
        read(tmp_path / "*.nc")
    (tmp_path / "rain1.nc").unlink()
    assert read(tmp_path / "*.nc", column="snow") == read(both, column="snow")
    for column in ("rain", "snow,rain"):
        with pytest.raises(InputError, match=r"snow\.nc has steps for which no file has 'rain'"):
            read(tmp_path / "*.nc", column=column)
    both["snow"].rename("sf").rename(time="date").to_netcdf(tmp_path / "renamed.nc")
    with pytest.raises(InputError, match=r"renamed\.nc has steps for which no file has 'snow'"):
        read(tmp_path / "*.nc", column="snow")


def test_an_hdf5_file_of_counts_is_no_grid_nor_a_grid_a_matrix(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file.create_group("obs"), file.create_group("var")
    assert not is_grid(tmp_path / "a.nc") and not is_grid(tmp_path / "*.nc")
    with pytest.raises(InputError, match="is neither"):
        read(tmp_path / "a.nc")
    xr.Dataset({"var": ("obs", [1.0, 2])}, {"obs": [7, 8]}).to_netcdf(tmp_path / "b.h5ad")
    assert is_grid(tmp_path / "b.h5ad") and series_of(tmp_path / "b.h5ad", along="obs") == [[1, 2]]
