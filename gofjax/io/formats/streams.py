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
from typing import IO, Any

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits as limits
from gofjax.io.library_errors import library_errors
from gofjax.store.scratch import no_room

_SAMPLE_BYTES = 1 << 24
_UNICODE = ["ascii", "utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be"]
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
            sample = stream.read(_SAMPLE_BYTES)
            if rest := stream.readline(_SAMPLE_BYTES):  # The sample must not end in a character.
                sample += rest + bytes(-len(rest) % 4)
        found, is_marked = _encoding(sample)
        if encoding is None and found in _CODE_PAGES:
            note = f"is not valid UTF-8 and was read as {found}. If names look wrong, use"
            warnings.warn(f"{self.name} {note} --encoding.", GofjaxWarning, stacklevel=2)
        chosen = found if is_marked or encoding is None else encoding
        return io.TextIOWrapper(self.open(), chosen, "surrogateescape")


def _encoding(sample: bytes) -> tuple[str, bool]:
    """Return the encoding of some text, and whether a byte-order mark names it.

    Of the readings that have digits or lines, one in Unicode comes first, since statistics alone
    would take short UTF-8 such as "≤ 1" for a code page.
    """
    from charset_normalizer import from_bytes

    # Lone accented letters are too little to judge by, and mostly mean Western Europe.
    has_words = not sample.isascii() and re.search(rb"[\x80-\xff]{3}", sample)
    candidates = _UNICODE + (_CODE_PAGES if has_words else _CODE_PAGES[:1])
    found = from_bytes(sample, threshold=99, cp_isolation=candidates, preemptive_behaviour=False)
    for match in sorted(found, key=lambda match: match.encoding not in _UNICODE):
        start = sample[:4096].decode(match.encoding, "replace")
        if match.bom or (re.search(r"[0-9\n\r]", start) and 8 * start.count("\0") < len(start)):
            return match.encoding.replace("ascii", "utf_8"), match.bom
    return "utf_8", False
