"""Every test holds its level on samples that NumPy and SciPy draw."""

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.engine.program import Request
from gofjax.engine.sizes import coarse_bucket
from gofjax.pipeline.critical_values import brackets
from gofjax.pipeline.evaluation import evaluate_data
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.schemes.layout import Inputs
from gofjax.schemes.sorted_values import Samples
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


def assert_levels(text, law, statistics, n, count, replicates, levels=LEVELS, shapes=None):
    null = null_for(text, statistics)
    problem = null_problem(null, n, 0, shapes and null.model.from_user(shapes))
    rows = ENGINE.simulate([Request(problem, replicates)])[0]
    reference = NullDistribution.of(null.scores, null.battery.by_column(rows))
    samples = measured(null, law, n, count)
    assert reference.failed == 0
    assert not np.isnan(samples[null.battery.columns[0]]).any()
    for alpha, bracket in zip(levels, brackets(reference, levels), strict=True):
        for name, rejected in bracket.central.rejections(null.scores, samples).items():
            # In a tiny sample min-p inherits the atoms of the others.
            atoms = name in WITH_ATOMS or (name == "minp" and n < 20)
            total, what = len(samples[null.battery.columns[0]]), f"{text} n={n} {name} at {alpha}"
            assert_rate(rejected, total, alpha, replicates, atoms, what)


@pytest.mark.parametrize(
    ("text", "law", "n"),
    [
        ("norm", stats.norm(3, 2), 100),
        pytest.param("expon(scale=2)", stats.expon(0, 2), 30, marks=pytest.mark.verify),
    ],
)
def test_levels(text, law, n):
    assert_levels(text, law, FAST, n, 40_000, 400_000)


@pytest.mark.verify
@pytest.mark.parametrize("n", [5, 30, 100, 1000])
@pytest.mark.parametrize(
    ("text", "law", "statistics"),
    [
        ("norm", stats.norm(3, 2), ["all"]),
        ("norm(3, 2)", stats.norm(3, 2), ["all"]),
        ("norm", stats.norm(3, 2), FAST),
        ("norm(loc=3)", stats.norm(3, 2), FAST),
        ("lognorm", stats.lognorm(0.5, 0, 2), FAST),
        ("expon", stats.expon(0, 2), FAST),
        ("expon(loc=fit)", stats.expon(1, 2), FAST),
        ("uniform", stats.uniform(1, 2), FAST),
    ],
)
def test_levels_from_five_to_a_thousand(text, law, statistics, n):
    assert_levels(
        text,
        law,
        statistics,
        n,
        20_000 if n == 1000 else 100_000,
        100_000 if n == 1000 else 500_000,
    )


@pytest.mark.verify
@pytest.mark.parametrize(
    ("text", "law"), [("norm", stats.norm(3, 2)), ("uniform(0, 1)", stats.uniform())]
)
def test_level_at_a_hundred_thousand(text, law):
    assert_levels(text, law, FAST, 100_000, 2000, 10_000, [0.05])


def assert_uniform(pvalues, what, replicates, at_most=False):
    """Rates at two levels. Each data set has its own bootstrap, so only the samples add error."""
    for alpha in (0.1, 0.05):
        print(f"{what} at {alpha}: {(pvalues <= alpha).mean():.4f}")
        assert_rate((pvalues <= alpha).sum(), len(pvalues), alpha, replicates, at_most, what)


def assert_screen_holds(samples, dist, at_most=False, **options):
    table = gofjax.screen(samples, dist, quiet=True, **{"rows": True} | options)
    assert table["status"].to_pylist().count("ok") >= 0.99 * len(table)
    shared = table["replicates"][0].as_py() if "replicates" not in options else np.inf
    for column in ("pvalue", "ad_pvalue", "zc_pvalue"):
        assert_uniform(table[column].drop_null().to_numpy(), f"{dist} {column}", shared, at_most)


BOOTSTRAP = {"replicates": 199, "max_replicates": 199}


@pytest.mark.parametrize(("name", "count"), [("gamma", 300), ("poisson", 600)])
def test_bootstrapped_levels(name, count):
    assert_screen_holds(draw(name, (count, 100)), name, **BOOTSTRAP)


@pytest.mark.verify
def test_rounded_values_hold_their_level():
    assert_screen_holds(np.round(draw("norm", (300, 60))), "norm", resolution=1, **BOOTSTRAP)


@pytest.mark.parametrize("kind", ["frequencies", "histogram"])
def test_tables_hold_their_level(kind):
    edges = np.array([-np.inf, 0, 1, 2.5, 4, 6, np.inf])
    if kind == "histogram":
        cells, masses = {"x": edges[:-1], "high": edges[1:]}, np.diff(stats.norm.cdf(edges, 3, 2))
        options = {"dist": "norm", "edges": "x,high", **BOOTSTRAP}
    else:
        cells, masses = {"x": np.arange(13.0)}, stats.binom.pmf(range(13), 12, 0.3)
        options = {"dist": "binom(n=12, p=0.3)", "column": "x", "max_replicates": 19_999}
    counts = np.random.default_rng(0).multinomial(60, masses, 300)
    table = {name: np.tile(column, 300) for name, column in cells.items()}
    table |= {"count": counts.ravel(), "key": np.repeat(np.arange(300), len(masses))}
    assert_screen_holds(table, counts="count", by="key", rows=False, **options)


# Sixty values say so little about these shapes that a bootstrap from the fit rejects too seldom.
CAUTIOUS = ("skewnorm", "johnsonsu", "gennorm")


@pytest.mark.verify
@pytest.mark.parametrize("name", CONTINUOUS | DISCRETE)
def test_every_family_holds_its_level(name):
    pivotal = null_for(fitted_text(name)).pivotal
    samples = draw(name, (5000 if pivotal else 1000, 60))
    options = {} if pivotal else BOOTSTRAP
    assert_screen_holds(samples, fitted_text(name), name in CAUTIOUS, **options)


@pytest.mark.verify
@pytest.mark.parametrize("name", CAUTIOUS)
def test_every_family_that_is_cautious_is_exact_at_its_true_shape(name):
    truth = {key: float(value) for key, value in CONTINUOUS[name].items()}
    law = getattr(stats, name)(**truth)
    assert_levels(name, law, None, 60, 8192, 40_000, (0.1, 0.05, 0.01), truth)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("samples", "dist", "options"),
    [
        (np.round(draw("norm", (1000, 60))), "norm", {"resolution": 1}),
        (np.round(draw("norm", (1000, 60)), 2), "norm", {"resolution": 0.01}),
        (np.round(draw("expon", (1000, 60))), "expon", {"resolution": 1}),
        (draw("gamma", (1000, 60)), "gamma", {"fit": "moments"}),
        (draw("lognorm", (1000, 60)), "lognorm(loc=fit)", {}),
        (stats.truncexpon.rvs(2, size=(1000, 60), random_state=0), "truncate(expon, 0, 2)", {}),
    ],
)
def test_every_kind_of_data_and_fit_holds_its_level(samples, dist, options):
    assert_screen_holds(samples, dist, **options | BOOTSTRAP)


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
    samples = x[(x >= low) & (x <= high)][: 1000 * 60].reshape(-1, 60)
    if dist.startswith("hurdle"):
        samples = samples * (rng.random(samples.shape) > 0.3)
    assert_screen_holds(samples, dist, **BOOTSTRAP)


@pytest.mark.verify
def test_a_power_law_beyond_every_integer_type_holds_its_level():
    """Devroye's rejection method, in floats. NumPy's own leaves out the 1% above 2^63."""
    rng, a = np.random.default_rng(0), 1.1
    x = np.floor(rng.random(60_000) ** (-1 / (a - 1)))
    gain = np.expm1((a - 1) * np.log1p(1 / x))
    x = x[rng.random(len(x)) * x * gain / (2 ** (a - 1) - 1) <= (1 + gain) / 2 ** (a - 1)]
    assert x.max() > 1e30
    assert_screen_holds(x[: 500 * 60].reshape(500, 60), "zipf", **BOOTSTRAP)


@pytest.mark.verify
def test_a_random_sample_size_holds_its_level():
    rng = np.random.default_rng(0)
    samples = [rng.uniform(size=n) for n in rng.poisson(15, 3000) if n >= 3]
    table = gofjax.screen(samples, "uniform(0, 1)", rate=15, statistics="ks,za", replicates=20_000)
    for column in ("pvalue", "ks_pvalue", "za_pvalue"):
        assert_uniform(table[column].to_numpy(), column, 20_000)
    # With the size taken as random, the smaller samples are the ones that look extreme.
    small = table["n"].to_numpy() < 12
    assert (table["ks_pvalue"].to_numpy()[small] <= 0.1).mean() > 0.15
