"""Every family in the registry, against SciPy."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from gofjax.distributions.discrete import Discrete
from gofjax.distributions.observations import Observations
from gofjax.distributions.registry import FAMILIES
from gofjax.numerics.optimize import derivatives
from gofjax.numerics.random import Stream
from gofjax.numerics.tails import Tails
from tests.support import CONTINUOUS, DISCRETE, ENGINE, pmf, scipy_family, slow

pytestmark = pytest.mark.usefixtures("quick_fits")

OTHER_SHAPES = {
    "lognorm": [{"s": 0.01}, {"s": 4}],
    "pareto": [{"b": 0.4}],
    "t": [{"df": 0.7}, {"df": 60}, {"df": 3e4}],
    "weibull_min": [{"c": 0.3}, {"c": 40}],
    "genextreme": [{"c": 0}, {"c": 1e-5}, {"c": 0.6}],
    "genpareto": [{"c": 0}, {"c": -0.6}, {"c": 2}],
    "gamma": [{"a": 0.15}, {"a": 150}, {"a": 5e4}],
    "beta": [{"a": 0.3, "b": 40}, {"a": 900, "b": 300}],
    "invgauss": [{"mu": 0.01}, {"mu": 20}],
    "invgamma": [{"a": 0.5}, {"a": 500}],
    "nakagami": [{"nu": 0.3}, {"nu": 500}],
    # At a skewness of 4, the last float before the end already holds a probability of 1e-4.
    "pearson3": [{"skew": skew} for skew in (0, 1e-3, -0.04, 0.05, 1.9, 2.8)],
    "fatiguelife": [{"c": 0.01}, {"c": 5}],
    "lomax": [{"c": 0.5}, {"c": 1e6}],
    "gompertz": [{"c": 1e-20}, {"c": 1e6}],
    "burr12": [{"c": 1.5, "d": 1e6}, {"c": 20, "d": 0.2}],
    "rice": [{"b": 0.03}, {"b": 1}, {"b": 30}],
    "skewnorm": [{"a": a} for a in (0, 0.4, -1.2, 40)],
    "gennorm": [{"beta": 0.4}, {"beta": 12}],
    "johnsonsu": [{"a": 20, "b": 4}],
    "glo": [{"k": 1e-5}, {"k": 0.6}],
}
# SciPy takes a far tail of these from 1, or from a coarse integral. Its incomplete gamma function
# is also rough for shapes in the millions.
ROUGH_TAILS = ("fisk", "burr", "burr12", "rice", "skewnorm")
# Members with tails light enough for the sums that they are compared with.
SUMMABLE = DISCRETE | {"zipf": {"a": 6}}
TAILS = np.concatenate(
    [10.0 ** -np.array([30, 20, 14, 10, 7, 5, 3, 2]), np.linspace(0.05, 0.5, 10)]
)


def test_the_cases_cover_the_registry():
    assert FAMILIES.keys() == CONTINUOUS.keys() | DISCRETE.keys()
    assert all(isinstance(FAMILIES[name], Discrete) for name in DISCRETE)


def evaluate(family, x, params):
    tails = family.tails(x, params)
    stream = Stream(np.array([1, 2], np.uint32), np.arange(64, dtype=np.uint32))
    exact = family.quantile(stream.sorted_uniforms(np.int32(300), 320), params)
    drawn = family.sampler(params, float)(stream, np.int32(300), 320)
    return tails, family.logpdf(x, params), family.quantile(Tails(*tails), params), exact, drawn


@pytest.mark.parametrize("name", slow(CONTINUOUS, "erlang", "t", "beta", "invgauss"))
def test_tails_density_quantiles_and_sampler(name):
    for shapes in [{}, *OTHER_SHAPES.get(name, [])]:
        params = {"loc": 0.0, "scale": 1.0} | {
            k: float(v) for k, v in (CONTINUOUS[name] | shapes).items()
        }
        law = scipy_family(name)(**params)
        with np.errstate(all="ignore"):
            x = _far_points(law)
            logcdf, logsf, logpdf = law.logcdf(x), law.logsf(x), law.logpdf(x)
            if name in ROUGH_TAILS or 0 < abs(params.get("skew", 0)) < 0.01:
                logcdf, logsf = (_integrated_tail(law, x, side) for side in (-1, 1))
        tails, density, back, exact, drawn = ENGINE.call(
            evaluate, FAMILIES[name], x[:, None], params
        )
        np.testing.assert_allclose(
            tails.logcdf[:, 0], logcdf, rtol=1e-6, atol=1e-6, err_msg=str(params)
        )
        np.testing.assert_allclose(
            tails.logsf[:, 0], logsf, rtol=1e-6, atol=1e-6, err_msg=str(params)
        )
        np.testing.assert_allclose(density[:, 0], logpdf, rtol=1e-8, atol=1e-7, err_msg=str(params))
        np.testing.assert_allclose(back[:, 0], x, rtol=1e-7, atol=1e-9, err_msg=str(params))
        assert stats.kstest(drawn[:300].ravel(), law.cdf).pvalue > 1e-3
        assert (np.diff(drawn[:300], axis=0) >= 0).all()
        np.testing.assert_allclose(drawn[-1], drawn[299], rtol=1e-9)
        assert np.abs(law.cdf(drawn) - law.cdf(exact)).max() < 1e-6


def _far_points(law):
    """Quantiles down to tails of 1e-30, but no nearer an end than float64 can resolve."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        x = np.concatenate([law.ppf(TAILS), law.isf(TAILS)])
    low, high = law.support()
    if skew := law.kwds.get("skew"):  # SciPy does not know this end.
        low, high = sorted([law.mean() - 2 * law.std() / skew, skew * np.inf])
    margin = [1e-7 * abs(end) if np.isfinite(end) else 0 for end in (low, high)]
    inside = (x > low + margin[0]) & (x < high - margin[1])
    return np.where(inside & (law.logpdf(x) > -200), x, law.median())


def _integrated_tail(law, x, side):
    """The logarithm of the integral of SciPy's density, from each x outwards."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    edges = np.append(0, np.geomspace(1e-9, 200, 3000))
    width = np.diff(edges)[:, None]
    u = side * (edges[:-1, None] + width * (nodes + 1) / 2).ravel()
    positive = law.support()[0] == 0
    t = x[:, None] * np.exp(u) if positive else x[:, None] + u
    density = np.nan_to_num(np.exp(law.logpdf(t)), posinf=0) * (t if positive else 1)
    return np.log(density @ (width * weights / 2).ravel())


def moments(family, params):
    return family.moments(params)


@pytest.mark.parametrize("name", slow(n for n in CONTINUOUS | DISCRETE if n != "cauchy"))
def test_moments(name):
    params = {"loc": 0.0, "scale": 1.0} | {
        k: float(v) for k, v in (CONTINUOUS | SUMMABLE)[name].items()
    }
    found = np.ravel([np.ravel(m) for m in ENGINE.call(moments, FAMILIES[name], params)])
    if name in DISCRETE:
        k = np.arange(20_000)
        law = stats.rv_discrete(values=(k, pmf(name, k, SUMMABLE[name])))
    else:
        law = scipy_family(name)(**params)
    np.testing.assert_allclose(found[:3], np.array(law.stats(moments="mvs")), rtol=1e-5, atol=1e-9)


def log_probabilities(family, k, params):
    return family.logpdf(k, params)


@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_probabilities_and_tails(name):
    family, params = FAMILIES[name], {"loc": 0.0} | {k: float(v) for k, v in SUMMABLE[name].items()}
    k = np.arange(-2.0, 100)
    expected = pmf(name, k, SUMMABLE[name])
    found = np.exp(ENGINE.call(log_probabilities, family, k, params))
    np.testing.assert_allclose(found, expected, rtol=1e-10)
    every = pmf(name, np.arange(-2, 50_000), SUMMABLE[name])
    cdf, sf = family.integer_tails(k, params)
    np.testing.assert_allclose(cdf, every.cumsum()[: len(k)], rtol=1e-9)
    np.testing.assert_allclose(sf, every[::-1].cumsum()[::-1][1 : len(k) + 1], rtol=1e-6)
    first, last = family.window(params, 1e-4)
    assert cdf[k == first - 1] <= 1e-4 < cdf[k == first]
    assert sf[k == last] <= 1e-4 < sf[k == last - 1]


def test_the_global_precision_is_untouched():
    assert not jax.config.jax_enable_x64


def t_likelihood(_, x, point):
    likelihood = FAMILIES["t"].likelihood(Observations(x, jnp.ones_like(x), len(x)), {})
    return derivatives(lambda p: likelihood({"df": p[0], "loc": p[1], "scale": p[2]}), point)


def test_the_short_likelihood_of_the_t_has_scipys_slopes_and_curvatures():
    x, point = np.sort(stats.t(4).rvs((50, 1), random_state=0), 0), np.array([3.0, 0.4, 1.5])

    def scipys(p):
        return stats.t.logpdf(x, *p).mean()

    def central(function):
        return lambda p: (
            np.array([function(p + h) - function(p - h) for h in 1e-4 * np.eye(3)]) / 2e-4
        )

    found = ENGINE.call(t_likelihood, None, x, point[:, None])
    for ours, theirs in zip(
        found, [scipys, central(scipys), central(central(scipys))], strict=True
    ):
        np.testing.assert_allclose(ours[..., 0], theirs(point), atol=1e-6)
