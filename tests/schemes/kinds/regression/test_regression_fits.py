"""Fits of regressions against statsmodels, SciPy's densities and published values."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

from gofjax.datasets.many import Datasets
from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import FitStatus
from gofjax.distributions.registry import FAMILIES
from gofjax.distributions.resolve import resolve_one
from gofjax.options import OneDataSet
from gofjax.pipeline.measure import prepare
from tests import regressions
from tests.support import ENGINE

N = 120
X, LINEAR = regressions.design(N, 3)
FULL, SIZES = sm.add_constant(X), np.random.default_rng(1).integers(1, 20, N)
verify = pytest.mark.verify


def fit(data, dist, **options):
    given = OneDataSet(**{"covariates": X, "time": "none"} | options)
    null, dataset = given.null_and_data(resolve_one(dist, given.find), given.source(), data)
    (found,) = prepare(ENGINE, null, Datasets.of([dataset]), raise_errors=True)
    assert found.status == "ok", found.message
    return found


def coefficients(found, kind="coefficients"):
    return np.array([*found.coefficients[kind].values()])


def agrees(found, theirs, loglik):
    np.testing.assert_allclose(coefficients(found), theirs, 1e-6, 1e-7)
    assert found.log_likelihood == pytest.approx(loglik, 1e-8)


def test_a_normal_is_least_squares():
    y = 1e3 + LINEAR + np.random.default_rng(0).normal(size=N)
    agrees(fit(y, "norm"), (theirs := sm.OLS(y, FULL).fit()).params, theirs.llf)


def test_a_negative_binomial_with_exposures_and_large_counts():
    mean = 30 * SIZES * np.exp(LINEAR)
    y = np.random.default_rng(0).negative_binomial(2, 2 / (2 + mean))
    model = sm.NegativeBinomial(y, FULL, exposure=SIZES)
    theirs = model.fit(model.fit(disp=0).params, "newton", disp=0)
    agrees(found := fit(y, "nbinom", exposure=SIZES), theirs.params[:-1], theirs.llf)
    assert found.params["n"] == pytest.approx(1 / theirs.params[-1], 1e-6)


@verify
def test_a_poisson_a_binomial_and_a_gamma():
    rng, tight = np.random.default_rng(0), {"tol": 1e-13}
    y = rng.poisson(SIZES * np.exp(LINEAR))
    theirs = sm.GLM(y, FULL, sm.families.Poisson(), exposure=SIZES).fit(**tight)
    agrees(fit(y, "poisson", exposure=SIZES), theirs.params, theirs.llf)
    y = rng.binomial(SIZES, special.expit(LINEAR))
    theirs = sm.GLM(np.c_[y, SIZES - y], FULL, sm.families.Binomial()).fit(**tight)
    agrees(fit(y, "binom", trials=SIZES), theirs.params, theirs.llf)
    found = fit(y := rng.gamma(3, np.exp(LINEAR)), "gamma")
    theirs = sm.GLM(y, FULL, sm.families.Gamma(sm.families.links.Log())).fit(**tight)
    a = found.params["a"]
    loglik = stats.gamma(a, 0, theirs.mu / a).logpdf(y).sum()
    agrees(found, theirs.params - [np.log(a), 0, 0, 0], loglik)


@verify
def test_many_terms():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(600, 200))
    y = rng.poisson(np.exp(2 + x.mean(1)))
    theirs = sm.GLM(y, sm.add_constant(x), sm.families.Poisson()).fit(tol=1e-13)
    agrees(fit(y, "poisson", covariates=x), theirs.params, theirs.llf)


def is_the_maximum(found, loglik, *others, within=1e-5):
    """SciPy's log-likelihood equals ours at our fit, and its search finds nothing higher."""
    start = np.concatenate([coefficients(found), *map(np.atleast_1d, others)])

    def loss(at):
        with np.errstate(all="ignore"):
            return np.nan_to_num(-loglik(FULL @ at[:4], *at[4:]).sum(), nan=1e9, posinf=1e9)

    assert -loss(start) == pytest.approx(found.log_likelihood, abs=1e-6)
    assert loss(start) - optimize.minimize(loss, start).fun < within


SHAPES = {"genextreme": [-0.1], "genpareto": [0.2], "pearson3": [0.6], "t": [4], "gennorm": [1.5]}
SHAPES |= {"burr": [3, 1.5], "burr12": [3, 1.5], "johnsonsu": [0.5, 1.2], "invgauss": [0.5]}
SHAPES |= {"fatiguelife": [0.5], "gompertz": [0.5], "lognorm": [0.5], "skewnorm": [3]}
CONTINUOUS = [
    name
    for name, family in FAMILIES.items()
    if isinstance(family, LocationScale) and hasattr(stats, name)
    if name not in ("beta", "erlang", "uniform", "pareto")
]


@verify
@pytest.mark.parametrize("name", CONTINUOUS)
def test_every_continuous_family_reaches_its_maximum(name):
    family, scipys = FAMILIES[name], getattr(stats, name)
    z = scipys(*SHAPES.get(name, [3] * len(family.shapes))).rvs(N, random_state=1)
    shifted = (family.low, family.high) == (-np.inf, np.inf)
    found = fit(LINEAR + z if shifted else np.exp(LINEAR) * z, name)
    shapes = [found.params[shape.name] for shape in family.shapes]
    if not shifted:
        y = np.exp(LINEAR) * z
        return is_the_maximum(found, lambda at, *s: scipys.logpdf(y, *s, 0, np.exp(at)), shapes)
    # The corner of a density is rounded off over a hundredth of its scale.
    within = 0.05 if family.kinked else 1e-5
    loglik = lambda at, scale, *s: scipys.logpdf(LINEAR + z, *s, at, scale)  # noqa: E731
    return is_the_maximum(found, loglik, found.params["scale"], shapes, within=within)


@verify
def test_scale_covariates():
    rng, spread = np.random.default_rng(0), np.exp(0.3 * X[:, 1])
    laws = {
        "norm": lambda at, s: stats.norm(at, s),
        "genextreme": lambda at, s, c=-0.1: stats.genextreme(c, at, s),
        "weibull_min": lambda at, s: stats.weibull_min(1 / s, 0, np.exp(at)),
    }
    for name, law in laws.items():
        y = law(LINEAR, spread).rvs(random_state=rng)
        found = fit(y, name, scale_covariates=X[:, 1])

        def loglik(at, first, slope, *shapes, law=law, y=y):
            return law(at, np.exp(first + slope * X[:, 1]), *shapes).logpdf(y)

        shapes = [found.params["c"]] if name == "genextreme" else []
        is_the_maximum(found, loglik, coefficients(found, "scale_coefficients"), shapes)


@verify
def test_rounded_censored_and_truncated_rows():
    rng = np.random.default_rng(0)
    y = np.round(LINEAR + rng.normal(size=N))
    found, law = fit(y, "norm"), stats.norm
    loglik = lambda at, s: np.log(law.cdf(y + 0.5, at, s) - law.cdf(y - 0.5, at, s))  # noqa: E731
    is_the_maximum(found, loglik, found.params["scale"])

    y = np.exp(LINEAR) * rng.weibull(1.5, N)
    above, below, entry = y > 2, y < 0.2, y * rng.random(N) * (y > 0.2) * (y < 2) / 2
    y = y.clip(0.2, 2)
    found = fit(y, "weibull_min", event=~above, nondetect=below, entry=entry)

    def censored(at, c):
        law = stats.weibull_min(c, 0, np.exp(at))
        seen = np.select([above, below], [law.logsf(y), law.logcdf(y)], law.logpdf(y))
        return seen - law.logsf(entry)

    is_the_maximum(found, censored, found.params["c"])


@verify
def test_extra_zeros_hurdles_and_a_beta_binomial():
    rng, mean = np.random.default_rng(0), 4 * np.exp(LINEAR)
    y = rng.negative_binomial(3, 3 / (3 + mean)) * (rng.random(N) < 0.7)
    negative = lambda at, n: stats.nbinom(n, n / (n + np.exp(at)))  # noqa: E731
    found = fit(y, "zinbinom")
    inflated = lambda at, n, w: np.log(w * (y == 0) + (1 - w) * negative(at, n).pmf(y))  # noqa: E731
    is_the_maximum(found, inflated, found.params["n"], found.params["w"])
    found = fit(y, "hurdle(nbinom)")
    positive = lambda at, n: (negative(at, n).logpmf(y) - negative(at, n).logsf(0))[y > 0]  # noqa: E731
    is_the_maximum(found, positive, found.params["n"])

    chance = special.expit(LINEAR)
    k = rng.binomial(SIZES, rng.beta(5 * chance, 5 - 5 * chance))
    found = fit(k, "betabinom", trials=SIZES)

    def loglik(at, size):
        return stats.betabinom.logpmf(k, SIZES, size * special.expit(at), size * special.expit(-at))

    is_the_maximum(found, loglik, found.params["a"] + found.params["b"])


@verify
def test_separation_and_a_level_without_counts_are_boundaries():
    rng, group = np.random.default_rng(0), {"g": np.resize([*"abc"], N)}
    counts = rng.poisson(3, N) * (group["g"] != "a")
    for found in (
        fit((X[:, 1] > 0) * 1.0, "binom(n=1)"),
        fit(counts, "poisson", covariates=group),
        fit(counts, "nbinom", covariates=group),
    ):
        assert found.fit_status == FitStatus.BOUNDARY and "no finite estimate" in found.warnings[0]
    steep = rng.random(N) < special.expit(4 * X[:, 0])
    assert fit(steep * 1.0, "binom(n=1)").fit_status == FitStatus.CONVERGED


@verify
def test_the_published_fits(shared):
    quine, options = pd.read_csv(shared / "data/quine.csv"), {"covariates": "Eth+Sex+Age+Lrn"}
    saturated = stats.poisson.logpmf(quine.Days, quine.Days).sum()
    deviance = 2 * (saturated - fit(quine, "poisson", **options).log_likelihood)
    found = fit(shared / "data/quine.csv", "nbinom", **options)
    ours = deviance, found.params["n"], found.log_likelihood
    assert ours == pytest.approx((1696.707, 1.27489, -546.576), 5e-6)

    path, options = shared / "data/fremantle.csv", {"column": "SeaLevel", "resolution": "none"}
    found = fit(path, "genextreme", covariates="Year", **options)
    assert found.coefficients["coefficients"]["Year"] == pytest.approx(0.002032, abs=5e-7)
    both = fit(path, "genextreme", covariates="Year + SOI", **options).log_likelihood
    assert (found.log_likelihood, both) == pytest.approx((49.9128, 53.8987), abs=5e-5)

    claims = pd.read_csv(path := shared / "data/insurance.csv").Claims
    found = fit(path, "poisson", covariates="factor(District) + Group + Age", exposure="Holders")
    deviance = 2 * (stats.poisson.logpmf(claims, claims).sum() - found.log_likelihood)
    assert (round(deviance, 1), found.n - len(coefficients(found))) == (51.4, 54)
