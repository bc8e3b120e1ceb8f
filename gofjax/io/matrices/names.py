"""The names of a Matrix Market file's genes and cells, from the files beside it."""

import re

import pyarrow as pa
import pyarrow.csv

from gofjax.errors import InputError
from gofjax.io.formats.streams import ByteSource
from gofjax.io.input_limits import check_count
from gofjax.io.library_errors import library_errors
from gofjax.io.matrices.matrix import MAX_OBSERVATIONS, Matrix

MAX_NAME_BYTES = 2**30
_COLUMNS = dict.fromkeys(["f0", "f1", "f2"], pa.large_string())


def add_names(matrix: Matrix, features: str | None, barcodes: str | None) -> None:
    """Name a matrix's rows from the file of ``features``, and its columns from ``barcodes``."""
    if features:
        columns = (column.to_pylist() for column in _read(features, matrix, axis=0).columns)
        identifiers, symbols, kinds = ([(cell or "").strip() for cell in c] for c in columns)
        symbols = [symbol or other for symbol, other in zip(symbols, identifiers, strict=True)]
        matrix.name_datasets(symbols, identifiers, kinds)
    if barcodes:
        matrix.observation_names = _read(barcodes, matrix, axis=1).column(0)


def _read(path: str, matrix: Matrix, axis: int) -> pa.Table:
    """Read the first three cells of each line, which for a gene are identifier, symbol and kind."""
    encoding = matrix.options.encoding or "UTF-8"
    with library_errors(path), ByteSource(path).text(encoding) as file:
        text = file.read(MAX_NAME_BYTES + 1)
        check_count(path, len(text), MAX_NAME_BYTES, "bytes")
        check_count(path, text.count("\n"), MAX_OBSERVATIONS, "names")
        if re.search("[\0\udc80-\udcff]", text):
            raise InputError(f"{path} is not {encoding} text. Give its --encoding.")
        # A spreadsheet may have saved the file with another delimiter.
        delimiter = next((mark for mark in "\t;," if mark in text[: text.find("\n")]), "\t")
        names = pyarrow.csv.read_csv(
            pa.py_buffer((text.rstrip(" \n") + "\n").encode()),
            pyarrow.csv.ReadOptions(autogenerate_column_names=True),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=_COLUMNS, include_columns=[*_COLUMNS], include_missing_columns=True
            ),
        )
    if len(names) != matrix.shape[axis]:
        raise InputError(
            f"{path} has {len(names):,} names, but {matrix.source} has {matrix.shape[axis]:,}"
            f" {('rows', 'columns')[axis]}. If its first line is a heading, delete that. If the"
            " genes are the columns, save the matrix transposed, or move the files of names away."
        )
    return names
