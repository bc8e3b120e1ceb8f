import numpy as np
import pytest
from scipy import special, stats

import gofjax
from gofjax.statistics.plotted import POINTS, plotted_ranks
from tests import diagnosed as d
from tests.support import assert_rate


def left(plot, values):
    return ((values < plot.band_low) | (values > plot.band_high)).any(1).sum()


@pytest.mark.parametrize("n", [3, 128, 129, 1000, 50_000_000])
def test_ranks_are_distinct_and_reach_both_ends(n):
    ranks = plotted_ranks(np.float64(n))[:n, 0]
    assert (ranks[0], ranks[-1], len(ranks)) == (1, n, min(n, POINTS))
    assert np.diff(ranks).min() >= 1


def test_the_band_allows_for_fitting():
    result, x = d.skewed(), d.SKEWED
    u = d.fitted_normal_u(np.random.default_rng(0).normal(size=(20_000, len(x))))
    assert_rate(left(result.pp, u), len(u), 0.05, d.REPLICATES)
    assert left(result.qq, stats.norm.ppf(u, x.mean(), x.std())) == left(result.pp, u)
    np.testing.assert_allclose(result.pp.observed, d.fitted_normal_u(x))
    np.testing.assert_array_equal(result.qq.observed, np.sort(x))
    assert result.qq.outside.any() == left(result.qq, np.sort(x)[None]) == 1


def test_the_band_for_counts():
    pp, mean = d.counted(order=4).pp, d.COUNTS.mean()
    k = np.arange(len(pp.expected))
    np.testing.assert_allclose(pp.expected, stats.poisson.cdf(k, mean))
    np.testing.assert_allclose(pp.observed, (d.COUNTS[:, None] <= k).mean(0))
    x = np.random.default_rng(1).poisson(mean, (5000, len(d.COUNTS), 1))
    shares = pp.expected + (x <= k).mean(1) - stats.poisson.cdf(k, x.mean(1))
    assert_rate(left(pp, shares.clip(0, 1)), len(x), 0.05, 1999)


@pytest.mark.verify
def test_all_bands_of_a_thinned_sample_with_a_fitted_shape():
    n, size = 300, 10_000
    result = gofjax.diagnose(stats.gamma(2.5).rvs(n, random_state=2), "gamma", statistics="ad")
    x = np.sort(stats.gamma(result.params["a"]).rvs((size, n), random_state=3))
    gap, a = np.log(x.mean(1)) - np.log(x).mean(1), np.full(size, 1.0)
    for _ in range(30):
        a *= np.exp((np.log(a) - special.digamma(a) - gap) / (a * special.polygamma(1, a) - 1))
    u = special.gammainc(a[:, None], x * (a / x.mean(1))[:, None])
    ranks = np.round(result.pp.expected * (n + 1)).astype(int)
    assert_rate(left(result.pp, u[:, ranks - 1]), size, 0.05, d.REPLICATES)
    assert_rate(left(result.lp, d.continuous_estimates(u, result.lp.u)), size, 0.05, d.REPLICATES)
