"""Data sets as record batches of bounded size."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, repeat
from typing import Any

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
PLACES_FIELD = pa.field(
    ".places", pa.struct([("size", pa.int64()), ("at", pa.large_list(pa.int32()))])
)
"""Ends a batch of sparse data sets: the size of each with its zeros and missing values, and where
its ``values`` lie. Those hold NaN for what is missing. A size of 0 means that it is not sparse."""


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
    for start, stop in spans(edges):
        flat, bounds = values[edges[start] : edges[stop]], edges[start : stop + 1] - edges[start]
        notes = pa.nulls(stop - start, pa.string())
        keep = np.ones(len(flat), bool) if keep_missing else ~np.isnan(flat)
        missing = np.diff(bounds) - np.diff(_kept_before(keep, bounds))
        if problems:
            faulty, notes = _problem_column(problems, range(start, stop))
            keep &= ~np.repeat(faulty, np.diff(bounds))
            missing[faulty] = 0
        offsets = from_numpy(_kept_before(keep, bounds))
        lists = pa.LargeListArray.from_arrays(offsets, from_numpy(flat[keep]))
        labels = [_strings(array[start:stop]) for array in (names, *(array for _, array in keys))]
        arrays = [labels[0], lists, from_numpy(missing), notes, *labels[1:]]
        yield pa.RecordBatch.from_arrays(arrays, schema=schema)


def _problem_column(problems: Mapping[int, str], places: range) -> tuple[np.ndarray, pa.Array]:
    """Which of these data sets have a problem, and its text, which is null for the others."""
    words = [problems.get(at, "") for at in places]
    faulty, nulls = np.array([bool(word) for word in words]), pa.nulls(len(words), pa.string())
    return faulty, pc.if_else(from_numpy(faulty), from_strings(words).cast(pa.string()), nulls)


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


def sparse_batch(
    names: pa.Array,
    matrix: Any,
    problems: Mapping[int, str],
    keys: Sequence[tuple[str, pa.Array]] = (),
) -> pa.RecordBatch:
    """A data set for each row of a ``csr_array``. One with a problem keeps no values."""
    faulty, notes = _problem_column(problems, range(len(names)))
    keep = ~np.repeat(faulty, np.diff(matrix.indptr))
    bounds = _kept_before(keep, matrix.indptr.astype(np.int64))
    values, at = matrix.data[keep], matrix.indices[keep].astype(np.int32)
    missing = np.diff(bounds - _kept_before(~np.isnan(values), bounds))
    lists = pa.LargeListArray.from_arrays(from_numpy(bounds), from_numpy(values))
    places = _places(np.where(faulty, 0, matrix.shape[1]), bounds, at)
    arrays = [_strings(names), lists, from_numpy(missing), notes, *(_strings(k) for _, k in keys)]
    schema = pa.schema([*FIELDS, *((key, pa.string()) for key, _ in keys), PLACES_FIELD])
    return pa.RecordBatch.from_arrays([*arrays, places], schema=schema)


def _places(sizes: np.ndarray, bounds: np.ndarray, at: np.ndarray) -> pa.Array:
    lists = pa.LargeListArray.from_arrays(from_numpy(bounds), from_numpy(at))
    parts = [from_numpy(sizes.astype(np.int64)), lists]
    return pa.StructArray.from_arrays(parts, fields=list(PLACES_FIELD.type))


def with_shared(batch: pa.RecordBatch, role: str, column: np.ndarray) -> pa.RecordBatch:
    """A sparse batch with a column that all its data sets share, as a dictionary of one list."""
    bounds = from_numpy(np.array([0, len(column)], np.int64))
    one = pa.LargeListArray.from_arrays(bounds, from_numpy(column))
    shared = pa.DictionaryArray.from_arrays(from_numpy(np.zeros(len(batch), np.int32)), one)
    return batch.add_column(batch.num_columns - 1, f".{role}", shared)


def failure(
    name: str, problem: str, keys: Sequence[str] = (), roles: Sequence[str] = ()
) -> Iterator[pa.RecordBatch]:
    """The row for a file that gave no data sets, which would have had these columns beside."""
    nulls = [(key, pa.nulls(1, pa.string())) for key in keys]
    names, empty, sizes = from_strings([name]), np.empty(0), np.zeros(1, int)
    return aligned_batches(names, empty, dict.fromkeys(roles, empty), sizes, [{0: problem}], nulls)


def completed(batch: pa.RecordBatch) -> pa.RecordBatch:
    """The batch, ending in ``HIGH_FIELD`` and ``PLACES_FIELD``. Any that it lacked is empty."""
    bounds = np.zeros(len(batch) + 1, np.int64)
    if batch.schema.field(-1) != PLACES_FIELD:
        places = _places(bounds[1:], bounds, np.empty(0, np.int32))
        batch = batch.append_column(PLACES_FIELD, places)
    if batch.schema.field(-2) == HIGH_FIELD:
        return batch
    empty = pa.LargeListArray.from_arrays(from_numpy(bounds), from_numpy(np.empty(0)))
    return batch.add_column(batch.num_columns - 1, HIGH_FIELD, empty)


def coalesce(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The same rows, with runs of small batches joined."""
    held: list[pa.RecordBatch] = []
    rows = values = 0
    for batch in batches:
        size = len(batch.column(1).values)
        is_full = rows + len(batch) > BATCH_DATASETS or values + size > BATCH_VALUES
        # Joining would compare or repeat what sparse data sets share.
        is_sparse = batch.schema.field(-1) == PLACES_FIELD
        if held and (is_full or is_sparse or batch.schema != held[0].schema):
            yield _join(held)
            held, rows, values = [], 0, 0
        held.append(batch)
        rows, values = rows + len(batch), values + size
    if held:
        yield _join(held)


def _join(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    if len(batches) == 1:
        return batches[0]
    return pa.Table.from_batches(batches).combine_chunks().to_batches()[0]


def _strings(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    return pa.concat_arrays([contiguous(array)]).cast(pa.string())


def _kept_before(keep: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    return bounds - np.searchsorted(np.flatnonzero(~keep), bounds)


def spans(edges: np.ndarray) -> Iterator[tuple[int, int]]:
    """The first and the end of each batch, for data sets whose values lie between these edges."""
    start, count = 0, len(edges) - 1
    while start < count:
        fitting = int(np.searchsorted(edges, edges[start] + BATCH_VALUES, side="right")) - 1
        stop = min(max(fitting, start + 1), start + BATCH_DATASETS)
        yield start, stop
        start = stop
