"""The estimated curve of censored rows, its band, and its plot on probability paper."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import gofjax
from tests.censoring import censored, self_consistent
from tests.support import assert_rate, slow


def diagnosis(rows, **options):
    return gofjax.diagnose(None, "weibull_min", **rows.options, quiet=True, **options)


@pytest.mark.parametrize("design", slow(["random", "detection limits"], "detection limits"))
def test_the_curve_is_kaplan_and_meiers_and_the_fit_is_straight_on_its_paper(design, tmp_path):
    found = diagnosis(rows := censored(design), replicates=999, report=tmp_path / "page.html")
    curve, law, sign = found.curve, stats.weibull_min(**found.params), 1
    if design != "random":
        rows, sign = rows._replace(low=-rows.high, high=-rows.low), -1
    estimate = stats.ecdf(stats.CensoredData.right_censored(rows.low, rows.low < rows.high))
    side = estimate.cdf if sign > 0 else estimate.sf
    alone = gofjax.test(None, "weibull_min", **censored(design).options, replicates=999)
    assert found.pvalue == alone.pvalue
    assert curve.fitted == pytest.approx(law.cdf(curve.x))
    assert curve.estimate[1:-1] == pytest.approx(side.evaluate(sign * curve.x[1:-1]))
    assert curve.step_x == pytest.approx(np.sort(sign * rows.low[rows.low == rows.high]))
    middles = sum(side.evaluate(sign * curve.step_x + shift) for shift in (-1e-7, 1e-7)) / 2
    assert curve.step_estimate == pytest.approx(middles)
    assert (curve.band_low <= curve.band_high).all() and not curve.outside.any()

    ax = curve.plot_paper(Figure().subplots())
    x, y = ax.lines[1].get_data()
    assert (ax.get_xscale(), x) == ("log", pytest.approx(curve.step_x))
    # Weibull paper: log(-log(1 - p)) against log x.
    straight = np.log(-np.log1p(-middles)) / found.params["c"] + np.log(found.params["scale"])
    assert np.log(y) == pytest.approx(straight)
    assert (
        "stays within" in str(found) and "probability paper" in (tmp_path / "page.html").read_text()
    )
    assert json.loads(json.dumps(found.to_dict()))["curve"]["x"] == pytest.approx(curve.x)


@pytest.mark.verify
@pytest.mark.parametrize("design", ["own visits", "schedule"])
def test_the_curve_of_intervals_is_turnbulls(design):
    curve = diagnosis(rows := censored(design), replicates=999).curve
    ends, after = self_consistent(rows)
    at = np.abs(ends[:, None] - curve.step_x).argmin(0)
    exact = np.isin(ends[at], rows.low[rows.low == rows.high])
    expected = np.where(exact, (np.append(0, after)[at] + after[at]) / 2, after[at])
    assert curve.step_estimate == pytest.approx(expected, abs=0.002)


@pytest.mark.verify
@pytest.mark.parametrize("design", ["fixed", "random", "detection limits", "delayed"])
def test_the_band_holds_a_true_null(design):
    found = [diagnosis(censored(design, seed=seed), replicates=255) for seed in range(400)]
    left = sum(one.curve.outside.any() for one in found)
    print(f"\nthe curve leaves its band, {design}: {left / 400:.1%}")
    assert_rate(left, 400, 0.05)


@pytest.mark.verify
@pytest.mark.parametrize("design", ["random", "detection limits"])
def test_the_curve_of_a_wrong_null_leaves_the_band(design):
    wrong = diagnosis(censored(design, stats.lognorm(1), 1000), replicates=999)
    assert wrong.curve.outside.any() and "its band" in str(wrong)
