"""Copies of remote shards on this machine's disk.

A merge passes over its shards once or twice for each column. With the copies, that takes one
download of each shard, and no more memory than a local folder does.
"""

import contextlib
import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Sequence, Set
from typing import IO

import pyarrow as pa

from gofjax.store.streams import as_stream

MOST_BYTES = 2**32
_LEAST_BYTES = 2**14
"""What a column counts for, however small. This bounds the index, which is in memory."""


class LocalCopies:
    """Tables by name, column by column in a temporary file that ends with the process."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._file: IO[bytes] | None = None
        self._places: dict[str, dict[str, tuple[int, int]]] = {}
        self._room = MOST_BYTES

    @property
    def full(self) -> bool:
        """Whether further tables are passed over."""
        return self._room <= 0

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            self._room = min(MOST_BYTES, shutil.disk_usage(tempfile.gettempdir()).free // 2)
            self._file = tempfile.TemporaryFile(prefix="gofjax-", buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        return self._file

    def keep(self, name: str, table: pa.Table) -> None:
        """Copy a table if there is room."""
        with self._lock:
            self._places.pop(name, None)
            if self.full:
                return
            try:
                file, places = self._opened(), {}
                for column in table.column_names:
                    content = as_stream(table.select([column]).replace_schema_metadata())
                    places[column] = (file.seek(0, os.SEEK_END), len(content))
                    if file.write(content) != len(content):
                        raise OSError("the disk is full")
                    self._room -= max(len(content), _LEAST_BYTES)
                self._places[name] = places
            except OSError:
                self._room = 0

    def find(self, name: str, columns: Sequence[str] | None) -> pa.Table | None:
        """A table or some columns of it, if they are here."""
        with self._lock, contextlib.suppress(KeyError, OSError):
            places, file, found = self._places[name], self._file, {}
            assert file is not None
            for column in columns or places:
                start, size = places[column]
                file.seek(start)
                found[column] = pa.ipc.open_stream(file.read(size)).read_all()[0]
            return pa.table(found)
        return None

    def make_room(self, name: str, needed: Set[str]) -> None:
        """Start afresh if ``name`` is kept out by tables that are not among those ``needed``."""
        with self._lock:
            crowded = self.full and name not in self._places and not self._places.keys() <= needed
        if crowded:
            self.clear()

    def clear(self) -> None:
        """Drop every copy."""
        with self._lock:
            if self._file is not None:
                self._file.close()
            self._file, self._places, self._room = None, {}, MOST_BYTES
