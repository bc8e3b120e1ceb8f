"""The data sets of one table or matrix, with the exposures or trials that they all share."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from gofjax.errors import GofjaxWarning, InputError, suggestion
from gofjax.io.batches import sparse_batch, with_shared
from gofjax.io.count_slices import Slices, count_problems, entries_of, missing_in, quietly
from gofjax.io.cutting.selection import column_complaint, find_column, find_columns, fold, look_up
from gofjax.io.cutting.totals import totals_of
from gofjax.io.cutting.wide import Slice, by_column
from gofjax.io.exposures import TOTAL, exposure_faults, is_total
from gofjax.io.faults import first_fault
from gofjax.io.sparse_frames import SparseFrame
from gofjax.io.table import Frame, MatrixFrame
from gofjax.io.units import warn_of_units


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
            apart = (
                np.flatnonzero(~frame.matrix.summed).tolist()
                if isinstance(frame, SparseFrame)
                else []
            )
            totals = totals_of(partial(by_column, frame, None, apart) if whole else slices)
            available = len(frame.names) - len(frame.index)
            if column and not whole and len(find_columns(frame, column)) < available:
                warnings.warn(
                    "--exposure total sums only the columns that --column names.",
                    GofjaxWarning,
                    stacklevel=2,
                )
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
        names = [name for one in quietly(slices) for name in one.names.to_pylist()]
        own = _find_row(frame, names, self.given)
        if self.is_total:
            if own is not None:
                raise _two_totals(frame.source, "row", names[own], own)
            return self._batches(slices, totals_of(slices))
        if own is None:
            raise InputError(
                f"{frame.source} has no row {self.given!r}.{suggestion(self.given, names[:5000])}"
                f" With --rows, --{self.role} names a row, or a file with a number for each column."
            )
        one, at = next((one, at) for one, at in _counted(quietly(slices), own) if at is not None)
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
                counts = entries_of(one)
                problems = count_problems(one, counts, self.role, exposure) | dict(one.problems)
                batch = sparse_batch(one.names, counts, problems, one.keys)
                yield with_shared(batch, self.role, exposure)

    def _check(
        self, slices: Slices, exposure: np.ndarray, place: Callable[[int], str] | None
    ) -> None:
        """A wrong exposure does no harm where no data set has a value."""
        present = np.zeros(len(exposure), bool)
        for one in quietly(slices):
            self._check_length(one, exposure)
            present |= missing_in(entries_of(one)) < len(one.names)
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
