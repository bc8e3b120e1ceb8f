"""Which regressions have residuals that are a series, and the process that those follow."""

from collections.abc import Sequence

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.times import Timeline
from gofjax.distributions.family import FitStatus
from gofjax.schemes.kinds.regression.layouts import Residuals
from gofjax.schemes.kinds.regression.rows import Covariates, rows_of
from gofjax.schemes.kinds.series.autoregression import on_grids
from gofjax.schemes.kinds.series.processes import fitted_processes
from gofjax.schemes.kinds.series.recognition import MOVING_LEVEL, SERIES, recognised
from gofjax.schemes.prepared import PreparedBatch

_FINE_STEP = 0.1
"""Intervals of up to this many deviations hide none of a correlation."""


def add_processes(
    batch: PreparedBatch,
    rows: Datasets,
    timeline: Timeline,
    residuals: Residuals,
    designs: Sequence[tuple[np.ndarray, Covariates]],
    in_order: bool,
) -> None:
    """Give a process to each data set whose scores, in the order of the timeline, show one."""
    shown, wanted = residuals.dithered.copy(), batch.ok & (batch.censoring.design == None)  # noqa: E711
    wanted[wanted] = [estimate.status != FitStatus.FAILED for estimate in batch.estimates[wanted]]
    for places, covariates in designs:
        # A fit makes neighbours' residuals repel each other. Fresh noise replaces what it took.
        at, basis = rows_of(rows, places), covariates.mean.basis
        noise = np.random.default_rng(0).normal(size=(len(basis), 1))
        shown[at] += basis @ (basis.T @ (noise - shown[at]) / len(basis))
    kinds = np.zeros(len(rows), int)

    def grids(marked: np.ndarray, column: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        kept = rows.spread(marked)
        return [*on_grids(rows.where(kept), timeline.steps[kept], column[kept])]

    for places, grid in grids(wanted, shown):
        kinds[places] = recognised(grid, timeline.timed[places] | in_order)
    batch.level_moves[:] = kinds == MOVING_LEVEL
    widths = rows.total(residuals.widths) / np.maximum(rows.lengths, 1)
    for places, grid in grids(kinds == SERIES, residuals.central):
        if widths[places].any():
            grid = grid / np.sqrt(np.nanmean(grid**2, 1, keepdims=True))
        masses, fitted = [*map(_lattice, widths[places])], len(batch.estimates[places[0]].member)
        for place, process in zip(places, fitted_processes(grid, masses, fitted), strict=True):
            batch.processes[place] = process


def _lattice(width: float) -> np.ndarray | None:
    """Return the cells of a rounded normal law whose values' cells have this mean chance."""
    from scipy.special import ndtr

    if (step := 2 * np.sqrt(np.pi) * width) < _FINE_STEP:
        return None
    edges = step * (np.arange(-(reach := np.ceil(5 / step)), reach) + 0.5)
    return np.diff(ndtr(edges), prepend=0, append=1)
