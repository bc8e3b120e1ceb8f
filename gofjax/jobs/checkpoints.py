"""The results of shards, as Arrow files with a checksum for each column."""

import json
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError
from gofjax.jobs.storage import PARTIAL, Storage

FOLDER = "shards"
_SUFFIX, _CHECKSUMS = ".arrow", b"gofjax.crc32"


def _checksum(column: pa.ChunkedArray) -> int:
    """Of the values, not of their encoding, which may change with Arrow's version."""
    if pa.types.is_string(column.type):
        return zlib.crc32(json.dumps(column.to_pylist()).encode())
    return zlib.crc32(np.ascontiguousarray(column.to_numpy()).data)


class Checkpoints:
    """The checkpoints of one result folder. Columns hold numbers or text."""

    def __init__(self, storage: Storage) -> None:
        self.storage = storage

    def names(self) -> set[str]:
        """The shards that have a file, sound or not."""
        found = self.storage.names(FOLDER)
        return {name.removesuffix(_SUFFIX) for name in found if name.endswith(_SUFFIX)}

    def write(self, name: str, table: pa.Table) -> None:
        """Store a shard's result."""
        sums = {column: _checksum(table[column]) for column in table.column_names}
        table = table.replace_schema_metadata({_CHECKSUMS: json.dumps(sums)})
        with (
            self.storage.writing(f"{FOLDER}/{name}{_SUFFIX}") as file,
            pa.ipc.new_file(file, table.schema) as writer,
        ):
            writer.write_table(table)

    def read(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """A shard's result, or some columns of it."""
        try:
            with self.storage.system.open_input_file(
                self.storage.path(f"{FOLDER}/{name}{_SUFFIX}")
            ) as file:
                schema = pa.ipc.open_file(file).schema
                sums = json.loads(schema.metadata[_CHECKSUMS])
                wanted = [schema.names.index(column) for column in columns or sums]
                options = pa.ipc.IpcReadOptions(included_fields=wanted, use_threads=False)
                table = pa.ipc.open_file(file, options=options).read_all()
            table.validate(full=True)
            if all(_checksum(table[column]) == sums[column] for column in table.column_names):
                return table
        except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
            pass
        raise InputError(
            f"{self.storage.label} is damaged: {FOLDER}/{name}{_SUFFIX} is missing, cut off or"
            " changed. Run the job again with the same --out; only that part is computed anew."
        )

    def sound(self, name: str) -> bool:
        """Whether a shard's result can be read whole."""
        try:
            self.read(name)
        except InputError:
            return False
        return True

    def chunks(
        self, names: Sequence[str], columns: list[str], prefix: str = ""
    ) -> Iterator[dict[str, np.ndarray]]:
        """The columns of several shards, one shard at a time."""
        for name in names:
            table = self.read(name, [prefix + column for column in columns])
            yield {column: table[prefix + column].to_numpy() for column in columns}

    def clear(self, partial_only: bool = False) -> None:
        """Remove the checkpoints, or only what an interrupted write left."""
        for name in self.storage.names(FOLDER):
            if name.startswith(PARTIAL) or (name.endswith(_SUFFIX) and not partial_only):
                self.storage.delete(f"{FOLDER}/{name}")
