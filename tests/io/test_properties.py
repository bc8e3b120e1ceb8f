"""Any table reads back exactly, and any damage gives InputError."""

import contextlib
import csv
import io
import warnings

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.options import ReadOptions
from gofjax.options import OneDataSet
from tests.io.reading import loaded, read_columns, store

reusing_fixtures = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])

PIECES = [*',;\t "\n\r.-#[]{}:', "\n", "\n", "1", "25", "1,5", "1.234", "x", "k", "NA", "é", "007"]
PIECES += ["%", " mm", "(", ")", "$", "true", "\uff15", "0 days 00:00:01"]
PIECES += ["<", "> ", "\u2264", "<0.5", ">4", "inf", "yes"]
OPTIONS = st.builds(
    ReadOptions,
    encoding=st.sampled_from([None, None, None, "utf-16", "cp1250"]),
    delimiter=st.sampled_from([None, None, ",", " "]),
    decimal=st.sampled_from([None, ",", "."]),
    skip_rows=st.sampled_from([None, None, 1]),
    header=st.sampled_from([None, True, False]),
)


def read_every_way(data, options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GofjaxWarning)
        for names in ([None], ["x", None]):
            with contextlib.suppress(InputError):
                assert len({len(column) for column in read_columns(data, names, options)}) == 1
        for how in ({}, {"rows": True}, {"by": ["1"]}):
            with contextlib.suppress(InputError):
                found = store(data, options, **how)
                assert_array_equal(loaded(found).lengths, found.lengths)


@reusing_fixtures
@given(
    rows=st.lists(st.tuples(st.floats(), st.floats()), min_size=1, max_size=8),
    form=st.sampled_from([",.", ";,", "\t.", "\t,", " .", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    title=st.sampled_from(["", "Results for the year\r\n\r\n"]),
)
def test_floats_read_back_exactly(rows, form, encoding, title, save):
    rows = [(0.5, 0.25), *rows]
    text = io.StringIO()
    cells = [[repr(value).replace(".", form[1]) for value in row] for row in rows]
    csv.writer(text, delimiter=form[0]).writerows([["x", "y"], *cells])
    path = save((title + text.getvalue()).encode(encoding))
    assert_array_equal(np.transpose(read_columns(path, ["x", "y"])), rows)


@reusing_fixtures
@given(
    content=st.binary(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=40).map("".join),
    options=OPTIONS,
)
def test_any_text(content, options, save):
    read_every_way(save(content), options)


CELLS = [
    "0",
    "1",
    "2",
    "2.5",
    "-1",
    "",
    "NA",
    "inf",
    "-inf",
    "yes",
    "F",
    "<0.5",
    ">4",
    "<",
    "<1 mg",
]
BESIDE = {"event": "b", "nondetect": "c", "entry": "c", "counts": "b", "interval": "a,b"}
BESIDE |= {"exposure": "b", "trials": "c"}
LIKELY_CELLS = st.sampled_from(["0", "1"]) | st.sampled_from(CELLS)


def bounds_of(dataset):
    companions = {role: column.tolist() for role, column in dataset.companions.items()}
    counts = None if dataset.counts is None else dataset.counts.tolist()
    return dataset.values.tolist(), counts, companions


@reusing_fixtures
@pytest.mark.filterwarnings("ignore::gofjax.GofjaxWarning")
@given(
    rows=st.lists(st.tuples(st.sampled_from(CELLS), LIKELY_CELLS, LIKELY_CELLS), max_size=4),
    roles=st.sets(st.sampled_from(sorted(BESIDE)), max_size=2),
    by=st.sampled_from([[], ["k"]]),
)
def test_any_limits_flags_and_intervals_are_read_alike_or_give_our_own_error(
    rows, roles, by, save, screened
):
    path = save("k,a,b,c\nk,1,1,0\n" + "".join(f"k,{','.join(row)}\n" for row in rows))
    options = {role: BESIDE[role] for role in roles}
    options |= {} if "interval" in roles else {"column": "a"}
    alone = in_screen = None
    with contextlib.suppress(InputError):
        alone = bounds_of(OneDataSet(**options).read(path, limits=True)[0])
    with contextlib.suppress(InputError):
        (found,) = screened(path, by=by, **options).values()
        in_screen = None if isinstance(found, str) else bounds_of(found)
    assert alone == in_screen


@pytest.mark.parametrize("kind", ["parquet", "arrow", "npy", "xlsx"])
@reusing_fixtures
@given(place=st.floats(0, 1, exclude_max=True), byte=st.integers(0, 255))
def test_any_damaged_file(kind, place, byte, save):
    sink, table = io.BytesIO(), pa.table({"k": ["a", "b"], "x": [1.5, None]})
    if kind == "parquet":
        pq.write_table(table, sink)
    elif kind == "arrow":
        with pa.ipc.new_file(sink, table.schema) as writer:
            writer.write(table)
    elif kind == "npy":
        np.save(sink, np.eye(2))
    else:
        table.to_pandas().to_excel(sink)
    content = bytearray(sink.getvalue())
    content[int(place * len(content))] = byte
    read_every_way(save(bytes(content)), ReadOptions())


@pytest.mark.parametrize("group", [0, 1])
def test_rows_that_a_damaged_parquet_file_has_lost_are_missed(group, save):
    sink, table = io.BytesIO(), pa.table({"k": list("aabb"), "x": [1.0, 2, 3, 4]})
    pq.write_table(table, sink, row_group_size=2, use_dictionary=False)
    content = bytearray(sink.getvalue())
    for column in range(2):
        start = pq.read_metadata(sink).row_group(group).column(column).data_page_offset
        content[start + 1] = 2  # The kind of page: an index, which readers skip.
    with pytest.raises(InputError, match="rows are lost"):
        store(save(bytes(content)), column="x", by=["k"])


@pytest.mark.parametrize("claimed", [-1, 0, 2, 9])
def test_a_parquet_footer_with_a_wrong_count_of_rows_is_refused(claimed, save):
    sink = io.BytesIO()
    pq.write_table(pa.table({"x": [1.0, 2, 3, 4]}), sink, row_group_size=2)
    # In Thrift, the count is a zigzag number between the schema and the list of row groups.
    true, wrong = (bytes([0x16, (n << 1) ^ (n >> 63), 0x19, 0x2C]) for n in (4, claimed))
    file = save(sink.getvalue().replace(true, wrong))
    assert pq.read_metadata(file).num_rows == claimed
    with pytest.raises(InputError, match="counts of rows disagree"):
        read_columns(file, ["x"])


@given(
    st.recursive(
        st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["x", "1"]),
        lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from("xk1"), inner),
        max_leaves=12,
    )
)
def test_any_python_object(data):
    read_every_way(data, ReadOptions())
