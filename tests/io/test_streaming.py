"""Text that is read in blocks gives what it gives when read whole, in memory that does not grow."""

import gzip
import io
import sys
import tracemalloc
import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gofjax.errors import GofjaxError, InputError
from gofjax.io import (
    batches,
    input_limits,
    regular_text,
    spill,
    streamed_frames,
    text_encodings,
    text_tables,
)
from gofjax.io.columns import read_table
from gofjax.io.cutting import sorting as partition
from gofjax.io.formats import delimited as text_files
from gofjax.io.options import ReadOptions
from gofjax.io.reader import read_datasets

WAYS = [
    {},
    {"rows": True},
    {"by": ["k"]},
    {"column": "x", "by": ["k"]},
    {"column": "y,x", "by": ["k"]},
    {"column": "x", "by": ["k"], "beside": {"counts": "y"}},
]


@contextmanager
def in_blocks(cells, arrow=True):
    """Stream every file, in runs of about so many cells."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_files, "STREAM_MIN_BYTES", 0)
        patch.setattr(text_files, "ARROW_MIN_BYTES", 0 if arrow else 2**62)
        patch.setattr(regular_text, "PIECE_BYTES", 5 * cells)
        patch.setattr(text_encodings, "CHUNK_BYTES", 5 * cells)
        patch.setattr(text_tables, "_LOOSE_CELLS", cells)
        patch.setattr(streamed_frames, "RUN_CELLS", cells)
        patch.setattr(partition, "SORTED_ROWS", cells)
        patch.setattr(spill, "HELD_BYTES", 8 * cells)
        yield


def outcome(path, how, options):
    """All that a user would see: the values or the error, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if isinstance(how, list):
                table = read_table(path, how, options)
                found = [column.tolist() for column in table.columns], table.notes
            else:
                read = read_datasets(path, options=options, **how)
                found = [row for batch in read for row in batch.to_pylist()]
        except InputError as error:
            found = str(error)
    return repr(found), sorted({str(warning.message) for warning in caught})


STYLES = [
    ["1.5", "-2", "0.25", "1e3"],
    ["1,5", "2", "1.234,5"],
    ["1,234", "2"],
    ["1.234", "7"],
    ["007", "12"],
    ["5 mm", "1.5 mm"],
    ["3 cm"],
    ["5A"],
    ["4,1%", "5%"],
    ["(3.5)", "4"],
    ["($2)", "$1,000.50"],
    ["true", "FALSE", "1"],
    ["0 days 00:01:30"],
    ["<5", "oops"],
    ["", "NA", "-999"],
    ["\uff15"],
]
STRETCH = st.sampled_from(STYLES).flatmap(
    lambda style: st.lists(st.sampled_from(style), min_size=1, max_size=5)
)
COLUMN = st.lists(STRETCH, min_size=1, max_size=3).map(lambda runs: [c for r in runs for c in r])
ODD_LINES = ["", "# a remark", "a", '"two\nlines"', "\nSource: the yearly report", "Total"]


CASES = given(
    x=COLUMN,
    y=COLUMN,
    delimiter=st.sampled_from(";\t"),
    odd=st.none() | st.tuples(st.integers(1, 16), st.sampled_from(ODD_LINES)),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    cells=st.integers(3, 12),
    arrow=st.booleans(),
    how=st.sampled_from([*WAYS, ["x"], [None], ["y", "x"]]),
    options=st.builds(
        ReadOptions,
        decimal=st.sampled_from([None, None, None, ",", "."]),
        missing=st.sampled_from([None, ("-999",)]),
    ),
)


@pytest.mark.parametrize("examples", [15, pytest.param(600, marks=pytest.mark.verify)])
def test_streamed_equals_whole(examples, save):
    @settings(max_examples=examples)
    @CASES
    def check(**case):
        compare_with_whole(save, **case)

    check()


def compare_with_whole(save, x, y, delimiter, odd, ending, cells, arrow, how, options):
    rows = [(["a", "b", " a"][at % 3], cell, y[at % len(y)]) for at, cell in enumerate(x)]
    lines = [delimiter.join(row) for row in [("k", "x", "y"), *rows]]
    if odd:
        lines.insert(*odd)
    path = save(ending.join(lines))
    whole = outcome(path, how, options)
    with in_blocks(cells, arrow):
        assert outcome(path, how, options) == whole


@pytest.mark.parametrize("arrow", [True, False])
@pytest.mark.parametrize(
    ("early", "late", "expected"),
    [
        ("1,234", "0,5", [1.234] * 30 + [0.5]),
        ("1,234", "0.5", [1234] * 30 + [0.5]),
        ("(2)", "3", [-2] * 30 + [3]),
        ("007", "0.5", [7] * 30 + [0.5]),
        ("1.5", "2,5", "line 32, column 'x': '2,5' does not fit the decimal mark"),
        ("5 mm", "2 cm", "line 32, column 'x': '2 cm' is among numbers in 'mm'"),
        ("1.5", "oops", "line 32, column 'x': 'oops' is not a number"),
    ],
)
def test_the_last_block_has_its_say(early, late, expected, arrow, save, values, monkeypatch):
    for module in ("frames", "text_tables"):  # so that the first cells prove no decimal mark
        monkeypatch.setattr(f"gofjax.io.{module}.SAMPLE_CELLS", 10)
    path = save("k\tx\n" + f"a\t{early}\n" * 30 + f"a\t{late}\n")
    with in_blocks(24, arrow), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for found in (values(path, column="x", by="k")["a"], values(path)["x"]):
            assert expected in found if isinstance(expected, str) else found == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1250"])
@pytest.mark.parametrize("way", ["file", "gzip", "pipe"])
def test_packed_and_encoded_streams(encoding, way, save, values, monkeypatch):
    text = "site,x\n" + "".join(f"{['Łódź', 'Győr'][i % 2]},{i}\n" for i in range(20))
    content = text.encode(encoding)
    content = content if way == "file" else gzip.compress(content, mtime=0)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    monkeypatch.setattr(input_limits, "MAX_BYTES", 10)
    options = ReadOptions(encoding=encoding if encoding == "cp1250" else None)
    with in_blocks(9):
        found = values("-" if way == "pipe" else save(content), by="site", options=options)
    assert found == {"Łódź": list(range(0, 20, 2)), "Győr": list(range(1, 20, 2))}


def test_a_late_bad_byte_is_found_with_its_line(save):
    path = save(b"x\n" + b"1\n" * 40 + b"\x81\n")
    with in_blocks(3), pytest.raises(InputError, match="line 42: the text is not valid cp1252"):
        read_table(path, ["x"], ReadOptions(encoding="cp1252"))


def test_a_wrapped_list_is_streamed(save):
    with in_blocks(3), pytest.warns(UserWarning, match="one list of 7"):
        table = read_table(save("1 2 3\n4 5 6\n7\n"), [None])
    assert table.columns[0].tolist() == [1, 2, 3, 4, 5, 6, 7]


def test_a_file_that_fails_late_leaves_no_rows(save, values, tmp_path):
    save("t,x\n2020-01-01,1\n", "runs/1.csv")
    save("t,x\n" + "2020-01-01,5\n2020-03-01,6\n" * 10 + "soon,7\n", "runs/2.csv")
    save("t,x\n2020-02-01,2\n2020-01-09,3\n", "runs/3.csv")
    with in_blocks(4):
        found = values(tmp_path / "runs", column="x", by="t.month")
    assert "line 22, column 't': 'soon'" in found.pop("2.csv")
    assert found == {"1": [1, 3], "2": [2]}


def test_a_full_disk_is_not_blamed_on_the_file(save, values, monkeypatch, tmp_path):
    path = save("k,x\n" + "a,1\n" * 50)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    with in_blocks(3), pytest.raises(GofjaxError, match="set TMPDIR"):
        values(path, by="k")


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_VALUES", 8000)
    rng, peaks = np.random.default_rng(0), []
    for size in (30_000, 150_000):
        table = pd.DataFrame({"k": rng.integers(0, 50, size), "x": rng.integers(1, 999, size)})
        table.to_csv(path := tmp_path / "long.csv", index=False)
        sums, in_arrow, before = {}, 0, pa.total_allocated_bytes()
        with in_blocks(8000):
            tracemalloc.start()
            try:
                for batch in read_datasets(path, column="x", by="k"):
                    in_arrow = max(in_arrow, pa.total_allocated_bytes() - before)
                    for name, group in zip(batch["k"].to_pylist(), batch["values"], strict=True):
                        sums[int(name)] = group.values.to_numpy().sum()
                peaks.append(tracemalloc.get_traced_memory()[1] + in_arrow)
            finally:
                tracemalloc.stop()
        assert sums == table.groupby("k")["x"].sum().to_dict()
    assert peaks[1] - peaks[0] < 2 * 120_000  # The further values alone take four times this.
