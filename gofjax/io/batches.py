"""Data sets as record batches of bounded size."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.buffers import contiguous, from_numpy, from_strings
from gofjax.schemes.roles import HIGH

# A batch ends at either bound, but always holds at least one data set.
BATCH_VALUES = 1 << 20
BATCH_DATASETS = 1 << 14

FIELDS = (
    pa.field("dataset", pa.string()),
    pa.field("values", pa.large_list(pa.float64())),
    pa.field("n_missing", pa.int64()),
    pa.field("problem", pa.string()),
)
HIGH_FIELD = FIELDS[1].with_name(f".{HIGH}")
"""The columns beside the values are named for their roles. A batch may lack this one, the last."""


def to_batches(
    names: pa.Array,
    values: np.ndarray,
    sizes: np.ndarray,
    problems: Mapping[int, str],
    keys: Sequence[tuple[str, pa.Array]] = (),
    keep_missing: bool = False,
) -> Iterator[pa.RecordBatch]:
    """Data sets that follow one another in ``values``, with NaN for what is missing.

    One with a problem keeps no values, so that it cannot be tested by mistake.
    """
    schema = pa.schema([*FIELDS, *((key, pa.string()) for key, _ in keys)])
    edges = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
    for start, stop in _spans(edges):
        flat, bounds = values[edges[start] : edges[stop]], edges[start : stop + 1] - edges[start]
        notes = pa.nulls(stop - start, pa.string())
        keep = np.ones(len(flat), bool) if keep_missing else ~np.isnan(flat)
        missing = np.diff(bounds) - np.diff(_kept_before(keep, bounds))
        if problems:
            words = [problems.get(at, "") for at in range(start, stop)]
            faulty = np.array([bool(word) for word in words])
            notes = pc.if_else(from_numpy(faulty), from_strings(words).cast(pa.string()), notes)
            keep &= ~np.repeat(faulty, np.diff(bounds))
            missing[faulty] = 0
        offsets = from_numpy(_kept_before(keep, bounds))
        lists = pa.LargeListArray.from_arrays(offsets, from_numpy(flat[keep]))
        labels = [_strings(array[start:stop]) for array in (names, *(array for _, array in keys))]
        arrays = [labels[0], lists, from_numpy(missing), notes, *labels[1:]]
        yield pa.RecordBatch.from_arrays(arrays, schema=schema)


def aligned_batches(
    names: pa.Array,
    values: np.ndarray,
    beside: Mapping[str, np.ndarray],
    sizes: np.ndarray,
    problems: Sequence[Mapping[int, str]],
    keys: Sequence[tuple[str, pa.Array]] = (),
) -> Iterator[pa.RecordBatch]:
    """Data sets of values with the columns beside them. The first few have problems of their own.

    The columns keep their NaNs, so that they stay aligned row by row. Upper bounds alone need not,
    as they are missing where the values are.
    """
    keep_missing = bool(beside.keys() - {HIGH})
    each = zip([values, *beside.values()], chain(problems, repeat({})), strict=False)
    streams = [
        to_batches(names, column, sizes, faults, keys, keep_missing) for column, faults in each
    ]
    for first, *others in zip(*streams, strict=True):
        arrays, schema = first.columns, first.schema
        for role, other in zip(beside, others, strict=True):
            arrays[3] = pc.coalesce(arrays[3], other.column(3))
            arrays.append(other.column(1))
            schema = schema.append(FIELDS[1].with_name(f".{role}"))
        yield pa.RecordBatch.from_arrays(arrays, schema=schema)


def failure(
    name: str, problem: str, keys: Sequence[str] = (), roles: Sequence[str] = ()
) -> Iterator[pa.RecordBatch]:
    """The row for a file that gave no data sets, which would have had these columns beside."""
    nulls = [(key, pa.nulls(1, pa.string())) for key in keys]
    names, empty, sizes = from_strings([name]), np.empty(0), np.zeros(1, int)
    return aligned_batches(names, empty, dict.fromkeys(roles, empty), sizes, [{0: problem}], nulls)


def with_high(batch: pa.RecordBatch) -> pa.RecordBatch:
    """The batch with ``HIGH_FIELD``, whose lists are empty if it had none."""
    if batch.schema.field(-1) == HIGH_FIELD:
        return batch
    offsets = from_numpy(np.zeros(len(batch) + 1, np.int64))
    empty = pa.LargeListArray.from_arrays(offsets, from_numpy(np.empty(0)))
    return batch.append_column(HIGH_FIELD, empty)


def coalesce(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The same rows, with runs of small batches joined."""
    held: list[pa.RecordBatch] = []
    rows = values = 0
    for batch in batches:
        size = len(batch.column(1).values)
        is_full = rows + len(batch) > BATCH_DATASETS or values + size > BATCH_VALUES
        if held and (is_full or batch.num_columns != held[0].num_columns):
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
