"""Intervals beside exact ones, other programs' and published ones, and at the edges of a fit."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gofjax
from gofjax.intervals.ranks import Ranked, spread
from gofjax.schemes.estimands import Range
from tests.manual import run_command
from tests.support import draw

verify = pytest.mark.verify
X = draw("norm", 70)


def ends(result, name):
    return result.params_low[name], result.params_high[name]


def near(expected, share=0.04):
    """Within a share of the interval's length. With 9,999 replicates an end's error is 1%."""
    return pytest.approx(tuple(expected), abs=share * np.ptp(expected))


def test_a_normals_intervals_are_students_and_the_chi_squared_and_the_noncentral_one():
    result, n, s = gofjax.test(X, "norm", quantiles=0.95, confidence=0.9), len(X), X.std(ddof=1)
    assert ends(result, "loc") == near(stats.t.interval(0.9, n - 1, X.mean(), stats.sem(X)))
    assert ends(result, "scale") == near(s * np.sqrt((n - 1) / stats.chi2.ppf([0.95, 0.05], n - 1)))
    factors = stats.nct.interval(0.9, n - 1, stats.norm.ppf(0.95) * np.sqrt(n)) / np.sqrt(n)
    (quantile,) = result.quantiles
    assert (quantile.low, quantile.high) == near(X.mean() + s * factors)
    assert quantile.value == pytest.approx(stats.norm.ppf(0.95, X.mean(), X.std()))
    assert result.params_se["loc"] == pytest.approx(stats.sem(X), rel=0.03)


def test_a_lognormal_has_the_intervals_of_its_logarithms():
    logs, own = (gofjax.test(*a, return_periods=50) for a in ((X, "norm"), (np.exp(X), "lognorm")))
    assert np.log(ends(own, "scale")) == near(ends(logs, "loc"), 0.05)
    assert ends(own, "s") == near(ends(logs, "scale"), 0.05)
    (level,), (log_level,) = own.quantiles, logs.quantiles
    assert np.log([level.low, level.high]) == near([log_level.low, log_level.high], 0.05)
    assert (level.p, level.period) == (0.98, 50)


def test_a_change_of_unit_moves_only_what_has_one():
    x = draw("gamma", 70)
    small, large = (gofjax.test(x * unit, "gamma", resolution="none") for unit in (1, 1024))
    assert ends(large, "a") == pytest.approx(ends(small, "a"), rel=1e-4)
    assert np.divide(ends(large, "scale"), 1024) == pytest.approx(ends(small, "scale"), rel=1e-4)


@pytest.mark.parametrize("exposure", [None, pytest.param(np.linspace(0.5, 2, 70), marks=verify)])
def test_a_poisson_rate_has_the_mid_p_interval(exposure):
    sizes = np.ones(70) if exposure is None else exposure
    counts = np.random.default_rng(0).poisson(2 * sizes)
    result = gofjax.test(counts, "poisson", exposure=exposure, quantiles=[0.5, 0.99])
    exact = stats.gamma.interval(0.95, counts.sum() + 0.5, scale=1 / sizes.sum())
    assert ends(result, "mu") == near(exact, 0.1)
    for own in result.quantiles:
        expected = stats.poisson.ppf(own.p, [result.params["mu"], *exact])
        assert [own.value, own.low, own.high] == expected.tolist()


def test_a_rejected_law_is_marked_and_one_without_a_fit_has_nothing():
    skewed, fine, flat = (gofjax.test(x, "norm") for x in (draw("expon", 70), X, np.ones(70)))
    assert (skewed.intervals_doubtful, fine.intervals_doubtful) == (True, False)
    assert "rest on it" in str(skewed) and "rest on it" not in str(fine)
    assert flat.params_low == {} and flat.quantiles == []
    with pytest.raises(gofjax.InputError, match="no fitted law"):
        flat.frozen()


def test_the_frozen_law_is_scipys_and_survives_a_pickle():
    result = pickle.loads(pickle.dumps(gofjax.test(X, "norm")))
    assert result.frozen().cdf(4) == pytest.approx(stats.norm.cdf(4, X.mean(), X.std()))
    assert result.frozen().dist.name == "norm"


def test_a_hurdle_has_its_zeros_in_its_law_and_its_quantiles():
    x = np.append(draw("gamma", 70), np.zeros(30))
    result = gofjax.test(x, "hurdle(gamma)", quantiles=[0.1, 0.32, 0.9], time="none")
    law, wet = result.frozen(), stats.gamma(result.params["a"], scale=result.params["scale"])
    assert ends(result, "w") == pytest.approx(
        stats.binomtest(30, 100).proportion_ci(0.95, "wilson"), 1e-4
    )
    dry, damp, heavy = result.quantiles
    assert (dry.value, dry.low, dry.high, damp.low) == (0, 0, 0, 0) and damp.high > damp.value > 0
    assert heavy.low < heavy.value == pytest.approx(wet.ppf(0.6 / 0.7)) and heavy.high > heavy.value
    assert law.cdf([-1, 0, 5]) == pytest.approx([0, 0.3, 0.3 + 0.7 * wet.cdf(5)])
    assert law.ppf([0.2, 0.9]) == pytest.approx([0, heavy.value])
    assert law.pdf(5) == pytest.approx(0.7 * wet.pdf(5))
    drawn = law.rvs(2000, 0)
    assert stats.kstest(drawn[drawn > 0], wet.cdf).pvalue > 0.001
    assert np.mean(drawn == 0) == pytest.approx(0.3, abs=0.04)


def test_a_screen_agrees_with_tests_and_leaves_a_faulty_data_set_empty(tmp_path):
    data = {"a": X, "b": 5 - 3 * draw("norm", 70, 1), "flat": np.ones(70)}
    options = {"return_periods": 100, "max_replicates": 999, "quiet": True, "out": tmp_path}
    *rows, flat = gofjax.screen(data, "norm", **options).to_pylist()
    assert flat["q0.99"] is flat["params_se"]["loc"] is flat["intervals_doubtful"] is None
    for row in rows:
        own = gofjax.test(data[row["dataset"]], "norm", quantiles=0.99)
        assert (row["params_low"]["loc"], row["params_high"]["loc"]) == near(ends(own, "loc"), 0.08)
        (level,) = own.quantiles
        assert (row["q0.99_low"], row["q0.99_high"]) == near((level.low, level.high), 0.08)
        assert row["q0.99"] == pytest.approx(level.value) and row["intervals_doubtful"] is False
    assert gofjax.screen(data, "norm", **options) == gofjax.load(tmp_path)
    assert "params_se" not in gofjax.screen(data, "norm", max_replicates=999).column_names


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"quantiles": 1}, "below 1"),
        ({"quantiles": "0.5,-0.1"}, "above 0"),
        ({"return_periods": 1}, "above 1"),
        ({"confidence": 95}, "at most 0.999"),
        ({"given": "x=1"}, "there are none"),
        ({"given": "x"}, "should be like"),
        ({"covariates": "x", "quantiles": 0.5}, "Add --given x="),
        ({"covariates": "x", "given": "z=1"}, "no covariate"),
        ({"covariates": "x + z", "given": {"z": 1}}, "lacks x"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    for function in (gofjax.test, gofjax.screen):
        with pytest.raises(gofjax.InputError, match=cause):
            function({"y": X, "x": X**2, "z": X**3}, "norm", column="y", **options)


@given(st.lists(st.integers(-5, 5), min_size=2, max_size=60))
def test_any_values_have_the_scores_of_their_mid_ranks(values):
    ranked, levels = Ranked(np.array(values, float)), (stats.rankdata(values) - 0.5) / len(values)
    assert ranked.score(values) == pytest.approx(stats.norm.ppf(levels), abs=1e-3)
    assert ranked.value(ranked.score(values)) == pytest.approx(values)


@given(st.sampled_from([Range(), Range(2), Range(high=3), Range(2, 3)]), st.floats(2.01, 2.99))
def test_any_range_is_mapped_onto_the_line_and_back(limits, x):
    assert limits.from_line(limits.to_line(x)) == pytest.approx(x)
    assert limits.to_line(x) < limits.to_line(x + 0.005)


def test_the_spread_is_a_normals_deviation_whatever_the_outliers():
    assert spread(np.append(draw("norm", 20_000), 1e9)) == pytest.approx(2, rel=0.02)


@verify
def test_port_pirie_has_the_errors_of_ismev_and_nearly_its_profile_interval(shared, tmp_path):
    how = {"column": "SeaLevel", "resolution": "none", "report": tmp_path / "fit.html"}
    result = gofjax.test(shared / "data/port_pirie.csv", "genextreme", return_periods=100, **how)
    errors = {"loc": 0.0279, "scale": 0.0202, "c": 0.0983}
    assert result.params_se == pytest.approx(errors, rel=0.08)
    (level,) = result.quantiles
    assert level.value == pytest.approx(4.69, abs=0.005)
    assert (level.low, level.high) == near((4.49, 5.26), 0.15)
    assert "Return levels" in how["report"].read_text()
    assert [line.split()[1] for line in str(result).splitlines() if line[:3] == "xi "] == [
        "-0.0501"
    ]


@verify
def test_key_wests_hundred_year_wind_is_shown_to_mean_nothing(shared):
    sites = np.genfromtxt(shared / "data/maxwind.csv", None, delimiter=",", names=True)
    winds = sites["mph"][np.char.startswith(sites["site"], "Key")]
    (level,) = gofjax.test(winds, "genextreme", return_periods=100).quantiles
    assert round(level.value) == 376 and np.median(winds) < level.low < 120 and level.high > 2000


@verify
def test_borons_hazardous_concentration_has_its_exact_interval(shared):
    path = shared / "data/ccme_boron.csv"
    result = gofjax.test(path, "lognorm", column="Conc", quantiles=0.05, resolution="none")
    (own,), n = result.quantiles, result.n
    factors = stats.nct.interval(0.95, n - 1, stats.norm.ppf(0.05) * np.sqrt(n)) / np.sqrt(n - 1)
    assert own.value == pytest.approx(1.681, abs=5e-4)
    assert np.log([own.low, own.high]) == near(
        np.log(result.params["scale"]) + result.params["s"] * factors
    )


@verify
@pytest.mark.parametrize(
    ("dist", "x", "unbounded"),
    [
        ("t", X, {"df": (None, np.inf)}),
        ("nbinom", draw("binom", 70), {"n": (None, np.inf), "p": (None, 1)}),
        ("gamma(loc=fit)", X, {"a": (None, np.inf), "loc": (-np.inf, None), "scale": (0, None)}),
    ],
)
def test_an_end_that_the_data_do_not_bound_is_that_of_the_range(dist, x, unbounded):
    result = gofjax.test(x, dist)
    for name in result.fitted:
        for end, expected in zip(
            ends(result, name), unbounded.get(name, (None, None)), strict=True
        ):
            assert end == expected if expected is not None else 1e-3 < abs(end) < 100
    assert None in json.loads(json.dumps(result.to_dict(), allow_nan=False))["params_high"].values()


@verify
def test_the_top_of_a_discrete_uniform_is_the_german_tank_interval():
    x = np.random.default_rng(0).integers(1, 200, 12)
    low, high = ends(gofjax.test(x, "randint(low=1)"), "high")
    assert low == x.max() + 1 and high - 1 == pytest.approx(x.max() / 0.025 ** (1 / 12), rel=0.06)


@verify
def test_a_normal_regression_has_the_intervals_of_least_squares():
    import statsmodels.api as sm

    rng = np.random.default_rng(0)
    x = {"scale": rng.normal(size=20), "dose": rng.uniform(size=20), "g": np.resize([*"ab"], 20)}
    rows = np.column_stack([np.ones(20), x["scale"], x["dose"], x["g"] == "b"])
    peer = sm.OLS(y := rows @ [5, 1, 2, 3] + rng.normal(size=20), rows).fit()
    how = {"covariates": "scale + dose + g", "given": "scale=2, dose=0.5, g=B", "quantiles": 0.5}
    result = gofjax.test(x | {"y": y}, "norm", column="y", **how)
    names = ["intercept", "coefficients.scale", "dose", "g[b]"]
    for name, interval, error in zip(names, peer.conf_int(), peer.bse, strict=True):
        assert ends(result, name) == near(interval)
        assert result.params_se[name] == pytest.approx(error, rel=0.05)
    (median,), predicted = result.quantiles, peer.get_prediction([1, 2, 0.5, 1])
    assert (median.low, median.high) == near(predicted.conf_int()[0])
    assert result.frozen().median() == pytest.approx(predicted.predicted_mean[0])
    with pytest.raises(gofjax.InputError, match="levels of g are: a, b"):
        gofjax.test(x | {"y": y}, "norm", column="y", **how | {"given": "scale=2,dose=0,g=c"})


@verify
def test_a_level_without_counts_has_no_bounds_and_leaves_the_others_theirs():
    groups = np.repeat([*"abc"], 40)
    counts = np.random.default_rng(0).poisson(3, 120) * (groups != "c")
    how = {"column": "y", "covariates": "g", "given": "g=b", "quantiles": 0.9}
    result, (a, b) = (
        gofjax.test({"y": counts, "g": groups}, "poisson", **how),
        counts.reshape(3, -1).sum(1)[:2],
    )
    assert ends(result, "g[c]") == (-np.inf, np.inf)
    assert ends(result, "g[b]") == near(
        stats.norm.interval(0.95, np.log(b / a), np.sqrt(1 / a + 1 / b))
    )
    assert result.quantiles[0].value == stats.poisson.ppf(0.9, b / 40) == result.frozen().ppf(0.9)
    assert result.quantiles[0].high < np.inf


@verify
def test_limiting_laws_give_the_intervals_that_simulation_does():
    x = draw("gamma", 2000)
    limit, own = (gofjax.test(x, "gamma", quantiles=0.99, method=m) for m in ("asymptotic", None))
    for name in ("a", "scale"):
        assert ends(limit, name) == near(ends(own, name), 0.1)
    (first,), (second,) = limit.quantiles, own.quantiles
    assert (first.low, first.high) == near((second.low, second.high), 0.1)


@verify
def test_a_bare_quantiles_cuts_the_tree_and_one_with_numbers_does_not(tmp_path, capsys):
    np.savetxt(path := tmp_path / "x.txt", X)
    found = []
    for words in (["--quantiles", str(path)], [str(path), "--quantiles", "0.1,0.9"]):
        run_command(["diagnose", "--dist", "norm", "--json", *words])
        found.append(json.loads(capsys.readouterr().out))
    assert found[0]["tree"] == gofjax.diagnose(X, "norm", quantiles=True).to_dict()["tree"]
    assert found[0]["tree"] != found[1]["tree"] and found[0]["quantiles"] == []
    assert [own["p"] for own in found[1]["quantiles"]] == [0.1, 0.9]


@verify
def test_a_grid_gets_maps_of_its_return_levels(tmp_path):
    import xarray

    peaks = stats.gumbel_r(np.arange(4.0)).rvs((60, 3, 4), np.random.default_rng(0))
    grid = xarray.DataArray(peaks, {"lat": [1, 2, 3], "lon": [1, 2, 3, 4]}, ["year", "lat", "lon"])
    table = gofjax.screen(grid, "gumbel_r", along="year", return_periods=100, out=tmp_path / "out")
    cells, cell = gofjax.to_xarray(table), {"lat": 2, "lon": 3}
    expected = stats.gumbel_r.ppf(0.99, *stats.gumbel_r.fit(grid.sel(cell)))
    assert cells["q0.99"].sel(cell) == pytest.approx(expected)
    assert (cells["q0.99_low"] < cells["q0.99"]).all() and (cells["params_se_loc"] > 0).all()
    gofjax.show(
        tmp_path / "out", report=tmp_path / "a.html", export="netcdf", out=tmp_path / "a.nc"
    )
    assert "Upper end of the interval of the quantile 0.99" in (tmp_path / "a.html").read_text()
    assert xarray.load_dataset(tmp_path / "a.nc")["q0.99_high"].equals(cells["q0.99_high"])
