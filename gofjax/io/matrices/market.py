"""Matrix Market files, read a block of lines at a time.

SciPy parses the numbers. It passes over whatever follows one, and would read 1,5 as 1, so each
block is first checked against the format's grammar.
"""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np
import pyarrow as pa

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits as limits
from gofjax.io.buffers import from_numpy, matches
from gofjax.io.frames import Frame
from gofjax.io.matrices.matrix import Entries
from gofjax.io.matrices.names import names_beside
from gofjax.io.options import ReadOptions
from gofjax.io.sources import Source, reading
from gofjax.io.sparse_frames import SparseFrame

BANNER = re.compile(rb"(?:\xef\xbb\xbf)?\s*%%?MatrixMarket\b", re.IGNORECASE)
BLOCK_CHARACTERS = 1 << 23
_LONGEST_LINE = 1 << 20
_LARGEST_INDEX = 999_999_999
_INDEX = "0{0,20}[1-9][0-9]{0,8}"
_NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?|(?i:nan|inf|infinity))"
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_FIELDS = ("integer", "unsigned-integer", "real", "double", "pattern")
_AGAIN = "If it is cut off or damaged, copy it again."


@dataclass(frozen=True)
class _Header:
    """What the lines above the entries say."""

    shape: tuple[int, int]
    entries: int
    lines: int
    dense: bool
    """Whether every value is listed, a column after another, and no place."""
    pattern: bool
    """Whether only places are listed, each of which holds 1."""
    mirror: int
    """The factor with which an entry also stands across the diagonal, or 0."""

    @property
    def grammar(self) -> str:
        """That of an entry's line, in a syntax that ``re`` and RE2 share."""
        parts = [_INDEX] * 2 * (not self.dense) + [_NUMBER] * (not self.pattern)
        return "[ \t]*" + "[ \t]+".join(parts) + "[ \t]*"

    @property
    def entry(self) -> str:
        """The same in words."""
        if self.dense:
            return "one number"
        return "a row and a column that count from 1" + ", and a number" * (not self.pattern)


def read_matrix_market(source: Source, options: ReadOptions, rows: bool) -> Frame:
    """The table of a matrix's data sets: its ``rows``, its features, or else its columns."""
    header = _header(source)
    names, features = names_beside(source.name, header.shape, options)
    transposed = rows or features == 0
    pieces = partial(_pieces, source, header)
    frame = SparseFrame(source.name, header.shape, pieces, options, transposed)
    of_rows, of_columns = names[::-1] if transposed else names
    if of_rows is not None:
        of_rows.name_rows(frame)
    if of_columns is not None:
        of_columns.name_columns(frame)
    if features is None and not rows and min(header.shape) > 1:
        frame.hint = (
            f"Each of the {header.shape[1]:,} columns of {source.name} is a data set. For its"
            f" {header.shape[0]:,} rows, which is where 10x puts genes, give --rows."
        )
    elif features == 1 and not rows:
        frame.hint = (
            f"The names beside {source.name} fit only if its {header.shape[1]:,} columns are the"
            " genes, so these are the data sets."
        )
    return frame


def _text(source: Source) -> io.TextIOWrapper:
    return io.TextIOWrapper(source.open(), "utf-8-sig", errors="replace")


def _header(source: Source) -> _Header:
    name, filled = source.name, list[list[str]]()
    with _text(source) as stream:
        for number in count(1):
            if not (line := stream.readline(_LONGEST_LINE + 1)):
                raise InputError(f"{name} ends before the size of its matrix. {_AGAIN}")
            limits.check_count(name, len(line), _LONGEST_LINE, "bytes in a line")
            if line.strip() and not (filled and line.lstrip().startswith("%")):
                filled.append(line.lower().split())
            if len(filled) == 2:
                return _understood(name, filled[0][1:], filled[1], number)
    raise AssertionError


def _understood(name: str, words: list[str], sizes: list[str], lines: int) -> _Header:
    what, layout, field, symmetry = (*words, "", "", "", "")[:4]
    dense = layout == "array"
    if field == "complex":
        raise InputError(f"{name} holds complex numbers. Save the real ones that are to be tested.")
    known = what == "matrix" and layout in ("coordinate", "array") and field in _FIELDS
    if not known or symmetry not in _MIRRORS or (dense and field == "pattern"):
        raise InputError(
            f"{name} starts with {' '.join(words)[:80]!r}, which is no kind of matrix. The first"
            " line should be like '%%MatrixMarket matrix coordinate integer general'."
        )
    if len(sizes) != 3 - dense or not all(re.fullmatch("[0-9]{1,30}", size) for size in sizes):
        raise InputError(
            f"{name}, line {lines}: {' '.join(sizes)[:60]!r} should be the numbers of rows"
            f"{' and columns' if dense else ', columns and entries'}. {_AGAIN}"
        )
    height, width, *listed = map(int, sizes)
    mirror = _MIRRORS[symmetry]
    if mirror and height != width:
        raise InputError(f"{name} is called {symmetry}, but is not square. Write general instead.")
    whole = height * (height + mirror) // 2 if mirror else height * width
    entries = whole if dense else listed[0]
    limits.check_count(name, entries, limits.MAX_ENTRIES, "entries")
    return _Header((height, width), entries, lines, dense, field == "pattern", mirror)


def _blocks(source: Source, header: _Header) -> Iterator[tuple[int, bytes]]:
    """Whole lines below the header, with the number of the first."""
    with _text(source) as stream:
        for _ in range(header.lines):
            stream.readline()
        number = header.lines + 1
        while text := stream.read(BLOCK_CHARACTERS):
            rest = "" if text.endswith("\n") else stream.readline(_LONGEST_LINE + 1)
            limits.check_count(source.name, len(rest), _LONGEST_LINE, "bytes in a line")
            block = (text + rest).encode()
            yield number, block
            number += block.count(b"\n")


def _listed(block: bytes, first: int) -> Iterator[tuple[int, bytes]]:
    """The lines that are neither empty nor comments, with their numbers."""
    lines = (line.strip(b" \t\x1a") for line in block.split(b"\n"))
    return ((at, line) for at, line in enumerate(lines, first) if line and line[:1] != b"%")


def _checked(name: str, header: _Header, block: bytes, first: int) -> bytes:
    """The entries of a block, each on a line that ends."""
    buffers = [
        None,
        from_numpy(np.array([0, len(block)], np.int64)).buffers()[1],
        pa.py_buffer(block),
    ]
    whole = pa.Array.from_buffers(pa.large_binary(), 1, buffers)
    if matches(whole, rf"^(?:{header.grammar}\n)*$")[0]:
        return block
    entry, kept = re.compile(header.grammar.encode()), []
    for number, line in _listed(block, first):
        if not entry.fullmatch(line):
            raise InputError(
                f"{name}, line {number}: {line.decode()[:60]!r} is not an entry, which is"
                f" {header.entry}. Correct it. {_AGAIN}"
            )
        kept.append(line + b"\n")
    return b"".join(kept)


def _parsed(header: _Header, lines: bytes, done: int) -> Entries:
    """The entries on these lines, which follow ``done`` others."""
    from scipy.io import mmread

    size = lines.count(b"\n")
    if header.dense:
        top = f"array real general\n{size} 1"
    else:
        field = "pattern" if header.pattern else "real"
        top = f"coordinate {field} general\n{_LARGEST_INDEX} {_LARGEST_INDEX} {size}"
    text = f"%%MatrixMarket matrix {top}\n".encode() + lines.replace(b"+", b"")
    found = mmread(io.BytesIO(text), spmatrix=False)
    if not header.dense:
        return Entries(found.row, found.col, found.data)
    places, height = done + np.arange(size), header.shape[0]
    if not header.mirror:
        return Entries(places % height, places // height, found.ravel())
    # Each column is listed from the diagonal down, or from below it if that must be 0.
    ends = np.cumsum(np.arange(height, 0, -1) - (header.mirror < 0))
    columns = np.searchsorted(ends, places, side="right")
    return Entries(height - (ends[columns] - places), columns, found.ravel())


def _pieces(source: Source, header: _Header) -> Iterator[Entries]:
    name, (height, width), done = source.name, header.shape, 0
    triangles: set[int] = set()
    block = b""
    with reading(name):
        for first, block in _blocks(source, header):
            if not (lines := _checked(name, header, block, first)):
                continue
            if done + lines.count(b"\n") > header.entries:
                raise InputError(
                    f"{name} has more than the {header.entries:,} entries that its line"
                    f" {header.lines} announces. Correct that line. {_AGAIN}"
                )
            rows, columns, values = piece = _parsed(header, lines, done)
            if (outside := (rows >= height) | (columns >= width)).any():
                number, line = list(_listed(block, first))[outside.argmax()]
                raise InputError(
                    f"{name}, line {number}: {line.decode()[:60]!r} lies outside the matrix, which"
                    f" has {height:,} rows and {width:,} columns. Correct it. {_AGAIN}"
                )
            done += len(values)
            yield piece
            if header.mirror:
                off = rows != columns
                triangles.update(np.unique(np.sign(rows - columns)[off]).tolist())
                yield Entries(columns[off], rows[off], header.mirror * values[off])
    if done < header.entries:
        raise InputError(
            f"{name} has {done:,} entries, but its line {header.lines} announces"
            f" {header.entries:,}. {_AGAIN}"
        )
    if len(triangles) > 1:
        raise InputError(
            f"{name} is called symmetric, but has entries on both sides of the diagonal, which"
            " would count twice. If it lists them all, write general in its first line."
        )
    if block[-1:].isdigit():
        warnings.warn(
            f"{name} ends without a line break. If it was cut off, its last number may be short.",
            GofjaxWarning,
            stacklevel=2,
        )
