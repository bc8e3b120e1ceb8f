"""Screens of rounded values, of values with zeros, and what their tables say of misfits."""

import json

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.report.summaries import job_text
from tests.levels import LONG, together
from tests.support import assert_rate, draw


def test_each_data_set_gets_its_own_step_or_none():
    x = draw("norm", 100)
    sets = {"exact": x, "halves": np.round(2 * x) / 2, "converted": np.round(x) * 1.8 + 32}
    rows = gofjax.screen(sets | {"none": []}, "norm").to_pylist()
    assert [row["resolution"] for row in rows] == [None, 0.5, 1.8, None]
    assert [row["resolution_offset"] for row in rows] == [None, 0, pytest.approx(-0.4), None]
    assert [row["rounding"] for row in rows] == [None, "nearest", "nearest", None]
    for row, step in zip(rows[:3], (None, 0.5, 1.8), strict=True):
        found = gofjax.test(sets[row["dataset"]], "norm", replicates=99)
        assert (found.resolution, found.tests["ad"].statistic) == (step, pytest.approx(row["ad"]))


def test_ties_are_counted_in_the_summary_if_values_are_taken_as_exact():
    x = np.round(np.random.default_rng(0).normal(size=(30, 100)) * 2) / 2
    x[0] = np.round(np.random.default_rng(0).exponential(size=100), 1)
    table = gofjax.screen(x, "norm", rows=True, resolution="none")
    assert set(table["message"].to_pylist()) == {""} and table["resolution"].null_count == 30
    rejected = int((table["qvalue"].to_numpy()[1:] <= 0.05).sum())
    assert table["departure"][0].as_py() == "skewed right" and rejected > 25
    assert f"Rounding may explain {rejected} of the rejections" in job_text(
        {"screen": table}, {"kind": "screen", "alpha": [0.05]}
    )


@pytest.mark.verify
def test_densities_are_ranked_with_probabilities_at_the_same_step():
    x = np.round(draw("expon", 100), 1) - np.round(draw("expon", 100), 1).min()
    normal, exponential = gofjax.screen([x], ["norm", "expon"], max_replicates=99).to_pylist()
    law = stats.norm(x.mean(), x.std())
    loglik = np.log(law.cdf(x + 0.05) - law.cdf(x - 0.05)).sum()
    assert normal["aic"] == pytest.approx(4 - 2 * loglik, abs=0.01)
    assert (normal["rank"], exponential["rank"]) == (2, 1)


def test_a_hurdle_tests_the_positive_values_and_reports_them_all():
    x = draw("gamma", 100)
    sets = {"wet": x, "mixed": [*x, *[0] * 25], "dry": [0] * 9, "nearly": [0, 0, 1, 2], "odd": -x}
    wet, mixed, dry, nearly, odd = gofjax.screen(sets, "hurdle(gamma)").to_pylist()
    a, _, scale = stats.gamma.fit(x, floc=0)
    loglik = stats.gamma.logpdf(x, a, 0, scale).sum() + 25 * np.log(0.2) + 100 * np.log(0.8)
    assert mixed["params"] == pytest.approx({"a": a, "loc": 0, "scale": scale, "w": 0.2})
    assert (mixed["n"], mixed["ad"]) == (125, wet["ad"])
    assert mixed["aic"] == pytest.approx(6 - 2 * loglik)
    assert [r["status"] for r in (dry, nearly, odd)] == ["constant", "too_few", "outside_support"]
    assert (dry["params"]["w"], dry["n"]) == (1, 9) and "positive" in nearly["message"]
    alone = gofjax.test(sets["mixed"], "hurdle(gamma)")
    assert (alone.n, alone.fitted) == (125, ["a", "scale", "w"])
    assert (alone.params, alone.log_likelihood) == (
        pytest.approx(mixed["params"]),
        pytest.approx(loglik),
    )


def test_likelihoods_with_and_without_an_atom_are_not_ranked_together():
    x = draw("gamma", 100)
    table = gofjax.screen([x, [*x[:99], 0]], ["hurdle(gamma)", "norm"])
    assert table["rank"].to_pylist() == [1, 2, 1, 1]


def test_departure_and_effect_are_those_of_test():
    x = {"fits": draw("norm", 100), "skewed": draw("expon", 100), "few": [1.0]}
    rows = gofjax.screen(x, "norm").to_pylist()
    assert [row["departure"] for row in rows] == [None, "skewed right", None]
    effects = [gofjax.test(values, "norm").effect for values in x.values()]
    assert [row["effect"] for row in rows] == pytest.approx(effects)


def test_a_key_gives_way_to_the_table_s_own_columns(tmp_path):
    data = {"effect": ["a"] * 100, "departure": ["EWR"] * 100, "x": draw("expon", 100)}
    table = gofjax.screen(data, "norm", column="x", by="effect,departure", out=tmp_path / "out")
    (row,) = table.to_pylist()
    assert [row[key] for key in ("key_effect", "key_departure")] == ["a", "EWR"]
    assert row["departure"] == "skewed right"
    assert "skewed right" in str(gofjax.show(tmp_path / "out", report=tmp_path / "page.html"))


def test_a_key_gives_way_to_a_statistic_of_another_study():
    data = {"kuiper": ["a"] * 100, "x": draw("expon", 100)}
    studies = [{"by": "kuiper"}, {"statistics": "kuiper", "max_replicates": 99}]
    job = {"kind": "screen", "data": data, "column": "x", "dist": "norm", "study": studies}
    first, second = gofjax.run(job).to_pylist()
    assert (first["key_kuiper"], first["kuiper"], second["key_kuiper"]) == ("a", None, None)
    assert 0 < second["kuiper"] < 1


def test_a_key_may_be_text_in_one_study_and_a_number_in_another():
    import xarray as xr

    x = draw("norm", 100)
    grid = {"data": xr.DataArray(x[None], {"site": [7]}, ("site", "t")), "along": "t"}
    table = {"data": {"site": ["a"] * 100, "x": x}, "column": "x", "by": "site"}
    found = gofjax.run({"kind": "screen", "dist": "norm", "study": [grid, table]})
    assert found["site"].to_pylist() == ["7", "a"]


@pytest.mark.verify
@pytest.mark.parametrize(("step", "replicates"), [(0.01, 3999), (0.2, 999)])
def test_true_nulls_hold_their_level_at_a_step_in_other_units(step, replicates):
    """Each sample has a mean of its own, and is rounded in other units than it is given in.

    A coarser step spreads the samples over more nodes, so each needs fewer replicates.
    """
    rng, count = np.random.default_rng(0), 6000
    x = np.round(rng.normal(rng.uniform(0, 5, (count, 1)), size=(count, 150)) / step)
    table = together((x * 1.8 + 32).round(1), "norm", replicates).table
    assert (table["resolution"].to_numpy() == 1.8).mean() > 0.999
    rejected = (table["pvalue"].to_numpy() <= 0.05).sum()
    print(step, rejected / count)
    assert_rate(rejected, count, 0.05, 60_000)


@pytest.mark.verify
def test_a_hurdle_holds_its_level():
    x = stats.lognorm.rvs(0.9, scale=30, size=(LONG, 60), random_state=np.random.default_rng(1))
    x[:, :50:5] = 0
    together(x, "hurdle(lognorm)", 39_999).check("hurdle")


@pytest.mark.verify
@pytest.mark.parametrize("resolution", ["none", "auto"])
def test_rain_on_bali(shared, resolution):
    """Against the fits of SciPy and xclim, which ignore the rounding."""
    path = shared / "data" / "bali_precipitation.nc"
    options = {"along": "time", "by": "time.month", "resolution": resolution, "statistics": "ks"}
    table = gofjax.screen(path, "hurdle(gamma)", **options, max_replicates=19)
    assert table["status"].to_pylist().count("ok") == 948
    resolution = resolution == "auto"
    assert set(table["resolution"].drop_null().to_pylist()) == ({0.1} if resolution else set())
    fits = gofjax.to_xarray(table)
    entries = json.loads((shared / "reference" / "fits.json").read_text())["entries"]
    series = [e for e in entries if e["data"] == path.name and "lat index" in e["model"]]
    assert len(series) == 3
    for entry in series:
        lat, lon, month = (int(part.split()[-1]) for part in entry["model"].split(",")[1:])
        ours, theirs = fits.isel(lat=lat, lon=lon).sel(month=month), entry["values"]
        for name in ("n", "w", "a", "scale"):
            assert ours[name].item() == pytest.approx(
                theirs[name], rel=0.02 if resolution else 1e-6
            )
        if not resolution:
            assert ours["ks"].item() == pytest.approx(theirs["ks_positive"], rel=1e-5)
            assert ours["aic"].item() == pytest.approx(6 - 2 * theirs["loglik"], rel=1e-7)
