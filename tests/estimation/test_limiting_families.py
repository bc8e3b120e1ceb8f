"""A fit that runs towards a limiting family ends there, at any scale of the data."""

import numpy as np
import pytest
from scipy import optimize, stats

import gofjax
from gofjax.engine.program import Request
from gofjax.pipeline.replicates import under_null
from tests.support import ENGINE, assert_rate, null_for, observed, quantiles

pytestmark = pytest.mark.usefixtures("quick_fits")


def replicates(text, fits, count, resolution=None):
    """The Kolmogorov distances of ``count`` replicates under each fit."""
    null = null_for(text, ["ks"], resolution=resolution)
    problems = [
        under_null(null, fit.data.design, fit.member, seed, workload=count)
        for seed, fit in enumerate(fits)
    ]
    requests = [Request(problem, count) for problem in problems]
    return np.concatenate(ENGINE.simulate(requests))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_weibull_ends_at_the_gumbel(scale):
    x = 100 * np.random.default_rng(0).weibull(20, 60)
    (fit,) = observed([scale * x], "weibull_min(loc=fit)")
    limit = stats.gumbel_l.logpdf(x, *stats.gumbel_l.fit(x)).sum()
    assert limit == pytest.approx(-193.97, abs=0.005)
    assert fit.fit_status.name == "BOUNDARY"
    assert fit.log_likelihood + 60 * np.log(scale) == pytest.approx(limit, abs=0.005)


@pytest.mark.verify
def test_replicates_near_the_limit_are_fitted():
    text, x = "gamma(loc=fit)", quantiles(stats.gamma(400), 60)
    assert np.isnan(replicates(text, observed([x], text), 999)).mean() < 0.01


@pytest.mark.parametrize("mean", [1e8, 1e12])
def test_the_negative_binomial_ends_at_the_poisson(mean):
    x = np.round(mean + np.sqrt(mean) * quantiles(stats.norm, 60))
    (fit,) = observed([x], "nbinom")
    # At such a mean the Poisson's probabilities are the normal's density.
    limit = stats.norm.logpdf(x, x.mean(), np.sqrt(x.mean())).sum()
    assert fit.fit_status.name == "BOUNDARY"
    assert fit.log_likelihood == pytest.approx(limit, abs=1e-3)
    assert fit.values[0] < 1 / 60


def scipy_law(name, *parameters):
    law = getattr(stats, name)(*parameters)
    return pytest.param(lambda rng, size: law.rvs(size, random_state=rng), id=f"{name}{parameters}")


def counts(mean, n=None, zeros=0.0):
    """Poisson or negative binomial counts, some of which are replaced by 0."""

    def draw(rng, size):
        kept = rng.poisson(mean if n is None else rng.gamma(n, mean / n, size), size)
        return kept * (rng.random(size) >= zeros)

    return pytest.param(draw, id=f"mean={mean:g},n={n},zeros={zeros}")


def beta_counts(n, a, b):
    return pytest.param(
        lambda rng, size: rng.negative_binomial(n, rng.beta(a, b, size)), id=f"betanbinom{n, a, b}"
    )


def members(name, *shapes, loc=5):
    return [scipy_law(name, *np.atleast_1d(shape).tolist(), loc) for shape in shapes]


NORMALS = [scipy_law("norm", 1e6, 1), scipy_law("norm", 0, 1e-9)]
# For each null: laws from the whole range of its shapes, and then its limits.
LAWS = {
    "gamma(loc=fit)": (members("gamma", 0.2, 1, 2, 10, 100, 400, 1e4), NORMALS),
    "erlang(loc=fit)": (members("gamma", 1, 2, 10, 400), NORMALS),
    "lognorm(loc=fit)": (members("lognorm", 0.005, 0.05, 0.3, 1, 4), NORMALS),
    "invgauss(loc=fit)": (
        members("invgauss", 1e-4, 0.01, 0.3, 3, 1e4),
        [*NORMALS, scipy_law("levy")],
    ),
    "weibull_min(loc=fit)": (
        members("weibull_min", 0.3, 1, 2, 5, 20, 200),
        [scipy_law("gumbel_l", 1e6, 1), scipy_law("gumbel_l", 0, 1e-9)],
    ),
    "pareto(loc=fit)": (
        members("pareto", 0.3, 1, 3, 30, 1000),
        [scipy_law("expon", 1e6, 1), scipy_law("expon", 0, 1e-9)],
    ),
    "genpareto(loc=fit)": (members("genpareto", -0.9, -0.4, 1, 4), [scipy_law("expon", 3)]),
    "genextreme": (members("genextreme", -2, -1, -0.3, 0.4, 0.9), [scipy_law("gumbel_r", 1e6)]),
    "t": (members("t", 0.3, 1, 3, 30), NORMALS),
    "beta": (
        members("beta", (0.05, 0.05), (0.5, 3), (2, 1e12), (1e9, 3), loc=0),
        [scipy_law("norm", 0.3, 1e-7), scipy_law("gamma", 3, 0, 1e-20)],
    ),
    "beta(scale=fit)": (
        members("beta", (0.3, 0.3), (1, 1), (2, 100), (300, 3), loc=0),
        [scipy_law("gamma", 3, 0, 1e9), scipy_law("norm", 1e5, 1)],
    ),
    "beta(loc=fit, scale=fit)": (
        members("beta", (0.3, 0.3), (0.5, 3), (2, 2), (2, 100), (30, 30), (300, 3)),
        [*NORMALS, scipy_law("gamma", 10)],
    ),
    "lomax": (members("lomax", 0.3, 1, 3, loc=0), [scipy_law("expon", 0, s) for s in (1e-9, 1e9)]),
    "gompertz": (members("gompertz", 1e-20, 0.01, 3, loc=0), [scipy_law("expon", 0, 1e9)]),
    "rice": (members("rice", 1, 5, 1e4, loc=0), [scipy_law("rayleigh", 0, 1e-9)]),
    "burr12": (
        members("burr12", (0.5, 0.5), (20, 0.2), (200, 3), loc=0),
        [scipy_law("weibull_min", 2, 0, 1e9), scipy_law("pareto", 2, 0, 1e-9)],
    ),
    "burr": (
        members("burr", (0.5, 2), (20, 0.2), loc=0),
        [scipy_law("invweibull", 3, 0, 1e9), scipy_law("powerlaw", 2)],
    ),
    "skewnorm": (members("skewnorm", 0, 1, -8), [scipy_law("halfnorm", 1e6)]),
    "gennorm": (members("gennorm", 0.4, 1, 2, 6), [scipy_law("uniform", 1e6)]),
    "johnsonsu": (
        members("johnsonsu", (0, 0.4), (2, 1), (0, 5)),
        [*NORMALS, scipy_law("lognorm", 0.5)],
    ),
    "pearson3": (members("pearson3", 0, 0.05, -1, 1.9, -3), []),
    "fisk(loc=fit)": (members("fisk", 0.7, 3, 30), [scipy_law("logistic", 1e6)]),
    "invweibull(loc=fit)": (members("invweibull", 0.7, 3, 30), [scipy_law("gumbel_r", 1e6)]),
    "weibull_max(loc=fit)": (members("weibull_max", 0.7, 3, 30), [scipy_law("gumbel_r", 1e6)]),
    "chi2(loc=fit)": (members("chi2", 1, 30), NORMALS),
    "invgamma(loc=fit)": (members("invgamma", 0.7, 30), NORMALS),
    "nakagami(loc=fit)": (members("nakagami", 0.4, 3), NORMALS),
    "fatiguelife(loc=fit)": (members("fatiguelife", 0.1, 2), NORMALS),
    "truncate(norm, 0, inf)": (
        [scipy_law("halfnorm")],
        [scipy_law("expon", 0, 1e-6), scipy_law("expon", 0, 1e6)],
    ),
    "truncate(expon, 0, 4)": ([scipy_law("truncexpon", 4)], [scipy_law("uniform", 0, 4)]),
    "truncate(lognorm, 1, inf)": ([], [scipy_law("pareto", 2)]),
    "nbinom": (
        [counts(3, 0.05), counts(3, 100), counts(1e3, 0.2), counts(1e8, 3), counts(1e8, 1e7)],
        [counts(3), counts(1e4), counts(1e8), counts(1e12)],
    ),
    "zinbinom": (
        [counts(1, 1, 0.3), counts(3, 100, 0.3), counts(1e3, 2, 0.3), counts(1e8, 1e7, 0.3)],
        [counts(1e3, 2), counts(2, zeros=0.3), counts(1e8, zeros=0.3), counts(1e8)],
    ),
    "betabinom(n=12)": (
        [scipy_law("betabinom", 12, *shapes) for shapes in [(0.05, 0.05), (0.3, 8), (40, 2)]],
        [scipy_law("binom", 12, p) for p in (0.5, 0.02)],
    ),
    "betabinom(n=1e6)": (
        [scipy_law("betabinom", 10**6, *shapes) for shapes in [(0.3, 0.3), (2, 1e4), (1e5, 1e5)]],
        [scipy_law("binom", 10**6, p) for p in (0.5, 0.99999)],
    ),
    "zipf": (members("zipf", 1.3, 2, 3.5, loc=0), []),
    "logser": (members("logser", 0.2, 0.9, 0.999999, loc=0), []),
    "hurdle(nbinom)": (
        [counts(3, 0.3), counts(1e3, 0.2), counts(1e8, 1e7)],
        [counts(3), counts(1e8), *members("logser", 0.7, 0.999, loc=0)],
    ),
    "truncate(nbinom, 1, 8)": ([], [scipy_law("randint", 1, 9)]),
    "truncate(geom, 3, 9)": ([], [scipy_law("randint", 3, 10)]),
    "betanbinom": (
        [beta_counts(1, 1, 1), beta_counts(30, 3, 1), beta_counts(1e4, 5, 1e3)],
        [counts(1e4, 5), counts(1e4), counts(1e8)],
    ),
}


def cases(which):
    return [
        pytest.param(text, *law.values, id=f"{text} on {law.id}")
        for text, groups in LAWS.items()
        for law in groups[which]
    ]


def tried(text, draw, resolution=None, sources=5):
    """The fits to samples of 60, and a block of replicates of the first ``sources`` of them.

    Few of either may fail.
    """
    samples = draw(
        np.random.default_rng(1), (100 if null_for(text).distribution.discrete else 300, 60)
    )
    samples = np.round(samples / resolution) * resolution if resolution else samples
    fits = [fit for fit in observed(samples, text, resolution=resolution) if fit.status == "ok"]
    assert len(fits) >= 0.99 * len(samples)
    distances = replicates(text, fits[:sources], 256, resolution)
    assert np.isnan(distances).mean() < 0.01
    return fits, distances


@pytest.mark.verify
@pytest.mark.parametrize(("text", "draw"), cases(0))
def test_samples_of_every_shape_are_tested(text, draw):
    tried(text, draw)


@pytest.mark.verify
@pytest.mark.parametrize(("text", "draw"), cases(1))
def test_samples_of_a_limit_are_not_rejected(text, draw):
    fits, distances = tried(text, draw, sources=20)
    pvalues = [(row >= fit.values[0]).mean() for fit, row in zip(fits, distances, strict=False)]
    assert np.mean(pvalues) > 0.5 - 4 / np.sqrt(12 * len(pvalues))
    assert_rate(np.sum(np.less(pvalues, 0.05)), len(pvalues), 0.05, at_most=True)
    # These pass through their limit, or come to it only when the tail is lighter than Lévy's.
    if not text.startswith(("genpareto", "genextreme", "invgauss")) and text != "beta":
        assert np.mean([fit.fit_status.name == "BOUNDARY" for fit in fits]) > 0.1


@pytest.mark.verify
@pytest.mark.parametrize("draw", members("weibull_min", 0.7, 1, 2, 20, 200))
def test_rounded_samples_of_every_shape_are_tested(draw):
    width = np.subtract(*np.quantile(draw(np.random.default_rng(0), 1000), [0.75, 0.25]))
    tried("weibull_min(loc=fit)", draw, resolution=float(f"{width / 5:.1g}"))


@pytest.mark.verify
def test_an_end_on_the_edge_of_a_bin_leaves_the_rest_at_their_best():
    law = stats.weibull_min
    samples = np.round(law.rvs(0.7, 5, size=(8, 60), random_state=1) * 5) / 5
    for x, fit in zip(samples, observed(samples, "weibull(loc=fit)", resolution=0.2), strict=True):

        def loss(p, x=x):
            with np.errstate(all="ignore"):
                masses = law.cdf(x + 0.1, *p) - law.cdf(x - 0.1, *p)
                return np.nan_to_num(-np.log(masses).sum(), nan=np.inf)

        best = optimize.minimize(loss, list(fit.params.values()), method="Nelder-Mead")
        assert fit.log_likelihood == pytest.approx(-best.fun, abs=2e-3)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "law", "n"),
    [
        ("nbinom", stats.poisson(1e8), 60),
        ("gamma(loc=fit)", stats.norm(), 20_000),
        ("weibull_min(loc=fit)", stats.gumbel_l(), 20_000),
        ("pareto(loc=fit)", stats.expon(), 20_000),
    ],
)
def test_the_quantiles_of_a_limit_fit_perfectly(dist, law, n):
    result = gofjax.test(quantiles(law, n), dist, statistics="ks", replicates=99)
    assert (result.status, result.failed_replicates) == ("ok", 0)
    assert result.pvalue > 0.9
