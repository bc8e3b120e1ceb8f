"""The further columns that a kind of data has beside its values, as the reader is told of them.

The reader knows no kind of data. Each kind declares its ``Column`` objects, and a
``ColumnRequest`` says which of them the options name.
"""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gofjax.errors import InputError

VALUES, COUNTS = "values", "counts"
"""The roles that every kind of data may have: the values, and how often each occurs."""
TIME, ROW = "time", "row"
"""The roles of each row's time, and of its number from 0 in a data set that has lost some rows."""
VARIABLES = ("variable ", "words ")
"""How the roles of covariates start. A row that lacks one of them counts as missing."""
CATEGORY = "category"
"""The role of a column that equals the values, but is -1 where those are the codes of words."""
AUTO = "auto"
TOTAL = "total"
"""What the user gives for a ``summed`` column, to have each observation's sum."""


class Fault(NamedTuple):
    """The rows that break a rule. The reader adds the place of the first, and their number."""

    where: np.ndarray
    problem: str
    """A clause without a full stop, such as "the exposure is negative"."""
    remedy: str


class Rows(NamedTuple):
    """Rows as they were read, of any number of data sets. All the arrays have the same length."""

    values: np.ndarray
    """NaN where a value is missing."""
    sides: np.ndarray
    """-1 where the value was written like <0.5, 1 where it was written like >20, and else 0."""
    columns: Mapping[str, np.ndarray]
    """The further columns by role, with NaN for what is missing."""


class Words(NamedTuple):
    """The number that each word of a column stands for, and what to say of any other word."""

    numbers: Mapping[str, float]
    problem: str = "cannot be read"
    remedy: str = "Correct it."


@dataclass(frozen=True, eq=False)
class Column:
    """One column beside the values. Its hooks must treat each row by itself."""

    role: str
    """Its key in ``Rows.columns`` and in ``Datasets.companions``."""
    option: str | None
    """The option that names it. The one column without any is made from cells like <0.5, and
    equals the values in a data set that has no such cell."""
    parser: Callable[[Sequence[str]], Words] | None = None
    """Reads a column of words, given all the distinct ones in the input, with "" for an empty
    cell. Without a parser, the column holds numbers."""
    rules: Callable[[Rows], list[Fault]] | None = None
    """Checks the rows as they were read. It always lists the same faults, in the same order."""
    tested: Callable[[Rows], Rows] | None = None
    """Turns rows as read into rows as tested. A hook that several columns share runs once."""
    conflicts: Mapping[str, str] = field(default_factory=dict)
    """The options that it cannot go with, each with the reason."""
    with_limits: bool = False
    """Whether the values beside it may be written like <0.5."""
    shared: bool = False
    """Whether the data sets of a wide table may share it, as a column, a row, a file or an array.
    It is then stored once, and has neither a parser nor ``tested``."""
    summed: bool = False
    """Whether a shared column may be given as ``TOTAL``."""
    pair: Callable[[Mapping[str, Any]], dict[str, Any]] | None = None
    """For an option that names two columns: finds the part of each role, from all the options."""
    unpack: Callable[[Any], tuple[np.ndarray, np.ndarray] | None] | None = None
    """Returns the values and this column of a Python object that holds both, and else None."""


class Variable(NamedTuple):
    """A column of numbers, dates or words that describes each observation."""

    role: str
    name: str
    table: Any = None
    """The file or object that has it, unless it is in the table of the values."""
    as_words: bool = False
    """Whether even numbers are only the names of levels."""


FREQUENCIES = Column(COUNTS, "counts", with_limits=True)


def is_name(part: Any) -> bool:
    """Tell whether an option gives a column's name or number, and not an array or a file."""
    return isinstance(part, str | int)


def _file(part: Any, home: Path | None = None) -> Path | None:
    """Return the file that the option of a shared column names. A bare word is never a file."""
    if isinstance(part, os.PathLike):
        return Path(part)
    if not isinstance(part, str) or not re.search(r"[./\\]", part):
        return None
    path = Path(home or "", os.path.expanduser(part))
    return path if os.path.isfile(path) else None


def files_named(
    known: Sequence[Column], given: Mapping[str, Any], home: Path | None = None
) -> dict[str, Path]:
    """Return the files that some options name for shared columns, relative to ``home``."""
    options = (column.option for column in known if column.shared and column.option)
    return {option: path for option in options if (path := _file(given.get(option), home))}


@dataclass(frozen=True)
class ColumnRequest:
    """The columns that the reader is to fetch."""

    values: Any = None
    """The name of the column of values, several names, or an array. None leaves it to the table."""
    parts: Mapping[str, Any] = field(default_factory=dict)
    """Where each further role is found: a name, an array or a file. None is the only column."""
    columns: tuple[Column, ...] = ()
    limits: Column | None = None
    """The column that cells like <0.5 make, if they are allowed."""
    time: Any = None
    """The rows' times, if they are wanted: a name, an array, or ``AUTO`` for any that are found."""
    variables: tuple[Variable, ...] = ()
    categories: bool = False
    """Whether columns of words are data sets too."""
    levels: dict[str, list[str]] = field(default_factory=dict)
    """The reader adds here, by role, the words that the numbers of some variables stand for."""

    @classmethod
    def of(
        cls, known: Sequence[Column], given: Mapping[str, Any], values: Any, limits: bool = True
    ) -> "ColumnRequest":
        """Check that the ``given`` options go together, and find where each column is."""
        columns = tuple(column for column in known if column.option in given)
        options = {**given} if values is None else {**given, "column": values}
        parts = {VALUES: values}
        for column in columns:
            for other, reason in column.conflicts.items():
                if other in options:
                    raise InputError(f"--{column.option} cannot go with --{other}: {reason}")
            part = given[str(column.option)]
            if column.pair:
                parts |= column.pair(options)
            else:
                parts[column.role] = (column.shared and _file(part)) or part
        allowed = limits and all(column.with_limits for column in columns)
        implied = next((column for column in known if column.option is None), None)
        return cls(parts.pop(VALUES), parts, columns, implied if allowed else None)

    @property
    def named(self) -> dict[str, str]:
        """The further columns that are given by a name or a number, by role."""
        return {role: str(part) for role, part in self.parts.items() if is_name(part)}

    @property
    def names_times(self) -> bool:
        """Whether the user gave the times, as a column or an array."""
        return self.time is not None and not (isinstance(self.time, str) and self.time == AUTO)

    @property
    def time_names(self) -> list[str]:
        """The name or number of the column of times, if one is given."""
        return [str(self.time)] if is_name(self.time) and self.names_times else []

    def column(self, role: str) -> Column:
        """Return the definition of a role that is among the ``parts``."""
        return next((column for column in self.columns if column.role == role), FREQUENCIES)

    def is_total(self, role: str) -> bool:
        """Tell whether a role is to be each observation's sum."""
        part = self.parts[role]
        return self.column(role).summed and isinstance(part, str) and part == TOTAL

    def checked(self, rows: Rows) -> tuple[dict[str, np.ndarray], list[Fault]]:
        """Return the columns as they are tested, by role and with ``VALUES``, and their faults."""
        faults = [fault for column in self.columns if column.rules for fault in column.rules(rows)]
        in_use = [*self.columns, self.limits] if self.limits and rows.sides.any() else self.columns
        for hook in dict.fromkeys(column.tested for column in in_use if column.tested):
            rows = hook(rows)
        if COUNTS in rows.columns:
            faults += _count_faults(rows.values, rows.columns[COUNTS])
        return {VALUES: rows.values, **rows.columns}, faults


def _count_faults(values: np.ndarray, counts: np.ndarray) -> list[Fault]:
    """Check the frequencies. Only a row without a value may lack its count."""
    rule = "Counts must be whole numbers from 0 up."
    is_wrong = np.isinf(counts) | (counts < 0) | (counts > np.floor(counts))
    return [
        Fault(np.isnan(counts) & ~np.isnan(values), "the count is missing", rule),
        Fault(is_wrong, "the count is no frequency", f"{rule} Do not give shares or weights."),
    ]
