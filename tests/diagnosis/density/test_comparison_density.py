import numpy as np
import pytest
from scipy import integrate, stats

import gofjax
from gofjax.diagnosis.density.density_estimates import ESTIMATORS, simpson
from tests import diagnosed as d
from tests.support import assert_rate

U, WEIGHTS = simpson(2001)
BASIS = d.legendre(U, 4)
ROUGH = np.array([[0.5, 0, -0.6, 0], [0, 0.1, 0, 0], [0.9, 0.4, 0, -0.2]])


def test_the_four_estimators():
    found = {name: estimate(ROUGH, BASIS, WEIGHTS) for name, estimate in ESTIMATORS.items()}
    series = 1 + ROUGH @ BASIS
    positive = series.clip(0)
    assert series.min() < 0
    np.testing.assert_allclose(found["barton"], series)
    np.testing.assert_allclose(found["devroye"], positive / (positive @ WEIGHTS)[:, None])
    np.testing.assert_allclose(found["gajek"], [d.gajek(s, WEIGHTS) for s in series], atol=1e-10)
    for wanted, density in zip(ROUGH, found["neyman"], strict=True):
        used = BASIS[wanted != 0]
        assert density @ WEIGHTS == pytest.approx(1)
        np.testing.assert_allclose(used @ (density * WEIGHTS), wanted[wanted != 0], atol=1e-7)
        assert np.linalg.lstsq(np.vstack([U * 0 + 1, used]).T, np.log(density))[1] < 1e-15


def test_the_estimate_and_the_deviance():
    result = d.skewed()
    lp, u = result.lp, d.fitted_normal_u(d.SKEWED)
    coefficients = d.legendre(u).mean(1)
    np.testing.assert_allclose(lp.coefficients, coefficients, atol=1e-12)
    assert lp.selected == (np.flatnonzero(d.bic(coefficients, len(u))) + 1).tolist() != []
    np.testing.assert_allclose(lp.density, d.continuous_estimates(u[None], lp.u)[0], atol=1e-3)
    assert lp.deviance == pytest.approx(result.tests["lp"].statistic)
    assert lp.pvalue == result.tests["lp"].pvalue


def test_the_band_holds_its_level_with_fitting_and_selection():
    lp, size = d.skewed().lp, 10_000
    u = d.fitted_normal_u(np.random.default_rng(3).normal(size=(size, len(d.SKEWED))))
    estimates = d.continuous_estimates(u, lp.u)
    left = ((estimates < lp.band_low) | (estimates > lp.band_high)).any(1)
    assert_rate(left.sum(), size, 0.05, d.REPLICATES)


def assert_same_spread(found, estimates, replicates):
    """Within four standard errors of a standard deviation, which depend on the kurtosis."""
    kurtosis = stats.kurtosis(estimates, fisher=False)
    error = estimates.std(0) * np.sqrt((kurtosis - 1) / 4 * (1 / len(estimates) + 1 / replicates))
    np.testing.assert_array_less(np.abs(found - estimates.std(0)), 4 * error)


def test_standard_errors_come_from_the_corrected_model():
    lp, rng = d.skewed().lp, np.random.default_rng(4)
    u = rng.uniform(size=10**6)
    u = u[rng.uniform(0, lp.density.max(), len(u)) < np.interp(u, lp.u, lp.density)]
    x = stats.norm.ppf(u[: 3000 * len(d.SKEWED)]).reshape(3000, -1)
    assert_same_spread(lp.std_error, d.continuous_estimates(d.fitted_normal_u(x), lp.u), 2000)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_corrected_model_is_a_distribution(estimator):
    lp = d.skewed(estimator=estimator).lp
    law, null = lp.corrected, stats.norm(d.SKEWED.mean(), d.SKEWED.std())
    x = np.linspace(*null.ppf([1e-12, 1 - 1e-12]), 4001)
    density = law.pdf(x)
    assert density.min() >= 0
    np.testing.assert_allclose(
        law.cdf(x)[1:], integrate.cumulative_simpson(density, x=x), atol=1e-5
    )
    assert integrate.simpson(density, x=x) == pytest.approx(1, abs=1e-5)
    if estimator != "barton":
        ratio = (law.pdf(lp.x) / null.pdf(lp.x).clip(1e-300))[1:-1]
        np.testing.assert_allclose(ratio, lp.density[1:-1], rtol=1e-3, atol=1e-4)
    p = np.array([1e-9, 0.01, 0.3, 0.5, 0.9])
    np.testing.assert_allclose([law.cdf(law.ppf(p)), law.sf(law.isf(p))], [p, p], rtol=1e-5)


@pytest.mark.verify
def test_counts_are_refitted_and_selected_in_every_replicate():
    lp, rng, n = d.counted(order=4).lp, np.random.default_rng(5), len(d.COUNTS)
    coefficients, density = d.poisson_estimate(d.COUNTS, lp.x)
    np.testing.assert_allclose(lp.coefficients, coefficients, atol=1e-7)
    np.testing.assert_allclose(lp.density[:9], density[:9], atol=1e-6)
    masses = stats.poisson.pmf(lp.x, d.COUNTS.mean()) * density
    np.testing.assert_allclose(lp.corrected.pmf(lp.x), masses, atol=1e-7)
    np.testing.assert_allclose(lp.corrected.cdf(lp.x), masses.cumsum(), atol=1e-7)
    assert lp.corrected.ppf(masses.cumsum()[:6] - 1e-4).tolist() == [0, 1, 2, 3, 4, 5]

    def estimates(samples):
        return np.array([d.poisson_estimate(x, lp.x)[1] for x in samples])

    under_null = estimates(rng.poisson(d.COUNTS.mean(), (2000, n)))
    left = ((under_null < lp.band_low) | (under_null > lp.band_high)).any(1)
    assert_rate(left.sum(), 2000, 0.05, 1999, at_most=True)
    assert (lp.band_high - lp.band_low)[:6].min() > 0.01
    smoothed = estimates(rng.choice(len(masses), (1000, n), p=masses / masses.sum()))
    assert_same_spread(lp.std_error[:7], smoothed[:, :7], 1999)


def test_the_criterion_is_the_gain_in_mean_squared_error():
    """For samples from the data themselves, the estimated criterion is the true one."""
    lp, x = d.counted(order=4).lp, d.COUNTS
    pmf = stats.poisson.pmf(lp.x, x.mean())
    middle, zero = pmf.cumsum() - pmf / 2, lp.x == 0
    samples = np.random.default_rng(6).choice(x, (20_000, len(x)))
    for order, gain in enumerate(lp.criterion(lambda k: k == 0)):
        smooth = np.polynomial.Polynomial.fit(middle, zero * 1.0, order, w=np.sqrt(pmf))(middle)
        errors = [(f[samples].mean(1) - zero[x].mean()) ** 2 for f in (zero, smooth)]
        assert abs(np.subtract(*errors).mean() - gain) < 4 * stats.sem(np.subtract(*errors))


def test_the_criterion_for_exact_values():
    x, u = d.SKEWED, d.fitted_normal_u(d.SKEWED)
    gains = d.skewed().lp.criterion(lambda v: stats.norm.cdf(v, x.mean(), x.std()))
    expected = [u.var() / len(u) - (u.mean() - 0.5) ** 2, *[0] * 10]
    np.testing.assert_allclose(gains, expected, atol=1e-9)


@pytest.mark.verify
def test_articles_have_too_many_zeros(shared):
    lp = gofjax.diagnose(shared / "data/articles.csv", "poisson").lp
    assert lp.pvalue < 0.001
    assert lp.x[0] == 0 and lp.density[0] > lp.band_high[0]
    assert lp.corrected.pmf(np.arange(100)).sum() == pytest.approx(1)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("name", "dist", "options", "expected"),
    [
        (
            "smiling_times",
            "uniform(loc=0, scale=23.5)",
            {},
            [-0.0143388, -0.2358506, 0.0667420, -0.0421195],
        ),
        (
            "federalist",
            "poisson",
            {"column": "nMay", "counts": "Freq"},
            [-0.0985924, 0.2109249, 0.1210905, 0.2316363],
        ),
        (
            "saxony",
            "binom(n=12)",
            {"column": "nMales", "counts": "Freq"},
            [-0.003595, 0.097492, 0.030397, 0.063754],
        ),
    ],
)
def test_checked_coefficients(shared, name, dist, options, expected):
    path = shared / f"data/{name}.csv"
    lp = gofjax.diagnose(path, dist, statistics="ks", replicates=999, **options).lp
    assert lp.coefficients[:4] == pytest.approx(expected, abs=1e-6)


@pytest.mark.verify
def test_the_corrected_model_is_an_alternative():
    law = d.skewed().lp.corrected
    table = gofjax.power("norm", law, 20, statistics="ks", replicates=20_000)
    rng, ranks = np.random.default_rng(7), np.arange(20)

    def ks(x):
        u = d.fitted_normal_u(x)
        return np.maximum(u - ranks / 20, (ranks + 1) / 20 - u).max(1)

    limit = np.quantile(ks(rng.normal(size=(200_000, 20))), 0.95)
    rate = (ks(law.rvs((20_000, 20), random_state=rng)) > limit).mean()
    assert abs(table["power"][0].as_py() - rate) < 4 * np.sqrt(2) * table["std_error"][0].as_py()
