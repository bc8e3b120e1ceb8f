"""The functions of gofjax.theory, against closed forms, SciPy and plain simulation."""

import math

import numpy as np
import pytest
from scipy import special, stats

from gofjax import GofjaxWarning, InputError, theory
from tests.support import assert_rate, values_of

DEGREES = np.arange(1, 9)
FACTORIALS = special.factorial(DEGREES)


def hermite(z, degrees=DEGREES):
    return special.eval_hermitenorm(degrees, z[..., None]) / np.sqrt(special.factorial(degrees))


def laguerre(z, a, degrees=DEGREES):
    norm = np.sqrt(special.binom(degrees + a - 1, degrees))
    return (-1.0) ** degrees * special.eval_genlaguerre(degrees, a - 1, z[..., None]) / norm


def test_the_classical_polynomials():
    x = np.arange(8.0)
    found = theory.polynomials(x, "norm(loc=3, scale=2)", order=8)
    assert found == pytest.approx(hermite((x - 3) / 2), abs=1e-7)
    found = theory.polynomials(x, "gamma", order=8, at={"a": 2.5, "scale": 2})
    assert found == pytest.approx(laguerre(x / 2, 2.5), abs=1e-6)
    k = np.arange(9)[:, None, None]
    terms = special.comb(DEGREES, k) * special.perm(x[:, None], k) * (-1.7) ** (DEGREES - k)
    charlier = terms.sum(0) / np.sqrt(FACTORIALS * 1.7**DEGREES)
    assert theory.polynomials(x, "poisson(mu=1.7)", order=8) == pytest.approx(charlier, abs=1e-9)


@pytest.mark.parametrize("law", [stats.chi2(5), stats.triang(0.5)], ids=["chi2", "triang"])
def test_a_scipy_law_gets_orthonormal_polynomials(law):
    u, weights = special.roots_legendre(2000)
    low, high = law.support()[0], law.isf(1e-30)
    x = low + (high - low) * (u + 1) / 2
    values = np.column_stack([np.ones(2000), theory.polynomials(x, law)])
    gram = values.T * (weights * law.pdf(x) * (high - low) / 2) @ values
    assert gram == pytest.approx(np.eye(5), abs=1e-5)


def test_a_mixture_with_a_gap_gets_orthonormal_polynomials():
    u, weights = np.polynomial.legendre.leggauss(8)
    text = "mix(0.33*uniform(loc=-1, scale=2), 0.67*uniform(loc=4, scale=2))"
    values = theory.polynomials(np.concatenate([u, u + 5]), text)
    gram = values.T * np.concatenate([0.33 * weights, 0.67 * weights]) / 2 @ values
    assert gram == pytest.approx(np.eye(4), abs=1e-9)


@pytest.mark.parametrize(
    ("text", "exist"),
    [
        ("cauchy", 0),
        ("pareto(b=4, scale=1)", 1),
        ("pareto(b=4.5, scale=1)", 2),
        ("binom(n=3, p=0.4)", 3),
    ],
)
def test_polynomials_that_do_not_exist_are_refused(text, exist):
    with pytest.raises(InputError, match=f"has {exist} usable"):
        theory.polynomials(1.0, text)


def test_at_full_order_the_discrete_smooth_statistic_is_pearsons():
    k, law = np.arange(13), stats.binom(12, 0.45)
    counts = np.random.default_rng(0).multinomial(10**6, law.pmf(k))
    expected = stats.chisquare(counts, 10**6 * law.pmf(k))
    for found in (
        theory.smooth_test(k, "binom(n=12, p=0.45)", order=12, counts=counts),
        theory.pearson_test(k, "binom(n=12, p=0.45)", counts=counts),
    ):
        assert (found.statistic, found.pvalue) == pytest.approx(tuple(expected), rel=1e-8)
        assert found.df == 12


def test_the_normal_smooth_test_is_jarque_beras_for_one_sample_or_many():
    x = np.random.default_rng(1).gamma(30, size=(3, 200))
    with pytest.warns(GofjaxWarning, match="Sample 3"):
        *results, constant = theory.smooth_test([*x, np.ones(200)], "norm")
    assert constant is None
    for found, sample in zip(results, x, strict=True):
        assert (found.statistic, found.pvalue) == pytest.approx(tuple(stats.jarque_bera(sample)))
    assert theory.smooth_test(x[0], "norm").statistic == pytest.approx(results[0].statistic)


def test_the_poisson_variance_component_is_the_index_of_dispersion():
    x = np.random.default_rng(2).poisson(3, 200)
    found = theory.smooth_test(x, "poisson", order=2)
    assert found.components[1] == pytest.approx((x.var() / x.mean() - 1) * math.sqrt(200 / 2))
    assert found.df == 1


def gamma_components(x, fit, order):
    """In NumPy, for samples as rows."""
    mean = x.mean(1)
    a = mean**2 / x.var(1)
    if fit == "mle":
        gap = np.log(mean) - np.log(x).mean(1)
        for _ in range(8):
            a -= (np.log(a) - special.digamma(a) - gap) / (1 / a - special.polygamma(1, a))
    z, degrees = x * (a / mean)[:, None], np.arange(1, order + 1)
    powers = np.stack([(z**k).mean(1) for k in range(order + 1)])
    j, k = degrees[:, None, None], np.arange(order + 1)[:, None]
    terms = (-1.0) ** (j + k) * special.binom(j + a - 1, j - k) / special.factorial(k) * (k <= j)
    means = (terms * powers).sum(1) / np.sqrt(special.binom(j[:, 0] + a - 1, j[:, 0]))
    return math.sqrt(x.shape[1]) * means.T


@pytest.mark.parametrize("fit", ["mle", "moments"])
def test_the_covariance_of_the_components_matches_simulation(fit):
    x = np.random.default_rng(3).gamma(6, size=(1500, 3000))
    found = gamma_components(x, fit, 3)
    products = found[:, :, None] * found[:, None]
    expected = theory.component_covariance("gamma", order=3, fit=fit, at={"a": 6})
    error = products.std(0) / math.sqrt(len(x))
    assert (np.abs(products.mean(0) - expected) < 4 * error + 1e-9).all()
    assert (expected[1, 1] > 0.05) == (fit == "mle")


def test_the_covariance_for_the_logistic_has_its_closed_form():
    # The mean's efficiency is 9 / π², and a fit by moments leaves the first two components nothing.
    assert theory.component_covariance("logistic")[0, 0] == pytest.approx(1 - 9 / math.pi**2)
    assert theory.component_covariance("logistic", fit="moments")[:2] == pytest.approx(0, abs=1e-9)


@pytest.mark.verify
@pytest.mark.parametrize("fit", ["mle", "moments"])
def test_the_local_power_matches_simulation(fit):
    # The prediction is a limit, with a relative error of the order of theta. Counts let n be huge.
    k, n, samples, at = np.arange(100), 10**8, 1500, {"n": 2, "p": 0.4}
    theta = np.array([1, -3, 2, 1.5]) / math.sqrt(n)
    pmf = stats.nbinom.pmf(k, **at) * (1 + theory.polynomials(k, "nbinom", at=at) @ theta)
    counts = np.random.default_rng(4).multinomial(n, pmf / pmf.sum(), samples)
    results = theory.smooth_test(k, "nbinom", fit=fit, counts=counts)
    predicted = theory.local_power("nbinom", theta, n, fit=fit, at=at)
    rejected = sum(found.pvalue <= 0.05 for found in results)
    print(fit, predicted, rejected / samples)
    assert_rate(rejected, samples, predicted)


def test_local_power_and_sample_size_are_noncentral_chi_square():
    theta = np.array([[0.3, 0.1, 0.1, 0], [0, 0, 0.05, 0.1]])
    expected = stats.ncx2.sf(stats.chi2.isf(0.01, 2), 2, 500 * (theta[:, 2:] ** 2).sum(1))
    assert theory.local_power("norm", theta, 500, alpha=0.01) == pytest.approx(expected)
    n = theory.sample_size("norm", theta, 0.9)
    assert (theory.local_power("norm", theta, n) >= 0.9).all()
    assert (theory.local_power("norm", theta, n - 1) < 0.9).all()
    assert theory.local_power("norm", [0, 0, 0], 100) == pytest.approx(0.05)


def test_pearson_fisher_on_the_chest_sizes(shared):
    chest, counts = np.loadtxt(shared / "data/chest_sizes.csv", delimiter=",", skiprows=1).T
    found = theory.pearson_test(counts, "norm", edges=np.append(chest - 0.5, chest[-1] + 0.5))
    assert list(found.params.values()) == pytest.approx([39.83175, 2.02949], abs=1e-5)
    assert (found.statistic, found.df) == (pytest.approx(36.1765, abs=1e-4), 13)
    assert found.pvalue == pytest.approx(stats.chi2.sf(found.statistic, 13))
    assert "fewer than 5" in found.warnings[0]


def test_pearson_fisher_holds_its_level_when_the_tails_are_gathered():
    x = np.random.default_rng(5).poisson(1.2, size=(400, 200))
    pvalues = np.array([found.pvalue for found in theory.pearson_test(x, "poisson")])
    for alpha in (0.05, 0.5):
        assert_rate((pvalues <= alpha).sum(), len(x), alpha)


def test_the_eigenvalues_of_a_fully_specified_null():
    j, text = np.arange(1, 11), "norm(loc=0, scale=1)"
    assert theory.eigenvalues(text, "cvm") == pytest.approx(1 / (j * math.pi) ** 2)
    assert theory.eigenvalues(text, "ad") == pytest.approx(1 / (j * (j + 1)))


@pytest.mark.parametrize("statistic", ["ad", "cvm"])
def test_the_eigenvalues_of_a_fitted_normal_are_those_of_durbins_covariance(statistic):
    u = (np.arange(800) + 0.5) / 800
    z = stats.norm.ppf(u)
    kernel = np.minimum.outer(u, u) - np.outer(u, u)
    kernel -= np.outer(stats.norm.pdf(z), stats.norm.pdf(z)) * (1 + np.outer(z, z) / 2)
    weight = (u * (1 - u)) ** -0.5 if statistic == "ad" else np.ones(800)
    expected = np.linalg.eigvalsh(kernel * np.outer(weight, weight) / 800)[::-1][:4]
    assert theory.eigenvalues("norm", statistic, order=4) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("statistic", ["ad", "cvm"])
def test_principal_components_are_standard_and_add_up_to_the_statistic(statistic):
    x = np.random.default_rng(6).normal(size=(300, 200))
    results = theory.principal_components(x, "norm", statistic, order=30)
    z = np.array([found.components[:4] for found in results])
    assert z.T @ z / len(z) == pytest.approx(np.eye(4), abs=4 * math.sqrt(2 / len(z)))
    # The terms beyond the thirtieth have a mean of about 1 / 33 for ad, and 1 / (32 π²) for cvm.
    rest = 1 / 33 if statistic == "ad" else 1 / (32 * math.pi**2)
    for sample, found in zip(x[:5], results, strict=False):
        whole = values_of(sample, "norm", ["ks", "ad", "cvm", "watson"])[statistic]
        assert 0.5 * rest < whole - found.eigenvalues @ found.components**2 < 2 * rest


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.component_covariance("gamma"), "true a"),
        (lambda: theory.component_covariance("norm", at={"a": 1}), "fits loc, scale"),
        (lambda: theory.component_covariance("norm", order=0), "order"),
        (lambda: theory.component_covariance("uniform", fit="moments"), "not asymptotically"),
        (lambda: theory.smooth_test(np.arange(200.0), "norm", order=2), "nothing is left"),
        (lambda: theory.smooth_test([1.0, 2.0], "norm"), "at least 3"),
        (lambda: theory.pearson_test(np.arange(200.0), "norm"), "needs bins"),
        (lambda: theory.eigenvalues("poisson"), "continuous"),
        (lambda: theory.eigenvalues("norm", "ks"), "no principal"),
        (lambda: theory.local_power("norm", [0, 0, np.nan], 10), "theta"),
        (lambda: theory.sample_size("norm", [0.1, 0, 0]), "absorbs"),
        (lambda: theory.sample_size("norm", [0, 0, 0.1], 0.01), "power"),
        (lambda: theory.limiting_critical_values("norm", ["za"]), "no usable"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_bins_that_expect_under_one_value_join_their_neighbours():
    found = theory.pearson_test(
        [0, 1, 14, 35, 33, 16, 0, 1], "norm(0, 1)", edges=np.arange(-4.0, 5)
    )
    shares = np.diff(stats.norm.cdf([-np.inf, -2, -1, 0, 1, 2, np.inf]))
    expected = stats.chisquare([1, 14, 35, 33, 16, 1], 100 * shares)
    assert (found.statistic, found.pvalue) == pytest.approx(tuple(expected))
