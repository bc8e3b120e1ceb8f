"""The grids on which data sets share replicates: where their nodes lie, and what they cost."""

from itertools import cycle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gofjax.distributions.registry import FAMILIES
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.program import Request
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.pipeline.pvalues import pvalue, rank
from gofjax.pipeline.replicates import under_null
from gofjax.schemes.designs import Design
from gofjax.schemes.sharing.shapes import Fits, axes_of, nearest_shapes, params_at
from gofjax.schemes.sharing.steps import COARSENESS_STEP, SHAPE_SPACING
from tests.support import CONTINUOUS, DISCRETE, ENGINE, MORE_CONTINUOUS, fitted_text, null_for

MOST_CHANGE = 0.001
REPLICATES, OF_CELLS = 16_384, 65_536
"""At two nodes. Counts in cells are less alike there than values are, and so need more."""
# For each way of fitting a shape, members from one end of its usual range to the other.
MEMBERS = {
    "gamma": [{"a": a} for a in (0.05, 2, 100)],
    "gamma(loc=fit)": [{"a": a} for a in (1.2, 2, 100)],
    "lognorm(loc=fit)": [{"s": s} for s in (0.1, 1.5)],
    "weibull_min(loc=fit)": [{"c": c} for c in (1.1, 1.6, 10)],
    "pareto(loc=fit)": [{"b": b} for b in (0.7, 10)],
    "invgauss": [{"mu": mu} for mu in (0.05, 20)],
    "invgauss(loc=fit)": [{"mu": mu} for mu in (0.05, 1)],
    "genpareto(loc=fit)": [{"c": c} for c in (-0.3, 0.5)],
    "beta": [{"a": 0.3, "b": 0.5}, {"a": 2, "b": 8}],
    "t": [{"df": df} for df in (1, 8)],
    "genextreme": [{"c": c} for c in (-0.8, 0.7)],
    "genpareto": [{"c": c} for c in (-0.8, 0.1, 1)],
    "poisson": [{"mu": mu} for mu in (0.3, 3, 200)],
    "binom(n=12)": [{"p": p} for p in (0.04, 0.3, 0.9)],
    "geom": [{"p": p} for p in (0.05, 0.5, 0.8)],
    "nbinom": [{"n": 0.5, "p": 0.5}, {"n": 3, "p": 0.4}, {"n": 40, "p": 0.88}],
    "zipoisson": [{"mu": 1.5, "w": 0.05}, {"mu": 6, "w": 0.5}],
    "zinbinom": [{"n": 4, "p": 0.45, "w": 0.25}],
    "betabinom(n=12)": [{"a": 0.3, "b": 0.5}, {"a": 1, "b": 15}, {"a": 60, "b": 8}],
    "hurdle(poisson)": [{"mu": mu} for mu in (0.4, 3)],
    "hurdle(binom(n=12))": [{"p": p} for p in (0.05, 0.3)],
    "hurdle(nbinom)": [{"n": 0.05, "p": 0.3}, {"n": 3, "p": 0.4}, {"n": 10, "p": 0.88}],
}
# Rounded data: the steps are in interquartile ranges.
ROUNDED = [
    *(("norm", {}, step) for step in (0.02, 0.3, 0.75)),
    *(("expon", {}, step) for step in (0.05, 0.6)),
    ("lognorm", {"s": 0.6}, 0.3),
    ("genextreme", {"c": -0.1}, 0.3),
    ("hurdle(gamma)", {"a": 0.4}, 0.1),
]
"""Each kind of axis: the step alone, beside an end, with a ratio to the scale, and with a shape."""


def at_node(null, n, node):
    design = Design(n, null.model.standardization())
    return null.scheme.sharing.at_node(ENGINE, null.model, tuple(node), design)


def fits_at(law, member, n, **rounding):
    usual = {p.name: p.default for p in law.family.parameters}
    params = {k: np.array([v], float) for k, v in (usual | law.known | member).items()}
    return Fits(params, np.array([n]), **{k: np.array([v]) for k, v in rounding.items()})


@pytest.mark.parametrize("name", FAMILIES)
def test_each_family_that_needs_a_grid_has_one_with_a_check(name):
    null = null_for(fitted_text(name))
    checked = {text.partition("(")[0] for text in MEMBERS} | {"erlang"}  # Its nodes are its fits.
    assert (name in checked) == bool(
        null.distribution.family.node_axes(("w", *"abcnps", "mu", "df"))
    )
    without = ("betanbinom", "zipf", "logser", "randint", *MORE_CONTINUOUS)
    assert null.pivotal or name in without or null.scheme.sharing.applies(null.model)


@given(st.sampled_from(list(MEMBERS)), st.floats(0.7, 1.05), st.integers(5, 10**6))
def test_a_node_is_its_own_nearest_and_half_a_step_from_the_fit(text, factor, n):
    law = resolve_one(text)
    name = law.family.base.name if law.outer else law.family.name
    member = {k: v * factor for k, v in (CONTINUOUS | DISCRETE)[name].items()}
    member = {k: v for k, v in member.items() if k in law.fitted}
    axes, fits = axes_of(law), fits_at(law, member, n)
    node = nearest_shapes(axes, fits, 1)[:, 0]
    there = fits_at(law, params_at(law, node), n)
    assert nearest_shapes(axes, there, 1)[:, 0].tolist() == node.tolist()
    for axis in axes:
        assert abs(axis.place(there.params) - axis.place(fits.params)) <= 0.501 * axis.spacing(n)


def test_the_lattice_at_a_node_lies_under_its_law_as_the_data_s_does():
    null = null_for("norm", resolution=1)
    for loc, scale, step, offset in [(20.3, 2, 1.8, 0.4), (-7e5, 1e-2, 1e-2, 0)]:
        member = {"loc": loc, "scale": scale}
        fits = fits_at(null.distribution, member, 50, step=step, offset=offset)
        node = tuple(null.scheme.sharing.nodes(ENGINE, null.model, fits)[:, 0])
        edges = at_node(null, 50, node).design.arrays.edges
        own = (offset + step * (np.round((loc - offset) / step) + np.arange(-2.5, 3)) - loc) / scale
        assert np.abs(stats.norm.cdf(edges[:, None]) - stats.norm.cdf(own)).min(0).max() < 0.01


def sizes_at(null, n, nodes, replicates):
    """A row for each node, with the size of each 5% test that is calibrated at the first."""
    requests = []
    for node in nodes:
        _, design, member = at_node(null, n, node)
        requests.append(
            Request(under_null(null, design, member, 0, workload=replicates), replicates)
        )
    drawn = [rows[:, ~np.isnan(rows[0])] for rows in ENGINE.simulate(requests)]
    reference = NullDistribution.of(null.scores, null.battery.by_column(drawn[0]))

    def sizes(rows):
        counts = rank(reference, null.battery.by_column(rows), 0.05).counts
        return [(pvalue(c, reference.size) <= 0.05).mean() for c in counts.values()]

    return np.array(list(map(sizes, drawn)))


def half_step_changes(null, fits, spacings, replicates):
    """On each axis. Simulation would hide so small a change, so it is read off eight half steps."""
    node, n = null.scheme.sharing.nodes(ENGINE, null.model, fits)[:, 0], int(fits.n[0])
    for axis, spacing in spacings.items():
        first, second = node.copy(), node.copy()
        first[axis] -= 2 * spacing if not 0 <= node[axis] <= 2.1 * spacing else 0
        second[axis] = first[axis] + 4 * spacing
        yield np.ptp(sizes_at(null, n, [first, second], replicates), axis=0).max() / 8


@pytest.mark.verify
@pytest.mark.parametrize("text", MEMBERS)
def test_the_nearest_node_moves_the_size_by_under_a_tenth_of_a_point(text):
    """A size changes fastest with the shape where the fit is most precise for its grid's steps.

    That is at n = 140. Counts also have their largest atoms in small samples.
    """
    null, changes = null_for(text), []
    law = null.distribution
    for member, n in zip(MEMBERS[text], cycle([140, 25] if law.discrete else [140]), strict=False):
        spacings = dict(enumerate(axis.spacing(n) for axis in axes_of(law)))
        count = OF_CELLS if law.discrete else REPLICATES
        changes.append([*half_step_changes(null, fits_at(law, member, n), spacings, count)])
    print(text, np.round(100 * np.array(changes), 3).tolist())
    assert np.max(changes) < MOST_CHANGE


@pytest.mark.verify
@pytest.mark.parametrize(("text", "member", "step"), ROUNDED)
def test_it_does_so_for_rounded_data(text, member, step):
    null, n = null_for(text, resolution=1), 100
    law, axes = null.distribution, axes_of(null.distribution)
    spread = np.ptp(getattr(stats, law.family.name).ppf([0.25, 0.75], **member))
    fits = fits_at(law, member, n, step=step * spread, offset=0.0)
    spacings = dict(enumerate([*(a.spacing(n, SHAPE_SPACING) for a in axes), COARSENESS_STEP]))
    changes = [*half_step_changes(null, fits, spacings, OF_CELLS)]
    print(text, step, np.round(100 * np.array(changes), 3).tolist())
    assert max(changes) < MOST_CHANGE


def nodes_of_a_turn(null, member, coarseness, count):
    """The distinct nodes of fits whose lattices differ only in their offset."""
    law = null.distribution
    step = coarseness**2 * np.ptp(getattr(stats, law.family.name).ppf([0.25, 0.75], **member))
    params = {k: v.repeat(count) for k, v in fits_at(law, member, 100).params.items()}
    fits = Fits(params, np.full(count, 100), np.full(count, step), np.linspace(0, step, count))
    return np.unique(null.scheme.sharing.nodes(ENGINE, null.model, fits), axis=1).T


def test_a_very_heavy_tail_keeps_its_own_bootstrap():
    assert np.isnan(nodes_of_a_turn(null_for("cauchy", resolution=1), {}, 0.39, 8)).all()


def test_a_thin_tail_on_either_side_gets_more_phases():
    nulls = [null_for(text, resolution=1) for text in ("norm", "gumbel_r", "gumbel_l")]
    assert [len(nodes_of_a_turn(null, {}, 0.39, 64)) for null in nulls] == [1, 16, 16]


@pytest.mark.verify
@pytest.mark.usefixtures("optimised")
def test_it_does_so_for_the_phase_of_the_median():
    """At the coarsest step for each number of phases, from the changes over quarters of a turn."""
    text, member = "gumbel_r", {}  # No two phases of a skewed law mirror each other.
    null, coarsest, changes = null_for(text, resolution=1), {}, {}
    for coarseness in np.arange(0.1, 0.995, COARSENESS_STEP):
        if (nodes := nodes_of_a_turn(null, member, coarseness, 512))[0, -2] == 0:
            coarsest[len(nodes)] = nodes[0]
    for phases, node in coarsest.items():
        quarters = [(*node[:-1], phase) for phase in (0, 0.25, 0.5, 0.75)]
        sizes = sizes_at(null, 100, quarters, {1: 6_000_000, 4: 150_000}.get(phases, 30_000))
        moved = np.abs(sizes - (sizes[0] if phases == 1 else np.roll(sizes, 1, axis=0))).max()
        changes[phases] = moved / max(phases / 2, 1)
    print(text, {phases: round(100 * float(change), 3) for phases, change in changes.items()})
    assert len(changes) == 5 and max(changes.values()) < MOST_CHANGE


def test_a_known_law_shares_only_at_the_very_same_lattice():
    null = null_for("norm(0, 1)", resolution=1)
    fits = fits_at(null.distribution, {}, 50, step=0.31, offset=0.1)
    node = tuple(null.scheme.sharing.nodes(ENGINE, null.model, fits)[:, 0])
    edges = at_node(null, 50, node).design.arrays.edges[1:-1]
    np.testing.assert_allclose((edges - 0.1) / 0.31 % 1, 0.5)
