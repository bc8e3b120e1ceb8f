"""Rows in intervals, censored on both sides, or rounded as well as censored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.base import Censoring, Design, Instance, Prepared, Recording
from gofjax.schemes.binned import Binned
from gofjax.schemes.censored.base import (
    Censored,
    curve_of,
    entries_for_kernels,
    fine_for_kernels,
    side_by_side,
)
from gofjax.schemes.censored.bounds import Bounds, written_bounds
from gofjax.schemes.censored.checks import (
    admit_censored,
    censoring_of,
    check_cells,
    check_freedom,
    check_limits,
    check_rows,
)
from gofjax.schemes.censored.inspections import Inspections, shared_edges
from gofjax.schemes.censored.interval_rows import IntervalRows, Intervals, Watch
from gofjax.schemes.censored.rounded_bounds import in_cells, past_ties, within_limits
from gofjax.schemes.class_limits import direction_of
from gofjax.schemes.plots.sketch import Sketch
from gofjax.statistics.estimated_curve import CURVE
from gofjax.statistics.statistic import Statistic

_COST = 16
"""How much more a row costs than an exact or one-sided one."""


class IntervalCensored(Censored):
    """Any mixture of exact values, intervals, limits on either side and delayed entry."""

    layout, most_rows = IntervalRows, 100_000

    def replicate_cost(self, sizes: np.ndarray) -> np.ndarray:
        return _COST * super().replicate_cost(sizes)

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

    def batch(self, model: StandardizedModel, rows: int, block: list[Prepared]) -> tuple[Any, Any]:
        samples = [self.working(model, data) for data in block]
        parts = 3 if any(data.design.arrays[0][1] is not None for data in block) else 2
        columns = (
            side_by_side([sample[part] for sample in samples], rows) for part in range(parts)
        )
        return np.array([data.design.n for data in block]), Intervals(*columns)

    def kernel_design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> tuple[Watch, dict[str, Any], int]:
        ((inspections, entry), rounding), scale = design.arrays, design.standardization
        fine = fine_for_kernels(rounding, model, scale, entry)
        entry = entries_for_kernels(entry, scale, model.logged)
        inspections = inspections.for_kernels(lambda x: past_ties(rounding, x))
        scale = Standardization(*map(np.float64, scale))
        return Watch(inspections, scale, np.bool_(model.logged), entry, fine), {}, 0


@dataclass(frozen=True)
class Scheduled(Binned):
    """Every row lies in a cell of one schedule of inspections, which makes them binned data."""

    wanted: str = "auto"

    likelihood = Censored.likelihood

    @classmethod
    def of(cls, distribution: Distribution, recording: Recording) -> Self:
        return cls(direction=direction_of(recording), wanted=recording.censoring)

    def admit(self, model: StandardizedModel) -> None:
        admit_censored(self, model)

    def check(self, model: StandardizedModel, dataset: Dataset) -> None:
        check_limits(model.distribution, dataset)
        check_rows(model, bounds := Bounds.of(model.distribution, dataset, self.direction))
        check_freedom(model, bounds)

    def censoring(self, model: StandardizedModel, dataset: Dataset) -> Censoring:
        return censoring_of(dataset, ["fixed", "random"], self.wanted)

    def prepare(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        """A row whose bounds span the support is in no cell."""
        bounds = Bounds.of(model.distribution, dataset, self.direction)
        edges = np.unique(bounds[:2])
        counts = np.bincount(np.searchsorted(edges, bounds.low), bounds.counts, len(edges) - 1)
        bins = Dataset(edges[:-1], counts, {"upper": edges[1:].copy()})
        data = super().prepare(engine, model, bins)
        rounding = written_bounds(model.distribution, dataset, self.direction).rounding
        return data._replace(design=data.design._replace(rounding=rounding))

    def sketch(self, laws: Sequence[Distribution], dataset: Dataset) -> Sketch | None:
        return curve_of(laws[0], dataset, self.direction)

    def plotted(self, at: Instance) -> tuple[list[Statistic], list[str]]:
        vectors, notices = super().plotted(at)
        return [*vectors, CURVE], notices
