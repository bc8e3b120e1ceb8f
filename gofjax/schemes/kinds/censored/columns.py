"""The ways in which people write censored rows, each turned into a lower and an upper bound."""

import re
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from gofjax.datasets.columns import VALUES, Column, Fault, Rows, Words
from gofjax.errors import InputError
from gofjax.schemes.roles import ENTRY, HIGH

EVENT, NONDETECT = "event", "nondetect"
_TRUE, _FALSE = {"1", "true", "t", "yes", "y"}, {"0", "false", "f", "no", "n"}
_FAILED, _RUNNING = {"f", "failed", "failure"}, {"c", "s", "censored", "suspended", "running"}
_BELOW = {"<", "u", "nd", "bdl"}
_CODED_1_AND_2 = (
    "A flag coded 1 and 2 is ambiguous, for R takes 2 as the event and other programs take 1."
    " Recode it to 1 for true and 0 for false."
)


def _flags(option: str, words: Sequence[str]) -> Words:
    """Read a column of flags. What F or an empty cell means depends on its other words."""
    plain = {word: re.sub(r"(?<=\d)[.,]0*$", "", word.lower()) for word in words}
    found = {*plain.values()}
    true, false = _TRUE, _FALSE
    if "2" in found and "0" not in found:
        raise InputError(f"The column of --{option} holds 2, and no 0. {_CODED_1_AND_2}")
    if option == EVENT and found & (_RUNNING | _FAILED - _FALSE) and not found & _TRUE:
        true, false = _FAILED, _RUNNING
    elif option == EVENT and found - {""} == {"f"}:
        raise InputError("Every flag of --event is F, which may be false or failed. Write 1 or 0.")
    elif option == NONDETECT and not found & (_TRUE | _FALSE):
        true, false = _BELOW, {"", "="}
    meanings = {"": np.nan} | dict.fromkeys(true, 1.0) | dict.fromkeys(false, 0.0)
    numbers = {word: meanings[key] for word, key in plain.items() if key in meanings}
    return Words(numbers, "is neither true nor false", "Write 1 or 0, true or false, yes or no.")


def _marks(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Mark the rows whose value is only a lower bound, and those where it is only an upper one."""
    above = (rows.sides > 0) | (rows.columns.get(EVENT) == 0)
    return above, (rows.sides < 0) | (rows.columns.get(NONDETECT) == 1)


def _bounds(rows: Rows) -> Rows:
    """Replace the values by lower bounds, and the flags by upper ones. No bound means no value."""
    if HIGH in rows.columns:
        low = np.where(np.isnan(rows.values), -np.inf, rows.values)
        high = np.where(np.isnan(rows.columns[HIGH]), np.inf, rows.columns[HIGH])
    else:
        above, below = _marks(rows)
        low, high = np.where(below, -np.inf, rows.values), np.where(above, np.inf, rows.values)
    missing = ((low == -np.inf) & (high == np.inf)) | np.isnan(low) | np.isnan(high)
    others = {role: c for role, c in rows.columns.items() if role not in (EVENT, NONDETECT)}
    low, high = np.where(missing, np.nan, low), np.where(missing, np.nan, high)
    return Rows(low, rows.sides, others | {HIGH: high})


def _flag_rules(role: str, rows: Rows) -> list[Fault]:
    flags, present, (above, below) = rows.columns[role], ~np.isnan(rows.values), _marks(rows)
    clash = (above & below) | (above & (flags == 1) if role == EVENT else below & (flags == 0))
    bias = "as its value. Leaving out such rows would bias the fit."
    return [
        Fault(~present & below, "the non-detect has no limit", f"Write its detection limit {bias}"),
        Fault(
            ~present & above,
            "the censored row has no limit",
            f"Write how long it was watched {bias}",
        ),
        Fault(present & np.isnan(flags), "the value has no flag", "Write 1 or 0."),
        Fault(present & clash, "the cell and its flags disagree on its limit", "Correct one."),
    ]


def _interval_rules(rows: Rows) -> list[Fault]:
    remedy = "Exchange them, or give --interval the column of lower bounds first."
    reversed_ = rows.values > rows.columns[HIGH]
    return [Fault(reversed_, "the lower bound is above the upper one", remedy)]


def _entry_rules(rows: Rows) -> list[Fault]:
    low, _, columns = _bounds(rows)
    high, entry = columns[HIGH], columns[ENTRY]
    return [
        Fault(
            ~np.isnan(low) & np.isnan(entry),
            "the value has no entry",
            "Write -inf, or 0 for a lifetime, if the row was watched from the start.",
        ),
        Fault(
            np.where(high < np.inf, high, low) <= entry,
            "the exit is no later than the entry",
            "Such a row was never at risk: correct it, or leave it out.",
        ),
    ]


def _interval_parts(options: Mapping[str, Any]) -> dict[str, Any]:
    """Find the lower and the upper bounds, from two names, two arrays, or an array of pairs."""
    pair = options["interval"]
    if isinstance(pair, str):
        pair = [name.strip() for name in pair.split(",")]
    pair = pair if hasattr(pair, "__len__") and getattr(pair, "ndim", True) else ()
    if len(pair) != 2 and np.shape(pair)[1:] == (2,):
        pair = np.asarray(pair).T
    if len(pair) != 2 or any(part is None for part in pair):
        raise InputError("--interval LOW,HIGH names two columns. In Python it may be two arrays.")
    return dict(zip((VALUES, HIGH), pair, strict=True))


def _scipy_bounds(data: Any) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the bounds of a ``scipy.stats.CensoredData``, or None for anything else."""
    kind: Any = getattr(sys.modules.get("scipy.stats"), "CensoredData", None)
    if not (kind and isinstance(data, kind)):
        return None
    # The class has no public way to its values.
    exact, left, right, between = data._uncensored, data._left, data._right, data._interval
    low = np.concatenate([exact, np.full(len(left), -np.inf), right, between[:, 0]])
    return low, np.concatenate([exact, left, np.full(len(right), np.inf), between[:, 1]])


def _flag_column(role: str) -> Column:
    parser, rules = partial(_flags, role), partial(_flag_rules, role)
    return Column(role, role, parser, rules, _bounds, with_limits=True)


_OWN_BOUNDS = "it gives each row its bounds, so leave out --{}."
COLUMNS = (
    Column(HIGH, None, tested=_bounds, unpack=_scipy_bounds),
    Column(
        HIGH,
        "interval",
        rules=_interval_rules,
        tested=_bounds,
        conflicts={other: _OWN_BOUNDS.format(other) for other in ("column", EVENT, NONDETECT)},
        pair=_interval_parts,
    ),
    _flag_column(EVENT),
    _flag_column(NONDETECT),
    Column(ENTRY, ENTRY, rules=_entry_rules, tested=_bounds, with_limits=True),
)
OPTIONS = tuple(column.option for column in COLUMNS if column.option)
