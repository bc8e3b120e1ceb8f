"""Slices of a table as sparse counts, and what is wrong with them."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gofjax.errors import GofjaxWarning
from gofjax.io.cutting.wide import Slice
from gofjax.io.exposures import count_faults, excess_fault

Slices = Callable[[], Iterator[Slice]]
"""Gives the data sets anew at each call."""


def quietly(slices: Slices) -> Iterator[Slice]:
    """For a pass before the last one, which gives the warnings."""
    found = slices()
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GofjaxWarning)
            one = next(found, None)
        if one is None:
            return
        yield one


def entries_of(one: Slice) -> Any:
    """The values as a ``csr_array``. What is missing or a limit is among its entries."""
    from scipy import sparse

    if one.sides is None:
        return one.values
    places = np.nonzero((one.values != 0) | (one.sides != 0))
    return sparse.csr_array((one.values[places], places), shape=one.values.shape)


def missing_in(counts: Any) -> np.ndarray:
    """In how many of the data sets each observation is missing."""
    return np.bincount(counts.indices[np.isnan(counts.data)], minlength=counts.shape[1])


def count_problems(
    one: Slice, counts: Any, role: str, exposure: np.ndarray | None
) -> dict[int, str]:
    """The first fault of each data set that has one."""
    owners = np.repeat(np.arange(counts.shape[0]), np.diff(counts.indptr))
    limited = (
        np.zeros(len(owners), bool) if one.sides is None else one.sides[owners, counts.indices]
    )
    faults = count_faults(role, counts.data, limited != 0)
    if exposure is not None:
        faults.append(excess_fault(role, counts.data, exposure[counts.indices]))
    problems: dict[int, str] = {}
    for fault in reversed(faults):
        entries = np.flatnonzero(fault.where)
        faulty, first, sizes = np.unique(owners[entries], return_index=True, return_counts=True)
        each = (faulty.tolist(), counts.indices[entries[first]].tolist(), sizes.tolist())
        problems |= {
            at: fault.message(one.place(at, row), n) for at, row, n in zip(*each, strict=True)
        }
    return problems
