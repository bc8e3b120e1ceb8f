"""Counts with exposures or trials that follow each other in time, as daily cases do."""

from dataclasses import dataclass, replace

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.times import Timeline
from gofjax.distributions.distribution import Distribution
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Scheme, Setting, Settled
from gofjax.schemes.formulas import Formulas
from gofjax.schemes.kinds.regression.counts import OF_THE_MEAN, CountRegression
from gofjax.schemes.kinds.row_laws.scheme import informative
from gofjax.schemes.kinds.series.autoregression import on_grids
from gofjax.schemes.kinds.series.recognition import INDEPENDENT, recognised
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.wrapper import Choose, Wrapper

_CAUTION = -0.5
"""The first look is lenient, since it only spares most data sets a fit."""


@dataclass(frozen=True)
class RowSeries(Wrapper):
    """Counts that may be a series. They get the process that a regression without terms finds."""

    recording: Recording

    @classmethod
    def around(cls, law: Distribution, recording: Recording, choose: Choose) -> Scheme | None:
        if recording.columns != {recording.row_option} or recording.time == "none":
            return None
        return cls(choose(recording._replace(time="none")), recording)

    def _in_time(self, datasets: Datasets) -> tuple[Datasets, Timeline, np.ndarray]:
        """Return the informative rows, their timeline, and their sizes in the order of time."""
        rows = informative(datasets, option := str(self.recording.row_option))[0]
        timeline = Timeline.of(rows)
        return rows, timeline, rows.companions[option][timeline.order]

    @np.errstate(all="ignore")
    def settle(self, law: Distribution, datasets: Datasets) -> list[Settled]:
        """Leave to the inner scheme the data sets whose residuals plainly show no order."""
        rows, (order, steps, timed, faults), sizes = self._in_time(datasets)
        expected = sizes * rows.spread(rows.total(rows.values) / rows.total(sizes))
        residuals = np.nan_to_num((rows.values[order] - expected) / np.sqrt(sizes))
        doubtful, timed = np.zeros(len(rows), bool), timed | (self.recording.time == "rows")
        for places, grid in on_grids(rows, steps, residuals):
            doubtful[places] = recognised(grid, timed[places], _CAUTION) != INDEPENDENT
        doubtful[[*faults]] |= self.recording.time == "given"
        parts = (self.inner, ~doubtful), (self, doubtful)
        return [Settled(0, scheme, np.flatnonzero(own)) for scheme, own in parts if own.any()]

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        batch = self.inner.prepare(setting, datasets)
        rows, timeline, sizes = self._in_time(datasets)
        for place, fault in timeline.faults.items() if self.recording.time == "given" else ():
            batch.errors[place] = InputError(fault)
        if not len(places := np.flatnonzero(batch.ok)):
            return batch
        regression = CountRegression(self.recording._replace(formulas=Formulas()))
        freed = setting._replace(model=_with_free_mean(setting.model))
        found = regression.prepare(freed, rows.take(places))
        batch.level_moves[places] = found.level_moves
        for place, process in zip(places.tolist(), found.processes, strict=True):
            if process:  # Kernels take the rows in the order of their sizes.
                by_size = sizes[slice(*rows.offsets[place : place + 2])].argsort()
                batch.processes[place] = process._replace(steps=process.steps[by_size])
        return batch


def _with_free_mean(model: StandardizedModel) -> StandardizedModel:
    """Leave the mean to the fit, as a regression needs."""
    law = model.distribution
    known = {name: value for name, value in law.known.items() if name not in OF_THE_MEAN}
    fitted = tuple(p.name for p in law.family.parameters if p.name not in known)
    return StandardizedModel.of(replace(law, known=known, fitted=fitted))
