"""The density of a SciPy law's table, on which ``log``, ``truncate`` and ``mix`` of it rest."""

import jax
import numpy as np
import pytest
from scipy import stats

from gofjax.distributions.resolve import resolve_one

WITH_A_GAP = stats.rv_histogram(([1, 0, 3], [0.0, 1, 2, 3]), density=True)()


def log_density(law, x):
    null = resolve_one(law)
    with jax.enable_x64():
        params = null.known | null.family.arrays(null.known)
        return np.asarray(jax.jit(null.family.logpdf)(np.array(x)[:, None], params))[:, 0]


@pytest.mark.parametrize("law", [stats.chi(2), stats.levy(), stats.triang(0.3), WITH_A_GAP])
def test_it_is_scipys(law):
    x = law.rvs(2000, random_state=np.random.default_rng(0))
    assert np.abs(log_density(law, x) - law.logpdf(x)).mean() < 1e-5


def test_it_is_zero_in_a_gap_and_outside_the_support():
    assert (log_density(WITH_A_GAP, [-1, 1.001, 1.5, 1.999, 4, np.inf]) == -np.inf).all()
