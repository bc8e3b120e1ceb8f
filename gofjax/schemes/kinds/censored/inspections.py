"""How the rows of a replicate fall into intervals.

If the data's intervals do not overlap, they are cells of one schedule that all rows share.
Otherwise each row's schedule is lost, and it is taken to be regular: inspections repeat the row's
own interval in both directions. A row with one bound borrows the width of another, drawn anew for
each replicate, and an exact row is watched throughout. Either way, watching starts and ends at
``Limits``. A unit that was seen only once keeps that inspection.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.cells import column
from gofjax.engine.sizes import design_length
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import count_at_most, pick, rows
from gofjax.schemes.kinds.censored.bounds import Bounds
from gofjax.schemes.kinds.censored.limits import Limits, for_each_row


def shared_edges(bounds: Bounds) -> np.ndarray | None:
    """The finite bounds of the censored rows, if no interval holds a bound of any row."""
    every, wide = np.unique(bounds[:2]), bounds.where(bounds.between)
    if (np.searchsorted(every, wide.high) - np.searchsorted(every, wide.low) > 1).any():
        return None
    edges = np.unique(bounds.where(~bounds.exact)[:2])
    return edges[np.isfinite(edges)]


class Inspections(NamedTuple):
    """The inspections that replicates inherit, on the data's scale, where intervals are regular."""

    upper: Limits
    lower: Limits
    """The lower limits, held as upper limits of the values' negatives."""
    edges: Any
    """The edges of the shared cells, from -inf to inf."""
    coarse: Any
    """Whether a value in the cell above each edge is known only by that cell."""
    anchor: Any
    """The time of one inspection of each row."""
    width: Any
    """The time between each row's inspections: 0 if it has none, and NaN if it borrows a width."""
    widths: Any
    """The widths that can be borrowed."""
    lenders: Any
    """The number of widths that can be borrowed."""

    @classmethod
    def of(cls, bounds: Bounds, edges: np.ndarray | None) -> "Inspections":
        """Infer the inspections from the rows, and from the edges of any shared cells."""
        closed = bounds.exact | bounds.between
        width = np.where(closed, bounds.high - bounds.low, np.nan)
        anchor = np.where(bounds.left, bounds.high, bounds.low)
        if (once := bounds.seen_once()).any():
            return cls._of_single_inspections(bounds, once)
        if edges is None:
            cells, coarse = np.array([-np.inf, np.inf]), np.zeros(2, bool)
        else:
            cells, width = np.hstack([-np.inf, edges, np.inf]), np.zeros(len(width))
            coarse = np.isin(cells, bounds.low[bounds.between]) | ~bounds.exact.any()
        upper, lower = Limits.estimated(bounds), Limits.estimated(bounds.mirrored())
        return cls(upper, lower, cells, coarse, anchor, width, width[closed], closed.sum())

    @classmethod
    def _of_single_inspections(cls, bounds: Bounds, once: np.ndarray) -> "Inspections":
        """Infer the inspections where rows seen ``once`` have one interval, up to that time."""
        seen, start = bounds.last_seen, bounds.low.min()
        upper = Limits.known(np.where(once, seen, np.inf))
        lower = Limits.known(np.where(once & (start == -np.inf), -seen, np.inf))
        width = seen - np.where(once, start, bounds.low)
        width[np.isinf(width)] = 0
        cells, coarse = np.array([-np.inf, np.inf]), np.zeros(2, bool)
        return cls(upper, lower, cells, coarse, seen, width, width, len(width))

    def for_kernels(self, move: Callable[[np.ndarray], np.ndarray]) -> "Inspections":
        """Return the arrays as padded columns, with ``move`` applied to the upper limits."""
        size = design_length(len(self.anchor))

        def padded(values: np.ndarray, length: int = size) -> np.ndarray:
            return column(values, length - len(values), values[-1])

        upper, lower = self.upper.for_kernels(move), self.lower.for_kernels(np.asarray)
        edges, coarse = (padded(part, 2 * size + 2) for part in (self.edges, self.coarse))
        anchor, width, widths = map(padded, (self.anchor, self.width, self.widths))
        lenders = np.float64(self.lenders)
        return Inspections(upper, lower, edges, coarse, anchor, width, widths, lenders)

    def recorder(self, size: int) -> Callable[[Stream, Array], tuple[Array, Array]]:
        """Return a kernel's function that turns each row's true value into its bounds."""
        draw_upper, draw_lower = self.upper.sampler(size, float), self.lower.sampler(size, float)
        anchor, own = for_each_row(self.anchor, size), for_each_row(self.width, size)

        def record(stream: Stream, x: Array) -> tuple[Array, Array]:
            first, last = -draw_lower(stream.branch(1)), draw_upper(stream.branch(2))
            lender = stream.branch(3).uniform(rows(size)).cdf * self.lenders
            lender = jnp.minimum(lender, self.lenders - 1).astype(jnp.int32)
            width = jnp.where(jnp.isnan(own), pick(self.widths, lender), own)
            turn = jnp.floor((x - anchor) / width)
            cell = jnp.clip(count_at_most(self.edges, x) - 1, 0, len(self.edges) - 2)
            kinds = [width > 0, pick(self.coarse, cell)]
            low, high = (
                jnp.select(kinds, [anchor + (turn + end) * width, pick(self.edges, cell + end)], x)
                for end in (0, 1)
            )
            ended = [x < first, x > last]
            return (
                jnp.select(ended, [-jnp.inf, last], jnp.maximum(low, first)),
                jnp.select(ended, [first, jnp.inf], jnp.minimum(high, last)),
            )

        return record
