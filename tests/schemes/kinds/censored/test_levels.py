"""The size and power of the test of censored rows, on samples that NumPy draws and censors."""

import numpy as np
import pytest
from scipy import stats

from tests import levels
from tests.censoring import DESIGNS, LAWS, WAYS, Rows, above, as_table, below, censored, rounded

pytestmark = pytest.mark.verify


def check_rate(what, samples, dist, **options):
    """The short form. A p-value is also under a half as often as it should be."""
    found = levels.alone(as_table(samples), dist, 19, **options)
    found.check(f"{dist}, {what}, {len(samples)} samples", (0.05, 0.5))


@pytest.mark.parametrize("design", DESIGNS)
def test_the_size_of_every_design(design):
    rng, count = np.random.default_rng(4), 300 if "seen once" in design else 1000
    samples = [censored(design, n=60, share=0.5, seed=rng) for _ in range(count)]
    check_rate(design, samples, "weibull_min")


def test_the_size_for_rounded_values_that_are_censored():
    rng, samples = np.random.default_rng(2), []
    for _ in range(1000):
        x, limit = np.round(2 * LAWS["lognorm"].rvs((2, 50), random_state=rng)) / 2 + [[0], [1]]
        samples.append(Rows(np.minimum(x, limit), np.where(x > limit, np.inf, x)))
    check_rate("a given step", samples, "lognorm", resolution=0.5)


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
    power = levels.alone(as_table(samples), "weibull_min", 199).at()
    print(f"\npower of weibull_min against lognorm, {design}, n = 100: {power:.0%}")
    assert power > 0.05 + 4 * np.sqrt(0.05 * 0.95 / 300)
