"""Hurdles: their text, their cells, their studies, and the advice that names them."""

import numpy as np
import pytest
from scipy import optimize, stats

import gofjax
from gofjax.datasets.one import Dataset
from gofjax.distributions.resolve import resolve, resolve_one
from gofjax.pipeline.measure import measure
from gofjax.schemes.dust import swept
from tests.support import CONTINUOUS, ENGINE, assert_rate, draw, null_for, observed, scipy_family

pytestmark = pytest.mark.usefixtures("quick_fits")


@pytest.mark.parametrize(
    ("text", "fitting", "cause"),
    [
        ("hurdle()", True, "Write a hurdle as"),
        ("hurdle(gamma, w=0.2)", True, "always fitted"),
        ("hurdle(gamma, a=2)", True, "only the parameter w"),
        ("hurdle(gamma(loc=fit))", True, "an end that is fitted"),
        ("hurdle(uniform(-2, 1))", True, "support is negative"),
        ("hurdle(hurdle(gamma))", True, "inside another"),
        ("hurdle(zipoisson)", True, "without extra zeros"),
        ("truncate(hurdle(gamma), 0, 1)", True, "cannot be truncated"),
        ("mix(1*hurdle(expon(), w=0.1))", True, "part of a mixture"),
        ("hurdle(gamma(2))", False, "needs its share of zeros"),
        ("hurdle(gamma(2), w=1)", False, "from 0 to below 1"),
    ],
)
def test_text_that_means_nothing_is_refused(text, fitting, cause):
    with pytest.raises(gofjax.InputError, match=cause):
        resolve(text, fitting)


def test_what_cannot_set_zeros_aside_refuses_a_hurdle():
    x, dist = np.arange(9.0), "hurdle(expon)"
    for call in (
        lambda: gofjax.kernels.cc_vector(x, dist),
        lambda: gofjax.theory.smooth_test(x, dist),
        lambda: gofjax.diagnostics.population_curve(dist, "gamma(2)"),
        lambda: gofjax.test(x, dist, rate=9),
        lambda: gofjax.test(x[1:], dist, edges=x),
        lambda: gofjax.power("expon", "hurdle(expon(), w=0.1)", 20),
    ):
        with pytest.raises(gofjax.InputError, match="hurdle"):
            call()


def test_a_law_that_can_be_negative_is_taken_given_that_it_is_positive():
    assert resolve_one("hurdle(norm)").family == resolve_one("truncate(norm, 0, inf)").family


AFTER_A_HURDLE = [name for name in CONTINUOUS if name not in ("uniform", "pareto", "weibull_max")]


@pytest.mark.parametrize("name", AFTER_A_HURDLE)
def test_a_hurdle_truncates_only_the_families_that_can_be_negative(name):
    positive = scipy_family(name)(**CONTINUOUS[name]).support()[0] == 0
    expected = resolve_one(name if positive else f"truncate({name}, 0, inf)")
    assert resolve_one(f"hurdle({name})").family == expected.family


@pytest.mark.verify
@pytest.mark.parametrize(
    "name",
    [
        "lognorm",
        "fisk",
        "invweibull",
        "expon",
        "genpareto",
        "burr12",
        "norm",
        "genextreme",
    ],
)
def test_rounded_values_after_a_hurdle_are_fitted(name):
    """A family adds only its tails, which the fits to censored rows check for every one."""
    x = np.maximum(np.round(draw(name, 120), 1), 0)
    null = null_for(f"hurdle({name})", ["ks"], resolution=0.1)
    (found,) = measure(ENGINE, null, Dataset(np.append(x, [0, 0])))
    assert found.status == "ok" and found.set_aside.n == (x == 0).sum() + 2

    def loglik(params):
        law, wet = scipy_family(name)(**params), x[x > 0]
        return np.log((law.sf(wet - 0.05) - law.sf(wet + 0.05)) / law.sf(0.05)).sum()

    assert found.log_likelihood == pytest.approx(loglik(found.params), abs=1e-4)
    assert found.log_likelihood > loglik(CONTINUOUS[name])


@pytest.mark.verify
@pytest.mark.parametrize(
    ("name", "step"),
    [("genextreme", None), ("logistic", 0.1), ("weibull_min", 0.1)],
)
def test_values_after_a_hurdle_are_simulated(name, step):
    x = draw(name, 150)
    x = np.maximum(np.round(x / step) * step if step else x, 0)
    options = {"resolution": step, "statistics": "ks", "replicates": 199}
    result = gofjax.test([*x, 0, 0], f"hurdle({name})", **options)
    assert result.status == "ok" and result.params["w"] == ((x == 0).sum() + 2) / 152
    assert result.pvalue > 0.01


@pytest.mark.verify
def test_a_truncated_density_with_a_corner_is_fitted():
    """The best location is one of the values, or lies between two that are nearly as good."""
    samples = [x[x > 0] for x in np.random.default_rng(0).laplace(2, 1, (10, 100))]
    scales = np.linspace(0.6, 1.6, 300)[:, None]
    for x, found in zip(samples, observed(samples, "hurdle(laplace)"), strict=True):
        law = stats.laplace(x[:, None, None], scales)
        best = (law.logpdf(x) - law.logsf(0)).sum(-1).max()
        assert found.log_likelihood == pytest.approx(best, abs=0.01)


def quantiles(n, law):
    return law.ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize(("rounding", "shift"), [("nearest", 0.5), ("up", 1), ("down", 0)])
def test_amounts_that_were_rounded_to_zero_are_among_the_zeros(rounding, shift):
    """An exponential law has no memory, so its positive multiples are geometric."""
    k = np.floor(draw("expon", 100) + shift)
    k, scale = k[k > 0], -1 / np.log1p(-1 / k[k > 0].mean())
    (found,) = observed([[0, *k]], "hurdle(expon)", resolution=1, rounding=rounding)
    loglik = stats.geom.logpmf(k, 1 / k.mean()).sum()
    assert (found.params["scale"], found.log_likelihood) == pytest.approx((scale, loglik))


@pytest.mark.verify
def test_rounded_rain_is_fitted_and_diagnosed_by_default():
    x = np.round(quantiles(1500, stats.gamma(0.6, scale=4)), 1)
    result = gofjax.diagnose(x, "hurdle(gamma)", statistics="ad", replicates=999)
    assert (result.resolution, result.params["a"]) == (0.1, pytest.approx(0.6010, abs=5e-5))
    assert result.pvalue > 0.5 and not result.warnings and not result.qq.outside.any()


@pytest.mark.parametrize("dust", [[3e-15], [-2e-6], [2e-6], [1e-16, -4e-9, 7e-7, 7e-7]])
def test_what_arithmetic_leaves_of_a_zero_is_a_zero(dust):
    wet = quantiles(45, stats.gamma(2, scale=20))
    (found,) = observed([[*[0] * 14, *dust, *wet]], "hurdle(gamma)")
    assert found.params["a"] == pytest.approx(stats.gamma.fit(wet, floc=0)[0])
    assert found.set_aside.n == 14 + len(dust)


def test_what_arithmetic_leaves_of_a_count_is_that_count():
    k = draw("poisson", 100)
    dusty, clean = observed([k * 0.1 * 10 + 3e-15, k], "poisson")
    assert (dusty.status, dusty.params) == ("ok", clean.params)


def test_tiny_values_of_a_law_are_kept_and_negative_ones_refuted():
    samples = np.random.default_rng(0).gamma([[0.05], [0.15], [0.4]], size=(300, 3, 60))
    assert sum((swept(x) == 0).any() for x in samples.reshape(-1, 60)) <= 6
    (found,) = observed([[-0.01, *draw("gamma", 100)]], "hurdle(gamma)")
    assert found.status == "outside_support"


@pytest.mark.parametrize(
    ("dist", "step"), [("expon", None), ("expon", 1), ("expon(loc=1, scale=1)", None)]
)
def test_zeros_under_a_positive_family_name_the_hurdle(dist, step):
    (found,) = observed([[*[0] * 70, *np.ceil(draw("expon", 30))]], dist, resolution=step)
    assert f"test hurdle({dist})" in " ".join([found.message, *found.warnings])


def test_studies_take_the_expected_number_of_positive_values(tmp_path):
    job = {"statistics": "ks", "replicates": 20_000}
    table = gofjax.calibrate("hurdle(expon(scale=1))", 125, at="w=0.2", out=tmp_path, **job)
    critical, error = (table[name][0].as_py() for name in ("critical_value", "std_error"))
    assert critical == pytest.approx(stats.kstwo(100).isf(0.05), abs=4 * error)
    x = draw("expon", 100) / 2
    stored = gofjax.test([0, *x], "hurdle(expon(scale=1))", calibration=tmp_path)
    assert stored.pvalue == pytest.approx(stats.kstest(x, "expon").pvalue, abs=4 * stored.pvalue_se)
    with_zeros = gofjax.power("hurdle(expon(scale=1))", "hurdle(gamma(1.2), w=0.2)", 125, **job)
    without = gofjax.power("expon(scale=1)", "gamma(1.2)", 100, **job)
    error = np.hypot(with_zeros["std_error"][0].as_py(), without["std_error"][0].as_py())
    assert with_zeros["power"][0].as_py() == pytest.approx(
        without["power"][0].as_py(), abs=4 * error
    )


def test_a_discrete_hurdle_is_a_truncation_beside_its_zeros():
    for text, positive in [
        ("poisson", "truncate(poisson, 1, inf)"),
        ("truncate(poisson, 0, 5)", "truncate(poisson, 1, 5)"),
        ("zipf", "zipf"),
    ]:
        hurdle, law = resolve_one(f"hurdle({text})"), resolve_one(positive)
        assert (hurdle.family, hurdle.bounds) == (law.family, law.bounds)


@pytest.mark.verify
def test_a_discrete_hurdle_has_the_likelihood_of_all_the_counts(shared):
    x = np.genfromtxt(shared / "data" / "articles.csv", delimiter=",", names=True)["art"]
    result, share = gofjax.test(x, "hurdle(poisson)", replicates=199), (x == 0).mean()
    mu = optimize.brentq(lambda mu: mu / -np.expm1(-mu) - x[x > 0].mean(), 0.1, 9)
    masses = np.where(x == 0, share, (1 - share) * stats.poisson.pmf(x, mu) / -np.expm1(-mu))
    assert result.params == pytest.approx({"mu": mu, "loc": 0, "w": share})
    assert (result.n, result.log_likelihood) == pytest.approx((len(x), np.log(masses).sum()))
    assert result.pvalue < 0.02


@pytest.mark.verify
@pytest.mark.parametrize(
    ("null", "alternative"),
    [
        ("hurdle(poisson)", "hurdle(poisson(2), w=0.5)"),
        ("hurdle(poisson)", "zipoisson(mu=2, w=0.4)"),
        ("hurdle(poisson(2))", "poisson(2)"),
        ("zipoisson", "hurdle(poisson(2), w=0.5)"),
        ("poisson(2)", f"hurdle(poisson(2), w={np.exp(-2)})"),
    ],
)
def test_counts_with_zeros_are_the_null_however_they_are_written(null, alternative):
    table = gofjax.power(null, alternative, 200, statistics="ad", replicates=10_000)
    assert_rate(table["power"][0].as_py() * 10_000, 10_000, 0.05, 10_000)


@pytest.mark.verify
def test_a_discrete_hurdle_is_calibrated_and_diagnosed():
    rng, job = np.random.default_rng(0), {"statistics": "ad", "replicates": 2000}
    whole = gofjax.calibrate("hurdle(poisson)", 125, at="mu=2, w=0.2", **job)
    part = gofjax.calibrate("truncate(poisson, 1, inf)", 100, at="mu=2", **job)
    values, errors = (
        [t[c][0].as_py() for t in (whole, part)] for c in ("critical_value", "std_error")
    )
    assert values[0] == pytest.approx(values[1], abs=4 * np.hypot(*errors))
    x = rng.negative_binomial(1, 0.25, 300)
    assert gofjax.diagnose(x, "hurdle(poisson)", replicates=999).pvalue < 0.01
