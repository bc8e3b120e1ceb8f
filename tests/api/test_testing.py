"""``gofjax.test``, from arrays and files to results."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gofjax
from gofjax.distributions.resolve import resolve_one
from gofjax.options import OneDataSet
from tests.support import draw, quantiles

X = draw("norm", 100)


def test_p_values_match_the_exact_kolmogorov_law():
    result = gofjax.test(X, "norm(loc=3, scale=2)", replicates=200_000)
    exact = stats.kstest(X, stats.norm(3, 2).cdf)
    assert result.tests["ks"].statistic == pytest.approx(exact.statistic)
    assert result.tests["ks"].pvalue == pytest.approx(
        exact.pvalue, abs=4 * result.tests["ks"].pvalue_se
    )
    assert (result.fitted, result.params) == ([], {"loc": 3, "scale": 2})


def test_a_seed_repeats():
    assert (
        gofjax.test(X, "norm") == gofjax.test(list(X[::-1]), "normal") == gofjax.test(X, stats.norm)
    )
    assert gofjax.test(X, "norm", seed=1).pvalue != gofjax.test(X, "norm").pvalue


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(3, 2),
        stats.crystalball(2, 3, 3, 2),
        stats.Normal(mu=3, sigma=2),
        stats.rv_histogram(np.histogram(np.linspace(-9, 15, 500)), density=False),
    ],
)
def test_scipy_objects(law):
    result = gofjax.test(X, law)
    assert result.tests["ks"].statistic == pytest.approx(stats.kstest(X, law.cdf).statistic)


def test_counts_give_the_result_of_the_values_that_they_stand_for():
    x = draw("poisson", 300)
    values, counts = np.unique(x, return_counts=True)
    expanded = gofjax.test(x, "poisson")
    assert gofjax.test(values, "poisson", counts=counts) == expanded
    table = pd.DataFrame({"k": [*values[::-1], 40], "f": [*counts[::-1], 0]})
    assert gofjax.test(table, "poisson", column="k", counts="f") == expanded


def test_the_cost_of_counts_does_not_grow_with_n():
    k = np.arange(22)
    result = gofjax.test(k, "poisson", counts=np.round(1e11 * stats.poisson.pmf(k, 2)))
    assert result.n > 0.99e11
    assert result.params["mu"] == pytest.approx(2)
    assert result.pvalue > 0.9


@pytest.mark.verify
def test_a_count_law_too_wide_for_a_cell_each():
    x = stats.poisson.rvs(1e6, size=200, random_state=0)
    result = gofjax.test(x, "poisson", statistics="ks", replicates=199)
    assert result.params["mu"] == pytest.approx(x.mean(), rel=1e-12)
    exact = stats.kstest(x, stats.poisson(x.mean()).cdf).statistic
    assert result.tests["ks"].statistic == pytest.approx(exact, abs=0.02)
    assert result.pvalue > 0.05


@pytest.mark.verify
def test_bins_in_every_form():
    edges = np.array([-np.inf, -1, 1, 2, 3, 4, 6, np.inf])
    counts = np.histogram(X, edges)[0]
    table = pd.DataFrame({"from": edges[:-1], "to": edges[1:], "count": counts})
    result = gofjax.test(table, "norm", edges="from,to", counts="count")
    assert result == gofjax.test(counts, "norm", edges=edges)
    assert result == gofjax.test(None, "norm", edges=(edges[:-1], edges[1:]), counts=counts)
    censored = stats.CensoredData(interval=np.repeat(table[["from", "to"]].to_numpy(), counts, 0))
    assert list(result.params.values()) == pytest.approx(
        stats.norm.fit(censored, loc=3, scale=2), rel=1e-3
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dist": "nrom"}, "Did you mean 'norm'"),
        ({"dist": "t(df=[3, 4])"}, "grid"),
        ({"dist": "chi"}, "every parameter known"),
        ({"dist": 3}, "not a distribution"),
        ({"statistics": "add"}, "Did you mean 'ad'"),
        ({"statistics": "sw", "dist": "expon"}, "tests normality"),
        ({"statistics": "cc", "dist": "poisson"}, "continuous"),
        ({"replicates": 0}, "replicates cannot be 0"),
        ({"replicates": "many"}, "whole number"),
        ({"alpha": 5}, "alpha cannot be 5"),
        ({"depht": 3}, "Did you mean 'depth'"),
        ({"fit": "moments", "dist": "cauchy"}, "--fit mle"),
        ({"fit": "moments", "dist": "gamma"}, "no valid p-value. Use --fit mle"),
        ({"fit": "moments", "dist": "nbinom", "method": "asymptotic"}, "no valid p-value"),
        ({"resolution": 1, "dist": "poisson"}, "discrete"),
        ({"counts": np.full(100, 0.5)}, "whole numbers"),
        ({"counts": [1, 2]}, "differ in length"),
        ({"edges": (X, X + 9), "counts": np.ones(100)}, "class limits"),
        ({"device": "gpu"}, "sees no GPU"),
    ],
)
def test_bad_options_name_their_remedy(options, words):
    with pytest.raises(gofjax.InputError, match=words):
        gofjax.test(X, **{"dist": "norm"} | options)


def test_too_few_replicates_for_the_level():
    assert "too few" in gofjax.test(quantiles(stats.norm, 100), "norm", replicates=18).warnings[0]


@pytest.mark.parametrize(
    ("file", "column", "oracle", "cc", "bars", "rejected"),
    [
        ("tephra", "logit", 2.09877, 3.77808, 1, False),
        ("exam_marks", "ana", 5.15317, 155.12272, 31, True),
    ],
)
def test_published_comparison_curve_tests(shared, file, column, oracle, cc, bars, rejected):
    path = shared / "data" / f"{file}.csv"
    found = gofjax.test(path, "norm", column=column, statistics="ks,ad,cc,lp").tests["cc"]
    assert (found.details["oracle"], found.statistic) == pytest.approx((oracle, cc), rel=1e-5)
    assert (found.details["bars"], found.pvalue <= 0.05) == (bars, rejected)


@pytest.mark.verify
def test_published_smiling_times(shared):
    path = shared / "data" / "smiling_times.csv"
    tests = gofjax.test(path, "uniform(loc=0, scale=23.5)", statistics="cc,cc_max").tests
    assert (tests["cc_max"].statistic, tests["cc"].statistic) == pytest.approx(
        (1.57927, 0.163636), rel=1e-5
    )
    # The published p-values came from 9,999 replicates as well.
    for dist, statistic, pvalue in (("gamma", 0.7708, 0.048), ("weibull", 0.4557, 0.275)):
        found = gofjax.test(path, dist).tests["ad"]
        assert found.statistic == pytest.approx(statistic, abs=1e-4)
        assert found.pvalue == pytest.approx(pvalue, abs=4 * np.sqrt(2) * found.pvalue_se)


def test_published_chest_sizes(shared):
    table = pd.read_csv(shared / "data" / "chest_sizes.csv")
    edges = [-np.inf, *(table["chest"][1:] - 0.5), np.inf]
    result = gofjax.test(table["count"], "norm", edges=edges)
    assert result.params == pytest.approx({"loc": 39.83175, "scale": 2.02949}, abs=5e-6)


@pytest.mark.parametrize(
    ("dist", "n", "options", "expected"),
    [
        ("norm", 200_000, {}, 9999),
        ("norm", 250_000, {}, 999),
        ("norm", 10**6, {"alpha": 0.001}, 9999),
        ("norm", 10**6, {"replicates": 5000}, 5000),
        ("norm", 10**6, {"method": "asymptotic"}, 9999),
        ("poisson", 10**6, {}, 9999),
    ],
)
def test_only_costly_replicates_are_fewer_by_default(dist, n, options, expected):
    given = OneDataSet(**options)
    null = given.null(resolve_one(dist), source := given.source())
    assert given.replicates_for(source, null, n) == expected
