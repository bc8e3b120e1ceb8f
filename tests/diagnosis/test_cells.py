"""The tree and the Q-Q plot of rounded and binned data."""

import numpy as np
import pytest
from scipy import special, stats

import gofjax
from gofjax.diagnosis.tree import TreeCells, tree_of_counts
from gofjax.diagnosis.tree_in_cells import tree_in_cells
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.frozen import FrozenDistribution
from gofjax.schemes.layouts.spreading import MOST_SPREAD
from gofjax.statistics.plotted import plotted_ranks
from gofjax.statistics.tree import NODE_ROWS, PRODUCTS, Tree
from gofjax.statistics.tree_walk import walk
from tests import diagnosed as d
from tests.support import assert_rate

LAW = FrozenDistribution(resolve_one("norm").family, {"loc": 0.0, "scale": 1.0})
QUARTERS = Tree.of([4])


def edges_for(step):
    inner = step * (np.arange(-round(6 / step), round(6 / step)) + 0.5)
    return np.array([-np.inf, *inner, np.inf])


def counted(x, step):
    """Samples run along the last axis, and so do their cells."""
    half = round(6 / step)
    cells = np.clip(np.round(x / step), -half, half).astype(int) + half
    return np.array([np.bincount(row, minlength=2 * half + 1) for row in np.atleast_2d(cells)])


def fitted_cdf(counts, edges):
    """The normal law's distribution function at the edges, fitted to each row of counts by EM."""
    edges, shares = np.clip(edges, -30, 30), counts / counts.sum(1, keepdims=True)
    mean, deviation = np.zeros((len(counts), 1)), np.ones((len(counts), 1))
    for _ in range(25):
        z = (edges - mean) / deviation
        weights, density = shares / np.maximum(np.diff(special.ndtr(z)), 1e-300), stats.norm.pdf(z)
        first, second = (-(weights * np.diff(f)).sum(1)[:, None] for f in (density, z * density))
        mean, deviation = mean + deviation * first, deviation * np.sqrt(1 + second - first**2)
    return special.ndtr((edges - mean) / deviation)


def spread(counts, cdf):
    places = np.append(0, counts.cumsum())
    ranks = np.arange(counts.sum()) + 0.5
    cell = np.searchsorted(places, ranks) - 1
    return cdf[cell] + np.diff(cdf)[cell] * (ranks - places[cell]) / counts[cell]


def tree_of(x, step, wanted=QUARTERS):
    edges = edges_for(step)
    cells = TreeCells(edges, counted(x, step)[0], np.diff(special.ndtr(edges)))
    return tree_of_counts(wanted, LAW, cells, 0.1, False)


def test_nodes_hold_whole_cells_with_their_counts_spread_evenly():
    counts = counted(np.random.default_rng(0).normal(0.2, 1.1, 300), 0.4)[0]
    edges = edges_for(0.4) + 0.1
    cdf = special.ndtr(edges)
    found, u = tree_in_cells(QUARTERS, counts, np.diff(cdf)), spread(1000 * counts, cdf)
    assert edges[found.places[1:-1]] == pytest.approx([-0.5, -0.1, 0.7])
    of_quantiles = tree_in_cells(Tree.of([2], quantiles=True), counts, np.diff(cdf))
    assert of_quantiles.places[1] == 1 + np.abs(counts.cumsum() - 150).argmin()
    for low, high, count, *means in found.rows.reshape(-1, NODE_ROWS):
        terms = d.legendre((u[(u > low) & (u < high)] - low) / (high - low), 4)
        products = [terms[j] * terms[k] for j, k in PRODUCTS]
        assert count * 1000 == terms.shape[1]
        assert means == pytest.approx(np.mean([*terms, *products], 1), abs=1e-5)


@pytest.mark.parametrize(
    ("n", "step", "size"),
    [
        (2000, 0.5, 200),
        *(
            pytest.param(n, step, 2000, marks=pytest.mark.verify)
            for n, step in ((50, 0.1), (100, 0.5), (2000, 0.1), (2000, 1))
        ),
    ],
)
@pytest.mark.parametrize("fitted", [False, True])
def test_rounding_raises_no_false_alarms(n, step, size, fitted):
    edges = edges_for(step)
    counts = counted(np.random.default_rng(n).normal(size=(size, n)), step)
    cdfs = fitted_cdf(counts, edges) if fitted else [special.ndtr(edges)] * size
    trees = (
        tree_in_cells(QUARTERS, own, np.diff(cdf)) for own, cdf in zip(counts, cdfs, strict=True)
    )
    alarms = sum(walk(t.tree, t.rows, 0.1, t.resolved).reached.any() for t in trees)
    assert_rate(alarms, size, 0.1, at_most=True)


def test_a_local_departure_is_found_where_it_is():
    """Above 0.75, a share of the values is moved outwards. Below it the null holds."""
    rng, size, right, wrong = np.random.default_rng(1), 100, 0, 0
    for x in rng.normal(size=(size, 4000)):
        tree = tree_of(x + 0.5 * (x > 0.75) * (rng.random(len(x)) < 0.4), 0.5)
        right += any(f.x_low == 0.75 and "rising trend" in f.text for f in tree.findings)
        wrong += any(f.x_high <= 0.75 for f in tree.findings)
    assert right >= 95
    assert_rate(wrong, size, 0.1, at_most=True)


def test_the_tree_stops_where_the_cells_cannot_show_a_shape():
    x = np.random.default_rng(2).normal(0.5, 1, 5000)
    tree = tree_of(x, 1, Tree.of([8]))
    assert {node.x_low for node in tree.nodes} == {-np.inf, -1.5, -0.5, 0.5, 1.5}
    single = [node for node in tree.nodes if node.x_high - node.x_low == 1]
    assert {(node.state, node.pvalue) for node in single} == {("too_coarse", None)}
    two_cells = [f for f in tree.findings if f.x_high - f.x_low == 2 or f.x_high == -0.5]
    assert two_cells and all(finding.components in ([], [1]) for finding in two_cells)
    (root,) = tree_of(x, 12.1).nodes
    assert (root.state, root.n) == ("too_coarse", len(x))


@pytest.mark.verify
@pytest.mark.parametrize(("n", "step"), [(100, 1.0), (1000, 0.5)])
def test_the_band_holds_its_level_on_rounded_samples(n, step):
    x = np.round(np.random.default_rng(3).normal(size=n) / step) * step
    # A corrected band serves only the samples whose fits are near this one.
    options = {"statistics": "ad", "replicates": 3999, "bootstrap": "single"}
    result = gofjax.diagnose(x, "norm", resolution=step, **options)
    edges, size = edges_for(step), 4000
    law, qq = stats.norm(**result.params), result.qq
    ranks = plotted_ranks(np.float64(n))[:n, 0]
    own = spread(counted(x, step)[0], law.cdf(edges))[ranks - 1]
    np.testing.assert_allclose(qq.observed, law.ppf(own), atol=1e-6)
    assert np.abs(qq.observed - np.sort(x)[ranks - 1]).max() < step / 2
    counts = counted(law.rvs((size, n), random_state=np.random.default_rng(4)), step)
    u = np.array([*map(spread, counts, fitted_cdf(counts, edges))])[:, ranks - 1]
    left = ((u < law.cdf(qq.band_low)) | (u > law.cdf(qq.band_high))).any(1).sum()
    assert_rate(left, size, 0.05, 3999)


@pytest.mark.verify
def test_a_corrected_band_holds_its_level_on_the_samples_with_the_nearest_fits():
    x, edges, size = np.random.default_rng(3).normal(size=100).round(), edges_for(1), 4000
    result = gofjax.diagnose(x, "norm", resolution=1, statistics="ad", replicates=3999)
    law, qq = stats.norm(**result.params), result.qq
    samples = law.rvs((2 * size, 100), random_state=4).round()
    both = np.vstack([x, samples])
    ranks = stats.rankdata([both.mean(1), both.var(1)], axis=1)
    nearest = ((ranks[:, 1:] - ranks[:, :1]) ** 2).sum(0).argsort()[:size]
    counts = counted(samples[nearest], 1)
    u = np.array([*map(spread, counts, fitted_cdf(counts, edges))])
    u = u[:, plotted_ranks(np.float64(100))[:100, 0] - 1]
    left = ((u < law.cdf(qq.band_low)) | (u > law.cdf(qq.band_high))).any(1).sum()
    assert_rate(left, size, 0.05, 3999)


@pytest.mark.verify
def test_a_histogram_beyond_the_limit_keeps_its_tree():
    edges = np.array([-np.inf, *np.arange(-3, 3.1, 0.5), np.inf])
    counts = np.round(10 * MOST_SPREAD * np.diff(stats.t(30).cdf(edges)))
    result = gofjax.diagnose(counts, "norm", edges=edges, statistics="ad", replicates=999)
    assert result.qq is None and f"{MOST_SPREAD:,}" in result.notices[0]
    assert {finding.x_low for finding in result.tree.findings} >= {-np.inf, 0.5}
    assert any("could not look into 2" in notice for notice in result.notices)
    assert "too_coarse" in {node["state"] for node in result.to_dict()["tree"]["nodes"]}
    assert result._repr_html_().count("<img") == 4
