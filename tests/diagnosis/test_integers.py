"""The rootogram, the B-plot, the tree and the Q-Q plot of discrete data."""

import json
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.diagnosis.curve import chosen_bars
from gofjax.diagnosis.curve_of_integers import curve_of_integers
from gofjax.diagnosis.frequencies import Frequencies
from gofjax.diagnosis.rootogram import MOST_BARS, rootogram
from gofjax.diagnosis.spread_integers import spread_qq
from gofjax.diagnosis.tree import TreeCells, tree_of_counts
from gofjax.distributions.cells import lattice_edges
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.frozen import FrozenDistribution
from gofjax.statistics.plotted import plotted_ranks
from gofjax.statistics.tree import Tree
from tests import diagnosed as d
from tests.support import assert_rate

REPLICATES = 1999
TOPS = np.arange(-1.0, 30)
POISSON = FrozenDistribution(resolve_one("poisson").family, {"mu": 1.0, "loc": 0.0})


def diagnosis(x, dist="poisson", **options):
    options = {"statistics": "ks", "replicates": REPLICATES, "order": 4} | options
    return gofjax.diagnose(x, dist, **options)


def fitted_poisson(x):
    """Samples run along the last axis, here and below."""
    return stats.poisson(x.mean(-1, keepdims=True))


def up_to(x, values):
    return np.array([row.searchsorted(values, "right") for row in np.sort(np.atleast_2d(x))])


def in_cells(plot, x, law):
    """The observed and the expected counts."""
    expected = x.shape[-1] * (law.sf(plot.x_low - 1) - law.sf(plot.x_high))
    return np.diff(up_to(x, plot.x_high), prepend=0), expected


def spread(x):
    """The plotted order statistics, with ties at equal steps from k - 1/2 to k + 1/2."""
    x, n = np.sort(x), x.shape[-1]
    ranks = plotted_ranks(np.float64(n))[:n, 0]
    first, last = (stats.rankdata(x, way, axis=-1)[..., ranks - 1] for way in ("min", "max"))
    return x[..., ranks - 1] - 0.5 + (ranks + 0.5 - first) / (last - first + 1)


def spread_cdf(law, y):
    k = np.floor(y + 0.5)
    return law.cdf(k - 1) + (y + 0.5 - k) * law.pmf(k)


def leavers(result, data, x, fit):
    """How many of the samples ``x``, each under its own fit, leave each limit of a result."""
    plot, cc, qq, law, own = result.rootogram, result.cc, result.qq, fit(x), fit(data)
    observed, expected = in_cells(plot, x, law)
    root = np.maximum(np.sqrt(observed) - np.sqrt(expected) + np.sqrt(plot.expected), 0)
    hanging = (root**2 < plot.band_low) | (root**2 > plot.band_high)
    u = spread_cdf(law, spread(x))
    beyond = (u < spread_cdf(own, qq.band_low)) | (u > spread_cdf(own, qq.band_high))
    scales = cc.bars / (cc.p - up_to(data, cc.x) / result.n)
    bars = scales * (law.cdf(cc.x) - up_to(x, cc.x) / result.n)
    found = {"rootogram": hanging, "qq": beyond}
    for region in cc.regions:
        some = bars[:, region.first - 1 : region.last]
        found[f"region {region.first}"] = (some < region.lower) | (some > region.upper)
    return {name: left.any(1).sum() for name, left in found.items()}


def test_the_numbers_are_those_of_the_formulas():
    result, x, law = d.counted(order=4), d.COUNTS, fitted_poisson(d.COUNTS)
    plot, cc, qq, n = result.rootogram, result.cc, result.qq, len(x)
    last = len(plot.x_low) - 1
    assert plot.x_low.tolist() == [*range(last + 1)] and plot.x_high[-1] == np.inf
    assert n * law.sf(last - 1) < 1 <= n * law.sf(last - 2)
    observed, expected = in_cells(plot, x, law)
    assert plot.observed.tolist() == observed[0].tolist()
    np.testing.assert_allclose(plot.expected, expected, 1e-6)
    assert all(plot.outside == (plot.observed < plot.band_low) | (plot.observed > plot.band_high))

    np.testing.assert_allclose(cc.p, law.cdf(cc.x))
    # The fit removes the squared slope of the distribution function over the information.
    variance = cc.p * (1 - cc.p) - law.pmf(cc.x) ** 2 * x.mean()
    bars = (n * cc.p - up_to(x, cc.x)[0]) / np.sqrt(n * variance)
    np.testing.assert_allclose(cc.bars, bars, 4 / np.sqrt(2 * REPLICATES))

    np.testing.assert_allclose(qq.observed, spread(x))
    ranks = plotted_ranks(np.float64(n))[:, 0]
    np.testing.assert_allclose(spread_cdf(law, qq.expected), ranks / (n + 1))
    assert all(qq.outside == (qq.observed < qq.band_low) | (qq.observed > qq.band_high))

    for node in result.tree.nodes:
        assert node.n == ((x >= node.x_low) & (x <= node.x_high)).sum()
        assert [node.low, node.high] == pytest.approx(law.cdf([node.x_low - 1, node.x_high]))


def test_the_bands_allow_for_fitting():
    x = np.random.default_rng(1).poisson(d.COUNTS.mean(), (2000, len(d.COUNTS)))
    for name, count in leavers(d.counted(order=4), d.COUNTS, x, fitted_poisson).items():
        assert_rate(count, len(x), 0.05, REPLICATES, what=name)


def test_too_many_zeros_show_in_words_and_in_json():
    result = d.counted(order=4)
    text, found = " ".join(str(result).split()), result.to_dict()
    assert f" 0 too many {(d.COUNTS == 0).sum()} " in text and "too many values up to 0 " in text
    assert result.tree.findings[0].text.startswith("From 0 to 1 ")
    assert "falling trend" in result.tree.findings[0].text
    assert json.loads(json.dumps(found, allow_nan=False))["rootogram"]["x_high"][-1] is None
    assert d.skewed().rootogram is None


def test_regions_follow_their_bars():
    """Poisson(1) has 0.368, 0.736, 0.920 and 0.981 up to its first values: 12, 24, 29 and 31/32."""
    own, replicates = poisson_frequencies(np.random.default_rng(0), np.ones(100, int), 1.0, 99)
    regions = chosen_bars(["1-3", "10-24:upper", "29-31"], 4)
    cc = curve_of_integers(TOPS, (own, replicates), 4, regions, 0.05, False)
    assert cc.x.tolist() == [0, 1, 2, 3]
    assert [(r.first, r.last, r.side) for r in cc.regions] == [(1, 2, "upper"), (3, 4, "two-sided")]
    np.testing.assert_allclose(cc.bars, 10 * (cc.p - (cc.x > 0)) / np.sqrt(cc.p * (1 - cc.p)))


def bars_of(law, n):
    tops = lattice_edges(*law.ppf([1e-10, 1 - 1e-10]))
    expected = n * np.diff(law.cdf(tops))
    own = Frequencies(expected.round(), expected)
    return rootogram(tops, law.support(), own, Frequencies(*(a[:, None] for a in own)), 0.05)


@pytest.mark.parametrize("n", [10, 1000, 10**7])
@pytest.mark.parametrize("mean", [100, 3000, 1e6, 1e9])
def test_the_bars_of_a_wide_law_are_about_equally_wide(mean, n):
    plot = bars_of(stats.poisson(mean), n)
    widths = (plot.x_high - plot.x_low + 1)[2:-2]
    assert 15 <= len(widths) <= MOST_BARS and widths.std() < 0.1 * widths.mean()
    assert plot.expected.sum() == pytest.approx(n) and plot.expected[[0, -1]].max() < 1


def test_the_bars_of_a_long_tail_widen():
    plot = bars_of(stats.nbinom(0.3, 0.001), 1000)
    assert plot.x_high[:3].tolist() == [0, 1, 2] and plot.x_low[-1] > 4000
    assert len(plot.expected) <= MOST_BARS and plot.expected.max() < 150


def poisson_frequencies(rng, x, mean, size):
    """Of the data and of replicates. The mean is fitted if it is None."""
    masses = np.diff(stats.poisson.cdf(TOPS, x.mean() if mean is None else mean))
    counts = rng.multinomial(len(x), masses / masses.sum(), size).T
    means = TOPS[1:] @ counts / len(x) if mean is None else np.full(size, mean)
    own = Frequencies(np.bincount(x, minlength=len(masses)) * 1.0, len(x) * masses)
    return own, Frequencies(counts * 1.0, len(x) * stats.poisson.pmf(TOPS[1:, None], means))


def parts_of(rng, x, mean=None):
    both, fitted = poisson_frequencies(rng, x, mean, 399), mean is None
    cells = TreeCells(np.array([-np.inf, *TOPS[1:-1], np.inf]), both[0][0], both[0][1] / len(x))
    return (
        rootogram(TOPS, (0, np.inf), *both, 0.05),
        curve_of_integers(TOPS, both, 4, chosen_bars(["1-31"], 4), 0.05, fitted),
        spread_qq(TOPS, *both, 0.05),
        tree_of_counts(Tree.of([4]), POISSON, cells, 0.1, fitted),
    )


@pytest.mark.verify
@pytest.mark.parametrize(
    ("mean", "n", "fitted"), [(0.02, 500, True), (0.6, 30, True), (2, 200, False), (8, 1000, True)]
)
def test_each_sample_with_its_own_bands_holds_the_levels(mean, n, fitted):
    """Here the cells and the replicates follow each sample's fit, as they do for users."""
    rng, size, alarms = np.random.default_rng(n), 1000, Counter()
    for x in rng.poisson(mean, (size, n)):
        plot, cc, qq, tree = parts_of(rng, x, None if fitted else mean)
        alarms.update(rootogram=int(plot.outside.any()), qq=int(qq.outside.any()))
        alarms.update(cc=int(cc.regions[0].below or cc.regions[0].above))
        alarms.update(tree=int(bool(tree.findings)))
    print(mean, n, fitted, dict(alarms))
    assert_rate(alarms.pop("tree"), size, 0.1, at_most=True, what="tree")
    for name, count in alarms.items():
        assert_rate(count, size, 0.05, at_most=mean < 1, what=name)


@pytest.mark.verify
def test_each_part_points_at_extra_zeros_and_at_overdispersion():
    rng, size, n, right = np.random.default_rng(5), 100, 1000, Counter()
    for _ in range(size):
        plot, cc, qq, tree = parts_of(rng, rng.poisson(4, n) * (rng.random(n) > 0.06))
        ends = np.sqrt(plot.expected) - np.sqrt(plot.observed)
        right["zeros: rootogram"] += plot.outside[0] and ends.argmin() == 0
        right["zeros: cc"] += cc.regions[0].below and cc.x[cc.bars.argmin()] == 0
        right["zeros: qq"] += (qq.observed < qq.band_low)[qq.observed < 0.5].any()
        right["zeros: tree"] += any(f.x_low == 0 and "falling" in f.text for f in tree.findings)

        plot, cc, qq, tree = parts_of(rng, np.minimum(rng.negative_binomial(5, 5 / 9, n), 29))
        many, few = plot.observed > plot.band_high, plot.observed < plot.band_low
        right["wide: rootogram"] += many[:2].any() and many[8:].any() and not many[3:6].any()
        right["wide: middle"] += few[3:7].any() and not few[:2].any() and not few[9:].any()
        right["wide: cc"] += cc.bars[0] < cc.regions[0].lower and cc.bars[-1] > cc.regions[0].upper
        low, high = qq.observed < qq.band_low, qq.observed > qq.band_high
        right["wide: qq"] += low[:64].any() and high[64:].any() and not high[:32].any()
        first, last = tree.findings[0], tree.findings[-1]
        right["wide: tree"] += "falling" in first.text and "rising" in last.text
    print(right)
    assert min(right.values()) >= 0.9 * size, right


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "law", "n", "coarse"),
    [
        ("poisson", stats.poisson(0.01), 1000, True),
        ("poisson", stats.poisson(1e6), 200, False),
        ("poisson(mu=3)", stats.poisson(3), 200, True),
        ("yulesimon(alpha=0.8)", stats.yulesimon(0.8), 300, False),
    ],
)
def test_the_bands_of_a_diagnosis_hold_their_levels(dist, law, n, coarse):
    data, x = np.split(law.rvs((4001, n), random_state=n), [1])
    result = diagnosis(data[0], dist, replicates=3999)
    fit = fitted_poisson if result.fitted else lambda _: law
    x = fit(data[0]).rvs(x.shape, random_state=1)
    observed, expected = in_cells(result.rootogram, data[0], fit(data[0]))
    assert result.rootogram.observed.tolist() == observed[0].tolist()
    # Where values share cells of 50, the fit to the cells moves the mean by about 50 / sqrt(12 n),
    # or 0.001 standard deviations. Four times that changes a count 3 deviations out by 1.2%.
    np.testing.assert_allclose(
        result.rootogram.expected, expected, 0.012 if law.median() > 1000 else 1e-5
    )
    found = leavers(result, data[0], x, fit)
    print(dist, {name: int(count) for name, count in found.items()})
    for name, count in found.items():
        few_values = coarse or name.startswith("region")
        assert_rate(count, len(x), 0.05, 3999, at_most=few_values, what=name)
    assert result._repr_html_().count("<img") == 7


@pytest.mark.verify
def test_a_frequency_table_is_diagnosed_as_its_values():
    values, counts = np.unique(d.COUNTS, return_counts=True)
    # Only the values show that their two groups follow each other.
    tabled = diagnosis(values, counts=counts).to_dict() | {"level_moves": True}
    assert tabled == d.counted(order=4).to_dict()
    huge = diagnosis(values, counts=counts * 10**7)
    assert huge.rootogram.observed[:5].tolist() == (counts[:5] * 10**7).tolist()
    assert huge.qq.observed[-1] == pytest.approx(values[-1] + 0.5)


@pytest.mark.verify
def test_zeros_far_below_the_rest_have_a_bar():
    x = np.append(np.random.default_rng(0).poisson(80, 2000), [0] * 10)
    plot = diagnosis(x).rootogram
    assert (plot.x_high[0], plot.observed[0], plot.outside[0]) == (0, 10, True)


@pytest.mark.verify
def test_a_law_with_one_value_has_notices():
    result = diagnosis(np.zeros(20), "binom(n=3, p=0)")
    assert (result.rootogram, result.cc) == (None, None)
    assert sum("only one value" in notice for notice in result.notices) == 2


@pytest.mark.verify
def test_public_data(shared):
    def too_many(name, dist, **options):
        plot = diagnosis(shared / "data" / f"{name}.csv", dist, **options).rootogram
        return plot, set(plot.x_low[plot.observed > plot.band_high])

    kicks, _ = too_many("horse_kicks", "poisson", column="nDeaths", counts="Freq")
    assert kicks.observed.tolist() == [109, 65, 22, 3, 1] and not kicks.outside.any()
    assert too_many("articles", "poisson")[1] == {0, 6, 7, 8}
    assert 0 in too_many("federalist", "poisson", column="nMay", counts="Freq")[1]
    boys = too_many("saxony", "binom(n=12)", column="nMales", counts="Freq")[1]
    assert {2, 10} <= boys and not boys & {5, 6, 7}
