"""Matrices whose rows or columns are data sets, such as the counts of genes in single cells.

SciPy, h5py and anndata are imported only once a matrix needs them.
"""

import os
import sys
from functools import partial
from typing import Any

from gofjax.errors import InputError
from gofjax.io.library_errors import COPY_AGAIN, library_errors
from gofjax.io.matrices import files, market, single_cell
from gofjax.io.matrices.matrix import Matrix, refuse_layer
from gofjax.io.options import ReadOptions


def is_matrix_object(data: Any) -> bool:
    """Say whether this is a SciPy sparse matrix or an ``AnnData``."""
    sparse, anndata = sys.modules.get("scipy.sparse"), sys.modules.get("anndata")
    is_sparse = sparse is not None and sparse.issparse(data)
    return is_sparse or (anndata is not None and isinstance(data, anndata.AnnData))


def open_matrix(data: Any, options: ReadOptions, rows: bool) -> Matrix | None:
    """Open the matrix that ``data`` is or names, or return None if it is something else.

    The data sets are the genes, where the input names them, and else its columns or its ``rows``.
    A pipe cannot be read twice, so its reader uses ``market.is_market`` and ``open_market``.
    """
    if is_matrix_object(data):
        if hasattr(data, "obs"):
            return single_cell.of_anndata(data, options)
        refuse_layer("a sparse matrix", options)
        return Matrix.of_array("the data", data, options, rows)
    if not isinstance(data, str | os.PathLike) or not (path := files.file_meant(os.fspath(data))):
        return None
    if layout := single_cell.hdf5_layout(path):
        return single_cell.open_hdf5(path, layout, options)
    with library_errors(path), files.open_bytes(path) as stream:
        head = stream.read(4096)
    if market.is_market(head, options):
        return market.open_market(path, partial(files.open_bytes, path), options, rows)
    if head.startswith(single_cell.HDF5_SIGNATURE) and path.endswith(".gz"):
        raise InputError(f"{path} is a gzipped HDF5 file. Unpack it with gunzip.")
    if files.has_matrix_suffix(path):
        raise InputError(
            f"{path} does not start with %%MatrixMarket. {COPY_AGAIN} If it is a plain table, give"
            " it another suffix."
        )
    return None
