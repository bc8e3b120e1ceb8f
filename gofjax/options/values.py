"""The ways in which an option's value may be written, as types that pydantic checks."""

import contextlib
import decimal
import numbers
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from gofjax.datasets.columns import AUTO
from gofjax.io.options import missing_words

MOST_REPLICATES = 10**12
"""For one cell of a job."""
MOST_HELD_REPLICATES = 50_000_000
"""For one data set, whose replicates are held in memory."""
MOST_PLANNED_ROWS = 1_000_000
"""The most exposures or trials that a study may list."""


def is_auto(value: Any) -> bool:
    """Whether an option is left to the data."""
    return isinstance(value, str) and value.strip().lower() == AUTO


def _whole(value: Any) -> Any:
    """Whole numbers as people write them: 1e6, 1_000_000 or 1000000.0."""
    if isinstance(value, bool):
        raise ValueError("it should be a whole number")
    if isinstance(value, numbers.Integral):
        return int(value)
    try:
        number = decimal.Decimal(str(value).strip())
        if number.is_finite() and number.adjusted() < 30 and number == number.to_integral_value():
            return int(number)
    except decimal.InvalidOperation:
        pass
    raise ValueError("it should be a whole number, written like 5000, 1e6 or 1_000_000")


def _count_or_all(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "all":
        return "all"
    with contextlib.suppress(ValueError):
        if 0 <= (count := _whole(value)) <= MOST_REPLICATES:
            return count
    raise ValueError(f"it should be a whole number from 0 to {MOST_REPLICATES:,}, or all")


def _step_or_word(value: Any) -> Any:
    if isinstance(value, str) and (word := value.strip().lower()) in (AUTO, "none"):
        return word
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if 0 < float(value) < np.inf:
            return float(value)
    raise ValueError("it should be a finite number greater than 0, auto or none")


def as_list(value: Any) -> Any:
    """One value or several; text may hold several, separated by commas."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    items = value if several else [value]
    return [
        part.strip() if isinstance(part, str) else part
        for item in items
        for part in (item.split(",") if isinstance(item, str) else [item])
    ]


def _one_or_more(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _lowered(value: Any) -> Any:
    return [item.lower() if isinstance(item, str) else item for item in as_list(value)]


def _column_name(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _one_or_more_columns(value: Any) -> Any:
    """One name, or a list of several. Only the table can tell whether a comma is part of a name."""
    if value is None:
        return None
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    names = list(value) if several else [value]
    if not names or any(
        isinstance(n, bool) or not isinstance(n, str | numbers.Integral) for n in names
    ):
        raise ValueError("it should be the name or number of a column, or a list of them")
    return [str(name) for name in names] if len(names) > 1 else str(names[0])


def _spellings(value: Any) -> Any:
    """Words and numbers as text. Anything else is left to be refused."""
    if isinstance(value, np.ndarray):
        value = list(value.ravel())
    words: list[Any] = []
    for item in as_list(value):
        is_number = isinstance(item, numbers.Real | decimal.Decimal) and not isinstance(item, bool)
        words += missing_words(item) if is_number else [item]
    return words


Whole = Annotated[int, BeforeValidator(_whole)]
Level = Annotated[float, Field(gt=0, lt=1)]
Replicates = Annotated[Whole, Field(ge=1, le=MOST_REPLICATES)]
HeldReplicates = Annotated[Whole, Field(ge=1, le=MOST_HELD_REPLICATES)]
Several = Annotated[list[Any], BeforeValidator(_one_or_more), Field(min_length=1)]
Column = Annotated[str, BeforeValidator(_column_name)]
Columns = Annotated[list[Column], BeforeValidator(as_list)]
_Reachable = Annotated[float, Field(ge=1e-100, lt=1)]
Levels = Annotated[list[_Reachable], BeforeValidator(as_list), Field(min_length=1, max_length=20)]
Names = Annotated[list[Any], BeforeValidator(_lowered), Field(min_length=1, max_length=30)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
_FOR_ROWS = (BeforeValidator(as_list), Field(min_length=1, max_length=MOST_PLANNED_ROWS))
Exposures = Annotated[list[Annotated[float, Field(ge=1e-100, le=1e100)]], *_FOR_ROWS]
Trials = Annotated[list[Annotated[Whole, Field(ge=1, le=10**12)]], *_FOR_ROWS]
Device = Literal["auto", "cpu", "gpu"]
Kept = Annotated[Any, BeforeValidator(_count_or_all)]
Spellings = Annotated[list[str], BeforeValidator(_spellings)]
Step = Annotated[Any, BeforeValidator(_step_or_word)]
ValueColumns = Annotated[str | list[str] | None, BeforeValidator(_one_or_more_columns)]


Coefficients = Annotated[
    tuple[Annotated[float, Field(allow_inf_nan=False)], ...],
    BeforeValidator(as_list),
    Field(min_length=1, max_length=50),
]


def time_to_read(time: Any) -> Any:
    """Return what the reader needs of ``--time``, which is None unless there may be times."""
    return time if time_mode(time) in (AUTO, "given") else None


def time_mode(time: Any) -> Any:
    """Return the word that ``--time`` was given, or "given" for a column or an array."""
    return time if isinstance(time, str) and time in (AUTO, "rows", "none") else "given"
