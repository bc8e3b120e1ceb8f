"""Distributions as R, the textbooks and SciPy write them."""

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.distributions import names
from gofjax.distributions.registry import find_family
from gofjax.distributions.resolve import resolve, resolve_one
from tests.support import draw, values_of


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("lnorm", "lognorm"),
        ("Log-Normal", "lognorm"),
        ("gev", "genextreme"),
        ("student(5)", "t(df=5)"),
        ("nbinomial", "nbinom"),
        ("negative binomial", "nbinom"),
        ("gamma(shape=2)", "gamma(a=2)"),
        ("gamma(shape=2, rate=4)", "gamma(a=2, scale=0.25)"),
        ("exp(rate=fit, location=1)", "expon(loc=1)"),
        ("norm(mean=1, sd=2)", "norm(1, 2)"),
        ("lnorm(meanlog=0, sdlog=2)", "lognorm(s=2, scale=1)"),
        ("unif(min=2, max=5)", "uniform(loc=2, scale=3)"),
        ("gev(xi=0.2)", "genextreme(c=-0.2)"),
        ("pois(lambda=3)", "poisson(mu=3)"),
        ("binom(size=9, prob=0.5)", "binom(9, 0.5)"),
        ("loglogistic(shape=2, scale=1)", "fisk(c=2, scale=1)"),
    ],
)
def test_other_names_mean_the_same(text, same):
    assert resolve_one(text).identity == resolve_one(same).identity


def test_every_alias_leads_to_a_family_and_hides_none():
    for alias, name in (names.ALIASES | names.KEYWORD_ALIASES).items():
        assert find_family(alias).name == name
    for name, law in vars(stats).items():
        if isinstance(law, stats.rv_continuous | stats.rv_discrete):
            assert find_family(name).name == name


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unif(2, 5)", "Name each"),
        ("exp(2)", "Name each"),
        ("unif(max=5)", "needs a value for min"),
        ("gamma(rate=2, scale=1)", "given twice"),
        ("gev(shape=0.2)", "no parameter 'shape'"),
        ("loglogistic(2)", "Name each"),
        ("genlogistic", "genlogistic can be tested only"),
        ("loglogistc", "mean 'loglogistic'"),
        ("weibul", "mean 'weibull'"),
        ("t(df=-inf)", "finite"),
        ("gamma(a=inf)", "finite"),
        ("truncnorm(a=inf, b=inf, loc=0, scale=1)", "not defined"),
        ("truncnorm(a=0, b=inf, loc=inf, scale=1)", "finite"),
    ],
)
def test_what_could_be_misread_is_refused(text, words):
    with pytest.raises(gofjax.InputError, match=words):
        resolve_one(text)


@pytest.mark.parametrize("name", ["logcauchy", "log_gumbel", "invpareto", "logweibull"])
def test_a_derived_law_never_gets_its_parent_as_a_hint(name):
    with pytest.raises(gofjax.InputError) as caught:
        resolve_one(name)
    assert f"mean {name[3:].strip('_')!r}" not in str(caught.value)


@pytest.mark.parametrize(
    ("dist", "law"),
    [
        (stats.truncnorm(-5, np.inf, 10, 2), stats.truncnorm(-5, np.inf, 10, 2)),
        ("t(df=inf, loc=10, scale=2)", stats.norm(10, 2)),
        (stats.t(np.inf, 10, 2), stats.norm(10, 2)),
    ],
)
def test_an_infinite_shape(dist, law):
    x = 10 + draw("norm", 60) / 2
    assert values_of(x, dist, ["ks"])["ks"] == pytest.approx(stats.kstest(x, law.cdf).statistic)


def test_a_grid_may_end_at_infinity():
    texts = [law.text for law in resolve(["t(df=[3, inf])", "norm"], fitting=False)]
    assert texts == ["t(df=3)", "t(df=inf)", "norm"]


def test_classes():
    assert resolve_one(stats.Normal) == resolve_one("norm")
    for kind in (stats.Uniform, stats.rv_continuous, type(stats.norm), gofjax.Family, float):
        with pytest.raises(gofjax.InputError, match="is a class"):
            resolve_one(kind)
