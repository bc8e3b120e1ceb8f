"""The containers of single-cell counts: ``AnnData``, its .h5ad files, and 10x Genomics' .h5."""

import importlib.util
import os
from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError, suggestion
from gofjax.io.buffers import from_strings
from gofjax.io.library_errors import library_errors
from gofjax.io.matrices import matrix as matrices
from gofjax.io.matrices.matrix import Entries, Matrix, entries_of
from gofjax.io.options import ReadOptions

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_TEN_X_PARTS = {"data", "indices", "indptr", "shape", "barcodes"}
# The columns of ``var`` in which Scanpy and CELLxGENE keep a gene's other name.
_OTHER_NAMES = ("gene_ids", "gene_symbols", "feature_name")


def hdf5_layout(path: str) -> str | None:
    """Return "anndata" or "10x" for an HDF5 file with that content, and None for any other file."""
    with library_errors(path), open(path, "rb") as stream:
        if stream.read(8) != HDF5_SIGNATURE:
            return None
        import h5py

        with h5py.File(stream) as file:
            tables = [file[name] for name in ("obs", "var") if name in file]
            if sum(isinstance(t, h5py.Group) or bool(t.dtype.names) for t in tables) == 2:
                return "anndata"
            return "10x" if _genomes(file) else None


def _genomes(file: Any) -> list[str]:
    """List the groups of a 10x file that hold counts: "matrix", or in version 2 each genome."""
    return [n for n, part in file.items() if hasattr(part, "keys") and part.keys() >= _TEN_X_PARTS]


def open_hdf5(path: str, options: ReadOptions) -> Matrix:
    """Read the names in an HDF5 file, and leave its counts on disk."""
    import h5py

    if not (layout := os.path.isfile(path) and hdf5_layout(path)):
        raise InputError(
            f"{path} is HDF5, but no plain file of AnnData or 10x Genomics. If it is piped, save it"
            " first, and if gzipped, use gunzip. If it is a grid, use `screen --along DIM`."
        )
    with library_errors(path), h5py.File(path) as file:
        return (_of_10x if layout == "10x" else _of_h5ad)(path, file, options)


def _of_10x(path: str, file: Any, options: ReadOptions) -> Matrix:
    genomes = _genomes(file)
    if len(genomes) > 1 or options.layer is not None:
        _check_layer(path, options.layer, genomes)
    group = file[options.layer or genomes[0]]
    entries = partial(_stored_entries, path, group.name, "csc")
    shape = tuple(group["shape"][:].tolist())
    matrix = Matrix(path, shape, entries, options, by_row=True, dtype=group["data"].dtype)
    version_3 = ["features/name", "features/id", "features/feature_type"]
    parts = [*(version_3 if "features" in group else ["gene_names", "genes", "genes"]), "barcodes"]
    *genes, barcodes = (group[part].asstr("utf-8")[:].tolist() for part in parts)
    return _named(matrix, genes, barcodes)


def _of_h5ad(path: str, file: Any, options: ReadOptions) -> Matrix:
    if importlib.util.find_spec("anndata") is None:
        raise InputError(f"{path} is an AnnData file, which needs: pip install 'gofjax[anndata]'.")
    from anndata.io import read_elem

    if not hasattr(file["obs"], "keys"):
        raise InputError(f"{path} predates anndata 0.7. Read it with anndata, and write it again.")
    places = {"X": "X", "raw": "raw/X"} | {n: f"layers/{n}" for n in file.get("layers", ())}
    places = {layer: place for layer, place in places.items() if place in file}
    _check_layer(path, layer := options.layer or "X", places)
    var = read_elem(file["raw/var" if places[layer] == "raw/X" else "var"])
    return _annotated(_on_disk(path, file[places[layer]], options), read_elem(file["obs"]), var)


def of_anndata(data: Any, options: ReadOptions) -> Matrix:
    """Wrap an ``AnnData``, which may be a view or backed by its file."""
    source, layer = "the AnnData", options.layer or "X"
    has = {"X": data.isbacked or data.X is not None, "raw": data.raw is not None}
    _check_layer(source, layer, [*filter(has.get, has), *filter(None, data.layers)])
    with library_errors(source):
        is_layer = layer in data.layers
        holder = data.raw if layer == "raw" and not is_layer else data
        array = data.layers[layer] if is_layer else holder.X
        if hasattr(array, "group"):
            matrix = _on_disk(array.group.file.filename, array.group, options)
        else:
            matrix = Matrix.of_array(source, array, options, by_row=False)
        return _annotated(matrix, data.obs, holder.var)


def _check_layer(source: str, layer: str | None, known: Collection[str]) -> None:
    if layer not in known:
        problem = f"no layer {layer!r}.{suggestion(layer, known)}" if layer else "several genomes."
        raise InputError(f"{source} has {problem} --layer can be: {', '.join(known) or 'nothing'}.")


def _on_disk(path: str, stored: Any, options: ReadOptions) -> Matrix:
    """Wrap the dense HDF5 dataset, or the sparse group, in which anndata stored a matrix."""
    from anndata.io import sparse_dataset

    array = sparse_dataset(stored) if hasattr(stored, "keys") else stored
    entries = partial(_stored_entries, path, stored.name, getattr(array, "format", "dense"))
    return Matrix(path, array.shape, entries, options, False, array.dtype)


def _stored_entries(path: str, name: str, form: str) -> Iterator[Entries]:
    """Yield the entries of a matrix in an HDF5 file, whose ``form`` is dense, csr or csc."""
    import h5py

    with h5py.File(path) as file:
        if form == "dense":
            yield from entries_of(file[name])
            return
        values, minor, bounds = file[name]["data"], file[name]["indices"], file[name]["indptr"][:]
        if bounds[0] != 0 or bounds[-1] != len(values):
            raise ValueError("its indptr does not span its data")
        for start in range(0, len(values), matrices.PIECE_ENTRIES):
            span = slice(start, start + matrices.PIECE_ENTRIES)
            sizes = np.diff(bounds.astype(np.int64).clip(span.start, span.stop))
            major = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
            rows, columns = (major, minor[span]) if form == "csr" else (minor[span], major)
            yield rows, columns, values[span]


def _annotated(matrix: Matrix, obs: Any, var: Any) -> Matrix:
    """Give a matrix the names and columns of an ``AnnData``'s two pandas tables."""
    others = next((var[name] for name in _OTHER_NAMES if name in var), var.index)
    genes = [list(map(str, part)) for part in (var.index, others, var.get("feature_types", ()))]
    as_words = {name: "string" for name, kind in obs.dtypes.items() if kind == np.dtype(object)}
    if len(obs.columns):
        matrix.observations = pa.Table.from_pandas(obs.astype(as_words), preserve_index=False)
    return _named(matrix, genes, list(map(str, obs.index)))


def _named(matrix: Matrix, genes: list[list[str]], cells: list[str]) -> Matrix:
    if (len(genes[0]), len(cells)) != (len(matrix.names), matrix.n_rows):
        raise ValueError("its names do not match the shape of its matrix")
    matrix.name_datasets(*genes)
    matrix.observation_names = pa.chunked_array([from_strings(cells)])
    return matrix
