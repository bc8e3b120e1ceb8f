"""Arrays between NumPy and Arrow, by their buffers.

``pyarrow.array``, ``pyarrow.scalar`` and ``Array.to_numpy`` import pandas wherever it is installed,
which takes far longer than reading a small file. The reader uses these functions instead.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.many import offsets_of

TEXT = pa.large_string()


def from_numpy(values: np.ndarray) -> pa.Array:
    """Return a one-dimensional array of numbers or booleans in Arrow."""
    dtype = values.dtype.newbyteorder("=") if values.dtype.itemsize <= 8 else np.dtype(float)
    with np.errstate(over="ignore"):  # Arrow has no long doubles.
        values = np.ascontiguousarray(values, dtype)
    data = pa.py_buffer(np.packbits(values, bitorder="little") if dtype.kind == "b" else values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(dtype), len(values), [None, data])


def text_of(offsets: np.ndarray, data: Any) -> pa.Array:
    """Return the text whose cells lie at these offsets. The bytes start at the first offset."""
    buffers = [None, *map(pa.py_buffer, (np.subtract(offsets, offsets[0], dtype=np.int64), data))]
    return pa.Array.from_buffers(TEXT, len(offsets) - 1, buffers)


def from_strings(words: Sequence[str]) -> pa.Array:
    """Return Python strings in Arrow."""
    joined = "".join(words)
    sized = words if joined.isascii() else [word.encode(errors="replace") for word in words]
    offsets = offsets_of(np.fromiter(map(len, sized), np.int64, len(words)))
    return text_of(offsets, joined.encode(errors="replace"))


def text_scalar(word: str) -> pa.Scalar:
    """Return one Python string in Arrow."""
    return from_strings([word])[0]


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Mark the cells of text that hold a match of a regular expression."""
    return to_numpy(pc.match_substring_regex(cells, pattern), bool)


def text_offsets(cells: pa.Array) -> np.ndarray:
    """Return where the bytes of each cell of ``TEXT`` start, and where those of the last end."""
    return np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, 8 * cells.offset)


def text_bytes(cells: pa.Array) -> np.ndarray:
    """Return the bytes of all the cells of ``TEXT``, in which one search spares one for each."""
    offsets = text_offsets(cells)
    return np.frombuffer(cells.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]


def contiguous(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Return the array in one piece."""
    if not isinstance(array, pa.ChunkedArray):
        return array
    if array.num_chunks == 0:
        return pa.nulls(0, array.type)
    return array.chunk(0) if array.num_chunks == 1 else pa.concat_arrays(array.chunks)


def to_numpy(array: pa.Array | pa.ChunkedArray, dtype: type = np.float64) -> np.ndarray:
    """Return a read-only NumPy array. Only floats may hold nulls, which become NaN."""
    if len(array) == 0:
        return np.empty(0, dtype)
    stored = np.dtype(np.uint8 if dtype is bool else dtype)
    array = contiguous(array).cast(pa.from_numpy_dtype(stored), safe=False)
    start = array.offset * stored.itemsize
    values: np.ndarray = np.frombuffer(array.buffers()[1], dtype, len(array), start)
    if array.null_count:
        return np.where(to_numpy(array.is_valid(), bool), values, np.nan)
    return values
