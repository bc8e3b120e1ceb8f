import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.diagnosis.tree import span_text
from gofjax.diagnostics import from_density
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.program import Request
from gofjax.statistics.tree import NODE_ROWS, Tree
from gofjax.statistics.tree_walk import walk
from tests import diagnosed as d
from tests.support import ENGINE, alternative_problem, assert_rate, null_for, observed

UNIFORM, QUARTERS = "uniform(loc=0, scale=1)", Tree.of([4])
STEPS = from_density(
    lambda x: np.select([x < 0.25, x < 0.5, x < 0.75], [3 * x, 0.75, 3 * x - 0.75], 1.5), 0, 1
)


def simulated(tree, alternative, n, size=20_000):
    problem = alternative_problem(null_for(UNIFORM, [tree.statistic]), resolve_one(alternative), n)
    return walk(tree, ENGINE.simulate([Request(problem, size)])[0], 0.1)


def test_a_node_takes_the_share_of_a_sibling_leaf():
    assert [node.share for node in QUARTERS.nodes] == [1] + [0.5] * 6
    uneven = Tree.of([0.1, 0.5])
    assert [(n.first, n.last, n.share) for n in uneven.nodes] == [
        (0, 3, 1),
        (0, 1, 0.1),
        (1, 3, 1),
        (1, 2, 0.9),
        (2, 3, 0.9),
    ]


@pytest.mark.parametrize(
    "name", ["tree:1", "tree:65", "tree:0.5:0.2", "tree:2.5", "tree:x", "tree:nan"]
)
def test_a_wrong_partition_is_refused(name):
    with pytest.raises(gofjax.InputError, match=r"partition|tree"):
        Tree.named(name)


def test_nodes_are_local_smooth_tests():
    tree, u = d.skewed().tree, d.fitted_normal_u(d.SKEWED)
    assert tree.alpha == 0.1 and tree.exploratory
    for node in tree.nodes:
        local = (u[(u > node.low) & (u <= node.high)] - node.low) / (node.high - node.low)
        order = 2 if node.high - node.low == 0.25 else 4
        statistic = len(local) * (d.legendre(local, order).mean(1) ** 2).sum()
        assert (node.n, node.pvalue) == (len(local), pytest.approx(stats.chi2.sf(statistic, order)))
        assert node.x_high == pytest.approx(
            stats.norm.ppf(node.high, d.SKEWED.mean(), d.SKEWED.std())
        )


def test_a_quantile_tree_cuts_at_order_statistics():
    tree, u = Tree.of([0.1, 0.5, 0.9], True), np.sort(np.random.default_rng(0).uniform(size=100))
    rows = observed([u], UNIFORM, [tree.statistic])[0].values.reshape(-1, NODE_ROWS)
    np.testing.assert_allclose(
        rows[3:, :3], [[0, u[9], 9], [u[9], u[49], 39], [u[49], u[89], 39], [u[89], 1, 10]]
    )
    np.testing.assert_allclose(
        rows[4, 3:7], d.legendre((u[10:49] - u[9]) / (u[49] - u[9]), 4).mean(1)
    )


def test_components_are_rescaled_by_their_own_spread():
    tree, rng = Tree.of([2]), np.random.default_rng(1)
    samples = rng.beta(1.3, 1.5, (600, 100))
    rows = np.array([o.values for o in observed(samples, UNIFORM, [tree.statistic])]).T
    done = walk(tree, rows, 0.1)
    assert done.stopped[0].sum() > 30
    for place in np.flatnonzero(done.stopped[0]):
        terms = d.legendre(samples[place], 4)
        forms = [
            m @ np.linalg.solve(np.cov(t), m)
            for t in (terms[::2], terms[1::2])
            for m in [t.mean(1)]
        ]
        pairs = stats.f.sf(100 * np.array(forms) * 98 / (2 * 99), 2, 98) < 0.05
        single = stats.ttest_1samp(terms, 0, axis=1)
        expected = np.tile(pairs, 2) * (single.pvalue < 0.05) * np.sign(single.statistic)
        np.testing.assert_array_equal(done.components[0, :, place], expected)


def test_a_node_with_few_values_is_not_tested():
    x = np.append(np.linspace(0.001, 0.01, 5), np.linspace(0.5, 0.6, 95))
    done = walk(Tree.of([2]), observed([x], UNIFORM, [Tree.of([2]).statistic])[0].values, 0.1)
    assert np.isnan(done.pvalues[1, 0])
    assert done.reached[:, 0].tolist() == [True, False, True]


def test_intervals_in_words():
    assert span_text(-np.inf, 46.6818, [36.7, 56.6]) == "below 46.7"
    assert span_text(1e6 + 0.25, 1e6 + 0.5, []) == "from 1000000.25 to 1000000.5"
    assert span_text(0.0, np.inf, [0.0]) == "above 0"


@pytest.mark.verify
@pytest.mark.parametrize(
    ("n", "expected"),
    [(250, [0.034, 0.182, 0.743, 0.221, 0.088]), (500, [0, 0.013, 0.987, 0.517, 0.095])],
)
def test_checked_rates(n, expected):
    done = simulated(QUARTERS, STEPS, n)
    events = [*done.stopped[:2], *done.reached[[3, 5]], done.reached[[4, 6]].any(0)]
    print(n, np.mean(events, 1))
    for event, rate in zip(events, expected, strict=True):
        # A rate printed as 0 is below 0.0005.
        assert_rate(event.sum(), len(event), rate or 0.0005, 20_000, at_most=not rate)


@pytest.mark.verify
@pytest.mark.parametrize("name", ["tree", "quantile_tree:0.1:0.5:0.9"])
def test_the_family_wise_error_is_held(name):
    tree = Tree.named(name)
    for n in (32, 250):
        done = simulated(tree, UNIFORM, n)
        assert_rate(done.reached.any(0).sum(), 20_000, 0.1, at_most=True)
        # This density is flat above 1/4, and linear below.
        done = simulated(tree, from_density(lambda x: np.minimum(x, 0.25), 0, 1), n)
        flat = [tree.edges[node.first] >= 0.25 for node in tree.nodes]
        assert_rate(done.reached[flat].any(0).sum(), 20_000, 0.1, at_most=True)


@pytest.mark.verify
def test_the_family_wise_error_of_the_shapes_is_held():
    """Every quarter is linear, so each has a true second component to reject."""
    done = simulated(QUARTERS, from_density(lambda x: np.abs(4 * x % 2 - 1), 0, 1), 250)
    assert done.reached[3:].mean() > 0.9
    print("wrong shapes:", done.components[3:, 1].any(0).mean())
    assert_rate(done.components[3:, 1].any(0).sum(), 20_000, 0.1, at_most=True)


@pytest.mark.verify
def test_findings_name_the_interval_and_the_shape():
    x = 10 + 20 * STEPS.ppf((np.arange(2000) + 0.5) / 2000)
    tree = gofjax.diagnose(x, "uniform(loc=10, scale=20)", replicates=999).tree
    assert not tree.exploratory
    assert [(f.low, f.high, f.components) for f in tree.findings] == [
        (0, 0.25, [1]),
        (0.5, 0.75, [1]),
    ]
    assert "From 20 to 25" in tree.findings[1].text and "rising" in tree.findings[1].text
