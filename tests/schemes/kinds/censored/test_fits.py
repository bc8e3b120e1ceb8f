"""Fits to censored rows, beside other programs' and the likelihood in plain SciPy."""

import json

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gofjax
from gofjax.distributions.resolve import resolve_one
from gofjax.options import OneDataSet
from tests.censoring import DESIGNS, Rows, censored
from tests.support import CONTINUOUS, measured, scipy_family, slow, unsimulated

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
        _, found = unsimulated(shared / "data" / name, entry["model"], **OPTIONS[name])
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
    _, found = unsimulated(table, "weibull_min", **options)
    assert_matches(found.params | {"n": found.n}, found.log_likelihood, entry["values"])


def assert_maximum(found, rows, family, fitted=None):
    assert found.status == "ok", found.message
    best = rows.loglik(family(**found.params))
    assert found.log_likelihood == pytest.approx(best, rel=1e-7)
    for name in fitted or found.fitted:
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


def censored_from(law, design, seed=0):
    """The design of an exponential sample, carried over to a law with any support."""
    low, high, _ = censored(design, stats.expon(), seed=seed)
    return Rows(*law.isf(stats.expon.sf([low, high])))


def assert_likeliest(name, rows, found, fit_status):
    """An end point is set beyond the data, and so costs a little likelihood."""
    family, fitted = scipy_family(name), resolve_one(name).fitted
    truth = rows.loglik(family(**CONTINUOUS[name]))
    assert found.log_likelihood > truth - (fit_status == "end_point") * 3
    if fit_status == "converged":
        assert_maximum(found, rows, family, fitted)


@pytest.mark.verify
@pytest.mark.parametrize("name", CONTINUOUS)
@pytest.mark.usefixtures("quick_fits")
def test_every_family_is_fitted(name):
    """Replicates pass through the same fit as these samples, so few of them may fail."""
    law, distribution = scipy_family(name)(**CONTINUOUS[name]), resolve_one(name)
    samples = [censored_from(law, "random", seed) for seed in range(128)]
    given = (OneDataSet(**rows.options, statistics="ks", resolution="none") for rows in samples)
    read = (options.null_and_data(distribution, options.source(), None) for options in given)
    nulls, datasets = zip(*read, strict=True)
    fits = measured(nulls[0], datasets)
    assert np.mean([found.status != "ok" for found in fits]) < 0.02
    assert_likeliest(name, samples[0], fits[0], fits[0].fit_status.name.lower())


@pytest.mark.verify
@pytest.mark.parametrize(
    ("name", "design"),
    [
        ("gamma", "random"),
        ("pareto", "random"),
        ("uniform", "own visits"),
        ("genextreme", "own visits"),
    ],
)
def test_fitted_shapes_and_ends_are_simulated(name, design):
    rows = censored_from(scipy_family(name)(**CONTINUOUS[name]), design)
    found = gofjax.test(None, name, **rows.options, statistics="ks", replicates=511)
    assert found.status == "ok" and found.pvalue > 0.002 and found.failed_replicates < 10
    assert_likeliest(name, rows, found, found.fit_status)


@pytest.mark.verify
def test_a_users_family_takes_censored_rows():
    own = gofjax.Family(
        "loglogistic",
        logpdf=lambda x, c: jnp.log(c) + (c - 1) * jnp.log(x) - 2 * jnp.log1p(x**c),
        cdf=lambda x, c: 1 / (1 + x**-c),
        start={"c": 2},
        bounds={"c": (0, np.inf)},
        support=(0, np.inf),
    )
    rows = censored("own visits", stats.fisk(3))
    assert_maximum(gofjax.test(None, own, **rows.options, **FEW), rows, stats.fisk)


@pytest.mark.verify
def test_a_truncation_takes_censored_rows():
    def positive_normal(loc, scale):
        return stats.truncnorm(-loc / scale, np.inf, loc, scale)

    rows = censored("delayed", positive_normal(1, 1))
    found = gofjax.test(None, "truncate(norm, 0, inf)", **rows.options, **FEW)
    assert_maximum(found, rows, positive_normal)


@pytest.mark.verify
@pytest.mark.parametrize("design", ["detection limits", "own visits"])
def test_a_scipy_law_takes_censored_rows(design):
    rows = censored(design, stats.chi(2))
    found = gofjax.test(None, stats.chi(2), **rows.options, **FEW)
    assert found.log_likelihood == pytest.approx(rows.loglik(stats.chi(2))) and found.pvalue
