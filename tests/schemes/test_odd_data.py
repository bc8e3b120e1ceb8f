"""Data on the ends of a support, with ties, or of a size that does not suit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gofjax
from gofjax.schemes.support import inside_support
from tests.support import draw, null_for, observed

BOTH_ENDS = np.concatenate([[0], np.random.default_rng(4).beta(0.7, 0.7, 58), [1]])


def test_beta_data_may_touch_both_ends():
    (fit,) = observed([BOTH_ENDS], "beta")
    assert fit.status == "ok"
    assert sum("very end" in warning for warning in fit.warnings) == 2
    # Fitting both shapes takes the 5% point of the distance to about 0.9 / sqrt(n).
    assert fit.values[0] < 0.8 / np.sqrt(60)


@pytest.mark.verify
def test_min_max_scaled_data_are_not_rejected():
    assert gofjax.test(BOTH_ENDS, "beta").pvalue > 0.05


@given(st.floats(-1e3, 1e3), st.floats(1e-3, 1e3))
def test_ends_that_are_written_as_the_extreme_values_cover_them(shift, stretch):
    x = shift + stretch * BOTH_ENDS
    low, width = float(x.min()), float(f"{np.ptp(x):.17g}")
    for text in (f"beta(loc={low}, scale={width})", f"uniform(scale={width})"):
        moved, warnings = inside_support(null_for(text).distribution, np.sort(x))
        assert x.min() < moved[0] and moved[-1] < x.max()
        assert len(warnings) == 2


def test_an_end_in_float32_is_the_end():
    x = np.float32([0.02, 0.05, 0.1]).astype(float)
    assert inside_support(null_for("uniform(0, 0.1)").distribution, x)[0][-1] == pytest.approx(
        0.075
    )


@pytest.mark.parametrize("pair", [(1, np.nextafter(1, 0)), (0, 5e-324)])
def test_an_end_and_the_float_next_to_it(pair):
    x = np.random.default_rng(2).beta(2, 2, 60)
    x[:2] = pair
    (fit,) = observed([x], "beta")
    assert fit.status == "ok" and np.isfinite(fit.values).all()


def test_a_tie_gets_no_warning():
    x = draw("norm", 100)
    assert observed([[*x[1:], x[1]]], "norm")[0].warnings == ()


@pytest.mark.parametrize("dist", ["genextreme", "t"])
def test_a_fit_that_ties_defeat_names_them(dist):
    (fit,) = observed([[0] * 45 + [*draw("expon", 15)]], dist)
    assert fit.status == "fit_failed"
    assert "ties: 16 distinct values among 60, of which 45 are 0" in fit.message


def test_a_size_that_the_rate_cannot_give():
    x = np.random.default_rng(0).uniform(size=2000) ** 1.4
    for sample, rate in ((x, 20), (x[:5], 100)):
        result = gofjax.test(sample, "uniform(0, 1)", statistics="ks", rate=rate)
        assert (result.status, result.pvalue) == ("fit_failed", None)
        assert f"n = {len(sample):,} cannot have come from --rate {rate}" in result.message
    usual, unusual = observed([x[:35], x[:45]], "norm", rate=20)
    assert stats.poisson.sf(44, 20) < 1e-4 < stats.poisson.sf(34, 20)
    assert usual.warnings == () and "very unlikely" in unusual.warnings[0]


def test_a_group_past_the_limit_stops_no_other():
    table = {"x": [1.0, 2, 3] * 3, "count": [1, 1, 1, 4e7, 4e7, 1, 1e300, 1, 1]}
    table["key"] = np.repeat(["usual", "large", "absurd"], 3)
    columns = {"column": "x", "counts": "count", "by": "key"}
    found = gofjax.screen(table, "norm", **columns, resolution="none", max_replicates=99)
    rows = {row["dataset"]: row for row in found.to_pylist()}
    assert [rows[key]["status"] for key in ("usual", "large")] == ["ok", "too_many"]
    assert "50,000,000" in rows["large"]["message"]
    assert "add up to more than" in rows["absurd"]["message"]


def test_numbers_in_a_warning_have_commas():
    result = gofjax.test(draw("norm", 100), "norm", replicates=1999, alpha=0.0001)
    assert result.warnings == [
        "1,999 replicates are too few to test at the level 0.0001. Use --replicates 100000 or more."
    ]
