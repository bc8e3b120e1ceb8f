"""A table cut into data sets, by column or by row."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import GofjaxWarning
from gofjax.io.batches import aligned_batches, sparse_batch
from gofjax.io.bounds import Roles, Rows
from gofjax.io.buffers import TEXT, from_numpy, from_strings, text_scalar
from gofjax.io.cells import numbers as numerals
from gofjax.io.cells.numbers import Tally
from gofjax.io.cutting.keys import Keys, clean_key, join_keys
from gofjax.io.cutting.selection import (
    column_complaint,
    complaint,
    find_column,
    find_columns,
    listing,
    no_numbers,
    numbered,
    numeric_columns,
)
from gofjax.io.faults import first_fault
from gofjax.io.sparse_frames import SparseFrame
from gofjax.io.streamed_frames import StreamedFrame
from gofjax.io.table import Frame
from gofjax.io.units import common_unit, described, warn_of_units

_IDENTIFIER = re.compile(r"(.*[ _.-])?(id|index)|year", re.IGNORECASE)


def plain_batches(
    names: pa.Array,
    values: np.ndarray,
    sides: np.ndarray,
    problems: Mapping[int, str],
    keys: Sequence[tuple[str, pa.Array]] = (),
) -> Iterator[pa.RecordBatch]:
    """A data set for each row of a matrix of values, some of which may be limits."""
    low, beside, _ = Rows.of(values.ravel(), sides.ravel(), {})
    sizes = np.full(len(values), values.shape[1])
    return aligned_batches(names, low, beside, sizes, [problems], keys)


class Slice(NamedTuple):
    """Some data sets of one table, which have the same observations."""

    names: pa.Array
    values: Any
    """A row for each data set: an array, or a ``csr_array`` if there are no ``sides``."""
    sides: np.ndarray | None
    problems: Mapping[int, str]
    place: Callable[[int, int], str]
    """Says where a data set has an observation."""
    keys: Sequence[tuple[str, pa.Array]] = ()

    def batches(self) -> Iterator[pa.RecordBatch]:
        """The data sets with nothing beside them."""
        if self.sides is None:
            return iter([sparse_batch(self.names, self.values, self.problems, self.keys)])
        return plain_batches(self.names, self.values, self.sides, self.problems, self.keys)

    def without(self, one: int) -> "Slice":
        """The other data sets."""
        kept = np.delete(np.arange(len(self.names)), one)
        return Slice(
            self.names.take(from_numpy(kept)),
            self.values[kept],
            None if self.sides is None else self.sides[kept],
            {at - (at > one): problem for at, problem in self.problems.items() if at != one},
            lambda at, observation: self.place(int(kept[at]), observation),
            [(name, key.take(from_numpy(kept))) for name, key in self.keys],
        )


def _in_columns(frame: Frame, columns: Sequence[int], at: int, row: int) -> str:
    what = "data set" if isinstance(frame, SparseFrame) else "column"
    return f"{frame.place(row)}, {what} {frame.name(columns[at])!r}"


def _in_rows(frame: Frame, first: int, columns: Sequence[int], at: int, observation: int) -> str:
    return _in_columns(frame, columns, observation, first + at)


def by_column(
    frame: Frame, column: Sequence[str] | None, taken: Collection[int] = ()
) -> Iterator[Slice]:
    """A data set for each named column, or for each that is neither plainly text nor ``taken``."""
    if column is None:
        others = {*frame.index, *taken}
        columns = [at for at in range(len(frame.names)) if at not in others]
    else:
        columns = find_columns(frame, column)
    if not frame.n_rows:
        raise no_numbers(frame)
    if isinstance(frame, SparseFrame) and columns:
        if frame.matrix.hint and column is None:
            warnings.warn(frame.matrix.hint, GofjaxWarning, stacklevel=2)
        for subset, block in frame.matrix.blocks(columns):
            labels = from_strings([frame.name(at) for at in subset])
            yield Slice(labels, block, None, {}, partial(_in_columns, frame, subset))
        return
    seen: Counter[str] = Counter()
    units: list[str] = []
    named = any(frame.names)
    for subset in frame.subsets(columns):
        numbers = frame.numbers(subset)
        found, words, *_ = numbers.tally()
        numbers.accept_limits()
        titled = np.array([bool(frame.names[at]) or not named for at in subset])
        is_data = np.where(found > 0, ~numbers.codes | (len(columns) == 1), (words == 0) & titled)
        kept = np.flatnonzero(is_data | (column is not None))
        names = numbered([frame.name(subset[at]) for at in kept.tolist()], seen)
        faults = [column_complaint(frame, subset[at], numbers, at) for at in kept.tolist()]
        problems = {at: fault for at, fault in enumerate(faults) if fault}
        units += dict.fromkeys(numbers.units[kept])
        chosen = slice(None) if len(kept) == len(subset) else kept
        values, sides = numbers.values[chosen], numbers.sides[chosen]
        place = partial(_in_columns, frame, [subset[at] for at in kept.tolist()])
        yield Slice(from_strings(names), values, sides, problems, place)
    if not seen:
        raise no_numbers(frame)
    warn_of_units(units)


def whole_tables(
    frame: Frame, column: Sequence[str] | None, beside: Sequence[str], roles: Roles
) -> Iterator[pa.RecordBatch]:
    """A data set for each named column, or each other numeric one, with those ``beside`` it."""
    others = [find_column(frame, name) for name in beside]
    firsts = find_columns(frame, column) if column else numeric_columns(frame, others, True).columns
    if not frame.n_rows:
        raise no_numbers(frame)
    for first, name in zip(firsts, numbered([frame.name(at) for at in firsts]), strict=True):
        numbers = frame.numbers(columns := [first, *others])
        values, found, faults = roles.rows(frame, columns, numbers)
        problems: list[dict[int, str]] = [{} for _ in range(1 + len(roles.kept))]
        for at, slot in enumerate([0, *map(roles.slot, roles.beside)]):
            if problem := column_complaint(frame, columns[at], numbers, at):
                problems[slot].setdefault(0, problem)
        if problem := first_fault(faults, frame.place):
            problems[0].setdefault(0, problem)
        warn_of_units(numbers.units)
        flat, sizes = {role: part.ravel() for role, part in found.items()}, np.array([frame.n_rows])
        yield from aligned_batches(from_strings([name]), values[0], flat, sizes, problems)


def by_row(frame: Frame, keys: Keys, key_names: Sequence[str]) -> Iterator[Slice]:
    """A data set for each row, named by its keys, its label, or its number."""
    if not frame.n_rows or not frame.names:
        raise no_numbers(frame)
    roles, unit, done = None, None, 0
    for part, columns in frame.parts(range(len(frame.names))):
        numbers = part.numbers(columns)
        if roles is None:
            tally = frame.tally(columns) if isinstance(frame, StreamedFrame) else numbers.tally()
            roles = _roles(frame, tally, keys.columns if key_names else None)
        labels, data = roles
        numbers.accept_limits()
        filled = ~np.isnan(numbers.values).all(axis=1)
        for own, at in {numbers.units[at]: at for at in data if filled[at]}.items():
            unit = common_unit(unit, own, f"{frame.source}, column {frame.name(at)!r},")
        places = [columns[at] for at in labels]
        texts = keys.texts(part, places) if key_names else map(part.text, places)
        cells = [clean_key(text) for text in texts]
        names = pc.cast(from_numpy(np.arange(done + 1, done + part.n_rows + 1)), TEXT)
        if cells:
            names = pc.coalesce(cells[0], names) if len(cells) == 1 else join_keys(cells)
        text = cache(part.text)
        step = max(numerals.BLOCK_CELLS // len(data), 1)
        for start in range(0, part.n_rows, step):
            span = slice(start, start + step)
            values, stray = numbers.values[data, span].T, numbers.stray[data, span]
            problems = {}
            for row in np.flatnonzero(stray.any(axis=0)).tolist():
                at = data[stray[:, row].argmax()]
                cell = text(columns[at])[start + row].as_py()
                count = stray[:, row].sum()
                problems[row] = complaint(frame, done + start + row, at, cell, count, numbers, at)
            named = [(key, cells[at][span]) for at, key in enumerate(key_names)]
            sides = numbers.sides[data, span].T
            place = partial(_in_rows, frame, done + start, data)
            yield Slice(names[span], values, sides, problems, place, named)
        done += part.n_rows
    warn_of_units([unit])


def _roles(frame: Frame, tally: Tally, keys: list[int] | None) -> tuple[list[int], list[int]]:
    """The columns that name a row, which are the ``keys`` if any, and those of its values."""
    found, words, codes, units, limited = tally
    textual = (words > found) | codes
    textual[1:] &= ~limited[1:]
    textual[0] &= not (limited[0] and found[0] > 1)  # A first column of limits alone is labels.
    textual[0] |= bool(_IDENTIFIER.fullmatch(frame.names[0]))
    measured = ~textual & (found > 0)
    measured[[*(keys or ()), *frame.index]] = False
    unit = _unit_of_rows(units[measured].tolist())
    foreign = (units != unit) & (found > 0)
    textual |= foreign
    texts = [at for at in np.flatnonzero(textual).tolist() if at not in frame.index]
    labels = (sorted(frame.index) or texts[:1]) if keys is None else keys
    if keys is None and texts and len(frame.index) == 1 and not textual[labels[0]]:
        labels = texts[:1]  # A name says more than a saved row number.
    other = {*labels, *frame.index, *texts}
    named = any(frame.names)
    candidates = [at for at in range(len(frame.names)) if at not in other]
    data = [at for at in candidates if frame.names[at] or not named or found[at]]
    if not data:
        raise no_numbers(frame)
    left_out = [at for at in texts if found[at] and at not in labels]
    if unlike := [frame.name(at) for at in left_out if foreign[at] and units[at]]:
        warnings.warn(
            f"{frame.source}: left out {listing(unlike)}, as the rows' other values are "
            f"{described(unit)}. Write all the values in one unit if these belong with them.",
            GofjaxWarning,
            stacklevel=2,
        )
    if mixed := [frame.name(at) for at in left_out if not (foreign[at] and units[at])]:
        warnings.warn(
            f"{frame.source}: left out {listing(mixed)}, whose cells are mostly words or codes. "
            "If a word means a missing value, declare it with --missing.",
            GofjaxWarning,
            stacklevel=2,
        )
    return labels, data


def _unit_of_rows(units: list[str]) -> str:
    """A row's values have one unit. Beside bare numbers, 5 mg or True describes the row."""
    if not units or "" in units:
        return ""
    return Counter(reversed(units)).most_common(1)[0][0]


def prefixed(batch: pa.RecordBatch, prefix: str) -> pa.RecordBatch:
    """The batch with ``prefix/`` before each name."""
    names = pc.binary_join_element_wise(
        text_scalar(prefix), batch.column(0).cast(TEXT), text_scalar("/")
    )
    return renamed(batch, names)


def renamed(batch: pa.RecordBatch, names: pa.Array) -> pa.RecordBatch:
    """The batch with other names for its data sets."""
    arrays = [names.cast(pa.string()), *batch.columns[1:]]
    return pa.RecordBatch.from_arrays(arrays, schema=batch.schema)
