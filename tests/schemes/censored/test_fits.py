"""Fits to censored rows, beside other programs' and the likelihood in plain SciPy."""

import json

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gofjax
from tests.censoring import DESIGNS, censored
from tests.support import CONTINUOUS, scipy_family, slow

FEW = {"replicates": 99, "quiet": True}
OPTIONS = {
    "genfan.csv": {"column": "hours", "event": "failed"},
    "pyrene.csv": {"column": "pyrene", "nondetect": "nondetect"},
    "salinity.csv": {"interval": "left,right"},
    "cracks.csv": {"interval": "left,right", "counts": "count"},
}


def reference(shared, name):
    return [
        e
        for e in json.loads((shared / "reference/fits.json").read_text())["entries"]
        if e["data"] == name
    ]


def assert_matches(params, loglik, expected):
    found = params | {"loglik": loglik}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", slow(OPTIONS, "pyrene.csv", "salinity.csv", "cracks.csv"))
def test_fits_are_those_of_other_programs(shared, name):
    exact = [e for e in reference(shared, name) if "loglik" in e["values"] and "note" not in e]
    fittable = [entry for entry in exact if entry["model"] in CONTINUOUS]
    assert fittable
    for entry in fittable:
        found = gofjax.test(shared / "data" / name, entry["model"], **OPTIONS[name], **FEW)
        assert_matches(found.params, found.log_likelihood, entry["values"])


@pytest.mark.verify
def test_each_group_of_capacitors_has_its_fit_criteria_and_pvalues(shared):
    *fits, simulated = reference(shared, "capacitor.csv")
    table = gofjax.screen(
        shared / "data/capacitor.csv",
        ["weibull_min", "lognorm"],
        column="hours",
        event="failed",
        by="temperature,voltage",
        statistics="ks,cvm",
        replicates=9999,
    ).to_pylist()
    for row, other, fit in zip(table[::2], table[1::2], fits, strict=True):
        assert_matches(row["params"], 2 - row["aic"] / 2, fit["values"])
        assert row["bic"] == pytest.approx(row["aic"] - 4 + 2 * np.log(8))
        assert (row["censoring"], row["n_censored"]) == ("type2", 4)
        assert row["rank"] == 1 + (other["aic"] < row["aic"])
        expected = simulated["values"][row["dataset"].replace("/", ",")]
        for name in ("ks", "cvm"):
            assert row[name] == pytest.approx(expected[name], rel=1e-5)
            assert_same_pvalue(row[f"{name}_pvalue"], expected[f"p_{name}"], 9999)


def assert_same_pvalue(found, expected, replicates):
    assert abs(found - expected) < 4 * np.sqrt(2 * expected * (1 - expected) / replicates)


@pytest.mark.parametrize("name", slow(["genfan.csv", "pyrene.csv"], "pyrene.csv"))
def test_statistics_and_pvalues_are_those_of_a_plain_bootstrap(shared, name):
    (entry,) = [e for e in reference(shared, name) if "martingale" in e["values"]]
    dist, names = entry["model"].split(",")[0], ["ks", "cvm", "martingale"]
    path = shared / "data" / name
    found = gofjax.test(path, dist, **OPTIONS[name], statistics="all", replicates=4999)
    assert found.censoring == "random"
    for statistic in names:
        test = found.tests[statistic]
        assert test.statistic == pytest.approx(entry["values"][statistic], rel=1e-5)
        assert_same_pvalue(test.pvalue, entry["values"][f"p_{statistic}"], 4999)


@pytest.mark.verify
def test_delayed_entry_is_fitted_once_the_rows_never_at_risk_are_gone(shared):
    path, (entry,) = shared / "data/channing.csv", reference(shared, "channing.csv")
    options = {"column": "exit_months", "entry": "entry_months", "event": "died"}
    with pytest.raises(gofjax.InputError, match=r"line \d+: the exit is no .*\(4 such rows\)"):
        gofjax.test(path, "weibull_min", **options)
    table = pd.read_csv(path).query("exit_months > entry_months")
    found = gofjax.test(table, "weibull_min", **options, **FEW)
    assert_matches(found.params | {"n": found.n}, found.log_likelihood, entry["values"])


def assert_maximum(found, rows, family):
    assert found.status == "ok", found.message
    best = rows.loglik(family(**found.params))
    assert found.log_likelihood == pytest.approx(best, rel=1e-7)
    for name in found.fitted:
        for step in (-1, 1) if name == "a" and family is stats.erlang else (-1e-3, 1e-3):
            moved = found.params | {name: found.params[name] + step}
            with np.errstate(divide="ignore"):
                assert not rows.loglik(family(**moved)) > best + 1e-9, name


@pytest.mark.parametrize(
    "design", slow(DESIGNS, "one detection limit", "detection limits", "schedule", "delayed")
)
def test_the_fit_maximises_the_likelihood_under_each_design(design):
    rows = censored(design)
    found = gofjax.test(None, "weibull_min", **rows.options, **FEW)
    assert_maximum(found, rows, stats.weibull_min)
    assert found.n_censored == (rows.low < rows.high).sum()


@pytest.mark.verify
@pytest.mark.parametrize("design", ["random", "own visits"])
@pytest.mark.parametrize("name", CONTINUOUS)
def test_every_family_is_fitted_and_simulated(name, design):
    family = scipy_family(name)
    law = family(**CONTINUOUS[name])
    rows = censored(design, stats.expon())
    rows = rows._replace(**{k: law.isf(stats.expon.sf(getattr(rows, k))) for k in ("low", "high")})
    found = gofjax.test(None, name, **rows.options, replicates=999)
    assert found.status == "ok" and found.pvalue > 0.002 and found.failed_replicates < 20
    assert found.log_likelihood > rows.loglik(law) - (found.fit_status == "end_point") * 3
    if found.fit_status == "converged":
        assert_maximum(found, rows, family)


@pytest.mark.verify
@pytest.mark.parametrize("design", ["random", "detection limits", "own visits", "delayed"])
def test_a_users_family_a_truncation_and_a_scipy_law_take_censored_rows(design):
    own = gofjax.Family(
        "loglogistic",
        logpdf=lambda x, c: jnp.log(c) + (c - 1) * jnp.log(x) - 2 * jnp.log1p(x**c),
        cdf=lambda x, c: 1 / (1 + x**-c),
        start={"c": 2},
        bounds={"c": (0, np.inf)},
        support=(0, np.inf),
    )
    rows = censored(design, stats.fisk(3))
    assert_maximum(gofjax.test(None, own, **rows.options, **FEW), rows, stats.fisk)

    def positive_normal(loc, scale):
        return stats.truncnorm(-loc / scale, np.inf, loc, scale)

    rows = censored(design, positive_normal(1, 1))
    found = gofjax.test(None, "truncate(norm, 0, inf)", **rows.options, **FEW)
    assert_maximum(found, rows, positive_normal)
    found = gofjax.test(None, stats.chi(2), **rows.options, **FEW)
    assert found.log_likelihood == pytest.approx(rows.loglik(stats.chi(2))) and found.pvalue
