import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.diagnostics import from_density


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(1000, 1),
        stats.norm(0, 1e-6),
        stats.cauchy(),
        stats.gamma(0.4),
        stats.beta(2, 0.7),
        stats.triang(0.3, -5, 2),
        stats.weibull_max(2, 3),
    ],
    ids=lambda law: law.dist.name,
)
def test_an_unnormalised_density_gives_scipys_law(law):
    found, p = from_density(lambda x: 7 * law.pdf(x), *law.support()), np.array([1e-5, 0.2, 0.5])
    for x in (law.ppf(p), law.isf(p)):
        for method in ("pdf", "cdf", "sf"):
            np.testing.assert_allclose(getattr(found, method)(x), getattr(law, method)(x), 1e-5)
    np.testing.assert_allclose([law.cdf(found.ppf(p)), law.sf(found.isf(p))], [p, p], 1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((lambda x: 1 / x, 1, np.inf), "integral"),
        ((lambda x: 1 / x, 0, 1), "integral"),
        ((lambda x: 0 * x,), "integral"),
        ((lambda x: -(x**2),), "negative"),
        ((float,), "NumPy array"),
        ((np.exp, 1, 0), "limit"),
    ],
)
def test_what_is_no_density_is_refused(arguments, message):
    with pytest.raises(gofjax.InputError, match=message):
        from_density(*arguments)
