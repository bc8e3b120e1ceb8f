"""The statistics of censored rows beside their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.censoring import LAWS, Rows, above, censored, lifetime_statistics, self_consistent
from tests.support import slow, unsimulated

FEW = {"replicates": 99, "quiet": True}


def measured(rows, dist="weibull_min"):
    null, found = unsimulated(None, dist, **rows.options, statistics="all", resolution="none")
    return null.battery.by_column(found.values), getattr(stats, dist)(**found.params)


@pytest.mark.parametrize("design", slow(["fixed", "type2", "random", "delayed"], "delayed"))
def test_those_of_lifetimes(design):
    values, law = measured(rows := censored(design))
    assert values == pytest.approx(lifetime_statistics(rows, law.cdf), rel=1e-6)


@given(st.integers(0, 2**32 - 1), st.integers(12, 50), st.sampled_from([0.05, 0.25, 0.5]))
def test_any_ties_have_their_events_before_their_censorings(seed, n, step):
    x, limit = step * np.ceil(LAWS["weibull_min"].rvs((2, n), random_state=seed) / step)
    rows = above(np.append(x, [0.5, 1, 2, 3]), np.append(2 * limit, [9, 9, 9, 2]))
    values, law = measured(rows)
    expected = lifetime_statistics(rows, law.cdf)
    assert values == pytest.approx(expected, rel=1e-6)
    curve = stats.ecdf(stats.CensoredData.right_censored(rows.low, rows.low < rows.high)).cdf
    gaps = [curve.evaluate(rows.low - shift) - law.cdf(rows.low) for shift in (0, 1e-9)]
    assert values["ks"] == pytest.approx(np.abs(gaps).max())


@pytest.mark.verify
def test_non_detects_are_lifetimes_in_a_mirror():
    values, law = measured(rows := censored("detection limits"))
    mirrored = Rows(-rows.high, -rows.low)
    assert values == pytest.approx(lifetime_statistics(mirrored, lambda x: law.sf(-x)), rel=1e-6)


@pytest.mark.verify
@pytest.mark.parametrize("design", ["both sides", "own visits", "all visited"])
def test_intervals_are_judged_by_turnbulls_estimate(design):
    """Its search stops when a step is small, which leaves it within about 0.002 of its limit."""
    values, law = measured(rows := censored(design))
    ends, after = self_consistent(rows)
    exact = np.isin(ends, rows.low[rows.low == rows.high])
    before, u = np.where(exact, np.append(0, after[:-1]), after), law.cdf(ends)
    assert values["ks"] == pytest.approx(np.abs([after - u, before - u]).max(), abs=0.002)
    grid = np.linspace(0, u[-1], 100_001)
    curve = np.interp(grid, np.append(0, u.repeat(2)), np.append(0, np.c_[before, after]))
    area = len(rows.low) * np.trapezoid((curve - grid) ** 2, grid)
    assert values["cvm"] == pytest.approx(area, rel=0.02)


@pytest.mark.verify
def test_a_vanishing_interval_is_an_exact_value():
    rows = censored("random")
    first = np.flatnonzero(rows.low == rows.high)[:5]
    wide = rows._replace(high=rows.high * (1 + 1e-6 * np.isin(np.arange(50), first)))
    assert measured(wide)[0] == pytest.approx(measured(rows)[0], rel=1e-3)


@pytest.mark.verify
def test_the_martingale_statistic_of_complete_data():
    x = LAWS["weibull_min"].rvs(50, random_state=0)
    _, found = unsimulated(x, "weibull_min", statistics="martingale")
    expected = lifetime_statistics(Rows(x, x), stats.weibull_min(**found.params).cdf)
    assert found.values[0] == pytest.approx(expected["martingale"])
