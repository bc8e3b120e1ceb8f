"""Keys and values of the types that pandas and Polars add to Arrow's."""

import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from gofjax.errors import InputError
from gofjax.io.options import ReadOptions
from tests.io.reading import read_columns

MOMENTS = pd.to_datetime(["2020-01-01 00:00:00.0", "2020-01-01 12:30:00.25", None])
KEYS = {
    "months": pd.PeriodIndex(["2020-01", "2020-02", None], freq="M"),
    "quarters": pd.PeriodIndex(["2020Q1", "2020Q2", None], freq="Q"),
    "weeks": pd.PeriodIndex(["2020-01-01", "2020-02-01", None], freq="W"),
    "intervals": pd.IntervalIndex.from_tuples([(0, 1.5), (1.5, 3), None], closed="left"),
    "moments": MOMENTS,
    "milliseconds": MOMENTS.as_unit("ms"),
    "nanoseconds": MOMENTS.as_unit("ns"),
    "zoned": MOMENTS.tz_localize("Europe/Paris"),
    "utc": MOMENTS.tz_localize("UTC"),
    "durations": pd.to_timedelta(["1h", "-1500ms", None]),
    "categories": pd.Categorical(["b", "a", None]),
    "numbered categories": pd.Categorical([10, 2, None]),
}
IN_MEMORY_ONLY = {
    "cut": pd.cut([1, 7, 99], [0, 5, 10]),
    "cut floats": pd.cut([1, 7, 99], [0, 2.5, 10]),
    "categorical months": pd.Categorical(KEYS["months"]),
    "categorical moments": pd.Categorical(MOMENTS),
}


@pytest.mark.parametrize("kind", KEYS | IN_MEMORY_ONLY)
def test_keys_are_named_as_pandas_prints_them(kind, tmp_path, values):
    keys = (KEYS | IN_MEMORY_ONLY)[kind]
    first, second = str(keys[0]), str(keys[1])
    frame = pd.DataFrame({"k": keys, "x": [1.0, 2, 3]})
    holders = [frame, frame.set_index("k"), pa.table(frame), {"k": keys, "x": [1, 2, 3]}]
    if kind in KEYS:
        frame.to_parquet(tmp_path / "t.parquet")
        frame.to_feather(tmp_path / "t.arrow")
        holders += tmp_path.iterdir()
    for data in holders:
        assert values(data, column="x", by="k") == {first: [1], second: [2], "(missing)": [3]}


def test_periods_and_intervals_in_a_file_before_pandas_is_imported(tmp_path):
    keys = {name: KEYS[name] for name in ("months", "quarters", "intervals")}
    pd.DataFrame(keys | {"x": [1, 2, 3]}).to_parquet(path := tmp_path / "t.parquet")
    script = f"""
import sys
from gofjax.datasets.columns import ColumnRequest
from gofjax.io.options import ReadOptions
from gofjax.io.reader import read_batches
found = (read_batches(sys.argv[1], ColumnRequest("x"), ReadOptions(), [key]) for key in {[*keys]})
print([next(batches).names[1].as_py() for batches in found])
"""
    run = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert run.stdout == "['2020-02', '2020Q2', '[1.5, 3.0)']\n", run.stderr


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        (pl.Series(["b", "a", None], dtype=pl.Enum(["a", "b"])), ["b", "a"]),
        (pl.Series(["b", "a", None], dtype=pl.Categorical), ["b", "a"]),
        (pl.Series([2**100, 2**100 + 1, None], dtype=pl.Int128), [str(2**100), str(2**100 + 1)]),
        (np.array(["2020-01", "2020-02", "NaT"], "M8[M]"), ["2020-01", "2020-02"]),
        (np.float32([0.1, 2, np.nan]), ["0.1", "2"]),
        (np.float16([0.5, 2, np.nan]), ["0.5", "2"]),
    ],
)
def test_other_keys(keys, names, values):
    assert list(values({"k": keys, "x": [1, 2, 3]}, by="k")) == [*names, "(missing)"]


WIDE = pl.Series("x", [1, None, 2**100], dtype=pl.Int128)


@pytest.mark.parametrize(
    "data",
    [
        WIDE,
        WIDE.to_frame(),
        WIDE.to_frame().lazy(),
        {"x": WIDE},
        pl.Series([1, None, 2.0**100], dtype=pl.Object),
        pa.compute.run_end_encode(pa.array([1, None, 2.0**100])),
        np.array([1, np.nan, 2.0**100], np.longdouble),
        [1, None, 2**100],
    ],
    ids=lambda data: type(data).__name__,
)
def test_types_that_arrow_or_numpy_lack(data, values):
    np.testing.assert_array_equal(read_columns(data, [None])[0], [1, np.nan, 2.0**100])
    assert list(values(data).values()) == [[1, 2.0**100]]


def test_collections_of_wide_integers(values):
    expected = {"1": [5], "2": [1, 2.0**100]}
    assert values([[5], WIDE]) == expected
    assert values(pl.Series([[5], WIDE.to_list()], dtype=pl.List(pl.Int128))) == expected


@pytest.mark.parametrize(
    "data",
    [
        pl.Series([{"a": 1}], dtype=pl.Struct({"a": pl.Int128})),
        pl.DataFrame({"x": [[1]]}, {"x": pl.List(pl.Int128)}),
        pl.Series([object()]),
        pd.Series(KEYS["months"]),
        np.array([1j, 2j]),
    ],
    ids=lambda data: type(data).__name__,
)
def test_what_is_no_number_is_refused(data):
    with pytest.raises(InputError, match="not a number"):
        read_columns(data, [None])


@pytest.mark.parametrize(
    "data", [pa.array([Decimal("1.234")]), pd.Series([1.234], dtype="category")]
)
def test_stored_numbers_have_no_decimal_mark(data):
    assert read_columns(data, [None], ReadOptions(decimal=","))[0].tolist() == [1.234]
