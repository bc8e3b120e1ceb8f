"""Rows in intervals, censored on both sides, or rounded as well as censored."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Setting
from gofjax.schemes.designs import Instance
from gofjax.schemes.kinds.binned import Binned
from gofjax.schemes.kinds.censored.base import Censored, curve_of
from gofjax.schemes.kinds.censored.bounds import Bounds, written_bounds
from gofjax.schemes.kinds.censored.checks import (
    admit_censored,
    censoring_of,
    check_cells,
    check_freedom,
    check_limits,
    check_rows,
    checked_rows,
)
from gofjax.schemes.kinds.censored.inspections import Inspections, shared_edges
from gofjax.schemes.kinds.censored.packing import IntervalPacking
from gofjax.schemes.kinds.censored.rounded_bounds import in_cells, within_limits
from gofjax.schemes.kinds.counted import Tally
from gofjax.schemes.layouts.spreading import plotted_in_cells
from gofjax.schemes.packing.counts import CountPacking
from gofjax.schemes.plots.base import Plots, Vectors
from gofjax.schemes.prepared import Censoring, PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.statistics.estimated_curve import CURVE
from gofjax.statistics.vectors import COEFFICIENTS


class IntervalCensored(Censored):
    """The scheme of any mixture of exact values, intervals, one-sided limits and delayed entry."""

    packing = IntervalPacking()

    def tested(self, law: Distribution, units: Bounds, taken: str | None) -> Bounds:
        if self.grade != "coarse" or not (rounding := self.rounding_of(units)):
            return super().tested(law, units, taken)
        return in_cells(units, rounding, law.bounds[0], taken)

    def check(self, model: StandardizedModel, dataset: Dataset) -> None:
        super().check(model, dataset)
        bounds = self.written(law := model.distribution, dataset)
        if self.grade == "coarse" and (rounding := self.rounding_of(bounds)):
            check_cells(law, bounds, rounding)
            bounds = self.tested(law, bounds.one_by_one(), self.censoring(model, dataset).design)
            check_rows(model, bounds)
        check_freedom(model, bounds)

    def designs(self, bounds: Bounds) -> list[str]:
        rounding = self.rounding_of(bounds)
        bounds = within_limits(bounds, rounding) if rounding else bounds
        fixed = bounds.limits_are_fixed() and shared_edges(bounds) is not None
        return ["fixed", "random"] if fixed else ["random"]

    def design(self, bounds: Bounds, taken: str | None) -> Any:
        edges = None if self.grade == "coarse" else shared_edges(bounds)
        return Inspections.of(bounds, edges), bounds.entry if bounds.delayed else None


@dataclass(frozen=True)
class Scheduled(Binned):
    """The scheme of rows that share one schedule of inspections, and so are binned data."""

    wanted: str = "auto"

    packing = CountPacking("density")

    @property
    def plots(self) -> Plots:
        def vectors(at: Instance) -> Vectors:
            of_bins, notices = plotted_in_cells(at)
            return [*of_bins, CURVE], notices

        return Plots(COEFFICIENTS, partial(curve_of, self.direction), vectors)

    @classmethod
    def of(cls, law: Distribution, recording: Recording) -> None:
        """Return None, because only the rows can show that they share a schedule."""

    def admit(self, model: StandardizedModel, recording: Recording) -> None:
        admit_censored(model, recording)

    def checked(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        return checked_rows(setting, datasets, self._censoring, self._check)

    def _check(self, model: StandardizedModel, dataset: Dataset) -> None:
        check_limits(model.distribution, dataset)
        check_rows(model, bounds := Bounds.of(model.distribution, dataset, self.direction))
        check_freedom(model, bounds)

    def _censoring(self, model: StandardizedModel, dataset: Dataset) -> Censoring:
        return censoring_of(dataset, ["fixed", "random"], self.wanted)

    def tally(self, law: Distribution, dataset: Dataset) -> Tally:
        """Count the rows in the schedule's cells, leaving out any that span the whole support."""
        bounds = Bounds.of(law, dataset, self.direction)
        edges = np.unique(bounds[:2])
        counts = np.bincount(np.searchsorted(edges, bounds.low), bounds.counts, len(edges) - 1)
        bins = Dataset(edges[:-1], counts, {"upper": edges[1:].copy()})
        rounding = written_bounds(law, dataset, self.direction).rounding
        return super().tally(law, bins)._replace(rounding=rounding)
