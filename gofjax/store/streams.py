"""Tables as Arrow's stream of bytes, in which they pass between processes and temporary files."""

import pyarrow as pa


def as_stream(table: pa.Table) -> pa.Buffer:
    """For ``pa.ipc.open_stream``. Of a slice, it holds the slice's own values alone."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()
