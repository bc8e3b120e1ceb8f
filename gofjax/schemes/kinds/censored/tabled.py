"""Lifetimes and non-detects whose rounding is too coarse to take their values as they stand."""

from typing import ClassVar

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design
from gofjax.schemes.kinds.censored.base import Censored
from gofjax.schemes.kinds.censored.bounds import Bounds
from gofjax.schemes.kinds.censored.checks import check_cells
from gofjax.schemes.kinds.censored.life_table import LifeTable
from gofjax.schemes.kinds.censored.life_table_rows import LifeTableRows, MirroredTableRows
from gofjax.schemes.kinds.censored.one_sided import one_sided_designs
from gofjax.schemes.kinds.censored.packing import LifeTablePacking
from gofjax.schemes.prepared import Prepared

_NO_FREEDOM = (
    "The rounding leaves so few cells that a fitted {} matches them whatever the truth is, so the"
    " test can find nothing. Write some of its parameters, or record the values more finely."
)


class TabledLifetimes(Censored):
    """The scheme of right-censored rows, with any entries, counted in their rounding's cells."""

    packing: ClassVar[LifeTablePacking] = LifeTablePacking(LifeTableRows)

    def designs(self, bounds: Bounds) -> list[str]:
        return one_sided_designs(bounds, self.rounding_of(bounds), most_ties=0)

    def design(self, bounds: Bounds, taken: str | None) -> LifeTable:
        rounding = self.rounding_of(bounds)
        assert rounding
        return LifeTable.of(bounds, rounding, taken)

    def prepare_one(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        """Build a sample of two rows: the units at risk in each cell, and the events."""
        law, bounds = model.distribution, self.written(model.distribution, dataset)
        rounding = self.rounding_of(bounds)
        assert rounding
        check_cells(law, bounds, rounding)
        if bounds.delayed:
            # An entry that was rounded to 0 may lie anywhere in the first cell.
            bounds = bounds._replace(entry=np.maximum(bounds.entry, law.bounds[0]))
        table = self.design(bounds, self.censoring(model, dataset).design)
        if (
            table.informative_cells < len(law.fitted)
            or table.events @ ~table.blind < 2 * model.smallest_n
        ):
            table = table._replace(blind=np.zeros_like(table.blind))
        values = np.sort(self.packing.cell_values(law, table)[table.events + table.leaving > 0])
        design = Design(round(bounds.counts.sum()), model.standardization(values), table, rounding)
        free = (~table.blind & (table.at_risk > 1e-6) & self._inside(law, table)).sum()
        warnings = [_NO_FREEDOM.format(law.text)] * bool(free <= len(law.fitted))
        return Prepared(np.array([table.at_risk, table.events]), design, warnings)

    @staticmethod
    def _inside(law: Distribution, table: LifeTable) -> np.ndarray:
        return (table.tops > law.bounds[0]) & (table.tops < law.bounds[1])


class TabledNonDetects(TabledLifetimes):
    """The scheme of left-censored rows, counted in the cells of their rounding."""

    packing = LifeTablePacking(MirroredTableRows)
