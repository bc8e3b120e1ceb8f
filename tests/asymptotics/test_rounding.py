"""The functions of gofjax.theory on rounded values, with no option."""

import numpy as np
import pytest
from scipy import stats

from gofjax import InputError, theory
from tests.support import assert_rate


def ideal(law, n=20_000):
    """A sample without noise, in whole numbers."""
    return law.ppf((np.arange(n) + 0.5) / n).round()


def test_rounding_is_no_misfit():
    x = ideal(stats.norm(0.3, 1))
    assert theory.smooth_test(x, "norm(0.3, 1)").pvalue > 0.9
    assert np.abs(theory.principal_components(x, "norm(0.3, 1)").components).max() < 0.5
    assert theory.smooth_test(x, "norm(0.3, 1.05)").pvalue < 1e-6


@pytest.mark.verify
@pytest.mark.parametrize("fit", ["mle", "moments"])
@pytest.mark.parametrize(
    ("dist", "true"),
    [("norm", {"loc": 0.3, "scale": 1}), ("gamma", {"a": 1.5, "scale": 1.2})],
)
def test_the_fit_is_that_of_the_values_before_rounding(dist, true, fit):
    found = theory.smooth_test(ideal(getattr(stats, dist)(**true)), dist, order=3, fit=fit)
    assert {name: found.params[name] for name in true} == pytest.approx(true, rel=3e-3)
    assert found.pvalue > 0.5


@pytest.mark.verify
def test_at_full_order_the_components_add_up_to_pearsons_statistic():
    x, law = np.repeat([0.0, 1, 2, 3], [20, 25, 40, 15]), "uniform(loc=0, scale=3)"
    expected = stats.chisquare([20, 25, 40, 15], np.array([1, 2, 2, 1]) * 100 / 6).statistic
    assert theory.smooth_test(x, law, order=3).statistic == pytest.approx(expected)
    assert (theory.principal_components(x, law).components ** 2).sum() == pytest.approx(expected)


@pytest.mark.verify
def test_a_fitted_end_of_rounded_values_has_no_theory():
    with pytest.raises(InputError, match="rounded to steps of 1"):
        theory.smooth_test(ideal(stats.uniform(0.2, 5), 200), "uniform")


@pytest.mark.verify
def test_levels_hold_for_values_rounded_to_a_whole_deviation():
    x = np.random.default_rng(0).normal(0.3, 1, (300, 2000)).round()
    for results in (theory.smooth_test(x, "norm"), theory.moment_test(x, "norm(0.3, 1)")):
        assert_rate(sum(found.pvalue <= 0.05 for found in results), len(x), 0.05)
    first = [found.components[0] for found in theory.principal_components(x, "norm")]
    assert stats.kstest(first, "norm").pvalue > 1e-3
