"""Tables as Arrow's stream of bytes, in which they pass between processes and temporary files."""

import pyarrow as pa


def as_stream(table: pa.Table) -> pa.Buffer:
    """Serialize a table for ``pa.ipc.open_stream``. A slice brings only its own values along."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()
