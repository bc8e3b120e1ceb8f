"""JSON Lines, and JSON documents that hold a list or a table."""

import json
from functools import cache
from typing import Any

import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io.formats.objects import table_of
from gofjax.io.formats.streams import ByteSource
from gofjax.io.options import Hints, ReadOptions
from gofjax.io.table import Table


def read_json(stream: ByteSource, encoding: str, options: ReadOptions, hints: Hints) -> Table:
    """Return the table in a JSON file."""
    data = stream.whole().decode(encoding, "replace").lstrip("\ufeff").encode()
    table = table_of(_records(data) or _values(stream.name, data), options, hints, stream.name)
    lines = cache(lambda: [at for at, line in enumerate(data.splitlines(), 1) if line.strip()])
    n_rows = table.n_rows
    table.locate = lambda row: (
        f"line {lines()[row]}" if len(lines()) == n_rows else f"record {row + 1}"
    )
    return table


def _records(data: bytes) -> pa.Table | None:
    """Read several records whose fields each keep one type. Only those suit Arrow's parser."""
    from pyarrow.json import ParseOptions, read_json

    if not data[:4096].lstrip().startswith(b"{"):
        return None
    try:
        table = read_json(pa.BufferReader(data))
        # Arrow turns text that looks like a date into a timestamp, but a key must stay as written.
        if dates := [(f.name, pa.string()) for f in table.schema if pa.types.is_timestamp(f.type)]:
            parsing = ParseOptions(explicit_schema=pa.schema(dates))
            table = read_json(pa.BufferReader(data), None, parsing).select(table.column_names)
    except pa.ArrowException:
        return None
    return table if table.num_rows > 1 else None


def _values(source: str, data: bytes) -> Any:
    """Return one JSON document, or the list of those that follow one another."""
    text, decoder, values, end = data.decode().rstrip(), json.JSONDecoder(), [], 0
    try:
        while end < len(text):
            value, end = decoder.raw_decode(text, json.decoder.WHITESPACE.match(text, end).end())  # type: ignore[attr-defined]
            values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno} is not JSON: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} is nested too deeply, or has too long a number.") from None
    first = values[0]
    is_record = isinstance(first, dict) and not any(isinstance(v, list) for v in first.values())
    return values if len(values) > 1 or is_record else first
