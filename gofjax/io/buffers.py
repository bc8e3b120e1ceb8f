"""Arrays between NumPy and Arrow, by their buffers.

``pyarrow.array``, ``pyarrow.scalar`` and ``Array.to_numpy`` import pandas wherever it is installed,
which takes far longer than reading a small file. The reader uses these functions instead.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()


def from_numpy(values: np.ndarray) -> pa.Array:
    """A one-dimensional array of numbers or booleans, in Arrow."""
    if values.dtype.itemsize > 8:  # Arrow has no long doubles.
        with np.errstate(over="ignore"):
            values = values.astype(np.float64)
    if values.dtype == bool:
        bits = np.packbits(values, bitorder="little")
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, pa.py_buffer(bits)])
    values = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def from_strings(words: Sequence[str]) -> pa.Array:
    """Python strings, in Arrow."""
    joined = "".join(words)
    if joined.isascii():
        data, lengths = joined.encode(), map(len, words)
    else:
        encoded = [word.encode(errors="replace") for word in words]
        data, lengths = b"".join(encoded), map(len, encoded)
    offsets = np.zeros(len(words) + 1, np.int64)
    np.cumsum(np.fromiter(lengths, np.int64, len(words)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(TEXT, len(words), buffers)


def text_scalar(word: str) -> pa.Scalar:
    """One Python string, in Arrow."""
    return from_strings([word])[0]


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Which cells of text hold a match of a regular expression."""
    return to_numpy(pc.match_substring_regex(cells, pattern), bool)


def text_offsets(cells: pa.Array) -> np.ndarray:
    """Return where the bytes of each cell of ``TEXT`` start, and where those of the last end."""
    return np.frombuffer(cells.buffers()[1], np.int64, len(cells) + 1, 8 * cells.offset)


def text_bytes(cells: pa.Array) -> np.ndarray:
    """Return the bytes of all the cells of ``TEXT``, in which one search spares one for each."""
    offsets = text_offsets(cells)
    return np.frombuffer(cells.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]


def contiguous(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    """The array in one piece."""
    if not isinstance(array, pa.ChunkedArray):
        return array
    if array.num_chunks == 0:
        return pa.nulls(0, array.type)
    return array.chunk(0) if array.num_chunks == 1 else pa.concat_arrays(array.chunks)


def to_numpy(array: pa.Array | pa.ChunkedArray, dtype: type = np.float64) -> np.ndarray:
    """A read-only NumPy array of ``dtype``. Only floats may hold nulls, which become NaN."""
    if len(array) == 0:
        return np.empty(0, dtype)
    array = contiguous(array)
    stored = np.dtype(np.uint8 if dtype is bool else dtype)
    kind = pa.from_numpy_dtype(stored)
    if array.type != kind:
        array = pc.cast(array, kind, safe=False)
    start = array.offset * stored.itemsize
    values: np.ndarray = np.frombuffer(array.buffers()[1], dtype, len(array), start)
    if array.null_count:
        return np.where(to_numpy(array.is_valid(), bool), values, np.nan)
    return values
