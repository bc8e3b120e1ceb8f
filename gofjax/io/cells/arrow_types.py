"""Arrow columns of any type, as numbers or as the text that their owner would recognise."""

import json
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.buffers import TEXT, contiguous, from_strings, text_scalar, to_numpy
from gofjax.io.cells.notations import BOOLEAN, DURATION, duration_text

Column: TypeAlias = pa.Array | pa.ChunkedArray

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_STRINGS = (TEXT, pa.string(), pa.string_view())
_BRACKETS = {"right": "(]", "left": "[)", "both": "[]", "neither": "()"}


def is_text(kind: pa.DataType) -> bool:
    """Whether a column of this type has to be parsed."""
    return kind in (*_STRINGS, pa.null()) or pa.types.is_dictionary(kind)


def stored_numbers(array: Column) -> tuple[np.ndarray, np.dtype, str] | None:
    """A column's float64 values, the precision they had, and their unit; None for other types."""
    kind, double = array.type, np.dtype(np.float64)
    if pa.types.is_floating(kind):
        return to_numpy(array), np.dtype(f"f{kind.bit_width // 8}"), ""
    if pa.types.is_integer(kind):
        return to_numpy(array), double, ""
    if pa.types.is_decimal(kind):  # The direct cast does not give the nearest float.
        return to_numpy(pc.cast(array, TEXT)), double, ""
    if pa.types.is_boolean(kind):
        return to_numpy(array), double, BOOLEAN
    if pa.types.is_duration(kind):
        return to_numpy(pc.cast(array, pa.int64())) / _PER_SECOND[kind.unit], double, DURATION
    return None


def decoded(array: Column, field: pa.Field | None = None) -> Column:
    """The values that an encoded column stands for. Periods and intervals become text.

    Until pandas has registered its types with Arrow, only the ``field`` tells of them.
    """
    if pa.types.is_run_end_encoded(array.type):
        array = pc.run_end_decode(array)
    if pa.types.is_dictionary(array.type) and array.type.value_type not in _STRINGS:
        chunks = array.chunks if isinstance(array, pa.ChunkedArray) else [array]
        if chunks:
            return pa.chunked_array([decoded(c.dictionary, field).take(c.indices) for c in chunks])
    marks = (field is not None and field.metadata) or {}
    name = getattr(array.type, "extension_name", None) or marks.get(b"ARROW:extension:name", b"")
    name = name if isinstance(name, str) else name.decode(errors="replace")
    if name not in ("pandas.period", "pandas.interval"):
        return array
    array, settings = contiguous(array), marks.get(b"ARROW:extension:metadata", b"{}")
    if isinstance(array.type, pa.ExtensionType):
        array, settings = array.storage, array.type.__arrow_ext_serialize__()
    if name == "pandas.period" and pa.types.is_integer(array.type):
        frequency = json.loads(settings).get("freq", "")
        return _spelled(array, lambda ordinal: _period_text(ordinal, frequency))
    if pa.types.is_struct(array.type) and array.type.num_fields == 2:
        return _interval_text(array, json.loads(settings).get("closed"))
    return array


def as_text(array: Column) -> pa.ChunkedArray:
    """Any column as text, empty where it is null or NaN."""
    if pa.types.is_float16(array.type):
        array = _spelled(pc.cast(array, pa.float32()), _half_text)
    elif pa.types.is_floating(array.type):
        array = pc.if_else(pc.is_nan(array), pa.nulls(1, array.type)[0], array)
    elif pa.types.is_duration(array.type):
        step = 10**9 // _PER_SECOND[array.type.unit]
        array = _spelled(pc.cast(array, pa.int64()), lambda count: duration_text(count * step))
    try:
        if pa.types.is_dictionary(array.type) and array.type.value_type == pa.string_view():
            array = pc.cast(array, pa.dictionary(array.type.index_type, TEXT))
        if pa.types.is_timestamp(array.type):
            array = _timestamp_text(array)
        array = array if array.type == TEXT else pc.cast(array, TEXT)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        array = from_strings(["" if cell is None else str(cell) for cell in array.to_pylist()])
    if array.null_count:
        array = pc.coalesce(array, text_scalar(""))
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def _spelled(array: Column, spell: Callable[[Any], str]) -> pa.Array:
    """Text for each value, worked out once for each distinct one."""
    encoded = pc.dictionary_encode(contiguous(array))
    return from_strings([*map(spell, encoded.dictionary.to_pylist())]).take(encoded.indices)


def _half_text(value: float) -> str:
    return "" if np.isnan(value) else str(np.float16(value)).removesuffix(".0")


def _timestamp_text(array: Column) -> Column:
    """As pandas prints them, so that a moment has one name whatever unit it is stored in."""
    text = pc.cast(array, TEXT)
    for pattern, replacement in (
        (r"(\.\d{3})(\D|$)", r"\1000\2"),  # milliseconds as microseconds
        (r"(\.\d{6})000", r"\1"),  # nanoseconds only where there are any
        (r"\.0{6}(\D|$)", r"\1"),  # and so for fractions
        ("Z$", "+0000"),
        (r"([-+]\d\d)(\d\d)$", r"\1:\2"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _period_text(ordinal: int, frequency: str) -> str:
    try:
        import pandas as pd

        return str(pd.Period(ordinal=ordinal, freq=frequency))
    except (ImportError, ValueError):
        if unit := {"Y-DEC": "Y", "A-DEC": "Y", "M": "M", "D": "D"}.get(frequency):
            return str(np.array(ordinal).astype(f"datetime64[{unit}]"))
        if frequency == "Q-DEC":
            return f"{1970 + ordinal // 4}Q{ordinal % 4 + 1}"
        return f"period {ordinal} of frequency {frequency}"


def _interval_text(array: pa.StructArray, closed: str) -> pa.Array:
    opening, closing = map(text_scalar, _BRACKETS.get(closed, "(]"))
    left, right = (
        _spelled(end, str) if pa.types.is_floating(end.type) else contiguous(as_text(end))
        for end in array.flatten()
    )
    text = pc.binary_join_element_wise(
        opening, left, text_scalar(", "), right, closing, text_scalar("")
    )
    return pc.if_else(array.is_valid(), text, text_scalar(""))
