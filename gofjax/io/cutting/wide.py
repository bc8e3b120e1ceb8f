"""A table cut into data sets that have the same observations: by column, or by row."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.checking import Errors, datasets_of, joined
from gofjax.datasets.columns import VALUES, ColumnRequest
from gofjax.datasets.one import DataError
from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.batches import Batch, KeyColumns
from gofjax.io.buffers import TEXT, from_numpy, from_strings
from gofjax.io.cells.numbers import Notation, described, is_currency
from gofjax.io.cutting.choice import numeric_columns
from gofjax.io.cutting.keys import Keys, clean_key, join_keys, key_columns
from gofjax.io.cutting.scans import Scan, named_columns
from gofjax.io.cutting.selection import find_columns, no_numbers
from gofjax.io.inputs import Input
from gofjax.io.names import listing, numbered
from gofjax.io.table import Table

_IDENTIFIER = re.compile(r"(.*[ _.-])?(id|index)|year", re.IGNORECASE)
_TOTAL = re.compile(r"(grand[ _])?totals?|sum", re.IGNORECASE)


class Slab(NamedTuple):
    """Some data sets of one table. Each array has a row for each, and may be a ``csr_array``."""

    numbers: np.ndarray
    """The column or row of the table that each data set is."""
    names: pa.Array
    columns: dict[str, Any]
    errors: dict[int, DataError]
    place: Callable[[int, int], str]
    """Says where the data set of a number has an observation."""
    keys: KeyColumns = ()

    @property
    def size(self) -> int:
        """How many observations each data set has."""
        return int(self.columns[VALUES].shape[1])

    def dense(self, at: int) -> np.ndarray:
        """Return a copy of all the values of one data set."""
        values = self.columns[VALUES][[at]]
        return np.asarray(values if isinstance(values, np.ndarray) else values.toarray())[0]

    def batch(self) -> Batch:
        """Return dense data sets as they are."""
        sizes = np.full(len(self.numbers), self.size)
        return Batch(datasets_of(self.columns, sizes, self.errors), self.names, self.keys)

    def without(self, numbers: Collection[int]) -> "Slab":
        """Leave out the data sets of these numbers."""
        kept = np.flatnonzero(~np.isin(self.numbers, [*numbers]))
        if len(kept) == len(self.numbers):
            return self
        errors = {new: self.errors[at] for new, at in enumerate(kept.tolist()) if at in self.errors}
        columns = {role: column[kept] for role, column in self.columns.items()}
        keys = [(field, key.take(from_numpy(kept))) for field, key in self.keys]
        names = self.names.take(from_numpy(kept))
        return Slab(self.numbers[kept], names, columns, errors, self.place, keys)


def by_column(
    source: Input, table: Table, request: ColumnRequest, columns: list[int] | None
) -> Iterator[Slab]:
    """Yield a data set for each of some columns, or else for each that is not plainly a label."""
    if not table.n_rows:
        raise no_numbers(table)
    if columns is None and request.parts:
        columns = numeric_columns(source, table, named_columns(request, table).values(), True)
    free = columns or [at for at in range(len(table.names)) if at not in table.index]

    def place(column: int, row: int) -> str:
        return table.place(row, column)

    if table.matrix and not request.parts and not table.index & {*free}:
        for subset, block in table.matrix.blocks(free):
            names = from_strings([*map(table.name, subset)])
            yield Slab(np.array(subset), names, {VALUES: block}, {}, place)
        return
    limits.check_count(table.source, table.n_rows, limits.MAX_VALUES, "values in a column")
    seen, counted = Counter[str](), list[str]()
    for subset in map(np.array, table.subsets(free)):
        scan = Scan(source, table, subset.tolist(), request)
        is_data, notation = np.ones(len(subset), bool), scan.notation
        if columns is None and len(free) > 1:
            is_named = np.array(table.names, object)[subset].astype(bool) | (not any(table.names))
            is_data = np.where(notation.found, ~notation.codes, (notation.words == 0) & is_named)
            is_counting = is_data & notation.counting & (not table.all_data)
            counted += map(table.name, subset[is_counting])
            is_data &= ~is_counting
        elif columns is None:
            is_data = (notation.found > 0) | (notation.words == 0)
        if len(kept := np.flatnonzero(is_data)):
            scan.note_units(kept.tolist())
            errors, parts = Errors(), []
            for piece in scan.pieces(kept.tolist()):
                errors.note(piece.flaws, np.arange(len(kept))[:, None])
                parts.append(piece.columns)
            names = from_strings(numbered([*map(table.name, subset[kept].tolist())], seen))
            yield Slab(subset[kept], names, joined(parts), errors.by_dataset(), place)
    if not seen:
        raise no_numbers(table, further=bool(counted))
    if counted:
        source.warn(f"Passed over {listing(counted)}, which only counts up. --column can name it.")


def by_row(source: Input, table: Table, request: ColumnRequest) -> Iterator[Slab]:
    """Yield a data set for each row, named by its keys, its label or its number."""
    if not table.n_rows or not table.names:
        raise no_numbers(table)
    keys, scan = Keys(source, table), Scan(source, table, range(len(table.names)), request)
    labels, data = _label_and_data(source, table, scan.notation, keys)
    scan.note_units(data, [table.source] * len(data))

    def place(row: int, observation: int) -> str:
        return table.place(row, data[observation])

    for piece in scan.pieces(data):
        height, errors = piece.columns[VALUES].shape[1], Errors()
        errors.note(piece.flaws, np.arange(height))
        texts = keys.texts(piece.text, piece.start, height) or map(piece.text, labels)
        cells, rows = [*map(clean_key, texts)], piece.start + np.arange(height)
        names = from_numpy(rows + 1).cast(TEXT)
        if cells:
            names = join_keys(cells) if cells[1:] else pc.coalesce(cells[0], names)
        columns = {role: column.T for role, column in piece.columns.items()}
        named = key_columns(keys.names, cells[: len(keys.names)])
        yield Slab(rows, names, columns, errors.by_dataset(), place, named)


def _label_and_data(
    source: Input, table: Table, notation: Notation, keys: Keys
) -> tuple[list[int], list[int]]:
    """Return the columns that name a row if no keys do, and those that hold its values."""
    found, units, names = notation.found, notation.units, table.names
    is_free = ~np.isin(np.arange(len(names)), [*table.index, *keys.columns])
    is_label = (notation.words > found) | notation.codes
    is_label[0] |= notation.counting[0] and is_free[0] and not table.all_data
    if any(names):
        is_label |= [bool(_IDENTIFIER.fullmatch(name)) for name in names]
        is_label[-1] |= bool(_TOTAL.fullmatch(names[-1])) and len(names) > 2
    # A row's values have one unit. Beside bare numbers, 5 mg or True describes the row.
    units = np.array(["" if is_currency(unit) else unit for unit in units], object)
    used = Counter(units[is_free & ~is_label & (found > 0)][::-1].tolist())
    unit = "" if "" in used or not used else used.most_common(1)[0][0]
    is_label |= (units != unit) & (found > 0)
    index = sorted(table.index)
    texts = [
        at for at in np.flatnonzero(is_label & is_free).tolist() if not _TOTAL.fullmatch(names[at])
    ]
    # A name says more than a saved row number.
    is_numbered = len(index) == 1 and not is_label[index[0]]
    labels = texts[:1] if texts and (is_numbered or not index) else index
    if source.names:
        data = find_columns(table, source.names)
        return [at for at in labels if at not in data], data
    is_filled = (found > 0) | np.array(names, object).astype(bool) | (not any(names))
    if not (data := np.flatnonzero(is_free & ~is_label & is_filled).tolist()):
        raise no_numbers(table)
    if any(names) and not table.all_data:
        _refuse_numeric_label(table, notation, data, has_label=bool(labels or keys.names))
    left_out = np.flatnonzero(is_free & is_label & (found > 0)).tolist()
    if unused := [table.name(at) for at in left_out if keys.names or at not in labels]:
        source.warn(
            f"{table.source}: left out {listing(unused)}, as labels, totals or mostly words. The"
            f" rows' values are {described(unit)}, and --column can name their columns."
        )
    return labels, data


def _refuse_numeric_label(
    table: Table, notation: Notation, data: Sequence[int], has_label: bool
) -> None:
    """Stop if the first column of values is whole numbers, and unlike the others."""
    first, others = notation.head[data[0]], notation.head[data[1:]]
    stems = [re.sub(r"[\W\d_]", "", table.names[at]) for at in data]
    if len(first) < 3 or len(data) < 3 or stems[0] == stems[1] or (first != np.floor(first)).any():
        return
    are_fractions = (others > np.floor(others)).any(axis=1).all()
    is_rising = len(first) >= 5 and (first[1:] > first[:-1]).all()
    if are_fractions or (not has_label and (is_rising or len({*stems[1:]}) == 1)):
        name = table.name(data[0])
        raise InputError(
            f"{table.source}: the column {name!r} may be a label, or a value of each row. For a"
            " label, name it with --by. Otherwise name all the columns of values with --column."
        )
