"""The base of the censored schemes whose kernels have a row for each unit."""

from abc import abstractmethod
from typing import Any

import numpy as np

from gofjax.distributions.distribution import Distribution
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Setting
from gofjax.schemes.kinds.censored.base import Censored
from gofjax.schemes.kinds.censored.bounds import Bounds, BoundsBatch
from gofjax.schemes.kinds.censored.rounded_bounds import at_middles, within_limits
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.support import inside_support, may_touch_ends


class CensoredUnits(Censored):
    """A scheme whose samples have three rows: the lower bounds, the upper ones and the entries.

    A design's arrays are those of ``design``, and the rounding that replicates need, if any.
    """

    @abstractmethod
    def design(self, units: Bounds, taken: str | None) -> Any:
        """Return the arrays that the replicates of one data set's units inherit."""

    def tested(
        self, model: StandardizedModel, batch: PreparedBatch, bounds: BoundsBatch
    ) -> BoundsBatch:
        """Return single units as they are fitted and measured, allowing for any rounding."""
        units, taken = bounds.one_by_one(), batch.censoring.design
        if not (rounding := self.rounding):
            return units
        return units.changed(lambda at, rows: at_middles(rows, rounding, taken[at])).one_by_one()

    def filled(self, setting: Setting, batch: PreparedBatch, bounds: BoundsBatch) -> PreparedBatch:
        model, rounding = setting.model, self.rounding
        units = self.tested(model, batch, bounds)
        watched = within_limits(units, rounding)
        units = _inside_support(model.distribution, batch, units)

        places, fine = np.flatnonzero(batch.ok), rounding if self.grade == "fine" else None
        for place in places.tolist():
            batch.arrays[place] = self.design(watched[place], batch.censoring.design[place]), fine
        batch.design_n[places] = units.lengths[places]
        batch.record(places, model.standardization(_landmarks(units, places)), rounding)
        if rounding:
            exact = units.where(units.rows.exact)
            values = exact.ragged(exact.rows.low).take(places)
            batch.log_widths[places] = values.each(rounding.log_widths, 0.0)
        low, high, entry, _ = units.rows
        return batch._replace(samples=units.ragged(np.array([np.maximum(low, entry), high, entry])))


def _inside_support(law: Distribution, batch: PreparedBatch, units: BoundsBatch) -> BoundsBatch:
    """Move exact values off the ends of the support, and refuse those that lie beyond them."""
    (low, high, *_), exact = units.rows, units.rows.exact
    moved = units.with_columns(low=low.copy(), high=high.copy())

    def move(place: int) -> None:
        rows = moved[place]
        ascending = np.flatnonzero(rows.exact)[np.argsort(rows.low[rows.exact])]
        values, warnings = inside_support(law, rows.low[ascending], alone=False)
        rows.low[ascending] = rows.high[ascending] = values
        batch.warn(place, *warnings)

    doubtful = may_touch_ends(law, units.least(low, exact), units.most(low, exact))
    batch.attempt(doubtful & units.any(exact), move)
    return moved


def _landmarks(units: BoundsBatch, places: np.ndarray) -> np.ndarray:
    """Return the least, the middle and the greatest bound that each data set's fit must cover."""
    low, high, *_ = units.rows
    first, last = units.spread(units.least(high)), units.spread(units.most(low))
    bounds = np.clip(np.where(units.rows.left, high, low), first, last)
    ascending, n = units.ragged(bounds).take(places).sorted(), units.lengths[places]
    return ascending.at(np.array([0 * n, n // 2, n - 1]))
