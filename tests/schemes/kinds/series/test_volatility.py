"""Series whose volatility clusters: their recognition, their replicates and their results."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import gofjax
from gofjax.numerics.random import Stream
from gofjax.schemes.kinds.series import volatility
from gofjax.schemes.kinds.series.autoregression import LONGEST_LAG, innovations, partials_of
from gofjax.schemes.kinds.series.packing import waves_of
from gofjax.schemes.kinds.series.processes import fitted_processes, processes
from gofjax.schemes.kinds.series.recognition import INDEPENDENT, SERIES, recognised
from tests import series
from tests.support import assert_rate

RETURNS = series.VOLATILE["stochastic volatility"](np.random.default_rng(0), 50, 1000)


def kinds(x, timed=False):
    return recognised(x, np.full(len(x), timed))


def volatilities(x):
    return np.array([one.volatility for one in fitted_processes(x, [None] * len(x), 2)])


@pytest.mark.parametrize("process", series.VOLATILE)
def test_it_shows_in_1000_values_without_their_times(process):
    x = series.VOLATILE[process](np.random.default_rng(0), 200, 1000)
    assert (kinds(x) == SERIES).mean() >= 0.95 and (volatilities(x) > 0).mean() >= 0.95


@pytest.mark.parametrize("process", series.PROCESSES)
def test_a_gaussian_series_gets_none(process):
    z = series.PROCESSES[process](np.random.default_rng(0), 300, 500)
    assert (volatilities(z) > 0).mean() <= 0.02


def test_the_ranks_keep_a_wrong_law_from_inventing_one():
    z = series.autoregression(0.8)(np.random.default_rng(0), 300, 500)
    assert (volatilities(stats.zscore(series.MARGINS["gamma"][1](z), axis=1)) > 0).mean() <= 0.02


@pytest.mark.parametrize("way", ["two groups", "a trend", "a covariate", "the size itself"])
def test_a_table_that_is_sorted_by_its_spread_is_no_series(way):
    rng, place = np.random.default_rng(0), np.linspace(0, 1, 1000)
    x = rng.normal(size=(200, 1000))
    x = {
        "two groups": x * (1 + 2 * (place > 0.5)),
        "a trend": x * (1 + 3 * place),
        "a covariate": x * np.exp(0.7 * np.sort(rng.normal(size=1000))),
        "the size itself": np.take_along_axis(x, abs(x).argsort(1), 1),
    }[way]
    assert (kinds(x) == SERIES).mean() <= 0.07


@given(st.integers(0, 1000), st.floats(-0.9, 0.9))
def test_innovations_undo_a_filter_and_know_of_gaps(seed, coefficient):
    shocks = np.random.default_rng(seed).normal(size=30)
    x = signal.lfilter([np.sqrt(1 - coefficient**2)], [1, -coefficient], shocks)
    x[10] = np.nan
    (found,) = innovations(x[None], partials_of((coefficient,))[None])
    known = ~np.isnan(found)
    assert np.flatnonzero(~known).tolist() == ([0, 10, 11] if coefficient else [10])
    np.testing.assert_allclose(found[known], shocks[known], atol=1e-9)


@pytest.mark.parametrize("number", [30, 110, 117])
def test_replicates_have_a_normal_margin_and_the_spells_that_numpy_draws(number):
    count, white = 20_000, np.zeros((1, LONGEST_LAG))
    (process,) = processes(white, np.array([number]), np.zeros((1, 100)), [None], 0)
    waves = waves_of(process)
    waves = waves._replace(volatility=type(waves.volatility)(*map(jnp.asarray, waves.volatility)))
    z = np.asarray(waves.scores(Stream(jnp.uint32([1, 2]), jnp.arange(count, dtype=jnp.uint32))))
    assert stats.kstest(z[50], "norm").pvalue > 0.001
    assert_rate((abs(z[50]) > 2.5).sum(), count, 2 * stats.norm.sf(2.5))
    rng = np.random.default_rng(0)
    h = series.autoregression(volatility.MEMORY[number])(rng, 2000, 60)
    x = rng.normal(size=h.shape) * np.exp(volatility.DEVIATION[number] * h)
    expected = stats.spearmanr(abs(x[:, 3:]).ravel(), abs(x[:, :-3]).ravel()).statistic
    assert stats.spearmanr(abs(z[50]), abs(z[53])).statistic == pytest.approx(expected, abs=0.03)


def test_the_result_says_so_and_the_plot_shows_the_sizes():
    prices = pd.Series(RETURNS[0], pd.bdate_range("2020-01-01", periods=1000))
    found = gofjax.diagnose(prices, "norm", replicates=199, quiet=True)
    assert found.volatility_clusters and "volatility clusters" in str(found)
    assert abs(found.autocorrelation) < 0.1 and found.n_effective < 600
    assert found.series.of_sizes and found.series.observed[1:10].mean() > 0.05
    assert not gofjax.test(prices, "norm", time="none", quiet=True).volatility_clusters


def test_a_screen_keeps_its_level_where_independent_replicates_would_not():
    options = {"dist": "norm(loc=0, scale=1)", "rows": True, "replicates": 199, "quiet": True}
    default, single = (
        gofjax.screen(RETURNS, time=time, **options)["pvalue"].to_numpy() <= 0.05
        for time in ("auto", "none")
    )
    assert_rate(default.sum(), len(default), 0.05)
    assert single.mean() > 0.4
    assert (kinds(np.random.default_rng(0).permuted(RETURNS, axis=1)) == INDEPENDENT).all()
