"""One data set from whatever a user passes: a file and column names, or arrays."""

import warnings
from typing import Any

import numpy as np

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.columns import read_table
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions
from gofjax.options import OneDataSet
from gofjax.schemes.dataset import Dataset


def read_data(source: Any, options: OneDataSet) -> Dataset:
    """The data without their missing values. The reader's notes and warnings go with them."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GofjaxWarning)
        columns = _columns(source, options, notes)
    if len({len(column) for column in columns}) > 1:
        raise InputError("The values, counts and edges differ in length. Give one count for each.")
    data = Dataset.cleaned(*columns)
    data.warnings += [str(w.message) for w in caught if issubclass(w.category, GofjaxWarning)]
    data.warnings += dict.fromkeys(notes)
    return data


def _is_name(value: Any) -> bool:
    return isinstance(value, str | int)


def _columns(source: Any, options: OneDataSet, notes: list[str]) -> list[np.ndarray]:
    """The values or lower edges, then any counts, then any upper edges. Adds to ``notes``."""
    counts, edges, reading = options.counts, options.edges, options.read_options()

    def read(data: Any, names: list[str | None], how: ReadOptions) -> list[np.ndarray]:
        table = read_table(data, names, how)
        notes.extend(table.notes)
        return table.columns

    def named(*names: Any) -> list[np.ndarray]:
        return read(source, [None if name is None else str(name) for name in names], reading)

    def given(values: Any) -> np.ndarray:
        return read(values, [None], DEFAULT_OPTIONS)[0]

    if edges is None:
        if counts is None or _is_name(counts):
            return named(options.column, *([] if counts is None else [counts]))
        return [*named(options.column), given(counts)]
    if options.resolution:
        raise InputError("Give --edges or --resolution, not both.")
    edges = [name.strip() for name in edges.split(",")] if isinstance(edges, str) else list(edges)
    if all(isinstance(edge, str) for edge in edges):
        if len(edges) != 2 or not _is_name(counts):
            raise InputError(
                "--edges LOW,HIGH names two columns, and needs --counts to name a third."
            )
        return named(edges[0], counts, edges[1])
    low, high = map(given, edges if np.ndim(edges[0]) else (edges[:-1], edges[1:]))
    return [
        low,
        named(counts or options.column)[0] if counts is None or _is_name(counts) else given(counts),
        high,
    ]
