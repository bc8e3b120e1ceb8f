"""The data of a picture, and the curves over them, against NumPy and SciPy."""

import pickle

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.distributions.registry import FAMILIES
from gofjax.distributions.resolve import resolve_one
from gofjax.engine import frozen
from gofjax.options import OneDataSet, checked
from gofjax.pipeline.overlay import DrawnFit, LazyOverlay, sketch
from gofjax.report.overlays import overlay_picture
from gofjax.schemes.plots.estimated_cdf import censored_estimate
from tests import diagnosed as d
from tests.row_laws import ROWWISE

NORMAL = stats.norm.rvs(size=300, random_state=1)
LIVES = stats.weibull_min(2).rvs(200, random_state=2)
LIMITS = stats.uniform(0, 2).rvs(200, random_state=3)
STANDARD, WEIBULL = {"loc": 0.0, "scale": 1.0}, {"c": 2.0, "scale": 1.0}


def lazy(data, dist, params, **options):
    given = checked(OneDataSet, options)
    null, dataset = given.null_and_data(resolve_one(dist, given.find), given.source(), data)
    law = null.distribution
    return LazyOverlay(sketch([null], dataset), [DrawnFit(law, law.known | params)])


def drawn(*arguments, **options):
    """The overlay, the places of its curve, and the curve."""
    found = lazy(*arguments, **options).overlay
    return found, np.array(found.x), np.array(found.fits[0][2], float)


def test_a_histogram_leaves_out_what_lies_far_away_and_counts_it():
    found, x, curve = drawn(np.append(NORMAL, 1e9), "norm", STANDARD)
    density = np.histogram(NORMAL, found.data_x, density=True)[0]
    assert found.beyond == 1 and found.data_y == pytest.approx(density * 300 / 301)
    assert curve == pytest.approx(stats.norm.pdf(x), rel=1e-3)


def test_a_frequency_table_is_drawn_as_its_values_are():
    values, counts = np.unique(NORMAL.round(1), return_counts=True)
    table = drawn(values, "norm", STANDARD, counts=counts)[0]
    assert table == drawn(NORMAL.round(1), "norm", STANDARD)[0]


@pytest.mark.parametrize("step", [0.5, 0.01])
def test_bars_of_rounded_values_hold_whole_steps(step):
    found, x, curve = drawn(np.round(NORMAL / step) * step, "norm", STANDARD, resolution=step)
    halves = np.array(found.data_x) / step - 0.5
    assert halves == pytest.approx(halves.round()) and found.beyond == 0
    half = (x[1] - x[0]) / 2
    assert 2 * half * curve == pytest.approx(stats.norm.cdf(x + half) - stats.norm.cdf(x - half))


def test_counts_have_a_bar_each_and_a_hurdle_keeps_its_zeros_among_them():
    found, k, curve = drawn(d.COUNTS, "hurdle(poisson)", {"mu": 2.0, "w": 0.3})
    assert found.data_y == pytest.approx(np.bincount(d.COUNTS) / len(d.COUNTS))
    positive = 0.7 * stats.poisson.pmf(k, 2) / stats.poisson.sf(0, 2)
    assert k[0] == 0 and curve == pytest.approx(np.where(k == 0, 0.3, positive))


def test_a_continuous_hurdle_names_its_zeros_and_counts_small_amounts_among_them():
    x, params = np.append(np.ceil(4 * LIVES), np.zeros(50)), {"a": 2.0, "scale": 2.0, "w": 0.2}
    found, k, curve = drawn(x, "hurdle(gamma)", params, resolution=1)
    assert (found.zeros, found.beyond, sum(found.data_y)) == (0.2, 0, pytest.approx(0.8))
    above = stats.gamma.sf([0.5, *k + 0.5], 2, scale=2)
    assert curve == pytest.approx(-0.8 * np.diff(above) / above[0])


def test_an_unbounded_density_stays_finite_and_great_skew_gets_a_logarithmic_axis():
    for a, logarithmic in ((0.7, False), (0.1, True)):
        values = stats.gamma(a).rvs(500, random_state=4)
        found, x, curve = drawn(values, "gamma", {"a": a, "scale": 1.0})
        assert found.logarithmic == logarithmic and np.isfinite(curve).all()
    middle = slice(20, 180)
    expected = stats.gamma.pdf(x, 0.1) * x * np.log(10)
    assert curve[middle] == pytest.approx(expected[middle], rel=0.01)


def test_bins_are_the_data_sets_own_without_the_open_ones():
    found, *_ = drawn([5, 19, 20, 2], "norm", STANDARD, edges=[1, 2, 3, 5, np.inf])
    assert (found.data_x, found.beyond) == ([1, 2, 3, 5], 2)
    assert found.data_y == pytest.approx(np.array([5, 19, 10]) / 46)
    found, *_ = drawn([1, 3], "norm(0, 1)", {}, edges=[-np.inf, 2, np.inf])
    assert (found.cumulative, found.data_x, found.data_y) == (True, [2], [0.25])


def poisson_rows(k, sizes):
    return stats.poisson.pmf(k, 0.2 * sizes)


def nbinom_rows(k, sizes):
    mean = 2 * 0.1 / 0.9 * sizes
    return stats.nbinom.pmf(k, 2, 2 / (2 + mean))


def inflated(pmf):
    return lambda k, sizes: 0.3 * (k == 0) + 0.7 * pmf(k, sizes)


MEAN_LAWS = {
    "poisson": ({"mu": 0.2}, poisson_rows),
    "nbinom": ({"n": 2.0, "p": 0.9}, nbinom_rows),
    "zipoisson": ({"mu": 0.2, "w": 0.3}, inflated(poisson_rows)),
    "zinbinom": ({"n": 2.0, "p": 0.9, "w": 0.3}, inflated(nbinom_rows)),
    "binom": ({"p": 0.2}, lambda k, sizes: stats.binom.pmf(k, sizes, 0.2)),
    "betabinom": ({"a": 2.0, "b": 7.0}, lambda k, sizes: stats.betabinom.pmf(k, sizes, 2, 7)),
}


@pytest.mark.parametrize("name", ROWWISE)
def test_rows_with_exposures_or_trials_are_drawn_under_their_mean_law(name):
    sizes, (params, pmf) = 8 + np.arange(len(d.COUNTS)) % 3, MEAN_LAWS[name]
    _, k, curve = drawn(d.COUNTS, name, params, **{ROWWISE[name].size_option: sizes})
    # The beta-binomial is drawn as the mean of 64 binomial laws.
    slack = 1e-3 if name == "betabinom" else 1e-12
    assert curve == pytest.approx(pmf(k[:, None], sizes).mean(1), abs=slack)


def test_a_fitted_mixture_is_the_sum_of_its_components():
    params = {"w1": 0.3, "loc1": -1.0, "scale1": 0.5, "loc2": 1.0, "scale2": 1.0}
    found, x, curve = drawn(NORMAL, "mixture(norm)", params)
    parts = [0.3 * stats.norm.pdf(x, -1, 0.5), 0.7 * stats.norm.pdf(x, 1)]
    assert np.array([own for _, own in found.components]) == pytest.approx(
        np.array(parts), abs=1e-3
    )
    assert curve == pytest.approx(sum(parts), abs=1e-3)


def test_lifetimes_and_non_detects_get_kaplan_and_meiers_estimate():
    seen, ends = LIVES < LIMITS, np.minimum(LIVES, LIMITS)
    found, x, curve = drawn(ends, "weibull_min", WEIBULL, event=seen)
    expected = stats.ecdf(stats.CensoredData.right_censored(ends, ~seen)).cdf
    assert found.data_y == pytest.approx(expected.evaluate(found.data_x))
    assert curve == pytest.approx(stats.weibull_min.cdf(x, 2))
    found, *_ = drawn(
        tops := np.maximum(LIVES, LIMITS / 2), "norm", STANDARD, nondetect=tops > LIVES
    )
    mirrored = stats.ecdf(stats.CensoredData.right_censored(-tops, tops > LIVES)).sf
    expected = mirrored.evaluate(-np.array(found.data_x) - 1e-12)
    assert found.data_y == pytest.approx(expected, abs=1e-3)


def test_delayed_entry_is_drawn_given_the_earliest():
    entry = 0.3 + LIMITS / 4
    lives, entry = LIVES[entry < LIVES], entry[entry < LIVES]
    found, x, curve = drawn(lives, "weibull_min", WEIBULL, entry=entry)
    at_risk = [np.sum((entry < t) & (lives >= t)) for t in np.sort(lives)]
    assert found.data_y == pytest.approx(1 - np.cumprod(1 - 1 / np.array(at_risk)))
    assert curve == pytest.approx(np.maximum(1 - np.exp(entry.min() ** 2 - x * abs(x)), 0))


def test_overlapping_intervals_share_their_mass():
    # The likelihood is p³ (1 - p), for the last row covers both places.
    low, high, counts = np.array([[0, 2, 0], [1, 3, 3], [3, 1, 4]], float)
    x, estimate = censored_estimate(low, high, np.full(3, -np.inf), counts)
    assert x.tolist() == [1, 3] and estimate == pytest.approx([0.75, 1], abs=1e-4)


@pytest.mark.parametrize(
    "values", [[2.0] * 5, [1, 1 + 2e-16, 1], [-1e308, 0, 1e308], [1e-300, 1, 1e300]]
)
def test_extreme_values_are_drawn_or_have_no_picture(values):
    found = lazy(values, "cauchy(0, 1)", {})
    assert found.data is None or overlay_picture([found.overlay]).encoded()


def test_what_is_kept_is_small_and_is_not_evaluated_until_it_is_drawn(monkeypatch):
    monkeypatch.setattr(frozen, "call", pytest.fail)
    many = lazy(stats.norm.rvs(size=200_000, random_state=5), "glo", STANDARD | {"k": 0.1})
    assert len(pickle.dumps(many)) < 10_000
    result = gofjax.test(d.SKEWED, "norm", statistics="ad,lp")
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and copy._overlay.overlay == result._overlay.overlay
    assert not [key for key in result.to_dict() if key.startswith("_")]
    assert pickle.loads(pickle.dumps(FAMILIES)) == FAMILIES


def test_data_outside_the_support_are_drawn_without_a_fit():
    found = gofjax.test(NORMAL, "gamma")._overlay.overlay
    assert found.fits == [] and found.data_x[0] == NORMAL.min()


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "params", "density"),
    [
        ("glo", STANDARD | {"k": 0.0}, stats.logistic.pdf),
        ("log(norm)", STANDARD, stats.lognorm(1).pdf),
        ("truncate(norm, -1, 9)", STANDARD, stats.truncnorm(-1, 9).pdf),
        ("mix(0.5*norm(), 0.5*expon())", {}, lambda x: (stats.norm.pdf(x) + np.exp(-x)) / 2),
        (stats.moyal(), {}, stats.moyal.pdf),
    ],
)
def test_every_kind_of_null_has_its_curve(dist, params, density):
    _, x, curve = drawn(1 + LIVES, dist, params)
    assert curve == pytest.approx(density(x), rel=1e-3)


@pytest.mark.verify
def test_a_users_family_is_pickled_as_its_curve():
    family = gofjax.Family(
        "waiting",
        logpdf=lambda x, rate: jnp.log(rate) - rate * x,
        cdf=lambda x, rate: -jnp.expm1(-rate * x),
        ppf=lambda p, rate: -jnp.log1p(-p) / rate,
        start={"rate": 1},
        bounds={"rate": (0, np.inf)},
        support=(0, np.inf),
    )
    found = pickle.loads(pickle.dumps(lazy(1 + LIVES, family, {"rate": 2.0}))).overlay
    assert found.fits[0][2] == pytest.approx(stats.expon.pdf(found.x, scale=0.5), rel=1e-3)
