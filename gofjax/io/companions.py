"""Values with the columns that go with them: their counts, and whatever their scheme names."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.columns import read_table
from gofjax.io.datasets import read_datasets
from gofjax.io.grid_files import refuse_grid
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions
from gofjax.schemes.base import Scheme
from gofjax.schemes.dataset import Dataset


class Wanted(NamedTuple):
    """The options that say where a data set's columns are. Each is a name, or else an array."""

    column: Any = None
    counts: Any = None
    edges: Any = None

    def in_order(self) -> list[Any]:
        """As ``Scheme.dataset`` takes them: values or lower edges, any counts, any upper edges."""
        if self.edges is not None:
            return [self.edges[0], self.counts, self.edges[1]]
        return [self.column] if self.counts is None else [self.column, self.counts]


def read_dataset(source: Any, scheme: Scheme, wanted: Wanted, options: ReadOptions) -> Dataset:
    """One data set, from a file or from memory. The reader's notes and warnings go with it."""
    refuse_grid(source)
    parts, notes = _with_two_edges(wanted).in_order(), []

    def read(data: Any, names: list[Any], how: ReadOptions) -> Iterator[np.ndarray]:
        table = read_table(data, [None if name is None else str(name) for name in names], how)
        notes.extend(table.notes)
        return iter(table.columns)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GofjaxWarning)
        names = [part for part in parts if _is_name(part)]
        named = read(source, names, options) if names else iter([])
        columns = [next(named if _is_name(p) else read(p, [None], DEFAULT_OPTIONS)) for p in parts]
    if len({len(column) for column in columns}) > 1:
        raise InputError("The values, counts and edges differ in length. Give one count for each.")
    issued = [str(w.message) for w in caught if issubclass(w.category, GofjaxWarning)]
    return scheme.dataset(*columns)._replace(warnings=(*issued, *dict.fromkeys(notes)))


def _is_name(value: Any) -> bool:
    """None names a table's only column."""
    return value is None or isinstance(value, str | int)


def _with_two_edges(wanted: Wanted) -> Wanted:
    """With the lower and the upper edges apart. Beside arrays of edges, the data are the counts."""
    column, counts, edges = wanted
    if edges is None:
        return wanted
    edges = [name.strip() for name in edges.split(",")] if isinstance(edges, str) else list(edges)
    if not all(isinstance(edge, str) for edge in edges):
        low, high = edges if np.ndim(edges[0]) else (edges[:-1], edges[1:])
        return Wanted(None, (counts or column) if _is_name(counts) else counts, (low, high))
    if len(edges) != 2 or counts is None or not _is_name(counts):
        raise InputError("--edges LOW,HIGH names two columns, and needs --counts to name a third.")
    return Wanted(None, counts, edges)


def read_batches(
    source: Any, wanted: Wanted, by: Sequence[str], rows: bool, options: ReadOptions
) -> Iterator[pa.RecordBatch]:
    """Many data sets, as ``read_datasets`` gives them. Here every column is given by its name."""
    if wanted.edges and not wanted.counts:
        raise InputError("--edges needs --counts: the column that holds each bin's count.")
    if wanted.counts and (not (wanted.column or wanted.edges) or rows):
        raise InputError("--counts needs --column or --edges, with --by to tell the tables apart.")
    column, *beside = wanted._replace(counts=wanted.counts or None).in_order()
    return read_datasets(source, column=column, by=by, rows=rows, beside=beside, options=options)
