"""Rows in intervals, censored on both sides, or rounded as well as censored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gofjax.distributions.distribution import Distribution
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.base import Censoring, Design, Instance, Prepared, Recording
from gofjax.schemes.binned import Binned
from gofjax.schemes.censored.base import Censored, entries_for_kernels, side_by_side
from gofjax.schemes.censored.bounds import Bounds
from gofjax.schemes.censored.checks import (
    admit_censored,
    censoring_of,
    check_freedom,
    check_limits,
    check_rows,
)
from gofjax.schemes.censored.inspections import Inspections, shared_edges
from gofjax.schemes.censored.interval_rows import IntervalRows, Intervals, Watch
from gofjax.schemes.counted import Tally
from gofjax.schemes.dataset import Dataset
from gofjax.schemes.roles import HIGH
from gofjax.schemes.rounding.choice import fitted_to
from gofjax.schemes.rounding.steps import Rounding
from gofjax.schemes.sketch import Sketch, estimated_curve
from gofjax.statistics.estimated_curve import CURVE
from gofjax.statistics.statistic import Statistic

_COST = 16
"""How much more a row costs than an exact or one-sided one."""


@dataclass(frozen=True)
class IntervalCensored(Censored):
    """Any mixture of exact values, intervals, limits on either side and delayed entry."""

    step: float | None = None
    offset: float | None = None
    """How the values were rounded, if they were. The offset may be left to the data."""

    layout, most_rows = IntervalRows, 100_000

    def replicate_cost(self, sizes: np.ndarray) -> np.ndarray:
        return _COST * super().replicate_cost(sizes)

    def _rounding(self, bounds: Bounds) -> Rounding | None:
        if self.step is None or not len(values := np.unique(bounds.low[bounds.exact])):
            return None
        if self.offset is None:
            return fitted_to(Rounding(self.step), values, np.ones(len(values)))
        return Rounding(self.step, self.offset)

    def bounds(self, law: Distribution, dataset: Dataset) -> Bounds:
        bounds = Bounds.of(law, dataset)
        rounding = self._rounding(bounds)
        return bounds.unrounded(rounding, law.bounds[0]) if rounding else bounds

    def check(self, model: StandardizedModel, dataset: Dataset) -> None:
        check_limits(model.distribution, dataset)
        check_rows(model, Bounds.of(model.distribution, dataset))
        check_rows(model, bounds := self.bounds(model.distribution, dataset))
        check_freedom(model, bounds)

    def designs(self, bounds: Bounds) -> list[str]:
        fixed = bounds.limits_are_fixed() and shared_edges(bounds) is not None
        return ["fixed", "random"] if fixed else ["random"]

    def design(self, bounds: Bounds, taken: str | None) -> Any:
        edges = None if self.step else shared_edges(bounds)
        entry = bounds.entry if bounds.delayed else None
        return Inspections.of(bounds, edges), entry

    def prepare(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        data = super().prepare(engine, model, dataset)
        rounding = self._rounding(Bounds.of(model.distribution, dataset))
        return data._replace(design=data.design._replace(rounding=rounding))

    def batch(self, model: StandardizedModel, rows: int, block: list[Prepared]) -> tuple[Any, Any]:
        samples = [self.working(model, data) for data in block]
        parts = 3 if any(data.design.arrays[1] is not None for data in block) else 2
        columns = (
            side_by_side([sample[part] for sample in samples], rows) for part in range(parts)
        )
        return np.array([data.design.n for data in block]), Intervals(*columns)

    def kernel_design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> tuple[Watch, dict[str, Any], int]:
        (inspections, entry), scale = design.arrays, design.standardization
        entry = entries_for_kernels(entry, scale, model.logged)
        scale = Standardization(*map(np.float64, scale))
        return Watch(inspections.for_kernels(), scale, np.bool_(model.logged), entry), {}, 0


@dataclass(frozen=True)
class Scheduled(Binned):
    """Every row lies in a cell of one schedule of inspections, which makes them binned data."""

    wanted: str = "auto"

    likelihood = Censored.likelihood

    @classmethod
    def of(cls, distribution: Distribution, recording: Recording) -> Self:
        return cls(wanted=recording.censoring)

    def admit(self, model: StandardizedModel) -> None:
        admit_censored(self, model)

    def check(self, model: StandardizedModel, dataset: Dataset) -> None:
        check_limits(model.distribution, dataset)
        check_rows(model, bounds := Bounds.of(model.distribution, dataset))
        check_freedom(model, bounds)

    def censoring(self, model: StandardizedModel, dataset: Dataset) -> Censoring:
        return censoring_of(dataset, ["fixed", "random"], self.wanted)

    def tally(self, law: Distribution, dataset: Dataset) -> Tally:
        bounds = Bounds.of(law, dataset)
        edges = np.unique(bounds[:2])
        counts = np.bincount(np.searchsorted(edges, bounds.low), bounds.counts, len(edges) - 1)
        return super().tally(law, Dataset(edges[:-1], counts, {"upper": edges[1:].copy()}))

    def prepare(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        """A row whose bounds span the support is in no cell."""
        told = Bounds.of(model.distribution, dataset)
        rows = Dataset(told.low, told.counts, {HIGH: told.high})
        return super().prepare(engine, model, rows)

    def sketch(self, laws: Sequence[Distribution], dataset: Dataset) -> Sketch | None:
        return estimated_curve(dataset)

    def plotted(self, at: Instance) -> tuple[list[Statistic], list[str]]:
        vectors, notices = super().plotted(at)
        return [*vectors, CURVE], notices
