"""The level and the power of tests of series, on series that SciPy draws."""

import numpy as np
import pytest
from scipy import stats

import gofjax
from tests import levels, series
from tests.support import assert_rate

pytestmark = pytest.mark.verify
HARDEST = ["AR(1), 0.97", "drift with noise"]


@pytest.mark.parametrize("process", ["AR(1), 0.8", "moving sum", "day before", *HARDEST])
def test_the_size_for_a_normal_by_default(process):
    series.measured(process, "normal", 500, 1500).check(process)


@pytest.mark.parametrize("margin", ["gamma", "rounded normal", "Poisson"])
@pytest.mark.parametrize("process", HARDEST)
def test_the_size_for_other_margins(process, margin):
    series.measured(process, margin, 500, 800).check(f"{process}, {margin}")


@pytest.mark.parametrize("margin", ["normal", "known normal"])
@pytest.mark.parametrize("process", ["GARCH, 0.1 and 0.85", "GARCH, 0.06 and 0.93, t shocks"])
def test_the_size_where_the_volatility_clusters(process, margin):
    series.measured(process, margin, 2000, 600).check(f"{process}, {margin}")


def test_the_size_at_the_shared_nodes_of_volatile_series():
    z = series.VOLATILE["GARCH, 0.1 and 0.85"](np.random.default_rng(0), 1500, 1000)
    levels.together(z, "norm", 199, pooled=100).check()


def test_heavy_tails_are_found_among_spells():
    z = series.VOLATILE["GARCH, 0.1 and 0.85"](np.random.default_rng(0), 200, 1000)
    assert levels.alone(series.RETURNS["t"][1](z), "norm").at() >= 0.95


@pytest.mark.parametrize("process", [*series.HELD, "long memory"])
def test_the_size_with_holds_and_with_a_long_memory(process):
    series.measured(process, "normal", 500, 1000).check(process)


def test_the_size_for_short_series():
    series.measured("AR(1), 0.97", "normal", 100, 1500, time="rows").check()


def test_the_size_with_gaps_and_with_zeros():
    rng = np.random.default_rng(0)
    z = series.autoregression(0.9)(rng, 1000, 500)
    levels.alone(np.where(rng.random(z.shape) < 0.2, np.nan, z), "norm", 19).check("gaps")
    wet = np.exp(stats.norm.isf(np.minimum(stats.norm.sf(z) / 0.6, 1)))
    levels.alone(wet, "hurdle(lognorm)", 19).check("zeros")
    dropping_out = np.exp(z) * (rng.random(z.shape) < 0.8)
    levels.alone(dropping_out, "hurdle(lognorm)", 19).check("zeros at random")


def test_the_size_at_the_shared_nodes_of_counts():
    z = series.autoregression(0.8)(np.random.default_rng(0), 1500, 500)
    levels.together(series.MARGINS["Poisson"][1](z), "poisson", 199, pooled=100).check()


def test_a_skewed_series_is_rejected_and_named():
    z = series.autoregression(0.9)(np.random.default_rng(0), 400, 500)
    found = levels.alone(series.MARGINS["gamma"][1](z), "norm")
    assert found.at() >= 0.85
    assert found.table["departure"].to_pylist().count("skewed right") >= 0.9 * 400 * found.at()


def test_the_bands_of_a_diagnosis_hold_a_true_series():
    found = [
        gofjax.diagnose(x, "norm", replicates=399, alpha=0.2, quiet=True).qq.outside.any()
        for x in series.autoregression(0.9)(np.random.default_rng(0), 100, 300)
    ]
    assert_rate(sum(found), len(found), 0.2)


def test_studies_draw_the_series_that_scipy_draws():
    options = {"n": 100, "ar": "1.2,-0.4", "statistics": "ks", "quiet": True}
    z = series.autoregression(1.2, -0.4)(np.random.default_rng(0), 20_000, 100)
    critical = gofjax.calibrate("norm", **options)["critical_value"][0].as_py()

    def rejected(x):
        return (
            stats.ks_1samp(
                stats.zscore(x, axis=1), stats.norm.cdf, axis=1, method="asymp"
            ).statistic
            > critical
        ).sum()

    assert_rate(rejected(z), len(z), 0.05, 100_000)
    power = gofjax.power("norm", alternative="lognorm(s=0.3)", **options)["power"][0].as_py()
    assert_rate(rejected(np.exp(0.3 * z)), len(z), power, 10_000)


def test_a_study_of_counts_holds_its_level():
    options = {"n": 100, "ar": 0.8, "statistics": "ad", "quiet": True}
    found = gofjax.power("poisson", alternative="poisson(mu=4)", **options).to_pylist()[0]
    assert_rate(found["power"] * found["replicates"], found["replicates"], 0.05, 10_000)
