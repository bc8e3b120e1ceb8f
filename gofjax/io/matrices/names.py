"""The names of a Matrix Market file's genes and cells, from the files beside it."""

import csv
import re
from collections.abc import Callable
from itertools import chain, islice
from typing import IO, Any, cast

import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io.buffers import TEXT, from_strings
from gofjax.io.formats.streams import ByteSource
from gofjax.io.input_limits import check_count
from gofjax.io.library_errors import library_errors
from gofjax.io.matrices.files import BARCODES, FEATURES, name_file
from gofjax.io.matrices.matrix import MAX_OBSERVATIONS, Matrix

MAX_NAME_BYTES = 2**30


def named_matrix(
    path: str,
    shape: tuple[int, int],
    make: Callable[[bool], Matrix],
    rows: bool,
    encoding: str,
) -> Matrix:
    """Make the matrix, by row if the names show that its genes are the rows, and name its axes."""
    paths = [name_file(path, FEATURES), name_file(path, BARCODES)]
    names: list[Any] = [_read(f, encoding, is_genes=f == paths[0]) if f else None for f in paths]
    wrong = [(f, len(n), size) for f, n, size in zip(paths, names, shape, strict=True) if f]
    wrong = [(file, length, size) for file, length, size in wrong if length != size]
    if wrong and any(f and len(n) != s for f, n, s in zip(paths, names, shape[::-1], strict=True)):
        file, length, size = wrong[0]
        raise InputError(
            f"{file} has {length:,} names, but {path} has {size:,}"
            f" {'rows' if file == paths[0] else 'columns'}. If its first line is a heading, delete"
            " that. Otherwise put the matrix's own file of names beside it, or move this one away."
        )
    genes_are_columns = bool(wrong)
    matrix = make(rows or (any(paths) and not genes_are_columns))
    of_datasets, of_observations = names[::-1] if rows and genes_are_columns else names
    if of_datasets is not None:
        matrix.name_datasets(*(column.to_pylist() for column in of_datasets.columns))
    if of_observations is not None:
        matrix.observation_names = of_observations["symbol"]
    if genes_are_columns and not rows:
        matrix.hint = (
            f"The names beside {path} fit only if its {shape[1]:,} columns are the genes, so these"
            " are the data sets."
        )
    elif not matrix.by_row and min(shape) > 1:
        matrix.hint = (
            f"Each of the {shape[1]:,} columns of {path} is a data set. For its {shape[0]:,} rows,"
            " which is where 10x puts genes, give --rows."
        )
    return matrix


def _read(path: str, encoding: str, is_genes: bool) -> pa.Table:
    """Read the identifier on each line, and for genes any symbol and kind that follow it."""
    schema = pa.schema(dict.fromkeys(["symbol", "identifier", "kind"], TEXT))
    batches, count = [], 0
    with library_errors(path), ByteSource(path).text(encoding) as text:
        read = (line.lstrip("\ufeff") for line in iter(lambda: text.readline(2**20), ""))
        lines = filter(str.strip, read)
        head = list(islice(lines, 100))
        # A spreadsheet may have saved the file with another delimiter.
        delimiter = next((d for d in "\t;,|" if all(d in line for line in head)), "\t")
        cells = csv.reader(chain(head, lines), delimiter=delimiter, skipinitialspace=True)
        kept = ((*row[: 3 if is_genes else 1], "", "")[:3] for row in cells if any(row))
        while some := [[" ".join(cell.split()) for cell in row] for row in islice(kept, 2**16)]:
            check_count(path, count := count + len(some), MAX_OBSERVATIONS, "names")
            check_count(path, cast(IO[bytes], text.buffer).tell(), MAX_NAME_BYTES, "bytes")
            named = [(symbol or identifier, identifier, kind) for identifier, symbol, kind in some]
            if re.search("[\0\ufffd\udc80-\udcff]", "".join(chain.from_iterable(some))):
                raise InputError(f"{path} is not {encoding} text. Give its --encoding.")
            batches.append(pa.record_batch([*map(from_strings, zip(*named, strict=True))], schema))
    return pa.Table.from_batches(batches, schema)
