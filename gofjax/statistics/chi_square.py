"""Pearson's chi-square statistic on three choices of cells (Rolke 2020).

    X² = Σ (O - E)² / E

O is a cell's count, and E is n times its probability under the fitted null. The two outer cells
reach to the ends of the support. The statistic takes no account of the order of the cells, so it is
sensitive to local bumps and gaps, and less so to smooth departures. Its p-value is simulated with
the same choice of cells, and does not rest on the chi-square law.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import materialize
from gofjax.numerics.sums import count_at_most, largest, rows, smallest, total
from gofjax.numerics.tails import Tails
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView

_CELLS = 10
WELL_FILLED = 5.0
"""How many values a cell must expect, by the usual rule, for the chi-square law to hold."""


def pearson(observed: Array, expected: Array) -> Array:
    """Compute Σ (O - E)² / E, after joining cells until each expects more than 5 or two are left.

    At each step the cell that expects least joins the neighbour that expects less, and ties go to
    the left. Cells run down the rows. A cell that has been joined keeps its row, with zeros.
    """
    place = rows(len(observed)).astype(observed.dtype)

    def rounded(observed: Array, expected: Array) -> Array:
        # Rounding lets cells that are equal in theory tie in every precision.
        alive = (expected > 0) | (observed > 0)
        return materialize(jnp.where(alive, jnp.round(expected, 6), jnp.inf))

    def unfinished(size: Array) -> Array:
        return (smallest(size) <= WELL_FILLED) & (total((size < jnp.inf) * 1.0) > 2)

    def join(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        observed, expected, size = state
        least = smallest(jnp.where(size == smallest(size), place, jnp.inf))
        left = largest(jnp.where((size < jnp.inf) & (place < least), place, -1))
        right = smallest(jnp.where((size < jnp.inf) & (place > least), place, jnp.inf))
        sizes = [smallest(jnp.where(place == side, size, jnp.inf)) for side in (left, right)]
        source = (place == least) & unfinished(size)
        target = place == jnp.where(sizes[0] <= sizes[1], left, right)
        observed, expected = (
            jnp.where(source, 0, v) + target * total(jnp.where(source, v, 0))
            for v in (observed, expected)
        )
        return observed, expected, rounded(observed, expected)

    observed, expected = jnp.broadcast_arrays(observed, expected)
    first = (observed, expected, rounded(observed, expected))
    observed, expected, size = lax.while_loop(lambda s: unfinished(s[2]).any(), join, first)
    return total(jnp.where(size < jnp.inf, (observed - expected) ** 2 / expected, 0))


def _from_edges(context: SampleContext, counts: Array, cdf: Array) -> Array:
    """Compute ``pearson`` from the count and the probability up to each inner edge."""

    def cells(cumulated: Array) -> Array:
        cumulated = jnp.broadcast_to(cumulated, counts.shape).astype(context.dtype)
        top = jnp.broadcast_to(context.count, (1, counts.shape[1]))
        return jnp.diff(jnp.minimum(cumulated, top), axis=0, prepend=0, append=top)

    return pearson(cells(counts), jnp.maximum(cells(cdf * context.count), 1e-30))


def _fractions(cells: int) -> Array:
    return (rows(cells - 1) + 1).astype(float) / cells


def _on_values(context: SampleContext, edges: Callable[[SampleView], Array]) -> Measure:
    def measure(sample: SampleView) -> Array:
        inner = materialize(edges(sample))
        cdf = context.family.tails(inner, sample.params).cdf
        return _from_edges(context, count_at_most(materialize(sample.x), inner), cdf)

    return measure


def _equal_widths(sample: SampleView, cells: int) -> Array:
    return sample.x[0] + _fractions(cells) * (sample.x[-1] - sample.x[0])


def chisq(context: SampleContext) -> Measure:
    """Pearson's statistic on 5 + (fitted parameters) cells.

    Each edge lies midway between the matching edges of cells of equal probability and of cells of
    equal width over the sample's range.
    """
    cells = 5 + len(context.model.fitted)
    p = Tails.of(_fractions(cells), 1 - _fractions(cells))
    quantiles = context.at_fit(lambda params: context.family.quantile(p, params))
    return _on_values(
        context, lambda sample: (quantiles(sample) + _equal_widths(sample, cells)) / 2
    )


def chisq_width(context: SampleContext) -> Measure:
    """Pearson's statistic on ten cells of equal width over the sample's range."""
    return _on_values(context, lambda sample: _equal_widths(sample, _CELLS))


def chisq_prob(context: SampleContext) -> Measure:
    """Pearson's statistic on ten cells of equal probability under the fitted null."""
    p = _fractions(_CELLS)
    return lambda sample: _from_edges(context, count_at_most(sample.u, p), p)


def _occupied_range(cells: CountView, marks: Array) -> tuple[Array, Array]:
    occupied = cells.counts > 0
    return smallest(jnp.where(occupied, marks, jnp.inf)), largest(
        jnp.where(occupied, marks, -jnp.inf)
    )


def chisq_counts(cells: CountView) -> Array:
    """Pearson's statistic on the data's own cells, from the first occupied one to the last.

    Those two cells also take the null's probability beyond them.
    """
    place = rows(len(cells.counts)).astype(cells.counts.dtype)
    first, last = _occupied_range(cells, place)
    # A sample within one cell is still compared with the probability beyond that cell.
    first, last = first - (first == last), last + (first == last)
    below = total(jnp.where(place < first, cells.pmf, 0))
    above = total(jnp.where(place > last, cells.pmf, 0))
    inside = jnp.where((place < first) | (place > last), 0, cells.pmf)
    return pearson(
        cells.counts, cells.n * (inside + (place == first) * below + (place == last) * above)
    )


def _grouped(cells: CountView, position: Array) -> Array:
    """Compute ``pearson`` on ten groups of cells, formed by each cell's position in (0, 1)."""
    group = jnp.clip(jnp.floor(position * _CELLS + 1e-9), 0, _CELLS - 1)
    member = group[:, None] == rows(_CELLS)
    observed, expected = (total(member * v[:, None]) for v in (cells.counts, cells.n * cells.pmf))
    return pearson(observed, expected)


def chisq_prob_counts(cells: CountView) -> Array:
    """Pearson's statistic on ten groups of cells, of about equal probability.

    A cell belongs to the tenth of (0, 1) that holds the null's mid-distribution function there.
    """
    return _grouped(cells, cells.middle[0])


def chisq_width_counts(cells: CountView) -> Array:
    """Pearson's statistic on ten groups of cells, of about equal width.

    A cell belongs to the tenth of the sample's range that holds its value, or else to the nearest.
    """
    least, most = _occupied_range(cells, cells.partition.values)
    return _grouped(cells, (cells.partition.values - least) / jnp.maximum(most - least, 1e-30))
