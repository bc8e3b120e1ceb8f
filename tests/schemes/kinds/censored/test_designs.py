"""Which design censored rows are taken to have, what their replicates are like, and refusals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax import InputError
from gofjax.engine.program import Request
from gofjax.pipeline.replicates import under_null
from gofjax.schemes.kinds.censored.choice import KINDS as CENSORED
from tests.censoring import LAWS, Rows, above, censored, lifetime_statistics, rounded
from tests.support import ENGINE, assert_lowers_for_cuda, unsimulated

FEW = {"replicates": 99, "quiet": True}
KINDS = {
    "RightCensored": "random",
    "LeftCensored": "detection limits",
    "DelayedEntry": "delayed",
    "IntervalCensored": "own visits",
    "Scheduled": "schedule",
    "TabledLifetimes": "random",
    "TabledNonDetects": "detection limits",
}
"""A design for each scheme. A new one needs its entry."""


def result(rows, dist="weibull_min", **options):
    return gofjax.test(None, dist, **rows.options | FEW | options)


def replicates_of(rows, dist="weibull_min", workload=np.inf, **options):
    """The hypothesis, and the problem of the data's own bootstrap."""
    null, found = unsimulated(None, dist, **rows.options, **options)
    return null, under_null(null, found.data.design, found.member, 0, workload=workload)


@pytest.mark.parametrize(
    ("design", "taken"),
    [
        ("fixed", "fixed"),
        ("type2", "type2"),
        ("random", "random"),
        pytest.param("both sides", "fixed", marks=pytest.mark.verify),
        ("own visits", "random"),
        pytest.param("one detection limit", "fixed", marks=pytest.mark.verify),
        pytest.param("detection limits", "random", marks=pytest.mark.verify),
        pytest.param("schedule", "fixed", marks=pytest.mark.verify),
        pytest.param("delayed", "random", marks=pytest.mark.verify),
    ],
)
def test_the_result_says_which_design_it_took(design, taken):
    found = result(censored(design))
    assert found.censoring == taken and f"design {taken}" in str(found)
    assert all("too few" in warning for warning in found.warnings)


def test_a_design_may_be_chosen_if_the_rows_allow_it():
    rows = censored("type2")
    found = [result(rows, censoring=design) for design in ("type2", "fixed", "random")]
    assert [one.censoring for one in found] == ["type2", "fixed", "random"]
    assert found[0].tests["ad"].statistic == found[1].tests["ad"].statistic
    for design in ("fixed", "type2"):
        with pytest.raises(InputError, match=f"--censoring {design} needs .* look like random"):
            result(censored("random"), censoring=design)


def test_without_censored_rows_the_results_are_those_of_ordinary_data():
    x = LAWS["weibull_min"].rvs(100, random_state=0)
    plain = gofjax.test(x, "norm").to_dict()
    assert (plain["n_censored"], plain["censoring"]) == (0, None)
    ways = [{"event": np.ones(100)}, {"nondetect": [False] * 100}, {"entry": np.full(100, -np.inf)}]
    for options in ways:
        assert gofjax.test(x, "norm", **options).to_dict() == plain
    assert gofjax.test(None, "norm", interval=(x, x), censoring="type2").to_dict() == plain


@pytest.mark.parametrize(
    ("rows", "status", "words"),
    [
        (above(np.arange(9.0) + 5, 2.0), "too_few", "none has"),
        (above(np.arange(1.0, 10), 2.5), "too_few", "there are 2"),
        (above(np.array([2.0, 2, 2, 9]), np.array([5, 5, 5, 1.0])), "constant", "may be 2"),
        (above(np.array([-1.0, 2, 3, 4, 9]), 5), "outside_support", "-1"),
        (
            Rows(np.array([-np.inf, -1, 2, 3]), np.array([0.0, -1, 2, 3])),
            "outside_support",
            "below 0",
        ),
        (Rows(np.repeat([0.0, 1, 2], 9), np.repeat([1, 2, np.inf], 9)), "too_few", "2 distinct"),
    ],
)
def test_rows_that_say_too_little_get_a_status_and_no_number(rows, status, words):
    found = result(rows)
    assert found.status == status and words in found.message
    assert found.pvalue == (0 if status == "outside_support" else None)
    assert found.n_censored == (rows.low < rows.high).sum()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"statistics": "zk"}, "zk .* no form for censored data"),
        ({"dist": "poisson"}, "poisson is discrete"),
        ({"dist": "hurdle(gamma)"}, "which values are 0"),
        ({"fit": "lmoments"}, "needs every value"),
        ({"rate": 50}, "Leave out --rate"),
        ({"method": "asymptotic"}, "no limiting laws"),
    ],
)
def test_what_has_no_censored_form_is_refused_with_the_reason(options, reason):
    with pytest.raises(InputError, match=reason):
        result(censored("random"), **options)


def plain_replicate(rows, law, rng):
    """The conditional bootstrap of Davison and Hinkley, a row at a time."""
    x, ended = rows.low, rows.low < rows.high
    entry = np.zeros(len(x)) if rows.entry is None else rows.entry
    times = np.sort(x[ended])
    hazard = 1 / np.array([((entry < t) & (x >= t)).sum() for t in times])
    stops = (rng.random((len(x), len(times))) < hazard) & (times >= x[:, None])
    limit = np.where(ended, x, np.where(stops, times, np.inf).min(1))
    return above(law.isf(law.sf(entry) * rng.random(len(x))), limit, rows.entry)


@pytest.mark.verify
@pytest.mark.parametrize("design", ["fixed", "random", "delayed"])
def test_replicates_are_those_of_a_plain_bootstrap(design):
    law, rng = LAWS["weibull_min"], np.random.default_rng(1)
    rows = censored(design, n=30, share=0.4)
    null, problem = replicates_of(rows, "weibull_min(c=1.7, scale=3)", 50_000, statistics="all")
    ours = null.battery.by_column(ENGINE.simulate([Request(problem, 50_000)])[0])
    draw = (lambda: censored(design, n=30, share=0.4, seed=rng)) if design == "fixed" else None
    samples = [draw() if draw else plain_replicate(rows, law, rng) for _ in range(1500)]
    theirs = [lifetime_statistics(sample, law.cdf) for sample in samples]
    for name, values in ours.items():
        expected = [one[name] for one in theirs]
        assert stats.ks_2samp(values[np.isfinite(values)], expected).pvalue > 1e-3, name


@pytest.mark.verify
@pytest.mark.parametrize("kind", CENSORED, ids=lambda kind: kind.__name__)
def test_each_scheme_is_chosen_by_its_rows_and_lowers_for_cuda(kind):
    rows = censored(KINDS[kind.__name__])
    null, problem = replicates_of(rounded(rows, 1) if "Tabled" in kind.__name__ else rows)
    assert type(null.scheme) is kind
    assert_lowers_for_cuda(problem)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "design", "n"),
    [
        ("weibull_min", "random", 50),
        ("weibull_min", "type2", 50),
        ("weibull_min", "detection limits", 50),
        ("lognorm", "detection limits", 1000),
        ("expon", "fixed", 50),
        ("logistic", "random", 50),
    ],
)
def test_float32_replicates_are_those_of_float64(dist, design, n):
    """A value within rounding of its limit may fall on either side, so a few replicates differ."""
    _, single = replicates_of(censored(design, LAWS["lognorm"], n), dist, 20_000)
    assert single.program.single
    double = single._replace(program=replace(single.program, single=False))
    narrow, wide = ENGINE.simulate([Request(single, 20_000), Request(double, 20_000)])
    assert np.isnan(narrow).mean() < 0.001
    for own, other in zip(narrow, wide, strict=True):
        for level in (0.5, 0.05, 0.005):
            critical = np.nanquantile(other, 1 - level)
            assert abs((own > critical).mean() - level) < np.sqrt(level * (1 - level) / 20_000)


@pytest.mark.verify
@pytest.mark.parametrize("dist", ["expon(loc=fit)", "pareto"])
def test_a_fitted_end_keeps_replicates_in_float64(dist):
    assert not replicates_of(censored("random"), dist)[1].program.single


@pytest.mark.verify
def test_a_study_draws_limits_independently_of_a_mixtures_values():
    """Both parts are the null, so its power is the level."""
    null = "expon(scale=1)"
    study = {"censor_by": null, "statistics": "cvm", "replicates": 4000, "null_replicates": 20_000}
    table = gofjax.power(null, f"mix(0.01*{null}, 0.99*{null})", 100, quiet=True, **study)
    assert table["power"][0].as_py() == pytest.approx(0.05, abs=0.015)
