"""Regressions through each command."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gofjax
from gofjax import InputError
from tests import regressions

N = 100
X, LINEAR = regressions.design(N, 2)
NOISE = np.random.default_rng(5).normal(size=N)
TABLE = pd.DataFrame({"y": LINEAR + NOISE, "u": X[:, 0], "v": X[:, 1]})
verify = pytest.mark.verify


def of(y=TABLE.y, dist="norm", command=gofjax.test, **options):
    options = {"covariates": "u + v", "column": "y", "replicates": 999, "quiet": True} | options
    return command(TABLE.assign(y=y), dist, **options)


def test_the_usual_statistics_are_those_of_the_residuals():
    result, theirs = of(), sm.OLS(TABLE.y, sm.add_constant(X)).fit()
    assert [*result.coefficients] == ["intercept", "u", "v"] and result.scale_coefficients is None
    distance = stats.ks_1samp(stats.zscore(theirs.resid), stats.norm.cdf).statistic
    assert result.tests["ks"].statistic == pytest.approx(distance) and result.pvalue > 0.05
    assert [*result.tests][-2:] == ["cusum_mean", "cusum_spread"]
    assert "coefficients: intercept = " in str(result)
    assert json.loads(json.dumps(result.to_dict()))["coefficients"] == result.coefficients


@pytest.mark.parametrize(
    ("y", "departure"),
    [
        (LINEAR + NOISE + X[:, 1] ** 2, "wrong trend"),
        (LINEAR + NOISE * np.exp(0.7 * X[:, 1]), "unequal spread"),
        (LINEAR + np.exp(0.7 * NOISE), "skewed right"),
    ],
)
def test_a_wrong_mean_a_changing_spread_and_a_wrong_law_are_told_apart(y, departure):
    assert of(y).departure == departure


def test_a_missing_interaction_is_a_wrong_trend():
    a, b = np.random.default_rng(0).random((2, N)) < 0.5
    assert of(NOISE + 3 * a * b, covariates=np.c_[a, b] * 1.0).departure == "wrong trend"


@given(st.floats(0.01, 100), st.lists(st.floats(-100, 100), min_size=3, max_size=3))
def test_any_linear_change_of_a_normal_response_leaves_its_p_value(scale, shift):
    moved, still = of(scale * TABLE.y + sm.add_constant(X) @ shift), of()
    for name in ("ad", "zk", "cusum_spread"):
        assert moved.tests[name].pvalue == pytest.approx(still.tests[name].pvalue, abs=0.0011)


def test_a_matrix_a_table_and_a_design_are_the_same_covariates():
    for options in (
        {"covariates": X},
        {"covariates": TABLE[["u", "v"]]},
        {"covariates": ["u", "v"], "design": TABLE},
    ):
        assert gofjax.test(TABLE.y.values, "norm", replicates=999, **options).tests == of().tests


@pytest.mark.parametrize(
    ("dist", "options", "message"),
    [
        ("uniform", {}, "is neither"),
        ("gamma(loc=fit)", {}, "is neither"),
        ("mixture(norm)", {}, "is neither"),
        ("erlang", {}, "whole shape"),
        ("norm(loc=0)", {}, "a parameter that is written"),
        ("gamma", {"scale_covariates": "u"}, "the only scale"),
        ("geom", {}, "go with the counts poisson"),
        ("poisson(mu=2)", {}, "Covariates set the mean|go with the counts"),
        ("poisson", {"scale_covariates": "u"}, "for continuous laws"),
        ("norm", {"fit": "lmoments"}, "--fit mle"),
        ("norm", {"method": "asymptotic"}, "no limiting laws"),
        ("norm", {"rate": 100}, "--rate cannot go with covariates"),
        ("norm", {"covariates": None, "design": TABLE}, "Name some"),
        ("norm", {"covariates": None, "statistics": "cusum_mean"}, "needs --covariates"),
    ],
)
def test_what_has_no_method_is_refused(dist, options, message):
    with pytest.raises(InputError, match=message):
        of(dist=dist, **options)


def test_values_that_the_terms_determine_or_the_law_excludes_have_a_status():
    assert of(LINEAR).status == of(np.ones(N)).status == "constant"
    assert of(dist="gamma").status == of(dist="poisson").status == "outside_support"


def test_in_a_screen_a_fault_affects_its_own_data_set_and_a_level_may_be_absent(tmp_path):
    rows = TABLE.assign(g=np.resize([*"abc"], N))
    parts = {
        "whole": rows,
        "flat": rows.assign(u=1.0),
        "short": rows[:5],
        "two": rows[rows.g != "c"],
    }
    long = pd.concat([part.assign(set=name) for name, part in parts.items()])
    options = {"covariates": "u + g", "column": "y", "quiet": True}
    table = gofjax.screen(long, "norm", by="set", out=tmp_path, **options)
    whole, flat, short, two = table.to_pylist()
    assert "u is constant" in flat["message"] and "too many terms" in short["message"]
    assert two["status"] == "ok" and two["coefficients"]["g[c]"] is None
    theirs = sm.OLS.from_formula("y ~ u + g", rows).fit()
    assert whole["coefficients"]["g[c]"] == pytest.approx(theirs.params["g[T.c]"])
    assert whole["aic"] == pytest.approx(theirs.aic + 2)


@verify
def test_a_screen_resumes_only_for_the_same_design_and_is_the_same_on_ray(tmp_path):
    np.save(data := tmp_path / "y.npy", LINEAR + np.random.default_rng(0).normal(size=(40, N)))
    TABLE.to_csv(tmp_path / "design.csv", index=False)
    (job := tmp_path / "job.toml").write_text(
        'kind = "screen"\ndata = "y.npy"\nrows = true\ndist = "norm"\n'
        'design = "design.csv"\ncovariates = "u + v"\n'
    )
    table = gofjax.run(job, out=tmp_path / "out", quiet=True)
    options = {"rows": True, "covariates": "u + v", "quiet": True}
    assert (
        gofjax.screen(data, "norm", design=TABLE, workers=2, **options)["pvalue"] == table["pvalue"]
    )
    assert len({*table["replicates"].to_pylist()}) < 4
    gofjax.show(tmp_path / "out", report=tmp_path / "report.html")
    TABLE[::-1].to_csv(tmp_path / "design.csv", index=False)
    with pytest.raises(InputError, match="overwrite"):
        gofjax.run(job, out=tmp_path / "out", quiet=True)


@verify
def test_a_grid_has_a_trend_at_each_cell(tmp_path):
    time, slopes = pd.date_range("1950", periods=70, freq="YS"), np.array([[0, 0.1], [0.2, -0.1]])
    peaks = stats.genextreme(-0.1, slopes[..., None] * np.arange(70)).rvs(random_state=0)
    grid = xr.DataArray(peaks, {"time": time}, ("y", "x", "time"), "peak")
    table = gofjax.screen(
        grid, "genextreme", along="time", covariates="time", out=tmp_path, quiet=True
    )
    np.testing.assert_allclose(gofjax.to_xarray(table)["coefficient_time"], slopes, atol=0.02)
    gofjax.show(tmp_path, report=tmp_path / "maps.html", export="netcdf", out=tmp_path / "maps.nc")
    assert "coefficient_time" in xr.open_dataset(tmp_path / "maps.nc")


@verify
def test_the_genes_of_two_classes(shared, tmp_path):
    names = [f"s{j + 1:02}" for j in range(38)]
    classes = pd.DataFrame({"sample": names, "class": ["ALL"] * 27 + ["AML"] * 11})
    classes[::-1].to_csv(design := tmp_path / "classes.csv", index=False)
    options = {"design": design, "covariates": "class", "scale_covariates": "class"}
    path, few = shared / "data/golub.csv", {"replicates": 99, "max_replicates": 99}
    table = gofjax.screen(path, "norm", rows=True, quiet=True, **options, **few).to_pandas()
    genes, ok = pd.read_csv(path, index_col=0).values, table.status == "ok"
    assert ok.mean() > 0.99
    first, second = genes[ok, :27], genes[ok, 27:]
    ours = [
        [row["class[AML]"] for row in table[k][ok]] for k in ("coefficients", "scale_coefficients")
    ]
    theirs = second.mean(1) - first.mean(1), np.log(second.std(1) / first.std(1))
    assert np.isclose(ours, theirs, atol=1e-4).all(0).mean() > 0.99


@verify
@pytest.mark.parametrize(
    ("dist", "y", "options"),
    [
        ("norm", LINEAR + NOISE + 2 * X[:, 1] ** 2, {"scale_covariates": "u"}),
        ("weibull_min", np.exp(LINEAR + NOISE + 2 * X[:, 1] ** 2), {"event": np.arange(N) % 5 > 0}),
        ("nbinom", np.round(np.exp(1 + LINEAR + NOISE / 4 + X[:, 1] ** 2)), {}),
    ],
)
def test_a_diagnosis_draws_the_residuals_and_finds_the_bend(dist, y, options, tmp_path):
    found = of(y, dist, gofjax.diagnose, report=tmp_path / "report.html", **options)
    assert found.cc and found.lp and found.qq and found.pvalue == of(y, dist, **options).pvalue
    panels = {panel.name: panel for panel in found.residuals.panels}
    assert [*panels] == ["fit", "u", "v"] and panels["v"].mean.outside.any()
    assert found.residuals.plot(against="v").get_xlabel() == "v"
    assert "leaves its band along" in str(found) and json.dumps(found.to_dict())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": None}, "Give a --design"),
        ({"coefficients": "w=1"}, "no term 'w'"),
        ({"coefficients": "u"}, "should be like"),
        ({"censor_after": 5}, "--censor-after cannot go with covariates"),
        ({"n": 4}, "too many terms"),
    ],
)
def test_a_study_refuses_what_it_cannot_draw(options, message):
    with pytest.raises(InputError, match=message):
        gofjax.calibrate("norm", **{"covariates": "u + v", "design": TABLE} | options, dry_run=True)
