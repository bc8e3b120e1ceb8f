"""Sparse matrices, in memory and in Matrix Market files."""

import contextlib
import gzip
import io
import json
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal, assert_equal
from scipy import sparse
from scipy.io import mmwrite

from gofjax import GofjaxWarning, InputError
from gofjax.cluster import bundle
from gofjax.io import batches
from gofjax.io.matrices import market, matrix
from gofjax.jobs.jobfile import read_job
from gofjax.options import OneDataSet
from tests.io.reading import loaded, store

reusing_fixtures = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
pytestmark = pytest.mark.filterwarnings("ignore:Each of the .* columns")

TOP = "%%MatrixMarket matrix coordinate integer general\n"
MATRIX = TOP + "% made up\n3 2 4\n1 1 5\n3 1 1\n2 2 7\n3 2 2\n"
# Its bytes name the tests, and pytest's workers must agree on those names: so it has no time stamp.
GZIPPED = gzip.compress(MATRIX.encode(), mtime=0)
ROWS = [[5, 0], [0, 7], [1, 2]]
FEATURES = "E1\tACTB\tGene Expression\nE2\tTBCE\tGene Expression\nE3\tTBCE\tGene Expression\n"
GENES = dict(zip(["ACTB", "TBCE (E2)", "TBCE (E3)"], ROWS, strict=True))
ENTRIES = st.lists(
    st.tuples(st.integers(0, 3), st.integers(0, 2), st.sampled_from([0, 1, 1, 2, 7, -1, np.nan]))
)


def listed(found):
    return {name: dataset.values.tolist() for name, dataset in found.items()}


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(matrix, "PIECE_ENTRIES", 3)
    monkeypatch.setattr(market, "BLOCK_CHARACTERS", 20)
    monkeypatch.setattr(batches, "BATCH_VALUES", 4)


@settings(reusing_fixtures, max_examples=settings().max_examples // 2)
@given(
    entries=ENTRIES,
    form=st.sampled_from(["coo", "csr", "csc", "lil", "dok", "bsr", "dia", "file"]),
    kind=st.sampled_from([sparse.coo_array, sparse.coo_matrix]),
    rows=st.booleans(),
    exposure=st.sampled_from([None, None, "total", "2"]),
)
def test_any_sparse_matrix_equals_the_dense_one(
    entries, form, kind, rows, exposure, screened, save, small_pieces
):
    dense = np.zeros((4, 3))
    for row, column, value in entries:
        dense[row, column] += value
    if form == "file":
        lines = "".join(f"{row + 1} {column + 1} {value}\n" for row, column, value in entries)
        data = save(f"{TOP}4 3 {len(entries)}\n{lines}", "m.mtx")
    else:
        *places, values = np.array(entries).reshape(-1, 3).T
        data = kind((values, np.array(places, int)), shape=(4, 3)).asformat(form)

    def outcome(data):
        try:
            with warnings.catch_warnings(action="ignore", category=GofjaxWarning):
                found = screened(data, rows=rows, exposure=exposure)
        except InputError:
            return "refused"
        return {name: "problem" if isinstance(d, str) else tuple(d) for name, d in found.items()}

    assert_equal(outcome(data), outcome(dense))
    if exposure is None:
        assert_array_equal(store(data, rows=rows).lengths, (dense == dense).sum(axis=int(rows)))


def test_duplicates_do_not_overflow_and_the_matrix_is_left_alone(screened):
    matrix = sparse.coo_array((np.array([200, 100], np.uint8), ([1, 1], [0, 0])), shape=(2, 1))
    assert listed(screened(matrix)) == {"1": [0, 300]}
    assert matrix.data.tolist() == [200, 100]


def test_one_data_set_from_a_sparse_matrix():
    matrix = sparse.csr_matrix(ROWS)
    found = OneDataSet(column=2, exposure=matrix.sum(axis=1)).read(matrix, limits=True)[0]
    assert (found.values.tolist(), found.companions["exposure"].tolist()) == ([0, 7, 2], [5, 7, 3])
    for vector in (matrix[:, 1], matrix[:, 1].T, sparse.coo_array(np.array([0, 7, 2]))):
        assert OneDataSet().read(vector)[0].values.tolist() == [0, 7, 2]
    with pytest.raises(InputError, match="2 numeric columns"):
        OneDataSet().read(matrix)[0]


@pytest.mark.parametrize(
    ("data", "how", "reason"),
    [
        (sparse.csr_array([[1j]]), {}, "complex"),
        (sparse.csr_array(ROWS), {"by": "type"}, "no column 'type'"),
        (sparse.csr_array(ROWS), {"missing": "0"}, "cannot name 0"),
        (sparse.coo_array((1, 10**9)), {}, "1,000,000 data sets"),
        (sparse.coo_array((10**9, 1)), {}, "20,000,000 observations"),
        (sparse.coo_array((0, 2)), {}, "no rows"),
    ],
)
def test_what_a_sparse_matrix_cannot_do(data, how, reason, screened):
    with pytest.raises(InputError, match=reason):
        screened(data, **how)


def test_the_digest_tells_matrices_apart_but_not_their_formats(save):
    same = [sparse.csr_array(ROWS), sparse.dok_array(np.array(ROWS)), save(MATRIX, "m.mtx")]
    assert len({store(data).digest for data in same}) == 1
    others = [[[1, 0], [0, 0]], [[0, 0], [1, 0]], [[0, 1], [0, 0]], [[1, 0], [0, 0], [0, 0]]]
    assert len({store(sparse.csr_array(data)).digest for data in others}) == len(others)


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize(
    ("matrix", "symmetry"),
    [
        ([[1.5, 0], [1e-30, -2], [0, 1e30]], "general"),
        ([[1, 2, 3], [2, 0, 5], [3, 5, 6]], "symmetric"),
        ([[0, 2, 3], [-2, 0, 5], [-3, -5, 0]], "skew-symmetric"),
    ],
)
def test_the_files_that_scipy_writes(matrix, symmetry, form, save, screened, small_pieces):
    mmwrite(sink := io.BytesIO(), form(matrix), symmetry=symmetry)
    assert [*listed(screened(save(sink.getvalue()), rows=True)).values()] == matrix


@pytest.mark.parametrize(
    "content",
    [
        GZIPPED,
        MATRIX.encode("utf-16"),
        MATRIX.replace("\n", "\r\n").encode("utf-8-sig"),
        MATRIX.replace("\n", "\r"),
        MATRIX.replace("\n", " \n\n").replace(" ", "\t "),
        MATRIX.replace("1 1 5", "1 1 +.5e+1\n% more"),
    ],
)
def test_the_ways_of_saving_a_file(content, save, screened):
    assert [*listed(screened(save(content, "m.mtx"), rows=True)).values()] == ROWS


def test_a_pattern_holds_ones_and_columns_are_the_default(save, screened):
    path = save(TOP.replace("integer", "pattern") + "3 2 2\n1 1\n3 2\n")
    with pytest.warns(GofjaxWarning, match="2 columns.*3 rows.*--rows"):
        assert listed(screened(path)) == {"1": [1, 0, 0], "2": [0, 0, 1]}


def test_a_file_that_may_end_within_a_number_gives_a_warning(save, screened):
    with pytest.warns(GofjaxWarning, match="without a line break"):
        assert [*listed(screened(save(MATRIX[:-1]), rows=True)).values()] == ROWS


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (MATRIX[:-6], "has 3 entries, but its header announces 4"),
        (MATRIX + "1 2 1\n", "more than the 4 entries"),
        (MATRIX[:-3], "line 7 '3 2', which is not an entry"),
        (MATRIX.replace("7", "7,5"), "line 6 '2 2 7,5', which is not an entry"),
        (MATRIX.replace("7", "7\xb5").encode("cp1252"), "line 6 .*not an entry"),
        (MATRIX.replace("2 2 7", "0 2 7"), "line 6.*count from 1"),
        (MATRIX.replace("2 2 7", "\n2 3 7"), "line 7.*outside the matrix"),
        (MATRIX.replace("integer", "complex"), "complex"),
        (MATRIX.replace("matrix", "vector"), "should start with a line like"),
        (MATRIX.replace("general", "symmetric"), "not square"),
        (TOP.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n", "both sides"),
        (MATRIX.replace("3 2 4", "3 2"), "line 3.*rows, columns and entries"),
        (MATRIX.removeprefix(TOP), "does not start with"),
        (GZIPPED[:-9], "cannot be read"),
        (TOP, "ends before the size"),
        (TOP + "3 2 99999999999999\n", "2,000,000,000 entries"),
        (TOP + "99999999999999 2 0\n", "20,000,000 observations"),
    ],
)
def test_a_damaged_file_is_refused(content, reason, save, screened, small_pieces):
    with pytest.raises(InputError, match=reason):
        screened(save(content, "m.mtx"))


WORDS = [*"0123 \n\n\t\r.-+%e,\0", "1 1 1\n", "2 2 2\n", "nan", "9" * 12, "1e999", "é"]
BANNERS = st.builds(
    "%%MatrixMarket matrix {} {} {}\n{}".format,
    st.sampled_from(["coordinate", "array"]),
    st.sampled_from(["integer", "real", "pattern"]),
    st.sampled_from(["general", "symmetric", "skew-symmetric"]),
    st.sampled_from(["", "2 2 2\n", "2 2 1\n", "2 1\n", "2 2\n", "0 0 0\n", "0 2\n"]),
)
BYTES = st.binary(max_size=30) | st.lists(st.sampled_from(WORDS), max_size=12).map(
    lambda words: "".join(words).encode()
)


@reusing_fixtures
@given(top=st.just("") | BANNERS, body=BYTES, names=st.none() | BYTES, rows=st.booleans())
def test_any_bytes_as_a_matrix_give_data_or_our_own_error(top, body, names, rows, save):
    path = save(top.encode() + body, f"{names is None}/matrix.mtx")
    if names is not None:
        path.with_name("features.tsv").write_bytes(names)
    with (
        warnings.catch_warnings(action="ignore", category=GofjaxWarning),
        contextlib.suppress(InputError),
    ):
        found = store(path, rows=rows)
        assert_array_equal(loaded(found).lengths, found.lengths)


NAME_PIECES = [*"\t,;| \"'\r\0", "A", "a", "E1", "1", "total", "é", "\ufeff", "A (2)"]
NAME_LINES = st.lists(st.sampled_from(NAME_PIECES), min_size=1, max_size=4).map("".join)


@reusing_fixtures
@given(
    features=st.none() | st.lists(NAME_LINES, min_size=2, max_size=4),
    barcodes=st.none() | st.lists(NAME_LINES, min_size=2, max_size=3),
    how=st.sampled_from([{}, {"rows": True}, {"column": "A"}, {"exposure": "total"}]),
)
def test_any_names_leave_the_numbers_as_they_are_or_give_our_own_error(
    features, barcodes, how, save
):
    path = save(MATRIX, f"{features is None}{barcodes is None}/matrix.mtx")
    for name, lines in (("features.tsv", features), ("barcodes.tsv", barcodes)):
        if lines is not None:
            path.with_name(name).write_bytes("\n".join(lines).encode())
    with (
        warnings.catch_warnings(action="ignore", category=GofjaxWarning),
        contextlib.suppress(InputError),
    ):
        found = store(path, **how)
        values = [dataset.values.tolist() for dataset in loaded(found)]
        columns = np.transpose(ROWS).tolist()
        assert values[0] in [*ROWS, *columns] if "column" in how else values in (ROWS, columns)


@pytest.mark.parametrize(
    ("matrix", "features", "barcodes"),
    [
        ("matrix.mtx.gz", "features.tsv.gz", "barcodes.tsv.gz"),
        ("GSM1_matrix.mtx", "GSM1_genes.tsv", "GSM1_barcodes.tsv"),
        ("run.mtx", "run.genes.txt", "barcodes.tsv"),
    ],
)
def test_the_genes_of_a_10x_folder_are_its_data_sets(matrix, features, barcodes, save, screened):
    for name, text in ((features, FEATURES), (barcodes, "AA-1\nCC-1\n"), (matrix, MATRIX)):
        path = save(gzip.compress(text.encode()) if name.endswith("gz") else text, name)
    for data, rows in ((path, False), (path.parent, False), (path.parent, True)):
        assert listed(screened(data, rows=rows)) == GENES
    picked = screened(path, column="E3,actb", exposure="total", rows=True)
    assert listed(picked) == {"TBCE (E3)": [1, 2], "ACTB": [5, 0]}
    assert picked["ACTB"].companions["exposure"].tolist() == [6, 9]
    assert OneDataSet(column="TBCE (E2)").read(path.parent)[0].values.tolist() == [0, 7]
    with pytest.raises(InputError, match="2 columns named 'TBCE'"):
        screened(path, column="TBCE")
    problem = screened(path, exposure="ACTB")["TBCE (E2)"]
    assert "column 2 (CC-1), data set 'TBCE (E2)': the count is above 0" in problem


def test_features_may_be_the_columns_and_must_fit(save, screened):
    path = save(MATRIX, "matrix.mtx")
    save("A\nB\n", "genes.tsv")
    with pytest.warns(GofjaxWarning, match="2 columns are the genes"):
        assert listed(screened(path)) == {"A": [5, 0, 1], "B": [0, 7, 2]}
    contents = [FEATURES.replace("\t", mark) for mark in ";|"] + ["E1\tACTB\n \nE2\nE3\tX\tY\tZ\n"]
    for content in (*contents, FEATURES.encode("utf-16"), f"\ufeff{FEATURES} \n"):
        save(content, "genes.tsv")
        assert listed(screened(path, column="E1")) == {"ACTB": [5, 0]}
    save("id\tname\n" + FEATURES, "genes.tsv")
    with pytest.raises(InputError, match=r"genes.tsv has 4 names, but .* 3 rows.*heading"):
        screened(path)
    save(FEATURES, "genes.tsv"), save("AA\n", "barcodes.tsv")
    with pytest.raises(InputError, match=r"barcodes.tsv has 1 names, but .* 2 columns"):
        screened(path)


def test_several_matrices_and_tables(save, screened):
    for sample in "ab":
        save(MATRIX, f"{sample}_matrix.mtx"), save(FEATURES, f"{sample}_features.tsv")
    folder = save("x,y\n1,<2\n", "c_matrix.csv").parent
    assert listed(screened(folder))["b_matrix.mtx/ACTB"] == [5, 0]
    found = screened(folder / "*_matrix.*")
    assert (len(found), found["a_matrix.mtx/TBCE (E2)"].values.tolist()) == (8, [0, 7])
    assert found["c_matrix.csv/y"].companions["high"].tolist() == [2]


def test_a_folder_of_tables_is_not_taken_for_a_stray_matrix(save, screened):
    save(MATRIX, "m.mtx")
    assert listed(screened(save("x\n1\n2\n").parent)) == {"data.csv": [1, 2]}


@pytest.mark.parametrize("data", ["cells", "cells/matrix.mtx", "c*/matrix.mtx"])
def test_a_submitted_job_takes_names_and_exposures_along(data, save, screened, monkeypatch):
    save(MATRIX, "home/cells/matrix.mtx"), save(FEATURES, "home/cells/features.tsv")
    save("size\n10\n20\n", "home/sizes.txt")
    job = save(f'kind="screen"\ndist="poisson"\ndata="{data}"\nexposure="sizes.txt"', "home/j.toml")
    for head, path in (("near", "home/j.toml"), ("far", job)):
        monkeypatch.chdir(job.parents[1])
        content = bundle.bundle(bundle.portable(read_job(path)[0]), {})
        zipfile.ZipFile(io.BytesIO(content)).extractall(head)
        (study,) = json.loads(Path(head, "order.json").read_text())["studies"]
        monkeypatch.chdir(Path(head, "inputs"))
        found = screened(study["data"], exposure=study["exposure"])
        assert [name.rpartition("/")[2] for name in found] == [*GENES]
        assert all(one.companions["exposure"].tolist() == [10, 20] for one in found.values())


def test_blood_cells_read_the_same_from_a_table_and_from_a_matrix(shared, screened):
    table = pd.read_csv(shared / "data/pbmc_counts.csv", index_col=0)
    sizes = table.pop("library_size").to_numpy()
    for name, how, exposure in [
        ("csv", {"exposure": "library_size"}, sizes),
        ("mtx", {"exposure": "total", "rows": True}, table.sum(axis=1)),
    ]:
        found = screened(shared / f"data/pbmc_counts.{name}", **how).values()
        assert_array_equal([one.values for one in found], table.T)
        assert_array_equal([one.companions["exposure"] for one in found], [exposure] * 305)


_LARGE = """
import sys
from gofjax.datasets.columns import ColumnRequest
from gofjax.io.reader import DEFAULT_OPTIONS, read_batches
batches = read_batches(sys.argv[1], ColumnRequest(), DEFAULT_OPTIONS, rows=True)
total = sum(batch.datasets.values.sum() for batch in batches)
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(total, int(peak.split()[1]) / 1024, "jax" in sys.modules)
"""


@pytest.mark.verify
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_large_file_is_read_in_bounded_memory_and_without_jax(tmp_path):
    rng, size = np.random.default_rng(0), 20_000_000
    places = (
        rng.integers(30_000, size=size, dtype="i4"),
        rng.integers(100_000, size=size, dtype="i4"),
    )
    matrix = sparse.coo_array((rng.integers(1, 9, size), places), shape=(30_000, 100_000))
    mmwrite(path := tmp_path / "large.mtx", matrix, symmetry="general")
    printed = subprocess.check_output([sys.executable, "-c", _LARGE, path], text=True)
    total, peak, has_jax = printed.split()
    assert (float(total), has_jax) == (matrix.data.sum(), "False")
    assert float(peak) < 450
