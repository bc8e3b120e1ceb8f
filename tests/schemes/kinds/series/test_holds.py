"""Readings that are held, as by a slow sensor or by filling gaps forward."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gofjax
from gofjax.schemes.kinds.series.holds import are_held
from tests import levels, series
from tests.support import assert_rate

Z = series.autoregression(0.9)(np.random.default_rng(0), 100, 500)


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("digits", [1, 9])
def test_holds_are_found(share, digits):
    x = series.held(series.WHITE, share)(np.random.default_rng(0), 100, 1000)
    assert are_held((10 * x).round(digits)).mean() >= 0.97


@given(st.integers(0, 1000), st.integers(1, 400), st.sampled_from([1, 3, 10, 100]))
def test_rounding_heaping_and_sorting_are_no_holds(seed, n, spread):
    rng = np.random.default_rng(seed)
    x = rng.normal(0, spread, n).round()
    heaped = np.where(rng.random(n) < 0.8, 5 * (x / 5).round(), x)
    assert not are_held(
        np.array([x, heaped, np.sort(x), (spread * Z[seed % 100, :n]).round()])
    ).any()


def test_saturation_a_stuck_sensor_and_a_frequency_table_are_none_either():
    stuck = np.where(np.arange(500) // 100 == 2, 0.3, Z)
    table = pd.Series(np.random.default_rng(0).normal(0, 8, 2000).round()).value_counts()
    written_out = table.index.to_numpy().repeat(table.to_numpy())[None]
    assert not any(are_held(x).any() for x in (np.clip(Z, -1, 1), stuck, written_out))


def test_a_filled_series_is_worth_its_readings():
    days = pd.date_range("2024-01-01", periods=201)
    daily = pd.Series(np.random.default_rng(0).normal(size=201), days)
    filled = daily.resample("4h").ffill()[:-1]
    found, alone = (gofjax.test(x, "norm", quiet=True) for x in (filled, daily[:-1]))
    assert found.n == 200 * 6 and found.n_effective == pytest.approx(200, rel=0.3)
    assert found.tests["ks"].pvalue == pytest.approx(alone.tests["ks"].pvalue, abs=0.04)


def test_the_level_holds_where_a_smooth_process_would_not_explain_the_ties():
    x = series.held(series.WHITE, 0.7)(np.random.default_rng(0), 200, 500)
    assert_rate(200 * levels.alone(x, "norm", 19).at(), 200, 0.05)
    assert levels.alone(np.exp(x / 2), "norm", 19).at() > 0.95
