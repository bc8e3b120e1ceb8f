"""`test` and `screen` give the same answer for the same data, whatever their kind."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gofjax

ODD = st.sampled_from([np.nan, np.nan, np.inf, -1.0, 0.0, 0.37])
COUNTS = st.integers(0, 6) | st.sampled_from([0, 1, 2, 3, 4, np.nan, 0.5])


@st.composite
def sprinkled(draw, usual, size=None):
    """Values of the right kind, now and then with an odd one among them."""
    values = draw(st.lists(usual, min_size=3, max_size=8))
    if size:
        values += np.random.default_rng(draw(st.integers(0, 99))).gamma(2, size=size).tolist()
        values = values[:size]
    for place in draw(st.lists(st.integers(0, len(values) - 1), max_size=2)):
        values[place] = draw(ODD)
    return {"x": values}


@st.composite
def tallied(draw, usual):
    columns = draw(sprinkled(usual))
    size = len(columns["x"])
    return columns | {"count": draw(st.lists(COUNTS, min_size=size, max_size=size))}


@st.composite
def binned(draw):
    edges = sorted(draw(st.sets(st.integers(-4, 4), min_size=3, max_size=7)))
    edges[0], edges[-1] = (
        draw(st.sampled_from([edges[i], e])) for i, e in ((0, -np.inf), (-1, np.inf))
    )
    high, size = edges[1:], len(edges) - 1
    if draw(st.integers(0, 9)) == 0:
        high[0] = draw(ODD)
    counts = draw(st.lists(COUNTS, min_size=size, max_size=size))
    return {"x": edges[:-1], "high": high, "count": counts}


REAL = st.integers(-3000, 3000).map(lambda k: k / 1000) | st.sampled_from([1.0, 2.0])
POSITIVE, WHOLE, FEW = REAL.map(abs), st.integers(0, 6), st.integers(0, 3)
TABLE = {"column": "x", "counts": "count"}
KINDS = {
    "exact": (sprinkled(REAL), "norm", {"column": "x"}),
    "bounded": (sprinkled(POSITIVE, 28), "expon", {"column": "x"}),
    "bootstrapped": (sprinkled(POSITIVE, 100), "gamma", {"column": "x"}),
    "random size": (
        sprinkled(POSITIVE.map(lambda x: x / 3)),
        "uniform(0, 1)",
        {"column": "x", "rate": 15, "statistics": "ks,za"},
    ),
    "discrete": (sprinkled(WHOLE), "poisson", {"column": "x"}),
    "specified": (sprinkled(WHOLE), "binom(n=5, p=0.5)", {"column": "x"}),
    "rounded": (sprinkled(FEW), "norm", {"column": "x", "resolution": 1}),
    "frequencies": (tallied(WHOLE), "poisson", TABLE),
    "rounded frequencies": (tallied(FEW), "norm", TABLE | {"resolution": 1}),
    "histogram": (binned(), "norm", {"edges": "x,high", "counts": "count"}),
}


def assert_same(row, columns, dist, options):
    try:
        alone = gofjax.test(columns, dist, replicates=9, **options)
    except gofjax.InputError as error:
        assert row["status"] not in ("ok", "outside_support")
        # A screen numbers the rows of its whole table, of which the test has only one group.
        in_screen, alone = (re.sub(r"row \d+:", "row:", m) for m in (row["message"], str(error)))
        assert (in_screen, row["pvalue"]) == (alone, None)
        return
    assert (row["status"], row["n"], row["n_missing"]) == (alone.status, alone.n, alone.n_missing)
    assert alone.message in row["message"]
    params = {name: value for name, value in row["params"].items() if value is not None}
    assert params == pytest.approx(alone.params, rel=1e-9, abs=1e-12)
    assert (row["pvalue"] is None) == (alone.pvalue is None)
    for name, result in alone.tests.items():
        value = result.statistic
        assert row[name] == (None if value is None else pytest.approx(value, rel=1e-8, abs=1e-12))


def assert_one_answer(kind, data):
    strategy, dist, options = KINDS[kind]
    groups = data.draw(st.lists(strategy, min_size=1, max_size=3))
    groups = [{name: np.array(column, float) for name, column in g.items()} for g in groups]
    table = {name: np.concatenate([group[name] for group in groups]) for name in groups[0]}
    table["key"] = np.repeat(list("abc"[: len(groups)]), [len(group["x"]) for group in groups])
    rows = gofjax.screen(table, dist, by="key", max_replicates=9, quiet=True, **options)
    for row, columns in zip(rows.to_pylist(), groups, strict=True):
        assert_same(row, columns, dist, options)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=10)
@given(data=st.data())
def test_some_data_of_each_kind_get_one_answer(kind, data):
    assert_one_answer(kind, data)


@pytest.mark.verify
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=60)
@given(data=st.data())
def test_many_data_of_each_kind_get_one_answer(kind, data):
    assert_one_answer(kind, data)
