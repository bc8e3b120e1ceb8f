"""The level and the power of tests of regressions, on samples that NumPy draws."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import gofjax
from tests import levels, regressions
from tests.support import assert_rate

pytestmark = pytest.mark.verify


def test_one_null_serves_a_normal_design_whatever_its_slopes():
    statistics = "minp", "ad", "zk", "cusum_mean", "cusum_spread"
    regressions.measured("normal", 30, 10, 20_000).check("normal", (0.05, 0.01), statistics)


@pytest.mark.parametrize(
    ("model", "n", "terms", "count"),
    [
        ("negative binomial", 30, 10, 3000),
        ("normal, coarse step", 30, 10, 1500),
        ("Weibull, censored", 30, 10, 1000),
        ("Poisson hurdle", 30, 3, 1000),
        ("GEV", 30, 3, 1000),
        ("normal series", 300, 3, 600),
    ],
)
def test_the_size(model, n, terms, count):
    regressions.measured(model, n, terms, count).check(model)


def test_the_size_at_the_nodes_of_a_shape():
    x, linear = regressions.design(30, 3)
    y = np.random.default_rng(0).gamma(2, np.exp(linear), (5000, 30))
    levels.together(y, "gamma", 1999, pooled=10, covariates=x).check()


def test_a_slight_overdispersion_of_claims_is_found(shared):
    rows, terms = pd.read_csv(shared / "data/insurance.csv"), "factor(District) + Group + Age"
    formula = f"Claims ~ {terms.replace('factor', 'C')}"
    mean = sm.GLM.from_formula(formula, rows, family=sm.families.Poisson(), exposure=rows.Holders)
    y = np.random.default_rng(0).negative_binomial(100, 100 / (100 + mean.fit().mu), (1500, 64))
    found = levels.alone(y, "poisson", 499, design=rows, covariates=terms, exposure=rows.Holders)
    print(f"\nfound in {found.at():.1%}")
    assert found.at() >= 0.45


def test_studies_draw_the_regressions_that_numpy_draws():
    rng, (x, _) = np.random.default_rng(0), regressions.design(30, 3)
    options = {"covariates": x, "statistics": "ks", "quiet": True}
    critical = gofjax.calibrate("norm", **options)["critical_value"][0].as_py()

    def rejected(y):
        rest = y - y @ np.linalg.pinv(full := sm.add_constant(x)).T @ full.T
        found = stats.ks_1samp(stats.zscore(rest, axis=1), stats.norm.cdf, axis=1, method="asymp")
        return (found.statistic > critical).sum()

    assert_rate(rejected(rng.normal(size=(20_000, 30))), 20_000, 0.05, 100_000)
    power = gofjax.power("norm", alternative="expon", coefficients="x1=3", **options)["power"]
    assert_rate(rejected(rng.exponential(size=(20_000, 30))), 20_000, power[0].as_py(), 10_000)


def test_a_study_of_counts_has_the_power_of_their_test():
    rng, (x, _) = np.random.default_rng(0), regressions.design(30, 3)
    design = pd.DataFrame({"u": x[:, 1], "v": x[:, 2], "e": rng.uniform(1, 3, 30)})
    options = {"design": design, "covariates": "u + v", "statistics": "overdispersion"}
    mean = 3 * design.e.values * np.exp(0.8 * (x[:, 1] - x[:, 1].mean()))
    y = rng.negative_binomial(12, 12 / (12 + mean), (1000, 30))
    found = levels.alone(y, "poisson", 199, exposure=design.e, **options).at()
    alternative = {"alternative": "nbinom(n=12, p=0.8)", "coefficients": {"u": 0.8}}
    power = gofjax.power("poisson", exposure="e", quiet=True, **alternative, **options)["power"]
    assert_rate(1000 * found, 1000, power[0].as_py(), 3000)
