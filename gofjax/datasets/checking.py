"""From checked rows to ``Datasets``, in which each faulty data set has an error and no rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gofjax.datasets.columns import COUNTS, ROW, VALUES, VARIABLES, Fault
from gofjax.datasets.many import Datasets, offsets_of, row_numbers
from gofjax.datasets.one import DataError, Status
from gofjax.errors import InputError

_MOST_COUNTED = 2.0**62


class Flaw(NamedTuple):
    """The cells of a matrix that are wrong in one way."""

    where: np.ndarray
    describe: Callable[[int, int], tuple[str, str]]
    """Takes a cell's two indices, and returns its place with its problem, and the remedy."""
    status: Status = "unreadable"

    @classmethod
    def of(cls, fault: Fault, shape: tuple[int, ...], place: Callable[[int, int], str]) -> "Flaw":
        """Give a place to the rows that break a rule."""

        def describe(first: int, second: int) -> tuple[str, str]:
            return f"{place(first, second)}: {fault.problem}", fault.remedy

        return cls(fault.where.reshape(shape), describe, "not_finite")


@dataclass
class _Found:
    """A data set's first wrong cell, and the number of those that have the same flaw."""

    rank: int
    problem: str
    remedy: str
    status: Status
    count: int

    def error(self) -> DataError:
        things = "cells" if self.status == "unreadable" else "rows"
        more = f" ({self.count:,} such {things})" if self.count > 1 else ""
        return DataError(self.status, f"{self.problem}{more}. {self.remedy}")


class Errors:
    """Gathers the error of each data set from blocks of rows, whatever the size of the blocks."""

    def __init__(self) -> None:
        self._found: dict[int, _Found] = {}

    def note(self, flaws: Sequence[Flaw], owners: np.ndarray | int) -> None:
        """Take in the flaws of a block, gravest first. ``owners`` numbers each cell's data set."""
        for rank, flaw in enumerate(flaws):
            if not flaw.where.any():
                continue
            cells = np.argwhere(flaw.where)
            own = np.broadcast_to(owners, flaw.where.shape)[flaw.where]
            faulty, firsts, counts = np.unique(own, return_index=True, return_counts=True)
            for owner, cell, count in zip(faulty, cells[firsts].tolist(), counts, strict=True):
                self._add(int(owner), _Found(rank, *flaw.describe(*cell), flaw.status, count))

    def absorb(self, later: "Errors", owners: np.ndarray) -> None:
        """Take in the errors of later rows, whose data set i is ``owners[i]`` here."""
        for owner, found in later._found.items():
            self._add(int(owners[owner]), found)

    def _add(self, owner: int, found: _Found) -> None:
        known = self._found.get(owner)
        if known is None or found.rank < known.rank:
            self._found[owner] = found
        elif found.rank == known.rank:
            known.count += found.count

    def raise_first(self) -> None:
        """Raise the first error, if there is any, as a fault of the whole input."""
        if self._found:
            raise InputError(self._found[min(self._found)].error().message)

    def by_dataset(self) -> dict[int, DataError]:
        """Return the error of each faulty data set, in their order."""
        return {owner: self._found[owner].error() for owner in sorted(self._found)}


def joined_blocks(parts: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Join blocks of columns along their last axis. The values stand in for one that is absent."""
    if len(parts) == 1:
        return dict(parts[0])
    roles = dict.fromkeys(role for part in parts for role in part)
    return {r: np.concatenate([p.get(r, p[VALUES]) for p in parts], axis=-1) for r in roles}


def datasets_of(
    columns: Mapping[str, np.ndarray], sizes: np.ndarray, errors: Mapping[int, DataError]
) -> Datasets:
    """Cut columns into data sets of these sizes. Incomplete rows are left out, and counted."""
    companions = {role: column.ravel() for role, column in columns.items()}
    values, counts = companions.pop(VALUES), companions.pop(COUNTS, None)
    whole = Datasets(values, offsets_of(sizes), np.zeros(len(sizes), np.int64), counts, companions)
    absent, errors = np.isnan(values), dict(errors)
    for role in (role for role in companions if role.startswith(VARIABLES)):
        absent |= np.isnan(companions[role])
    if counts is not None:
        counts = np.nan_to_num(counts, posinf=0, neginf=0)
        message = "The counts add up to more than 4e18. Check that they are frequencies."
        for at in np.flatnonzero(whole.total(counts / _MOST_COUNTED) > 1).tolist():
            errors.setdefault(at, DataError("not_finite", message))
    if not errors and not absent.any():
        return whole
    if counts is None and absent.any():
        whole = replace(whole, companions={ROW: row_numbers(whole.lengths)} | companions)
    is_sound = np.ones(len(sizes), bool)
    is_sound[list(errors)] = False
    sound = whole.spread(is_sound)
    lost = absent & sound if counts is None else np.where(absent & sound, counts, 0)
    n_missing = whole.total(lost.astype(np.int64))
    return replace(whole.where(sound & ~absent), n_missing=n_missing, errors=errors)
