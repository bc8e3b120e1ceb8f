"""Special functions and random numbers, against SciPy and JAX."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.extend.random import threefry_2x32
from scipy import special, stats

from gofjax.engine.compiling import own_settings
from gofjax.numerics import elementary, gamma, normal, sums
from gofjax.numerics.multinomial import binomial, multinomial
from gofjax.numerics.optimize import derivatives, minimize
from gofjax.numerics.random import Stream, threefry
from gofjax.numerics.tails import Tails
from tests.support import ENGINE

KEY = np.array([12, 34], np.uint32)


def apply(function, *arguments):
    return function(*arguments)


def run(function, *arguments):
    return ENGINE.call(apply, _Named(function), *arguments)


class _Named:
    """A function that is never looked up in the cache on disk."""

    def __init__(self, function):
        self.function = function

    def __call__(self, *arguments):
        return self.function(*arguments)

    def __repr__(self):
        return "user:test"


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_logarithms(dtype):
    x = np.concatenate([np.geomspace(1e-37, 1e37, 5000), [0, -1, np.inf, np.nan, 1]]).astype(dtype)
    small = np.concatenate(
        [np.geomspace(1e-30, 0.9, 2000), -np.geomspace(1e-30, 0.9, 2000)]
    ).astype(dtype)
    found = run(lambda x, f: (elementary.log(x), elementary.log1p(f)), x, small)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found[0], np.log(x.astype(float)), rtol=4 * np.finfo(dtype).eps)
    np.testing.assert_allclose(
        found[1], np.log1p(small.astype(float)), rtol=4 * np.finfo(dtype).eps
    )


def test_the_short_float32_logarithm_and_normal_law():
    x = np.geomspace(1e-37, 1e37, 5000, dtype=np.float32)
    z = np.linspace(-9, 9, 5000, dtype=np.float32)
    cdf, sf = special.ndtr(z.astype(float)), special.ndtr(-z.astype(float))

    def all_three(x, z, cdf, sf):
        tails, quantile = normal.normal_tails(z), normal.normal_quantile(Tails.of(cdf, sf))
        return elementary.plain_log(x), tails.cdf, tails.sf, quantile

    found = run(all_three, x, z, cdf.astype(np.float32), sf.astype(np.float32))
    np.testing.assert_allclose(found[0], np.log(x.astype(float)), rtol=4 * np.finfo(np.float32).eps)
    # Rounding z² / 2 to float32 moves a tail by 2e-6 at the ends.
    np.testing.assert_allclose(found[1:3], [cdf, sf], rtol=5e-6)
    np.testing.assert_allclose(found[3], z, rtol=2e-6, atol=2e-6)


def test_log_gamma_and_its_derivatives():
    x = np.geomspace(1e-4, 1e9, 300)

    def all_three(x):
        first = jax.vmap(jax.jacfwd(gamma.log_gamma))
        return (
            gamma.log_gamma(x),
            first(x),
            jax.jvp(first, (x,), (jnp.ones_like(x),))[1],
            gamma.log_gamma_ratio(x, x * 0 + 1),
        )

    expected = (special.gammaln(x), special.digamma(x), special.polygamma(1, x), np.log(x))
    np.testing.assert_allclose(run(all_three, x), expected, rtol=1e-11, atol=1e-12)


@given(st.sampled_from([1, 7, 17, 112, 1001]), st.integers(0, 99))
def test_sums(size, seed):
    x = np.random.default_rng(seed).normal(size=(size, 3))
    total, most, forward, backward, counts = ENGINE.call(_sums, None, x, np.sort(x, 0))
    np.testing.assert_allclose(total, x.sum(0), atol=1e-12)
    np.testing.assert_array_equal(most, x.max(0))
    np.testing.assert_allclose(forward, x.cumsum(0), atol=1e-11)
    np.testing.assert_allclose(backward, x.sum(0) - x.cumsum(0), atol=1e-11)
    np.testing.assert_array_equal(counts, (x[None] <= x[:, None]).sum(1))


def _sums(_, x, ascending):
    backward = sums.running_sum(x, reverse=True, exclusive=True)
    return (
        sums.total(x),
        sums.largest(x),
        sums.running_sum(x),
        backward,
        sums.count_at_most(ascending, x),
    )


def test_threefry_is_that_of_jax():
    counters = np.arange(200, dtype=np.uint32) * 21_474_836
    found = np.concatenate(run(threefry, KEY, counters[:100], counters[100:]))
    np.testing.assert_array_equal(found, threefry_2x32(KEY, counters))


def test_sorted_uniforms_are_order_statistics_whatever_the_padding():
    stream = Stream(KEY, np.arange(20_000, dtype=np.uint32))
    tight, loose = run(
        lambda s: (s.sorted_uniforms(7, 7), s.sorted_uniforms(7, 40, np.float32)), stream
    )
    for i in range(7):
        assert stats.kstest(tight.cdf[i], stats.beta(i + 1, 7 - i).cdf).pvalue > 1e-3
    np.testing.assert_allclose(tight.cdf + tight.sf, 1)
    np.testing.assert_allclose(loose.sf[:7], tight.sf, rtol=1e-5, atol=1e-9)


def test_binomial_counts_have_the_exact_law():
    cases = [
        (0, 0.3),
        (9, 0),
        (9, 1),
        (5, 0.4),
        (19, 0.5),
        (20, 0.5),
        (1000, 0.0099),
        (1000, 0.9),
        (1e12, 1e-11),
        (1e12, 0.3),
    ]
    n, p = np.repeat(cases, 50_000, axis=0).T
    counts = run(binomial, Stream(KEY, np.arange(len(n), dtype=np.uint32)), n, p)
    spread = np.random.default_rng(0).uniform(size=len(n))
    u = stats.binom.cdf(counts - 1, n, p) + spread * stats.binom.pmf(counts, n, p)
    for case, values in zip(cases, u.reshape(len(cases), -1), strict=True):
        assert stats.kstest(values, "uniform").pvalue > 1e-3, case


def test_attempts_made_at_once_give_the_counts_of_one_at_a_time():
    wide, narrow = (
        run(binomial, Stream(KEY, np.arange(lanes, dtype=np.uint32)), 25.0, 0.45)
        for lanes in (512, 256)
    )
    np.testing.assert_array_equal(wide[:256], narrow)


@pytest.mark.parametrize("n", [7, 100, 2048, 5000])
def test_multinomial_counts(n):
    masses, stream = np.array([0, 0.5, 0.001, 0, 0.299, 0.2, 0]), np.arange(20_000, dtype=np.uint32)
    counts = run(multinomial, Stream(KEY, stream), np.int64(n), masses[:, None])
    assert (counts.sum(0) == n).all() and (counts >= 0).all()
    assert not counts[masses == 0].any()
    assert (abs(counts.mean(1) - n * masses) <= 4 * np.sqrt(n * masses / 20_000)).all()
    pearson = stats.chisquare(counts[masses > 0], n * masses[masses > 0, None]).statistic
    variance = 6 + ((1 / masses[masses > 0]).sum() - 22) / n
    assert pearson.mean() == pytest.approx(3, abs=4 * np.sqrt(variance / 20_000))


def test_a_search_reaches_a_bound_that_cuts_across_a_valley():
    def search(start):
        def valley(p):
            return 1e3 * (p[0] - p[1]) ** 2 + jnp.exp(-p[0] / 4)

        return minimize(valley, start, start * 0 - 9, start * 0 + jnp.array([[5.0], [9.0]]))

    found = run(search, np.random.default_rng(0).uniform(-3, 3, (2, 200)))
    assert found.converged.all()
    assert (found.point[0] == 5).all()
    np.testing.assert_allclose(found.point[1], 5, atol=1e-6)


@pytest.mark.parametrize("a", [0.1, 2.5, 300.0])
def test_the_derivatives_of_the_gamma_tails_are_scipys_differences(a):
    x = stats.gamma.ppf([1e-6, 0.3, 0.9, 1 - 1e-6], a)

    def logit(point):
        return gamma.gamma_tails(x * jnp.exp(point[0] / a**0.5), a + a**0.5 * point[1]).logit

    def expected(s, t):
        law, at = stats.gamma(a + a**0.5 * t), x * np.exp(s / a**0.5)
        return law.logcdf(at) - law.logsf(at)

    with own_settings():
        _, slope, curvature = jax.jit(lambda p: derivatives(logit, p))(np.zeros((2, 4)))
    h, moves = 1e-4, np.eye(2)
    for i, one in enumerate(h * moves):
        np.testing.assert_allclose(slope[i], (expected(*one) - expected(*-one)) / (2 * h), 1e-5)
        for j, other in enumerate(h * moves):
            corners = [u * v * expected(*(u * one + v * other)) for u in (1, -1) for v in (1, -1)]
            np.testing.assert_allclose(curvature[i, j], sum(corners) / (4 * h * h), 1e-3, 1e-4)
