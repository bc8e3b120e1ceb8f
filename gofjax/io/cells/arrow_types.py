"""Columns of any Arrow type, as numbers or as the text that their owner would recognise."""

import datetime
import decimal
import json
import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.buffers import TEXT, contiguous, from_strings, text_bytes, text_scalar, to_numpy
from gofjax.io.cells.notations import BOOLEAN, DURATION, MISSING, NUMBER, WORD, Form, parse
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.options import ReadOptions

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_BRACKETS = {"right": "(]", "left": "[)", "both": "[]", "neither": "()"}


class Cells(NamedTuple):
    """Cells as numbers. Both arrays have a row for each column of the table."""

    values: np.ndarray
    """NaN for what is no number."""
    codes: np.ndarray
    """Positions in ``forms``."""
    forms: list[Form]

    def each(self, trait: Callable[[Form], Any]) -> np.ndarray:
        """Return some trait of each cell's form."""
        return np.array([*map(trait, self.forms)]).take(self.codes)


def read_cells(runs: Sequence[pa.Array], count: int, options: ReadOptions) -> Cells:
    """Read decoded arrays in which ``count`` columns follow one another."""
    known, parts = dict[Form, int](), []
    for run in runs:
        values, codes, forms = _numbers(run, options)
        places = [known.setdefault(form, len(known)) for form in forms]
        if places != [*range(len(forms))]:
            codes = np.array(places, np.min_scalar_type(len(known))).take(codes)
        parts.append((values, codes))
    values, codes = map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]
    codes = codes.astype(np.min_scalar_type(len(known)), copy=False)
    return Cells(values.reshape(count, -1), codes.reshape(count, -1), [*known])


def _numbers(array: pa.Array, options: ReadOptions) -> tuple[np.ndarray, np.ndarray, list[Form]]:
    """Return the values of an array, the position of each one's form, and those forms."""
    kind, unit, precision = array.type, "", "f8"
    if kind == TEXT:
        if missing := [word.lower() for word in options.missing or ()]:
            is_missing = pc.is_in(pc.utf8_lower(array), from_strings(missing))
            array = pc.if_else(is_missing, text_scalar(""), array)
        return parse(array)
    if pa.types.is_duration(kind):
        values, unit = to_numpy(array.cast(pa.int64())) / _PER_SECOND[kind.unit], DURATION
    elif pa.types.is_decimal(kind):  # The direct cast does not give the nearest float.
        values = to_numpy(array.cast(TEXT))
    elif pa.types.is_floating(kind):
        values, precision = to_numpy(array), f"f{kind.bit_width // 8}"
    elif pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        values, unit = to_numpy(array), BOOLEAN * pa.types.is_boolean(kind)
    else:
        codes = to_numpy(array.is_valid(), np.uint8)
        return np.full(len(array), np.nan), codes, [Form(MISSING), Form(WORD)]
    values = blank_sentinels(values, options, precision)
    return values, np.isnan(values).view(np.uint8), [Form(NUMBER, unit=unit), Form(MISSING)]


def decoded(column: pa.Array | pa.ChunkedArray, field: pa.Field | None = None) -> pa.Array:
    """Return the values that a column stands for. Strings, periods and intervals become ``TEXT``.

    Until pandas has registered its types with Arrow, only the ``field`` tells of them.
    """
    array = contiguous(column)
    array = pc.run_end_decode(array) if pa.types.is_run_end_encoded(array.type) else array
    if pa.types.is_dictionary(array.type):
        return decoded(decoded(array.dictionary, field).take(array.indices))
    marks = (field is not None and field.metadata) or {}
    name, settings = marks.get(b"ARROW:extension:name"), marks.get(b"ARROW:extension:metadata", b"")
    if isinstance(array.type, pa.ExtensionType):
        name, settings = array.type.extension_name.encode(), array.type.__arrow_ext_serialize__()
        array = array.storage
    if name == b"pandas.period":
        import pandas as pd

        step = json.loads(settings)["freq"]
        array = _spelled(array, lambda ordinal: str(pd.Period(ordinal=ordinal, freq=step)))
    elif name == b"pandas.interval":
        opening, closing = map(text_scalar, _BRACKETS[json.loads(settings)["closed"]])
        left, right = (_spelled(end, str) for end in array.flatten())
        parts = (opening, left, text_scalar(", "), right, closing)
        array = pc.binary_join_element_wise(*parts, text_scalar(""))
    return as_text(array) if array.type in (TEXT, pa.string(), pa.string_view()) else array


def as_text(array: pa.Array) -> pa.Array:
    """Return a column as trimmed text, which is empty where it is null or NaN."""
    if pa.types.is_floating(array.type):
        array = array.cast(pa.float32()) if pa.types.is_float16(array.type) else array
        array = pc.if_else(pc.is_nan(array), pa.nulls(1, array.type)[0], array)
    try:
        is_time = pa.types.is_duration(array.type) or pa.types.is_timestamp(array.type)
        text = _spelled(array, cell_text) if is_time else array.cast(TEXT)
    except OverflowError:  # Python has no such time.
        text = array.cast(TEXT)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = from_strings([*map(cell_text, array.to_pylist())])
    text = pc.coalesce(text, text_scalar("")) if text.null_count else text
    if (codes := text_bytes(text)).max(initial=0) > 127:
        return pc.utf8_trim_whitespace(text)
    return pc.ascii_trim_whitespace(text) if codes.min(initial=127) <= ord(" ") else text


def cell_text(cell: Any, mark: str | None = None) -> str:
    """Write a Python value as pandas prints it, so that it reads back with this decimal mark."""
    if isinstance(cell, str):
        return cell
    if cell is None or cell is np.ma.masked or str(cell) in ("<NA>", "NaT", "nan"):
        return ""
    if type(cell) is datetime.timedelta:
        clock = (datetime.datetime.min + cell % datetime.timedelta(1)).time()
        return f"{cell.days} days {'+' * (cell.days < 0)}{clock}"
    if isinstance(cell, numbers.Real | decimal.Decimal) and not isinstance(cell, numbers.Integral):
        return repr(float(cell)).removesuffix(".0").replace(".", mark or ".")
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def _spelled(array: pa.Array, spell: Callable[[Any], str]) -> pa.Array:
    """Return text for each value, worked out once for each distinct one."""
    encoded = pc.dictionary_encode(array)
    return from_strings([*map(spell, encoded.dictionary.to_pylist())]).take(encoded.indices)
