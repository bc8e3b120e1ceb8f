"""Put groups that were rounded differently on one step, so that their ranks can be compared.

A permutation test finds any difference between the recorded values. Whole degrees differ from
tenths, and the float32 nearest to 5.3 lies above the float64, even if the temperatures are alike.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gofjax.comparison.pooled import GROUP, Pooled
from gofjax.datasets.columnar import objects
from gofjax.schemes.rounding.finding import find_rounding
from gofjax.schemes.rounding.steps import OFF_LATTICE, Rounding

_FEWEST_VALUES, _FEWEST_DISTINCT = 10, 3
"""The least that shows a group's rounding. A smaller group may tie by accident, or hold flags."""
_TIE_EFFECT = 1e-3
"""The addition to the Cramér-von Mises statistic, whose mean is 1/6, from which ties matter."""
_WIDER, _DUST = 1.01, 1e-6
"""Gaps differ beyond the first ratio. One below the second share of the values may be float32's."""


def on_one_step(samples: dict[str, np.ndarray]) -> tuple[list[np.ndarray], list[str]]:
    """Round the groups to the coarsest step that matters in any, with a note if theirs differ.

    The results are indices of that step, in no order. If no step matters, they are the values.
    """
    tallies = {name: np.unique(x, return_counts=True) for name, x in samples.items()}
    telling = [name for name, (_, counts) in tallies.items() if _ties_matter(counts)]
    if not telling:
        return list(samples.values()), []
    own = {name: find_rounding(x, counts.astype(float)) for name, (x, counts) in tallies.items()}
    middle = float(np.median(np.concatenate(list(samples.values()))))
    rounded = {name: found for name in telling if (found := own[name])}
    if not rounded:
        return list(samples.values()), []
    coarsest = max(rounded, key=lambda name: _width(rounded[name], middle))
    common, results, moved = rounded[coarsest], [], []
    width = _width(common, middle)
    for name, x in samples.items():
        found = own[name]
        index = common.index_of(found.value(found.recorded(x)) if found else x)
        apart = np.abs(index - np.rint(index)).max() > OFF_LATTICE
        if apart and found and _width(found, middle) < (1 + OFF_LATTICE) * width:
            results.append(_regrouped(x, found, common))
        else:
            results.append(common.recorded(x))
        moved += [name] if apart else []
    note = (
        f"The group {coarsest!r} is rounded to steps of {width:.6g}, so"
        f" {', '.join(map(repr, moved))[:200]} had to be rounded alike for the comparison."
    )
    return results, [note] if moved else []


def _may_differ(pooled: Pooled) -> np.ndarray:
    """Mark the data sets in which a group with ties has wider gaps than all the groups together."""
    cells, found = pooled.cells, np.zeros(len(pooled.n), bool)
    owners = cells.spread(np.arange(len(cells)))

    def least_gaps(present: np.ndarray) -> np.ndarray:
        own, is_first = cells.where(present), np.diff(owners[present], prepend=-1) > 0
        gaps = np.where(is_first, np.inf, np.diff(own.values, prepend=0))
        return own.reduce(np.minimum, gaps, np.inf)

    if not (pooled.ties > 1).any():
        return found
    least, reach = least_gaps(pooled.ties > 0), cells.reduce(np.maximum, abs(cells.values), 0)
    for counts, _ in pooled.tallies():
        telling = _ties_matter(counts, cells.total)
        found |= telling & ((least_gaps(counts > 0) > _WIDER * least) | (least < _DUST * reach))
    return found & ~pooled.is_text


def each_on_one_step(pooled: Pooled) -> tuple[np.ndarray | None, np.ndarray]:
    """Return a batch's values with each data set on one step, unless all are, and its notes."""
    data, notes = pooled.data, objects(len(pooled.n), ())
    if not len(doubtful := np.flatnonzero(_may_differ(pooled))):
        return None, notes
    values = data.values.copy()
    for place in doubtful.tolist():
        own, levels = slice(*data.offsets[place : place + 2]), pooled.levels[place].values
        rows = [pooled.order[own][pooled.labels[own] == group] for group in range(len(levels))]
        names = (data.levels[GROUP][level] for level in levels)
        alike, said = on_one_step({k: values[at] for k, at in zip(names, rows, strict=True)})
        notes[place] = tuple(said)
        for at, indices in zip(rows, alike, strict=True):
            values[at] = np.sort(indices)
    return values, notes


def _ties_matter(counts: np.ndarray, total: Callable[[np.ndarray], Any] = np.sum) -> Any:
    """Judge a group by its count in each cell. For a batch, ``total`` sums each data set's."""
    n, distinct = total(counts), total(np.sign(counts))
    effect = total(counts**3.0 - counts) / (12.0 * np.maximum(n, 1) ** 2)
    return (n >= _FEWEST_VALUES) & (distinct >= _FEWEST_DISTINCT) & (effect > _TIE_EFFECT)


def _width(rounding: Rounding, x: float) -> float:
    """The step at a value. It varies only if a fixed number of significant digits is kept."""
    return float(np.exp(rounding.log_widths(np.array([x]))))


def _regrouped(x: np.ndarray, own: Rounding, common: Rounding) -> np.ndarray:
    """The indices of the common step that values with a finer step would have been given.

    Rounding them again would send every 0.5 the same way. So a cell that straddles an edge is
    shared between the two sides, by a monotone cubic through the group's cumulative counts.
    """
    from scipy.interpolate import PchipInterpolator

    index = np.sort(own.recorded(x))
    halves = np.union1d(index - 0.5, index + 0.5)
    edges, first = np.unique(common.index_of(own.value(halves)), return_index=True)
    cumulative = PchipInterpolator(edges, np.searchsorted(index, halves[first]))
    cells = np.unique(np.rint(edges))
    reached = np.rint(cumulative(np.clip(cells[:-1] + 0.5, edges[0], edges[-1]))).astype(int)
    return np.repeat(cells, np.diff(reached, prepend=0, append=len(x)))
