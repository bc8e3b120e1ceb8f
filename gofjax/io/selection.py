"""Which columns the user means, and what to say about a cell that is not a number."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from gofjax.errors import InputError, suggestion
from gofjax.io.frames import Frame
from gofjax.io.notations import BOOLEAN, DURATION, split_unit
from gofjax.io.numerals import Numbers, is_number
from gofjax.io.units import described

_CLOCK = re.compile(r"\d+:\d\d(:\d\d)?([.,]\d+)?")


class Choice(NamedTuple):
    """The column that was taken as none was named, and the sentence that tells the user."""

    column: int
    note: str
    had_rivals: bool


def fold(name: str) -> str:
    """A name without the differences of case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def listing(names: Sequence[str], most: int = 12) -> str:
    """Some names, for a message."""
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def find_column(frame: Frame, name: str) -> int:
    """The column with this name, or with it in another case, or with this number from 1."""
    name = str(name)
    found = [at for at, known in enumerate(frame.names) if known and known == name.strip()]
    found = found or [at for at, k in enumerate(frame.names) if k and fold(k) == fold(name)]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{frame.source} has {len(found)} columns named {name!r}. Give the number of the one "
            f"you mean instead: {', '.join(str(at + 1) for at in found[:12])}."
        )
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(frame.names):
        return int(name) - 1
    if not any(frame.names):
        raise InputError(
            f"{frame.source} has no column {name!r}, as its columns have no names. Give a number "
            f"from 1 to {len(frame.names)}, or --header if the first row holds the names."
        )
    names = [frame.name(at) for at in range(len(frame.names))]
    raise InputError(
        f"{frame.source} has no column {name!r}.{suggestion(name, names[:5000])} "
        f"Its columns are {listing(names)}."
    )


def tally(numbers: Numbers) -> tuple[np.ndarray, np.ndarray]:
    """For each column, how many cells are numbers and how many are words."""
    found, words = (~np.isnan(numbers.values)).sum(axis=1), numbers.stray.sum(axis=1)
    found = np.maximum(found, numbers.dressed)  # enough to be reported, too little to be chosen
    return np.where(numbers.unsure, found + words, found), np.where(numbers.unsure, 0, words)


def only_numeric_column(frame: Frame, taken: Collection[int]) -> Choice:
    """The one column of numbers besides those ``taken``.

    Booleans and durations are mostly there to describe a measurement, so they come last.
    """
    free = [at for at in range(len(frame.names)) if at not in taken and at not in frame.index]
    if len(free) == 1:
        note = f"Took the column {frame.name(free[0])!r}, the only one left."
        return Choice(free[0], note, False)
    numeric: list[int] = []
    doubtful: list[int] = []
    converted: list[int] = []
    for subset in frame.subsets(free):
        numbers = frame.numbers(subset)
        for at, found, words, code, unit in zip(
            subset, *tally(numbers), numbers.codes, numbers.units, strict=True
        ):
            if found and unit in (BOOLEAN, DURATION):
                converted.append(at)
            elif found:
                (numeric if found >= words and not code else doubtful).append(at)
    candidates = numeric or doubtful or converted
    if len(candidates) == 1:
        (column,) = candidates
        note = f"Took the column {frame.name(column)!r}, the only numeric one."
        if others := [frame.name(at) for at in sorted(doubtful + converted) if at != column]:
            note = (
                f"Took the column {frame.name(column)!r} and passed over {listing(others)}. "
                "Choose another with --column."
            )
        return Choice(column, note, True)
    if not candidates:
        raise no_numbers(frame, further=bool(taken))
    raise InputError(
        f"{frame.source} has {len(candidates):,} numeric columns: "
        f"{listing([frame.name(at) for at in candidates])}. Choose one with --column."
    )


def no_numbers(frame: Frame, further: bool = False) -> InputError:
    """The error for a table in which no column is numeric."""
    if not frame.n_rows or not frame.names:
        return InputError(f"{frame.source} has no rows of data.")
    names = [frame.name(at) for at in range(len(frame.names))]
    return InputError(
        f"{frame.source} has no {'further ' * further}numeric column among {listing(names)}. "
        "Name one with --column to see which cell is at fault, or check --delimiter and "
        "--skip-rows."
    )


def complaint(
    frame: Frame, row: int, column: int, cell: str, count: int, numbers: Numbers, at: int
) -> str:
    """What is wrong with a stray cell, the first of ``count`` in row ``at`` of ``numbers``."""
    cell = cell.strip()
    (bare, unit), expected = split_unit(cell), numbers.units[at]
    name = repr(frame.names[column]) if frame.names[column] else column + 1
    place = f"{frame.source}, {frame.locate(row)}, column {name}: {cell[:60]!r}"
    more = f" ({count:,} such cells)" if count > 1 else ""
    if is_number(bare) and unit != expected:
        if expected:
            fault = f"is among {described(expected)}"
        else:
            fault = "has a unit that not all cells of the column share"
        return f"{place} {fault}{more}. Write them all in one unit, or declare it with --missing."
    if is_number(bare) and numbers.unsure[at]:
        return (
            f"{place} could have a decimal mark or a thousands separator. "
            "Say which mark is decimal with --decimal . or --decimal ,"
        )
    if is_number(bare) and "(" in cell:
        return (
            f"{place} is in brackets, which may or may not mean a negative number{more}. "
            "Write it without them, and with a minus sign if it is negative."
        )
    if _CLOCK.fullmatch(cell):
        return f"{place} is a time, not a number{more}. Convert the column to seconds."
    if is_number(bare):
        return (
            f"{place} does not fit the decimal mark in use{more}. "
            "Correct it, or choose the mark with --decimal."
        )
    above = " If the table starts further down, use --skip-rows." if row < 3 else ""
    remedy = "Correct it, or declare it missing with --missing."
    return f"{place} is not a number{more}. {remedy}{above}"


def column_complaint(frame: Frame, column: int, numbers: Numbers, at: int) -> str | None:
    """The complaint about a column, row ``at`` of ``numbers``, if it has a stray cell."""
    rows = np.flatnonzero(numbers.stray[at])
    if not len(rows):
        return None
    cell = frame.text(column)[int(rows[0])].as_py()
    return complaint(frame, int(rows[0]), column, cell, len(rows), numbers, at)
