"""Rows that do not mean what they first seem to: classes, codes for limits, single inspections."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gofjax
from gofjax import InputError
from gofjax.schemes.class_limits import true_classes
from tests.censoring import WAYS, Rows, as_table

INF, FEW = np.inf, {"replicates": 99, "quiet": True}
CLASSES = pd.DataFrame(
    {"from": [-INF, 11, 21, 31, 41], "to": [10, 20, 30, 40, INF], "n": [455, 650, 485, 245, 165]}
)


@pytest.mark.verify
@pytest.mark.parametrize("option", ["interval", "edges"])
def test_written_classes_touch_at_the_halves(option):
    options = {option: "from,to", "counts": "n", **FEW}
    found = gofjax.test(CLASSES, "weibull_min", **options)
    assert found.params["c"] == pytest.approx(1.68136, abs=1e-5)
    assert found.pvalue > 0.5 and found.resolution == 1
    touching = CLASSES.assign(**{"from": CLASSES["from"] - 1})
    expected = gofjax.test(touching, "weibull_min", **options).params
    assert gofjax.test(CLASSES, "weibull_min", **options, rounding="up").params == expected


@pytest.mark.verify
@pytest.mark.parametrize("option", ["interval", "edges"])
def test_screens_and_diagnoses_read_classes_alike(option):
    options = {option: "from,to", "counts": "n", **FEW}
    (row,) = gofjax.screen(CLASSES, "weibull_min", **options).to_pylist()
    found = gofjax.diagnose(CLASSES, "weibull_min", **options)
    assert [row["params"]["c"], found.params["c"]] == pytest.approx([1.68136] * 2, abs=1e-5)
    assert min(row["pvalue"], found.pvalue) > 0.5


@pytest.mark.parametrize(
    ("low", "high", "edges"),
    [
        ([-INF, 10, 20, 29], [10, 19, 29, INF], [-INF, 9.5, 19.5, 29.5, INF]),
        ([-INF, 11, 21], [10, 20, INF], [-INF, 10.5, 20.5, INF]),
        ([1, 11, 21], [10, 20, 30], [0, 10.5, 20.5, 30.5]),
        ([0, 1, 2, 6], [0, 1, 5, 9], [-0.5, 0.5, 1.5, 5.5, 9.5]),
        ([2.0, 2.5, 3.0], [2.4, 2.9, 3.4], [1.95, 2.45, 2.95, 3.45]),
        ([1000, 2000, 3000], [1900, 2900, 3900], [950, 1950, 2950, 3950]),
    ],
)
def test_the_forms_of_classes(low, high, edges):
    found = true_classes(np.array(low, float), np.array(high, float), 0, "nearest")
    assert [*found.low, found.high[-1]] == pytest.approx(edges)
    assert (found.low[1:] == found.high[:-1]).all()


@pytest.mark.parametrize(
    ("low", "high"),
    [([0, 10, 21], [10, 20, 30]), ([10, 30], [20, 40]), ([1, 4], [5, 9]), ([1.3, 4.4], [3.4, 7])],
)
def test_inspections_are_no_classes(low, high):
    found = true_classes(np.array(low, float), np.array(high, float), 0, "nearest")
    assert (found.low.tolist(), found.high.tolist(), found.rounding) == (low, high, None)


@given(st.integers(-50, 50), st.integers(3, 20), st.integers(0, 3), st.sampled_from([*WAYS]))
def test_a_true_value_lies_in_the_class_of_its_recorded_one(first, width, places, way):
    x = np.random.default_rng(0).uniform(first, first + 5 * width, 200)
    start = first + (WAYS[way](x) - first) // width * width
    low, high = (np.round(limit / 10**places, places) for limit in (start, start + width - 1))
    found = true_classes(low, high, -INF, way)
    assert ((found.low <= x / 10**places) & (x / 10**places <= found.high)).all()
    assert found.high - found.low == pytest.approx(width / 10**places)


@pytest.mark.parametrize("code", [0, -999])
@pytest.mark.parametrize("flag", ["nondetect", "event"])
def test_a_code_in_place_of_a_limit_is_bad_input(flag, code):
    x = stats.lognorm(1).ppf((np.arange(60) + 0.5) / 60)
    hidden = x < 0.4 if flag == "nondetect" else x > 3
    table = {"x": np.where(hidden, code, x), "flag": hidden == (flag == "nondetect")}
    options = {"column": "x", flag: "flag", **FEW}
    for command in (gofjax.test, gofjax.diagnose):
        with pytest.raises(InputError, match=f"a limit of {code},"):
            command(table, "lognorm", **options)
    (row,) = gofjax.screen(table, "lognorm", **options).to_pylist()
    assert row["pvalue"] is None and f"a limit of {code}," in row["message"]


@pytest.mark.verify
def test_non_detects_without_a_value_need_their_limit(shared):
    path, options = shared / "reference/inputs/blankval.csv", {"nondetect": "nd", **FEW}
    with pytest.raises(InputError, match=r"line 5: the non-detect has no limit \(12 such rows\)"):
        gofjax.test(path, "lognorm", column="result", **options)
    table = pd.read_csv(path).fillna(0.5)
    found = gofjax.test(table, "lognorm", column="result", **options)
    assert found.params["s"] == pytest.approx(0.802796, abs=1e-6) and found.pvalue > 0.05


AGES, FAILED = np.array([4.0, 8, 12, 16]), np.array([3, 15, 23, 28])
STATUS = {
    "interval": (np.append(0 * AGES, AGES), np.append(AGES, AGES * INF)),
    "counts": np.append(FAILED, 30 - FAILED),
}


@pytest.mark.verify
def test_units_that_were_seen_once_are_fitted():
    found = gofjax.test(None, "weibull_min", **STATUS, **FEW)
    assert [found.params["c"], found.params["scale"]] == pytest.approx([2.19927, 10.0169], rel=1e-5)
    assert found.pvalue > 0.5


@pytest.mark.verify
def test_screens_and_diagnoses_take_units_that_were_seen_once():
    rows = Rows(*(np.repeat(bound, STATUS["counts"]) for bound in STATUS["interval"]))
    (row,) = gofjax.screen(dist="weibull_min", **as_table([rows]), **FEW).to_pylist()
    found = gofjax.diagnose(None, "weibull_min", **STATUS, **FEW)
    assert [row["params"]["c"], found.params["c"]] == pytest.approx([2.19927] * 2, rel=1e-5)
    assert found.curve.step_x == pytest.approx(AGES)
    assert found.curve.step_estimate == pytest.approx(FAILED / 30, abs=2e-3)
