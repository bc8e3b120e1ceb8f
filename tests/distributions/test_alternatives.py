"""Samplers of laws that are tabulated, truncated or mixed."""

import numpy as np
import pytest
from scipy import integrate, stats

from gofjax.distributions.published import ALTERNATIVES
from gofjax.distributions.resolve import resolve
from gofjax.distributions.tabulated import build_table
from gofjax.numerics.random import Stream
from tests.support import ENGINE

RNG, SIZE = np.random.default_rng(0), 20_000
Z, U, V = RNG.normal(size=SIZE), RNG.uniform(size=SIZE), RNG.uniform(size=SIZE)
NEARER = np.minimum(U, 1 - U)


def by_rejection(x, ratio, bound):
    return x[V * bound < ratio]


# Each published alternative, generated from its definition and not from its distribution function.
PUBLISHED = {
    "two_piece_normal(0.3)": np.abs(Z) * np.where(U < 1 / 2.3, -1, 1.3),
    "fan_local(0.4)": by_rejection(
        stats.norm.ppf(U), 1 + 4 * (2 * U - 1) * np.maximum(0.4 - np.abs(2 * U - 1), 0) / 0.16, 2
    ),
    "normal_contamination(0.15)": Z + 2 * (U < 0.15),
    "anderson_skewed(0.3)": np.where(Z < 0, Z * 1.3, Z / 1.3),
    "mason_tails(1.5, 0.25)": np.sign(0.5 - U)
    * stats.norm.ppf(np.where(NEARER < 0.25, 0.25 * (4 * NEARER) ** 1.5, NEARER)),
    "anderson_kurtotic(0.5)": Z * np.abs(Z) ** 0.5,
    "lehmann(0.3)": stats.norm.ppf(U ** (1 / 0.3)),
    "lehmann_contamination(0.1)": np.where(V < 0.1, stats.norm.ppf(U ** (1 / 0.175)), Z),
    "cosine_normal(0.7)": by_rejection(stats.norm.ppf(U), 1 + 0.7 * np.cos(4 * np.pi * U), 2),
    "pareto_contamination(0.3)": np.where(V < 0.3, np.sign(Z) * U**-0.2, Z),
    "linear(-0.5)": by_rejection(U, 1.5 - U, 2),
    "quadratic(1)": by_rejection(U, 3 * (U - 0.5) ** 2 + 0.75, 2),
    "exponential_bump(0.7)": np.where(
        V < 0.1, stats.truncnorm.ppf(U, -1.5 / 0.7, np.inf, 1.5, 0.7), -np.log(U)
    ),
    "inverse_power(5)": U**-0.25 - 1,
    "noncentral_beta(2, 2, 0.75)": RNG.beta(2 + RNG.poisson(0.375, SIZE), 2),
}


def sample(family, params):
    stream = Stream(np.array([3, 4], np.uint32), np.arange(400, dtype=np.uint32))
    return family.sampler(params, float)(stream, np.int32(50), 56)


def drawn(text):
    (law,) = resolve(text, fitting=False)
    x = ENGINE.call(sample, law.family, law.family.arrays(law.known))
    assert (np.diff(x[:50], axis=0) >= 0).all()
    np.testing.assert_allclose(x[-1], x[49])
    return x[:50]


def test_the_cases_cover_the_registry():
    assert {text.partition("(")[0] for text in PUBLISHED} == ALTERNATIVES.keys()


@pytest.mark.parametrize("text", PUBLISHED)
def test_published_alternatives(text):
    assert stats.ks_2samp(drawn(text).ravel(), PUBLISHED[text]).pvalue > 1e-3


@pytest.mark.parametrize(
    ("text", "cdf"),
    [
        ("truncate(norm, 6, inf)", stats.truncnorm(6, np.inf).cdf),
        (
            "truncate(gamma(3), 1, 2)",
            lambda x: (
                (stats.gamma.cdf(x, 3) - stats.gamma.cdf(1, 3))
                / integrate.quad(stats.gamma(3).pdf, 1, 2)[0]
            ),
        ),
        (
            "mix(0.1*norm(loc=9), 0.6*uniform, 0.3*expon(loc=-5))",
            lambda x: (
                0.1 * stats.norm.cdf(x, 9)
                + 0.6 * stats.uniform.cdf(x)
                + 0.3 * stats.expon.cdf(x, -5)
            ),
        ),
        (
            "truncate(mix(0.5*uniform, 0.5*uniform(loc=3)), 0.5, 9)",
            lambda x: (stats.uniform.cdf(x) + stats.uniform.cdf(x, 3) - 0.5) / 1.5,
        ),
        ("levy", stats.levy.cdf),
    ],
)
def test_values_and_their_order_statistics_have_the_right_law(text, cdf):
    u = cdf(drawn(text))
    assert stats.kstest(u.ravel(), "uniform").pvalue > 1e-3
    assert stats.kstest(u[4], stats.beta(5, 46).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "law",
    [
        stats.levy(),
        stats.chi2(0.2),
        stats.triang(0.3),
        stats.arcsine(),
        stats.dweibull(3),
        stats.tukeylambda(3),
        stats.johnsonsu(0, 1, 1e6, 1),
    ],
)
def test_a_table_is_within_1e_5_of_its_law(law):
    values, logits = (column[:, 0] for column in build_table(law, "law"))
    p = np.linspace(1e-6, 1 - 1e-6, 5001)
    assert np.abs(law.cdf(np.interp(np.log(p / (1 - p)), logits, values)) - p).max() < 1e-5
