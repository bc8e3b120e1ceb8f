"""Censored rows, in the ways that people write them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gofjax import InputError
from gofjax.options import OneDataSet
from tests.io.reading import rows_of, store

INF = np.inf


def rows(data, **options):
    """The lower and upper bound of each row, as ``test`` reads them."""
    found = OneDataSet(**options).read(data, limits=True)[0]
    return [*zip(found.values, found.companions.get("high", found.values), strict=True)]


def test_a_cell_with_a_sign_is_censored(save):
    path = save("x\n<0.5\n> 20\n≤ 1\n>=3\n2\n<-1e-2\nNA\n")
    assert rows(path) == [(-INF, 0.5), (20, INF), (-INF, 1), (3, INF), (2, 2), (-INF, -0.01)]
    assert rows(save("<0.5\n1\n2\n")) == rows(["<0.5", 1, 2]) == [(-INF, 0.5), (1, 1), (2, 2)]
    assert rows(save("site;x\na;<0,5 mg\nb;1,25 mg\n")) == [(-INF, 0.5), (1.25, 1.25)]


@pytest.mark.parametrize("form", ["{}", "{}e0", "{} mg", "{}%", "${}", "a,{}"])
@pytest.mark.parametrize("signs", ["<   ", " <<<", "<<< "])
def test_a_first_row_among_limits_is_no_header(save, form, signs):
    label, comma, form = form.rpartition(",")
    cells = (sign.strip() + form.format(value) for value, sign in enumerate(signs, 1))
    path = save("".join(f"{label}{comma}{cell}\n" for cell in cells))
    assert rows(path) == [(-INF if s == "<" else x, x) for x, s in enumerate(signs, 1)]


def test_a_limit_that_is_declared_missing_stays_missing(save):
    assert rows(save("x\n<0.5\n1\n"), missing="<0.5") == [(1, 1)]


@pytest.mark.parametrize("words", ["1 0", "TRUE false", "yes No", "Y n", "T F", "1.0 0.0"])
def test_flags_are_numbers_or_the_usual_words(save, words):
    path = save("x,flag\n3,{}\n4,{}\n".format(*words.split()))
    assert rows(path, event="flag") == [(3, 3), (4, INF)]
    assert rows(path, column="x", nondetect="flag") == [(-INF, 3), (4, 4)]


def test_an_interval_has_equal_bounds_or_an_open_end(save):
    path = save("a,b\n1,1\n2,\n,3\n4,5\n,\n")
    expected = [(1, 1), (2, INF), (-INF, 3), (4, 5)]
    assert rows(path, interval="a,b") == rows(None, interval=np.array(expected)) == expected
    assert rows(stats.CensoredData([1], right=[2], left=[3], interval=[[4, 5]])) == [
        expected[at] for at in (0, 2, 1, 3)
    ]


def test_python_takes_arrays_beside_a_table():
    table = pd.DataFrame({"x": [3.0, 4], "seen": [True, False]})
    expected = [(3, 3), (4, INF)]
    assert rows(table, column="x", event="seen") == rows([3, 4], event=table["seen"]) == expected


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("x,e\n1,1\n2,dead\n", {"event": "e"}, "line 3, column 'e': 'dead' is neither true nor"),
        ("x,e\n1,1\n2,2\n", {"event": "e"}, "coded 1 and 2 is ambiguous"),
        ("x,e\n1,1\n2,\n", {"event": "e"}, "line 3: the value has no flag"),
        ("x,e\n1,1\n,0\n", {"event": "e"}, "line 3: the censored row has no limit"),
        ("x,e\n1,0\nNA,1\n", {"nondetect": "e"}, "line 3: the non-detect has no limit"),
        ("x,e\n1,1\n>2,1\n", {"event": "e"}, "line 3: the cell and its flags disagree"),
        ("a,b\n1,2\n4,3\n", {"interval": "a,b"}, "line 3: the lower bound is above the upper"),
        ("x,e\n2,1\n3,3\n", {"entry": "e"}, "line 3: the exit is no later than the entry"),
        ("x,e\n2,1\n3,\n", {"entry": "e"}, "line 3: the value has no entry"),
        ("x,e\n2,1\n3,<1\n", {"entry": "e"}, "line 3, column 'e': '<1' is a limit"),
        ("a,b\n1,2\n", {"interval": "a"}, "names two columns"),
        ("a,b\n1,2\n", {"interval": "a,b", "event": "a"}, "leave out --event"),
        ("x\n1\n2\n", {"event": [1]}, "values 2, event 1"),
    ],
)
def test_a_bad_row_is_named(save, text, options, words):
    with pytest.raises(InputError, match=words):
        rows(save(text), **options)


def test_a_bad_row_costs_only_its_own_group(save, records):
    path = save("k,x,e,from\na,2,1,0\nb,3,maybe,0\nc,4,0,4\na,5,0,1\nd,<6,,0\n")
    a, b, c, d = records(path, column="x", by="k", event="e", entry="from")
    assert (a["problem"], a["values"], a[".high"], a[".entry"]) == (None, [2, 5], [2, INF], [0, 1])
    assert "line 3" in b["problem"] and "line 4: the exit" in c["problem"]
    assert "line 6" in d["problem"]


def test_a_flagged_row_without_a_value_costs_its_group_and_an_unflagged_one_is_missing(
    save, records
):
    path = save("k,x,nd\na,2,0\na,,0\nb,3,0\nb,,1\n")
    a, b = records(path, column="x", by="k", nondetect="nd")
    assert a["problem"] is None and "line 5: the non-detect has no limit" in b["problem"]


@pytest.mark.parametrize(
    ("words", "sign"),
    [("BDL,ND,n.d.,<LOD,< DL,BLQ,not detected,trace", "<"), ("TNTC,>ULOQ,alive,run-out", ">")],
)
def test_a_word_for_a_censored_value_has_its_advice(words, sign):
    for word in [*words.split(","), "lost", "error", "end", "band"]:
        with pytest.raises(InputError) as raised:
            rows([1, word])
        assert (f"write {sign}limit" in str(raised.value)) == (word in words.split(","))


def test_a_cell_of_bdl_is_not_to_be_declared_missing(shared, records):
    path = shared / "reference/inputs/bdl.csv"
    with pytest.raises(InputError, match=r"'BDL' .* write <limit") as caught:
        rows(path, column="result")
    problems = [group["problem"] for group in records(path, column="result", by="site")]
    assert all("<limit" in m and "--missing" not in m for m in [str(caught.value), *problems])


def test_a_group_with_only_1s_is_not_read_under_a_coding_of_1_and_2(save, records):
    with pytest.raises(InputError, match="ambiguous"):
        records(save("k,x,e\na,1,1\nb,2,2\n"), column="x", by="k", event="e")


_CELLS = st.tuples(st.sampled_from(["", "<", "> ", "≤", ">="]), st.floats(-1e6, 1e6))


@given(st.lists(_CELLS, min_size=1, max_size=12))
def test_any_limits_are_read_back_alike_by_test_and_screen(cells):
    cells = [("", 1.5), *cells]
    texts = [f"{sign}{value!r}" for sign, value in cells]
    low = [-INF if sign in ("<", "≤") else value for sign, value in cells]
    high = [INF if ">" in sign else value for sign, value in cells]
    assert rows(texts) == [*zip(low, high, strict=True)]
    for how in ({"column": "x"}, {"column": "x", "by": "k"}):
        (row,) = rows_of(store({"x": texts, "k": ["a"] * len(texts)}, **how))
        assert (row["values"], row.get(".high", low)) == (low, high)
