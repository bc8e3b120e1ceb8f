"""Lifetimes and non-detects whose rounding is too coarse to take their values as they stand."""

from typing import Any, ClassVar

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.cells import column, interval_grid
from gofjax.distributions.distribution import Distribution
from gofjax.engine.loop import Engine
from gofjax.engine.sizes import coarse_bucket
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Design, Prepared
from gofjax.schemes.censored.base import Censored
from gofjax.schemes.censored.bounds import Bounds
from gofjax.schemes.censored.checks import check_cells
from gofjax.schemes.censored.life_table import LifeTable
from gofjax.schemes.censored.life_table_rows import Cells, LifeTableRows, MirroredTableRows, Table
from gofjax.schemes.censored.one_sided import one_sided_designs
from gofjax.statistics.battery import Battery

_NO_FREEDOM = (
    "The rounding leaves so few cells that a fitted {} matches them whatever the truth is, so the"
    " test can find nothing. Write some of its parameters, or record the values more finely."
)


class TabledLifetimes(Censored):
    """Right-censored rows, perhaps with delayed entry, counted in the cells of their rounding."""

    layout: ClassVar[type[LifeTableRows]] = LifeTableRows
    likelihood, rows_in_call = "probability", 0

    def reads_values(self, battery: Battery) -> bool:
        return False

    def replicate_cost(self, sizes: np.ndarray) -> np.ndarray:
        return np.full(len(sizes), 128)

    def designs(self, bounds: Bounds) -> list[str]:
        return one_sided_designs(bounds, self.rounding_of(bounds), most_ties=0)

    def design(self, bounds: Bounds, taken: str | None) -> LifeTable:
        rounding = self.rounding_of(bounds)
        assert rounding
        return LifeTable.of(bounds, rounding, taken)

    def prepare(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        """The sample has two rows: the units at risk in each cell, and the events."""
        law, bounds = model.distribution, self.written(model.distribution, dataset)
        rounding = self.rounding_of(bounds)
        assert rounding
        check_cells(law, bounds, rounding)
        if bounds.delayed:
            # An entry that was rounded to 0 may lie anywhere in the first cell.
            bounds = bounds._replace(entry=np.maximum(bounds.entry, law.bounds[0]))
        table = self.design(bounds, self.censoring(model, dataset).design)
        if table.telling < len(law.fitted) or table.events @ ~table.blind < 2 * model.smallest_n:
            table = table._replace(blind=np.zeros_like(table.blind))
        values = np.sort(self._values(law, table)[table.events + table.leaving > 0])
        design = Design(round(bounds.counts.sum()), model.standardization(values), table, rounding)
        free = (~table.blind & (table.at_risk > 1e-6) & self._inside(law, table)).sum()
        warnings = [_NO_FREEDOM.format(law.text)] * bool(free <= len(law.fitted))
        return Prepared(np.array([table.at_risk, table.events]), design, warnings)

    @staticmethod
    def _inside(law: Distribution, table: LifeTable) -> np.ndarray:
        return (table.tops > law.bounds[0]) & (table.tops < law.bounds[1])

    def _values(self, law: Distribution, table: LifeTable) -> np.ndarray:
        """A value from each cell, within the support."""
        order = -1 if self.layout.mirrored else 1
        return interval_grid(table.tops[::order], *law.bounds).values[::order]

    def batch(self, model: StandardizedModel, rows: int, block: list[Prepared]) -> tuple[Any, Any]:
        ((sample, design, *_),) = block
        extra = coarse_bucket(sample.shape[1]) - sample.shape[1]
        return np.int64(design.n), Table(*(column(part, extra) for part in sample))

    def kernel_design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> tuple[Cells, dict[str, Any], int]:
        table, size = design.arrays, coarse_bucket(len(design.arrays.tops))
        points = np.append(-table.tops[-1], table.tops), self._values(model.distribution, table)
        edges, values = (design.standardization.apply(x, model.logged) for x in points)
        leaving = np.minimum(table.leaving / np.maximum(table.at_risk - table.events, 1e-9), 1)
        # Whole units enter, as many as have entered the table up to each cell.
        entering = np.diff(np.rint(table.entering.cumsum()), prepend=0)
        parts = edges, values, entering, np.where(leaving > 1 - 1e-9, 1, leaving), table.blind
        fills, extra = (edges[-1], values[-1], 0, 0, False), size - len(values)
        return Cells(*(column(p, extra, f) for p, f in zip(parts, fills, strict=True))), {}, size

    def log_likelihood(self, model: StandardizedModel, data: Prepared, mean: float) -> float:
        """Where cells were joined, each event gets the share of one step."""
        table, rounding = data.design.arrays, data.design.rounding
        assert rounding
        steps = np.abs(np.diff(rounding.index_of(table.tops[:-1])))
        return float(data.design.n * mean - table.events[1:-1] @ np.log(steps))


class TabledNonDetects(TabledLifetimes):
    """The same for left-censored rows."""

    layout = MirroredTableRows
