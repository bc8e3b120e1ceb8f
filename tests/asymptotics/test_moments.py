"""The diagnostic components and the Bickel-Ren bootstrap."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from gofjax import InputError, theory
from gofjax.asymptotics.moments import diagnostic_components
from gofjax.asymptotics.resampling import studentised_means
from gofjax.engine.program import Request, stream_key
from gofjax.pipeline.result import plain
from gofjax.statistics.moments import RIDGE
from tests.support import ENGINE, assert_rate, null_for, observed


def components(samples, dist, replicates=1999, resolution=None):
    null = null_for(dist, ["ks"], resolution=resolution)
    return [
        diagnostic_components(ENGINE, null, one, seed, replicates)
        for seed, one in enumerate(observed(samples, dist, resolution=resolution))
    ]


def test_components_are_t_statistics_of_hermite_polynomials():
    x = np.random.default_rng(0).gamma(4, size=200)
    found = components([x], "norm")[0]
    z = (x - x.mean()) / x.std()
    mean, variance, skewness, kurtosis = found.components
    assert [c.name for c in found.components] == ["mean", "variance", "skewness", "kurtosis"]
    assert mean.statistic is None and variance.pvalue is None
    for component, values in ((skewness, z**3 - 3 * z), (kurtosis, z**4 - 6 * z**2 + 3)):
        expected = math.sqrt(200) * values.mean() / values.std()
        assert component.statistic == pytest.approx(expected, rel=1e-4)
    assert skewness.pvalue < 0.01
    json.dumps(plain(found), allow_nan=False)


@pytest.mark.verify
def test_overdispersed_counts_show_in_the_variance():
    x = np.random.default_rng(1).negative_binomial(3, 0.5, 200)
    variance = components([x], "poisson")[0].components[1]
    assert variance.statistic > 0 and variance.pvalue < 0.01


def test_a_null_without_moments_has_no_components():
    x = np.random.default_rng(2).standard_cauchy(200)
    assert components([x], "cauchy(loc=0, scale=1)") == [None]


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "law", "n", "resolution"),
    [
        ("norm", stats.norm(), 50, None),
        ("norm", stats.norm(), 200, 0.5),
        ("gamma", stats.gamma(3), 100, None),
        ("poisson", stats.poisson(2), 100, None),
    ],
)
def test_components_hold_their_level(dist, law, n, resolution):
    x = law.rvs((600, n), random_state=3)
    x = x if resolution is None else np.round(x / resolution) * resolution
    results = components(x, dist, 119, resolution)
    pvalues = np.array([[c.pvalue for c in found.components] for found in results], float)
    print(dist, n, (pvalues <= 0.05).mean(0))
    for rejected in (pvalues <= 0.05).sum(0):
        assert_rate(rejected, len(x), 0.05, at_most=True)


def test_the_moment_statistic_is_hotellings_for_the_mean():
    x = np.random.default_rng(4).normal(0.5, 1, size=200)
    found = theory.moment_test(x, "uniform(loc=0, scale=1)", "mean")
    expected = stats.ttest_1samp(x, 0.5)
    assert found.statistic == pytest.approx(expected.statistic**2 * 200 / 199, rel=1e-4)
    assert found.pvalue == pytest.approx(expected.pvalue, abs=4 * found.pvalue_se)


@pytest.mark.verify
def test_the_moment_statistic_allows_for_the_fit():
    x = np.random.default_rng(5).poisson(3, size=200)
    influence = (x - x.mean()) ** 2 / x.var() - x / x.mean()
    expected = 200 * math.log(x.var() / x.mean()) ** 2 / influence.var()
    assert theory.moment_test(x, "poisson", "variance").statistic == pytest.approx(expected, 1e-4)


def three_humps(size, seed):
    """With the normal's first four moments. The noise keeps the skewness from being degenerate."""
    rng = np.random.default_rng(seed)
    return rng.choice([-(3**0.5), 0, 0, 0, 0, 3**0.5], size) + rng.normal(0, 0.3, size).round(1)


def assert_level(x, dist, moments):
    """The resampling holds the level. The larger of two p-values can only be more cautious."""
    results = [
        theory.moment_test(part, dist, moments, replicates=59, seed=seed)
        for seed, part in enumerate(np.split(x, len(x) // 4))
    ]
    resampled, given = np.array(
        [(found.resampled_pvalue, found.pvalue) for part in results for found in part]
    ).T
    print(dist, moments, (resampled <= 0.05).mean(), (given <= 0.05).mean())
    assert (given >= resampled).all()
    for alpha in (0.05, 0.5):
        assert_rate((resampled <= alpha).sum(), len(x), alpha, reference=59 * len(results))


@pytest.mark.verify
@pytest.mark.usefixtures("narrow_blocks")
def test_bickel_ren_holds_its_level_when_only_the_moments_agree():
    x = np.random.default_rng(6).uniform(-(3**0.5), 3**0.5, (300, 200))
    assert_level(x, "norm(loc=0, scale=1)", ["mean", "variance", "skewness"])
    assert theory.moment_test(x[0], "norm(loc=0, scale=1)").pvalue < 0.01


@pytest.mark.verify
@pytest.mark.usefixtures("narrow_blocks")
def test_bickel_ren_holds_its_level_with_fitted_parameters():
    rng = np.random.default_rng(7)
    assert_level(three_humps((1000, 2000), 7), "norm", None)
    assert_level(rng.uniform(size=(500, 200)), "norm", "skewness")
    assert_level(rng.choice([0, 2, 2, 4], (1000, 200)), "poisson", "variance")


@pytest.mark.parametrize(
    ("x", "dist", "moments", "message"),
    [
        (np.arange(200), "norm(scale=1)", "mean", "matches the mean"),
        (np.arange(200), "norm(loc=0, scale=1)", "median", "Choose among"),
        (np.arange(200), "cauchy(loc=0, scale=1)", "mean", "lacks the moments"),
        (np.arange(200) % 2, "norm(loc=0, scale=1)", None, "2 distinct values"),
    ],
)
def test_moments_that_cannot_be_tested(x, dist, moments, message):
    with pytest.raises(InputError, match=message):
        theory.moment_test(x, dist, moments)


@pytest.mark.parametrize("n", [20, 90], ids=["drawn one by one", "counted"])
def test_resampled_means_are_those_of_numpy(n):
    rng = np.random.default_rng(0)
    weights, values = rng.dirichlet(np.full(25, 5)), rng.exponential(size=25)
    problem = studentised_means(n, weights, values[None], stream_key(0))
    assert bool(problem.program.draws) == (n == 20)
    values -= values @ weights
    samples = rng.choice(values / np.sqrt(values**2 @ weights), (20_000, n), p=weights)
    expected = samples.mean(1) * np.sqrt(n / (samples.var(1) + RIDGE))
    found = ENGINE.simulate([Request(problem, 20_000)])[0][0]
    assert stats.ks_2samp(found, expected).pvalue > 1e-3


@pytest.mark.verify
@pytest.mark.usefixtures("narrow_blocks")
def test_the_moment_test_holds_its_level_in_small_samples_of_the_null():
    samples = np.random.default_rng(8).normal(size=(400, 50))
    results = (theory.moment_test(x, "norm", replicates=59, seed=s) for s, x in enumerate(samples))
    assert_rate(sum(found.pvalue <= 0.05 for found in results), len(samples), 0.05)
