"""Counts in bins as a sample, for the statistics and plots that have no form for counts."""

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.cells import edge_tails
from gofjax.distributions.family import Params
from gofjax.engine.sizes import coarse_bucket
from gofjax.numerics.elementary import log, log_add, materialize
from gofjax.numerics.sums import count_at_most, pick, rows
from gofjax.numerics.tails import Tails, log_between
from gofjax.schemes.designs import Instance
from gofjax.schemes.plots.base import Vectors
from gofjax.statistics.plotted import ORDERED, cell_rows
from gofjax.statistics.vectors import BARS, COEFFICIENTS
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import SampleContext, SampleView

SERIES_CELLS = 128
"""The fewest cells that a series is padded to. They cost little beside its waves."""
MOST_SPREAD = 100_000
"""The most values in bins that are spread out for a B-plot and a Q-Q plot."""


def spread_out(
    context: SampleContext, view: CountView, logpmf: Array, params: Params
) -> SampleView:
    """Turn counts in bins into a sample, at equal steps of probability within each bin.

    Above a floor the probabilities are conditional, and the values are the whole law's quantiles.
    """
    cell = count_at_most(view.cumulated, context.rank - 1)
    above = pick(view.cumulated, cell) - context.rank + 0.5
    share, mass = materialize(above / pick(view.counts, cell)), pick(logpmf, cell)
    lower, upper = edge_tails(context.family, view.partition.edges, params)
    below, beyond = lower.logcdf, upper.logsf
    if view.partition.floor is not None:
        between = log_between(lower.map(lambda edges: edges[1:2]), lower)
        below = jnp.where(rows(len(below)) > 1, between, -jnp.inf) - beyond[0]
        beyond = beyond - beyond[0]
    tails = Tails.from_logs(
        materialize(log_add(pick(below, cell), log(1 - share) + mass)),
        materialize(log_add(pick(beyond, cell), log(share) + mass)),
    )
    x = materialize(context.family.quantile(tails, params))
    return SampleView(context, x, params, tails)


def plotted_in_cells(at: Instance) -> Vectors:
    """Choose the vectors that a diagnosis of counts draws."""
    design = at.design
    cells = max(len(design.arrays.values), SERIES_CELLS if design.process else 0)
    vectors = [COEFFICIENTS, cell_rows(coarse_bucket(cells))]
    if design.n <= MOST_SPREAD:
        return [*vectors, BARS, ORDERED], []
    return vectors, [
        f"The B-plot and the Q-Q plot of rounded or binned data are limited to {MOST_SPREAD:,}"
        " values."
    ]
