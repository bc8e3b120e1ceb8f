"""A file or a pipe as bytes that can be read again, and as text."""

import codecs
import contextlib
import gzip
import io
import os
import re
import shutil
import sys
import tempfile
import warnings
import weakref
from itertools import islice
from typing import IO, Any

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits as limits
from gofjax.io.library_errors import library_errors
from gofjax.store.scratch import no_room

_SAMPLE_BYTES = 1 << 24
_WIDE = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]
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
        if (start := self.read(4)).startswith(_MARKS):
            encoding = "utf-8" if start.startswith(codecs.BOM_UTF8) else _encoding(self.read(4096))
        elif encoding is None and (encoding := _encoding(self.read(_SAMPLE_BYTES))) in _CODE_PAGES:
            note = f"is not valid UTF-8 and was read as {encoding}. If names look wrong, use"
            warnings.warn(f"{self.name} {note} --encoding.", GofjaxWarning, stacklevel=2)
        return io.TextIOWrapper(self.open(), encoding, "surrogateescape")


def _encoding(sample: bytes) -> str:
    """Return the encoding of the start of some text. A reading without digits or lines is none."""
    is_wide = b"\0" in (start := sample[:4096]) or start.startswith(_MARKS)
    if not is_wide:
        # Statistics alone would take short UTF-8 such as "≤ 1" for a code page.
        with contextlib.suppress(UnicodeDecodeError):
            codecs.utf_8_decode(sample, "strict", len(sample) < _SAMPLE_BYTES)
            return "utf-8"
    from charset_normalizer import from_bytes

    # The library looks at a few passages, so it is shown the words that differ between encodings.
    words = islice(re.finditer(rb"[\x80-\xff][^\s,;]*", sample), 5000)
    judged = start if is_wide else b" ".join(word[0] for word in words)
    # Lone accented letters are too little to judge by, and mostly mean Western Europe.
    narrow = _CODE_PAGES if re.search(rb"[\x80-\xff]{3}", judged) else ["cp1252"]
    for match in from_bytes(judged, threshold=99, cp_isolation=_WIDE if is_wide else narrow):
        if match.bom or re.search(r"[0-9\n\r]", start.decode(match.encoding, "replace")):
            return match.encoding
    return "utf-8"
