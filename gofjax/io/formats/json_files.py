"""JSON Lines, and JSON documents that hold a list or a table."""

import json
from functools import cache
from typing import Any

import pyarrow as pa
import pyarrow.json

from gofjax.errors import InputError
from gofjax.io.formats.objects import frame_of
from gofjax.io.formats.sources import Source
from gofjax.io.options import ReadOptions
from gofjax.io.table import ArrowFrame, Frame


def read_json(source: Source, options: ReadOptions) -> Frame:
    """The table in UTF-8 JSON."""

    @cache
    def line_numbers() -> list[int]:
        with source.lines() as lines:
            return [number for number, line in enumerate(lines, 1) if line.strip()]

    def locate(row: int) -> str:
        one_a_line = len(line_numbers()) == frame.n_rows
        return f"line {line_numbers()[row]}" if one_a_line else f"record {row + 1}"

    frame = _read_regular(source, options) or frame_of(_values(source), options, source.name)
    frame.locate = locate
    return frame


def _read_regular(source: Source, options: ReadOptions) -> Frame | None:
    """Records whose fields each keep one type, by Arrow's parser."""
    if not source.read(4096).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        return None
    try:
        with source.open() as stream:
            table = pyarrow.json.read_json(source.path or pa.BufferReader(stream.read()))
    except pa.ArrowException:
        return None
    names = table.column_names
    if table.num_rows == 1 and any(pa.types.is_nested(field.type) for field in table.schema):
        return None
    # Arrow turns text that looks like a date into a timestamp, but a key must stay as written.
    if dates := [(f.name, pa.string()) for f in table.schema if pa.types.is_timestamp(f.type)]:
        with source.open() as stream:
            table = pyarrow.json.read_json(
                source.path or pa.BufferReader(stream.read()),
                parse_options=pyarrow.json.ParseOptions(explicit_schema=pa.schema(dates)),
            )
    return ArrowFrame(source.name, names, table.select(names).columns, options)


def _values(source: Source) -> Any:
    """One JSON document, or the list of those on each line."""
    with source.lines() as stream:
        text = stream.read()
    number = 1
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        else:
            is_record = isinstance(document, dict) and not any(
                isinstance(value, list) for value in document.values()
            )
            return [document] if is_record else document
        values = []
        for number, line in enumerate(text.split("\n"), 1):  # noqa: B007
            if line.strip():
                values.append(json.loads(line))
        return values
    except json.JSONDecodeError as error:
        line_number = number + error.lineno - 1
        raise InputError(f"{source.name}, line {line_number} is not JSON: {error.msg}.") from None
    except RecursionError:
        raise InputError(f"{source.name} is nested too deeply to be a table.") from None
