"""Named columns of numbers, for the commands that look at one data set."""

import os
import warnings
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import length_hint
from typing import Any, NamedTuple

import numpy as np

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits as limits
from gofjax.io.bounds import Roles
from gofjax.io.cutting.keys import clean_key
from gofjax.io.cutting.selection import (
    column_complaint,
    find_column,
    fold,
    listing,
    only_numeric_column,
)
from gofjax.io.formats.objects import frame_of
from gofjax.io.formats.opening import read_file
from gofjax.io.formats.sources import expand
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions
from gofjax.io.table import Frame, MatrixFrame
from gofjax.io.units import common_unit, unit_notes


@dataclass(frozen=True)
class Table:
    """What was read for one data set.

    Attributes:
        columns: Aligned float64 values, with NaN where one is missing.
        units: That of each column, or None if it has no values.
        labels: The label of each row, None where it is empty, if labels were asked for.
        notes: What the user should know of the columns that were taken, and of their units.
        sides: Those of the limits in the first column, as ``Numbers`` has them.
        place: Says where a row is in the source.
    """

    columns: list[np.ndarray]
    units: list[str | None]
    labels: list[str | None]
    notes: list[str]
    sides: np.ndarray
    place: Callable[[int], str]


class Listed(NamedTuple):
    """One line of numbers."""

    values: np.ndarray
    sides: np.ndarray
    unit: str | None


def read_table(
    data: Any,
    names: Sequence[str | None],
    options: ReadOptions = DEFAULT_OPTIONS,
    by: str | None = None,
    roles: Sequence[str | None] | None = None,
) -> Table:
    """Columns of numbers and perhaps one of labels, in one pass, as a pipe allows no other.

    Args:
        data: A path, folder, pattern or ``-``, whose files are concatenated; or an array, list,
            Series, mapping or table.
        names: The columns. None stands for the only numeric column that is not named.
        options: Settles what a file leaves ambiguous.
        by: The column of labels.
        roles: That of each column, if they may hold flags and limits. None is that of the values.

    Raises:
        InputError: The data cannot be read, are ambiguous, or hold a word among the numbers.
    """
    pieces, chosen, total = [], None, 0
    units: list[str | None] = [None] * len(names)
    labels: list[str | None] = []
    notes: list[str] = []
    wanted = [name for name in (*names, by) if name is not None]
    reader = Roles([role for role in roles or () if role], limits=None in (roles or ()))
    sides, sources, starts = [], [], [0]
    for frame in _frames(data, wanted, options, only=None not in names):
        alone = not wanted and len(names) == 1
        listed = bare_list(frame, wrapped=True, limits=reader.limits) if alone else None
        sources.append((frame.source, _value_number if listed else frame.locate))
        starts.append(starts[-1] + (len(listed.values) if listed else frame.n_rows))
        if listed:
            pieces.append(listed.values[None])
            sides.append(listed.sides)
            units[0] = common_unit(units[0], listed.unit, frame.source)
            continue
        taken = {name: find_column(frame, name) for name in wanted}
        columns = []
        for name in names:
            choice = only_numeric_column(frame, taken.values()) if name is None else None
            columns.append(choice.columns[0] if choice else taken[str(name)])
            if choice and len(frame.names) > 1:
                notes.append(choice.note)
        if by is not None:
            labels += _labels(frame, taken[by])
        if frame.n_rows:
            named = [frame.names[column] for column in columns]
            _check_same(frame, chosen := chosen or named, named)
        numbers = frame.numbers(columns)
        for at, column in enumerate(columns):
            reader.interpret(roles[at] if roles else None, frame, column, numbers, at)
            if problem := column_complaint(frame, column, numbers, at):
                raise InputError(problem)
            place = f"{frame.source}, column {frame.name(column)!r},"
            units[at] = common_unit(units[at], numbers.unit(at), place)
        total += numbers.values.size
        limits.check_count("The input", total, limits.MAX_VALUES, "values")
        pieces.append(numbers.values)
        sides.append(numbers.sides[0])
    notes = [*dict.fromkeys(notes), *unit_notes(units)]
    values = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)
    found, locate = list(np.ascontiguousarray(values)), partial(_place, sources, starts)
    return Table(found, units, labels, notes, np.concatenate(sides), locate)


def _value_number(row: int) -> str:
    return f"value {row + 1}"


def _place(sources: list[tuple[str, Callable[[int], str]]], starts: list[int], row: int) -> str:
    source, locate = sources[piece := bisect_right(starts, row) - 1]
    return f"{source}, {locate(row - starts[piece])}"


def read_labels(data: Any, name: str, options: ReadOptions = DEFAULT_OPTIONS) -> list[str | None]:
    """A column as trimmed text, None where empty, aligned with those of ``read_table``."""
    frames = _frames(data, [name], options, only=True)
    return [label for frame in frames for label in _labels(frame, find_column(frame, name))]


def _labels(frame: Frame, column: int) -> list[str | None]:
    return clean_key(frame.text(column)).to_pylist()


def bare_list(frame: Frame, wrapped: bool = False, limits: bool = True) -> Listed | None:
    """A table that is one line of numbers, or such a line ``wrapped``. It may hold ``limits``."""
    width = len(frame.names)
    if width < 2 or any(frame.names) or not frame.n_rows:
        return None
    if frame.n_rows > 1 and not (wrapped and width > 2 and frame.may_wrap):
        return None
    if frame.n_rows > 1 and frame.cell(frame.n_rows - 1, width - 1):
        return None
    numbers = frame.numbers(range(width))
    if limits:
        numbers.accept_limits()
    values, sides = numbers.values.T.ravel(), numbers.sides.T.ravel()
    filled = np.flatnonzero(~np.isnan(numbers.values).all(axis=1))
    unit = numbers.units[filled[0]] if len(filled) else None
    unlike = filled[numbers.units[filled] != unit]
    if frame.n_rows > 1:
        count = np.count_nonzero(~np.isnan(values))
        ends_early = count < len(values)
        if numbers.stray.any() or len(unlike) or not ends_early or np.isnan(values[:count]).any():
            return None
        if _columns_differ(numbers.values[:, :-1]):
            return None  # a table whose last row lacks a value
        warnings.warn(
            f"{frame.source} was read as one list of {count:,} numbers, as its last line is short. "
            "If it is a table, choose a column with --column.",
            GofjaxWarning,
            stacklevel=3,
        )
        return Listed(values[:count], sides[:count], unit)
    if numbers.stray[0, 0] and not numbers.unsure[0]:
        return None  # a row with a label
    for at in np.flatnonzero(numbers.stray)[:1].tolist():
        raise InputError(column_complaint(frame, at, numbers, at))
    for at in unlike[:1].tolist():
        if numbers.units[0] and not numbers.units[1:].any():
            return None  # a row with a label such as 5mg
        common_unit(unit, numbers.units[at], f"{frame.source}, column {at + 1},")
    ends_in_delimiter = not isinstance(frame, MatrixFrame) and not frame.cell(0, width - 1).strip()
    kept = slice(len(values) - ends_in_delimiter)
    return Listed(values[kept], sides[kept], unit)


def _columns_differ(columns: np.ndarray) -> bool:
    """Whether the columns' ranks differ more than those of one wrapped sample plausibly would."""
    from scipy.stats import kruskal

    return columns.min() < columns.max() and kruskal(*columns).pvalue < 1e-3


def _frames(data: Any, wanted: list[str], options: ReadOptions, only: bool) -> Iterator[Frame]:
    if isinstance(data, str | os.PathLike):
        for path in expand(data)[0]:
            yield read_file(path, options, [str(name) for name in wanted], only)
        return
    if isinstance(data, Mapping) and wanted and all(name in data for name in wanted):
        # Entries of other lengths cannot be columns beside the named ones.
        size = length_hint(data[wanted[0]])
        data = {k: v for k, v in data.items() if k in wanted or length_hint(v) == size}
    yield frame_of(data, options)


def _check_same(frame: Frame, first: list[str], named: list[str]) -> None:
    if any(a and b and fold(a) != fold(b) for a, b in zip(first, named, strict=True)):
        raise InputError(
            f"{frame.source} has {listing(named)} where the files before it have "
            f"{listing(first)}. Choose a column that all have with --column."
        )
