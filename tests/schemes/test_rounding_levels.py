"""With no option given, rounded samples of a true null are rejected 5% of the time."""

import numpy as np
import pytest
from scipy import stats

from tests import levels

pytestmark = pytest.mark.verify
LAWS = {"norm": stats.norm(), "gamma": stats.gamma(2.5), "genextreme": stats.genextreme(-0.1)}
TOO_FEW_CELLS = pytest.mark.xfail(
    strict=True, reason="three parameters fit about five cells so well that the size is under 4%"
)


def measured(dist, n, step, count=levels.LONG):
    """The step is in deviations. Each sample lies elsewhere between two multiples, if it can."""
    rng, law = np.random.default_rng(n), LAWS[dist]
    places = rng.uniform(0, 5, (count, 1)) * (dist != "gamma")
    x = law.rvs(size=(count, n), random_state=rng) / law.std() + places
    x = np.round(x / step) * step
    if step > 0.1 or (n < 100 and dist != "norm"):
        return levels.alone(x, dist, 19)
    # Long samples with a fine step are costly, and have few nodes.
    return levels.together(x, dist, 19_999 if dist == "norm" else 1999, 1 if dist == "norm" else 10)


@pytest.mark.parametrize(
    ("dist", "n", "step"),
    [
        ("norm", 30, 0.2),
        ("norm", 30, 1),
        ("gamma", 30, 1),
        ("gamma", 300, 0.05),
        pytest.param("genextreme", 30, 1, marks=TOO_FEW_CELLS),
    ],
)
def test_in_the_hardest_cases_the_size_is_within_a_point_of_the_level(dist, n, step):
    measured(dist, n, step).check(f"{dist}, n = {n}, step {step}")


@pytest.mark.parametrize(
    ("dist", "n", "step"),
    [
        ("norm", 30, 0.01),
        ("norm", 5000, 0.05),
        ("norm", 5000, 0.2),
        ("gamma", 300, 0.5),
        ("genextreme", 300, 0.01),
        ("genextreme", 5000, 1),
    ],
)
def test_the_other_grades_of_step_hold_the_level_at_each_size(dist, n, step):
    measured(dist, n, step, 1500).check(f"{dist}, n = {n}, step {step}")


def mixed(x, rng):
    return np.where(rng.random(x.shape) < 0.5, x.round(), x.round(1))


def significant(x, _):
    unit = 10 ** (np.floor(np.log10(x)) - 1)
    return np.round(x / unit) * unit


def to(step, way=np.round):
    return lambda x, _: way(x / step) * step


KINDS = {
    "heaps": ("norm", stats.norm(50, 4), 300, mixed),
    "converted": ("norm", stats.norm(50, 9), 300, lambda x, _: ((x.round() - 32) / 1.8).round(1)),
    "significant digits": ("lognorm", stats.lognorm(0.5, scale=10), 300, significant),
    "near a known end": ("expon", stats.expon(), 60, to(0.02)),
    "near a fitted end": ("expon(loc=fit)", stats.expon(3.013), 60, to(0.02)),
    "two fitted ends": ("uniform", stats.uniform(0.003), 100, to(0.01)),
    "a corner": ("laplace", stats.laplace(0.03), 100, to(0.1)),
    "nothing fitted": ("uniform(0, 1)", stats.uniform(), 100, to(0.01)),
    "a hurdle": ("hurdle(gamma)", stats.gamma(0.6, scale=4), 200, to(0.1)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_other_ways_of_rounding_hold_the_level(kind):
    (dist, law, n, record), rng = KINDS[kind], np.random.default_rng(0)
    x = record(law.rvs(size=(2000, n), random_state=rng), rng)
    levels.alone(x, dist, 19).check(kind, (0.05, 0.5))
