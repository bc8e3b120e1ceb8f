import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.diagnosis.curve import chosen_bars
from gofjax.diagnostics import population_curve
from tests.diagnosed import REPLICATES, SKEWED, fitted_normal_u, normal_bars, skewed
from tests.support import assert_rate


def null_bars(n, p, size=20_000):
    return normal_bars(fitted_normal_u(np.random.default_rng(0).normal(size=(size, n))), p)


def test_bars_on_both_scales():
    cc = skewed().cc
    np.testing.assert_allclose(cc.bars, normal_bars(fitted_normal_u(SKEWED), cc.p), atol=1e-6)
    np.testing.assert_allclose(stats.norm.cdf(cc.x, SKEWED.mean(), SKEWED.std()), cc.p)


def test_default_regions_are_the_deciles():
    bars = [(first, last) for first, last, _ in chosen_bars(None, 4)]
    assert (len(bars), bars[0], bars[4], bars[-1]) == (10, (1, 3), (13, 16), (29, 31))
    assert chosen_bars(None, 6)[-1] == (116, 127, "two-sided")
    assert [choice.first for choice in chosen_bars(None, 1)] == [1, 2, 3]


@pytest.mark.parametrize("text", ["0-3", "5-2", "1-32", "1-3:up", "tail", ""])
def test_a_wrong_region_is_refused(text):
    with pytest.raises(gofjax.InputError, match="bars from 1 to 31"):
        chosen_bars([text], 4)


def test_limits_are_the_tightest_that_hold_their_level():
    cc = skewed(regions=("1-3:upper", "15-21:lower", "9", "1-31")).cc
    bars = null_bars(len(SKEWED), cc.p)
    for region in [*cc.regions, *skewed().cc.regions]:
        own, level = bars[:, region.first - 1 : region.last], 0.05
        level /= 1 + (region.side == "two-sided")
        assert np.isinf([region.lower, region.upper]).tolist() == [
            region.side == "upper",
            region.side == "lower",
        ]
        for extreme, limit in ((own.max(1), region.upper), (-own.min(1), -region.lower)):
            if np.isfinite(limit):
                assert_rate((extreme > limit).sum(), len(bars), level, REPLICATES, at_most=True)
                # Bars have atoms, and the limit sits on one.
                within = (extreme <= limit - 1e-3).sum()
                assert_rate(within, len(bars), 1 - level, REPLICATES, at_most=True)
    for count in [*(bars > cc.bar_high).sum(0), *(bars < cc.bar_low).sum(0)]:
        assert_rate(count, len(bars), 0.05, REPLICATES, at_most=True)


@pytest.mark.verify
def test_checked_regions():
    x = stats.norm.rvs(size=66, random_state=0)
    regions = "1-3:upper,15-21:lower,29-31:upper"
    left, centre, right = gofjax.diagnose(x, "norm", regions=regions, replicates=1e5).cc.regions
    assert [left.upper, centre.lower, right.upper] == pytest.approx([1.96, -2.07, 2.21], abs=0.005)


def test_exam_marks_have_a_heavy_left_and_a_thin_right_tail(shared):
    cc = gofjax.diagnose(
        shared / "data/exam_marks.csv", "norm", column="ana", statistics="ad,lp"
    ).cc
    assert [(r.below, r.above) for r in (cc.regions[0], cc.regions[-1])] == [(True, False)] * 2


def test_population_curve_of_a_specified_null():
    found = population_curve("norm(loc=0, scale=1)", stats.norm(0.3, 2), depth=3)
    p = np.arange(1, 16) / 16
    expected = (p - stats.norm.cdf(stats.norm.ppf(p), 0.3, 2)) / np.sqrt(p * (1 - p))
    np.testing.assert_allclose(found.curve, expected, atol=1e-9)


def test_population_curve_of_a_fitted_null():
    truth, found = stats.expon(5, 2), population_curve("norm", "expon(loc=5, scale=2)")
    assert found.params == pytest.approx({"loc": 7, "scale": 2}, rel=1e-6)
    p, z = found.p, stats.norm.ppf(found.p)
    variance = p * (1 - p) - stats.norm.pdf(z) ** 2 * (1 + z**2 / 2)
    np.testing.assert_allclose(found.curve, (p - truth.cdf(7 + 2 * z)) / variance**0.5, atol=1e-5)


@pytest.mark.parametrize(
    ("dist", "alternative", "message"),
    [
        ("poisson", "norm", "continuous"),
        ("expon", "norm", "support"),
        ("norm", "t(df=[3, 4])", "one"),
    ],
)
def test_curves_that_do_not_exist(dist, alternative, message):
    with pytest.raises(gofjax.InputError, match=message):
        population_curve(dist, alternative)
