"""What every source of null replicates must do. A new one needs its options in ``source``."""

import numpy as np
import pytest

import gofjax
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.resolve import resolve_one
from gofjax.nulls.base import Group
from gofjax.nulls.corrected import Corrected
from gofjax.nulls.limit import Limit
from gofjax.nulls.registry import SOURCES
from gofjax.nulls.simulated import Simulated
from gofjax.nulls.stored import Stored
from gofjax.options import OneDataSet
from gofjax.pipeline.measure import measure_many
from gofjax.pipeline.pvalues import pvalue
from tests.support import ENGINE, assert_rate

N, SAMPLES, REPLICATES, STATISTICS = 500, 2000, 9999, ["ad", "cvm"]


@pytest.fixture(scope="module", params=SOURCES, ids=lambda kind: kind.__name__)
def source(request, tmp_path_factory):
    def calibrated():
        out = tmp_path_factory.mktemp("calibration")
        gofjax.calibrate("norm", N, statistics=STATISTICS, replicates=REPLICATES, seed=3, out=out)
        return {"calibration": out}

    options = {
        Simulated: lambda: {"bootstrap": "single"},
        Corrected: dict,
        Limit: lambda: {"method": "asymptotic"},
        Stored: calibrated,
    }
    found = OneDataSet(seed=3, **options[request.param]()).source()
    assert type(found) is request.param
    return found


def located(source, samples):
    null = OneDataSet(statistics=STATISTICS).null(resolve_one("norm"), source)
    found = measure_many(ENGINE, null, Datasets.of([Dataset(x) for x in samples]))
    source.locate(ENGINE, null, found, False)
    return null, list(found)


def together(found):
    values = np.array([one.values for one in found]).T
    return Group(values, np.array([one.n for one in found]), REPLICATES)


def test_its_p_values_hold_their_level_on_samples_that_numpy_draws(source):
    null, found = located(source, np.random.default_rng(0).normal(size=(SAMPLES, N)))
    (ranks,) = source.rank(ENGINE, null, [together(found)], 0.05)
    assert (ranks.size, ranks.failed, list(ranks.counts)) == (REPLICATES, 0, [*STATISTICS, "minp"])
    for name, counts in ranks.counts.items():
        for level in (0.05, 0.5):
            rejected = (pvalue(counts, ranks.size) <= level).sum()
            assert_rate(rejected, SAMPLES, level, REPLICATES, what=name)


def test_data_sets_with_one_key_rank_together_as_they_do_alone(source):
    null, found = located(source, np.random.default_rng(1).normal(size=(3, N)))
    assert len(set(source.keys(null, np.full(3, N)))) == 1
    groups = [together(found), *(Group.of(one, REPLICATES) for one in found)]
    shared, *alone = source.rank(ENGINE, null, groups, 0.05)
    assert shared.counts["minp"].tolist() == [ranks.counts["minp"][0] for ranks in alone]
    assert source.origin(found[0]) == (source.method, 3)


def test_a_data_set_that_cannot_be_tested_gets_no_replicates(source):
    null, found = located(source, [np.ones(N), np.arange(N * 1.0)])
    constant, uniform = source.rank(ENGINE, null, [Group.of(m, REPLICATES) for m in found], 0.05)
    assert (found[0].status, constant.size) == ("constant", 0)
    assert uniform.counts["ad"][0] == 1


def test_one_that_draws_gives_each_label_replicates_of_its_own(source):
    null, (found,) = located(source, [np.random.default_rng(2).normal(size=N)])
    groups = [Group.of(found, REPLICATES, label) for label in "aab"]
    counts = [str(ranks.counts) for ranks in source.rank(ENGINE, null, groups, 0.05)]
    assert counts[0] == counts[1] and (counts[0] != counts[2]) == source.draws
