"""Screens of censored rows, and studies that plan life tests."""

import json

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax import InputError
from tests.censoring import LAWS, Rows, above, as_table, censored, lifetime_statistics
from tests.support import assert_rate

FEW = {"replicates": 99, "quiet": True}


def test_each_group_has_its_own_limits_or_none(tmp_path):
    x = LAWS["weibull_min"].rvs(50, random_state=0)
    samples = [censored("fixed"), censored("type2"), censored("random"), Rows(x, x), above(x, 0.01)]
    samples.append(Rows(x + 1, x))
    options = {"dist": "weibull_min", **as_table(samples), "max_replicates": 99, **FEW}
    table = gofjax.screen(**options, out=tmp_path / "out").to_pylist()
    assert [row["censoring"] for row in table] == ["fixed", "type2", "random", None, "fixed", None]
    assert [row["status"] for row in table] == ["ok"] * 4 + ["too_few", "not_finite"]
    assert "251" in table[-1]["message"] and table[-2]["pvalue"] is None
    for row, rows in zip(table[:4], samples, strict=False):
        alone = gofjax.test(None, "weibull_min", **rows.options, **FEW)
        assert (row["n_censored"], row["aic"]) == pytest.approx(
            (alone.n_censored, 4 - 2 * alone.log_likelihood)
        )
        assert {name: row[name] for name in alone.tests} == pytest.approx(
            {name: test.statistic for name, test in alone.tests.items()}
        )
    assert table[3]["martingale"] is None and table[0]["zk"] is None
    gofjax.show(tmp_path / "out", report=tmp_path / "page.html")
    assert "n_censored" in (tmp_path / "page.html").read_text()
    assert gofjax.screen(**options, out=tmp_path / "out").to_pylist() == table


def test_two_studies_of_one_table_keep_their_own_batteries_for_censored_rows():
    rows = censored("fixed")
    cells = [
        low if low == high else f">{low}" for low, high in zip(rows.low, rows.high, strict=True)
    ]
    job = {"kind": "screen", "dist": "weibull_min", "data": {"x": cells}, "max_replicates": 99}
    studies = [{}, {"statistics": "ks,ad,cvm,watson,zk,za,zc"}]
    default, named = gofjax.run(job | FEW | {"study": studies}).to_pylist()
    assert default["status"] == "ok" and default["martingale"] > 0
    assert named["pvalue"] is None and "watson" in named["message"]


def test_a_stray_limit_costs_only_its_own_data_set():
    counts = np.random.default_rng(0).poisson(3, 100).tolist()
    plain, stray = gofjax.screen({"a": counts, "b": [*counts, ">9"]}, "poisson").to_pylist()
    assert plain["status"] == "ok" and "poisson is discrete" in stray["message"]


@pytest.mark.verify
def test_a_screen_on_ray_is_that_of_one_process():
    samples = [censored(design) for design in ("random", "detection limits", "own visits")]
    options = {"dist": "weibull_min", **as_table(samples), **FEW}
    assert gofjax.screen(**options, workers=1).equals(gofjax.screen(**options))


@pytest.mark.verify
@pytest.mark.parametrize(
    ("law", "word"),
    [
        (stats.lognorm(0.8), "skewed right"),
        (stats.gompertz(0.02), "skewed left"),
    ],
)
@pytest.mark.parametrize("design", ["random", "detection limits", "own visits"])
def test_the_departure_of_censored_rows(design, law, word):
    rows = censored(design, law, 1000)
    found = gofjax.test(None, "weibull_min", **rows.options, replicates=199)
    assert found.departure == word and 0.1 < found.effect < 1


RULES = {
    "at": ({"censor_at": 3.0}, lambda x, rng: 3.0),
    "after": ({"censor_after": 20}, lambda x, rng: np.sort(x)[19]),
    "by": ({"censor_by": "uniform(loc=0, scale=8)"}, lambda x, rng: rng.uniform(0, 8, len(x))),
    "first of them": (
        {"censor_at": 3.0, "censor_after": 25},
        lambda x, rng: min(3.0, np.sort(x)[24]),
    ),
}


def planned_samples(rule, law, count):
    rng = np.random.default_rng(0)
    return [above(x, RULES[rule][1](x, rng)) for x in law.rvs((count, 40), random_state=rng)]


@pytest.mark.verify
@pytest.mark.parametrize("rule", RULES)
def test_a_study_censors_as_numpy_does(rule):
    null, other = LAWS["weibull_min"], stats.weibull_min(2.4, scale=3)
    study = {"n": 40, "statistics": "cvm,martingale", "quiet": True, **RULES[rule][0]}
    text = "weibull_min(c=1.7, scale=3)"
    critical = gofjax.calibrate(text, **study).to_pylist()[:2]
    power = gofjax.power(text, "weibull_min(c=2.4, scale=3)", **study).to_pylist()[:2]
    for law, expected in ((null, [0.05] * 2), (other, [row["power"] for row in power])):
        found = [lifetime_statistics(rows, null.cdf) for rows in planned_samples(rule, law, 1000)]
        for row, rate in zip(critical, expected, strict=True):
            count = sum(one[row["statistic"]] > row["critical_value"] for one in found)
            assert_rate(count, 1000, rate, 10_000, what=row["statistic"])


@pytest.mark.verify
@pytest.mark.parametrize("rule", ["after", "by"])
def test_the_power_of_a_fitted_null_is_that_of_its_test(rule):
    both = ["weibull_min(c=1.7, scale=3)", "lognorm(s=0.9, scale=2)"]
    table = gofjax.power("weibull_min", both, 40, quiet=True, **RULES[rule][0]).to_pylist()
    size, power = (row["power"] for row in table if row["statistic"] == "minp")
    assert_rate(size * 10_000, 10_000, 0.05, 10_000)
    samples = planned_samples(rule, stats.lognorm(0.9, scale=2), 1000)
    limits = {"replicates": 119, "max_replicates": 119, "quiet": True}
    pvalues = gofjax.screen(dist="weibull_min", **as_table(samples), **limits)["pvalue"].to_numpy()
    assert_rate((pvalues <= 0.05).sum(), 1000, power, 5000)


@pytest.mark.verify
def test_a_censored_calibration_is_stored_with_its_rule_and_serves_no_data(tmp_path):
    study = {"n": 50, "at": "c=1.7, scale=3", "replicates": 999, "out": tmp_path}
    table = gofjax.calibrate("weibull_min", censor_by=stats.expon(0, 9), **study)
    assert gofjax.load(tmp_path).equals(table)
    assert "expon" in json.dumps(gofjax.show(tmp_path).manifest["job"])
    with pytest.raises(InputError, match=r"another job|different job"):
        gofjax.calibrate("weibull_min", censor_by="expon(scale=8)", **study)
    for options in (censored("random").options, {"interval": [censored("random").low] * 2}):
        with pytest.raises(InputError, match="Leave out --calibration"):
            gofjax.test(None, "weibull_min", **options, calibration=tmp_path)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"censor_after": 2}, "needs 3 and a sample has 40"),
        ({"censor_after": 41}, "not 41"),
        ({"censor_at": 0, "at": "c=1, scale=1"}, "would censor all"),
        ({"censor_at": 3}, "depends on the true c, scale"),
        ({"censor_by": "expon(scale=[1, 2])"}, "takes one distribution"),
        ({"censor_by": "gamma"}, "Write its value"),
        ({"censor_at": 3, "resolution": 1}, "Leave out --resolution"),
        ({"censor_after": 9, "statistics": "zk"}, "no form for censored data"),
    ],
)
def test_a_study_that_cannot_be_censored_so_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        gofjax.calibrate("weibull_min", 40, **options)
