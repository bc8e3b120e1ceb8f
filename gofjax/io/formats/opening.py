"""A file's format, told by its content and not by its name."""

import re
from collections.abc import Sequence

from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.formats.binary_files import ParquetFrame, read_arrow, read_npy
from gofjax.io.formats.delimited import read_text
from gofjax.io.formats.sources import Source, open_source, reading
from gofjax.io.matrices import open_matrix
from gofjax.io.matrices.market import is_market, open_market
from gofjax.io.options import ReadOptions
from gofjax.io.sparse_frames import SparseFrame
from gofjax.io.table import Frame
from gofjax.io.text_encodings import as_utf8

_JSON = re.compile(
    rb'(\s*(#|//|```)[^\n]*\n){0,20}\s*(\{\s*["}]|\[\s*([\[{"]|(-?[\d.eE+-]+|null|NaN)\s*(,|\]\s*$)))'
)


def read_file(
    path: str,
    options: ReadOptions,
    wanted: Sequence[str] = (),
    only: bool = False,
    rows: bool = False,
) -> Frame:
    """The table in a file.

    Args:
        path: The file, or ``-``.
        options: Settles what the file leaves ambiguous.
        wanted: Names of columns and keys as the user gave them, which help to find the header.
        only: No other columns will be read, so a large text file need not keep them.
        rows: Turn a sparse matrix, so that its rows become the table's columns.
    """
    if matrix := open_matrix(path, options, rows):
        return SparseFrame(matrix)
    with reading(path):
        source = open_source(path)
        start = source.read(8)
        if start.startswith(b"PAR1\x15") or (
            start.startswith(b"PAR1") and b"\0" in source.read(64)
        ):
            return ParquetFrame(_in_reach(source), options)
        if start.startswith((b"ARROW1\0", b"\xff\xff\xff\xff")):
            return read_arrow(_in_reach(source), options)
        if start.startswith(b"\x93NUMPY"):
            return read_npy(_in_reach(source), options)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            from gofjax.io.formats.workbooks import read_workbook

            limits.check_bytes(source.name, source.size)
            return read_workbook(source, options, wanted)
        if is_market(source.read(4096), options):
            return SparseFrame(open_market(source.name, source.open, options, rows))
        source = as_utf8(source, options.encoding)
        head = source.read(4096).removeprefix(b"\xef\xbb\xbf")
        if _JSON.match(head) and options.delimiter is None:
            from gofjax.io.formats.json_files import read_json

            limits.check_bytes(source.name, source.size)
            return read_json(source, options)
        if re.match(rb"\s*(<!doctype|<html|<\?xml|%pdf-)", head, re.IGNORECASE):
            raise InputError(f"{source.name} is a web page or document. Save its table as CSV.")
        return read_text(source, options, wanted, only)


def _in_reach(source: Source) -> Source:
    """A binary format needs random access, so it is held in memory unless it is a plain file."""
    if source.path is None:
        limits.check_bytes(f"{source.name}, unpacked or piped,", source.size)
    return source
