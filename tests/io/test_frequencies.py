"""A screen reads a frequency table or a histogram as a single test does."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gofjax
from gofjax.errors import InputError
from gofjax.options import OneDataSet
from tests.io.reading import loaded, store
from tests.support import read_data

CELLS = st.sampled_from([0, 1, 2, 5, 0, 1, 2, 5, np.nan])
ROWS = st.lists(st.tuples(st.sampled_from("ab"), CELLS, CELLS, CELLS), min_size=1, max_size=6)


def screened(data, **how):
    batch = loaded(store(data, counts="n", **how))
    errors = {at: error.message for at, error in batch.errors.items()}
    return {name: errors.get(at) or batch[at] for at, name in enumerate(batch.names)}


def assert_as_in_a_test(found, table, how):
    try:
        expected = read_data(table, OneDataSet(counts="n", **how))
    except InputError as error:
        assert found.partition(":")[2] == str(error).partition(":")[2]
    else:
        assert found.n_missing == expected.n_missing
        np.testing.assert_equal(found[:3], expected[:3])


@given(ROWS, st.sampled_from([{"column": "x"}, {"edges": ["x", "high"]}]))
def test_any_gaps(rows, how):
    table = pd.DataFrame(rows, columns=["k", "x", "n", "high"])
    assert_as_in_a_test(screened(table, **how)["x"], table, how)
    groups = screened(table, by="k", **how)
    for key, group in table.groupby("k"):
        assert_as_in_a_test(groups[key], group, how)


def test_a_missing_value_stands_for_its_count():
    table = {"x": [0, 1, 2, None, 3, 4, None], "n": [9, 14, 11, 3, 6, 0, None]}
    how = {"column": "x", "counts": "n", "replicates": 99, "quiet": True}
    alone = gofjax.test(table, "poisson", **how)
    (row,) = gofjax.screen(table, "poisson", **how).to_pylist()
    assert (row["status"], row["n"], row["n_missing"]) == ("ok", 40, 3)
    assert (alone.status, alone.n, alone.n_missing) == ("ok", 40, 3)
    assert row["params"]["mu"] == pytest.approx(54 / 40)
    for name, test in alone.tests.items():
        assert row[name] == pytest.approx(test.statistic)


def test_a_file_without_counts_fails_alone(save, tmp_path):
    save("k,x\na,7\n", "1.csv")
    save("k,x,n\na,1,2\na,3,4\n", "2.csv")
    found = screened(tmp_path, column="x")
    assert "no column 'n'" in found.pop("1.csv")
    ((values, counts),) = [(d.values.tolist(), d.counts.tolist()) for d in found.values()]
    assert (values, counts) == ([1, 3], [2, 4])


def test_a_word_among_the_counts_spoils_only_its_group(save):
    found = screened(save("k,x,n\na,1,2\nb,1,many\n"), column="x", by="k")
    assert found["a"].n == 2 and "line 3, column 'n': 'many'" in found["b"]


def test_a_pipe_is_read_once(monkeypatch):
    def pipe():
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"k,x,n\na,1,2\nb,3,4\n")))
        return "-"

    assert screened(pipe(), column="x")["x"].n == 6
    assert [*screened(pipe(), column="x", by="k")] == ["a", "b"]
    assert gofjax.compare(pipe(), column="x", by="k").n == 2
