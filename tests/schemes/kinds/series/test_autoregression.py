"""Autoregressions and the kernel's draws, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal, special, stats

from gofjax.numerics.random import Stream
from gofjax.schemes.kinds.series import autoregression as ar
from gofjax.schemes.kinds.series.autoregression import burg
from gofjax.schemes.kinds.series.cells import before_rounding, cell_scores
from gofjax.schemes.kinds.series.estimating import drifts, estimated
from gofjax.schemes.kinds.series.packing import waves_of
from gofjax.schemes.kinds.series.processes import processes
from tests import series
from tests.support import ENGINE


def row(*partials):
    return np.pad(partials, (0, ar.LONGEST_LAG - len(partials)))[None]


@given(st.lists(st.floats(-0.8, 0.8), min_size=1, max_size=3))
def test_autocorrelations_solve_yule_and_walker(partials):
    correlations = ar.autocorrelations(row(*partials), 1000)[0]
    order = len(partials)
    coefficients = linalg.solve_toeplitz(correlations[:order], correlations[1 : order + 1])
    np.testing.assert_allclose(ar.partials_of(tuple(coefficients)), row(*partials)[0], atol=1e-5)
    impulse = signal.lfilter([1], np.append(1, -coefficients), np.eye(1, 5000)[0])
    assert correlations[7] == pytest.approx(
        impulse[7:] @ impulse[:-7] / (impulse @ impulse), abs=1e-5
    )


@pytest.mark.parametrize("coefficients", [(1.0,), (-1.2,), (0.6, 0.5)])
def test_an_explosive_autoregression_has_no_partials(coefficients):
    assert ar.partials_of(coefficients) is None


@pytest.mark.parametrize("missing", [0, 0.1])
def test_the_coefficients_of_long_series_are_found_with_and_without_gaps(missing):
    rng = np.random.default_rng(0)
    x = series.autoregression(1.2, -0.5)(rng, 3, 20_000)
    x[rng.random(x.shape) < missing] = np.nan
    np.testing.assert_allclose(estimated(x, *burg(x)), row(0.8, -0.5).repeat(3, 0), atol=0.025)


def test_a_series_is_fitted_beside_others_as_it_is_alone():
    x = series.PROCESSES["drift with noise"](np.random.default_rng(0), 8, 120)
    x[0, 10:70] = np.nan
    alone = [estimated(one, *burg(one))[0] for one in x[:, None]]
    np.testing.assert_allclose(estimated(x, *burg(x)), alone, atol=1e-12)


def test_every_drift_is_an_autoregression_of_order_one_with_noise_or_has_a_long_memory():
    correlations, long = np.split(ar.autocorrelations(drifts().partials, 2000)[:, 1:20], [-23])
    d, lags = np.linspace(0.04, 0.48, 23)[:, None], np.arange(1, 20)
    np.testing.assert_allclose(long, special.poch(d, lags) / special.poch(1 - d, lags), atol=1e-6)
    ratios = correlations[:, 1:] / correlations[:, :-1]
    assert np.ptp(ratios, axis=1).max() < 1e-3 and (correlations[:, 0] < ratios[:, 0]).all()


def test_n_effective_gives_the_variance_of_the_mean():
    scores = np.zeros((1, 200))
    scores[0, 50:80] = np.nan
    (process,) = processes(row(0.9), np.zeros(1, int), scores, [None], 2)
    covariances = 0.9 ** np.abs(np.subtract.outer(process.steps, process.steps))
    assert process.n_effective == pytest.approx(1 / covariances.mean())
    assert process.autocorrelation == pytest.approx(0.9)


@pytest.mark.parametrize("mean", [0.5, 4])
@pytest.mark.parametrize("true", [-0.5, 0.5, 0.97])
def test_the_correlation_that_counts_hide_is_put_back(mean, true):
    masses, count = stats.poisson(mean).pmf(np.arange(30)), 400_000
    z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, true], [true, 1]], count)
    scores = cell_scores(masses)[np.searchsorted(masses.cumsum(), stats.norm.cdf(z))]
    found = before_rounding(np.corrcoef(scores.T)[0, 1:], masses)[0]
    assert found == pytest.approx(true, abs=6 / np.sqrt(count))


def _drawn(count, waves, key, n):
    return waves.sorted_scores(Stream(key, np.arange(count, dtype=np.uint32)), n)


@pytest.mark.parametrize("coefficients", [(0.95,), (1.6, -0.8)])
def test_the_kernel_draws_what_scipy_draws_at_the_same_steps(coefficients):
    scores, count = np.zeros((1, 100)), 4000
    scores[0, 20:60] = np.nan
    (process,) = processes(ar.partials_of(coefficients)[None], np.zeros(1, int), scores, [None], 0)
    ours = ENGINE.call(_drawn, count, waves_of(process), np.uint32([1, 2]), np.int64(60))
    theirs = series.autoregression(*coefficients)(np.random.default_rng(0), count, 100)
    theirs = np.sort(theirs[:, process.steps]).T
    assert (np.diff(ours, axis=0) >= 0).all() and (ours[60:] == ours[59]).all()
    for measure in (np.mean, np.std, np.max, stats.skew):
        assert stats.ks_2samp(measure(ours[:60], axis=0), measure(theirs, axis=0)).pvalue > 1e-3
