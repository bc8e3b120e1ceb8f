"""The results of shards, as Arrow files with a checksum for each column."""

import base64
import contextlib
import json
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError
from gofjax.store.local_copies import LocalCopies
from gofjax.store.storage import PARTIAL, Storage

FOLDER = "shards"
SUM = "-sum"
"""The suffix of a checkpoint that is replaced as more shards are merged into it."""
_SUFFIX, _CHECKSUMS, _MERGED = ".arrow", b"gofjax.crc32", b"gofjax.merged"
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, zlib.error, pa.ArrowException)


def path_of(name: str) -> str:
    """Where a checkpoint lies in its result folder."""
    return f"{FOLDER}/{name}{_SUFFIX}"


def _checksum(column: pa.ChunkedArray) -> int:
    """Return the CRC of a column's values. Their encoding may change with Arrow's version."""
    if pa.types.is_string(column.type):
        return zlib.crc32(json.dumps(column.to_pylist()).encode())
    return zlib.crc32(np.ascontiguousarray(column.to_numpy()).data)


def merged_in(table: pa.Table) -> list[str]:
    """The shards that a stored sum holds. Their compression carries a checksum."""
    packed = (table.schema.metadata or {}).get(_MERGED)
    return json.loads(zlib.decompress(base64.b64decode(packed))) if packed else []


def _decoded(file: pa.NativeFile, columns: Sequence[str] | None = None) -> pa.Table:
    """Read a checkpoint's columns. Raises one of ``_UNREADABLE`` if any of them has changed."""
    schema = pa.ipc.open_file(file).schema
    sums = json.loads(schema.metadata[_CHECKSUMS])
    wanted = [schema.names.index(column) for column in columns or sums]
    options = pa.ipc.IpcReadOptions(included_fields=wanted, use_threads=False)
    table = pa.ipc.open_file(file, options=options).read_all()
    table.validate(full=True)
    merged_in(table)
    if any(_checksum(table[column]) != sums[column] for column in table.column_names):
        raise ValueError("a checksum differs")
    return table


class Checkpoints:
    """The checkpoints of one result folder. Columns hold numbers or text."""

    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self._copies = LocalCopies()

    def names(self) -> set[str]:
        """The shards that have a file, sound or not."""
        found = self.storage.names(FOLDER)
        return {name.removesuffix(_SUFFIX) for name in found if name.endswith(_SUFFIX)}

    def write(self, name: str, table: pa.Table, merged: Sequence[str] = ()) -> None:
        """Store a shard's result, or the sum of the shards that are named in ``merged``."""
        sums = {column: _checksum(table[column]) for column in table.column_names}
        metadata = {_CHECKSUMS: json.dumps(sums).encode()}
        if merged:
            metadata[_MERGED] = base64.b64encode(zlib.compress(json.dumps(merged).encode(), 1))
        table = table.replace_schema_metadata(metadata)
        with (
            self.storage.writing(path_of(name)) as file,
            pa.ipc.new_file(file, table.schema) as writer,
        ):
            writer.write_table(table)
        self._copy(name, table)

    def _copy(self, name: str, table: pa.Table) -> None:
        if not (self.storage.local or name.endswith(SUM)):
            self._copies.keep(name, table)

    def read(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """A shard's result, or some columns of it.

        Raises:
            InputError: The shard is missing or damaged.
            GofjaxError: It could not be read, which says nothing about its state.
        """
        if (copy := self._copies.find(name, columns)) is not None:
            return copy
        path = path_of(name)
        if self.storage.local or (columns and self._copies.full):
            with contextlib.suppress(*_UNREADABLE), self.storage.open(path) as file:
                return _decoded(file, columns)
        # Arrow raises OSError for bad content too. Fetching apart from decoding tells which it is.
        content = self.storage.read(path)
        with contextlib.suppress(*_UNREADABLE):
            table = _decoded(pa.BufferReader(content or b""))
            self._copy(name, table)
            return table.select(columns or table.column_names)
        raise InputError(
            f"{self.storage.label} is damaged: {path} is missing, cut off or changed. Run the job"
            " again with the same --out; only that part is computed anew."
        )

    def sound(self, name: str) -> bool:
        """Whether a shard's result is there and undamaged. A failure to read it is raised."""
        try:
            self.read(name)
        except InputError:
            return False
        return True

    def chunks(
        self, names: Sequence[str], columns: list[str], prefix: str = ""
    ) -> Iterator[dict[str, np.ndarray]]:
        """The columns of several shards, one shard at a time."""
        needed = set(names)
        for name in names:
            self._copies.make_room(name, needed)
            table = self.read(name, [prefix + column for column in columns])
            yield {column: table[prefix + column].to_numpy() for column in columns}

    def count(self) -> int:
        """Return the number of finished shards, including those that were merged into sums."""
        names = self.names()
        sums = [name for name in names if name.endswith(SUM)]
        merged = sum(len(merged_in(self.read(name))) for name in sums if self.sound(name))
        return len(names) - len(sums) + merged

    def delete(self, name: str) -> None:
        """Remove a checkpoint that is no longer needed."""
        self.storage.delete(path_of(name))

    def clear(self, partial_only: bool = False) -> None:
        """Remove the checkpoints, or only what an interrupted write left."""
        self._copies.clear()
        for name in self.storage.names(FOLDER):
            if name.startswith(PARTIAL) or (name.endswith(_SUFFIX) and not partial_only):
                self.storage.delete(f"{FOLDER}/{name}")
