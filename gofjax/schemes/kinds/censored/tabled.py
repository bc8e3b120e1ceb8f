"""Lifetimes and non-detects whose rounding is too coarse to take their values as they stand."""

from typing import ClassVar

import numpy as np

from gofjax.datasets.ragged import Ragged
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Setting
from gofjax.schemes.kinds.censored.base import Censored
from gofjax.schemes.kinds.censored.bounds import Bounds, BoundsBatch
from gofjax.schemes.kinds.censored.checks import Designs, check_cells
from gofjax.schemes.kinds.censored.life_table import LifeTable
from gofjax.schemes.kinds.censored.life_table_rows import LifeTableRows, MirroredTableRows
from gofjax.schemes.kinds.censored.one_sided import one_sided_designs
from gofjax.schemes.kinds.censored.packing import LifeTablePacking
from gofjax.schemes.prepared import PreparedBatch

_NO_FREEDOM = (
    "The rounding leaves so few cells that a fitted {} matches them whatever the truth is, so the"
    " test can find nothing. Write some of its parameters, or record the values more finely."
)


class TabledLifetimes(Censored):
    """The scheme of right-censored rows, with any entries, counted in their rounding's cells."""

    packing: ClassVar[LifeTablePacking] = LifeTablePacking(LifeTableRows)

    def designs(self, bounds: BoundsBatch) -> Designs:
        return one_sided_designs(bounds, self.rounding, self.packing.layout.mirrored, most_ties=0)

    def filled(self, setting: Setting, batch: PreparedBatch, bounds: BoundsBatch) -> PreparedBatch:
        """Build samples of two rows: the units at risk in each cell, and the events."""
        assert self.rounding
        model, law = setting.model, setting.model.distribution
        check_cells(batch, law, bounds, self.rounding)
        samples, units = [np.empty(0)] * len(batch.n), bounds.count()
        for place in np.flatnonzero(batch.ok).tolist():
            table = self._table(model, bounds[place], batch.censoring.design[place])
            samples[place] = np.array([table.at_risk, table.events])
            batch.arrays[place], batch.design_n[place] = table, units[place]
            values = self.packing.cell_values(law, table)[table.events + table.leaving > 0]
            batch.record([place], model.standardization(np.sort(values)), self.rounding)
            inside = (table.tops > law.bounds[0]) & (table.tops < law.bounds[1])
            if (inside & ~table.blind & (table.at_risk > 1e-6)).sum() <= len(law.fitted):
                batch.warn(place, _NO_FREEDOM.format(law.text))
        return batch._replace(samples=Ragged.of(samples))

    def _table(self, model: StandardizedModel, bounds: Bounds, taken: str | None) -> LifeTable:
        """Build a data set's table. No cell is blind if that would leave too little to fit."""
        assert self.rounding
        law = model.distribution
        if bounds.delayed:
            # An entry that was rounded to 0 may lie anywhere in the first cell.
            bounds = bounds._replace(entry=np.maximum(bounds.entry, law.bounds[0]))
        table = LifeTable.of(bounds, self.rounding, taken)
        few_events = table.events @ ~table.blind < 2 * model.smallest_n
        if few_events or table.informative_cells < len(law.fitted):
            return table._replace(blind=np.zeros_like(table.blind))
        return table


class TabledNonDetects(TabledLifetimes):
    """The scheme of left-censored rows, counted in the cells of their rounding."""

    packing = LifeTablePacking(MirroredTableRows)
