"""Matrix Market files, which SciPy parses a block of lines at a time.

SciPy passes over whatever follows a number, and would read 1,5 as 1, so each block is first
checked against the format's grammar.
"""

import io
import re
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import IO

import numpy as np

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.buffers import from_strings, matches
from gofjax.io.formats.streams import ByteSource
from gofjax.io.input_limits import check_count
from gofjax.io.library_errors import COPY_AGAIN, library_errors
from gofjax.io.matrices.files import has_matrix_suffix
from gofjax.io.matrices.matrix import MAX_ENTRIES, Entries, Matrix, refuse_layer
from gofjax.io.matrices.names import named_matrix
from gofjax.io.options import ReadOptions

BLOCK_CHARACTERS = 1 << 23
_LONGEST_LINE = 1 << 20
_BANNER = re.compile(r"[\s\ufeff\ufffd]*%%?MatrixMarket\b", re.IGNORECASE)
_INDEX = "0{0,20}[1-9][0-9]{0,8}"
_NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?|(?i:nan|inf|infinity))"
_COMMENT_OR_BLANK = "[ \t\x1a\ufeff]*(?:%.*)?\n"
# The factor with which an entry also stands across the diagonal.
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def open_market(source: ByteSource, options: ReadOptions, rows: bool) -> Matrix | None:
    """Read the header and the files of names, or return None if the format is another."""
    # Without its zero bytes, the banner is ASCII in UTF-16 and UTF-32 too.
    if not _BANNER.match(source.read(4096).replace(b"\0", b"").decode("ascii", "replace")):
        if has_matrix_suffix(source.name):
            raise InputError(
                f"{source.name} does not start with %%MatrixMarket. {COPY_AGAIN} If it is a plain"
                " table, give it another suffix."
            )
        return None
    refuse_layer(source.name, options)
    with library_errors(source.name):
        file = _MarketFile(source, options.encoding or "UTF-8")
    make = partial(Matrix, source.name, file.shape, file.entries, options)
    return named_matrix(source.name, file.shape, make, rows, file.encoding)


def _entry_lines(text: str, first: int) -> Iterator[int]:
    """Yield the numbers of the lines that are neither empty nor comments."""
    for number, line in enumerate(text.split("\n"), first):
        if not re.match(_COMMENT_OR_BLANK, line + "\n"):
            yield number


class _MarketFile:
    """Reads the header of a file at once, and its entries on request."""

    def __init__(self, source: ByteSource, encoding: str) -> None:
        from scipy.io import mminfo

        self.source, self.encoding = source, encoding
        with source.text(encoding) as text:
            header, line = self._header(text)
        try:
            height, width, self.size, layout, field, symmetry = mminfo(io.BytesIO(header.encode()))
        except (ValueError, OverflowError):
            field = layout = ""
        if not field or "vector" in header or (layout, field) == ("array", "pattern"):
            raise self._error(
                "should start with a line like '%%MatrixMarket matrix coordinate integer general',"
                f" and line {line} should count its rows, columns and entries"
            )
        self.shape, self.mirror = (height, width), _MIRRORS[symmetry]
        self.is_dense, self.is_pattern = layout == "array", field == "pattern"
        if field == "complex":
            raise InputError(f"{source.name} holds complex numbers. Save the real ones to test.")
        if self.mirror and height != width:
            raise self._error(f"is called {symmetry}, but is not square")
        if self.is_dense:
            self.size = height * (height + self.mirror) // 2 if self.mirror else height * width
        check_count(source.name, self.size, MAX_ENTRIES, "entries")

    def entries(self) -> Iterator[Entries]:
        """Yield the entries of each block of lines, and their mirror images."""
        done, triangles = 0, set[int]()
        for block, numbers in self._blocks():
            rows, columns, values = self._parsed(block, done)
            if (outside := (rows >= self.shape[0]) | (columns >= self.shape[1])).any():
                number = next(islice(numbers, int(outside.argmax()), None))
                raise self._error(f"has on line {number} an entry outside the matrix {self.shape}")
            done += len(values)
            yield rows, columns, values
            if self.mirror:
                off = rows != columns
                triangles.update(np.unique(np.sign(rows - columns)[off]).tolist())
                yield columns[off], rows[off], self.mirror * values[off]
        if done < self.size:
            raise self._error(f"has {done:,} entries, but its header announces {self.size:,}")
        if len(triangles) > 1:
            raise InputError(
                f"{self.source.name} is called symmetric, but has entries on both sides of the"
                " diagonal. If it lists them all, write general in its first line."
            )

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.source.name} {problem}. {COPY_AGAIN}")

    def _line(self, text: IO[str]) -> str:
        line = text.readline(_LONGEST_LINE + 1)
        check_count(self.source.name, len(line), _LONGEST_LINE, "bytes in a line")
        return line

    def _header(self, text: IO[str]) -> tuple[str, int]:
        """Read up to the line of sizes. Return it under the banner, and its line number."""
        kind = ""
        for number, line in enumerate(iter(lambda: self._line(text), ""), 1):
            if not kind and (banner := _BANNER.match(line)):
                kind = line[banner.end() :].strip().lower()
            elif not re.match(_COMMENT_OR_BLANK, line):
                return f"%%MatrixMarket {kind}\n{line.strip()}\n", number
        raise self._error("ends before the size of its matrix")

    def _blocks(self) -> Iterator[tuple[str, Iterator[int]]]:
        """Yield blocks of whole lines, each of which is an entry, and their line numbers."""
        parts = [_INDEX] * 2 * (not self.is_dense) + [_NUMBER] * (not self.is_pattern)
        entry = "[ \t]*" + "[ \t]+".join(parts) + "[ \t\x1a]*\n"
        with self.source.text(self.encoding) as text:
            text.reconfigure(errors="replace")
            _, lines_read = self._header(text)
            while read := text.read(BLOCK_CHARACTERS) + self._line(text):
                block = read if read.endswith("\n") else read + "\n"
                if not matches(from_strings([block]), f"^(?:{entry})*$")[0]:
                    if bad := re.search(f"(?m)^(?!{entry}|{_COMMENT_OR_BLANK}).+", block):
                        number = lines_read + block.count("\n", 0, bad.end()) + 1
                        raise self._error(
                            f"has on line {number} {bad[0][:60]!r}, which is not an entry: that has"
                            f" {len(parts)} numbers, and its row and column count from 1"
                        )
                    block = re.sub(f"(?m)^{_COMMENT_OR_BLANK}", "", block)
                if read[-1].isdigit():
                    note = "ends without a line break. If cut off, its last number may be short."
                    warnings.warn(f"{self.source.name} {note}", GofjaxWarning, stacklevel=2)
                yield block, _entry_lines(read, lines_read + 1)
                lines_read += read.count("\n")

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
