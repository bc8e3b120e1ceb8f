"""The size and power of the test of censored rows, on samples that NumPy draws and censors."""

import zlib

import numpy as np
import pytest
from scipy import stats

import gofjax
from tests.censoring import DESIGNS, LAWS, WAYS, Rows, above, as_table, below, censored, rounded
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
@pytest.mark.parametrize("design", [design for design in DESIGNS if "seen once" not in design])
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


def check_rate(what, samples, dist, **options):
    size = rejected(samples, dist, **options)
    print(f"\nsize of {dist}, {what}: {size:.2%} of {len(samples)}")
    assert_rate(size * len(samples), len(samples), 0.05)


@pytest.mark.parametrize("design", ["seen once", "seen once at any age"])
def test_the_size_for_units_that_were_seen_once(design):
    rng = np.random.default_rng(4)
    check_rate(design, [censored(design, n=60, seed=rng) for _ in range(300)], "weibull_min")


def rounded_sample(design, law, n, step, rng, way="nearest", compared_after=False):
    """A third is censored. Chosen limits are round numbers, and the others are rounded."""
    x = law.rvs(n, random_state=rng)
    seen = WAYS[way](x / step) * step if compared_after else x
    if design == "fixed":
        return rounded(above(seen, round(law.isf(0.3) / step) * step), step, way)
    if design == "detection limits":
        limits = np.round(law.ppf(rng.choice([0.15, 0.3, 0.45], n)) / step) * step
        return rounded(below(seen, limits), step, way)
    return rounded(DESIGNS[design](law, rng, x, 0.3), step, way, limits=design != "both sides")


ONE_SIDED = {
    "fixed": "weibull_min",
    "type2": "weibull_min",
    "random": "weibull_min",
    "detection limits": "lognorm",
}


@pytest.mark.parametrize("steps", [(0.01, 0.02, 0.05), (0.1, 0.2, 0.5, 1)], ids=["fine", "coarse"])
@pytest.mark.parametrize("design", ONE_SIDED)
def test_the_size_by_default_for_any_step(design, steps):
    """The steps are in deviations, and are taken in turn."""
    rng, law = np.random.default_rng(5), LAWS[ONE_SIDED[design]]
    steps = np.resize([float(f"{step * law.std():.2g}") for step in steps], 400)
    samples = [rounded_sample(design, law, 120, step, rng) for step in steps]
    check_rate(f"{design}, steps from {steps[0]}", samples, ONE_SIDED[design])


@pytest.mark.parametrize(
    ("design", "way", "compared_after"),
    [
        ("fixed", "nearest", True),
        ("fixed", "up", False),
        ("type2", "down", False),
        ("random", "nearest", False),
        ("random", "down", False),
        ("delayed", "down", False),
        ("detection limits", "nearest", False),
        ("detection limits", "nearest", True),
    ],
)
def test_the_size_for_large_life_tables(design, way, compared_after):
    """Half a step in the wrong place would show at this size."""
    rng, dist = np.random.default_rng(6), ONE_SIDED.get(design, "weibull_min")
    how = design, LAWS[dist], 3000, 0.5, rng, way, compared_after
    samples = [rounded_sample(*how) for _ in range(200)]
    check_rate(f"{design}, n = 3000, {way}, {compared_after}", samples, dist, rounding=way)


@pytest.mark.parametrize(("design", "step"), [("delayed", 1), ("both sides", 1), ("both sides", 4)])
def test_the_size_for_other_rounded_rows(design, step):
    rng, law = np.random.default_rng(8), stats.weibull_min(5, scale=30)
    samples = [rounded_sample(design, law, 60, step, rng) for _ in range(150)]
    check_rate(f"{design}, a step of {step}", samples, "weibull_min")


def test_the_size_for_non_detects_with_two_significant_digits():
    rng, law = np.random.default_rng(7), stats.lognorm(1, scale=2)
    printed = np.vectorize(lambda value: float(f"{value:.2g}"))
    samples = [below(law.rvs(120, random_state=rng), 0.75) for _ in range(300)]
    check_rate("two digits", [Rows(*map(printed, rows[:2])) for rows in samples], "lognorm")


@pytest.mark.parametrize("design", ["fixed", "type2", "random", "detection limits", "own visits"])
def test_a_wrong_family_is_rejected_more_often(design):
    rng = np.random.default_rng(3)
    samples = [censored(design, stats.lognorm(0.6), 100, 0.3, rng) for _ in range(300)]
    power = rejected(samples, "weibull_min")
    print(f"\npower of weibull_min against lognorm, {design}, n = 100: {power:.0%}")
    assert power > 0.05 + 4 * np.sqrt(0.05 * 0.95 / 300)
