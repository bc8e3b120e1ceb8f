"""Censored rows whose values were rounded, with no option that says so."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gofjax
from gofjax.datasets.many import Datasets
from gofjax.distributions.resolve import resolve_one
from gofjax.options import OneDataSet
from gofjax.pipeline.measure import prepare
from gofjax.schemes.kinds.censored.bounds import Bounds
from gofjax.schemes.kinds.censored.life_table import LifeTable
from gofjax.schemes.rounding.steps import Rounding
from tests.censoring import LAWS, WAYS, Rows, above, as_table, below, censored, rounded
from tests.support import ENGINE

FEW = {"replicates": 99, "quiet": True}
MONTHS = above(np.ceil(stats.weibull_min(1.5, scale=8).ppf((np.arange(380) + 0.5) / 380)), 10)
FAR = stats.weibull_min(5, scale=30)


def prepared(rows, dist="weibull_min", **options):
    """The scheme and what it makes of the rows. Nothing is compiled."""
    given = OneDataSet(**rows.options, **options)
    null, dataset = given.null_and_data(resolve_one(dist), given.source(), None)
    return null.scheme, prepare(ENGINE, null, Datasets.of([dataset]), raise_errors=True)[0]


@pytest.mark.verify
def test_whole_months_with_a_fixed_limit_are_not_rejected():
    found = gofjax.test(None, "weibull_min", **MONTHS.options, **FEW)
    assert (found.censoring, found.resolution, found.rounding) == ("fixed", 1, "nearest")
    assert found.pvalue > 0.1
    found = gofjax.test(None, "weibull_min", **MONTHS.options, rounding="up", **FEW)
    assert found.params["c"] == pytest.approx(1.50174, abs=1e-5) and found.pvalue > 0.5
    cells = Rows(np.where(MONTHS.low == MONTHS.high, MONTHS.low - 1, MONTHS.low), MONTHS.high)
    assert found.log_likelihood == pytest.approx(cells.loglik(stats.weibull_min(**found.params)))


@pytest.mark.verify
def test_screens_and_diagnoses_take_whole_months_alike():
    options = {"dist": "weibull_min", "rounding": "up", **FEW}
    (row,) = gofjax.screen(**as_table([MONTHS]), **options).to_pylist()
    found = gofjax.diagnose(None, **MONTHS.options, **options)
    assert [row["params"]["c"], found.params["c"]] == pytest.approx([1.50174] * 2, abs=1e-5)
    assert found.curve.step_x == pytest.approx(np.arange(1, 11))
    shares = [(MONTHS.high <= month).mean() for month in range(1, 11)]
    assert found.curve.step_estimate == pytest.approx(shares) and not found.curve.outside.any()


@pytest.mark.parametrize(
    ("step", "kind", "grade"),
    [
        (0.01, "RightCensored", "negligible"),
        (1, "RightCensored", "fine"),
        (5, "TabledLifetimes", "coarse"),
    ],
)
def test_only_a_coarse_step_needs_cells(step, kind, grade):
    scheme, found = prepared(rounded(censored("random", FAR, 100), step, limits=True))
    assert (type(scheme).__name__, scheme.grade) == (kind, grade)
    assert found.data.design.rounding.step == step


def test_a_negligible_step_changes_nothing_but_is_reported():
    rows = rounded(censored("type2", FAR), 0.01, limits=True)
    found, plain = (
        gofjax.test(None, "weibull_min", **rows.options, resolution=step, **FEW).to_dict()
        for step in ("auto", "none")
    )
    assert (found["censoring"], found["resolution"]) == ("type2", 0.01)
    assert (found["tests"], found["params"]) == (plain["tests"], plain["params"])


@pytest.mark.verify
@pytest.mark.parametrize("design", ["random", "detection limits", "delayed", "both sides"])
def test_a_fine_step_keeps_the_statistics_and_rounds_the_replicates(design):
    """Ties raise the data's ``ks``, and only rounded replicates have as many."""
    rows = rounded(censored(design, FAR, 60), 1, limits=design != "both sides")
    assert prepared(rows)[0].grade == "fine"
    options = rows.options | {"replicates": 999}
    found, plain = (
        gofjax.test(None, "weibull_min", **options, resolution=h) for h in ("auto", "none")
    )
    assert found.params == plain.params and found.failed_replicates < 10
    assert found.tests["cvm"].statistic == plain.tests["cvm"].statistic
    assert found.tests["cvm"].pvalue > plain.tests["cvm"].pvalue


@pytest.mark.parametrize(("way", "shift"), [("up", -0.5), ("down", 0.5)])
def test_fine_values_and_their_rounded_limits_go_to_the_middles_of_their_intervals(way, shift):
    rows = rounded(censored("random", FAR, 100), 1, way, limits=True)
    scheme, found = prepared(rows, rounding=way)
    assert scheme.grade == "fine" and found.data.sample[0] == pytest.approx(rows.low + shift)


@pytest.mark.parametrize("step", [1, 5])
def test_a_limit_is_fixed_though_values_are_rounded_past_it(step):
    x = FAR.ppf((np.arange(100) + 0.5) / 100)
    for rows in (above(x, 30 + 0.9 * step), below(x, 25 + 0.1 * step)):
        assert prepared(rounded(rows, step))[1].censoring.design == "fixed"


def test_a_life_table_has_no_limit_on_its_rows():
    rows = rounded(censored("random", n=150_000), 1, limits=True)
    assert prepared(rows)[1].status == "ok"


@given(
    st.sampled_from(["fixed", "type2", "random", "detection limits"]),
    st.sampled_from([0.001, 0.1, 1]),
    st.sampled_from([*WAYS]),
    st.integers(0, 99),
)
def test_a_life_table_holds_every_event_and_no_more_units_than_there_are(design, step, way, seed):
    low, high, _ = rounded(censored(design, LAWS["lognorm"], seed=seed), step, way, limits=True)
    bounds = Bounds(low, high, np.full(50, -np.inf), np.ones(50))
    table = LifeTable.of(bounds, Rounding(step, direction=way), "random")
    assert table.events.sum() == (low == high).sum() and len(table.tops) <= 256
    assert table.events.sum() + table.leaving.sum() == pytest.approx(table.entering.sum())
    assert table.entering.sum() == pytest.approx(50) and (table.at_risk > table.events - 1e-9).all()


@pytest.mark.verify
def test_a_wrong_family_is_rejected_in_a_life_table():
    rows = rounded(censored("random", stats.lognorm(0.8, scale=3), 1000), 1, limits=True)
    found = gofjax.test(None, "weibull_min", **rows.options, replicates=999)
    assert found.pvalue < 0.01 and found.departure == "skewed right"


@pytest.mark.verify
def test_the_steps_of_public_data_are_found(shared):
    table = pd.read_csv(shared / "data/channing.csv").query("exit_months > entry_months")
    options = {"column": "exit_months", "entry": "entry_months", "event": "died", **FEW}
    assert gofjax.test(table, "weibull_min", **options).resolution == 1
    options = {"column": "hours", "event": "failed", **FEW}
    assert gofjax.test(shared / "data/genfan.csv", "weibull_min", **options).resolution == 10
