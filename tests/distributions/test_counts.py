"""Discrete families at the ends of their ranges, and with their zeros or tails cut off."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

from gofjax import InputError
from gofjax.distributions.combinators.zero_share import WithZeroShare
from gofjax.distributions.observations import Observations
from gofjax.distributions.registry import FAMILIES
from gofjax.distributions.resolve import resolve, resolve_one
from gofjax.numerics.optimize import derivatives
from gofjax.numerics.zeta import log_zeta
from tests import truncated_counts
from tests.support import ENGINE, fitted_text, observed

pytestmark = pytest.mark.usefixtures("quick_fits")

INF = np.inf


@pytest.mark.parametrize(
    ("text", "identity", "law"),
    [
        ("betabinom(5, 1, 2)", "betabinom(n=5, a=1, b=2, loc=0)", stats.betabinom(5, 1, 2)),
        ("betabinom(0, 1, 2)", "betabinom(n=0, a=1, b=2, loc=0)", stats.betabinom(0, 1, 2)),
        ("zipf(2, 1)", "zipf(a=2, loc=1)", stats.zipf(2, 1)),
        ("logser(0.5)", "logser(p=0.5, loc=0)", stats.logser(0.5)),
        (
            "truncate(poisson(3), 0, inf)",
            "truncate(poisson(mu=3, loc=0), 0, inf)",
            stats.poisson(3),
        ),
    ],
)
def test_fully_specified_text_is_scipys_law(text, identity, law):
    found, k = resolve_one(text), np.arange(-1.0, 30)
    assert (found.identity, found.fitted) == (identity, ())
    np.testing.assert_allclose(found.family.host_density(k, found.known), law.pmf(k), rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("betabinom", "n of betabinom cannot be fitted"),
        ("betabinom(n=1)", "cannot determine a and b"),
        ("truncate(randint, 1, 5)", "low sets an end"),
        ("hurdle(binom(n=fit))", "n sets an end"),
        ("zipf(a=1)", "above 1"),
        ("truncate(nbinom, 1, 2)", "too few to fit n and p"),
        ("hurdle(binom(n=1))", "too few to fit p"),
        ("truncate(binom(n=5), 6, 9)", "no probability"),
        ("truncate(zipoisson, 1, inf)", "acts on the zeros alone"),
        ("truncate(poisson, 1, 1e6)", "Write inf for an upper limit"),
        ("truncate(skellam, 1, inf)", "mu1"),
    ],
)
def test_what_cannot_be_fitted_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        resolve_one(text)


def test_the_tails_of_many_trials_are_those_of_a_sum():
    values, k = {"n": 300_000.0, "a": 0.3, "b": 0.4, "loc": 0}, np.array([0, 9, 1e5, 2e5, 299_998])
    masses = stats.betabinom.pmf(np.arange(300_001), 300_000, 0.3, 0.4)
    cdf, sf = FAMILIES["betabinom"].integer_tails(k, values)
    np.testing.assert_allclose(cdf, masses.cumsum()[k.astype(int)], rtol=1e-7)
    np.testing.assert_allclose(sf, masses[::-1].cumsum()[::-1][k.astype(int) + 1], rtol=1e-7)


def zeta_logs(_, a, first):
    return log_zeta(a, first)


def test_zeta_is_scipys():
    a, first = np.meshgrid([1 + 1e-6, 1.1, 2, 7, 20], [1, 2, 9, 50, 1e4, 1e12])
    expected = np.log(special.zeta(a, first))
    np.testing.assert_allclose(ENGINE.call(zeta_logs, None, a, first), expected, atol=1e-11)


@pytest.mark.parametrize("text", ["zipf(a=1.1)", "truncate(zipf(a=1.1), 1, inf)"])
def test_far_values_of_a_power_law_keep_their_probability(text):
    law, k = resolve_one(text), np.array([5, 1e6, 1e12, 4e15])
    found = law.family.host_density(k, law.known)
    np.testing.assert_allclose(found, k**-1.1 / special.zeta(1.1), rtol=1e-8)


@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize("text", ["poisson(2)", "skellam(1, 3)", "geom(0.4)"])
def test_the_share_of_zeros_can_be_replaced(text, share):
    (law,), k = resolve(text, False), np.arange(-40.0, 80)
    masses = getattr(stats, law.family.name).pmf(k, **law.known) * (k != 0)
    masses = (1 - share) * masses / masses.sum() + share * (k == 0)
    cdf, sf = WithZeroShare(law.family, share).integer_tails(k, law.known)
    np.testing.assert_allclose([cdf, 1 - sf], [masses.cumsum()] * 2, atol=1e-12)


def test_a_truncation_whose_probability_underflows_has_tails():
    family, k = resolve_one("truncate(poisson, 0, 5)").family, np.arange(6.0)
    expected = special.softmax(stats.poisson.logpmf(k, 5000))
    found = family.host_density(k, {"mu": 5000.0, "loc": 0.0})
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def beta_negative_slopes(_, x, weight, point):
    likelihood = FAMILIES["betanbinom"].likelihood(Observations(x, weight, 300.0), {"loc": 0.0})
    return derivatives(lambda p: likelihood({"n": p[0], "a": p[1], "b": p[2]}), point)


@pytest.mark.verify
def test_the_written_derivatives_of_betanbinom_are_those_of_its_gamma_functions():
    samples = np.minimum(stats.betanbinom(9, 3, 4).rvs((4, 300), random_state=0), 255)
    weight = np.array([np.bincount(x, minlength=256) for x in samples], float).T
    points = np.array([[9, 3, 4], [0.01, 0.5, 30], [200, 900, 50], [2, 7, 2]])
    found = ENGINE.call(beta_negative_slopes, None, np.arange(256.0)[:, None], weight, points.T)
    # Each log Γ has a sign, a multiple of each of n, a and b, and one of the count.
    signs, with_count = np.array([1, 1, 1, 1, -1, -1, -1, -1]), np.array([1, 1, 0, 0, 1, 0, 0, 0])
    sums = np.array([[1, 0, 0], [0, 0, 1], [1, 1, 0], [0, 1, 1], [1, 1, 1], *np.eye(3)])
    for lane, (x, point) in enumerate(zip(samples, points, strict=True)):
        at = sums @ point + with_count * x[:, None]
        value = (special.gammaln(at) @ signs - special.gammaln(x + 1)).mean()
        first, second = (signs * special.polygamma(order, at).mean(0) for order in (0, 1))
        for ours, theirs in zip(found, [value, first @ sums, second * sums.T @ sums], strict=True):
            np.testing.assert_allclose(ours[..., lane], theirs, rtol=1e-8)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("name", "low", "high", "truth"),
    [
        ("poisson", 1, INF, {"mu": 0.5}),
        ("poisson", 10, INF, {"mu": 2}),
        ("poisson", 200, INF, {"mu": 180}),
        ("poisson", 0, 5, {"mu": 9}),
        ("nbinom", 1, INF, {"n": 2, "p": 0.4}),
        ("nbinom", 1, INF, {"n": 0.01, "p": 0.1}),
        ("nbinom", 30, INF, {"n": 3, "p": 0.3}),
        ("nbinom", 1, 8, {"n": 2, "p": 0.2}),
        ("binom", 1, INF, {"n": 12, "p": 0.05}),
        ("binom", 2, 6, {"n": 12, "p": 0.7}),
        ("betabinom", 1, INF, {"n": 12, "a": 0.5, "b": 3}),
        ("geom", 3, 9, {"p": 0.2}),
        ("logser", 1, 20, {"p": 0.95}),
        ("zipf", 5, INF, {"a": 3}),
        ("zipf", 2, 900, {"a": 1.4}),
        ("zipoisson", 0, 5, {"mu": 3, "w": 0.2}),
    ],
)
def test_truncated_fits_cannot_be_improved(name, low, high, truth):
    text = f"truncate({fitted_text(name)}, {low}, {high})"
    samples = truncated_counts.draw(name, low, high, truth, (3, 100))
    fitted = resolve_one(text).fitted
    for x, fit in zip(samples, observed(samples, text), strict=True):
        assert fit.status == "ok"
        found = {key: fit.params[key] for key in truth}
        own = truncated_counts.log_likelihood(x, name, low, high, found)
        assert fit.log_likelihood == pytest.approx(own, abs=1e-5)
        assert own > truncated_counts.best_log_likelihood(x, name, low, high, truth, fitted) - 1e-5


@pytest.mark.verify
def test_without_its_zeros_the_negative_binomial_ends_at_the_logarithmic_series():
    x = np.random.default_rng(0).zipf(2.5, 300)
    (fit,), (limit,) = (observed([x], text) for text in ("truncate(nbinom, 1, inf)", "logser"))
    assert fit.fit_status.name == "BOUNDARY"
    assert 1 - fit.params["p"] == pytest.approx(limit.params["p"], rel=1e-5)
    best = stats.logser.logpmf(x, limit.params["p"]).sum()
    assert fit.log_likelihood == pytest.approx(best, abs=1e-4)


@pytest.mark.verify
@pytest.mark.parametrize("p", [1e-4, 0.3, 0.99, 1 - 1e-9])
def test_the_logarithmic_series_takes_the_mean(p):
    x = np.append(np.random.default_rng(0).logseries(p, 10**5), 2)
    assert stats.logser.mean(observed([x], "logser")[0].params["p"]) - 1 == pytest.approx(
        x.mean() - 1, rel=1e-6
    )


@pytest.mark.verify
@pytest.mark.parametrize("text", ["zipf", "logser", "truncate(poisson, 1, inf)"])
def test_ones_alone_are_constant(text):
    (fit,) = observed([np.ones(20)], text)
    assert (fit.status, fit.message[:20]) == ("constant", "All the values are 1")


RARELY_POSITIVE = {
    "poisson": ({"mu": 1e-12}, 1e-12),
    "binom": ({"n": 10.0, "p": 1e-13}, 1e-12),
    "nbinom": ({"n": 1e-12, "p": 0.5}, 1e-12 * np.log(2)),
}
"""Parameters, and the probability of a count above 0 there."""


@pytest.mark.parametrize(
    "name", [name for name, family in FAMILIES.items() if getattr(family, "has_zero_formula", 0)]
)
def test_a_formula_for_zero_keeps_the_digits_of_rare_counts(name):
    values, chance = RARELY_POSITIVE[name]
    with jax.enable_x64(True):
        params = {key: jnp.asarray(value) for key, value in values.items()}
        found = float(jax.jit(FAMILIES[name].count_log_positive)(params))
    assert found == pytest.approx(np.log(chance), abs=1e-9)
