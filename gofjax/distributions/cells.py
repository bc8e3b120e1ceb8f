"""Cells for counts, bins and rounded values, and their probabilities."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Family, Params
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.sums import largest, rows, running_sum, total
from gofjax.numerics.tails import Tails, log_between

MOST_SINGLE_CELLS = 500
"""A null that spreads over more possible values than this has neighbouring ones share a cell."""
_SHARED_CELLS = 256
_MOST_STRAYS = 64
_GROWTH = 1.06
_FINE_REACH = 2.0**53
"""Beyond this range, which only a power law reaches, each cell is twice as wide as the last."""

GIVEN = "cell_logpmf"
"""The key in the parameters that holds cell log probabilities worked out on the host."""


class Partition(NamedTuple):
    """Cells that cover the line. Each field is a column, padded with empty cells at the top."""

    edges: Any
    """The cells' edges, one more than there are cells: cell j is (edges[j], edges[j + 1]]."""
    values: Any
    """A value from each cell."""
    widths: Any
    """The length of each cell, or its number of integers; an open end counts as its neighbour."""
    possible: Any
    """Whether some member of the null can give the cell a probability."""
    floor: Any = None
    """The top of the first cell, if values there go uncounted. Probabilities condition on that."""


def just_below(k: Any) -> Any:
    """The integer before ``k``, or the nearest one below that a float64 can hold."""
    return np.minimum(k - 1, np.nextafter(k, -np.inf))


def lattice_edges(first: float, last: float, marks: np.ndarray | None = None) -> np.ndarray:
    """The top integer of each cell, for a law that lies between ``first`` and ``last``.

    Where the integers are too many for a cell each, the cells end at ``marks``, or else are narrow
    beside both the whole range and their distance from its start.
    """
    if last - first < (MOST_SINGLE_CELLS if marks is None else len(marks)):
        return np.arange(first - 1, last + 1)
    if marks is None and last - first > _FINE_REACH:
        doublings = _FINE_REACH * 2.0 ** np.arange(math.log2((last - first) / _FINE_REACH))
        marks = first + np.append(_GROWTH ** np.arange(math.log(_FINE_REACH, _GROWTH)), doublings)
    elif marks is None:
        steps = _GROWTH ** np.arange(math.log(last - first, _GROWTH))
        marks = np.concatenate([np.linspace(first, last, _SHARED_CELLS), first + steps])
    return np.unique(np.concatenate([[first - 1, first, last - 1, last], np.floor(marks)]))


def with_strays(tops: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Add cells to ``tops`` for the ascending integers ``seen`` that lie outside their range."""
    strays = seen[(seen <= tops[0]) | (seen > tops[-1])]
    chosen = strays[np.linspace(0, len(strays) - 1, min(len(strays), _MOST_STRAYS)).astype(int)]
    return np.unique(np.concatenate([tops, just_below(chosen), chosen]))


def integer_partition(tops: np.ndarray, low: float, high: float) -> Partition:
    """The cells between consecutive ``tops``, with the two outer ones open."""
    values = (tops[:-1] + 1 + tops[1:]) / 2
    edges = np.concatenate([[-np.inf], tops[1:-1], [np.inf]])
    return Partition(edges, values, np.diff(tops), (edges[1:] >= low) & (edges[:-1] < high))


def interval_partition(edges: np.ndarray, low: float, high: float) -> Partition:
    """The cells between ``edges`` and one beyond each end, for a support from low to high."""
    inner = edges[np.isfinite(edges)]
    edges = np.concatenate([[-np.inf], inner, [np.inf]])
    gaps = np.diff(inner) if len(inner) > 1 else np.ones(1)
    closed = np.concatenate([[inner[0] - gaps[0]], inner, [inner[-1] + gaps[-1]]])
    possible = (edges[1:] > low) & (edges[:-1] < high)
    inside = np.clip(closed, low, high)
    values = inside[:-1] / 2 + inside[1:] / 2
    if possible.any():
        values = np.clip(values, values[possible][0], values[possible][-1])
    return Partition(edges, values, np.diff(inside), possible)


def counts_within(partition: Partition, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Add up the counts of some values in each cell."""
    return np.bincount(np.searchsorted(partition.edges, values) - 1, counts, len(partition.values))


def padded(partition: Partition, cells: int) -> Partition:
    """Pad each field with empty cells up to ``cells``, and make it a column for kernels."""
    extra, fills = (
        cells - len(partition.values),
        (partition.edges[-1], partition.values[-1], 0, False),
    )
    columns = [column(a, extra, fill) for a, fill in zip(partition[:-1], fills, strict=True)]
    return Partition._make(
        [*columns, None if partition.floor is None else partition.floor[:, None]]
    )


def column(values: np.ndarray, extra: int, fill: Any = 0) -> np.ndarray:
    """The values as a column, with ``extra`` more rows. ``np.pad`` takes ten times as long."""
    return np.concatenate([values, np.full(extra, fill, values.dtype)])[:, None]


def edge_tails(family: Continuous, edges: Array, params: Params) -> tuple[Tails, Tails]:
    """The tails at the lower and at the upper edge of each cell."""
    tails = family.tails_anywhere(edges, params).map(materialize)
    return tails.map(lambda v: v[:-1]), tails.map(lambda v: v[1:])


def log_counted(family: Continuous, partition: Partition, params: Params) -> Array:
    """The log probability of a value above ``floor``, where values are counted."""
    return materialize(family.tails_anywhere(partition.floor, params).logsf[0])


def cell_logpmf(family: Family, partition: Partition, params: Params) -> Array:
    """The log probability of each cell."""
    if GIVEN in params:
        return params[GIVEN]
    if isinstance(family, Continuous):
        logs = log_between(*edge_tails(family, partition.edges, params))
        if partition.floor is not None:
            counted = log_counted(family, partition, params)
            logs = jnp.where(rows(len(logs)) > 0, jnp.minimum(logs - counted, 0), -jnp.inf)
        return materialize(logs)

    def at_centres() -> Array:
        return family.logpdf(partition.values, params)

    def summed() -> Array:
        # The three-point Gauss rule for a sum over the w integers of a cell.
        w, centre = partition.widths, at_centres()
        reach = jnp.sqrt(jnp.maximum(3 * w * w - 7, 0) / 20)
        share = 5 * (w * w - 1) / (6 * (3 * w * w - 7))
        sides = family.logpdf(partition.values + jnp.stack([-reach, reach]), params)
        top = jnp.maximum(centre, sides.max(0))
        mass = (1 - 2 * share) * jnp.exp(centre - top) + share * jnp.exp(sides - top).sum(0)
        return jnp.where(top > -jnp.inf, top + log(w * mass), top)

    wide, ratios = jnp.any(partition.widths > 1), family.mass_ratios(partition.values, params)
    if ratios is None:
        logs = lax.cond(wide, summed, at_centres)
    else:
        broken = wide | jnp.any(partition.possible != (partition.widths > 0))
        logs = lax.cond(broken, summed, lambda: running_sum(log(ratios), exclusive=True))
    logs = materialize(jnp.where(partition.widths > 0, logs, -jnp.inf))
    peak = largest(logs)
    return materialize(logs - peak - log(total(jnp.exp(logs - peak))))
