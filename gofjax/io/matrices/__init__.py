"""Matrices whose rows or columns are data sets, such as the counts of genes in single cells.

SciPy, h5py and anndata are imported only once a matrix needs them.
"""

import sys
from typing import Any

from gofjax.io.formats.streams import ByteSource
from gofjax.io.matrices import market, single_cell
from gofjax.io.matrices.matrix import Matrix, refuse_layer
from gofjax.io.options import ReadOptions


def is_matrix_object(data: Any) -> bool:
    """Say whether this is a SciPy sparse matrix or an ``AnnData``."""
    sparse, anndata = sys.modules.get("scipy.sparse"), sys.modules.get("anndata")
    is_sparse = sparse is not None and sparse.issparse(data)
    return is_sparse or (anndata is not None and isinstance(data, anndata.AnnData))


def open_matrix(data: Any, options: ReadOptions, rows: bool) -> Matrix | None:
    """Open a matrix object or the matrix in a ``ByteSource``. Return None for anything else.

    The data sets are the genes, where the input names them, and else its columns or its ``rows``.
    """
    if isinstance(data, ByteSource):
        if data.read(8) == single_cell.HDF5_SIGNATURE:
            return single_cell.open_hdf5(data.name, options)
        return market.open_market(data, options, rows)
    if not is_matrix_object(data):
        return None
    if hasattr(data, "obs"):
        return single_cell.of_anndata(data, options)
    refuse_layer("a sparse matrix", options)
    return Matrix.of_array("the data", data, options, rows)
