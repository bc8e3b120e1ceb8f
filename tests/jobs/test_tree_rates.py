import numpy as np
import pytest
from scipy import stats

import gofjax
from tests.diagnosed import legendre
from tests.support import assert_rate

UNIFORM = "uniform(loc=0, scale=1)"
JOB = {"kind": "power", "dist": UNIFORM, "alternative": "norm(loc=0.5, scale=0.2)", "n": 40}


def rates(table):
    return dict(zip(table["statistic"].to_pylist(), table["power"].to_pylist(), strict=True))


def test_rates_of_the_nodes_from_a_job(tmp_path):
    table = gofjax.run(JOB | {"statistics": ["tree:2"], "alpha": 0.1}, out=tmp_path)
    found, x = rates(table), np.random.default_rng(0).normal(0.5, 0.2, (10_000, 40))
    inside, lower = ((x > 0) & (x < 1)).all(1), x <= 0.5
    root = stats.chi2.sf(40 * (legendre(x, 4).mean(-1) ** 2).sum(0), 4) < 0.1
    half = ((legendre(2 * x, 2) * lower).sum(-1) ** 2).sum(0) / lower.sum(1)
    half = inside & root & (lower.sum(1) >= 10) & (stats.chi2.sf(half, 2) < 0.1)
    assert_rate((root | ~inside).sum(), len(x), found["tree(0, 1)"], 10_000)
    assert_rate(half.sum(), len(x), found["tree(0, 0.5)"], 10_000)
    assert found["tree(0, 0.5) component 1"] <= found["tree(0, 0.5)"]
    assert found["tree(0, 1) stop"] >= 1 - inside.mean() - 0.02
    assert "minp" not in found and "tree(0.5, 1)" in str(gofjax.show(tmp_path))


@pytest.mark.verify
def test_a_tree_changes_no_other_row():
    alone = gofjax.run(JOB | {"statistics": "ks,ad"})
    both = gofjax.run(JOB | {"statistics": "ks,tree:2,ad"})
    assert len(both) > len(alone) and both.slice(0, len(alone)) == alone


@pytest.mark.parametrize(
    "options",
    [
        {"dist": "poisson", "alternative": "geom(p=0.3)"},
        {"resolution": 0.1},
        {"statistics": "tree,tree:8"},
    ],
)
def test_where_a_tree_does_not_apply(options):
    with pytest.raises(gofjax.InputError, match="tree"):
        gofjax.run(JOB | {"statistics": "tree"} | options, dry_run=True)
