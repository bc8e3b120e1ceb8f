"""Matrix Market files, which SciPy parses a block of lines at a time.

SciPy passes over whatever follows a number, and would read 1,5 as 1, so each block is first
checked against the format's grammar.
"""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

import numpy as np

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.buffers import from_strings, matches
from gofjax.io.input_limits import check_count
from gofjax.io.library_errors import COPY_AGAIN, library_errors
from gofjax.io.matrices.files import as_text
from gofjax.io.matrices.matrix import MAX_ENTRIES, Entries, Matrix, refuse_layer
from gofjax.io.matrices.names import named_matrix
from gofjax.io.options import ReadOptions

BLOCK_CHARACTERS = 1 << 23
_LONGEST_LINE = 1 << 20
_BANNER = re.compile(r"\s*%%?MatrixMarket\b", re.IGNORECASE)
_INDEX = "0{0,20}[1-9][0-9]{0,8}"
_NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?|(?i:nan|inf|infinity))"
# The factor with which an entry also stands across the diagonal.
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def is_market(head: bytes, options: ReadOptions) -> bool:
    """Say whether a file with these first bytes is a Matrix Market file."""
    with as_text(io.BytesIO(head), options.encoding) as text:
        return bool(_BANNER.match(text.read()))


def open_market(
    source: str, open_bytes: Callable[[], IO[bytes]], options: ReadOptions, rows: bool
) -> Matrix:
    """Read the header and the files of names. ``open_bytes`` opens the file anew at each call."""
    refuse_layer(source, options)
    with library_errors(source), as_text(open_bytes(), options.encoding) as text:
        shape = _Reader(source, text).shape

    def entries() -> Iterator[Entries]:
        with as_text(open_bytes(), options.encoding) as text:
            yield from _Reader(source, text).entries()

    make = partial(Matrix, source, shape, entries, options)
    return named_matrix(source, shape, make, rows, options.encoding)


class _Reader:
    """Reads the header of an open file at once, and its entries on request."""

    def __init__(self, source: str, text: IO[str]) -> None:
        from scipy.io import mminfo

        self.source, self.text, self.lines_read = source, text, 0
        kind = _BANNER.sub("", self._header_line(comment=())).lower()
        header = f"%%MatrixMarket {kind}\n{self._header_line(comment=('%',))}\n"
        try:
            height, width, self.size, layout, field, symmetry = mminfo(io.BytesIO(header.encode()))
        except (ValueError, OverflowError):
            layout = field = ""
        if kind.split()[:1] != ["matrix"] or (layout, field) in [("", ""), ("array", "pattern")]:
            raise self._error(
                "should start with a line like '%%MatrixMarket matrix coordinate integer general',"
                f" and line {self.lines_read} should count its rows, columns and entries"
            )
        if field == "complex":
            raise InputError(f"{source} holds complex numbers. Save the real ones to be tested.")
        self.shape, self.mirror = (height, width), _MIRRORS[symmetry]
        self.is_dense, self.is_pattern = layout == "array", field == "pattern"
        if self.mirror and height != width:
            raise InputError(f"{source} is called {symmetry}, but is not square. Write general.")
        if self.is_dense:
            self.size = height * (height + self.mirror) // 2 if self.mirror else height * width
        check_count(source, self.size, MAX_ENTRIES, "entries")

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.source} {problem}. {COPY_AGAIN}")

    def _line(self) -> str:
        line = self.text.readline(_LONGEST_LINE + 1)
        check_count(self.source, len(line), _LONGEST_LINE, "bytes in a line")
        return line

    def _header_line(self, comment: tuple[str, ...]) -> str:
        for line in map(str.strip, iter(self._line, "")):
            self.lines_read += 1
            if line and not line.startswith(comment):
                return line
        raise self._error("ends before the size of its matrix")

    def entries(self) -> Iterator[Entries]:
        """Yield the entries of each block of lines, and their mirror images."""
        done, triangles, block = 0, set[int](), ""
        while start := self.text.read(BLOCK_CHARACTERS):
            block = start if start.endswith("\n") else start + self._line()
            rows, columns, values = self._parsed(self._checked(block), done)
            if (outside := (rows >= self.shape[0]) | (columns >= self.shape[1])).any():
                number, line = list(self._entry_lines(block))[outside.argmax()]
                raise self._error(f"has on line {number} an entry outside the matrix: {line!r}")
            done, self.lines_read = done + len(values), self.lines_read + block.count("\n")
            yield rows, columns, values
            if self.mirror:
                off = rows != columns
                triangles.update(np.unique(np.sign(rows - columns)[off]).tolist())
                yield columns[off], rows[off], self.mirror * values[off]
        if done < self.size:
            raise self._error(f"has {done:,} entries, but its header announces {self.size:,}")
        if len(triangles) > 1:
            raise InputError(
                f"{self.source} is called symmetric, but has entries on both sides of the diagonal,"
                " which would count twice. If it lists them all, write general in its first line."
            )
        if block[-1:].isdigit():
            note = "ends without a line break. If it was cut off, its last number may be short."
            warnings.warn(f"{self.source} {note}", GofjaxWarning, stacklevel=2)

    def _entry_lines(self, block: str) -> Iterator[tuple[int, str]]:
        """Yield the lines that are neither empty nor comments, with their numbers."""
        lines = enumerate(
            (line.strip(" \t\x1a") for line in block.split("\n")), self.lines_read + 1
        )
        return ((number, line) for number, line in lines if line and line[0] != "%")

    def _checked(self, block: str) -> str:
        """Return the entries of a block, one to a line, or raise at a line that is no entry."""
        parts = [_INDEX] * 2 * (not self.is_dense) + [_NUMBER] * (not self.is_pattern)
        entry = re.compile("[ \t]*" + "[ \t]+".join(parts) + "[ \t]*")
        if matches(from_strings([block]), rf"^(?:{entry.pattern}\n)*$")[0]:
            return block
        for number, line in self._entry_lines(block):
            if not entry.fullmatch(line):
                raise self._error(
                    f"has on line {number} {line[:60]!r}, which is not an entry: that has"
                    f" {len(parts)} numbers, and its row and column count from 1"
                )
        return "".join(f"{line}\n" for _, line in self._entry_lines(block))

    def _parsed(self, lines: str, done: int) -> Entries:
        """Parse lines that follow ``done`` other entries, as a file of their own."""
        from scipy.io import mmread

        if done + (size := lines.count("\n")) > self.size:
            raise self._error(f"has more than the {self.size:,} entries that its header announces")
        field = "pattern" if self.is_pattern else "real"
        header = f"coordinate {field} general\n{10**9} {10**9} {size}"
        header = f"array real general\n1 {size}" if self.is_dense else header
        content = f"%%MatrixMarket matrix {header}\n{lines.replace('+', '')}".encode()
        found = mmread(io.BytesIO(content), spmatrix=False)
        if not self.is_dense:
            return found.row, found.col, found.data
        places, height = done + np.arange(size), self.shape[0]
        if not self.mirror:
            return places % height, places // height, found.ravel()
        # Each column is listed from the diagonal down, or from below it if that must be 0.
        ends = np.cumsum(np.arange(height, 0, -1) - (self.mirror < 0))
        columns = np.searchsorted(ends, places, side="right")
        return height - (ends[columns] - places), columns, found.ravel()
