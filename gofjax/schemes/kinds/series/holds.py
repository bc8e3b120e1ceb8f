"""Readings that are held: repeated until the next one, as by a slow sensor or by filling gaps.

The process of such a series is that of its fresh readings, and replicates repeat theirs at the same
rows. A value that keeps coming back is not explained by that, and still counts against the law.
"""

import numpy as np

from gofjax.schemes.designs import Process
from gofjax.schemes.kinds.series.recognition import are_sorted

_FEWEST = 8
"""Repeats of fewer values count against the law, as those of a stuck or a saturated sensor do."""
_FEWEST_CHANGES = 16


def are_held(series: np.ndarray) -> np.ndarray:
    """Tell which rows of a matrix repeat values more than rounding or heaping would make them."""
    repeats = (series[:, 1:] == series[:, :-1]).sum(1)
    by_chance = (series == np.roll(series, series.shape[1] // 2, 1)).sum(1)
    held = repeats > 2 * by_chance + _FEWEST
    held[held] = [held_readings(own[~np.isnan(own)]).any() for own in series[held]]
    return held


def held_readings(values: np.ndarray) -> np.ndarray:
    """Mark the values of one series that only repeat the reading before them."""
    distinct, places = np.unique(values, return_inverse=True)
    moves, gaps, none = abs(np.diff(places)), np.diff(distinct), np.zeros(len(values), bool)
    changes = 1 + np.flatnonzero(moves)
    if len(changes) < _FEWEST_CHANGES or are_sorted(values[None])[0]:
        return none
    # A frequency table that was written out has one run of every value on its lattice.
    if len(changes) == len(gaps) and np.median(gaps) < 2.5 * gaps.min():
        return none
    if (period := np.gcd.reduce(np.diff(changes))) > 1:
        rows = np.arange(len(values))
        return ((rows - changes[0]) % period > 0) & (rows > 0)
    # A rounded series that moves slowly repeats its values too, but changes by single steps.
    repeats, near, far = np.bincount(np.minimum(moves, 2), minlength=3)
    is_plain = far > near and repeats > near + 3 * np.sqrt(repeats + near)
    is_spread = len(np.unique(places[1:][moves == 0])) >= min(_FEWEST, len(distinct) / 2)
    return np.append(False, moves == 0) if is_plain and is_spread else none


def with_holds(process: Process, is_fresh: np.ndarray) -> Process:
    """Extend the process of the fresh readings to all the rows of a series."""
    reading = np.cumsum(is_fresh) - 1
    weights = np.bincount(reading)
    share, fresh = weights.mean() ** 2 / (weights**2).mean(), is_fresh.mean()
    return process._replace(
        steps=process.steps[reading],
        autocorrelation=1 - fresh * (1 - process.autocorrelation),
        n_effective=min(process.n_effective, share * len(weights)),
        n_for_shape=min(process.n_for_shape, share * len(weights)),
    )
