"""Rows whose numbers were read, but cannot be right."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np


class Fault(NamedTuple):
    """Rows that contradict themselves."""

    where: np.ndarray
    problem: str
    remedy: str

    def message(self, place: str, count: int) -> str:
        """About the first of ``count`` rows."""
        more = f" ({count:,} such rows)" if count > 1 else ""
        return f"{place}: {self.problem}{more}. {self.remedy}"


def first_fault(faults: Sequence[Fault], place: Callable[[int], str]) -> str | None:
    """The message about the faults of one column of values, if it has any."""
    for fault in faults:
        if len(rows := np.flatnonzero(fault.where)):
            return fault.message(place(int(rows[0])), len(rows))
    return None
