"""Laws whose shapes are so large that the textbook formulas cancel."""

import numpy as np
import pytest
from scipy import stats

from gofjax.numerics.beta import log_beta_power, wide_beta_tails
from gofjax.numerics.beta_mixtures import beta_negative_binomial_tails
from gofjax.numerics.tails import Tails
from tests.support import ENGINE


def beta_logs(_, z, a, b):
    tails = wide_beta_tails(Tails.of(z, 1 - z), a, b)
    return tails.logcdf, tails.logsf, log_beta_power(z, 1 - z, a, b)


@pytest.mark.parametrize(
    "shapes", [(2, 3), (2001, 2001), (2001, 1e5), (1e7, 3e7), (1999, 2e8), (0.1, 1e12), (3e8, 5)]
)
def test_the_beta_law(shapes):
    law = stats.beta(*shapes)
    z = law.ppf([1e-9, *np.linspace(0.01, 0.99, 99), 1 - 1e-9])
    logcdf, logsf, power = ENGINE.call(beta_logs, None, z, *map(float, shapes))
    np.testing.assert_allclose(logcdf, law.logcdf(z), atol=1e-6)
    np.testing.assert_allclose(logsf, law.logsf(z), atol=1e-6)
    np.testing.assert_allclose(np.exp(power) / (z * (1 - z)), law.pdf(z), rtol=1e-6)


@pytest.mark.parametrize("shapes", [(4, 7, 3.5), (1, 0.3, 2), (500, 2, 300)])
def test_beta_negative_binomial_tails_are_sums_of_scipys_probabilities(shapes):
    k = np.array([0, 1, 50, 1023, 1024, 65_535, 65_536, 70_001, 199_999])
    cdf, sf = beta_negative_binomial_tails(k.astype(float), *shapes)
    expected = stats.betanbinom.pmf(np.arange(200_000), *shapes).cumsum()[k]
    np.testing.assert_allclose(cdf, expected, atol=1e-9)
    np.testing.assert_allclose(cdf + sf, 1, atol=1e-9)


@pytest.mark.parametrize("mean", [3, 1e4, 1e8, 1e12])
def test_beta_negative_binomial_tails_at_the_poisson_limit(mean):
    k, size = np.round(mean + np.sqrt(mean) * np.array([-1, 0, 1, 4])), 1e9 * mean
    cdf, sf = beta_negative_binomial_tails(k, size, size * size / mean, size)
    np.testing.assert_allclose(cdf, stats.poisson.cdf(k, mean), atol=1e-8)
    np.testing.assert_allclose(cdf + sf, 1, atol=1e-9)
