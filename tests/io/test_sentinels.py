"""A number that means missing is found in whatever precision the data were stored."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import gofjax
from gofjax.errors import InputError
from gofjax.io.options import ReadOptions
from gofjax.options import OneDataSet, checked
from tests.io.reading import read_columns
from tests.support import read_data

HOLDERS = {
    "array": lambda x, path: x,
    "masked": lambda x, path: np.ma.array(x),
    "fields": lambda x, path: np.rec.fromarrays([x], names="x"),
    "scalars": lambda x, path: list(x),
    "mapping": lambda x, path: {"x": x},
    "pandas": lambda x, path: pd.DataFrame({"k": list("abc"), "x": x}),
    "polars": lambda x, path: pl.DataFrame({"x": x}),
    "dictionary": lambda x, path: pa.DictionaryArray.from_arrays([0, 1, 2], pa.array(x)),
    "npy": lambda x, path: np.save(path, x) or path,
    "parquet": lambda x, path: pq.write_table(pa.table({"x": x}), path) or path,
    "arrow": lambda x, path: pd.DataFrame({"x": x}).to_feather(path) or path,
}


def read(data, missing):
    return read_data(data, checked(OneDataSet, {"missing": missing}))


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
@pytest.mark.parametrize("holder", HOLDERS)
def test_stored_precision(holder, dtype, tmp_path, values):
    data = HOLDERS[holder](np.array([1.5, -999.9, 3], dtype), tmp_path / "x.npy")
    options = ReadOptions(missing=("-999.9",))
    assert_array_equal(read_columns(data, [None], options)[0], [1.5, np.nan, 3])
    assert list(values(data, options=options).values()) == [[1.5, 3]]


def test_each_data_set_has_its_own_precision(values):
    data = {"a": np.float16([1, -9999]), "b": np.float64([-10000, -9999, 2])}
    assert values(data, options=ReadOptions(missing=-9999)) == {"a": [1], "b": [-10000, 2]}


def test_widened_data(save):
    narrow = np.float32([2, -999.9])
    for data in (narrow.tolist(), [*narrow, None], save(f"2\n{narrow[1]:.18e}\n")):
        assert read(data, -999.9).values.tolist() == [2]
    assert read([1e8, 99999999], 99999999).values.tolist() == [1e8]


def test_a_sentinel_beyond_the_type_matches_nothing():
    assert read(np.float16([0, np.inf]), [1e-30, 1e30]).values.tolist() == [0, np.inf]


@pytest.mark.parametrize(
    "missing",
    [
        -999.9,
        np.float32(-999.9),
        Decimal("-999.9"),
        np.array(-999.9),
        np.float32([7, -999.9]),
        ["gone", np.int64(7), -999.9],
        "7,-999.9",
    ],
    ids=repr,
)
def test_forms_of_the_option(missing):
    for dtype in (np.float32, np.float64):
        found = read(np.array([1, -999.9], dtype), missing)
        assert (found.values.tolist(), found.n_missing) == ([1], 1)


def test_a_flag_is_not_a_sentinel():
    with pytest.raises(InputError, match="missing cannot be True"):
        read([1, 2], True)


@given(st.floats(1, 6e4), st.sampled_from([np.float16, np.float32, np.float64]))
def test_the_neighbours_of_a_sentinel_stay(sentinel, dtype):
    stored = dtype(sentinel)
    near = [np.nextafter(stored, dtype(0)), np.nextafter(stored, dtype(np.inf))]
    assert read(np.array([stored, *near]), sentinel).values.tolist() == near


def test_samples_to_compare_have_sentinels_too():
    result = gofjax.compare([np.float32([1, -999.9]), [-999.9]], missing=-999.9)
    assert result.n_missing == 2
