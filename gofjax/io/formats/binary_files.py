"""Parquet, Arrow and npy files, which are read a piece at a time."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io import table as tables
from gofjax.io.cells.arrow_types import decoded
from gofjax.io.formats.objects import arrow_table, categories_in, index_columns, table_of
from gofjax.io.formats.streams import ByteSource
from gofjax.io.library_errors import library_errors
from gofjax.io.options import Hints, ReadOptions
from gofjax.io.table import Block, Table

_TOO_WIDE = "more than 64 bits"
"""How Arrow refuses a whole file for one of Polars' columns of 128-bit integers."""


def read_parquet(stream: ByteSource, options: ReadOptions) -> Table:
    """Return a table of which only the rows in hand are in memory."""
    with library_errors(stream.name):
        content = pa.OSFile(stream.path) if stream.path else pa.BufferReader(stream.whole())
        file = _open_parquet(content)
        fields, n_rows = file.schema_arrow.names, file.metadata.num_rows
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        if n_rows != sum(max(group.num_rows, 0) for group in groups):
            raise ValueError("its counts of rows disagree")
        index, categorical = index_columns(file.schema_arrow), categories_in(file.schema_arrow)
    if len(set(fields)) < len(fields):
        raise InputError(f"{stream.name} has several columns of one name. Rename them.")

    def blocks(columns: Sequence[int]) -> Iterator[Block]:
        names, found = [fields[at] for at in columns], 0
        height = max(tables.BLOCK_CELLS // len(columns), 256)
        batches = file.iter_batches(height, columns=[*dict.fromkeys(names)], use_threads=False)
        while found < n_rows:
            with library_errors(stream.name):
                if (batch := next(batches, None)) is None:
                    raise ValueError("some of its rows are lost")  # as after a damaged page header
                batch.validate(full=True)
                block = Block.of([decoded(batch[name], batch.field(name)) for name in names])
            found += batch.num_rows
            yield block

    return Table(stream.name, fields, n_rows, blocks, options, index, categorical=categorical)


def _open_parquet(content: pa.NativeFile) -> Any:
    import pyarrow.parquet as pq

    how = {"buffer_size": 1 << 16, "pre_buffer": False, "page_checksum_verification": True}
    try:
        return pq.ParquetFile(content, **how)
    except pa.ArrowNotImplementedError as error:
        if _TOO_WIDE not in str(error):
            raise
    # The footer has a second schema, Arrow's. Under Parquet's own, such a column is mere bytes.
    length = int.from_bytes(content.read_at(4, content.size() - 8), "little") + 8
    footer = content.read_at(length, content.size() - length).replace(b"ARROW:schema", b"-" * 12)
    return pq.ParquetFile(content, metadata=pq.read_metadata(pa.BufferReader(footer)), **how)


def read_arrow(stream: ByteSource, options: ReadOptions) -> Table:
    """Return the table of an Arrow file or stream, which is mapped into memory."""
    is_file = stream.read(6) == b"ARROW1"
    with library_errors(stream.name):
        content = pa.memory_map(stream.path) if stream.path else pa.BufferReader(stream.whole())
        try:
            table = (pa.ipc.open_file if is_file else pa.ipc.open_stream)(content).read_all()
        except pa.ArrowNotImplementedError as error:
            if _TOO_WIDE not in str(error):
                raise
            import polars

            frame = (polars.read_ipc if is_file else polars.read_ipc_stream)(stream.whole())
            return table_of(frame, options, source=stream.name)
        table.validate(full=True)
        return arrow_table(stream.name, table, options)


def read_npy(stream: ByteSource, options: ReadOptions, hints: Hints) -> Table:
    """Return the table of a NumPy array, which is mapped into memory. Pickles are never loaded."""
    if b"|O" in stream.read(4096).partition(b"\n")[0]:
        problem = "holds pickled Python objects, which are not safe to load"
        raise InputError(f"{stream.name} {problem}. Save an array of numbers.")
    with library_errors(stream.name):
        array = np.load(stream.path, "r") if stream.path else np.load(io.BytesIO(stream.whole()))
    return table_of(array, options, hints, stream.name)
