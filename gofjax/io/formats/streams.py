"""A file or a pipe as bytes that can be read again, and as text."""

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
        with library_errors(self.name), self.open() as stream:
            found, is_marked = _encoding(stream.read(_SAMPLE_BYTES) + stream.readline(1 << 16))
        if encoding is None and found in _CODE_PAGES:
            note = f"is not valid UTF-8 and was read as {found}. If names look wrong, use"
            warnings.warn(f"{self.name} {note} --encoding.", GofjaxWarning, stacklevel=2)
        chosen = found if is_marked or encoding is None else encoding
        return io.TextIOWrapper(self.open(), chosen, "surrogateescape")


def _encoding(sample: bytes) -> tuple[str, bool]:
    """Return the encoding of some text, and whether a byte-order mark names it.

    UTF-8 comes first among the readings, since statistics alone would take short text such as
    "≤ 1" for a code page. A reading without digits or lines is no table.
    """
    from charset_normalizer import from_bytes

    # The library looks at a few passages, so it is shown the words that differ between encodings.
    words = [] if sample.isascii() else islice(re.finditer(rb"[\x80-\xff][^\s,;]*", sample), 5000)
    start, judged = sample[:4096], b" ".join(word[0] for word in words)
    # Lone accented letters are too little to judge by, and mostly mean Western Europe.
    narrow = ["utf_8", *(_CODE_PAGES if re.search(rb"[\x80-\xff]{3}", judged) else ["cp1252"])]
    judged, candidates = (start, _WIDE) if b"\0" in start else (judged, narrow)
    found = from_bytes(judged, threshold=99, cp_isolation=candidates)
    for match in sorted(found, key=lambda match: match.encoding != "utf_8"):
        if match.bom or re.search(r"[0-9\n\r]", start.decode(match.encoding, "replace")):
            return match.encoding, match.bom
    return "utf_8", False
