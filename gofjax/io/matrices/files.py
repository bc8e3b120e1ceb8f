"""Find and open the files of a matrix in 10x Genomics' layout: its entries and their names."""

import codecs
import gzip
import io
import os
import re
from typing import IO, cast

FEATURES, BARCODES = ("features", "genes"), ("barcodes",)
_MATRIX = re.compile(r"(.*)\.mtx(?:\.gz)?", re.IGNORECASE | re.DOTALL)
_SUFFIXES = (".tsv", ".tsv.gz", ".txt", ".txt.gz")
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_MARKS |= {codecs.BOM_UTF8: "utf-8-sig"}


def has_matrix_suffix(path: str) -> bool:
    """Say whether a file is called .mtx or .mtx.gz."""
    return bool(_MATRIX.fullmatch(path))


def name_file(path: str, kinds: tuple[str, ...]) -> str | None:
    """Find the file of ``FEATURES`` or ``BARCODES`` beside a matrix, first with its prefix."""
    folder, name = os.path.split(path)
    if not (found := _MATRIX.fullmatch(name)):
        return None
    stem = found[1]
    prefixes = [re.sub("matrix$", "", stem, flags=re.IGNORECASE), f"{stem}_", f"{stem}.", ""]
    names = (prefix + kind + end for prefix in prefixes for kind in kinds for end in _SUFFIXES)
    return next(filter(os.path.isfile, (os.path.join(folder, name) for name in names)), None)


def name_files(path: str) -> list[str]:
    """List the files of names that are read with a matrix."""
    return [found for kinds in (FEATURES, BARCODES) if (found := name_file(path, kinds))]


def matrices_in(folder: str) -> list[str]:
    """List the .mtx files directly in a folder, without gzipped copies of plain ones."""
    names = set(filter(has_matrix_suffix, next(os.walk(folder), ("", [], []))[2]))
    names -= {f"{name}.gz" for name in names}
    paths = (os.path.join(folder, name) for name in names if not name.startswith((".", "_")))
    return list(filter(os.path.isfile, paths))


def file_meant(path: str) -> str | None:
    """Return the regular file at a path, or the matrix of a folder that has one, with names."""
    if os.path.isdir(path) and len(found := matrices_in(path)) == 1 and name_files(found[0]):
        return found[0]
    return path if os.path.isfile(path) and path != "-" else None


def open_bytes(path: str) -> IO[bytes]:
    """Open a file, decompressing it if it is gzipped."""
    with open(path, "rb") as file:
        is_gzipped = file.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if is_gzipped else open(path, "rb")


def as_text(stream: IO[bytes], encoding: str | None) -> IO[str]:
    """Decode a stream by its byte-order mark, or else by ``encoding`` or as UTF-8."""
    buffered = io.BufferedReader(cast(io.RawIOBase, stream))
    marked = (name for mark, name in _MARKS.items() if buffered.peek(4).startswith(mark))
    return io.TextIOWrapper(buffered, next(marked, encoding or "utf-8"), "replace")
