"""The correction for fitted shapes: which replicates it keeps, and where it is made."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gofjax
from gofjax.jobs.screen import replicator
from gofjax.nulls import corrected
from gofjax.nulls.base import Group, SourceOptions
from gofjax.pipeline.conditioning import DRAWN, KEPT, LARGEST_N, conditioned_on, nearer_half
from tests import levels
from tests.support import ENGINE, draw, null_for, observed

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(1, 3), st.floats(-3, 3))
def test_the_kept_replicates_are_nearest_in_scipys_ranks(seed, parameters, centre):
    fits = np.random.default_rng(seed).normal(size=(parameters, 2 * DRAWN + 5))
    kept = nearer_half(fits, np.full((parameters, 1), centre))
    for first in (0, DRAWN):
        block = fits[:, first : first + DRAWN]
        of_centre = (block < np.float32(centre)).sum(1, keepdims=True) + 0.5
        distance = ((stats.rankdata(block, axis=1) - of_centre) ** 2).sum(0)
        own = np.isin(first + np.arange(DRAWN), kept)
        assert own.sum() == KEPT and distance[own].max() <= distance[~own].min()
    assert len(kept) == 2 * KEPT


@given(seeds)
def test_it_does_not_matter_how_a_parameter_is_written(seed):
    fits, centre = np.random.default_rng(seed).gamma(2, size=(1, DRAWN)), np.array([[1.5]])
    assert nearer_half(fits, centre).tolist() == nearer_half(1 / fits, 1 / centre).tolist()


def test_a_fit_on_a_boundary_keeps_those_on_it_and_failures_keep_their_share():
    fits = np.maximum(np.random.default_rng(0).normal(-0.5, size=(1, DRAWN)), 0)
    assert not fits[0, nearer_half(fits, np.zeros((1, 1)))].any()
    fits[0, 10:20] = np.nan
    assert np.isnan(fits[0, nearer_half(fits, np.zeros((1, 1)))]).sum() == 5


@pytest.mark.parametrize(
    ("dist", "options", "n", "names"),
    [
        ("gamma", {}, LARGEST_N, ["a"]),
        ("gamma", {}, LARGEST_N + 1, []),
        ("gamma", {"fit": "lmoments"}, 30, []),
        ("johnsonsu", {}, 30, ["a", "b"]),
        ("pearson3", {}, 30, ["skew", "loc", "scale"]),
        ("nbinom", {}, 30, ["n", "p"]),
        ("weibull_min", {}, 30, []),
        ("gamma(a=2)", {}, 30, []),
        ("norm", {"resolution": 1}, 30, ["loc", "scale"]),
    ],
)
def test_it_is_made_only_where_the_null_depends_on_the_fit(dist, options, n, names):
    assert conditioned_on(null_for(dist, **options), n) == names


def test_it_changes_nothing_where_the_test_is_exact():
    x = draw("norm", 100)
    assert gofjax.test(x, "norm", bootstrap="single") == gofjax.test(x, "norm")


def test_it_changes_the_replicates_and_not_the_statistics():
    x = draw("gamma", 100)
    single, double = (gofjax.test(x, "gamma", bootstrap=b) for b in ("single", "double"))
    assert double == gofjax.test(x, "gamma") and double.replicates == single.replicates
    assert double.tests["ad"].statistic == single.tests["ad"].statistic
    assert 0 < abs(double.pvalue - single.pvalue) < 6 * single.pvalue_se


def test_the_same_replicates_are_kept_however_they_are_divided(monkeypatch):
    null, source = null_for("gamma"), corrected.Corrected(SourceOptions(0))
    group = Group.of(observed([draw("gamma", 100)], "gamma")[0], 300)._replace(workload=9999)
    (whole,) = source.replicates(ENGINE, null, [group])
    monkeypatch.setattr(corrected, "_HELD_VALUES", 1)
    cuts = [group._replace(first=first, replicates=size) for first, size in [(0, 45), (45, 255)]]
    np.testing.assert_array_equal(np.hstack(source.replicates(ENGINE, null, cuts)), whole)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "options"), [("genpareto", {}), ("nbinom", {}), ("hurdle(expon)", {"resolution": 0.5})]
)
def test_commands_agree_on_every_kind_of_data(dist, options):
    x = draw(dist.removeprefix("hurdle(").rstrip(")"), 25)
    x = np.round(2 * x) / 2 if "resolution" in options else x
    options = options | {"replicates": 1999, "statistics": "ks,cvm"}
    alone = gofjax.test(x, dist, **options)
    assert gofjax.diagnose(x, dist, **options).pvalue == alone.pvalue
    for row in gofjax.screen([x] * 4, dist, **options).to_pylist():
        assert row["ks"] == pytest.approx(alone.tests["ks"].statistic)
        assert row["pvalue"] == pytest.approx(alone.pvalue, abs=6 * alone.pvalue_se)


@pytest.mark.verify
def test_power_is_that_of_the_test_that_users_get():
    """The plain bootstrap has less."""
    law, text = stats.gamma(2), "gamma(a=2)"
    x = law.rvs(size=(2000, 25), random_state=np.random.default_rng(0))
    found = {}
    for bootstrap in ("double", "single"):
        table = gofjax.power("genpareto", text, n=25, replicates=30_000, bootstrap=bootstrap)
        found[bootstrap] = next(row for row in table.to_pylist() if row["statistic"] == "ad")
    power, own = found["double"]["power"], levels.alone(x, "genpareto", 119).at(0.05, "ad")
    print(
        f"\npower: {power:.2%}, on SciPy's samples {own:.2%}, plain {found['single']['power']:.2%}"
    )
    error = np.hypot(found["double"]["std_error"], np.sqrt(own * (1 - own) / len(x)))
    assert abs(power - own) < 4 * error
    assert power - found["single"]["power"] > 4 * found["double"]["std_error"]


@pytest.mark.verify
def test_it_holds_the_level_at_shared_nodes():
    x = stats.genpareto.rvs(-0.3, size=(10_000, 25), random_state=np.random.default_rng(0))
    levels.together(x, "genpareto", 1999, pooled=10).check("at nodes", (0.05, 0.01))


@pytest.mark.verify
def test_sparse_counts_at_shared_nodes_have_the_plain_bootstrap(monkeypatch):
    """The replicates nearest a node would reject a third of these."""
    x, pools_of = (
        np.random.default_rng(0).negative_binomial(2, 0.9, (1000, 60)),
        replicator.pools_of,
    )
    at_nodes = np.zeros(len(x), bool)

    def noted(*arguments):
        for pool in pools_of(*arguments):
            at_nodes[pool.rows] = pool.sharing == "node"
            yield pool

    monkeypatch.setattr(replicator, "pools_of", noted)
    found = levels.together(x, "nbinom", 299)
    assert found.at() < 0.05 and at_nodes.sum() > len(x) / 2
    plain = levels.together(x, "nbinom", 299, bootstrap="single")
    assert found.table["pvalue"].filter(at_nodes) == plain.table["pvalue"].filter(at_nodes)
