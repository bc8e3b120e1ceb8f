"""Workbooks, binary files, JSON and Python objects."""

import gzip
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

from gofjax.errors import InputError
from gofjax.io.options import ReadOptions
from tests.io.reading import read_columns

TABLE = {"key": ["007", "007", "010"], "x": [1.234, None, -2.0], "n": [1, 2, 3]}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def write_stream(path):
    with pa.ipc.new_stream(path, pa.table(TABLE).schema) as writer:
        writer.write(pa.table(TABLE))


WRITERS = {
    "parquet": lambda path: pq.write_table(pa.table(TABLE), path, row_group_size=2),
    "pandas parquet": lambda path: pd.DataFrame(TABLE, index=[5, 9, 2]).to_parquet(path),
    "arrow": lambda path: pl.DataFrame(TABLE).write_ipc(path),
    "arrow stream": write_stream,
    "json lines": lambda path: pl.DataFrame(TABLE).write_ndjson(path),
    "json": lambda path: pl.DataFrame(TABLE).write_json(path),
    "xlsx": lambda path: workbook(
        path, data=[["Ponds"], [], list(TABLE), *zip(*TABLE.values(), strict=True)]
    ),
}
OBJECTS = {
    "mapping": lambda: TABLE,
    "records": lambda: pa.table(TABLE).to_pylist(),
    "arrow": lambda: pa.table(TABLE),
    "pandas": lambda: pd.DataFrame(TABLE),
    "pandas nullable": lambda: pd.DataFrame(TABLE).convert_dtypes(),
    "pandas objects": lambda: pd.DataFrame(TABLE, dtype=object),
    "pandas index": lambda: pd.DataFrame(TABLE).astype({"key": "category"}).set_index("key"),
    "polars": lambda: pl.DataFrame(TABLE),
    "polars lazy": lambda: pl.LazyFrame(TABLE).cast({"key": pl.Categorical}),
}


def check(data, values):
    assert_array_equal(read_columns(data, ["X", None]), [[1.234, np.nan, -2], [1, 2, 3]])
    assert values(data) == {"x": [1.234, -2], "n": [1, 2, 3]}
    assert values(data, column="x", by=["key"]) == {"007": [1.234], "010": [-2]}
    assert values(data, rows=True)["010"] == [-2, 3]


@pytest.mark.parametrize("kind", WRITERS)
def test_files_are_known_by_content(kind, tmp_path, save, values):
    path = tmp_path / "data"
    WRITERS[kind](str(path))
    check(path, values)
    check(save(gzip.compress(path.read_bytes())), values)
    with pytest.raises(InputError):
        values(save(path.read_bytes()[:-25]))


@pytest.mark.parametrize("kind", OBJECTS)
def test_tables_in_memory(kind, values):
    check(OBJECTS[kind](), values)


@pytest.mark.parametrize(
    "data",
    [
        [1, None, 3],
        (1, "NA", "3"),
        [1, pd.NA, 3],
        np.array([[1], [np.nan], [3]], ">f4"),
        np.ma.array([1, 2, 3], mask=[0, 1, 0]),
        np.array([(1,), (np.nan,), (3,)], [("x", float)]),
        pd.Series([1, None, 3], dtype="Int64"),
        pd.Series([1, None, 3], index=list("abc")),
        pl.Series([1, None, 3]),
        pa.chunked_array([[0, 1], [None, 3]])[1:],
    ],
)
def test_sequences(data, values):
    (column,) = read_columns(data, [None])
    assert column.dtype == np.float64
    assert_array_equal(column, [1, np.nan, 3])
    assert list(values(data).values()) == [[1, 3]]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "NoneType"),
        (3.0, "single float"),
        (np.zeros((2, 2, 2)), "3 dimensions"),
        (np.array([1j, 2]), "not a number"),
        ([1, "two", 3], "row 2, column 1: 'two'"),
        ({"a": [1, 2], "b": [1]}, "equally long"),
        ("no-such-file.csv", "There is no file"),
    ],
)
def test_refused_objects(data, message):
    with pytest.raises(InputError, match=message):
        read_columns(data, [None])


def test_npy(tmp_path, values):
    np.save(path := tmp_path / "m.npy", np.arange(6).reshape(2, 3))
    assert values(path, rows=True) == {"1": [0, 1, 2], "2": [3, 4, 5]}
    np.save(path, np.array([1, None], object))
    with pytest.raises(InputError, match="pickled"):
        values(path)


def test_sheets(tmp_path):
    path = workbook(tmp_path / "b.xlsx", one=[["x"], [1]], two=[[], [None, "x"], [None, "?!"]])
    assert read_columns(path, ["x"])[0].tolist() == [1]
    with pytest.raises(InputError, match=r"sheet 'two', row 3, column 'x'"):
        read_columns(path, ["x"], ReadOptions(sheet="TWO"))
    workbook(path, one=[["x"], [1]], two=[["x"], [1.234], ["2,5"]])
    with pytest.raises(InputError, match="--sheet"):
        read_columns(path, ["x"])
    (x,) = read_columns(path, ["x"], ReadOptions(sheet="3", decimal=","))
    assert x.tolist() == [1.234, 2.5]


def test_a_huge_empty_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = 1, 2
    book.save(tmp_path / "b.xlsx")
    with pytest.raises(InputError, match="cells in a sheet"):
        read_columns(tmp_path / "b.xlsx", [None])


def test_json_lines(save, values):
    dated = save('{"day": "2020-01-02", "x": 1}\n{"day": "2020-01-02", "x": 2}\n')
    assert values(dated, by=["day"]) == {"2020-01-02": [1, 2]}
    assert "line 3, column 'x': 'oops'" in values(save('{"x": 1}\n\n{"x": "oops"}\n'))["x"]
    with pytest.raises(InputError, match="line 2 is not JSON"):
        values(save('{"x": 1}\n{"x": \n'))


def test_a_csv_file_needs_no_heavy_import(save):
    script = (
        "import sys; from gofjax.datasets.columns import ColumnRequest;"
        "from gofjax.io.reader import read_batches, read_one, DEFAULT_OPTIONS as how;"
        "read_one(sys.argv[1], ColumnRequest('y'), how);"
        "[list(read_batches(sys.argv[1], ColumnRequest(), how, *cut))"
        " for cut in ([], 'k', ['', True])];"
        "print({'jax', 'ray', 'pandas', 'polars', 'duckdb', 'xarray', 'scipy'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, save("k,x,y\na,1,$1\nb,NA,2\nc,oops,3\nd,2,4\n")]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "set()\n"


@pytest.mark.parametrize(
    "uri",
    [
        "s3://key:hunter2@bucket/data.csv",
        "s3://key:a/hunter2@bucket/*.csv",
        "https://example.invalid/data.csv?signature=hunter2\n",
        Path("jobs") / "s3://key:hunter2@bucket/data.csv",
    ],
)
def test_the_secret_in_a_uri_is_never_shown(uri):
    with pytest.raises(InputError, match="only local files") as raised:
        read_columns(uri, [None])
    assert "hunter2" not in str(raised.value) and raised.value.__context__ is None
