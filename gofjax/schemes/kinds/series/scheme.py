"""The scheme of a series, which goes around that of its values."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gofjax.datasets.columnar import taken
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError
from gofjax.datasets.times import Timeline
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Scheme, Setting
from gofjax.schemes.designs import Dependence, Design, Instance
from gofjax.schemes.kinds.counted import check_has_cdf
from gofjax.schemes.kinds.series.autoregression import on_grids, partials_of
from gofjax.schemes.kinds.series.estimating import estimated
from gofjax.schemes.kinds.series.packing import MOST_VALUES, PACKINGS
from gofjax.schemes.kinds.series.processes import processes
from gofjax.schemes.kinds.series.scores import cell_masses, scored
from gofjax.schemes.kinds.series.sharing import SeriesSharing
from gofjax.schemes.packing.base import Packing
from gofjax.schemes.packing.counts import CountPacking
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.sharing.shapes import Sharing
from gofjax.schemes.wrapper import Choose, Wrapper

_TOO_LONG = DataError(
    "too_many",
    f"These values are a series, which may have {MOST_VALUES:,} of them. Test a part of it, or"
    " every so many steps.",
)


@dataclass(frozen=True)
class Series(Wrapper):
    """The scheme of a stationary series, whose marginal law is tested."""

    ar: tuple[float, ...] = ()
    """For a study without data: the coefficients of its samples' autoregression."""

    theory = None

    @classmethod
    def around(cls, law: Distribution, recording: Recording, choose: Choose) -> Scheme | None:
        if not recording.ar:
            return None
        if partials_of(recording.ar) is None:
            raise InputError(
                "--ar must describe a stationary series, as one coefficient between -1 and 1 does."
            )
        inner = choose(recording)
        if type(inner.packing) not in PACKINGS or recording.rate or law.outer:
            raise InputError(
                "--ar draws series of values, which may be rounded or binned. It cannot go with"
                " censoring, exposures, trials, a hurdle or --rate."
            )
        return cls(inner, recording.ar)

    @property
    def packing(self) -> Packing:
        return PACKINGS[type(self.inner.packing)]

    @property
    def sharing(self) -> Sharing | None:
        return self.inner.sharing and SeriesSharing(self.inner.sharing, self._at_node)

    def admit(self, model: StandardizedModel, recording: Recording) -> None:
        self.inner.admit(model, recording)
        if recording.method == "asymptotic":
            raise InputError(
                "These values are a series, and the limiting laws are those of independent ones."
                " Leave out --method asymptotic."
            )

    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Do without the correction, for a fit says little of how a series has wandered."""
        return self.inner.depends_on(model)._replace(design=True, needs_correction=False)

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        (engine, model, _), batch = setting, self.inner.prepare(setting, datasets)
        batch.errors[batch.ok & (batch.n > MOST_VALUES)] = _TOO_LONG
        series = datasets.take(ok := np.flatnonzero(batch.ok))
        order, steps, *_ = Timeline.of(series)
        tested = model.distribution.tests(values := series.values[order])
        steps, series = steps[tested], replace(series, values=values).where(tested)
        ascending, masses = scored(engine, model, self.inner.packing, taken(batch, ok))
        scores = np.empty(len(steps))
        for start, own in zip(series.offsets.tolist(), ascending, strict=False):
            scores[start + series.values[start : start + len(own)].argsort()] = own
        for places, grid in on_grids(series, steps, scores):
            found = processes(
                estimated(grid), grid, [masses[at] for at in places], len(model.reduced.fitted)
            )
            for place, process in zip(ok[places].tolist(), found, strict=True):
                batch.processes[place] = process
        return batch

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
        if isinstance(truth, Distribution):
            check_has_cdf(truth)
        design = self.inner.plan(engine, model, n, truth)
        return _unbroken(design, partials_of(self.ar), None)

    def _at_node(self, engine: Engine, at: Instance, partials: np.ndarray) -> Design:
        in_cells = isinstance(packing := self.inner.packing, CountPacking)
        masses = cell_masses(engine, packing, [at])[0] if in_cells else None
        return _unbroken(at.design, partials, masses)


def _unbroken(design: Design, partials: Any, masses: np.ndarray | None) -> Design:
    """Give a design the process of a series without gaps."""
    (process,) = processes(partials[None], np.zeros((1, design.n)), [masses], 0)
    return design._replace(process=process)
