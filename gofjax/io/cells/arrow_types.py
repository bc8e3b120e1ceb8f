"""Arrow columns of any type, as numbers or as the text that their owner would recognise."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.buffers import TEXT, contiguous, from_strings, text_bytes, text_scalar, to_numpy
from gofjax.io.cells.notations import BOOLEAN, DURATION

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_STRINGS = (TEXT, pa.string(), pa.string_view())
_BRACKETS = {"right": "(]", "left": "[)", "both": "[]", "neither": "()"}
# These print a timestamp as pandas does, so that a moment has one name whatever its stored unit.
_TIMESTAMP_EDITS = (
    (r"(\.\d{3})(\D|$)", r"\1000\2"),  # milliseconds as microseconds
    (r"(\.\d{6})000", r"\1"),  # nanoseconds only where there are any
    (r"\.0{6}(\D|$)", r"\1"),  # and so for fractions
    ("Z$", "+0000"),
    (r"([-+]\d\d)(\d\d)$", r"\1:\2"),
)


def is_text(kind: pa.DataType) -> bool:
    """Tell whether a column of this type has to be parsed."""
    return pa.types.is_dictionary(kind) or kind in _STRINGS


def stored_numbers(array: pa.Array) -> tuple[np.ndarray, str, str] | None:
    """Return a column's values, the precision they had and their unit, or None for other types."""
    kind = array.type
    if pa.types.is_floating(kind):
        return to_numpy(array), f"f{kind.bit_width // 8}", ""
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        return to_numpy(array), "f8", BOOLEAN * pa.types.is_boolean(kind)
    if pa.types.is_decimal(kind):  # The direct cast does not give the nearest float.
        return to_numpy(array.cast(TEXT)), "f8", ""
    if pa.types.is_duration(kind):
        return to_numpy(array.cast(pa.int64())) / _PER_SECOND[kind.unit], "f8", DURATION
    return None


def decoded(column: pa.Array | pa.ChunkedArray, field: pa.Field | None = None) -> pa.Array:
    """Return the values that an encoded column stands for. Periods and intervals become text.

    Until pandas has registered its types with Arrow, only the ``field`` tells of them.
    """
    array = contiguous(column)
    if pa.types.is_run_end_encoded(array.type):
        array = pc.run_end_decode(array)
    if pa.types.is_dictionary(array.type):
        values = decoded(array.dictionary, field)
        return (values.cast(TEXT) if values.type in _STRINGS else values).take(array.indices)
    marks = (field is not None and field.metadata) or {}
    name, settings = marks.get(b"ARROW:extension:name"), marks.get(b"ARROW:extension:metadata", b"")
    if isinstance(array.type, pa.ExtensionType):
        name, settings = array.type.extension_name.encode(), array.type.__arrow_ext_serialize__()
        array = array.storage
    if name == b"pandas.period":
        import pandas as pd

        step = json.loads(settings)["freq"]
        return _spelled(array, lambda ordinal: str(pd.Period(ordinal=ordinal, freq=step)))
    if name == b"pandas.interval":
        brackets = _BRACKETS[json.loads(settings)["closed"]]
        ends = (_spelled(e, str) if e.type == pa.float64() else as_text(e) for e in array.flatten())
        inside = pc.binary_join_element_wise(*ends, text_scalar(", "))
        text = pc.replace_substring_regex(inside, "^(.*)$", rf"{brackets[0]}\1{brackets[1]}")
        return pc.if_else(array.is_valid(), text, text_scalar(""))
    return array


def as_text(array: pa.Array) -> pa.Array:
    """Return a decoded column as trimmed text, which is empty where it is null or NaN."""
    if pa.types.is_floating(array.type):
        array = array.cast(pa.float32()) if pa.types.is_float16(array.type) else array
        array = pc.if_else(pc.is_nan(array), pa.nulls(1, array.type)[0], array)
    elif pa.types.is_duration(array.type):
        step = 10**9 // _PER_SECOND[array.type.unit]
        array = _spelled(array.cast(pa.int64()), lambda count: duration_text(count * step))
    try:
        text = array.cast(TEXT)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = from_strings(["" if cell is None else str(cell) for cell in array.to_pylist()])
    for pattern, replacement in _TIMESTAMP_EDITS * pa.types.is_timestamp(array.type):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return trimmed(text)


def trimmed(text: pa.Array) -> pa.Array:
    """Remove the spaces around each cell, and make nulls empty."""
    text = pc.coalesce(text, text_scalar("")) if text.null_count else text
    if (codes := text_bytes(text)).max(initial=0) > 127:
        return pc.utf8_trim_whitespace(text)
    return pc.ascii_trim_whitespace(text) if codes.min(initial=127) <= ord(" ") else text


def duration_text(nanoseconds: int) -> str:
    """Write a duration as pandas prints it, which reads back as seconds."""
    rest, fraction = divmod(nanoseconds, 10**9)
    days, rest = divmod(rest, 86400)
    clock = f"{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}"
    decimals = f".{fraction:09}".removesuffix("000") if fraction else ""
    return f"{days} days {'+' if days < 0 else ''}{clock}{decimals}"


def _spelled(array: pa.Array, spell: Callable[[Any], str]) -> pa.Array:
    """Return text for each value, worked out once for each distinct one."""
    encoded = pc.dictionary_encode(array)
    return from_strings([*map(spell, encoded.dictionary.to_pylist())]).take(encoded.indices)
