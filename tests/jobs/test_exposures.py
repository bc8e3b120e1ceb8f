"""Tests, screens and studies of counts with exposures or trials."""

import numpy as np
import pytest
from scipy import sparse, stats

import gofjax
from gofjax import InputError
from gofjax.jobs.screen import replicator
from gofjax.statistics.views.rows import EDGES
from tests.row_laws import Law, dataset_of, null_of, statistics
from tests.support import assert_rate, prepared

SIZES = np.geomspace(0.2, 5, 60)
COUNTS = np.random.default_rng(0).poisson(2 * SIZES)


@pytest.mark.parametrize(
    ("dist", "options", "message"),
    [
        ("norm", {}, "--exposure goes with poisson, nbinom, zipoisson and zinbinom, and not with"),
        ("binom(n=3)", {}, "not with binom"),
        ("truncate(poisson(2), 1, 9)", {}, "not with truncate"),
        ("poisson", {"exposure": None, "trials": SIZES}, "--trials goes with binom and betabinom"),
        ("binom(n=3)", {"exposure": None, "trials": SIZES}, "--trials gives each row its own"),
        ("poisson", {"trials": SIZES}, "cannot go with --trials"),
        ("poisson(loc=1)", {}, "Leave out loc"),
        ("poisson", {"fit": "moments"}, "Use --fit mle"),
        ("poisson", {"resolution": 1}, "Leave out --resolution"),
        ("poisson", {"rate": 60}, "Leave out --rate"),
        ("poisson", {"method": "asymptotic"}, "Use --method simulation"),
        ("poisson", {"statistics": "zk"}, "no form for counts whose rows have different laws"),
        ("norm", {"exposure": None, "statistics": "zeros", "resolution": 1}, "needs a discrete"),
        ("norm", {"exposure": None, "statistics": "dispersion"}, "needs a discrete"),
    ],
)
def test_what_has_no_method_is_refused(dist, options, message):
    with pytest.raises(InputError, match=message):
        gofjax.test(COUNTS, dist, **{"exposure": SIZES} | options)


@pytest.mark.parametrize(
    ("dist", "counts", "sizes", "status"),
    [
        ("nbinom", [0, 0, 0, 0], [1, 2, 3, 4], "constant"),
        ("binom", [1, 2, 3, 4], [1, 2, 3, 4], "constant"),
        ("poisson", [1, 2, 0, 0], [1, 2, 0, 0], "too_few"),
        ("poisson(mu=0)", [0, 1, 0], [1, 2, 3], "outside_support"),
        ("binom(p=1)", [1, 1, 3], [1, 2, 3], "outside_support"),
        ("poisson", [1, 2, 3], [1, 2, 1e13], "fit_failed"),
        ("poisson(mu=1)", [0, 0, 0], [1, 2, 3], "ok"),
        ("poisson", [2, 2, 2], [1, 2, 3], "ok"),
    ],
)
def test_a_data_set_that_cannot_be_tested_gets_a_status(dist, counts, sizes, status):
    found = prepared(null_of(dist), dataset_of(dist, counts, sizes))
    assert found.status == status and bool(found.message) == (status != "ok")


def test_rows_without_exposure_are_left_out_and_frequencies_are_repeated():
    dataset = dataset_of("poisson", [3, 0, 1], [2, 0, 1])._replace(counts=np.array([2.0, 4, 3]))
    found = prepared(null_of("poisson"), dataset)
    assert found.n == 5 and "4 rows have no exposure" in found.warnings[0]
    assert found.data.sample.tolist() == [1, 1, 1, 3, 3]
    assert found.data.design.arrays.tolist() == [1, 1, 1, 2, 2]


def test_a_study_has_a_row_for_each_exposure_unless_n_is_given():
    job = {"kind": "power", "dist": "nbinom", "alternative": "poisson(2)", "exposure": "1,2,3,4"}
    assert gofjax.run(job, dry_run=True)["n"].to_pylist() == [4]
    assert gofjax.run(job | {"n": 30}, dry_run=True)["n"].to_pylist() == [30]
    for wrong, message in [
        ({"exposure": [1, 0]}, "exposure"),
        ({"alternative": "geom(0.5)"}, "geom"),
    ]:
        with pytest.raises(InputError, match=message):
            gofjax.run(job | wrong, dry_run=True)


@pytest.mark.verify
def test_the_poisson_p_value_is_that_of_the_multinomial():
    sizes, counts = np.array([1.0, 1, 2, 4]), np.array([3, 0, 0, 2])
    splits = np.array([k for k in np.ndindex(6, 6, 6, 6) if sum(k) == 5])
    chances, law = stats.multinomial.pmf(splits, 5, sizes / 8), Law("poisson", {"mu": 5 / 8}, sizes)
    result = gofjax.test(counts, "poisson", exposure=sizes, replicates=99_999)
    every = [statistics(law, split, 1, EDGES) for split in splits]
    for name, own in statistics(law, counts, 1, EDGES).items():
        exact = chances[[found[name] >= own * (1 - 1e-9) for found in every]].sum()
        assert_rate(result.tests[name].pvalue * 1e5, 1e5, min(exact, 1 - 1e-9), what=name)


@pytest.fixture
def genes():
    rng = np.random.default_rng(1)
    counts = Law("poisson", {"mu": 0.04}, SIZES).draw(rng, 120)
    counts[0], counts[1] = 0, Law("nbinom", {"n": 0.5, "p": 0.05}, SIZES).draw(rng)
    return counts


@pytest.mark.verify
@pytest.mark.parametrize("dist", ["poisson", "nbinom", "poisson(mu=0.04)"])
def test_genes_share_their_replicates_and_get_the_p_values_of_test(
    genes, dist, monkeypatch, tmp_path
):
    shared, pools_of = [], replicator.pools_of

    def watched(*arguments):
        found = list(pools_of(*arguments))
        shared.extend(row for pool in found if pool.sharing == "node" for row in pool.rows)
        return found

    monkeypatch.setattr(replicator, "pools_of", watched)
    options = {"exposure": SIZES, "replicates": 9999, "quiet": True, "bootstrap": "single"}
    matrix, out = sparse.csr_array(genes), tmp_path / "out"
    table = gofjax.screen(matrix, dist, rows=True, max_replicates=9999, out=out, **options)
    rows = table.to_pylist()
    assert rows[0]["status"] == ("ok" if "mu" in dist else "constant") and len(shared) > 60
    for gene in shared[:: len(shared) // 12]:
        alone, row = gofjax.test(genes[gene], dist, **options), rows[gene]
        assert row["dispersion"] == pytest.approx(alone.tests["dispersion"].statistic, abs=1e-8)
        # So few counts make large atoms, whose order in min-p is down to chance.
        for name, test in alone.tests.items():
            error = 4 * np.sqrt(2) * test.pvalue_se + 1e-3
            assert row[f"{name}_pvalue"] == pytest.approx(test.pvalue, abs=error), name
    gofjax.show(out, report=tmp_path / "page.html")
    has_misfits = any(row["qvalue"] is not None and row["qvalue"] <= 0.05 for row in rows)
    assert ("The worst fits" in (tmp_path / "page.html").read_text()) == has_misfits


@pytest.mark.verify
def test_groups_share_only_if_their_exposures_are_equal(genes):
    """The second half has the same counts, with the exposures of a far more uneven design."""
    sizes = np.concatenate([np.tile(SIZES, 20), np.tile(SIZES**4, 20)])
    data = {"y": np.tile(genes[2], 40), "e": sizes, "group": np.repeat(np.arange(40), 60)}
    table = gofjax.screen(data, "poisson", column="y", by="group", exposure="e", replicates=9999)
    for group in (0, 39):
        own = sizes[60 * group :][:60]
        alone, row = gofjax.test(genes[2], "poisson", exposure=own), table.to_pylist()[group]
        error = 4 * np.hypot(row["pvalue_se"], alone.pvalue_se)
        assert row["pvalue"] == pytest.approx(alone.pvalue, abs=error)


@pytest.mark.verify
def test_a_screen_on_ray_is_that_of_one_process(genes):
    options = {"rows": True, "exposure": "total", "max_replicates": 999, "quiet": True}
    here = gofjax.screen(sparse.csr_array(genes), "poisson", **options)
    assert gofjax.screen(sparse.csr_array(genes), "poisson", workers=1, **options).equals(here)


@pytest.mark.verify
def test_a_calibration_holds_for_numpys_samples():
    table = gofjax.calibrate("binom(p=0.3)", 60, trials=[5, 20, 40], replicates=50_000)
    critical = dict(
        zip(table["statistic"].to_pylist(), table["critical_value"].to_pylist(), strict=True)
    )
    law = Law("binom", {"p": 0.3}, np.tile([5, 20, 40], 20))
    found = [statistics(law, x, 0, EDGES) for x in law.draw(np.random.default_rng(2), 2000)]
    for name in ("ks", "ad", "cvm", "dispersion"):
        assert_rate(sum(one[name] > critical[name] for one in found), 2000, 0.05, 50_000, what=name)


@pytest.mark.verify
def test_the_power_of_a_study_is_that_of_a_screen_of_numpys_samples():
    params = {"n": 8, "p": 0.8}
    table = gofjax.power(
        "poisson", ["nbinom(8, 0.8)", "poisson(2)"], exposure=SIZES, replicates=2e4
    )
    power, size = (row["power"] for row in table.to_pylist() if row["statistic"] == "minp")
    assert_rate(size * 2e4, 2e4, 0.05, 2e4)
    samples = Law("nbinom", params, SIZES).draw(np.random.default_rng(3), 1000)
    limits = {"replicates": 999, "max_replicates": 999}
    screened = gofjax.screen(samples, "poisson", rows=True, exposure=SIZES, **limits)
    assert_rate((screened["pvalue"].to_numpy() <= 0.05).sum(), 1000, power, 2e4)
