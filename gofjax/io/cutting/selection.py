"""Which columns the user means, and what to say about a cell that is not a number."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from gofjax.errors import InputError, suggestion
from gofjax.io.cells.notations import (
    BOOLEAN,
    DURATION,
    FLAG,
    limit_advice,
    split_unit,
    without_limit,
)
from gofjax.io.cells.numbers import Numbers, is_number
from gofjax.io.table import Frame
from gofjax.io.units import described

AMBIGUOUS_FLAG = (
    "A flag coded 1 and 2 is ambiguous, for R takes 2 as the event and other programs take 1."
    " Recode it to 1 for true and 0 for false."
)
_CLOCK = re.compile(r"\d+:\d\d(:\d\d)?([.,]\d+)?")


class NoColumnError(InputError):
    """A table has no column of this ``name``."""

    name = ""


class Choice(NamedTuple):
    """The columns that were taken as none was named, and the sentence that tells the user."""

    columns: list[int]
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
    if (column := look_up(frame, name)) is None:
        raise no_column(frame, str(name))
    return column


def find_columns(frame: Frame, names: Sequence[str]) -> list[int]:
    """The columns with these names. Commas separate names, unless they are part of one."""
    columns: list[int] = []
    longest = 1 + max((fold(known).count(",") for known in frame.names), default=0)
    for name in names:
        pieces = str(name).split(",")
        while pieces:
            joins = (",".join(pieces[:size]) for size in range(min(longest, len(pieces)), 1, -1))
            taken = next((j for j in joins if look_up(frame, j) is not None), pieces[0])
            columns.append(find_column(frame, taken.strip()))
            del pieces[: 1 + taken.count(",")]
    for column, count in Counter(columns).items():
        if count > 1:
            raise InputError(f"--column names {frame.name(column)!r} twice. Name it once.")
    return columns


def look_up(frame: Frame, name: str) -> int | None:
    """As ``find_column``, but None if there is no such column."""
    name = str(name)
    found = [at for at, known in enumerate(frame.names) if known and known == name.strip()]
    if not found and name.strip() in frame.aliases:
        return frame.aliases[name.strip()]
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
    return None


def no_column(frame: Frame, name: str) -> InputError:
    """The error for a name that is not a column's, which lists those that are."""
    if not any(frame.names):
        message = (
            f"{frame.source} has no column {name!r}, as its columns have no names. Give a number "
            f"from 1 to {len(frame.names)}, or --header if the first row holds the names."
        )
    else:
        names = [frame.name(at) for at in range(len(frame.names))]
        message = (
            f"{frame.source} has no column {name!r}.{suggestion(name, names[:5000])} "
            f"Its columns are {listing(names, 50)}."
        )
    error = NoColumnError(message)
    error.name = name
    return error


def numbered(names: Sequence[str], seen: Counter[str] | None = None) -> list[str]:
    """The names, with (2), (3) and so on after those that were ``seen`` before."""
    seen, result = Counter() if seen is None else seen, []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result


def possible_columns(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Every column that a name, a list such as "A,B" or a key like "time.month" could mean."""
    text = " ".join(map(fold, wanted))
    numbers = {int(digits) for digits in re.findall(r"\d{1,8}", " ".join(wanted))}
    return [
        at for at, name in enumerate(names) if at + 1 in numbers or (name and fold(name) in text)
    ]


def only_numeric_column(frame: Frame, taken: Collection[int]) -> Choice:
    """The one column of numbers besides those ``taken``."""
    choice = numeric_columns(frame, taken)
    if len(choice.columns) > 1:
        raise InputError(
            f"{frame.source} has {len(choice.columns):,} numeric columns: "
            f"{listing([frame.name(at) for at in choice.columns])}. Choose one with --column."
        )
    return choice


def numeric_columns(frame: Frame, taken: Collection[int], several: bool = False) -> Choice:
    """The columns of numbers besides those ``taken``.

    Booleans and durations are mostly there to describe a measurement, so they come last. Where
    ``several`` are expected, empty columns count too, and only what is left out needs a word.
    """
    free = [at for at in range(len(frame.names)) if at not in taken and at not in frame.index]
    if len(free) == 1:
        return Choice(free, f"Took the column {frame.name(free[0])!r}, the only one left.", False)
    numeric: list[int] = []
    doubtful: list[int] = []
    converted: list[int] = []
    empty: list[int] = []
    for subset in frame.subsets(free):
        for at, *tally in zip(subset, *frame.tally(subset), strict=True):
            found, words, code, unit, limited = tally
            if found and unit in (BOOLEAN, DURATION):
                converted.append(at)
            elif found:
                is_data = (found >= words and not code) or limited
                (numeric if is_data else doubtful).append(at)
            elif not words and frame.names[at]:
                empty.append(at)
    chosen = numeric or doubtful or converted
    if not chosen:
        raise no_numbers(frame, further=bool(taken))
    others = [frame.name(at) for at in sorted({*doubtful, *converted} - {*chosen})]
    if several:
        note = f"Passed over {listing(others)}. Name the columns with --column to have them too."
        return Choice(sorted(chosen + empty), note, bool(others))
    note = f"Took the column {frame.name(chosen[0])!r}, the only numeric one."
    if others and len(chosen) == 1 and _numbers_the_rows(frame, chosen[0]):
        raise InputError(
            f"{frame.source}: {frame.name(chosen[0])!r} may only number the rows, and there are"
            f" numbers in {listing(others)} too. Choose one with --column."
        )
    if others:
        note = (
            f"Took the column {frame.name(chosen[0])!r} and passed over {listing(others)}. "
            "Choose another with --column."
        )
    return Choice(chosen, note, True)


def _numbers_the_rows(frame: Frame, column: int) -> bool:
    """Whether a column's first cells count upwards in ones, as row numbers and years do.

    Fewer than five may do so by chance.
    """
    cells = [frame.cell(row, column).strip() for row in range(min(frame.n_rows, 10))]
    whole = len(cells) >= 5 and all(cell.isdecimal() for cell in cells)
    return whole and bool((np.diff([float(cell) for cell in cells]) == 1).all())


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
    (bare, unit), expected = split_unit(without_limit(cell)), numbers.units[at]
    name = repr(frame.names[column]) if frame.names[column] else column + 1
    place = f"{frame.place(row)}, column {name}: {cell[:60]!r}"
    more = f" ({count:,} such cells)" if count > 1 else ""
    if expected == FLAG:
        remedy = (
            AMBIGUOUS_FLAG if cell in ("2", "2.0") else "Write 1 or 0, true or false, yes or no."
        )
        return f"{place} is neither true nor false{more}. {remedy}"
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
    if is_number(bare) and without_limit(cell) != cell:
        return (
            f"{place} is a limit, which cannot be used here{more}. Only a finite one can, with the"
            " column's decimal mark, among the values of `test`, `diagnose` or `screen`."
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
    remedy = limit_advice(cell) or "Correct it, or declare it missing with --missing."
    return f"{place} is not a number{more}. {remedy}{above}"


def column_complaint(frame: Frame, column: int, numbers: Numbers, at: int) -> str | None:
    """The complaint about a column, row ``at`` of ``numbers``, if it has a stray cell."""
    rows = np.flatnonzero(numbers.stray[at])
    if not len(rows):
        return None
    cell = frame.cell(int(rows[0]), column)
    return complaint(frame, int(rows[0]), column, cell, len(rows), numbers, at)
