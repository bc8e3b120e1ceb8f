"""Fit and measure counts, rounded values and histograms."""

from typing import Any

import numpy as np
from jax import Array

from gofjax.distributions.cells import Grid, interval_grid
from gofjax.distributions.distribution import number_text
from gofjax.distributions.family import Fit, Params
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.base import Model
from gofjax.pipeline.evaluation import Analysis, fit_counts, on_counts
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurement import Measurement, failed_fit
from gofjax.schemes import rounded as grids
from gofjax.schemes.dataset import DataError, Dataset, constant, outside

MOST_BINS = 10_000
_OFF_LATTICE = 0.02


def fit_cells(
    model: Model, params: Params, grid: Grid, counts: Array, n: Array
) -> tuple[Fit, Array]:
    """The fit and its mean log-likelihood."""
    fit, likelihood = fit_counts(model, params, grid, counts, n)
    return Fit({name: fit.params[name] for name in model.fitted}, fit.status), likelihood


def measure_cells(analysis: Analysis, params: Params, grid: Grid, counts: Array, n: Array) -> Array:
    """The battery's rows."""
    return on_counts(analysis, params, grid, counts, n).values


def lattice_offset(values: np.ndarray, step: float) -> float:
    """Where the multiples of ``step`` start from: 0, unless all the values are shifted alike."""
    for offset in (0.0, float(values[len(values) // 2] % step)):
        steps = (values - offset) / step
        off = np.abs(steps - np.round(steps)) > _OFF_LATTICE
        if not off.any():
            return offset
    raise DataError(
        "fit_failed",
        f"The values {number_text(values[len(values) // 2])} and {number_text(values[off][0])} are"
        f" not a multiple of {number_text(step)} apart. Give the step to which the data were"
        " rounded as --resolution.",
    )


def _bins(data: Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edges of the user's bins, a value within each bin, and its count."""
    assert data.upper is not None and data.counts is not None
    order = np.argsort(data.values)
    low, high = data.values[order], data.upper[order]
    slack = 1e-9 * np.minimum(np.abs(high - low), np.abs(high))[:-1]
    touching = np.abs(low[1:] - high[:-1]) <= np.where(np.isfinite(slack), slack, 0)
    high[:-1] = np.where(touching, low[1:], high[:-1])
    wrong = (low >= high) | np.append(high[:-1] != low[1:], False)
    if wrong.any():
        index = int(wrong.argmax())
        raise InputError(
            f"The bin from {number_text(low[index])} to {number_text(high[index])} is empty, or"
            " does not end where the next one starts. Give true class limits, such as 9.5 and 19.5,"
            " and a row with the count 0 for any gap."
        )
    if len(low) > MOST_BINS or not np.isfinite([low, high]).any():
        raise InputError(f"A histogram needs a finite edge, and at most {MOST_BINS:,} bins.")
    return np.append(low, high[-1]), high, data.counts[order]


def _tallied(grid: Grid, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.bincount(np.searchsorted(grid.edges, values) - 1, counts, len(grid.values))


def _own_cells(
    null: NullHypothesis, data: Dataset, step: float | None
) -> tuple[Grid, np.ndarray, np.ndarray, float]:
    """A cell for each distinct value or bin; then a value in each, its count, and the offset."""
    if data.upper is not None:
        edges, values, counts = _bins(data)
        low, high, _ = null.distribution.family.bounds(null.distribution.known)
        return interval_grid(edges, low, high), values, counts, 0.0
    values, counts = data.tally()
    if step is None and (values % 1).any():
        raise outside(null, f"The value {number_text(values[values % 1 != 0][0])}")
    offset = 0.0 if step is None else lattice_offset(values, step)
    seen = np.round((values - offset) / (step or 1))
    if np.abs(seen).max() >= 2**52:
        raise DataError(
            "fit_failed", "The values are too large to be counted. Use a continuous null."
        )
    tops = np.union1d(seen - 1, seen)
    if step is None:
        tops = np.concatenate([tops[:1] - 1, tops, tops[-1:] + 1])
    return grids.lattice_grid(null.distribution, tops, None, step, offset), values, counts, offset


def observe_counts(
    engine: Engine, null: NullHypothesis, data: Dataset, observed: Measurement, step: float | None
) -> None:
    """Fill in ``observed``: a fit to the data's own cells, then statistics on the null's cells."""
    grid, values, counts, offset = _own_cells(null, data, step)
    tallied = _tallied(grid, values, counts)
    occupied = np.flatnonzero(tallied)
    for cell in occupied[~grid.possible[occupied]]:
        shown = number_text(values[np.searchsorted(values, grid.edges[cell], "right")])
        raise outside(
            null, f"The value {shown}" if data.upper is None else f"The bin up to {shown}"
        )
    ends = np.flatnonzero(grid.possible)[[0, -1]]
    if null.distribution.fitted and len(occupied) == 1 and (null.binned or occupied[0] in ends):
        raise constant(
            null, "are in one bin" if data.upper is not None else f"are {number_text(values[0])}"
        )
    observed.frame = null.working.frame(grid.values[occupied])
    if len(occupied) == 1 and null.binned:
        observed.frame = null.working.frame()

    def arguments(grid: Grid) -> tuple[Any, ...]:
        cells, given = null.cell_inputs(grid, observed.frame)
        observed.grid, observed.sample = grid, _tallied(grid, values, counts)
        column = np.pad(observed.sample, (0, len(cells.values) - len(grid.values)))[:, None]
        return null.arrays() | given, cells, column, np.int64(observed.n)

    fit, likelihood = engine.call(fit_cells, null.model, *arguments(grid))
    observed.take_fit(null, fit)
    observed.log_likelihood = observed.n * float(likelihood[0])
    if step is not None:
        marks = grids.landmarks(engine, null.model.family, null.arrays(observed.member))
        tops = grids.rounded_tops(observed.frame.undo(marks, null.working.logged), step, offset)
        seen = np.round((values - offset) / step)
        grid = grids.lattice_grid(null.distribution, tops, seen, step, offset)
    elif data.upper is None:
        tops = grids.integer_tops(null.distribution.family, observed.params, observed.n)
        grid = grids.lattice_grid(null.distribution, tops, values)
    rows = engine.call(measure_cells, null.analysis(observed.n, coarse=True), *arguments(grid))
    if np.isnan(rows).any():
        raise failed_fit(null)
    observed.values = rows[:, 0]
