"""What the reader gives a screen: batches of named data sets, of bounded size."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.datasets.many import Datasets

# A batch ends at either bound, but always holds at least one data set.
BATCH_VALUES = 1 << 20
BATCH_DATASETS = 1 << 14

KeyColumns = Sequence[tuple[pa.Field, pa.Array]]


class Sparse(NamedTuple):
    """Where the entries of sparse data sets lie. Their other observations are 0."""

    places: np.ndarray
    """Each entry's position among the observations of its data set."""
    sizes: np.ndarray
    """How many observations each data set has, the missing ones included."""
    shared: Mapping[str, np.ndarray]
    """The further columns by role, of which a data set has its size from its start on."""
    starts: np.ndarray


class Batch(NamedTuple):
    """Some data sets. If they are ``sparse``, their values are the entries, with NaN if missing."""

    datasets: Datasets
    names: pa.Array
    keys: KeyColumns = ()
    sparse: Sparse | None = None


def spans(sizes: np.ndarray) -> Iterator[slice]:
    """Divide data sets of these sizes into batches."""
    ends, start = np.cumsum(sizes), 0
    while start < len(sizes):
        fitting = int(np.searchsorted(ends, ends[start] - sizes[start] + BATCH_VALUES, "right"))
        stop = min(max(fitting, start + 1), start + BATCH_DATASETS)
        yield slice(start, stop)
        start = stop
