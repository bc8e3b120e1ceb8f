"""The exposures of ``--exposure total``: each observation's sum over the data sets."""

import warnings
from typing import Any

import numpy as np

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.count_slices import Slices, count_problems, entries_of, missing_in, quietly
from gofjax.io.faults import Fault
from gofjax.schemes.roles import EXPOSURE

_NO_TOTAL = (
    "That spoils --exposure total: mend it, choose the data sets with --column, or give the"
    " exposures themselves."
)


def totals_of(slices: Slices) -> np.ndarray:
    """Each observation's sum over the data sets. Those that are empty add nothing."""
    totals: Any = 0
    missing: Any = 0
    count, largest = 0, ("", np.zeros(1))
    for one in quietly(slices):
        counts = entries_of(one)
        if problems := count_problems(one, counts, EXPOSURE, None) | dict(one.problems):
            raise InputError(f"{problems[min(problems)]} {_NO_TOTAL}")
        filled = _filled(counts)
        known = counts[filled]
        count, missing = count + len(filled), missing + missing_in(known)
        known.data = np.nan_to_num(known.data)
        totals, sums = totals + known.sum(axis=0), known.sum(axis=1)
        if len(sums) and sums.max() > largest[1].sum():
            top = int(sums.argmax())
            largest = (one.names[int(filled[top])].as_py(), known[[top]].toarray()[0])
    if count < 2:
        raise InputError(
            "--exposure total sums over the data sets, and needs at least two. Give the exposures"
            " themselves."
        )
    if (gaps := (missing > 0) & (missing < count)).any():
        raise InputError(f"{_first_gap(slices, gaps)} {_NO_TOTAL}")
    if count > 2 and largest[0] and (2 * largest[1] >= totals).all():
        warnings.warn(
            f"{largest[0]!r} is at least the sum of the other data sets in every observation, and"
            " is part of --exposure total. If it is a total itself, give it as the exposure.",
            GofjaxWarning,
            stacklevel=2,
        )
    return totals


def _filled(counts: Any) -> np.ndarray:
    """The data sets that have any value."""
    before = np.concatenate([[0], np.isnan(counts.data).cumsum()])
    return np.flatnonzero(np.diff(before[counts.indptr]) < counts.shape[1])


def _first_gap(slices: Slices, gaps: np.ndarray) -> str:
    """The message about the first of the observations that only some data sets have."""
    fault, row = Fault(gaps, "the count is missing", "If it is 0, write that."), int(gaps.argmax())
    for one in quietly(slices):
        filled = _filled(counts := entries_of(one))
        if len(lacking := filled[np.isnan(counts[:, [row]].toarray()[filled, 0])]):
            return fault.message(one.place(int(lacking[0]), row), int(gaps.sum()))
    raise InputError("The data changed while they were read. Try again.")
