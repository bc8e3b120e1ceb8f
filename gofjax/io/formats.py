"""A file's format, told by its content and not by its name."""

import re
from collections.abc import Sequence

from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.binary_files import ParquetFrame, read_arrow, read_npy
from gofjax.io.frames import Frame
from gofjax.io.options import ReadOptions
from gofjax.io.sources import as_utf8, open_source, reading
from gofjax.io.text_files import read_text

_JSON = re.compile(
    rb'(\s*(#|//|```)[^\n]*\n){0,20}\s*(\{\s*["}]|\[\s*([\[{"]|(-?[\d.eE+-]+|null|NaN)\s*(,|\]\s*$)))'
)


def read_file(path: str, options: ReadOptions, wanted: Sequence[str] = ()) -> Frame:
    """The table in a file. ``wanted`` are column names, which help to find its header."""
    with reading(path):
        source = open_source(path)
        start = source.read(8)
        if start.startswith(b"PAR1\x15") or (
            start.startswith(b"PAR1") and b"\0" in source.read(64)
        ):
            return ParquetFrame(source, options)
        if start.startswith((b"ARROW1\0", b"\xff\xff\xff\xff")):
            return read_arrow(source, options)
        if start.startswith(b"\x93NUMPY"):
            return read_npy(source, options)
        limits.check_bytes(source.name, source.size)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            from gofjax.io.workbooks import read_workbook

            return read_workbook(source, options, wanted)
        source = as_utf8(source, options.encoding)
        head = source.read(4096).removeprefix(b"\xef\xbb\xbf")
        if _JSON.match(head) and options.delimiter is None:
            from gofjax.io.json_files import read_json

            return read_json(source, options)
        if re.match(rb"\s*(<!doctype|<html|<\?xml|%pdf-)", head, re.IGNORECASE):
            raise InputError(f"{source.name} is a web page or document. Save its table as CSV.")
        return read_text(source, options, wanted)
