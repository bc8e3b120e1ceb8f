"""Results put back on their grids, in xarray and in NetCDF."""

import netCDF4
import numpy as np
import pyarrow as pa
import pytest
import xarray as xr

import gofjax
from gofjax import InputError
from gofjax.cli.main import main
from gofjax.io.grids import metadata
from gofjax.io.grids.export import write_netcdf
from tests.io.gridded import field, summed


def exported(table, folder):
    with open(folder / "results.nc", "wb") as sink:
        write_netcdf(table, sink)
    return xr.load_dataset(folder / "results.nc", engine="netcdf4")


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
    monkeypatch.setattr(metadata, "MAX_KEPT_BYTES", 0)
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
