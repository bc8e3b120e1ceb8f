"""Open a file as a table. Its format is told by its content, and not by its name."""

import re

from gofjax.errors import InputError
from gofjax.io.formats.binary_files import read_arrow, read_npy, read_parquet
from gofjax.io.formats.delimited import read_delimited
from gofjax.io.formats.json_files import read_json
from gofjax.io.formats.objects import matrix_table
from gofjax.io.formats.streams import ByteSource
from gofjax.io.matrices import open_matrix
from gofjax.io.options import Hints, ReadOptions
from gofjax.io.table import Table

_JSON = re.compile(
    r'(\s*(#|//|```)[^\n]*\n){0,20}\s*(\{\s*["}]|\[\s*([\[{"]|(-?[\d.eE+-]+|null|NaN)\s*(,|\]\s*$)))'
)


def open_file(path: str, options: ReadOptions, hints: Hints) -> Table:
    """Return the table in a file, or in ``-``."""
    stream = ByteSource(path)
    if matrix := open_matrix(stream, options, hints.rows):
        return matrix_table(matrix, hints)
    start = stream.read(4096)
    if start.startswith(b"PAR1\x15") or (start.startswith(b"PAR1") and b"\0" in start[:64]):
        return read_parquet(stream, options)
    if start.startswith((b"ARROW1\0", b"\xff\xff\xff\xff")):
        return read_arrow(stream, options)
    if start.startswith(b"\x93NUMPY"):
        return read_npy(stream, options, hints)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from gofjax.io.formats.workbooks import read_workbook

        return read_workbook(stream, options, hints)
    with stream.text(options.encoding) as text:
        head = start.decode(text.encoding, "replace").lstrip("\ufeff")
        if _JSON.match(head) and options.delimiter is None:
            return read_json(stream, text.encoding, options, hints)
        if re.match(r"\s*(<!doctype|<html|<\?xml|%pdf-)", head, re.IGNORECASE):
            raise InputError(f"{stream.name} is a web page or document. Save its table as CSV.")
        return read_delimited(stream.name, text, options, hints)
