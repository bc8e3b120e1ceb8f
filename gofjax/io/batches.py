"""Data sets as record batches of bounded size."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.buffers import contiguous, from_numpy, from_strings

# A batch ends at either bound, but always holds at least one data set.
BATCH_VALUES = 1 << 20
BATCH_DATASETS = 1 << 14

FIELDS = (
    pa.field("dataset", pa.string()),
    pa.field("values", pa.large_list(pa.float64())),
    pa.field("n_missing", pa.int64()),
    pa.field("problem", pa.string()),
)


def to_batches(
    names: pa.Array,
    values: np.ndarray,
    sizes: np.ndarray,
    problems: Mapping[int, str],
    keys: Sequence[tuple[str, pa.Array]] = (),
) -> Iterator[pa.RecordBatch]:
    """Data sets that follow one another in ``values``, with NaN for what is missing.

    One with a problem keeps no values, so that it cannot be tested by mistake.
    """
    schema = pa.schema([*FIELDS, *((key, pa.string()) for key, _ in keys)])
    edges = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
    for start, stop in _spans(edges):
        flat, bounds = values[edges[start] : edges[stop]], edges[start : stop + 1] - edges[start]
        notes = pa.nulls(stop - start, pa.string())
        keep = ~np.isnan(flat)
        missing = np.diff(bounds) - np.diff(_kept_before(keep, bounds))
        if problems:
            words = [problems.get(at, "") for at in range(start, stop)]
            faulty = np.array([bool(word) for word in words])
            notes = pc.if_else(from_numpy(faulty), from_strings(words).cast(pa.string()), notes)
            keep &= ~np.repeat(faulty, np.diff(bounds))
            missing[faulty] = 0
        lists = pa.LargeListArray.from_arrays(
            from_numpy(_kept_before(keep, bounds)), from_numpy(flat[keep])
        )
        labels = [_strings(array[start:stop]) for array in (names, *(array for _, array in keys))]
        arrays = [labels[0], lists, from_numpy(missing), notes, *labels[1:]]
        yield pa.RecordBatch.from_arrays(arrays, schema=schema)


def failure(name: str, problem: str, keys: Sequence[str] = ()) -> Iterator[pa.RecordBatch]:
    """The row for a file that gave no data sets."""
    nulls = [(key, pa.nulls(1, pa.string())) for key in keys]
    return to_batches(from_strings([name]), np.empty(0), np.zeros(1, int), {0: problem}, nulls)


def coalesce(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The same rows, with runs of small batches joined."""
    held: list[pa.RecordBatch] = []
    rows = values = 0
    for batch in batches:
        size = len(batch.column(1).values)
        if held and (rows + len(batch) > BATCH_DATASETS or values + size > BATCH_VALUES):
            yield _join(held)
            held, rows, values = [], 0, 0
        held.append(batch)
        rows, values = rows + len(batch), values + size
    if held:
        yield _join(held)


def _join(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    return pa.Table.from_batches(batches).combine_chunks().to_batches()[0]


def _strings(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    return pa.concat_arrays([contiguous(array)]).cast(pa.string())


def _kept_before(keep: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    return bounds - np.searchsorted(np.flatnonzero(~keep), bounds)


def _spans(edges: np.ndarray) -> Iterator[tuple[int, int]]:
    start, count = 0, len(edges) - 1
    while start < count:
        fitting = int(np.searchsorted(edges, edges[start] + BATCH_VALUES, side="right")) - 1
        stop = min(max(fitting, start + 1), start + BATCH_DATASETS)
        yield start, stop
        start = stop
