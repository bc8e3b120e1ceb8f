"""Data sets in the order of time, and the step at which each of their values lies."""

from typing import NamedTuple

import numpy as np

from gofjax.datasets.columns import ROW, TIME
from gofjax.datasets.many import Datasets, row_numbers

_JITTER, _DRIFT = 0.15, 0.03
"""An interval may miss a multiple of the step by this share of a step, and this much more for each
step. That allows for months, and for a clock that is read a little late."""
_FEWEST_NEIGHBOURS = 0.2
"""Times of which a smaller share are one step apart give only the order."""

_ABSENT = "Row {1:,} of the data set has a value, but no time. Give it one, or leave the row out."
_REPEATED = (
    "Rows {0:,} and {1:,} of the data set have the same time. If it holds several series, tell them"
    " apart with `screen --by`. If the clock was put back, give the times with their zone."
)
_UNEVEN = (
    "The times are uneven: rows {0:,} and {1:,} of the data set are {2:.3g} steps apart, where a"
    " step is the shortest interval. To take the rows as evenly spaced, give --time rows."
)

YEAR = 365.2425 * 86400
"""The seconds in a year, the unit in which a regression counts dates."""


class Timeline(NamedTuple):
    """The order and the steps of a batch. A data set without usable times keeps its rows' order."""

    order: np.ndarray | slice
    """The rows in the order of time, within each data set."""
    steps: np.ndarray
    """For each row in that order, a whole number that rises by 1 from one step to the next."""
    timed: np.ndarray
    """Whether each data set's order is known from its times."""
    faults: dict[int, str]
    """What is wrong with the times of some data sets."""

    @classmethod
    def of(cls, datasets: Datasets) -> "Timeline":
        """Read the batch's times, if it has any. A missing value leaves a gap."""
        rows = datasets.companions.get(ROW, row_numbers(datasets.lengths))
        if (times := datasets.companions.get(TIME)) is None:
            return cls(slice(None), rows, np.zeros(len(datasets), bool), {})
        order, firsts = np.arange(len(times)), row_numbers(datasets.lengths) == 0
        times = np.where(np.isfinite(times), times, np.nan)
        if (np.diff(times, prepend=0)[~firsts] < 0).any():
            order = np.lexsort([times, datasets.spread(np.arange(len(datasets)))])
        intervals = np.diff(times[order], prepend=0)
        intervals[firsts] = np.nan
        multiples, regular = _in_steps(datasets, intervals)
        uneven = np.abs(multiples - np.rint(multiples)) > _JITTER + _DRIFT * multiples
        absent, repeated = np.isnan(times[order]), intervals == 0
        timed = ~datasets.any(absent | repeated)

        faults, named = {}, rows[order].astype(np.int64) + 1
        for wrong, text in ((uneven, _UNEVEN), (repeated, _REPEATED), (absent, _ABSENT)):
            at = np.flatnonzero(wrong)
            owners, first = np.unique(datasets.offsets.searchsorted(at, "right") - 1, True)
            for owner, row in zip(owners.tolist(), at[first].tolist(), strict=True):
                faults[owner] = text.format(named[row - 1], named[row], multiples[row])

        apart = np.where(datasets.spread(regular & ~datasets.any(uneven)), np.rint(multiples), 1)
        in_time = datasets.spread(timed)
        apart = np.where(in_time, np.nan_to_num(apart), np.diff(rows, prepend=0))
        return cls(np.where(in_time, order, np.arange(len(times))), apart.cumsum(), timed, faults)


def _in_steps(datasets: Datasets, intervals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the intervals in their data sets' steps, and whether enough of them are one step."""
    single = intervals <= 1.5 * datasets.spread(datasets.reduce(np.fmin, intervals, np.nan))
    count = datasets.total(single.astype(np.int64))
    with np.errstate(all="ignore"):
        step = datasets.total(np.where(single, intervals, 0)) / count
        multiples = np.minimum(intervals / datasets.spread(step), 2.0**24)
    return multiples, count >= _FEWEST_NEIGHBOURS * datasets.lengths
