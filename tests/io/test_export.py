"""CSV export."""

import csv
import io
import json

import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from gofjax.io import export


def exported(table):
    sink = io.BytesIO()
    export.write_csv(table, sink)
    return list(csv.reader(io.StringIO(sink.getvalue().decode(), newline="")))


@given(st.text("=+-@\t\r\n\",'aé1", min_size=1, max_size=5))
def test_text_never_starts_a_formula(text):
    expected = "'" + text if text[0] in "=+-@\t\r" else text
    for column in (pa.array([text]), pa.array([text]).dictionary_encode()):
        assert exported(pa.table({text: column})) == [[expected], [expected]]


def test_numbers_are_untouched(monkeypatch):
    monkeypatch.setattr(export, "_BATCH_ROWS", 1)
    table = pa.table({"x": [-0.1 - 0.2, None], "n": [-3, 4]})
    assert exported(table) == [["x", "n"], ["-0.30000000000000004", "-3"], ["", "4"]]
    assert exported(table[:0]) == [["x", "n"]]


def test_nested_columns_become_strict_json():
    params = pa.array([[("loc", -1.5)], None], pa.map_(pa.string(), pa.float64()))
    table = pa.table({"map": params, "list": [[1, float("nan")], []], "struct": [{"a": "="}] * 2})
    _, first, second = exported(table)
    assert list(map(json.loads, first)) == [{"loc": -1.5}, [1, None], {"a": "="}]
    assert second[:2] == ["", "[]"]
