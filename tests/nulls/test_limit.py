"""Limiting null distributions, and --method asymptotic."""

import math

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax import GofjaxWarning, InputError, theory
from gofjax.asymptotics import resampling
from gofjax.asymptotics.bickel_ren import measure_form
from gofjax.asymptotics.principal import probabilities
from gofjax.distributions.cells import integer_partition, padded
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request
from gofjax.nulls import limit_process as limit
from gofjax.schemes.designs import Instance
from gofjax.schemes.theory import quadrature as nodes
from gofjax.statistics.moments import Contrasts
from tests.support import (
    ENGINE,
    assert_lowers,
    assert_lowers_for_cuda,
    assert_rate,
    draw,
    null_for,
    null_problem,
)

DEFAULT = ["ks", "ad", "cvm", "watson"]


def limit_at(null, member, n=0):
    design = null.scheme.plan(ENGINE, null.model, n, member)
    return limit.limit_law(ENGINE, null, Instance(null.model, design, member))


def draws(dist, statistics, size, **options):
    null = null_for(dist, statistics, method="asymptotic", **options)
    problem = limit_at(null, {}).problem(null, 0)
    return dict(zip(null.battery.names, ENGINE.simulate([Request(problem, size)])[0], strict=True))


def test_limiting_critical_values_match_the_classical_laws():
    size, alpha = 100_000, 0.05
    found = theory.limiting_critical_values("expon(scale=2)", alpha=alpha, replicates=size)
    # The Cramér-von Mises test of SciPy gives the law of its statistic at any value.
    n = 10**6
    shift = math.sqrt(found["cvm"] / n)
    tails = {
        "ks": stats.kstwobign.sf(found["ks"]),
        "watson": stats.kstwobign.sf(math.pi * math.sqrt(found["watson"])),
        "cvm": stats.cramervonmises((np.arange(n) + 0.5) / n + shift, lambda u: u).pvalue,
        "ad": weighted_chi_square_sf(found["ad"], 1 / (np.arange(1, 500) * np.arange(2, 501))),
    }
    for name, tail in tails.items():
        assert_rate(tail * size, size, alpha, what=name)
    assert alpha / 4 < found["minp"] < alpha


def weighted_chi_square_sf(x, weights):
    """Imhof's integral, for weights whose whole series adds up to 1."""
    t = (np.arange(4000) + 0.5) * 0.1
    products = weights[:, None] * t
    angle = (np.arctan(products).sum(0) - (x - 1 + weights.sum()) * t) / 2
    return 0.5 + (np.sin(angle) / t / ((1 + products**2) ** 0.25).prod(0)).sum() * 0.1 / math.pi


def test_the_limit_for_a_fitted_normal_matches_stephens():
    found = draws("norm", DEFAULT, 50_000)
    for name, point in {"ad": 0.752, "cvm": 0.126, "watson": 0.117}.items():
        assert_rate((found[name] > point).sum(), 50_000, 0.05, what=name)


@pytest.mark.verify
def test_the_chi_square_limits():
    size = 100_000
    found = draws("norm(loc=0, scale=1)", ["chisq_prob", "lp", "jb", "ks"], size, selection="none")
    laws = {"chisq_prob": stats.chi2(9), "lp": stats.chi2(10), "jb": stats.chi2(2)}
    for name, law in (laws | {"ks": stats.kstwobign}).items():
        for alpha in (0.5, 0.05, 0.002):
            assert_rate((found[name] > law.isf(alpha)).sum(), size, alpha, what=name)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "statistics", "options"),
    [
        ("norm", [*DEFAULT, "kuiper", "jb", "cc_max", "lp"], {"selection": "aic"}),
        ("laplace", DEFAULT, {}),
        ("expon(loc=fit)", DEFAULT, {}),
        ("logistic", DEFAULT, {"fit": "moments"}),
    ],
)
def test_the_limit_matches_our_own_simulation_at_large_n(dist, statistics, options):
    n, size = (10_000, 20_000) if dist == "norm" else (5000, 6000)
    found, null = draws(dist, statistics, 100_000, **options), null_for(dist, statistics, **options)
    simulated = ENGINE.simulate([Request(null_problem(null, n), size)])[0]
    for name, values in zip(statistics, simulated, strict=True):
        values = values * (math.sqrt(n) if name in ("ks", "kuiper") else 1)
        rejected = (values > np.quantile(found[name], 0.95)).sum()
        print(
            dist, name, np.quantile(found[name], 0.95), np.quantile(values, 0.95), rejected / size
        )
        assert_rate(rejected, size, 0.05, reference=100_000, what=name)


@pytest.mark.verify
@pytest.mark.filterwarnings("ignore::gofjax.GofjaxWarning")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("gamma", {}),
        ("poisson", {"statistics": [*DEFAULT, "chisq", "chisq_prob"]}),
        ("geom", {"fit": "moments"}),
        ("norm", {"resolution": 1, "statistics": [*DEFAULT, "chisq", "chisq_prob"]}),
    ],
)
def test_asymptotic_screens_hold_their_level(name, options):
    x = draw(name, (2000, 600))
    x = np.round(x) if "resolution" in options else x
    table = gofjax.screen(
        x, name, method="asymptotic", replicates=255, max_replicates=255, quiet=True, **options
    )
    for column in (c for c in table.column_names if c.endswith("pvalue")):
        pvalues = table[column].to_numpy()
        print(name, column, (pvalues <= 0.05).mean(), (pvalues <= 0.5).mean())
        for alpha in (0.05, 0.5):
            assert_rate((pvalues <= alpha).sum(), 600, alpha, what=column)


def test_an_asymptotic_screen_agrees_with_test():
    samples = np.random.default_rng(0).normal(size=(2, 200))
    with pytest.warns(gofjax.GofjaxWarning, match="zk, za, zc"):
        table = gofjax.screen(samples, "norm", rows=True, method="asymptotic", quiet=True)
    alone = gofjax.test(samples[0], "norm", method="asymptotic")
    assert table["pvalue"][0].as_py() == pytest.approx(alone.pvalue, abs=6 * alone.pvalue_se)


def test_the_result_names_the_method_and_what_was_left_out():
    x = np.random.default_rng(0).normal(size=200)
    found = gofjax.test(x, "norm", method="asymptotic")
    assert found.to_dict()["method"] == "asymptotic" and list(found.tests) == DEFAULT
    assert len(found.warnings) == 1 and "zk, za, zc" in found.warnings[0]
    assert found.tests["ks"].statistic == pytest.approx(stats.kstest(stats.zscore(x), "norm")[0])
    reference = draws("norm", DEFAULT, 9999)["ks"]
    beyond = (reference >= math.sqrt(200) * found.tests["ks"].statistic).sum()
    assert found.tests["ks"].pvalue == (1 + beyond) / 10_000
    small = gofjax.test(x[:150], "norm", method="asymptotic", statistics=DEFAULT)
    assert len(small.warnings) == 1 and "need about 200" in small.warnings[0]


@pytest.mark.verify
def test_pearson_on_counts_has_its_chi_square_law():
    k, law = np.arange(5), stats.binom(4, 0.4)
    counts = np.random.default_rng(1).multinomial(10**9, law.pmf(k))
    found = gofjax.test(k, "binom(n=4)", counts=counts, method="asymptotic", statistics="chisq")
    expected = stats.chisquare(counts, 10**9 * stats.binom.pmf(k, 4, found.params["p"]), ddof=1)
    assert found.tests["chisq"].statistic == pytest.approx(expected.statistic)
    assert found.pvalue == pytest.approx(expected.pvalue, abs=4 * found.pvalue_se)
    with pytest.raises(InputError, match="no degree of freedom"):
        gofjax.test(
            [0, 1], "binom(n=1)", counts=[300, 200], method="asymptotic", statistics="chisq"
        )


def test_one_simulation_serves_all_sizes_in_a_screen(monkeypatch):
    rng, requests, simulate = np.random.default_rng(2), [], Engine.simulate
    samples = [rng.normal(size=n) for n in range(200, 250, 10)]
    monkeypatch.setattr(
        Engine, "simulate", lambda self, r, *more: requests.extend(r) or simulate(self, r, *more)
    )
    with pytest.warns(GofjaxWarning, match="zk, za, zc"):
        table = gofjax.screen(
            samples, "norm", method="asymptotic", max_replicates=9999, vectors=True, quiet=True
        )
    assert len(requests) == 1
    for row, x in zip(table.to_pylist(), samples, strict=True):
        alone = gofjax.test(x, "norm", method="asymptotic")
        assert (row["pvalue"], row["ks_pvalue"]) == (alone.pvalue, alone.tests["ks"].pvalue)
        assert row["ks"] == pytest.approx(alone.tests["ks"].statistic)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistics": "ad,zc"}, "no usable limiting law for zc"),
        ({"statistics": "lp"}, "no usable limiting law for lp"),
        ({"statistics": "jb", "resolution": 1}, "no usable limiting law for jb"),
        ({"calibration": "folder"}, "give only one"),
        ({"method": "exact"}, "method cannot be"),
    ],
)
def test_what_does_not_go_with_the_limit(options, message):
    with pytest.raises(InputError, match=message):
        gofjax.test(np.arange(200.0), "norm", **{"method": "asymptotic"} | options)


def test_a_fit_that_is_not_regular_has_no_limit():
    null = null_for("genpareto", method="asymptotic")
    limit_at(null, {"c": 0.2, "scale": 1.0})
    with pytest.raises(InputError, match="not asymptotically normal"):
        limit_at(null, {"c": -0.6, "scale": 1.0})


@pytest.mark.verify
def test_the_kernels_of_the_theory_lower_for_cuda():
    normal = null_for("norm", ["all"], method="asymptotic", selection="aic")
    poisson, column = null_for("poisson", ["chisq"], method="asymptotic"), np.full((32, 1), 0.5)
    partition = integer_partition(np.arange(-1.0, 12), 0, np.inf)
    points = resampling.population(50, np.full(4, 0.25), np.arange(4.0)[None])
    points = points._replace(contrasts=Contrasts(np.eye(4), np.zeros(4)))
    for problem in (
        limit_at(normal, {}),
        limit_at(poisson, {"mu": 2.0}, 500),
        resampling.studentised_means(50, np.full(4, 0.25), np.eye(4), None),
        (resampling.MomentBootstrap(32), points),
    ):
        assert_lowers_for_cuda(problem)
    assert_lowers(
        nodes.score_quantiles, normal.model.reduced, normal.model.arrays(), column, column
    )
    assert_lowers(
        nodes.score_cells,
        poisson.model.reduced,
        poisson.model.arrays({"mu": 2.0}),
        padded(partition, 32),
    )
    assert_lowers(limit.bar_scales, normal.model.reduced, normal.model.arrays(), column)
    assert_lowers(probabilities, normal.model.reduced.family, normal.model.arrays(), column)
    assert_lowers(measure_form, None, points)
