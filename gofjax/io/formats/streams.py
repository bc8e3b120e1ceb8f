"""A file or a pipe as bytes that can be read again, and as text."""

import codecs
import gzip
import io
import os
import re
import shutil
import sys
import tempfile
import warnings
import weakref
from typing import IO, Any

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits as limits
from gofjax.io.library_errors import library_errors
from gofjax.store.scratch import no_room

_SAMPLE_BYTES = 1 << 24
_WIDE = ["utf_16", "utf_32"]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


class ByteSource:
    """The bytes of a file or of ``-``, unpacked if gzipped. A pipe is first copied to disk."""

    def __init__(self, path: str) -> None:
        self.name, self._copy, self._is_packed = path, None, False
        if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("'-' reads standard input, but nothing is piped in.")
        if path == "-":
            self.name, self._copy = "standard input", self._copied(sys.stdin.buffer)
        elif not os.path.isfile(path):
            with library_errors(path), open(path, "rb") as pipe:
                self._copy = self._copied(pipe)
        self._is_packed = self.read(2) == b"\x1f\x8b"
        self.path = None if self._copy or self._is_packed else path
        """Set if a file holds the bytes as they are."""

    def _copied(self, pipe: IO[bytes]) -> IO[bytes]:
        try:
            copy = tempfile.TemporaryFile(prefix="gofjax-", buffering=0)  # noqa: SIM115
            weakref.finalize(self, copy.close)
            shutil.copyfileobj(pipe, copy)
        except OSError as error:
            raise no_room(error) from None
        return copy

    def open(self) -> Any:
        """Open the bytes at their start."""
        if not self._copy:
            return (gzip.open if self._is_packed else open)(self.name, "rb")
        self._copy.seek(0)
        if self._is_packed:
            return gzip.open(self._copy)
        return open(self._copy.fileno(), "rb", closefd=False)

    def read(self, size: int) -> bytes:
        """Return the first bytes."""
        with library_errors(self.name), self.open() as stream:
            return bytes(stream.read(size))

    def whole(self) -> bytes:
        """Return all the bytes, for a format that cannot be read in pieces."""
        pieces, size = [], 0
        with library_errors(self.name), self.open() as stream:
            while piece := stream.read(_SAMPLE_BYTES):
                pieces.append(piece)
                limits.check_bytes(self.name, size := size + len(piece))
        return b"".join(pieces)

    def text(self, encoding: str | None) -> io.TextIOWrapper:
        """Open the text, with uniform line ends. A byte that is not valid becomes a surrogate."""
        sample = self.read(_SAMPLE_BYTES)
        if encoding is None or sample.startswith(_MARKS):
            encoding = self._encoding(sample)
        return io.TextIOWrapper(self.open(), encoding, "surrogateescape")

    def _encoding(self, sample: bytes) -> str:
        """Choose an encoding. Statistics alone would take short UTF-8 such as "≤ 1" for another."""
        is_wide = 8 * sample[:4096].count(0) > len(sample[:4096]) or sample.startswith(_MARKS[1:])
        if not is_wide and (sample.isascii() or _is_utf8(sample)):
            return "utf-8"
        from charset_normalizer import from_bytes

        if is_wide:
            unmarked = ["utf_16_le" if sample.find(0) % 2 else "utf_16_be"]
            judged, candidates = sample[:4096], _WIDE if sample.startswith(_MARKS) else unmarked
        else:
            # Lone accented letters are too little to judge by, and mostly mean Western Europe.
            candidates = _CODE_PAGES if re.search(rb"[\x80-\xff]{3}", sample) else _CODE_PAGES[:1]
            judged = b" ".join(re.findall(rb"[\x80-\xff][^\s,;]*", sample)[:5000])
        best = from_bytes(judged, cp_isolation=candidates, threshold=99).best()
        if best is None:
            raise self.not_text()
        if not is_wide:
            note = f"is not valid UTF-8 and was read as {best.encoding}. If names look wrong, use"
            warnings.warn(f"{self.name} {note} --encoding.", GofjaxWarning, stacklevel=2)
        return best.encoding

    def not_text(self) -> InputError:
        """Return the error for bytes of no known format."""
        return InputError(
            f"{self.name} is not text, a workbook, Parquet, Arrow or npy. "
            "If it is text, name its encoding with --encoding."
        )


def _is_utf8(sample: bytes) -> bool:
    try:
        codecs.utf_8_decode(sample, "strict", len(sample) < _SAMPLE_BYTES)
    except UnicodeDecodeError:
        return sample.startswith(codecs.BOM_UTF8)
    return True
