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

from gofjax.datasets.columns import ColumnRequest
from gofjax.errors import GofjaxError, InputError
from gofjax.io import (
    batches,
    input_limits,
)
from gofjax.io.cutting.sorting import Sorter
from gofjax.io.options import ReadOptions
from gofjax.io.reader import read_batches
from tests.io.reading import one, read_columns, rows_of, store

WAYS = [
    {},
    {"rows": True},
    {"by": ["k"]},
    {"column": "x", "by": ["k"]},
    {"column": "y,x", "by": ["k"]},
    {"column": "x", "by": ["k"], "counts": "y"},
]


@contextmanager
def in_blocks(cells):
    """Read every file in blocks of about so many cells."""
    sizes = {
        "formats.delimited.PIECE_CHARACTERS": 5 * cells,
        "table.HELD_CELLS": cells,
        "cutting.groups.RUN_ROWS": cells,
        "spill.HELD_BYTES": 8 * cells,
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, size in sizes.items():
            patch.setattr(f"gofjax.io.{name}", size)
        yield


def outcome(path, how, options):
    """All that a user would see: the values or the error, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if isinstance(how, list):
                found = [column.tolist() for column in read_columns(path, how, options)]
            else:
                # Upper bounds that equal the values mean the same as none.
                rows = rows_of(store(path, options, **how))
                found = [{".high": row["values"]} | row for row in rows]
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
    odd=st.none() | st.tuples(st.integers(1, 170), st.sampled_from(ODD_LINES)),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    cells=st.integers(10, 60),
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


def compare_with_whole(save, x, y, delimiter, odd, ending, cells, how, options):
    x = x * (1 + 150 // len(x))  # The first hundred rows are always read together.
    x = sorted(x, key=x.index)
    rows = [(["a", "b", " a"][at % 3], cell, y[at % len(y)]) for at, cell in enumerate(x)]
    lines = [delimiter.join(row) for row in [("k", "x", "y"), *rows]]
    if odd:
        lines.insert(*odd)
    path = save(ending.join(lines))
    whole = outcome(path, how, options)
    with in_blocks(cells):
        assert outcome(path, how, options) == whole


@pytest.mark.parametrize(
    ("early", "late", "expected"),
    [
        ("1,234", "0,5", [1.234] * 300 + [0.5]),
        ("1,234", "0.5", [1234] * 300 + [0.5]),
        ("007", "0.5", [7] * 300 + [0.5]),
        ("1.5", "2,5", "line 302, column 'x': '2,5' does not fit the decimal mark"),
        ("5 mm", "2 cm", "line 302, column 'x': '2 cm' is among numbers in 'mm'"),
        ("1.5", "oops", "line 302, column 'x': 'oops' is not a number"),
    ],
)
def test_the_last_block_has_its_say(early, late, expected, save, values, monkeypatch):
    # The first cells then prove no decimal mark.
    monkeypatch.setattr("gofjax.io.formats.text_tables._SAMPLE_CELLS", 10)
    path = save("k\tx\n" + f"a\t{early}\n" * 300 + f"a\t{late}\n")
    with in_blocks(24), warnings.catch_warnings():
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
    path = save(b"x\n" + b"1\n" * 400 + b"\x81\n")
    with in_blocks(3), pytest.raises(InputError, match="line 402: the text is not valid cp1252"):
        one(path, encoding="cp1252")


def test_a_piece_may_end_within_quotes(save, values):
    path = save("k,x\n" + '"a\n\n""b"",c",1\n' * 150 + "d,oops\n")
    with in_blocks(20):
        found = values(path, column="x", by="k")
    assert found['a\n\n"b",c'] == [1] * 150 and "line 452" in found["d"]


def test_limits_in_a_late_run_leave_the_earlier_rows_exact(save, records):
    path = save("k,x\n" + "a,1\nb,2\n" * 150 + "a,>3\n")
    with in_blocks(20):
        a, b = records(path, column="x", by="k")
    assert (a["values"], a[".high"]) == ([1] * 150 + [3], [1] * 150 + [np.inf])
    assert b["values"] == b[".high"] == [2] * 150


def test_the_sorter_spills_into_our_own_folder_and_loads_no_extension(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with Sorter() as sorter:
        sorter.add(np.array([1, 0]), {"values": np.array([5.0, 6])}, is_last=False)
        settings = dict(
            sorter._database.sql("SELECT name, value FROM duckdb_settings()").fetchall()
        )
        (folder,) = tmp_path.iterdir()
        assert settings["temp_directory"].startswith(str(folder))
        assert next(sorter.sorted())["values"].tolist() == [6, 5]
    off = ("autoload_known_extensions", "autoinstall_known_extensions", "enable_external_access")
    assert [settings[name] for name in off] == ["false"] * 3
    assert not list(tmp_path.iterdir())


@pytest.mark.verify
@pytest.mark.parametrize("groups", [1000, 1_000_000])
def test_the_sorter_takes_many_times_its_memory(groups):
    rng, size, runs = np.random.default_rng(0), 1 << 21, 8
    codes, total = rng.integers(groups, size=size), 0
    with Sorter() as sorter:
        for _ in range(runs):
            sorter.add(codes, {"values": codes + 0.0, "counts": np.ones(size)}, is_last=False)
        last = 0
        for rows in sorter.sorted():
            assert (np.diff(rows["values"], prepend=last) >= 0).all()
            last, total = rows["values"][-1], total + rows["counts"].sum()
    assert total == size * runs


def test_a_full_disk_is_not_blamed_on_the_file(save, values, monkeypatch, tmp_path):
    path = save("k,x\n" + "a,1\n" * 500)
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
                for batch in read_batches(path, ColumnRequest("x"), ReadOptions(), ["k"]):
                    in_arrow = max(in_arrow, pa.total_allocated_bytes() - before)
                    for name, group in zip(batch.names.to_pylist(), batch.datasets, strict=True):
                        sums[int(name)] = group.values.sum()
                peaks.append(tracemalloc.get_traced_memory()[1] + in_arrow)
            finally:
                tracemalloc.stop()
        assert sums == table.groupby("k")["x"].sum().to_dict()
    assert peaks[1] - peaks[0] < 2 * 120_000  # The further values alone take four times this.
