"""Replicates that data sets share, go on with, and spread over shards."""

import numpy as np
import pytest

import gofjax
from gofjax.engine.loop import Engine
from gofjax.jobs.screen import ranking
from tests.levels import LONG, together
from tests.support import assert_rate, draw


@pytest.fixture
def requests(monkeypatch):
    """Each simulation's key, first replicate and size."""
    seen, simulate = [], Engine.simulate

    def noting(engine, asked, *more):
        seen.extend((tuple(one.problem.key), one.first, one.size) for one in asked)
        return simulate(engine, asked, *more)

    monkeypatch.setattr(Engine, "simulate", noting)
    return seen


def test_gamma_data_sets_share_nodes_and_hold_their_level(requests):
    rng = np.random.default_rng(0)
    x = rng.gamma(rng.uniform(1, 10, (3000, 1)), rng.uniform(0.1, 9, (3000, 1)), (3000, 100))
    table = gofjax.screen(x, "gamma", rows=True, max_replicates=4000)
    assert len({key for key, *_ in requests}) < 50
    for name in ("pvalue", "ks_pvalue", "zc_pvalue"):
        assert_rate((table[name].to_numpy() <= 0.05).sum(), 3000, 0.05, 40_000, what=name)


def test_too_few_at_a_node_keep_their_own_bootstrap(requests):
    x = draw("gamma", 100)
    copies = [x * 2**k for k in range(4)]
    few, enough = (gofjax.screen(copies[:m], "gamma", bootstrap="single") for m in (3, 4))
    assert [size for _, first, size in requests if not first] == [999] * 3 + [1999]
    assert len(set(few["pvalue"].to_pylist())) > 1 == len(set(enough["pvalue"].to_pylist()))


def test_later_rounds_go_on_and_end_as_one_long_simulation_would(requests):
    x = np.random.default_rng(1).standard_t(12, (200, 100))
    table = gofjax.screen(x, "norm", rows=True, replicates=499, correction="holm")
    _, firsts, sizes = zip(*requests, strict=True)
    assert len(firsts) > 3 and list(firsts) == [0, *np.cumsum(sizes)[:-1]]
    longest = int(np.argmax(table["replicates"]))
    row = table.slice(longest, 1).to_pylist()[0]
    alone = gofjax.test(x[longest], "norm", replicates=row["replicates"])
    assert [row[f"{k}_pvalue"] for k in alone.tests] == [t.pvalue for t in alone.tests.values()]
    assert alone.pvalue <= row["pvalue"]


SHORTER = {"statistics": "ad,cc,lp", "replicates": 999, "max_replicates": 2999}


@pytest.mark.parametrize(
    ("dist", "count", "options", "cost"),
    [("norm", 40, {}, 2**16), pytest.param("gamma", 8, SHORTER, 2**19, marks=pytest.mark.verify)],
)
def test_a_large_null_takes_many_shards_and_gives_the_same_table(
    dist, count, options, cost, monkeypatch, tmp_path
):
    x = np.random.default_rng(2).gamma(60, size=(count, 100))
    x[0] **= 8
    job = {"rows": True, "replicates": 1999, "correction": "holm"} | options
    whole = gofjax.screen(x, dist, **job)
    monkeypatch.setattr(ranking, "SHARD_COST", cost)
    assert gofjax.screen(x, dist, **job, out=tmp_path).equals(whole)
    stages = [path.name.partition("-")[0] for path in (tmp_path / "shards").iterdir()]
    assert stages.count("replicates") >= 4 and stages.count("ranks") >= 4


def rounded(x, step):
    return np.round(x / step) * step


SHARING = {
    "genextreme": (1999, {}, lambda rng, size: rng.gumbel(size=size)),
    "poisson": (3999, {}, lambda rng, size: rng.poisson(2.5, size)),
    "zipoisson": (119, {}, lambda rng, size: rng.poisson(3, size) * (rng.random(size) > 0.25)),
    "norm": (239, {"resolution": 0.5}, lambda rng, size: rounded(rng.normal(0.1, 1, size), 0.5)),
    "expon": (
        1999,
        {"resolution": 0.2},
        lambda rng, size: rounded(rng.exponential(size=size), 0.2),
    ),
}
"""The replicates at a node are fewer where the samples are spread over more nodes."""


@pytest.mark.verify
@pytest.mark.parametrize("dist", SHARING)
def test_shared_nodes_hold_the_level_on_samples_that_numpy_draws(dist, requests):
    replicates, options, sample = SHARING[dist]
    sizes = together(sample(np.random.default_rng(3), (LONG, 100)), dist, replicates, **options)
    nodes = len({key for key, *_ in requests})
    assert nodes < 2000
    for name in ("minp", "ks", "ad", "zc"):
        print(dist, nodes, name, size := sizes.at(0.05, name))
        # The samples crowd at the middle nodes.
        assert_rate(size * LONG, LONG, 0.05, replicates * nodes / 2, what=name)


@pytest.mark.verify
@pytest.mark.parametrize(("dist", "options"), [("poisson", {}), ("expon", {"resolution": 1})])
def test_atoms_count_at_a_node_as_in_a_bootstrap_of_one_s_own(dist, options):
    """So few values have so few outcomes that a missed tie would take much off a p-value."""
    x = np.array([0, 0, 0, 1, 1, 2, 3.0])
    shared = gofjax.screen([x] * 4, dist, replicates=40_000, **options).to_pylist()[0]
    plain = gofjax.test(x, dist, replicates=40_000, bootstrap="single", **options)
    for name, own in plain.tests.items():
        assert shared[f"{name}_pvalue"] == pytest.approx(own.pvalue, abs=6 * own.pvalue_se)
