"""Censored rows, from the ways in which people write them to a lower and an upper bound."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io.buffers import contiguous, from_numpy, matches
from gofjax.io.cells.notations import FLAG
from gofjax.io.cells.numbers import Numbers
from gofjax.io.cutting.selection import AMBIGUOUS_FLAG
from gofjax.io.exposures import EXPOSURE_ROLES, row_faults
from gofjax.io.faults import Fault
from gofjax.io.table import Frame
from gofjax.schemes.roles import ENTRY, HIGH

COUNTS, UPPER, EVENT, NONDETECT = "counts", "upper", "event", "nondetect"
"""With ``HIGH`` and ``ENTRY``, the roles of the columns beside the values. ``UPPER`` is a bin's."""
FLAGS = (EVENT, NONDETECT)
_TRUE, _FALSE = "^(?i:true|t|yes|y|1)$", "^(?i:false|f|no|n|0)$"


class Rows(NamedTuple):
    """Values, or lower bounds, with the columns beside them by role. No flags are left."""

    values: np.ndarray
    beside: dict[str, np.ndarray]
    """``HIGH`` comes last, and only if some row may be censored."""
    faults: list[Fault]

    @classmethod
    def of(cls, values: np.ndarray, sides: np.ndarray, given: Mapping[str, np.ndarray]) -> "Rows":
        """From the cells as they were read. Several columns of values may share the others."""
        beside = {role: c for role, c in given.items() if role not in (*FLAGS, HIGH)}
        for role in given.keys() & EXPOSURE_ROLES:
            return cls(values, beside, row_faults(role, values, sides, given[role]))
        if not (given.keys() & {*FLAGS, HIGH, ENTRY} or sides.any()):
            return cls(values, beside, [])
        if HIGH in given:
            low, high, faults = _of_intervals(values, given[HIGH])
        else:
            low, high, faults = _of_flags(values, sides, given)
        missing = ((low == -np.inf) & (high == np.inf)) | (np.isnan(low) | np.isnan(high))
        low, high = np.where(missing, np.nan, low), np.where(missing, np.nan, high)
        if ENTRY in given:
            faults += _of_entries(low, high, given[ENTRY])
        return cls(low, beside | {HIGH: high}, faults)


def _of_intervals(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[Fault]]:
    remedy = "Exchange them, or give --interval the column of lower bounds first."
    fault = Fault(low > high, "the lower bound is above the upper one", remedy)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high), [fault]


def _of_flags(
    values: np.ndarray, sides: np.ndarray, given: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, list[Fault]]:
    event, nondetect = (given.get(role, np.full(values.shape[-1], -1)) for role in FLAGS)
    present = ~np.isnan(values)
    above, below = (sides > 0) | (event == 0), (sides < 0) | (nondetect == 1)
    clash = (above & below) | (above & (event == 1)) | (below & (nondetect == 0))
    faults = [
        Fault(
            ~present & below,
            "the non-detect has no limit",
            "Write its detection limit as its value. Leaving out such rows would bias the fit.",
        ),
        Fault(
            ~present & above,
            "the censored row has no limit",
            "Write how long it was watched as its value. Leaving out such rows would bias the fit.",
        ),
        Fault(present & np.isnan(event + nondetect), "the value has no flag", "Write 1 or 0."),
        Fault(present & clash, "the cell and its flags disagree on its limit", "Correct one."),
    ]
    return np.where(below & present, -np.inf, values), np.where(above, np.inf, values), faults


def _of_entries(low: np.ndarray, high: np.ndarray, entry: np.ndarray) -> list[Fault]:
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


class Roles:
    """Reads each column as its role asks, and remembers how the flags of an input are coded."""

    def __init__(self, beside: Sequence[str] = (), limits: bool = True) -> None:
        self.beside = list(beside)
        self.limits = limits and not {UPPER, HIGH} & {*beside}
        self.kept = [role for role in beside if role not in (*FLAGS, HIGH)]
        """The columns that ``Rows`` has as they were read."""
        self._codes: dict[str, set[int]] = {}

    def slot(self, role: str) -> int:
        """Where a column ends up: 0 if among the bounds, and else its place in ``kept`` from 1."""
        return self.kept.index(role) + 1 if role in self.kept else 0

    def interpret(
        self, role: str | None, frame: Frame, column: int, numbers: Numbers, at: int
    ) -> None:
        """Amend row ``at`` of ``numbers``, which is a frame's column. None is the values' role."""
        if role is None and self.limits:
            numbers.accept_limits(at)
        if role not in FLAGS:
            return
        flags, stray = numbers.values[at], numbers.stray[at]
        if len(words := np.flatnonzero(stray)):
            cells = pc.utf8_trim_whitespace(contiguous(frame.text(column).take(from_numpy(words))))
            flags[words] = np.select([matches(cells, _TRUE), matches(cells, _FALSE)], [1, 0], -1)
        self._codes.setdefault(role, set()).update(c for c in (0, 2) if (flags == c).any())
        stray[:] = (flags != 0) & (flags != 1) & ~np.isnan(flags)
        flags[stray], numbers.units[at] = np.nan, FLAG

    def rows(self, frame: Frame, columns: Sequence[int], numbers: Numbers) -> Rows:
        """From some columns of values, and then those beside. A stray cell is fault enough."""
        count = len(numbers.values) - len(self.beside)
        if self.limits:
            numbers.accept_limits(slice(count))
        for at, role in enumerate(self.beside, count):
            self.interpret(role, frame, columns[at], numbers, at)
        given = dict(zip(self.beside, numbers.values[count:], strict=True))
        rows = Rows.of(numbers.values[:count], numbers.sides[:count], given)
        for fault in rows.faults:
            fault.where[numbers.stray[:count] | numbers.stray[count:].any(axis=0)] = False
        return rows

    def check(self) -> None:
        """Once all is read. Under a coding of 1 and 2, a data set with only 1s would be misread."""
        for role, codes in self._codes.items():
            if codes == {2}:
                raise InputError(f"The column of --{role} holds 2, and no 0. {AMBIGUOUS_FLAG}")


def scipy_bounds(data: Any) -> tuple[np.ndarray, np.ndarray] | None:
    """The lower and upper bounds of a ``scipy.stats.CensoredData``, or None for anything else."""
    kind: Any = getattr(sys.modules.get("scipy.stats"), "CensoredData", None)
    if not (kind and isinstance(data, kind)):
        return None
    # The class has no public way to its values.
    exact, left, right, between = data._uncensored, data._left, data._right, data._interval
    low = np.concatenate([exact, np.full(len(left), -np.inf), right, between[:, 0]])
    return low, np.concatenate([exact, left, np.full(len(right), np.inf), between[:, 1]])
