"""The size and power of the test of censored rows, on samples that NumPy draws and censors."""

import numpy as np
import pytest
from scipy import stats

import gofjax
from tests.censoring import DESIGNS, LAWS, Rows, as_table, censored
from tests.support import assert_rate

pytestmark = pytest.mark.verify

SAMPLES, REPLICATES = 3000, 199
"""A true size of 5% then lies 3.8 standard errors from each end of the range that is allowed."""


def rejected(samples, dist, **options):
    table = gofjax.screen(
        dist=dist,
        **as_table(samples) | options,
        replicates=REPLICATES,
        max_replicates=REPLICATES,
        correction="none",
        quiet=True,
    )
    pvalues = table["pvalue"].to_numpy()
    assert np.isnan(pvalues).mean() < 0.01
    return np.mean(pvalues[~np.isnan(pvalues)] <= 0.05)


@pytest.mark.parametrize("dist", LAWS)
@pytest.mark.parametrize("design", DESIGNS)
def test_the_size_with_half_the_rows_censored(design, dist):
    rng = np.random.default_rng(0)
    size = rejected([censored(design, LAWS[dist], 50, 0.5, rng) for _ in range(SAMPLES)], dist)
    print(f"\nsize of {dist}, {design}: {size:.2%}")
    assert 0.035 <= size <= 0.065


@pytest.mark.parametrize("design", ["fixed", "type2", "random", "detection limits"])
def test_the_size_with_a_fifth_of_the_rows_censored(design):
    rng, law = np.random.default_rng(1), LAWS["weibull_min"]
    size = rejected([censored(design, law, 50, 0.2, rng) for _ in range(SAMPLES)], "weibull_min")
    print(f"\nsize of weibull_min, {design}, a fifth censored: {size:.2%}")
    assert 0.035 <= size <= 0.065


def test_the_size_for_rounded_values_that_are_censored():
    rng, samples = np.random.default_rng(2), []
    for _ in range(1000):
        x, limit = np.round(2 * LAWS["lognorm"].rvs((2, 50), random_state=rng)) / 2 + [[0], [1]]
        samples.append(Rows(np.minimum(x, limit), np.where(x > limit, np.inf, x)))
    size = rejected(samples, "lognorm", resolution=0.5)
    print(f"\nsize of lognorm, rounded and censored: {size:.2%}")
    assert_rate(size * 1000, 1000, 0.05)


@pytest.mark.parametrize("design", ["fixed", "type2", "random", "detection limits", "own visits"])
def test_a_wrong_family_is_rejected_more_often(design):
    rng = np.random.default_rng(3)
    samples = [censored(design, stats.lognorm(0.6), 100, 0.3, rng) for _ in range(500)]
    power = rejected(samples, "weibull_min")
    print(f"\npower of weibull_min against lognorm, {design}, n = 100: {power:.0%}")
    assert power > 0.05 + 4 * np.sqrt(0.05 * 0.95 / 500)
