"""Series are told from independent values, and from tables that are merely sorted."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gofjax.schemes.kinds.series.recognition import INDEPENDENT, MOVING_LEVEL, SERIES, recognised
from tests import series


def kinds(x, timed=False):
    return recognised(np.asarray(x, float), np.full(len(x), timed))


@pytest.mark.parametrize("n", [8, 30, 100, 500])
@pytest.mark.parametrize("mean", [None, 0.03, 0.3, 5])
def test_99_in_100_independent_samples_are_left_alone(n, mean):
    rng, shape = np.random.default_rng(n), (5000, n)
    x = rng.standard_cauchy(shape) if mean is None else rng.poisson(mean, shape)
    assert (kinds(x, timed=True) == INDEPENDENT).mean() >= 0.99
    assert (kinds(x) == INDEPENDENT).mean() >= 0.998


@pytest.mark.parametrize("process", series.PROCESSES)
def test_series_of_500_show_themselves(process):
    x = series.PROCESSES[process](np.random.default_rng(0), 200, 500)
    assert (kinds(x) == SERIES).mean() >= (0.9 if process.startswith("slower") else 0.97)


SORTED = {
    "3 groups": lambda rng, n: (
        2.0 * rng.permuted(np.tile(range(3), (200, 1)), axis=1)[:, np.arange(n) * 3 // n]
    ),
    "8 groups": lambda rng, n: 3 * rng.normal(size=(200, 8))[:, np.arange(n) * 8 // n],
    "in turns": lambda rng, n: 2.0 * (np.arange(n) % 3),
    "a covariate": lambda rng, n: 2 * np.sort(rng.normal(size=(200, n))),
}


@pytest.mark.parametrize("way", SORTED)
@pytest.mark.parametrize("n", [150, 500])
def test_a_table_that_is_sorted_by_something_else_has_a_moving_level(way, n):
    rng = np.random.default_rng(0)
    assert (kinds(SORTED[way](rng, n) + rng.normal(size=(200, n))) == MOVING_LEVEL).mean() >= 0.93


@given(st.integers(0, 1000), st.integers(1, 300), st.sampled_from([0, 2]), st.sampled_from([1, -1]))
def test_sorted_values_are_independent(seed, n, digits, way):
    x = np.sort(np.random.default_rng(seed).normal(size=n).round(digits))[::way]
    assert kinds([x]) == [INDEPENDENT]


def test_real_tables(shared):
    weather = pd.read_csv(shared / "data/weather.csv").groupby(["origin", "month"])
    columns = [rows[name] for _, rows in weather for name in ("temp", "humid", "pressure")]
    assert [kinds([x])[0] for x in columns] == [SERIES] * 108
    penguins = pd.read_csv(shared / "data/penguins.csv").filter(regex="_mm|_g$")
    assert kinds(penguins.T).tolist() == [MOVING_LEVEL] * 4
    assert kinds([pd.read_csv(shared / "data/capacitor.csv")["hours"]]) != [SERIES]


def test_many_groups_are_no_series_though_some_of_their_jumps_are_too_small_to_find():
    rng = np.random.default_rng(0)
    tables = rng.normal(0, 1.3, (100, 40)).repeat(60, 1) + rng.normal(size=(100, 2400))
    assert np.mean(recognised(tables, np.zeros(100, bool)) == MOVING_LEVEL) >= 0.95
