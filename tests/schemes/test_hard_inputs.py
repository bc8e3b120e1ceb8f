"""Inputs that break other tools."""

import json

import numpy as np
import pytest
from scipy import special, stats

import gofjax
from gofjax.distributions.distribution import specify
from gofjax.distributions.from_scipy import family_of
from tests.support import quantiles, values_of


def normal(n):
    return quantiles(stats.norm, n)


def exponential(n):
    return quantiles(stats.expon, n)


def test_a_far_outlier_gives_a_finite_statistic():
    assert gofjax.test([*normal(99), 1000], "norm").tests["ad"].statistic == pytest.approx(
        37.369613
    )


@pytest.mark.parametrize(
    "x", [1e9 + exponential(50), 1e-200 * exponential(50), 1e200 * exponential(50)]
)
def test_extreme_location_or_scale(x):
    assert values_of(x, "norm", None)["ad"] == pytest.approx(2.27537, rel=1e-5)


def test_the_fit_is_allowed_for():
    ks = gofjax.test(exponential(40), "norm", replicates=1e5).tests["ks"]
    null = np.sort(stats.zscore(np.random.default_rng(0).normal(size=(100_000, 40)), axis=1))
    distances = np.abs(stats.norm.cdf(null) - (np.arange(40) + 0.5) / 40).max(1) + 0.5 / 40
    assert ks.pvalue == pytest.approx((distances >= ks.statistic).mean(), abs=6 * ks.pvalue_se)
    assert 0.01 < ks.pvalue < 0.025 < 0.25 < stats.kstwo.sf(ks.statistic, 40)


@pytest.mark.parametrize(
    ("x", "dist"), [(exponential(30), "expon(loc=fit)"), (np.arange(30), "uniform")]
)
def test_fitted_end_points_do_not_reject(x, dist):
    result = gofjax.test(x, dist)
    assert min(test.pvalue for test in result.tests.values()) > 0.5


def test_a_p_value_on_its_floor_says_so():
    result = gofjax.test(normal(20_000) + 5, "norm(loc=0, scale=1)", replicates=999)
    assert all(np.isfinite(test.statistic) and test.at_floor for test in result.tests.values())
    assert (result.pvalue, result.at_floor) == (1 / 1000, True)
    assert "floor" in result.warnings[0]
    assert "<= 0.001" in str(result)


def test_shapiro_wilk_past_five_thousand():
    assert gofjax.test(normal(6000), "norm", statistics="sw", replicates=499).pvalue > 0.9


def test_missing_values_are_counted():
    result = gofjax.test([*normal(19), np.nan], "norm")
    assert (result.status, result.n, result.n_missing) == ("ok", 19, 1)
    assert "missing" in result.warnings[0]


@pytest.mark.parametrize(
    ("x", "dist", "status"),
    [
        ([0.1] * 20, "norm", "constant"),
        ([0] * 20, "poisson", "constant"),
        ([*normal(19), np.inf], "norm", "not_finite"),
        ([1, 2], "norm", "too_few"),
        ([], "norm", "too_few"),
        ([np.nan] * 5, "poisson", "too_few"),
    ],
)
def test_faults_have_no_p_value(x, dist, status):
    result = gofjax.test(x, dist)
    assert (result.status, result.pvalue, result.tests) == (status, None, {})
    assert result.message
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("x", "dist", "named"),
    [
        ([0.1, 0.3, 0.5, 0.7, 1.2], "uniform(loc=0, scale=1)", "1.2"),
        ([0.1, 0.3, 0.5, 0.7, 1.2], "uniform(scale=1)", "1.2"),
        ([1, 2, -3, 4], "lognorm", "-3"),
        ([1, 2, -3, 4], "pareto", "-3"),
        ([1, 2, -3, 4], "chi2(df=3, scale=1)", "-3"),
        ([1, 2, 2.5, 4], "poisson", "2.5"),
        ([1, 2, 13, 4], "binom(n=12)", "13"),
        ([1, 2, 0, 4], "geom", "0"),
        ([0, 1, 2, 2], "table(0.5, 0, 0.5)", "1"),
    ],
)
def test_values_outside_the_support(x, dist, named):
    result = gofjax.test(x, dist)
    assert (result.status, result.pvalue) == ("outside_support", 0)
    assert named in result.message


def test_a_value_on_the_end_of_the_support():
    result = gofjax.test([0, *exponential(50)[1:]], "expon")
    assert all(np.isfinite(test.statistic) and test.pvalue > 0.5 for test in result.tests.values())
    assert "--resolution" in result.warnings[0]


def test_rounded_values():
    x = np.round(normal(200))
    plain, rounded = gofjax.test(x, "norm", resolution="none"), gofjax.test(x, "norm")
    assert plain.departure == "ties" and "--resolution" in str(plain)
    assert rounded == gofjax.test(x, "norm", resolution=1)
    assert plain.pvalue < 0.01
    assert rounded.pvalue > 0.5
    assert rounded.warnings == []
    assert gofjax.test(x + 0.25, "norm", resolution=1).pvalue == pytest.approx(
        rounded.pvalue, abs=0.02
    )
    assert "--resolution" in gofjax.test(normal(50), "norm", resolution=1).message


def test_the_discrete_kolmogorov_distance():
    x = quantiles(stats.poisson(2), 200)
    assert values_of(x, "poisson(mu=2)", ["ks", "chisq"])["ks"] == pytest.approx(0.002347, abs=5e-7)


def test_the_last_cell_is_open():
    counts = [14, 27, 27, 18, 14]
    expected = 100 * np.append(stats.poisson.pmf(range(4), 2), stats.poisson.sf(3, 2))
    found = values_of(np.repeat(range(5), counts), "poisson(mu=2)", ["ks", "chisq"])["chisq"]
    assert found == pytest.approx(stats.chisquare(counts, expected).statistic)


def test_a_count_far_beyond_the_null_is_finite_and_rejected():
    result = gofjax.test([*quantiles(stats.poisson(2), 99), 5000], "poisson(mu=2)")
    assert all(np.isfinite(test.statistic) for test in result.tests.values())
    assert result.pvalue < 0.001


def test_a_tail_that_underflows_in_scipy():
    result = gofjax.test([*quantiles(stats.chi2(3), 19), 1e5], "chi2(df=3, scale=1)")
    assert all(np.isfinite(test.statistic) for test in result.tests.values())
    assert result.pvalue < 0.001


@pytest.mark.verify
def test_values_beyond_the_summed_tails_are_within_the_support():
    """SciPy has no distribution function for it, and 0.9% of its values lie above 2²²."""
    x = np.random.default_rng(0).zipf(1.3, 500)
    scipys = specify(family_of("zipf", stats.zipf), {"a": 1.3}, fitting=False)
    result = gofjax.test(x, scipys, statistics="ks,ad", replicates=999)
    assert (x > 2**22).sum() > 1 and result.status == "ok"
    k = np.union1d(x, x - 1)
    above = special.zeta(1.3, k + 1.0) / special.zeta(1.3, 1)
    gap = np.abs(above - (x[:, None] > k).mean(0)).max()
    assert result.tests["ks"].statistic == pytest.approx(gap)
