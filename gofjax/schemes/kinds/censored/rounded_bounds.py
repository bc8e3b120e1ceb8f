"""Censored rows whose exact values were rounded.

A true value is compared with its true limit, and is then rounded. A limit that was chosen, such as
the end of a trial or a detection limit, is exact even if it is a round number. The ages at which
units happened to leave were rounded as the values were.

*Places* count steps, so that the interval of the value with index k runs from k to k + 1.
"""

from typing import Any

import numpy as np

from gofjax.schemes.kinds.censored.bounds import Bounds, BoundsBatch
from gofjax.schemes.rounding.choice import as_replicates_are
from gofjax.schemes.rounding.steps import OFF_LATTICE, Rounding

_MOST_CHOSEN = 5
"""If there are more distinct limits than this, they were not chosen one by one."""
_GOLDEN = 0.6180339887498949


def place(rounding: Rounding, x: np.ndarray) -> np.ndarray:
    """Return the place of each true value, snapped to a whole number if it is very near one."""
    places = rounding.index_of(x) - rounding.shift + 0.5
    return np.where(np.isclose(places, np.rint(places), 0, OFF_LATTICE), np.rint(places), places)


def at_place(rounding: Rounding, places: Any) -> Any:
    """The inverse of ``place``."""
    return rounding.top(places - 1)


def cell_of(rounding: Rounding, x: np.ndarray, turn: Any = 0) -> np.ndarray:
    """Return where each value's interval starts. The sign of ``turn`` settles halfway values."""
    return np.rint(rounding.index_of(x) + 1e-6 * turn)


def first_cell(rounding: Rounding, entry: np.ndarray) -> np.ndarray:
    """Return the start of the first interval that lies, with its recorded value, above an entry."""
    after = np.floor(rounding.index_of(entry) + OFF_LATTICE) + 1
    return np.maximum(after, np.ceil(place(rounding, entry)))


def limits_were_rounded(bounds: Bounds, rounding: Rounding, design: str | None) -> bool:
    """Whether the limits of the censored rows were rounded, and not chosen.

    A fixed limit was rounded if a value ties with it and yet stands for an interval beyond it.
    """
    outer = bounds.low[bounds.right] if rounding.shift > 0 else bounds.high[bounds.left]
    if design == "fixed":
        return bool(rounding.shift and np.isin(outer, bounds.low[bounds.exact]).any())
    index = rounding.index_of(np.unique(bounds.low[bounds.right]))
    on_lattice = (np.abs(index - np.rint(index)) <= OFF_LATTICE).all()
    varied = len(index) > _MOST_CHOSEN or (np.diff(index) < 1.5).any()
    return design == "type2" or bool(on_lattice and varied)


def within_limits(bounds: BoundsBatch, rounding: Rounding | None) -> BoundsBatch:
    """Move values that any rounding took past the outermost limits back onto those limits."""
    if rounding is None:
        return bounds
    low, high, *_ = rows = bounds.rows
    top = np.where(bounds.any(rows.right), bounds.most(low, rows.right), np.inf)
    bottom = np.where(bounds.any(rows.left), bounds.least(high, rows.left), -np.inf)
    inside = np.clip(low, bounds.spread(np.minimum(bottom, top)), bounds.spread(top))
    with np.errstate(invalid="ignore", over="ignore"):
        near = np.abs(rounding.index_of(low) - rounding.index_of(inside)) < 1 - OFF_LATTICE
    low, high = np.where(near & rows.exact, inside, [low, high])
    return bounds.with_columns(low=low, high=high)


def at_middles(bounds: Bounds, rounding: Rounding, design: str | None) -> Bounds:
    """Return single units with all that was rounded at its interval's middle, as in replicates."""
    low, high, exact = bounds.low.copy(), bounds.high.copy(), np.flatnonzero(bounds.exact)
    exact = exact[np.argsort(low[exact])]
    low[exact] = high[exact] = as_replicates_are(rounding, low[exact])
    if design == "type2":
        low[bounds.right], high[bounds.left] = low[exact[-1]], low[exact[0]]
    elif limits_were_rounded(bounds, rounding, design):
        low[bounds.right] = rounding.middles(low[bounds.right])
        high[bounds.left] = rounding.middles(high[bounds.left])
    last = np.where(bounds.right, low, high)
    entry = np.minimum(rounding.middles(bounds.entry), np.nextafter(last, -np.inf))
    return Bounds(low, high, entry, bounds.counts)


def least_values(rounding: Rounding, entry: np.ndarray) -> np.ndarray:
    """Return the bound on the true values that are recorded above an entry of ``at_middles``."""
    return at_place(rounding, np.floor(place(rounding, entry) + 0.5 + OFF_LATTICE))


def past_ties(rounding: Rounding | None, limits: np.ndarray, sign: int = 1) -> np.ndarray:
    """Move limits just past the values that are rounded onto them, since an event comes first."""
    return rounding.value(rounding.index_of(limits) + sign * 1e-3) if rounding else limits


def in_cells(bounds: Bounds, rounding: Rounding, least: float, design: str | None) -> Bounds:
    """Return single units with an interval for each value, and every limit on an edge of one.

    Nothing tells how much of an interval was watched if a fixed limit cuts it, so its rows count
    as censored. Other limits go to either edge, more often to the nearer one.
    """
    exact, right, left = bounds.exact, bounds.right, bounds.left
    dither = np.arange(len(exact)) * _GOLDEN % 1
    cell = cell_of(rounding, bounds.low, dither - 0.5)
    low, high = (place(rounding, x) for x in bounds[:2])
    if design != "fixed" and limits_were_rounded(bounds, rounding, design):
        low = np.rint(rounding.index_of(bounds.low)) + 0.5
    if design == "fixed" and not bounds.between.any():
        low = np.floor(low[right].min(initial=np.inf))
        high = np.ceil(high[left].max(initial=-np.inf))
        right, left = right | (exact & (cell >= low)), left | (exact & (cell < high))
    else:
        low, high = np.floor(low + dither), np.floor(high + dither)
    low = at_place(rounding, np.select([right, left], [low, -np.inf], cell))
    high = at_place(rounding, np.select([right, left], [np.inf, high], cell + 1))
    low, high = np.where(bounds.between, bounds[:2], [low, high])
    entry = at_place(rounding, first_cell(rounding, bounds.entry))
    entry = np.where(entry < high, entry, bounds.entry)
    cells = Bounds(np.where(low > least, low, -np.inf), high, entry, bounds.counts)
    return cells.where((high > least) & ~(cells.left & cells.right))
