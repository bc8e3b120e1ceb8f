"""Batches of data sets against the same data sets one by one."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gofjax.datasets.columnar import joined, taken
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.datasets.ragged import Ragged

lists = st.lists(st.lists(st.integers(-3, 9), max_size=5), min_size=1, max_size=7)


def arrays(samples):
    return [np.array(sample, float) for sample in samples]


@given(lists)
def test_ragged_samples_are_sorted_summed_and_padded_as_they_are_alone(samples):
    ragged = Ragged.of(arrays(samples)).sorted()
    assert [ragged[i].tolist() for i in range(len(samples))] == [sorted(s) for s in samples]
    assert ragged.each(lambda rows: rows.sum(1), 0.0).tolist() == [sum(s) for s in samples]
    assert ragged.any(ragged.flat < 0).tolist() == [min(s, default=0) < 0 for s in samples]
    filled = [sorted(s) + [max(s)] * (5 - len(s)) for s in samples if s]
    assert ragged.take(np.flatnonzero(ragged.lengths)).padded(5).T.tolist() == filled


@given(lists, lists)
def test_records_keep_their_entries_when_they_are_joined_and_reordered(first, second):
    records = [
        {"x": Ragged.of(arrays(part)).sorted(), "n": np.array([len(s) for s in part])}
        for part in (first, second)
    ]
    both = (first + second)[::-1]
    found = taken(joined(records), np.arange(len(both))[::-1])
    assert [found["x"][i].tolist() for i in range(len(both))] == [sorted(s) for s in both]
    assert found["n"].tolist() == [len(s) for s in both]


@given(lists)
def test_a_batch_counts_and_selects_as_its_data_sets_do(samples):
    each = [Dataset(x, np.abs(x), {"twice": 2 * x}, len(x)) for x in arrays(samples)]
    batch = Datasets.of(each)
    found = batch.where(batch.values > 1).take(np.arange(len(each))[::-1])
    expected = [one.where(one.values > 1) for one in each[::-1]]
    np.testing.assert_equal(list(found), expected)
    assert found.n.tolist() == [one.n for one in expected]


def test_a_data_set_without_counts_joins_one_that_has_them():
    batch = Datasets.of([Dataset(np.ones(2)), Dataset(np.ones(1), np.array([5.0]))])
    assert batch.n.tolist() == [2, 5]
