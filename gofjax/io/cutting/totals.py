"""Each observation's sum over the data sets, and the check of counts beside such a column."""

from collections.abc import Iterable, Mapping

import numpy as np

from gofjax.datasets.checking import Errors, Flaw
from gofjax.datasets.columns import TOTAL, Rows
from gofjax.errors import InputError
from gofjax.io.buffers import matches
from gofjax.io.cutting.wide import Slab
from gofjax.io.inputs import Input
from gofjax.io.table import Table

_NAME_OF_TOTAL = (
    r"(?i)^((grand|row|col|column)?[ _.]?(totals?|sums?)([ _.]?(counts?|reads|umis?))?"
    r"|lib(rary)?[ _.]?size|n[ _.]?(counts?|umis?)(_rna)?)$"
)


def entry_errors(
    source: Input,
    slab: Slab,
    entries: tuple[np.ndarray, ...],
    shared: Mapping[str, np.ndarray],
    datasets: np.ndarray,
) -> Errors:
    """Check a slab's entries beside the shared columns. Each belongs to one of ``datasets``."""
    (owners, observations, values), errors = entries, Errors()

    def place(_: int, at: int) -> str:
        return slab.place(slab.numbers[owners[at]], observations[at])

    beside = {role: column[observations] for role, column in shared.items()}
    _, faults = source.request.checked(Rows(values, np.zeros(len(values), np.int8), beside))
    errors.note([Flaw.of(fault, (1, len(values)), place) for fault in faults], datasets)
    return errors


def totals_of(
    source: Input, table: Table, role: str, slabs: Iterable[Slab]
) -> tuple[np.ndarray, set[int]]:
    """Return each observation's sum, and the numbers of the data sets that are totals themselves.

    Those are left out of the sum, as are empty data sets and whatever a matrix does not count.
    """
    sums, lacking, count = np.zeros(1), np.zeros(1), 0
    totals, largest, gaps = [], (-1, "", np.zeros(1)), dict[int, int]()
    spoils = f"That spoils --{role} total: mend it, or give the sums themselves."

    def dataset(slab: Slab, at: int) -> tuple[int, str, np.ndarray]:
        return int(slab.numbers[at]), slab.names[at].as_py(), np.nan_to_num(slab.dense(at))

    for slab in slabs:
        is_total = matches(slab.names, _NAME_OF_TOTAL) & (not table.matrix)
        totals += [dataset(slab, at) for at in np.flatnonzero(is_total).tolist()]
        slab = slab.where(table.matrix.summed[slab.numbers] if table.matrix else ~is_total)
        owners, observations, values = entries = slab.entries()
        ones = dict.fromkeys(source.request.parts, np.ones(slab.size))
        if errors := entry_errors(source, slab, entries, ones, owners).by_dataset() | slab.errors:
            raise InputError(f"{errors[min(errors)].message} {spoils}")
        is_missing, known = np.isnan(values), np.nan_to_num(values)
        is_filled = np.bincount(owners[is_missing], minlength=len(slab.numbers)) < slab.size
        is_gap = is_missing & is_filled[owners]
        absent, firsts = np.unique(observations[is_gap], return_index=True)
        gaps = dict(zip(absent.tolist(), slab.numbers[owners[is_gap][firsts]], strict=True)) | gaps
        lacking = lacking + np.bincount(observations[is_gap], minlength=slab.size)
        sums, count = sums + np.bincount(observations, known, slab.size), count + is_filled.sum()
        if (own := np.bincount(owners, known, 1)).max() > largest[2].sum():
            largest = dataset(slab, int(own.argmax()))
    if count < 2:
        raise InputError(f"--{role} total sums over the data sets, and needs at least two.")
    if uneven := [at for at in gaps if lacking[at] < count]:
        place = slab.place(gaps[min(uneven)], min(uneven))
        raise InputError(f"{place}: the count is missing. If it is 0, write that. {spoils}")
    (number, name, values), are_genes = largest, table.matrix and any(table.matrix.symbols)
    if count > 2 and name and not are_genes and (2 * values >= sums).all():
        if not np.array_equal(2 * values, sums):
            raise InputError(
                f"{name!r} exceeds the sum of the other data sets, so it may be a total. If it is,"
                f" give --{role} {number + 1}. Otherwise give the sums as a column, file or array."
            )
        sums, totals = sums / 2, [*totals, largest]
    for number, name, values in totals:
        if name.lower() == TOTAL and not np.array_equal(values, sums):
            raise InputError(
                f"--{role} total could mean the sum of the data sets, or {name!r}, which differs."
                f" For that, give --{role} {number + 1}. For the sum, delete it in {table.source}."
            )
        source.warn(f"{name!r} is a total itself, so it is no part of --{role} total.")
    return sums, {number for number, _, _ in totals}
