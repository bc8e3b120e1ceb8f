"""A table cut into data sets, by column or by row."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import GofjaxWarning
from gofjax.io import numerals
from gofjax.io.batches import aligned_batches, to_batches
from gofjax.io.buffers import TEXT, from_numpy, from_strings, text_scalar
from gofjax.io.frames import Frame
from gofjax.io.groups import clean_key, join_keys
from gofjax.io.numerals import Numbers
from gofjax.io.selection import (
    column_complaint,
    complaint,
    find_column,
    listing,
    no_numbers,
    tally,
)
from gofjax.io.units import common_unit, described, warn_of_units

_IDENTIFIER = re.compile(r"(.*[ _.-])?(id|index)", re.IGNORECASE)


def by_column(frame: Frame, column: str | None) -> Iterator[pa.RecordBatch]:
    """A data set for the named column, or for each one that is not plainly text."""
    if column is None:
        columns = [at for at in range(len(frame.names)) if at not in frame.index]
    else:
        columns = [find_column(frame, column)]
    if not frame.n_rows:
        raise no_numbers(frame)
    seen: Counter[str] = Counter()
    units: list[str] = []
    named = any(frame.names)
    for subset in frame.subsets(columns):
        numbers = frame.numbers(subset)
        found, words = tally(numbers)
        titled = np.array([bool(frame.names[at]) or not named for at in subset])
        is_data = np.where(found > 0, ~numbers.codes | (len(columns) == 1), (words == 0) & titled)
        kept = np.flatnonzero(is_data | (column is not None))
        names: list[str] = []
        problems = {}
        for at in kept.tolist():
            if problem := column_complaint(frame, subset[at], numbers, at):
                problems[len(names)] = problem
            name = frame.name(subset[at])
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        units += dict.fromkeys(numbers.units[kept])
        sizes = np.full(len(kept), frame.n_rows)
        yield from to_batches(from_strings(names), numbers.values[kept].ravel(), sizes, problems)
    if not seen:
        raise no_numbers(frame)
    warn_of_units(units)


def whole_table(frame: Frame, names: Sequence[str]) -> Iterator[pa.RecordBatch]:
    """One data set of several columns, named after the first."""
    columns = [find_column(frame, name) for name in names]
    if not frame.n_rows:
        raise no_numbers(frame)
    numbers = frame.numbers(columns)
    faults = [column_complaint(frame, column, numbers, at) for at, column in enumerate(columns)]
    warn_of_units(numbers.units)
    return aligned_batches(
        from_strings([frame.name(columns[0])]),
        list(numbers.values),
        np.array([frame.n_rows]),
        [{0: fault} if fault else {} for fault in faults],
    )


def by_row(frame: Frame, by: Sequence[str]) -> Iterator[pa.RecordBatch]:
    """A data set for each row, named by the keys ``by``, its label, or its number."""
    if not frame.n_rows or not frame.names:
        raise no_numbers(frame)
    keys = [find_column(frame, key) for key in by]
    roles, unit, done = None, None, 0
    for part, columns in frame.parts(range(len(frame.names))):
        numbers = part.numbers(columns)
        labels, data = roles = roles or _roles(frame, numbers, keys)
        filled = ~np.isnan(numbers.values).all(axis=1)
        for own, at in {numbers.units[at]: at for at in data if filled[at]}.items():
            unit = common_unit(unit, own, f"{frame.source}, column {frame.name(at)!r},")
        cells = [clean_key(part.text(columns[at])) for at in labels]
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
                problems[row] = complaint(part, start + row, columns[at], cell, count, numbers, at)
            sizes = np.full(len(values), len(data))
            named = [(key, cells[at][span]) for at, key in enumerate(by)]
            yield from to_batches(names[span], values.ravel(), sizes, problems, named)
        done += part.n_rows
    warn_of_units([unit])


def _roles(frame: Frame, numbers: Numbers, keys: list[int]) -> tuple[list[int], list[int]]:
    """The columns that name a row, and those that hold its values."""
    found, words = tally(numbers)
    textual = (words > found) | numbers.codes
    textual[0] |= bool(_IDENTIFIER.fullmatch(frame.names[0]))
    measured = ~textual & (found > 0)
    measured[[*keys, *frame.index]] = False
    unit = _unit_of_rows(numbers.units[measured].tolist())
    foreign = (numbers.units != unit) & (found > 0)
    textual |= foreign
    texts = [at for at in np.flatnonzero(textual).tolist() if at not in frame.index]
    labels = keys or sorted(frame.index) or texts[:1]
    if not keys and texts and len(frame.index) == 1 and not textual[labels[0]]:
        labels = texts[:1]  # A name says more than a saved row number.
    other = {*labels, *frame.index, *texts}
    named = any(frame.names)
    candidates = [at for at in range(len(frame.names)) if at not in other]
    data = [at for at in candidates if frame.names[at] or not named or found[at]]
    if not data:
        raise no_numbers(frame)
    left_out = [at for at in texts if found[at] and at not in labels]
    if unlike := [frame.name(at) for at in left_out if foreign[at] and numbers.units[at]]:
        warnings.warn(
            f"{frame.source}: left out {listing(unlike)}, as the rows' other values are "
            f"{described(unit)}. Write all the values in one unit if these belong with them.",
            GofjaxWarning,
            stacklevel=2,
        )
    if mixed := [frame.name(at) for at in left_out if not (foreign[at] and numbers.units[at])]:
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
