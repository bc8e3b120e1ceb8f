"""Rows in intervals, censored on both sides, or rounded as well as censored."""

from dataclasses import replace
from typing import Any

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Setting
from gofjax.schemes.designs import Dependence, Instance
from gofjax.schemes.kinds.binned import Binned
from gofjax.schemes.kinds.censored.base import Censored
from gofjax.schemes.kinds.censored.bounds import Bounds, BoundsBatch
from gofjax.schemes.kinds.censored.checks import Designs, check_cells, check_freedom, check_rows
from gofjax.schemes.kinds.censored.inspections import Inspections, shared_edges
from gofjax.schemes.kinds.censored.packing import IntervalPacking
from gofjax.schemes.kinds.censored.rounded_bounds import in_cells, within_limits
from gofjax.schemes.kinds.censored.units import CensoredUnits
from gofjax.schemes.layouts.spreading import plotted_in_cells
from gofjax.schemes.packing.counts import CountPacking
from gofjax.schemes.plots.base import Plots, Vectors
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.roles import UPPER
from gofjax.statistics.estimated_curve import CURVE
from gofjax.statistics.vectors import COEFFICIENTS

_BINS = Binned(direction=None)


class IntervalCensored(CensoredUnits):
    """The scheme of any mixture of exact values, intervals, one-sided limits and delayed entry."""

    packing = IntervalPacking()

    def tested(
        self, model: StandardizedModel, batch: PreparedBatch, bounds: BoundsBatch
    ) -> BoundsBatch:
        law, taken = model.distribution, batch.censoring.design
        if self.grade != "coarse" or not (rounding := self.rounding):
            check_freedom(batch, law, bounds)
            return super().tested(model, batch, bounds)
        check_cells(batch, law, bounds, rounding)
        units = bounds.only(batch.ok).one_by_one()
        cells = units.changed(lambda at, rows: in_cells(rows, rounding, law.bounds[0], taken[at]))
        check_rows(batch, model, cells)
        check_freedom(batch, law, cells)
        return cells.one_by_one()

    def designs(self, bounds: BoundsBatch) -> Designs:
        bounds = within_limits(bounds, self.rounding)
        fixed = bounds.limits_are_fixed()
        for place in np.flatnonzero(fixed).tolist():
            fixed[place] = shared_edges(bounds[place]) is not None
        return Designs(fixed)

    def design(self, units: Bounds, taken: str | None) -> Any:
        edges = None if self.grade == "coarse" else shared_edges(units)
        return Inspections.of(units, edges), units.entry if units.delayed else None


class Scheduled(Censored):
    """The scheme of rows that share one schedule of inspections, and so are binned data."""

    packing, theory = CountPacking("density"), _BINS.theory

    @property
    def plots(self) -> Plots:
        def vectors(at: Instance) -> Vectors:
            of_bins, notices = plotted_in_cells(at)
            return [*of_bins, CURVE], notices

        return Plots(COEFFICIENTS, self._sketch, vectors)

    def depends_on(self, model: StandardizedModel) -> Dependence:
        return _BINS.depends_on(model)

    def designs(self, bounds: BoundsBatch) -> Designs:
        return Designs(np.ones(len(bounds.lengths), bool))

    def filled(self, setting: Setting, batch: PreparedBatch, bounds: BoundsBatch) -> PreparedBatch:
        check_freedom(batch, setting.model.distribution, bounds)
        bins = Datasets.of([_histogram(bounds[place]) for place in range(len(batch.n))])
        errors = {place: error for place, error in enumerate(batch.errors) if error}
        binned = _BINS.prepare(setting, replace(bins, errors=errors))
        return binned._replace(n=batch.n, censoring=batch.censoring)


def _histogram(bounds: Bounds) -> Dataset:
    """Count the rows in their schedule's cells."""
    edges = np.unique(bounds[:2])
    counts = np.bincount(np.searchsorted(edges, bounds.low), bounds.counts, len(edges[1:]))
    return Dataset(edges[:-1], counts, {UPPER: edges[1:].copy()})
