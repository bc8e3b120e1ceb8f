"""Named columns of numbers, for the commands that look at one data set."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from operator import length_hint
from typing import Any

import numpy as np
import pyarrow.compute as pc

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits as limits
from gofjax.io.formats import read_file
from gofjax.io.frames import Frame, GridFrame, MatrixFrame
from gofjax.io.objects import frame_of
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions
from gofjax.io.selection import column_complaint, find_column, fold, listing, only_numeric_column
from gofjax.io.sources import expand


def read_columns(
    data: Any, names: Sequence[str | None], options: ReadOptions = DEFAULT_OPTIONS
) -> list[np.ndarray]:
    """Aligned float64 columns, with NaN where a value is missing.

    Args:
        data: A path, folder, pattern or ``-``, whose files are concatenated; or an array, list,
            Series, mapping or table.
        names: The columns. None stands for the only numeric column that is not named.
        options: Settles what a file leaves ambiguous.

    Raises:
        InputError: The data cannot be read, are ambiguous, or hold a word among the numbers.
    """
    pieces, chosen, total = [], None, 0
    for frame in _frames(data, [name for name in names if name is not None], options):
        if list(names) == [None] and (values := bare_list(frame, wrapped=True)) is not None:
            pieces.append(values[None])
            continue
        found = [None if name is None else find_column(frame, name) for name in names]
        taken = {column for column in found if column is not None}
        columns = [only_numeric_column(frame, taken) if at is None else at for at in found]
        if frame.n_rows:
            named = [frame.names[column] for column in columns]
            _check_same(frame, chosen := chosen or named, named)
        numbers = frame.numbers(columns)
        for at, column in enumerate(columns):
            if problem := column_complaint(frame, column, numbers, at):
                raise InputError(problem)
        total += numbers.values.size
        limits.check_count("The input", total, limits.MAX_VALUES, "values")
        pieces.append(numbers.values)
    return list(np.concatenate(pieces, axis=1))


def read_labels(data: Any, name: str, options: ReadOptions = DEFAULT_OPTIONS) -> list[str | None]:
    """A column as trimmed text, None where empty, aligned with those of ``read_columns``."""
    labels: list[str | None] = []
    for frame in _frames(data, [name], options):
        cells = pc.utf8_trim_whitespace(frame.text(find_column(frame, name)))
        labels += [cell or None for cell in cells.to_pylist()]
    return labels


def bare_list(frame: Frame, wrapped: bool = False) -> np.ndarray | None:
    """The values of a table that is just one line of numbers, or such a line ``wrapped``."""
    width = len(frame.names)
    if width < 2 or any(frame.names) or not frame.n_rows:
        return None
    if frame.n_rows > 1 and not (wrapped and width > 2 and isinstance(frame, GridFrame)):
        return None
    numbers = frame.numbers(range(width))
    values = numbers.values.T.ravel()
    if frame.n_rows > 1:
        count = np.count_nonzero(~np.isnan(values))
        ends_early = count < len(values) and not frame.text(width - 1)[-1].as_py()
        if numbers.stray.any() or not ends_early or np.isnan(values[:count]).any():
            return None
        warnings.warn(
            f"{frame.source} was read as one list of {count:,} numbers, as its last line is short. "
            "If it is a table, choose a column with --column.",
            GofjaxWarning,
            stacklevel=3,
        )
        return values[:count]
    if numbers.stray[0, 0] and not numbers.unsure[0]:
        return None  # a row with a label
    for at in np.flatnonzero(numbers.stray)[:1].tolist():
        raise InputError(column_complaint(frame, at, numbers, at))
    ends_in_delimiter = (
        not isinstance(frame, MatrixFrame) and not frame.text(width - 1)[0].as_py().strip()
    )
    return values[:-1] if ends_in_delimiter else values


def _frames(data: Any, wanted: list[str], options: ReadOptions) -> Iterator[Frame]:
    if isinstance(data, str | os.PathLike):
        for path in expand(data)[0]:
            yield read_file(path, options, [str(name) for name in wanted])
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
