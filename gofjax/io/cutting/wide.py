"""A table cut into data sets that have the same observations: by column, or by row."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.checking import Errors, datasets_of
from gofjax.datasets.columns import VALUES, ColumnRequest
from gofjax.datasets.one import DataError
from gofjax.io import input_limits as limits
from gofjax.io.batches import Batch, KeyColumns
from gofjax.io.buffers import TEXT, from_numpy, from_strings
from gofjax.io.cells.arrow_types import as_text
from gofjax.io.cutting.choice import contents, has_categories, label_and_values, numeric_columns
from gofjax.io.cutting.keys import Keys, clean_key, join_keys, key_columns
from gofjax.io.cutting.scans import Scan
from gofjax.io.inputs import Input
from gofjax.io.names import numbered
from gofjax.io.table import Table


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
    observations: Sequence[str] = ()
    """The names of the observations, if those are the table's columns."""

    @property
    def size(self) -> int:
        """How many observations each data set has."""
        return int(self.columns[VALUES].shape[1])

    def dense(self, at: int) -> np.ndarray:
        """Return a copy of all the values of one data set."""
        values = self.columns[VALUES][[at]]
        return np.asarray(values if isinstance(values, np.ndarray) else values.toarray())[0]

    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the data set, observation and value of all that is not 0, in that order."""
        if isinstance(values := self.columns[VALUES], np.ndarray):
            owners, observations = np.nonzero(values)
            return owners, observations, values[owners, observations]
        return (
            np.arange(len(self.names)).repeat(np.diff(values.indptr)),
            values.indices,
            values.data,
        )

    def batch(self) -> Batch:
        """Return dense data sets as they are."""
        sizes = np.full(len(self.numbers), self.size)
        return Batch(datasets_of(self.columns, sizes, self.errors), self.names, self.keys)

    def where(self, marked: np.ndarray) -> "Slab":
        """Keep only the marked data sets."""
        if marked.all():
            return self
        kept, mask = np.flatnonzero(marked), from_numpy(marked)
        errors = {new: self.errors[at] for new, at in enumerate(kept.tolist()) if at in self.errors}
        columns = {role: column[kept] for role, column in self.columns.items()}
        keys = [(field, key.filter(mask)) for field, key in self.keys]
        own = self.numbers[kept], self.names.filter(mask), columns, errors
        return Slab(*own, self.place, keys, self.observations)


def by_column(
    source: Input, table: Table, request: ColumnRequest, columns: list[int]
) -> Iterator[Slab]:
    """Yield a data set for each of some columns, or else for each that is not plainly a label."""
    if not table.n_rows:
        raise table.no_numbers()
    columns = columns or (numeric_columns(source, table) if request.parts else [])
    free = columns or [at for at in range(len(table.names)) if at not in table.index]

    def place(column: int, row: int) -> str:
        return table.place(row, column)

    if table.matrix and not request.parts and not table.index & {*free}:
        for subset, block in table.matrix.blocks(free):
            names = from_strings([*map(table.name, subset)])
            yield Slab(np.array(subset), names, {VALUES: block}, {}, place)
        return
    limits.check_count(table.source, table.n_rows, limits.MAX_VALUES, "values in a column")
    labels = [] if columns else ["text", "codes", "counting"] if free[1:] else ["text"]
    is_nameless = ~np.array(table.names, object).astype(bool) & any(table.names) & bool(labels[1:])
    seen, counted = Counter[str](), list[int]()
    for subset in map(np.array, table.subsets(free)):
        scan = Scan(source, table, subset.tolist(), request)
        held = contents(scan.notation)[: len(subset)]
        is_label = np.isin(held, labels) | ((held == "empty") & is_nameless[subset])
        for at in np.flatnonzero(scan.is_words).tolist() if labels else ():
            is_label[at] = not has_categories(table, int(subset[at]))
        counted += subset[is_label & (held == "counting")].tolist()
        if kept := np.flatnonzero(~is_label).tolist():
            found, errors = scan.whole(kept)
            names = from_strings(numbered([*map(table.name, subset[kept].tolist())], seen))
            yield Slab(subset[kept], names, found, errors.by_dataset(), place)
    if not seen:
        raise table.no_numbers(further=bool(counted))
    if counted:
        source.warn(
            f"Passed over {table.listed(counted)}, which only counts up. Use --column for it."
        )


def by_row(source: Input, table: Table, request: ColumnRequest) -> Iterator[Slab]:
    """Yield a data set for each row, named by its keys, its label or its number."""
    if not table.n_rows or not table.names:
        raise table.no_numbers()
    keys, scan = Keys(source, table), Scan(source, table, range(len(table.names)), request)
    labels, values = label_and_values(source, table, scan.notation, keys.columns)
    observations = [table.names[at] for at in values]

    def place(row: int, observation: int) -> str:
        return table.place(row, values[observation])

    for piece in scan.pieces(values, [table.source] * len(values)):
        height, errors = piece.columns[VALUES].shape[1], Errors()
        errors.note(piece.flaws, np.arange(height))
        texts = keys.texts(piece.cells, piece.start, height) or map(piece.cells, labels)
        cells, rows = [clean_key(as_text(text)) for text in texts], piece.start + np.arange(height)
        names = from_numpy(rows + 1).cast(TEXT)
        names = join_keys(cells) if cells[1:] else pc.coalesce(*cells, names)
        columns = {role: column.T for role, column in piece.columns.items()}
        named = key_columns(keys.names, cells[: len(keys.names)])
        yield Slab(rows, names, columns, errors.by_dataset(), place, named, observations)
