"""The size and power of the test of censored rows, on samples that NumPy draws and censors."""

import zlib

import numpy as np
import pytest
from scipy import stats

import gofjax
from tests.censoring import DESIGNS, LAWS, Rows, as_table, censored
from tests.support import assert_rate

pytestmark = pytest.mark.verify

CHEAP = ("fixed", "type2", "random", "one detection limit", "detection limits", "schedule")


def pvalues_of(samples, dist, replicates, **options):
    limits = {"replicates": replicates, "max_replicates": replicates, "seed": replicates}
    table = gofjax.screen(dist=dist, **as_table(samples) | limits | options, quiet=True)
    return table["pvalue"].to_numpy()


def rejected(samples, dist, **options):
    """The share that 999 replicates reject at 5%. Fewer would tie the ranks of min-p.

    A short run first clears those whose p-value is far above the level.
    """
    rough = pvalues_of(samples, dist, 79, **options)
    assert np.isnan(rough).mean() < 0.01
    doubtful = [samples[at] for at in np.flatnonzero(rough <= 0.15)]
    return (pvalues_of(doubtful, dist, 999, **options) <= 0.05).sum() / np.isfinite(rough).sum()


def check_size(design, dist, share):
    """The standard error is 0.3 point, or 0.5 for the designs that cost more."""
    rng = np.random.default_rng(zlib.crc32(f"{design} {dist} {share}".encode()))
    count = 5000 if design in CHEAP else 2000
    size = rejected([censored(design, LAWS[dist], 50, share, rng) for _ in range(count)], dist)
    print(f"\nsize of {dist}, {design}, {share:.0%} censored: {size:.2%}")
    assert 0.035 <= size <= 0.065


@pytest.mark.parametrize("dist", LAWS)
@pytest.mark.parametrize("design", DESIGNS)
def test_the_size_with_half_the_rows_censored(design, dist):
    check_size(design, dist, 0.5)


@pytest.mark.parametrize("design", ["fixed", "type2", "random"])
def test_the_size_with_a_fifth_of_the_rows_censored(design):
    check_size(design, "weibull_min", 0.2)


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
    samples = [censored(design, stats.lognorm(0.6), 100, 0.3, rng) for _ in range(300)]
    power = rejected(samples, "weibull_min")
    print(f"\npower of weibull_min against lognorm, {design}, n = 100: {power:.0%}")
    assert power > 0.05 + 4 * np.sqrt(0.05 * 0.95 / 300)
