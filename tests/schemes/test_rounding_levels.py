"""With no option given, rounded samples of a true null are rejected as often as unrounded ones."""

import functools

import numpy as np
import pytest
from scipy import stats

import gofjax
from tests.support import assert_rate

pytestmark = pytest.mark.verify
COUNTS = {"norm": 5000, "gamma": 5000, "genextreme": 2500}
LAWS = {"norm": stats.norm(), "gamma": stats.gamma(2.5), "genextreme": stats.genextreme(-0.1)}


def rejections(x, dist, replicates):
    options = {"replicates": replicates, "max_replicates": replicates, "correction": "none"}
    table = gofjax.screen(x, dist, rows=True, quiet=True, **options)
    assert (table["status"].to_numpy() == "ok").mean() > 0.995
    return table["pvalue"].to_numpy() <= 0.05


def samples(dist, n):
    """In deviations. Each has a place of its own between two multiples, if the family allows."""
    rng, law = np.random.default_rng(n), LAWS[dist]
    places = rng.uniform(0, 5, (COUNTS[dist], 1)) * (dist != "gamma")
    return law.rvs(size=(COUNTS[dist], n), random_state=rng) / law.std() + places


@functools.cache
def unrounded(dist, n):
    return rejections(samples(dist, n), dist, 39_999 if dist == "norm" else 1999)


@pytest.mark.parametrize("step", [0.01, 0.05, 0.2, 0.5, 1])
@pytest.mark.parametrize("n", [30, 300, 5000])
@pytest.mark.parametrize("dist", LAWS)
def test_the_rate_is_within_a_point_of_that_without_rounding(dist, n, step):
    """Fine steps share few nodes, each of which needs many replicates. Coarse ones share many."""
    replicates = 299 if step > 0.1 else 19_999 if dist == "norm" and step < 0.1 else 1999
    rounded = rejections(np.round(samples(dist, n) / step) * step, dist, replicates)
    difference = rounded.astype(float) - unrounded(dist, n)
    error = np.sqrt(difference.var() / len(rounded) + 2 * 0.05 * 0.95 / 20_000)
    print(dist, n, step, f"{unrounded(dist, n).mean():.2%} {rounded.mean():.2%} {error:.2%}")
    assert abs(difference.mean()) < 0.01 + 2 * error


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
    x = record(law.rvs(size=(3000, n), random_state=rng), rng)
    rejected = rejections(x, dist, 999).sum()
    print(kind, f"{rejected / 3000:.2%}")
    assert_rate(rejected, 3000, 0.05, 10_000)
