"""What every summary must do. A new one needs an entry in ``example``."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ray import cloudpickle

from gofjax.pipeline.bins import choose_bins
from gofjax.pipeline.corrected_power import CorrectedRejections
from gofjax.pipeline.critical_values import brackets
from gofjax.pipeline.histograms import Histograms
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.pipeline.summaries import SUMMARIES, EveryReplicate, Rejections, TreeEvents
from gofjax.pipeline.summary import USABLE
from gofjax.statistics.tree import Tree
from gofjax.store.checkpoints import Checkpoints
from gofjax.store.storage import Storage
from tests.support import null_for, observed

SIZE, FAILED = 200, [3, 70]
NULL, TREE = null_for("norm", ["ks", "ad"]), Tree.of([4])
every_summary = pytest.mark.parametrize("kind", SUMMARIES, ids=lambda kind: kind.__name__)


class InHalves(CorrectedRejections):
    batch = SIZE // 2


def of_statistics():
    rows = np.random.default_rng(0).exponential(size=(2, SIZE))
    reference = NullDistribution.of(NULL.scores, NULL.battery.by_column(rows / 2))
    return rows, reference


def of_a_tree():
    samples = np.random.default_rng(0).beta(1.2, 1, (SIZE, 100))
    return np.array([m.values for m in observed(samples, "uniform(0, 1)", [TREE.statistic])]).T


@functools.cache
def example(kind):
    """A summary, and replicates for it of which some have failed."""
    rows, reference = of_statistics()
    tests = brackets(reference, [0.2, 0.1])
    summary, rows = {
        EveryReplicate: lambda: (EveryReplicate(NULL.battery.columns), rows),
        Histograms: lambda: (Histograms(NULL, choose_bins(reference, [0.2, 0.1], SIZE)), rows),
        CorrectedRejections: lambda: (
            InHalves(null_for("gamma", ["ks", "ad"]), ["a"], [0.2, 0.1], SIZE),
            np.random.default_rng(0).exponential(size=(8, SIZE)),
        ),
        Rejections: lambda: (Rejections(NULL, tests), rows),
        TreeEvents: lambda: (TreeEvents(TREE, [0.2, 0.1]), of_a_tree()),
    }[kind]()
    rows[:, FAILED] = np.nan
    return summary, rows


def assert_same(left, right):
    assert left.schema.remove_metadata() == right.schema
    np.testing.assert_equal(left.to_pydict(), right.to_pydict())


@every_summary
@given(cuts=st.lists(st.integers(0, SIZE), min_size=1, max_size=5).map(sorted))
def test_parts_merge_to_the_whole_however_they_are_cut_and_grouped(kind, cuts):
    summary, rows = example(kind)
    cuts = [cut - cut % summary.batch for cut in cuts]
    parts = [summary.reduce(part) for part in np.split(rows, cuts, axis=1) if part.size]
    assert_same(summary.merge(iter(parts)), summary.reduce(rows))
    assert_same(summary.merge([summary.merge(parts[:1]), *parts[1:]]), summary.reduce(rows))


@every_summary
def test_it_can_be_sent_to_a_worker_and_its_table_stored(kind, tmp_path):
    summary, rows = example(kind)
    checkpoints = Checkpoints(Storage(tmp_path))
    checkpoints.storage.make("shards")
    checkpoints.write("shard", cloudpickle.loads(cloudpickle.dumps(summary)).reduce(rows))
    assert_same(checkpoints.read("shard"), summary.reduce(rows))


@every_summary
def test_failed_replicates_can_be_told_from_the_rest(kind):
    summary, rows = example(kind)
    table = summary.reduce(rows)
    if kind is Histograms:
        usable = SIZE - table["count"][0].as_py()
    elif kind is EveryReplicate:
        usable = np.isfinite(table[0]).sum()
    else:
        usable = table[USABLE][0].as_py()
    assert usable == SIZE - len(FAILED)


def test_rejections_are_the_values_above_each_critical_value():
    summary, rows = example(Rejections)
    limits = [decision.critical["ad"] for bracket in summary.brackets for decision in bracket[:3]]
    assert summary.reduce(rows)["ad"].to_pylist() == [(rows[1] > limit).sum() for limit in limits]
