"""The entries of data sets that are not 0, and each observation's sum over the data sets."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gofjax.datasets.checking import Errors, Flaw
from gofjax.datasets.columns import TOTAL, VALUES, ColumnRequest, Rows
from gofjax.datasets.one import DataError
from gofjax.errors import InputError
from gofjax.io.buffers import matches
from gofjax.io.cutting.wide import Slab
from gofjax.io.inputs import Input
from gofjax.io.table import Table

_NAME_OF_TOTAL = (
    r"(?i)^((grand|row|col|column)?[ _.]?(totals?|sums?)([ _.]?(counts?|reads|umis?))?"
    r"|lib(rary)?[ _.]?size|n[ _.]?(counts?|umis?)(_rna)?)$"
)


class Entries(NamedTuple):
    """The values of a slab that are not 0, data set after data set. They are NaN where missing."""

    owners: np.ndarray
    observations: np.ndarray
    values: np.ndarray

    def errors(
        self,
        request: ColumnRequest,
        slab: Slab,
        shared: Mapping[str, np.ndarray],
        owners: np.ndarray,
    ) -> dict[int, DataError]:
        """Check the entries beside the shared columns, and return the errors of ``owners``."""

        def place(_: int, at: int) -> str:
            return slab.place(slab.numbers[self.owners[at]], self.observations[at])

        beside = {role: column[self.observations] for role, column in shared.items()}
        _, faults = request.checked(Rows(self.values, np.zeros(len(owners), np.int8), beside))
        errors = Errors()
        errors.note([Flaw.of(fault, (1, len(owners)), place) for fault in faults], owners)
        return errors.by_dataset()


def entries_of(slab: Slab) -> Entries:
    """List the entries of dense or sparse data sets."""
    values = slab.columns[VALUES]
    if isinstance(values, np.ndarray):
        owners, observations = np.nonzero(values)
        return Entries(owners, observations, values[owners, observations])
    owners = np.arange(len(slab.numbers)).repeat(np.diff(values.indptr))
    return Entries(owners, values.indices, values.data)


class _Total(NamedTuple):
    """A data set that may be a total of the others."""

    number: int
    name: str
    values: np.ndarray

    @classmethod
    def of(cls, slab: Slab, at: int) -> "_Total":
        return cls(int(slab.numbers[at]), slab.names[at].as_py(), np.nan_to_num(slab.dense(at)))


def totals_of(
    source: Input, table: Table, role: str, slabs: Callable[[], Iterator[Slab]]
) -> tuple[np.ndarray, set[int]]:
    """Return each observation's sum, and the numbers of the data sets that are totals themselves.

    Those are left out of the sum, as are empty data sets and whatever a matrix does not count.
    """
    sums, lacking, count = np.zeros(1), np.zeros(1), 0
    totals, largest = list[_Total](), _Total(-1, "", np.zeros(1))
    spoils = f"That spoils --{role} total: mend it, or give the sums themselves."
    for slab in slabs():
        if table.matrix:
            slab = slab.without(slab.numbers[~table.matrix.summed[slab.numbers]].tolist())
        else:
            named = np.flatnonzero(matches(slab.names, _NAME_OF_TOTAL)).tolist()
            totals += [_Total.of(slab, at) for at in named]
            slab = slab.without([total.number for total in totals])
        owners, observations, values = entries = entries_of(slab)
        ones = dict.fromkeys(source.request.parts, np.ones(slab.size))
        if errors := entries.errors(source.request, slab, ones, owners) | slab.errors:
            raise InputError(f"{errors[min(errors)].message} {spoils}")
        is_missing, known = np.isnan(values), np.nan_to_num(values)
        is_filled = np.bincount(owners[is_missing], minlength=len(slab.numbers)) < slab.size
        gaps = observations[is_missing & is_filled[owners]]
        sums = sums + np.bincount(observations, known, slab.size)
        lacking, count = lacking + np.bincount(gaps, minlength=slab.size), count + is_filled.sum()
        if (own := np.bincount(owners, known, 1)).max() > largest.values.sum():
            largest = _Total.of(slab, int(own.argmax()))
    if count < 2:
        raise InputError(f"--{role} total sums over the data sets, and needs at least two.")
    if (is_gap := (lacking > 0) & (lacking < count)).any():
        place = _first_gap(slabs, int(is_gap.argmax()))
        raise InputError(f"{place}: the count is missing. If it is 0, write that. {spoils}")
    are_genes = table.matrix and any(table.matrix.symbols)
    if count > 2 and largest.name and not are_genes and (2 * largest.values >= sums).all():
        if not np.array_equal(2 * largest.values, sums):
            raise InputError(
                f"{largest.name!r} exceeds the sum of the other data sets, so --{role} total cannot"
                f" tell whether it is one of them. If it is a total, give --{role}"
                f" {largest.number + 1}. Otherwise give the sums as a column, a file or an array."
            )
        sums, totals = sums / 2, [*totals, largest]
    for number, name, values in totals:
        if name.lower() == TOTAL and not np.array_equal(values, sums):
            raise InputError(
                f"--{role} total could mean the sum of the data sets, or {name!r}, which differs."
                f" For that, give --{role} {number + 1}. For the sum, delete it in {table.source}."
            )
        source.warn(f"{name!r} is a total itself, so it is no part of --{role} total.")
    return sums, {total.number for total in totals}


def _first_gap(slabs: Callable[[], Iterator[Slab]], observation: int) -> str:
    """Say where the first data set that is not empty lacks an observation."""
    for slab in slabs():
        owners, observations, values = entries_of(slab)
        missing = np.bincount(owners[np.isnan(values)], minlength=len(slab.numbers))
        lacks = owners[np.isnan(values) & (observations == observation)]
        for at in lacks[missing[lacks] < slab.size]:
            return slab.place(slab.numbers[at], observation)
    raise InputError("The data changed while they were read. Try again.")
