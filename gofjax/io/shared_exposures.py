"""The data sets of one table or matrix, with the exposures or trials that they all share."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.errors import GofjaxWarning, InputError, suggestion
from gofjax.io.batches import sparse_batch, with_shared
from gofjax.io.exposures import TOTAL, count_faults, excess_fault, exposure_faults, is_total
from gofjax.io.faults import Fault, first_fault
from gofjax.io.frames import Frame, MatrixFrame
from gofjax.io.selection import column_complaint, find_column, find_columns, fold, look_up
from gofjax.io.slicing import Slice, by_column
from gofjax.io.sparse_frames import SparseFrame
from gofjax.io.units import warn_of_units
from gofjax.schemes.roles import EXPOSURE

Slices = Callable[[], Iterator[Slice]]
"""Gives the data sets anew at each call."""
_NO_TOTAL = (
    "That spoils --exposure total: mend it, choose the data sets with --column, or give the"
    " exposures themselves."
)


@dataclass(frozen=True)
class Shared:
    """An option whose column all the data sets share."""

    role: str
    given: str | np.ndarray
    """The name of a column or row, ``TOTAL``, or an entry for each observation."""

    @property
    def is_total(self) -> bool:
        """Whether it is the sum of the data sets."""
        return is_total(self.role, self.given)

    @property
    def names(self) -> list[str]:
        """The name that it has in a table, if it has one."""
        return [self.given] if isinstance(self.given, str) and not self.is_total else []

    def of_columns(self, frame: Frame, column: Sequence[str] | None) -> Iterator[pa.RecordBatch]:
        """A data set for each of these columns, or for each other numeric one."""
        slices = partial(by_column, frame, column)
        if not isinstance(self.given, str):
            return self._batches(slices, self.given, frame.place)
        if self.is_total:
            if (rival := look_up(frame, TOTAL)) is not None:
                raise _two_totals(frame.source, "column", frame.name(rival), rival)
            # A matrix holds nothing but counts, so those that are not picked are summed too.
            unnamed = isinstance(frame, MatrixFrame) and not any(frame.names)
            whole = unnamed or isinstance(frame, SparseFrame)
            totals = _totals(frame, partial(by_column, frame, None) if whole else slices)
            available = len(frame.names) - len(frame.index)
            if column and not whole and len(find_columns(frame, column)) < available:
                _warn("--exposure total sums only the columns that --column names.")
            return self._batches(slices, totals, frame.place)
        own = find_column(frame, self.given)
        if column and own in find_columns(frame, column):
            raise InputError(f"--column and --{self.role} both name {frame.name(own)!r}. Drop one.")
        numbers = frame.numbers([own])
        if problem := column_complaint(frame, own, numbers, 0):
            raise InputError(problem)
        warn_of_units(numbers.units)
        return self._batches(partial(slices, [own]), numbers.values[0], frame.place)

    def of_rows(self, frame: Frame, slices: Slices) -> Iterator[pa.RecordBatch]:
        """A data set for each row of a table but that of the exposures."""
        if not isinstance(self.given, str):
            return self._batches(slices, self.given)
        names = [name for one in _quietly(slices) for name in one.names.to_pylist()]
        own = _find_row(frame, names, self.given)
        if self.is_total:
            if own is not None:
                raise _two_totals(frame.source, "row", names[own], own)
            return self._batches(slices, _totals(frame, slices))
        if own is None:
            raise InputError(
                f"{frame.source} has no row {self.given!r}.{suggestion(self.given, names[:5000])}"
                f" With --rows, --{self.role} names a row, or a file with a number for each column."
            )
        one, at = next((one, at) for one, at in _counted(_quietly(slices), own) if at is not None)
        if at in one.problems:
            raise InputError(one.problems[at])
        if one.sides is not None and one.sides[at].any():
            place = one.place(at, int(np.flatnonzero(one.sides[at])[0]))
            raise InputError(f"{place}: --{self.role} cannot be a limit. Give the number itself.")

        def others() -> Iterator[Slice]:
            return (one if at is None else one.without(at) for one, at in _counted(slices(), own))

        return self._batches(others, np.array(one.values[at]), partial(one.place, at))

    def _batches(
        self, slices: Slices, exposure: np.ndarray, place: Callable[[int], str] | None = None
    ) -> Iterator[pa.RecordBatch]:
        """The exposures are checked before any data set is given."""
        if any(f.where.any() for f in exposure_faults(self.role, exposure, np.array(True))):
            self._check(slices, exposure, place)
        for one in slices():
            self._check_length(one, exposure)
            if len(one.names):
                counts = _sparse(one)
                problems = _problems(one, counts, self.role, exposure) | dict(one.problems)
                batch = sparse_batch(one.names, counts, problems, one.keys)
                yield with_shared(batch, self.role, exposure)

    def _check(
        self, slices: Slices, exposure: np.ndarray, place: Callable[[int], str] | None
    ) -> None:
        """A wrong exposure does no harm where no data set has a value."""
        present = np.zeros(len(exposure), bool)
        for one in _quietly(slices):
            self._check_length(one, exposure)
            present |= _missing(_sparse(one)) < len(one.names)
        if place is None or not isinstance(self.given, str):
            place = lambda at: f"--{self.role}, value {at + 1}"  # noqa: E731
        if problem := first_fault(exposure_faults(self.role, exposure, present), place):
            raise InputError(problem)

    def _check_length(self, one: Slice, exposure: np.ndarray) -> None:
        if (size := one.values.shape[1]) != len(exposure):
            raise InputError(
                f"--{self.role} has {len(exposure):,} entries, but each data set has {size:,}"
                " observations. Give an entry for each, and check whether --rows is meant."
            )


def _warn(message: str) -> None:
    warnings.warn(message, GofjaxWarning, stacklevel=3)


def _quietly(slices: Slices) -> Iterator[Slice]:
    """For a pass before the last one, which gives the warnings."""
    found = slices()
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GofjaxWarning)
            one = next(found, None)
        if one is None:
            return
        yield one


def _counted(slices: Iterator[Slice], own: int) -> Iterator[tuple[Slice, int | None]]:
    """Each slice, with the place in it of the data set of this number, if it is there."""
    for one in slices:
        yield one, own if 0 <= own < len(one.names) else None
        own -= len(one.names)


def _find_row(frame: Frame, names: list[str], name: str) -> int | None:
    """The row with this name, or with it in another case, or with this number from 1."""
    found = [at for at, known in enumerate(names) if known == name.strip()]
    found = found or [at for at, known in enumerate(names) if fold(known) == fold(name)]
    if len(found) > 1:
        raise InputError(
            f"{frame.source} has {len(found):,} rows named {name!r}. Give the number of the one you"
            f" mean instead: {', '.join(str(at + 1) for at in found[:12])}."
        )
    if not found and name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(names):
        return int(name) - 1
    return found[0] if found else None


def _two_totals(source: str, what: str, name: str, at: int) -> InputError:
    return InputError(
        f"--exposure total could mean the sum of the data sets, or the {what} {name!r} of {source}."
        f" For the {what}, give its number: --exposure {at + 1}. For the sum, rename or delete it."
    )


def _sparse(one: Slice) -> Any:
    """The values as a ``csr_array``. What is missing or a limit is among its entries."""
    from scipy import sparse

    if one.sides is None:
        return one.values
    places = np.nonzero((one.values != 0) | (one.sides != 0))
    return sparse.csr_array((one.values[places], places), shape=one.values.shape)


def _missing(counts: Any) -> np.ndarray:
    """In how many of the data sets each observation is missing."""
    return np.bincount(counts.indices[np.isnan(counts.data)], minlength=counts.shape[1])


def _problems(one: Slice, counts: Any, role: str, exposure: np.ndarray | None) -> dict[int, str]:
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


def _totals(frame: Frame, slices: Slices) -> np.ndarray:
    """Each observation's sum over the data sets. Those that are empty add nothing."""
    totals: Any = 0
    missing: Any = 0
    count, largest = 0, ("", np.zeros(1))
    for one in _quietly(slices):
        counts = _sparse(one)
        if problems := _problems(one, counts, EXPOSURE, None) | dict(one.problems):
            raise InputError(f"{problems[min(problems)]} {_NO_TOTAL}")
        filled = _filled(counts)
        known = counts[filled]
        count, missing = count + len(filled), missing + _missing(known)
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
        _warn(
            f"{largest[0]!r} is at least the sum of the other data sets in every observation, and"
            " is part of --exposure total. If it is a total itself, give it as the exposure."
        )
    if isinstance(frame, SparseFrame) and len(frame.kinds) > 1:
        _warn(f"--exposure total sums features of several kinds: {', '.join(frame.kinds[:5])}.")
    return totals


def _filled(counts: Any) -> np.ndarray:
    """The data sets that have any value."""
    before = np.concatenate([[0], np.isnan(counts.data).cumsum()])
    return np.flatnonzero(np.diff(before[counts.indptr]) < counts.shape[1])


def _first_gap(slices: Slices, gaps: np.ndarray) -> str:
    """The message about the first of the observations that only some data sets have."""
    fault, row = Fault(gaps, "the count is missing", "If it is 0, write that."), int(gaps.argmax())
    for one in _quietly(slices):
        filled = _filled(counts := _sparse(one))
        if len(lacking := filled[np.isnan(counts[:, [row]].toarray()[filled, 0])]):
            return fault.message(one.place(int(lacking[0]), row), int(gaps.sum()))
    raise InputError("The data changed while they were read. Try again.")
