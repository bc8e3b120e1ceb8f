"""Several columns for each group, and keys in the names of folders."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits
from gofjax.options import ScreenStudy
from tests.io.reading import rows_of, store

TABLE = "k,x,note,y\na,1,fine,10\nb,2,wet,20\na,3,dry,\n"
NUMBER = st.floats(-9, 9) | st.just(np.nan)


def by_pandas(table, columns, keys):
    return [
        ("/".join(map(str, [*key, column])), group[column].dropna().tolist())
        for key, group in table.groupby(keys, sort=False)
        for column in columns
    ]


@settings(max_examples=20)
@given(
    rows=st.lists(
        st.tuples(st.sampled_from("abc"), st.integers(0, 2), NUMBER, NUMBER),
        min_size=1,
        max_size=12,
    ),
    columns=st.permutations(["x", "y"]),
    block=st.integers(2, 30),
)
def test_groups_of_several_columns_are_those_of_pandas(rows, columns, block):
    table = pd.DataFrame(rows, columns=["k", "j", "x", "y"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gofjax.io.table.BLOCK_CELLS", block)
        patch.setattr("gofjax.io.cutting.groups.RUN_ROWS", block)
        found = pa.Table.from_pylist(rows_of(store(table, column=columns, by=["k", "j"])))
    assert found.column_names[4:] == ["k", "j", "column"]
    pairs = zip(found["dataset"].to_pylist(), found["values"].to_pylist(), strict=True)
    assert list(pairs) == by_pandas(table, columns, ["k", "j"])
    assert sum(found["n_missing"].to_pylist()) == table[columns].isna().sum().sum()


def test_the_weather_at_three_airports(shared, values):
    path = shared / "data" / "weather.csv"
    found = values(path, column="temp,pressure", by=["origin", "month"])
    table = pd.read_csv(path)
    assert list(found.items()) == by_pandas(table, ["temp", "pressure"], ["origin", "month"])


@pytest.mark.parametrize("column", [None, "x,y", "X, Y", ["x", "y"], ("2", 4), ["x,y"]])
def test_ways_to_ask_for_several_columns(column, save, records):
    found = records(save("A title\n\n" + TABLE), column=column, by="k")
    assert [(r["dataset"], r["k"], r["column"], r["values"], r["n_missing"]) for r in found] == [
        ("a/x", "a", "x", [1, 3], 0),
        ("a/y", "a", "y", [10], 1),
        ("b/x", "b", "x", [2], 0),
        ("b/y", "b", "y", [20], 0),
    ]


def test_several_columns_without_keys(save, values):
    found = values(save("x,y,z\n1,2,3\n4,5,6\n"), column="z,x")
    assert list(found.items()) == [("z", [3, 6]), ("x", [1, 4])]


def test_a_name_may_hold_a_comma(save, records, values):
    path = save('k,"x,y",x,y,"mass, kg"\na,1,2,3,4\n')
    assert records(path, column="x,y", by="k") == [
        {"dataset": "a", "values": [1], "n_missing": 0, "problem": None, "k": "a"}
    ]
    assert values(path, column=["x", "y"], by="k") == {"a/x": [2], "a/y": [3]}
    assert values(path, column="y,mass, kg") == {"y": [3], "mass, kg": [4]}


def test_one_numeric_column_needs_no_further_key(save, records, tmp_path):
    save("k,x,ok\na,1,true\n", "runs/1.csv")
    save("k,value\na,2\n", "runs/2.csv")
    with pytest.warns(GofjaxWarning, match="Took the column 'x' and passed over 'ok'"):
        found = records(tmp_path / "runs", by="k")
    assert found == [{"dataset": "a", "values": [1, 2], "n_missing": 0, "problem": None, "k": "a"}]


def test_files_may_differ_in_their_columns(save, records, tmp_path):
    save("k,x\na,1\n", "runs/1.csv")
    save("y,X,k\n5,2,a\n", "runs/2.csv")
    found = records(tmp_path / "runs", by="k")
    assert [(r["dataset"], r["column"], r["values"]) for r in found] == [
        ("a/x", "x", [1, 2]),
        ("a/y", "y", [5]),
    ]


def test_codes_and_flags_are_passed_over_with_a_word(save, values):
    with pytest.warns(GofjaxWarning, match="Passed over 'zip', 'ok'"):
        found = values(save("k,zip,x,y,ok,none\na,01234,1,2,true,\n"), by="k")
    assert found == {"a/x": [1], "a/y": [2], "a/none": []}


def test_each_column_has_its_own_unit_and_faults(save, values):
    path = save("k,x,y\na,1 mm,2\nb,2 mm,bad\nb,3 mm,worse\na,4 mm,5\n")
    with pytest.warns(GofjaxWarning, match="'mm'"):
        found = values(path, column="x,y", by="k")
    assert "line 3, column 'y': 'bad' is not a number (2 such cells)" in found.pop("b/y")
    assert found == {"a/x": [1, 4], "a/y": [2, 5], "b/x": [2, 3]}


def test_counts_go_with_each_column(save, records):
    path = save("k,x,y,n\na,1,2,7\nb,3,4,bad\na,5,6,9\n")
    found = records(path, column="x,y", by="k", counts="n")
    assert [(r["values"], r[".counts"]) for r in found[:2]] == [([1, 5], [7, 9]), ([2, 6], [7, 9])]
    assert all("column 'n': 'bad'" in r["problem"] for r in found[2:])
    found = records(save("x,y,n\n1,2,7\n"), column="x,y", counts="n")
    assert [(r["dataset"], r["values"], r[".counts"]) for r in found] == [
        ("x", [1], [7]),
        ("y", [2], [7]),
    ]


def test_names_that_clash_stay_distinct(save, records):
    found = records(save("column,x,x\na,1,2\n"), by="column")
    assert [(r["dataset"], r["key_column"], r["column"]) for r in found] == [
        ("a/x", "a", "x"),
        ("a/x (2)", "a", "x (2)"),
    ]


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"column": "x,z", "by": "k"}, "no column 'z'. Its columns are 'k', 'x', 'note', 'y'"),
        ({"column": "x", "by": "q"}, "'k', 'x', 'note', 'y'. Its folders give the keys 'site'"),
        ({"column": "x", "by": "when.month"}, "no column 'when'. Its columns are 'k'"),
        ({"column": "x", "by": "k.week"}, "The parts of a date are 'year', 'season'"),
        ({"column": "x,2", "by": "k"}, "names 'x' twice"),
        ({"column": [], "by": "k"}, "name or number of a column"),
    ],
)
def test_what_is_not_there(how, message, save, records):
    with pytest.raises(InputError, match=message):
        records(save(TABLE, "site=a/data.csv"), **how)


def test_too_many_groups_stop_the_whole_input(save, records, tmp_path, monkeypatch):
    monkeypatch.setattr(input_limits, "MAX_DATASETS", 2)
    monkeypatch.setattr("gofjax.io.cutting.groups.RUN_ROWS", 1)
    save("k,x\na,1\n", "runs/1.csv")
    save("k,x\nb,1\nc,2\n", "runs/2.csv")
    with pytest.raises(InputError, match="more than 2 data sets"):
        records(tmp_path / "runs", by="k")


@pytest.mark.parametrize(
    ("given_as", "kept"), [("x,y", "x,y"), (3, "3"), (["x"], "x"), (("x", 2), ["x", "2"])]
)
def test_the_option_keeps_one_name_as_text(given_as, kept):
    assert ScreenStudy(data="-", kind="screen", dist="norm", column=given_as).column == kept


@pytest.mark.parametrize("bad", [[], 1.5, True, [["x"]], {"x": 1}])
def test_the_option_refuses_what_is_no_name(bad):
    with pytest.raises(ValueError, match="name or number of a column"):
        ScreenStudy(data="-", kind="screen", dist="norm", column=bad)


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_folders_as_arrow_partitions_them(kind, tmp_path, records):
    sites = ["St Ives", "a/b=c", None, "Łódź+1", "St Ives", "St Ives"]
    table = pa.table({"site": sites, "year": [2020] * 5 + [2021], "x": np.arange(6) + 0.5})
    pyarrow.dataset.write_dataset(
        table, tmp_path, format=kind, partitioning=["site", "year"], partitioning_flavor="hive"
    )
    expected = {
        (row["site"], str(row["year"])): row["x_list"]
        for row in table.group_by(["site", "year"], use_threads=False)
        .aggregate([("x", "list")])
        .to_pylist()
    }
    for data in (tmp_path, tmp_path / "*" / "*" / f"*.{kind}"):
        found = records(data, by=["site", "year"])
        assert {(r["site"], r["year"]): r["values"] for r in found} == expected
    assert "(missing)/2020" in [row["dataset"] for row in found]
    assert sorted(x for row in records(tmp_path) for x in row["values"]) == table["x"].to_pylist()


def test_a_file_s_own_column_wins(save, values, tmp_path):
    save("Site,x\nown,1\n", "d/site=a/1.csv")
    save("Made on a Monday\nx,y\n2,3\n", "d/site=a/2.csv")
    assert values(tmp_path / "d", column="x", by="site") == {"own": [1], "a": [2]}
    save("x\n4\n", "d/loose.csv")
    assert "has no column 'site'" in values(tmp_path / "d", column="x", by="site")["loose.csv"]


def test_folder_keys_may_be_dates_and_may_name_rows(save, values, records, tmp_path):
    save("id,x,y\np,1,2\n", "d/day=2020-01-31/1.csv")
    save("id,x,y\nq,3,4\n", "d/day=2020-12-01/1.csv")
    assert values(tmp_path / "d", column="y", by="day.season") == {"DJF": [2, 4]}
    found = records(tmp_path / "d", rows=True, by=["day.month", "id"])
    assert [(r["month"], r["id"], r["values"]) for r in found] == [
        ("1", "p", [1, 2]),
        ("12", "q", [3, 4]),
    ]
