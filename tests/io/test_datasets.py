"""Columns, rows, groups, folders and ragged collections as data sets."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import batches
from tests.io.reading import read_columns, store


def test_groups(save, records):
    path = save("lot,day,x\n007,1,1\n7,1,NA\n007 ,1,inf\nb,2,oops\n,2,4\nb,2,5\n007,1,\n")
    rows = records(path, by=["lot", "DAY"])
    assert [list(row.values())[:3] for row in rows] == [
        ["007/1", [1, np.inf], 1],
        ["7/1", [], 1],
        ["b/2", [], 0],
        ["(missing)/2", [4], 0],
    ]
    assert [row["lot"] for row in rows] == ["007", "7", "b", None]
    assert [bool(row["problem"]) for row in rows] == [False, False, True, False]
    assert "line 5, column 'x': 'oops'" in rows[2]["problem"]
    assert [*rows[0]][4:] == ["lot", "DAY"]


def test_keys_that_look_alike(save, values):
    assert values(save("k,x\n\u00e9,1\ne\u0301,2\n"), by=["k"]) == {"\u00e9": [1, 2]}
    with pytest.warns(GofjaxWarning, match="'a' and 'A'"):
        assert values(save("k,x\na,1\nA,2\n"), by=["k"]) == {"a": [1], "A": [2]}


def test_no_column_with_a_number_is_dropped(save, values):
    found = values(save("name,a,a,empty,mostly\np,1,2,,low\nq,3,4,,low\nr,5,6,,7\n"))
    assert "line 2, column 'mostly': 'low'" in found.pop("mostly")
    assert found == {"a": [1, 3, 5], "a (2)": [2, 4, 6], "empty": []}


@pytest.mark.parametrize("cell", ["(3.5)", "~7"])
def test_numbers_that_cannot_be_read_are_reported(cell, save, values):
    found = values(save(f"day,a,b\n2020-01-02,1,{cell}\n02.01.2020,2,{cell}\n"))
    assert f"line 2, column 'b': {cell!r}" in found.pop("b")
    assert found == {"a": [1, 2]}


def test_rows(save, values):
    found = values(save("gene,a,b\np,1,2\nq,3,oops\n,NA,6\n"), rows=True)
    assert "line 3, column 'b': 'oops'" in found.pop("q")
    assert found == {"p": [1, 2], "3": [6]}
    assert values(save("1,2.5,3\n4,5\n"), rows=True) == {"1": [1, 2.5, 3], "2": [4, 5]}
    assert values(save("gene_id,a\n17,1\n4,2\n"), rows=True) == {"17": [1], "4": [2]}
    assert values(save("a,lot\n1,17\n2,4\n"), rows=True, by=["lot"]) == {"17": [1], "4": [2]}
    with pytest.warns(GofjaxWarning, match="left out 'b'"):
        assert values(save("k,a,b\np,1,low\nq,2,low\nr,3,4\n"), rows=True)["r"] == [3]


def test_folders_and_patterns(save, tmp_path, values):
    save("k,x\na,3\n", "run10.csv")
    save("k;x\na;1,5\nb;2\n", "run2.csv")
    save("k,x,y\nb,4,5\n", "sub/wide.csv")
    save("About these runs", "README.txt")
    broken = save(b"PAR1\x15\0", "broken.parquet")
    found = values(tmp_path)
    assert "cannot be read" in found.pop("broken.parquet")
    assert list(found.items()) == [
        ("run2.csv", [1.5, 2]),
        ("run10.csv", [3]),
        ("sub/wide.csv/x", [4]),
        ("sub/wide.csv/y", [5]),
    ]
    assert values(f"{tmp_path}/**/*.csv", column="x", by=["k"]) == {"a": [1.5, 3], "b": [2, 4]}
    assert read_columns(f"{tmp_path}/**/*.csv", ["x"])[0].tolist() == [1.5, 2, 3, 4]
    with pytest.raises(InputError, match=broken.name):
        read_columns(tmp_path, ["x"])
    with pytest.raises(InputError, match="None of the 4 files"):
        values(tmp_path, column="z")
    with pytest.raises(InputError, match="No file matches"):
        values(f"{tmp_path}/*.tsv")


def test_files_must_agree_on_their_numeric_column(save, tmp_path):
    save("mass\n1\n", "a.csv")
    save("depth\n1\n", "b.csv")
    with pytest.raises(InputError, match="--column"):
        read_columns(tmp_path, [None])


def test_collections(values):
    assert values([[1, 2], [3, 4]]) == {"1": [1, 2], "2": [3, 4]}
    assert values(np.array([[1, 2], [3, 4]])) == {"1": [1, 3], "2": [2, 4]}
    assert values(iter([[1], [], np.array([2.0, np.nan])])) == {"1": [1], "2": [], "3": [2]}
    assert values(pa.array([[1, None], None])) == {"1": [1], "2": []}
    assert values(pd.Series({"a": [1], "b": [2, 3]})) == {"a": [1], "b": [2, 3]}
    found = values({"a": [1, None, 2], "b": [1, "x"]})
    assert found["a"] == [1, 2]
    assert "data set 'b', row 2" in found["b"]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_small_blocks_change_nothing(suffix, tmp_path, monkeypatch, records):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(600, 3)), columns=list("abc"))
    frame = frame.mask(rng.random(frame.shape) < 0.1)
    frame.insert(0, "k", [f"g{k}" for k in rng.integers(40, size=600)])
    path = tmp_path / f"t.{suffix}"
    if suffix == "csv":
        frame.to_csv(path, index=False)
    else:
        pq.write_table(pa.table(frame), path, row_group_size=100)
    monkeypatch.setattr("gofjax.io.table.BLOCK_CELLS", 128)
    monkeypatch.setattr(batches, "BATCH_VALUES", 50)

    def listed(**how):
        return [(row["dataset"], row["values"]) for row in records(path, **how)]

    assert listed() == [(name, frame[name].dropna().tolist()) for name in "abc"]
    groups = frame.groupby("k", sort=False)["b"]
    assert listed(column="b", by=["k"]) == [(k, g.dropna().tolist()) for k, g in groups]
    assert listed(rows=True) == [(k, [v for v in r if v == v]) for k, *r in frame.to_numpy()]
    assert max(len(batch.values) for batch in store(path, rows=True).batches()) <= 50


def test_public_data(shared, records):
    genes = records(shared / "data/golub.csv", rows=True)
    assert (len(genes), {len(row["values"]) for row in genes}) == (3051, {38})
    birds = records(shared / "data/penguins.csv", column="body_mass_g", by=["species"])
    assert [(len(r["values"]), r["n_missing"]) for r in birds] == [(151, 1), (123, 1), (68, 0)]
    path, keys = shared / "data/weather.csv", ["origin", "month", "day"]
    expected = pd.read_csv(path).groupby(keys, sort=False)["pressure"].count()
    days = records(path, column="pressure", by=keys)
    assert [len(row["values"]) for row in days] == expected.tolist()
