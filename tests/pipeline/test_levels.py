"""Every test holds its level on samples that NumPy and SciPy draw."""

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

from gofjax.engine.program import Request
from gofjax.engine.sizes import coarse_bucket
from gofjax.nulls.simulated import Simulated
from gofjax.pipeline.critical_values import brackets
from gofjax.pipeline.evaluation import evaluate_data
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.schemes.layouts.base import Inputs
from gofjax.schemes.layouts.sorted_values import Samples
from tests import levels, sizes
from tests.support import (
    CONTINUOUS,
    DISCRETE,
    ENGINE,
    assert_rate,
    draw,
    fitted_text,
    null_for,
    null_problem,
)

LEVELS = (0.1, 0.05, 0.01, 0.001)
WITH_ATOMS = {"cc", "cc_max", "lp", "chisq", "chisq_prob", "chisq_width"}
FAST = ["ks", "ad", "cvm", "watson", "zk", "za", "zc", "cc", "cc_max", "lp"]


def measured(null, law, n, count):
    """The battery on the data's path, which is in float64."""
    analysis, rng = null.analysis(null.rows(n, coarse_bucket)), np.random.default_rng(n)
    lanes, parts, model = max(1, min(count, 2**18 // analysis.size)), [], null.model
    for _ in range(count // lanes):
        x = np.sort(law.rvs((n, lanes), random_state=rng), 0)
        x = model.standardization().apply(x, model.logged)
        batch = Samples(np.pad(x, ((0, analysis.size - n), (0, 0)), "edge"))
        inputs = Inputs(np.int64(n), model.arrays())
        parts.append(ENGINE.call(evaluate_data, analysis, inputs, batch)[0])
    return null.battery.by_column(np.concatenate(parts, 1))


def assert_levels(text, law, statistics, n, count, replicates, alphas=LEVELS):
    null = null_for(text, statistics)
    rows = ENGINE.simulate([Request(null_problem(null, n), replicates)])[0]
    reference = NullDistribution.of(null.scores, null.battery.by_column(rows))
    samples = measured(null, law, n, count)
    assert reference.failed == 0
    assert not np.isnan(samples[null.battery.columns[0]]).any()
    for alpha, bracket in zip(alphas, brackets(reference, alphas), strict=True):
        for name, rejected in bracket.central.rejections(null.scores, samples).items():
            # In a tiny sample min-p inherits the atoms of the others.
            atoms = name in WITH_ATOMS or (name == "minp" and n < 20)
            total, what = len(samples[null.battery.columns[0]]), f"{text} n={n} {name} at {alpha}"
            assert_rate(rejected, total, alpha, replicates, atoms, what)


def test_levels():
    assert_levels("norm", stats.norm(3, 2), FAST, 100, 40_000, 400_000)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("text", "law", "statistics", "n"),
    [
        ("norm", stats.norm(3, 2), ["all"], 5),
        ("norm", stats.norm(3, 2), ["all"], 100),
        ("norm(3, 2)", stats.norm(3, 2), ["all"], 30),
        ("norm", stats.norm(3, 2), FAST, 1000),
        ("norm(loc=3)", stats.norm(3, 2), FAST, 5),
        ("lognorm", stats.lognorm(0.5, 0, 2), FAST, 30),
        ("expon", stats.expon(0, 2), FAST, 100),
        ("expon(loc=fit)", stats.expon(1, 2), FAST, 5),
        ("uniform", stats.uniform(1, 2), FAST, 30),
    ],
)
def test_exact_tests_hold_every_level_from_five_values_to_a_thousand(text, law, statistics, n):
    count = 10_000 if n == 1000 else 50_000
    assert_levels(text, law, statistics, n, count, 4 * count)


@pytest.mark.verify
@pytest.mark.usefixtures("optimised")
def test_level_at_a_hundred_thousand():
    assert_levels("norm", stats.norm(3, 2), FAST, 100_000, 1500, 5000, [0.05])


BOTH_ENDS = {"levels": (0.05, 0.1, 0.5), "statistics": ("minp", "ad", "zc")}
"""A statistic of the centre and one of the extremes, at levels that 19 replicates can reach."""


def check_briefly(data, dist, **options):
    """The short form, for what a fault of one family or one kind of data would spoil grossly."""
    levels.alone(data, dist, 19, statistics="ad,zc", **options).check(dist, **BOTH_ENDS)


@pytest.mark.parametrize(("name", "count"), [("gamma", 300), ("poisson", 600)])
def test_bootstrapped_levels(name, count):
    levels.alone(draw(name, (count, 100)), name, 199).check(name, **BOTH_ENDS)


@pytest.mark.parametrize("kind", ["frequencies", "histogram"])
def test_tables_hold_their_level(kind):
    edges = np.array([-np.inf, 0, 1, 2.5, 4, 6, np.inf])
    if kind == "histogram":
        cells, masses = {"x": edges[:-1], "high": edges[1:]}, np.diff(stats.norm.cdf(edges, 3, 2))
    else:
        cells, masses = {"x": np.arange(13.0)}, stats.binom.pmf(range(13), 12, 0.3)
    counts = np.random.default_rng(0).multinomial(60, masses, 300)
    table = {name: np.tile(column, 300) for name, column in cells.items()}
    table |= {"count": counts.ravel(), "key": np.repeat(np.arange(300), len(masses))}
    data = {"data": table, "counts": "count", "by": "key"}
    if kind == "histogram":
        found = levels.alone(data, "norm", 199, edges="x,high")
    else:
        found = levels.together(data, "binom(n=12, p=0.3)", 19_999, column="x")
    found.check(kind, **BOTH_ENDS)


@pytest.mark.parametrize(("size", "fails"), [(0.035, True), (0.05, False), (0.065, True)])
def test_the_long_form_tells_a_size_of_5_percent_from_one_that_is_off(size, fails):
    """The chance that the count of rejections is one that the harness refuses."""
    counts = np.arange(levels.LONG + 1)
    pvalues = (np.where(counts[1:] <= count, 0.05, 1) for count in counts)
    refused = [not levels.Sizes(pa.table({"pvalue": p}), np.inf).holds() for p in pvalues]
    chance = stats.binom.pmf(counts, levels.LONG, size)[refused].sum()
    assert chance > 0.9 if fails else chance < 0.002


@pytest.mark.verify
@pytest.mark.parametrize("size", [0.035, 0.05, 0.065])
def test_the_long_form_fails_a_test_that_is_spoiled(size, monkeypatch):
    """The replicates of `ks` are stretched, so that by SciPy's exact law its size is as given."""
    stretch, honest = np.divide(*stats.kstwo(25).isf([size, 0.05])), Simulated.replicates
    monkeypatch.setattr(Simulated, "replicates", lambda *a: [stretch * x for x in honest(*a)])
    runs = np.random.default_rng(0).random((40, levels.LONG, 25))
    found = [levels.together(x, "uniform(0, 1)", 399_999, statistics="ks") for x in runs]
    failed = sum(not one.holds(statistic="ks") for one in found)
    print(f"\na size of {size:.1%} failed {failed} times in {len(runs)}")
    assert failed <= 1 if size == 0.05 else failed >= 0.8 * len(runs)


@pytest.mark.verify
@pytest.mark.parametrize(("case", "n"), sizes.HARDEST)
def test_the_hardest_cases_hold_their_level_at_5_and_1_percent(case, n):
    sizes.measured(case, n, levels.FOR_ONE_PERCENT).check(f"{case}, n = {n}", (0.05, 0.01))


@pytest.mark.verify
@pytest.mark.parametrize("name", CONTINUOUS | DISCRETE)
def test_every_family_holds_its_level(name):
    # The fit of betanbinom, with three shapes, costs ten times as much as any other.
    samples, text = draw(name, (400 if name == "betanbinom" else 1000, 60)), fitted_text(name)
    if null_for(text).shared:
        levels.together(samples, text, 9999, statistics="ad,zc").check(text, **BOTH_ENDS)
    else:
        # Near a boundary a bootstrap is not exact at every level, so this checks those in use.
        found = levels.alone(samples, text, 19, statistics="ad,zc")
        found.check(text, statistics=("minp", "ad", "zc"))
        found.check(text, levels=(0.1,))


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "law", "step"),
    [
        ("gumbel_r", stats.gumbel_r(), 0.5),
        ("expon", stats.expon(), 0.02),
        ("nbinom(p=0.1)", stats.nbinom(0.5, 0.1), 1),
    ],
)
def test_fits_by_moments_hold_their_level_where_they_get_a_p_value(dist, law, step):
    x = law.rvs(size=(3000, 40), random_state=np.random.default_rng(0))
    check_briefly(np.round(x / step) * step, dist, fit="moments")


@pytest.mark.verify
def test_a_truncated_law_holds_its_level():
    check_briefly(stats.truncexpon.rvs(2, size=(1000, 60), random_state=0), "truncate(expon, 0, 2)")


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "sample", "low", "high"),
    [
        ("hurdle(poisson)", lambda rng, size: rng.poisson(1.5, size), 1, np.inf),
        ("hurdle(nbinom)", lambda rng, size: rng.negative_binomial(2, 0.4, size), 1, np.inf),
        ("truncate(nbinom, 1, inf)", lambda rng, size: rng.logseries(0.8, size), 1, np.inf),
        ("truncate(poisson, 2, 7)", lambda rng, size: rng.poisson(4, size), 2, 7),
        ("truncate(poisson, 5, inf)", lambda rng, size: rng.poisson(4, size), 5, np.inf),
        ("truncate(zipf, 3, inf)", lambda rng, size: rng.zipf(2, size), 3, np.inf),
    ],
)
def test_truncated_counts_hold_their_level(dist, sample, low, high):
    rng = np.random.default_rng(0)
    x = sample(rng, 400_000)
    count = 500 if "nbinom" in dist else 1000  # Its two cases share their kernels.
    samples = x[(x >= low) & (x <= high)][: count * 60].reshape(-1, 60)
    if dist.startswith("hurdle"):
        samples = samples * (rng.random(samples.shape) > 0.3)
    check_briefly(samples, dist)


@pytest.mark.verify
def test_a_power_law_beyond_every_integer_type_holds_its_level():
    """Devroye's rejection method, in floats. NumPy's own leaves out the 1% above 2^63."""
    rng, a = np.random.default_rng(0), 1.1
    x = np.floor(rng.random(60_000) ** (-1 / (a - 1)))
    gain = np.expm1((a - 1) * np.log1p(1 / x))
    x = x[rng.random(len(x)) * x * gain / (2 ** (a - 1) - 1) <= (1 + gain) / 2 ** (a - 1)]
    assert x.max() > 1e30
    check_briefly(x[: 500 * 60].reshape(500, 60), "zipf")


@pytest.mark.verify
def test_a_random_sample_size_holds_its_level():
    rng = np.random.default_rng(0)
    samples = [rng.uniform(size=n) for n in rng.poisson(15, 3000) if n >= 3]
    found = levels.together({"data": samples}, "uniform(0, 1)", 19_999, rate=15, statistics="ks,za")
    found.check("a random size", (0.1, 0.05), ("minp", "ks", "za"))
    # With the size taken as random, the smaller samples are the ones that look extreme.
    assert (found.pvalues("ks")[found.table["n"].to_numpy() < 12] <= 0.1).mean() > 0.15
