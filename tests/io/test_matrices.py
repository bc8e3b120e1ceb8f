"""Matrices of data sets, in the files and objects that anndata, h5py and SciPy make."""

import contextlib
import gzip
import io
import subprocess
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import mmwrite

import gofjax
from gofjax import InputError
from gofjax.io.formats.streams import ByteSource
from gofjax.io.matrices import matrix as matrices
from gofjax.io.matrices import open_matrix
from gofjax.io.options import ReadOptions
from tests.io.reading import one

with warnings.catch_warnings(action="ignore"):
    import anndata

# Four cells by three genes and an antibody.
COUNTS = np.array([[5, 0, 1, 90], [0, 7, 2, 80], [0, 0, 0, 0], [3, 1, 0, 60]])
SYMBOLS, IDENTIFIERS = ["ACTB", "TBCE", "TBCE", "CD3"], ["E1", "E2", "E3", "A1"]
KINDS = ["Gene Expression"] * 3 + ["Antibody Capture"]
NAMES = ["ACTB", "TBCE (E2)", "TBCE (E3)", "CD3"]
CELLS = ["AA-1", "CC-1", "GG-1", "TT-1"]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(matrices, "PIECE_ENTRIES", 3)
    monkeypatch.setattr("gofjax.io.batches.BATCH_VALUES", 4)


def opened(data, rows=False, **options):
    source = ByteSource(str(data)) if isinstance(data, Path) else data
    return open_matrix(source, ReadOptions(**options), rows)


def dense(matrix, indices=None):
    """Return the data sets as the columns of an array."""
    indices = range(len(matrix.names)) if indices is None else indices
    taken, blocks = zip(*matrix.blocks(indices), strict=True)
    assert [at for some in taken for at in some] == list(indices)
    assert all(block.nnz <= 4 or block.shape[0] == 1 for block in blocks)
    return sparse.vstack(blocks).toarray().T


@contextlib.contextmanager
def writing_anndata():
    """Keep text as objects, which every version of anndata can write."""
    with warnings.catch_warnings(action="ignore"), pd.option_context("future.infer_string", False):
        yield


def annotated(form=sparse.csr_matrix, path=None):
    """Make an AnnData of three of the features, with all four in ``raw``."""
    with writing_anndata():
        obs = pd.DataFrame({"size": [9.0, 8, 7, 6], "type": pd.Categorical(list("abab"))}, CELLS)
        var = pd.DataFrame({"gene_ids": IDENTIFIERS, "feature_types": KINDS}, SYMBOLS)
        data = anndata.AnnData(form(COUNTS), obs, var, layers={"half": form(COUNTS / 2)})
        data.raw = data
        data = data[:, 1:].copy()
        if path:
            data.write_h5ad(path, compression="gzip")
    return data


def write_10x(path, group="matrix", counts=COUNTS):
    """Add a group in the layout of version 3 if it is called matrix, and else of version 2."""
    stored = sparse.csc_array(counts.T)
    parts = {"data": stored.data, "indices": stored.indices, "indptr": stored.indptr}
    texts = {"gene_names": SYMBOLS, "genes": IDENTIFIERS}
    if group == "matrix":
        texts = {"features/name": SYMBOLS, "features/id": IDENTIFIERS}
        texts["features/feature_type"] = KINDS
    parts |= {name: np.array(words, "S") for name, words in (texts | {"barcodes": CELLS}).items()}
    with h5py.File(path, "a") as file:
        for name, values in (parts | {"shape": stored.shape}).items():
            file[f"{group}/{name}"] = values
    return path


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_matrix, np.array])
def test_anndata_in_memory_in_a_file_and_backed(form, tmp_path):
    data = annotated(form, path := tmp_path / "cells.nc")
    with writing_anndata():
        backed = anndata.read_h5ad(path, backed="r")
    for source in (data, path, backed):
        matrix = opened(source, rows=source is path)
        assert (matrix.names, matrix.n_rows, matrix.aliases["E3"]) == (NAMES[1:], 4, 1)
        assert matrix.summed.tolist() == [True, True, False]
        assert matrix.observations.to_pydict() == {"size": [9, 8, 7, 6], "type": list("abab")}
        assert matrix.locate(1) == "row 2 (CC-1)"
        assert_array_equal(dense(matrix), COUNTS[:, 1:])
        assert_array_equal(dense(opened(source, layer="half"), [2, 0]), COUNTS[:, [3, 1]] / 2)
        raw = opened(source, layer="raw")
        assert raw.names == NAMES
        assert_array_equal(dense(raw), COUNTS)
        with pytest.raises(InputError, match=r"no layer 'hafl'.*X, raw, half"):
            opened(source, layer="hafl")
    # Some releases of anndata cannot themselves slice a backed sparse matrix under a newer SciPy.
    for whole in (data, backed) if form is np.array else (data,):
        with writing_anndata():
            view = whole[[0, 3], 1:]
        assert_array_equal(dense(opened(view)), COUNTS[[0, 3], 2:])
    backed.file.close()


def test_anndata_without_x_and_with_mixed_observations():
    with writing_anndata():
        data = anndata.AnnData(
            obs=pd.DataFrame({"note": [1, "a", None, 2.5]}), layers={"n": COUNTS}
        )
    with pytest.raises(InputError, match=r"no layer 'X'.*can be: n"):
        opened(data)
    matrix = opened(data, layer="n", missing=("90",))
    assert matrix.observations["note"].to_pylist() == ["1", "a", None, "2.5"]
    assert_array_equal(dense(matrix), np.where(COUNTS == 90, np.nan, COUNTS))


@pytest.mark.parametrize("group", ["matrix", "GRCh38"])
def test_both_layouts_of_10x(group, tmp_path):
    matrix = opened(write_10x(tmp_path / "a.h5", group))
    assert (matrix.names, matrix.aliases["A1"], matrix.observations) == (NAMES, 3, None)
    assert matrix.summed.tolist() == [True, True, True, group != "matrix"]
    assert matrix.locate(3) == "column 4 (TT-1)"
    assert_array_equal(dense(matrix), COUNTS)


def test_one_of_several_genomes_must_be_chosen(tmp_path):
    path = write_10x(write_10x(tmp_path / "a.h5", "hg19"), "mm10", 2 * COUNTS)
    with pytest.raises(InputError, match=r"several genomes.*hg19, mm10"):
        opened(path)
    assert_array_equal(dense(opened(path, layer="mm10")), 2 * COUNTS)


def test_a_screen_names_genes_and_sums_no_antibodies(tmp_path, screened):
    annotated(path=tmp_path / "a.h5ad")
    for data, first in [
        (write_10x(tmp_path / "a.h5"), 0),
        (tmp_path / "a.h5ad", 1),
        (annotated(), 1),
    ]:
        ((name, found),) = screened(data, column="E3", exposure="total").items()
        assert (name, found.values.tolist()) == ("TBCE (E3)", COUNTS[:, 2].tolist())
        assert_array_equal(found.companions["exposure"], COUNTS[:, first:3].sum(axis=1))


def test_columns_of_obs_serve_wherever_an_option_names_a_column(screened):
    data = annotated()
    found = screened(data, exposure="size", by="type")
    assert [*found] == [f"{kind}/{name}" for name in NAMES[1:] for kind in "ab"]
    assert found["b/TBCE (E2)"].values.tolist() == [7, 1]
    assert found["b/TBCE (E2)"].companions["exposure"].tolist() == [8, 6]
    totals = screened(data, column="E3", exposure="total", by="type")
    assert {k: d.companions["exposure"].tolist() for k, d in totals.items()} == {
        "a": [1, 0],
        "b": [9, 1],
    }
    assert screened(data, column="CD3", counts="size", by="type")["a"].counts.tolist() == [9, 7]
    assert one(data, column="E2", exposure="size").companions["exposure"].tolist() == [9, 8, 7, 6]
    assert one(data, column="E2", layer="half").values.tolist() == [0, 3.5, 0, 0.5]
    with pytest.raises(InputError, match="has no layers"):
        one([1, 2], layer="raw")


def test_a_named_matrix_and_what_is_no_matrix(save, tmp_path):
    mmwrite(sink := io.BytesIO(), sparse.coo_array(COUNTS.T))
    path = save(gzip.compress(sink.getvalue()), "cells/matrix.mtx.gz")
    assert opened(path).names == ["1", "2", "3", "4"]
    lines = "\n".join(map("\t".join, zip(IDENTIFIERS, SYMBOLS, KINDS, strict=True)))
    save(lines, "cells/features.tsv")
    matrix = opened(path)
    assert (matrix.names, matrix.summed.tolist()) == (NAMES, [True, True, True, False])
    assert_array_equal(dense(matrix), COUNTS)
    save(lines.replace("ACTB", "Gène").encode("cp1252"), "cells/features.tsv")
    with pytest.raises(InputError, match=r"not UTF-8 text\. Give its --encoding"):
        opened(path)
    assert opened(path, encoding="cp1252").names[0] == "Gène"
    for data in (path, sparse.csr_array(COUNTS)):
        with pytest.raises(InputError, match="has no layers"):
            opened(data, layer="raw")
    with h5py.File(tmp_path / "grid.h5ad", "w") as file:
        file["obs"], file["var"], file["X"] = [1], [2], [[3]]
    with pytest.raises(InputError, match="no plain file of AnnData or 10x"):
        opened(tmp_path / "grid.h5ad")
    for other in (save("x\n1\n"), COUNTS, [1]):
        assert opened(other) is None


def test_a_matrix_market_file_may_be_piped(monkeypatch, screened):
    mmwrite(sink := io.BytesIO(), sparse.coo_array(COUNTS))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(sink.getvalue())))
    assert_array_equal([one.values for one in screened("-", rows=True).values()], COUNTS)


def test_files_that_cannot_be_read_say_why(tmp_path, save, monkeypatch):
    annotated(path=(path := tmp_path / "a.h5ad"))
    with pytest.raises(InputError, match="cut off"):
        gofjax.test(save(path.read_bytes()[:5000], "cut.h5ad"), "poisson")
    with pytest.raises(InputError, match="gunzip"):
        opened(save(gzip.compress(path.read_bytes()), "a.h5ad.gz"))
    with h5py.File(tmp_path / "old.h5ad", "w") as file:
        file["obs"] = file["var"] = np.array([(b"a",)], [("index", "S1")])
    with pytest.raises(InputError, match=r"predates anndata 0\.7"):
        opened(tmp_path / "old.h5ad")
    monkeypatch.setitem(sys.modules, "anndata", None)
    with pytest.raises(InputError, match=r"gofjax\[anndata\]"):
        opened(path)


@given(
    part=st.sampled_from(["indices", "indptr", "shape"]),
    place=st.integers(0, 20),
    number=st.integers(-2, 12),
)
def test_any_wrong_index_keeps_every_count_or_gives_our_own_error(
    tmp_path_factory, part, place, number
):
    (path := tmp_path_factory.getbasetemp() / "wrong.h5").unlink(missing_ok=True)
    with h5py.File(write_10x(path), "a") as file:
        file["matrix"][part][place % len(file["matrix"][part])] = number
    with contextlib.suppress(InputError):
        assert sum(block.sum() for _, block in opened(path).blocks(range(4))) == COUNTS.sum()


_LARGE = """
import sys
from gofjax.io.formats.streams import ByteSource
from gofjax.io.matrices import open_matrix
from gofjax.io.options import ReadOptions
matrix = open_matrix(ByteSource(sys.argv[1]), ReadOptions(), False)
total = sum(block.sum() for _, block in matrix.blocks(range(len(matrix.names))))
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(total, int(peak.split()[1]) / 1024)
"""


@pytest.mark.verify
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_large_h5ad_file_is_read_in_bounded_memory(tmp_path):
    cells, filled = 50_000, 1000
    genes = np.tile(np.arange(filled, dtype=np.int32) * 20, cells)
    parts = (np.ones(cells * filled), genes, np.arange(cells + 1) * filled)
    with writing_anndata():
        counts = sparse.csr_matrix(parts, shape=(cells, 20 * filled))
        anndata.AnnData(counts, layers={"copy": counts}).write_h5ad(tmp_path / "a.h5ad")
    printed = subprocess.check_output([sys.executable, "-c", _LARGE, tmp_path / "a.h5ad"])
    total, peak = map(float, printed.split())
    assert total == cells * filled and peak < 450
