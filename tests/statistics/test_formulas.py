"""Every statistic against its textbook formula, and against R."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from gofjax.statistics.lp import legendre
from gofjax.statistics.registry import STATISTICS
from gofjax.statistics.vectors import BARS, COEFFICIENTS
from gofjax.statistics.views.sample import SampleView
from tests import formulas
from tests.support import draw, values_of

EVERYTHING = ["all", "martingale", BARS, COEFFICIENTS]


def vector(values, prefix):
    return np.array([value for name, value in values.items() if name.startswith(prefix)])


def assert_close(values, expected, rel=1e-8):
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=rel, abs=1e-10)


@given(st.integers(3, 32) | st.integers(65, 128), st.integers(0, 1000))
def test_fitted_normal(n, seed):
    x = np.sort(np.random.default_rng(seed).standard_t(8, n))
    law, values = stats.norm(x.mean(), x.std()), values_of(x, "norm", EVERYTHING)
    u = law.cdf(x)
    bars = formulas.bars(u, 4, formulas.normal_bar_variance)
    expected = formulas.distances(u) | formulas.chi_squares(x, law, 2)
    expected |= {"cc_max": np.abs(bars).max(), "cc_sum4": bars @ bars, "cc_sum0": bars[15] ** 2}
    expected["lp"] = formulas.deviance(formulas.lp_coefficients(u), n, np.log(n))
    assert_close(values, expected, rel=1e-7)
    # SciPy's Shapiro-Wilk weights come from a seven-digit normal quantile.
    normal = formulas.normal_statistics(x)
    assert values["sw"] == pytest.approx(normal.pop("sw"), abs=1e-6)
    assert_close(values, normal, rel=1e-6)
    np.testing.assert_allclose(vector(values, "cc_bar"), bars, rtol=1e-7)
    assert values["cc_oracle"] == values["bcmr"]
    of_values = {name for name, statistic in STATISTICS.items() if SampleView in statistic.forms}
    assert of_values - {"cc"} <= expected.keys() | normal.keys() | {"sw", "smooth"}


@given(st.integers(65, 128), st.integers(0, 1000), st.floats(-1e6, 1e6), st.floats(1e-3, 1e3))
def test_location_and_scale_change_nothing(n, seed, shift, stretch):
    x = np.random.default_rng(seed).gamma(5, size=n)
    moved = values_of((x + shift) * stretch, "norm", EVERYTHING)
    assert_close(moved, values_of(x, "norm", EVERYTHING), rel=1e-5)


@pytest.mark.parametrize(("selection", "penalty"), [("aic", 2), ("none", 0)])
def test_lp_selection_and_order(selection, penalty):
    u = np.sort(np.random.default_rng(1).beta(1.3, 1, 60))
    found = values_of(u, "uniform(0, 1)", ["lp"], order=6, selection=selection)["lp"]
    assert found == pytest.approx(formulas.deviance(formulas.lp_coefficients(u, 6), 60, penalty))


def test_a_value_on_a_bar_counts_as_below_it():
    u = np.arange(1, 32) / 32
    values = values_of(u, "uniform(0, 1)", [BARS], depth=2)
    np.testing.assert_allclose(vector(values, "cc_bar"), formulas.bars(u, 2), atol=1e-12)


@pytest.mark.verify
def test_durbins_variance_for_a_fitted_shape():
    x = np.sort(draw("gamma", 100))
    a, _, scale = stats.gamma.fit(x, floc=0)
    law, step = stats.gamma(a), 1e-5

    def scores(z):
        by_shape = (stats.gamma.logpdf(z, a + step) - stats.gamma.logpdf(z, a - step)) / (2 * step)
        return np.array([by_shape, z - a])

    def variance(p):
        information = integrate.quad_vec(
            lambda z: np.outer(scores(z), scores(z)) * law.pdf(z), 0, 80
        )[0]
        g = np.array(
            [integrate.quad_vec(lambda z: scores(z) * law.pdf(z), 0, q)[0] for q in law.ppf(p)]
        )
        return p * (1 - p) - np.einsum("pi,ij,pj->p", g, np.linalg.inv(information), g)

    values = values_of(x, "gamma", ["ad", "cc", BARS], depth=1)
    expected = formulas.bars(law.cdf(x / scale), 1, variance)
    np.testing.assert_allclose(vector(values, "cc_bar"), expected, rtol=1e-5)
    assert values["cc_oracle"] == values["ad"]


@pytest.mark.verify
def test_any_scipy_null_with_every_statistic():
    law = stats.skewnorm(3, 1, 2)
    x = np.sort(law.rvs(100, random_state=2))
    values = values_of(x, "skewnorm(a=3, loc=1, scale=2)", ["all", "martingale"])
    assert_close(values, formulas.distances(law.cdf(x)))
    # These read the law from its table.
    assert_close(values, formulas.chi_squares(x, law, 0), rel=1e-3)


def test_forms_for_counts():
    x = draw("nbinom", 200)
    k, n = np.arange(60), len(x)
    pmf, counts = stats.poisson.pmf(k, x.mean()), np.bincount(x.astype(int), minlength=60)
    cdf, sf, below = stats.poisson.cdf(k, x.mean()), stats.poisson.sf(k, x.mean()), counts.cumsum()
    gap, weight = (
        np.where(cdf < 0.5, below / n - cdf, sf - (n - below) / n),
        (pmf + np.roll(pmf, -1)) / 2,
    )
    seen, top = counts > 0, int(x.max())
    p, u, v = ((below - counts / 2) / n)[seen], (cdf - pmf / 2)[seen], (sf + pmf / 2)[seen]
    divergence = p * np.log(p / u) + (1 - p) * np.log((1 - p) / v)
    powers = np.vander(cdf - pmf / 2 - 0.5, 5, increasing=True)
    r = np.linalg.qr(powers * np.sqrt(pmf)[:, None]).R
    functions = powers @ np.linalg.inv(r * np.sign(np.diag(r))[:, None])
    tails = np.minimum(stats.binom.cdf(n - below, n, sf), stats.binom.sf(n - below - 1, n, sf))
    expected = {
        "ks": np.abs(gap).max(),
        "kuiper": np.ptp(gap),
        "cvm": n * gap**2 @ weight,
        "watson": n * (gap - gap @ weight) ** 2 @ weight,
        "ad": n * (gap**2 / (cdf * sf)) @ weight,
        "zk": n * divergence.max(),
        "za": np.pi**2 / 3 + (counts[seen] * divergence / (n * p * (1 - p))).sum(),
        "zc": counts[seen] @ np.log(u / v * (n * (1 - p) - 0.25) / (n * p - 0.25)) ** 2,
        "bj": -np.log(2 * tails.min()),
        "wasserstein": np.abs(gap).sum() / np.sqrt(x.mean()),
        "chisq": formulas.pearson(counts[: top + 1], n * np.append(pmf[:top], sf[top - 1])),
    }
    values = values_of(x, "poisson", ["all", COEFFICIENTS])
    assert_close(values, expected, rel=1e-3)
    assert_close(values, {name: expected[name] for name in ("ks", "cvm", "chisq")}, rel=1e-6)
    np.testing.assert_allclose(
        vector(values, "lp_coefficient")[:4], counts @ functions[:, 1:] / n, atol=1e-6
    )


def test_a_null_on_three_points_has_two_lp_functions():
    x, masses = np.repeat([0, 1, 2], [30, 50, 20]), np.array([0.2, 0.5, 0.3])
    values = values_of(x, "table(0.2, 0.5, 0.3)", ["lp", COEFFICIENTS], selection="none")
    assert not vector(values, "lp_coefficient")[2:].any()
    assert values["lp"] == pytest.approx(stats.chisquare([30, 50, 20], 100 * masses).statistic)


def test_binned_values_are_spread_by_the_quantile_function():
    x = np.round(np.random.default_rng(0).normal(0, 2, 100))
    centres, counts = np.unique(x, return_counts=True)
    low, high = stats.norm.cdf(centres - 0.5, 0, 2), stats.norm.cdf(centres + 0.5, 0, 2)
    u = np.concatenate(
        [a + (b - a) * (np.arange(c) + 0.5) / c for a, b, c in zip(low, high, counts, strict=True)]
    )
    values = values_of(x, "norm(0, 2)", ["jb", "cc_max"], resolution=1)
    assert values["jb"] == pytest.approx(stats.jarque_bera(stats.norm.ppf(u)).statistic)
    assert values["cc_max"] == pytest.approx(np.abs(formulas.bars(u, 6)).max())


def test_reference_values_from_r(shared):
    for case in json.loads((shared / "reference" / "statistics.json").read_text()):
        x = pd.read_csv(shared / "data" / case["file"])[case["column"]]
        assert_close(values_of(x, case["dist"], EVERYTHING), case["statistics"], rel=1e-5)


@pytest.mark.parametrize(
    ("file", "dist", "expected", "digits"),
    [
        ("smiling_times", "uniform(0, 23.5)", [-0.0143388, -0.2358506, 0.0667420, -0.0421195], 7),
        ("federalist", "poisson", [-0.0985924, 0.2109249, 0.1210905, 0.2316363], 7),
        ("saxony", "binom(n=12)", [-0.003595, 0.097492, 0.030397, 0.063754], 6),
    ],
)
def test_lp_coefficients_from_r(shared, file, dist, expected, digits):
    table = pd.read_csv(shared / "data" / f"{file}.csv")
    x = np.repeat(table.iloc[:, 0], table.get("Freq", 1))
    found = vector(values_of(x, dist, [COEFFICIENTS]), "lp_coefficient")[:4]
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=10.0**-digits)


def test_legendre_polynomials_keep_their_digits_at_the_highest_order():
    u = np.linspace(0, 1, 501, dtype=np.float32)
    for j, found in enumerate(legendre(u, 30), 1):
        exact = np.sqrt(2 * j + 1) * special.eval_sh_legendre(j, u.astype(float))
        np.testing.assert_allclose(found, exact, atol=1e-4 * np.sqrt(2 * j + 1))
