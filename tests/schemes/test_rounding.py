"""Rounded values with no option given: their grade, their statistics and their replicates."""

import jax
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import optimize, stats

import gofjax
from gofjax.datasets.one import Dataset
from gofjax.distributions.resolve import resolve_one
from gofjax.estimation.standardize import StandardizedModel
from gofjax.options import OneDataSet
from gofjax.pipeline.measure import measure
from gofjax.pipeline.replicates import under_null
from gofjax.schemes.kinds.exact import Exact
from gofjax.schemes.kinds.rounded import Rounded
from gofjax.schemes.recording import Recording
from gofjax.schemes.rounding.choice import as_replicates_are, sought
from gofjax.schemes.rounding.replicates import Steps
from gofjax.schemes.rounding.steps import Rounding
from tests.support import ENGINE, assert_lowers_for_cuda, assert_rate, null_for, prepared

TO_STEP = {"nearest": np.round, "up": np.ceil, "down": np.floor}


def rounded(law, n, step, seed=0):
    return np.round(law.rvs(size=n, random_state=seed) / step) * step


def significant(x, digits):
    return np.array([float(f"{value:.{digits}g}") for value in x])


@pytest.mark.parametrize(
    ("dist", "x", "expected"),
    [
        ("norm", rounded(stats.norm(), 100, 0.002), "negligible"),
        ("norm", rounded(stats.norm(), 5000, 0.002), "fine"),
        ("norm", rounded(stats.norm(), 100, 0.2), "fine"),
        ("norm", rounded(stats.norm(), 5000, 0.2), "coarse"),
        ("norm", rounded(stats.norm(), 30, 1), "coarse"),
        ("norm", np.append(rounded(stats.norm(), 100, 0.002), [0.5] * 40), "negligible"),
        ("norm", rounded(stats.expon(), 100, 0.05), "fine"),
        ("expon", rounded(stats.expon(), 100, 0.05), "coarse"),
        ("expon(loc=fit)", rounded(stats.expon(), 100, 0.05), "coarse"),
        ("weibull_max", -rounded(stats.expon(), 100, 0.05), "coarse"),
        ("uniform", rounded(stats.uniform(), 100, 0.001), "fine"),
        ("genextreme", rounded(stats.gumbel_r(), 300, 0.1), "fine"),
        ("genpareto", rounded(stats.uniform(0.5, 0.5), 500, 0.01), "coarse"),
        ("gamma", rounded(stats.gamma(9), 100, 0.1), "fine"),
    ],
)
def test_only_a_coarse_step_or_a_crowded_end_needs_cells(dist, x, expected):
    assert sought(resolve_one(dist), Recording("auto"), Dataset(x)).grade == expected


def test_a_negligible_step_is_reported_and_changes_nothing():
    x = rounded(stats.norm(), 100, 0.001)
    found, exact = (gofjax.test(x, "norm", resolution=how) for how in (None, "none"))
    assert (found.resolution, found.rounding) == (0.001, "nearest")
    assert (exact.resolution, exact.rounding) == (None, None)
    assert (found.tests, found.pvalue) == (exact.tests, exact.pvalue)


def test_a_fine_step_keeps_the_statistics_and_rounds_the_replicates():
    x = rounded(stats.norm(5), 100, 0.2)
    found, law = gofjax.test(x, "norm"), stats.norm(x.mean(), x.std())
    assert (found.resolution, found.warnings) == (0.2, [])
    assert found.params == pytest.approx({"loc": x.mean(), "scale": x.std()})
    assert found.log_likelihood == pytest.approx(law.logpdf(x).sum())
    assert found.tests["ks"].statistic == pytest.approx(stats.kstest(x, law.cdf).statistic)
    others = rounded(law, (4000, 100), 0.2, seed=1)
    distances = stats.kstest(stats.zscore(others, axis=1), "norm", axis=1, method="asymp").statistic
    beyond = (distances >= found.tests["ks"].statistic).sum()
    assert_rate(beyond, 4000, found.tests["ks"].pvalue, found.replicates)


@pytest.mark.parametrize(("rounding", "shift"), [("up", -0.5), ("down", 0.5)])
@pytest.mark.parametrize("step", [0.001, 0.2, 1])
def test_values_that_went_up_or_down_stand_half_a_step_away(rounding, shift, step):
    x = rounded(stats.norm(5), 100, step)
    nearest, moved = (gofjax.test(x, "norm", rounding=way) for way in (None, rounding))
    assert (moved.resolution, moved.resolution_offset, moved.rounding) == (step, 0, rounding)
    assert moved.params["loc"] == pytest.approx(nearest.params["loc"] + shift * step)
    assert moved.pvalue == pytest.approx(nearest.pvalue, abs=1e-3)
    assert f"rounded {rounding}" in str(moved)


def test_options_that_cannot_be_valid_say_why(tmp_path):
    gofjax.calibrate("norm", 100, replicates=999, out=tmp_path)
    fine, negligible = (rounded(stats.norm(), 100, step) for step in (0.2, 0.001))
    assert gofjax.test(negligible, "norm", calibration=tmp_path).replicates == 999
    rows = gofjax.screen([negligible, fine, [1, 2]], "norm", calibration=tmp_path).to_pylist()
    assert [row["status"] for row in rows] == ["ok", "fit_failed", "too_few"]
    assert "rounded enough" in rows[1]["message"]
    for options, cause in [
        ({"calibration": tmp_path}, "rounded enough to change the statistics"),
        ({"method": "asymptotic", "statistics": "jb"}, "rounding or bins change the limit"),
        ({"resolution": "none", "rounding": "up"}, "Give the step as --resolution"),
    ]:
        with pytest.raises(gofjax.InputError, match=cause):
            gofjax.test(fine, "norm", **options)


ROUNDINGS = st.builds(
    Rounding,
    st.sampled_from([1e-3, 0.1, 1.0]),
    st.just(0.0),
    st.sampled_from([0, 1, 2, 3]),
    st.sampled_from([*TO_STEP]),
)


@given(ROUNDINGS, st.floats(-1e6, 1e6))
def test_any_value_lies_in_the_interval_that_it_is_rounded_to(rounding, x):
    index, slack = rounding.recorded(x), 1e-9 * (abs(x) + rounding.step)
    assert rounding.top(index - 1) - slack <= x <= rounding.top(index) + slack
    assert rounding.index_of(rounding.value(index)) == pytest.approx(index)


ODD = st.floats(allow_nan=False) | st.integers(-9, 999) | st.decimals(0, 9, places=2).map(float)


@given(
    st.lists(ODD, min_size=1, max_size=30),
    st.sampled_from(["norm", "gamma", "hurdle(gamma)", "beta", "uniform(scale=9)", "genextreme"]),
    st.sampled_from([*TO_STEP]),
    st.sampled_from([1, 5]),
)
@example([0, *[18195585656234] * 4, 0.26, -2158, 1], "norm", "nearest", 1)
def test_any_values_get_a_scheme_that_takes_them_or_says_why(values, dist, way, repeats):
    options = OneDataSet(rounding=way, time="none")
    data = np.array(values * repeats, float)
    null, dataset = options.null_and_data(resolve_one(dist), options.source(), data)
    scheme = getattr(null.scheme, "inner", null.scheme)
    assert isinstance(scheme, Exact | Rounded)
    if isinstance(scheme, Exact):
        found = prepared(null, dataset)
        sample = found.data.sample
        assert found.message or (len(sample) == found.n and (sample[1:] >= sample[:-1]).all())


@pytest.mark.parametrize("dist", ["norm", "lognorm", "gamma"])
@pytest.mark.parametrize(
    "rounding", [Rounding(0.1), Rounding(0.5, 0.2, 0, "up"), Rounding(0.01, 0.0, 2)]
)
def test_kernels_round_on_the_scale_of_the_data(dist, rounding):
    x = np.sort(stats.lognorm(1, 0.5, 20).rvs(500, random_state=0))
    step, offset, digits, way, _ = rounding
    expected = (TO_STEP[way]((x - offset) / step) + rounding.shift) * step + offset
    model = StandardizedModel.of(resolve_one(dist))
    scale = model.standardization(x)
    with jax.enable_x64(True):
        steps, working = Steps.of(model, scale, rounding), scale.apply(x, model.logged)
        found = np.asarray(jax.jit(Steps.rounded)(steps, working))
    assert scale.undo(found, model.logged) == pytest.approx(
        significant(x, digits) if digits else expected
    )


def test_a_replicate_that_is_rounded_onto_an_end_stays_inside():
    model = StandardizedModel.of(resolve_one("beta"))
    with jax.enable_x64(True):
        steps = Steps.of(model, model.standardization(), Rounding(0.1))
        found = np.asarray(jax.jit(Steps.rounded)(steps, np.array([0.01, 0.06, 0.99])))
    assert found == pytest.approx([0.025, 0.1, 0.975])


def test_finer_values_join_the_heaps_only_where_that_matters():
    def mixed(n):
        x = stats.norm(50, 8).rvs(n, random_state=0)
        return np.sort(np.where(np.arange(n) % 3, x.round(), (2 * x).round() / 2))

    assert np.array_equal(as_replicates_are(Rounding(1.0), mixed(30)), mixed(30))
    joined = as_replicates_are(Rounding(1.0), mixed(3000))
    assert not (joined % 1).any() and joined.sum() == pytest.approx(mixed(3000).sum(), abs=0.5)


@pytest.mark.verify
@pytest.mark.parametrize("step", [0.001, 0.1, 1])
def test_every_statistic_and_diagnostic_works(step):
    x = rounded(stats.norm(5), 100, step)
    found = gofjax.diagnose(x, "norm", statistics="all", replicates=999)
    assert [*found.tests] == [*null_for("norm", ["all"]).battery.names] and found.pvalue > 0.01
    assert all([found.cc, found.lp, found.tree, found.smooth, found.pp, found.qq])
    if step < 1:
        assert found.tests["sw"].statistic == pytest.approx(1 - stats.shapiro(x).statistic)
    skewed = gofjax.diagnose(
        rounded(stats.expon(5), 100, step), "norm", statistics="all", replicates=999
    )
    assert skewed.departure == "skewed right" and skewed.lp.selected
    # Limiting laws take a fine step in cells, as a test does that is given the step.
    limit = {"method": "asymptotic"}, {"resolution": step if step > 0.001 else None}
    for options, alike in (limit, ({"bootstrap": "single"}, {}), ({"rate": 100}, {})):
        one, other = (gofjax.test(x, "norm", statistics="ad", **o) for o in (options, alike))
        assert one.resolution == step
        assert one.tests["ad"].statistic == pytest.approx(other.tests["ad"].statistic)
        assert one.pvalue == pytest.approx(other.pvalue, abs=0.05)


@pytest.mark.verify
@pytest.mark.parametrize("dist", ["lognorm", "hurdle(expon)"])
def test_the_kernels_lower_for_cuda(dist):
    options, x = (
        OneDataSet(statistics="ad"),
        rounded(stats.gamma(9 if "log" in dist else 1), 99, 0.2),
    )
    null, dataset = options.null_and_data(resolve_one(dist), options.source(), x)
    (found,) = measure(ENGINE, null, dataset)
    assert found.data.design.rounding.step == 0.2
    assert_lowers_for_cuda(under_null(null, found.data.design, found.member, 0))


@pytest.mark.verify
def test_cells_follow_significant_digits():
    x = significant(stats.lognorm(1, scale=20).rvs(2000, random_state=0), 1)
    decade = 10 ** np.floor(np.log10(x) + 1e-9)
    # No value is below 1, so nothing shows a finer step there.
    low, high = x - np.where((x == decade) & (x > 1), 0.05, 0.5) * decade, x + decade / 2

    def loss(params):
        law = stats.lognorm(params[0], scale=params[1])
        return -np.log(law.cdf(high) - law.cdf(low)).sum()

    best = optimize.minimize(loss, [1, 20], method="Nelder-Mead", options={"xatol": 1e-7})
    found = gofjax.test(x, "lognorm", replicates=999)
    assert (found.resolution_digits, found.pvalue > 0.05) == (1, True)
    assert [found.params["s"], found.params["scale"]] == pytest.approx(best.x, rel=1e-5)


@pytest.mark.verify
def test_real_columns_have_their_steps_and_no_warning(shared):
    data, brief = shared / "data", {"statistics": "ad", "replicates": 999}
    sea = gofjax.test(data / "port_pirie.csv", "genextreme", column="SeaLevel", **brief)
    assert (sea.resolution, sea.warnings) == (0.01, []) and sea.pvalue > 0.5
    winds = gofjax.screen(data / "maxwind.csv", "gumbel_r", column="mph", by="site", **brief)
    assert winds["resolution"].to_pylist() == [1] * 12
    assert winds["message"].to_pylist() == [""] * 12
    keys = {"column": "temp", "by": "origin,month", "statistics": "ad", "max_replicates": 199}
    temperatures = gofjax.screen(data / "weather.csv", "norm", **keys)
    assert temperatures["resolution"].to_pylist() == [1] * 36
