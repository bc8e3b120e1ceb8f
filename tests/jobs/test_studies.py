"""Calibration and power."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import gofjax
from tests.support import assert_rate, draw


def by(table, *keys):
    return {tuple(row[key] for key in keys): row for row in table.to_pylist()}


def test_critical_values_match_the_exact_kolmogorov_law():
    table = gofjax.calibrate("norm(0, 1)", [97, 110], alpha=[0.1, 0.001], replicates=300_000)
    for n, alpha in ((97, 0.1), (97, 0.001), (110, 0.1)):
        row = by(table, "n", "statistic", "alpha")[n, "ks", alpha]
        exact = stats.kstwo.isf(alpha, n)
        assert row["critical_value"] == pytest.approx(exact, abs=4 * row["std_error"])
        error = np.sqrt(alpha * (1 - alpha) / 300_000) / stats.kstwo.pdf(exact, n)
        assert row["std_error"] == pytest.approx(error, rel=0.5)


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibration")
    gofjax.calibrate("norm", [99, 100], statistics="ks,ad,cc,lp", replicates=30_000, out=folder)
    return folder


def test_a_calibration_gives_the_result_of_its_simulation(calibration):
    x = draw("logistic", 100)
    fresh = gofjax.test(x, "norm", statistics="ks,ad,cc,lp", replicates=30_000)
    stored = gofjax.test(x, "normal", calibration=calibration)
    ends = {name: getattr(fresh, name) for name in ("params_se", "params_low", "params_high")}
    assert replace(stored, **ends) == fresh
    # Its intervals have 2,048 samples of their own, which leave an end 0.06 standard errors off.
    exact = stats.t.interval(0.95, 99, x.mean(), stats.sem(x))
    found = stored.params_low["loc"], stored.params_high["loc"]
    assert found == pytest.approx(exact, abs=4 * 0.06 * stats.sem(x))
    rows = by(gofjax.load(calibration), "n", "statistic")
    assert [name for n, name in rows if n == 100] == [
        "ks",
        "ad",
        "cc",
        "lp",
        "cc_penalty",
        "cc_oracle",
        "minp",
    ]
    assert rows[100, "cc_penalty"]["critical_value"] == fresh.tests["cc"].details["penalty"]
    part = gofjax.test(x, "norm", statistics="ad", calibration=calibration)
    assert part.pvalue == fresh.tests["ad"].pvalue


@pytest.mark.parametrize(
    ("size", "options", "words"),
    [
        (98, {}, "n = 99, n = 100, and the data have n = 98"),
        (100, {"dist": "logistic"}, "its distribution is norm"),
        (100, {"dist": "norm(loc=0)"}, "its distribution is norm"),
        (100, {"statistics": "ad,cvm"}, "without this cvm"),
        (100, {"depth": 5}, "--depth 4, not 5"),
        (100, {"selection": "aic"}, "--selection bic, not aic"),
        (100, {"rate": 100}, "rate 100"),
        (100, {"replicates": 99}, "Leave out --replicates"),
    ],
)
def test_a_calibration_that_does_not_match_is_refused(calibration, size, options, words):
    with pytest.raises(gofjax.InputError, match=words):
        gofjax.test(draw("norm", size), **{"dist": "norm"} | options, calibration=calibration)


@pytest.mark.verify
def test_a_null_that_depends_on_its_parameters(tmp_path):
    with pytest.raises(gofjax.InputError, match="--at 'a="):
        gofjax.calibrate("gamma", 100)
    table = gofjax.calibrate("gamma", 100, at="a=[1, 200]", replicates=20_000, out=tmp_path)
    rows = by(table, "at", "statistic")
    # Stephens' 5% points of Anderson-Darling, for a gamma of shape 1 and for its normal limit.
    for at, published in (("a=1", 0.786), ("a=200", 0.752)):
        assert rows[at, "ad"]["critical_value"] == pytest.approx(
            published, abs=4 * rows[at, "ad"]["std_error"]
        )
    with pytest.raises(gofjax.InputError, match="its own simulation"):
        gofjax.test(draw("gamma", 100), "gamma", calibration=tmp_path)


ALTERNATIVES = {
    "t(df=4)": lambda rng, size: rng.standard_t(4, size),
    "mix(0.85*norm(), 0.15*norm(loc=2))": lambda rng, size: (
        rng.normal(size=size) + 2 * (rng.uniform(size=size) < 0.15)
    ),
    "truncate(norm(loc=0.1), -2, inf)": lambda rng, size: stats.truncnorm.rvs(
        -2.1, np.inf, 0.1, size=size, random_state=rng
    ),
    "skewnorm(a=0.3)": lambda rng, size: stats.skewnorm.rvs(0.3, size=size, random_state=rng),
    "anderson_kurtotic(theta=0.4)": lambda rng, size: (
        (z := rng.normal(size=size)) * np.abs(z) ** 0.4
    ),
}


def test_power_matches_a_numpy_simulation():
    table = gofjax.power(
        "norm(0, 1)",
        list(ALTERNATIVES),
        100,
        statistics="ks",
        replicates=20_000,
        null_replicates=1e6,
    )
    for text, sample in ALTERNATIVES.items():
        u = np.sort(stats.norm.cdf(sample(np.random.default_rng(0), (20_000, 100))))
        distance = np.abs(u - (np.arange(100) + 0.5) / 100).max(1) + 0.005
        row = by(table, "alternative", "statistic")[text, "ks"]
        assert row["power"] == pytest.approx(
            (distance > stats.kstwo.isf(0.05, 100)).mean(), abs=4 * np.sqrt(2) * row["std_error"]
        )


def test_the_standard_error_of_power_includes_that_of_the_critical_value():
    job = {"statistics": "ks", "replicates": 4000, "null_replicates": 2000}
    rows = [
        gofjax.power("norm(0, 1)", "t(df=4)", 100, seed=seed, **job).to_pylist()[0]
        for seed in range(60)
    ]
    spread = np.std([row["power"] for row in rows])
    assert np.mean([row["std_error"] for row in rows]) == pytest.approx(
        spread, rel=4 / np.sqrt(2 * 60)
    )


def test_a_sample_outside_the_support_is_rejected():
    row = gofjax.power("uniform(0, 1)", "uniform(0, 1.001)", 100, statistics="ks").to_pylist()[0]
    inside = 1.001**-100
    assert row["power"] == pytest.approx(1 - 0.95 * inside, abs=4 * row["std_error"])


@pytest.mark.verify
def test_warp_speed_holds_its_level_and_has_power():
    table = gofjax.power(
        "poisson",
        ["poisson(mu=3)", "nbinom(n=1.5, p=0.45)"],
        100,
        statistics="ad",
        replicates=20_000,
    )
    level, _, power, _ = table.to_pylist()
    assert_rate(level["power"] * 20_000, 20_000, 0.05, 20_000)
    assert power["power"] > 0.9


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "truth", "options"),
    [
        ("gamma", "gamma(a=0.7, scale=30)", {}),
        ("norm", "norm(loc=0.3, scale=1.2)", {"bins": (-3, 3, 12)}),
        ("lognorm", "lognorm(s=0.5, scale=4)", {"resolution": 1}),
        ("norm", "norm(loc=1e6)", {"rate": 50}),
        ("binom(n=12)", "binom(12, 0.9)", {}),
        ("zipf(a=2.5)", "zipf(a=2.5)", {}),
        ("skewnorm(3, 0, 1)", "skewnorm(3)", {"statistics": "ad,ppcc,chisq_width"}),
    ],
)
def test_power_under_the_null_is_the_level(dist, truth, options):
    for row in gofjax.power(dist, truth, None if "rate" in options else 50, **options).to_pylist():
        atoms = dist.startswith(("binom", "zipf"))
        assert_rate(
            row["power"] * row["replicates"],
            row["replicates"],
            0.05,
            row["null_replicates"],
            atoms,
            row["statistic"],
        )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n": 2}, "at least 3"),
        ({"n": 10**9}, "may have 50,000,000"),
        ({"n": None}, "sample size is missing"),
        ({"alternative": "t"}, "not fitted in an alternative"),
        ({"alternative": "poisson(mu=2)"}, "of its own kind"),
        ({"alpha": 1e-9}, "--null-replicates"),
        ({"replicates": 1e12 + 1}, "at most 1,000,000,000,000"),
        ({"n": range(10, 5000), "alternative": f"t(df={list(range(1, 99))})"}, "cells"),
        ({"workers": 2, "address": "127.0.0.1:1"}, "only one"),
    ],
)
def test_a_job_is_refused_before_any_work(tmp_path, options, words):
    with pytest.raises(gofjax.InputError, match=words):
        gofjax.power(
            **{"dist": "norm", "alternative": "t(3)", "n": 20} | options, out=tmp_path / "out"
        )
    assert not (tmp_path / "out").exists()
