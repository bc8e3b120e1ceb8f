"""Bytes that are set aside to be read again: in memory while few, and then in a temporary file."""

import contextlib
import tempfile
import weakref
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike

from gofjax.store.scratch import no_room

HELD_BYTES = 32 * 2**20


class Spill:
    """Bytes that grow at the end. The file has no name, so it is gone however the process ends."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(HELD_BYTES, prefix="gofjax-")  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)
        self.size = 0

    def append(self, data: Any) -> int:
        """Add the bytes of a contiguous buffer, and give the position of the first."""
        start = self.size
        try:
            self._file.seek(start)
            self.size += self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise no_room(error) from None
        return start

    def read(self, start: int, size: int) -> bytes:
        """Return the bytes from a position on."""
        self._file.seek(start)
        return self._file.read(size)

    def array(self, start: int, dtype: DTypeLike, first: int, stop: int) -> np.ndarray:
        """Return items ``first`` to ``stop`` of the array that was put at ``start``."""
        width = np.dtype(dtype).itemsize
        return np.frombuffer(self.read(start + first * width, (stop - first) * width), dtype)


def _discard(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # A full disk fails the last flush too.
        file.close()
