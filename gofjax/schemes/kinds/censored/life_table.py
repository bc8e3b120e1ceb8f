"""Coarsely rounded lifetimes as a life table: how many units enter, fail and leave in each cell.

Units enter and leave only at edges. Those whose limit lies inside a cell are shared between its two
edges, so that the cell is watched for as long as it was (the actuarial method). That is too rough
where many units have one limit, since a value may have been rounded before or after it was compared
with that limit. Such a cell is *blind*: the fit and the statistics pass over it.
"""

from typing import NamedTuple

import numpy as np

from gofjax.schemes.kinds.censored.bounds import Bounds
from gofjax.schemes.kinds.censored.rounded_bounds import (
    at_place,
    cell_of,
    first_cell,
    limits_were_rounded,
    place,
)
from gofjax.schemes.rounding.steps import Rounding

_MOST_CELLS, _AROUND_MEDIAN, _FROM_END, _MOST_SHARED = 250, 170, 60, 10
_FEWEST_IN_DOUBT = 1.0
"""A cell is blind if the units that share a limit in it would have so many events in half of it."""


class LifeTable(NamedTuple):
    """A life table, with an entry for each cell. For non-detects the cells run downwards."""

    tops: np.ndarray
    """The edge at which each cell ends, on the data's scale. The last is infinite."""
    entering: np.ndarray
    """The number of units that enter at the start of each cell."""
    events: np.ndarray
    leaving: np.ndarray
    """The number of units censored at the end of each cell. It need not be a whole number."""
    blind: np.ndarray

    @property
    def at_risk(self) -> np.ndarray:
        """The number of units at risk in each cell."""
        gone = self.events + self.leaving
        return (self.entering - gone).cumsum() + gone

    @property
    def informative_cells(self) -> int:
        """The number of cells that measure a hazard, in that some units fail and some do not."""
        return int((~self.blind & (self.events > 0) & (self.events < self.at_risk - 1e-6)).sum())

    @classmethod
    def of(cls, bounds: Bounds, rounding: Rounding, design: str | None) -> "LifeTable":
        """Build the table from exact rows, and rows that are censored on one side."""
        sign, exact = -1 if bounds.left.any() else 1, bounds.exact
        x = np.where(bounds.left, bounds.high, bounds.low)
        rounded = limits_were_rounded(bounds, rounding, design)
        limits = np.rint(rounding.index_of(x)) + 0.5 if rounded else place(rounding, x)
        # Each row is taken as two halves, which part if its value lies between two multiples.
        halves = [np.where(exact, cell_of(rounding, x, turn) + 0.5, limits) for turn in (-1, 1)]
        exits, counts = sign * np.concatenate(halves), np.tile(bounds.counts / 2, 2)
        exact, entry = np.tile(exact, 2), np.tile(first_cell(rounding, bounds.entry), 2)

        shared, place_of = np.unique(exits[~exact], return_inverse=True)
        sharing = np.bincount(place_of, counts[~exact])
        heaped = (sharing >= 2) & (~np.bool_(rounded) | (shared + 1 > exits.max()))
        most = np.argsort(-sharing * heaped, kind="stable")[: min(heaped.sum(), _MOST_SHARED)]
        earliest = np.floor(entry[np.isfinite(entry)].min(initial=exits.min()))
        tops = np.append(_edges(earliest, exits, counts, sign, shared[most]), np.inf)

        first, cell = np.searchsorted(tops, entry, "right"), np.searchsorted(tops, exits)
        first += np.isfinite(entry) & ~np.isin(entry, tops)
        counts = counts * (first <= cell)
        starts = np.append(tops[0] - 1, tops[:-1])[cell]
        watched = (exits - starts) / (tops[cell] - starts)

        def tallied(cells: np.ndarray, weights: np.ndarray) -> np.ndarray:
            return np.bincount(cells, weights, len(tops) + 1)[: len(tops)]

        entering, events = tallied(first, counts), tallied(cell, counts * exact)
        leaving = tallied(cell, counts * ~exact)
        table = cls(at_place(rounding, sign * tops), entering, events, leaving, tops < -np.inf)
        cut, inside = np.searchsorted(tops, shared[most]), shared[most] % 1 != 0
        hazard = events / np.maximum(table.at_risk, 1)
        in_doubt = sharing[most] * (hazard[cut] + hazard[cut - 1]) / 4
        table.blind[cut[inside & (in_doubt >= _FEWEST_IN_DOUBT)]] = True
        share = tallied(cell, counts * ~exact * watched) / np.maximum(leaving, 1e-9)
        return table._with_early_leavers(share)

    def _with_early_leavers(self, watched: np.ndarray) -> "LifeTable":
        """Move some censored units to their cell's start, given the share of it ``watched``.

        If a cell's hazard is q, then w units that leave after the share s of it had as many events
        as would leave w s (1 - q) / (1 - q s) survivors of the whole cell.
        """
        others, staying = self.at_risk - self.leaving, self.leaving * watched
        for _ in range(20):
            q = np.minimum(self.events / np.maximum(others + staying, 1e-9), 1 - 1e-9)
            staying = self.leaving * watched * (1 - q) / (1 - q * watched)
        early = self.leaving - staying
        # Units that leave at the edge where they entered were never at risk.
        unseen = np.minimum(early, self.entering)
        leaving = staying + np.append((early - unseen)[1:], 0)
        return self._replace(entering=self.entering - unseen, leaving=leaving)


def _edges(
    first: float, exits: np.ndarray, counts: np.ndarray, sign: int, limits: np.ndarray
) -> np.ndarray:
    """Return cell edges, in steps, from ``first`` to the last exit and around each of ``limits``.

    If there are too many, cells widen with the distance from the median and from the least value,
    so that they hardly depend on single rows.
    """
    last = np.ceil(exits.max())
    if last - first < _MOST_CELLS:
        return np.arange(first, last + 1)
    low, median, high = np.quantile(exits, [0.2, 0.5, 0.8], weights=counts, method="inverted_cdf")
    scale = max(high - low, 1)
    reach = np.arcsinh((np.array([first, last]) - median) / scale)
    around = median + scale * np.sinh(np.linspace(reach[0], reach[1], _AROUND_MEDIAN))
    from_end = (first if sign > 0 else last) + sign * np.geomspace(1, last - first, _FROM_END)
    edges = np.hstack([first, last, around, from_end, np.floor(limits), np.ceil(limits)])
    return np.unique(np.clip(np.rint(edges), first, last))
