"""Records that hold an entry for each of many data sets.

A record is a named tuple or a dictionary whose fields are arrays, ``Ragged`` samples or further
records. The data sets lie along the last axis of each array.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from gofjax.datasets.ragged import Ragged

Record = TypeVar("Record")


def objects(count: int, entry: object = None) -> np.ndarray:
    """Return an array in which each of ``count`` entries is this object, even if it is a tuple."""
    array = np.empty(count, object)
    array.fill(entry)
    return array


def taken(record: Record, places: np.ndarray) -> Record:
    """Return a record of the data sets at these places."""
    return _mapped(lambda f: f.take(places) if isinstance(f, Ragged) else f[..., places], record)


def joined(records: Sequence[Record]) -> Record:
    """Return one record of the data sets of several, which have the same fields."""

    def join(*fields: Any) -> Any:
        is_ragged = isinstance(fields[0], Ragged)
        return Ragged.joined(fields) if is_ragged else np.concatenate(fields, -1)

    return _mapped(join, *records)


def _mapped(function: Callable[..., Any], *records: Any) -> Any:
    first = records[0]
    if isinstance(first, dict):
        return {key: _mapped(function, *(one[key] for one in records)) for key in first}
    if isinstance(first, tuple):
        return type(first)(*(_mapped(function, *fields) for fields in zip(*records, strict=True)))
    return function(*records)
