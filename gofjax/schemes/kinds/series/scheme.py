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
from gofjax.schemes.kinds.series.holds import are_held, held_readings, with_holds
from gofjax.schemes.kinds.series.packing import MOST_VALUES, PACKINGS
from gofjax.schemes.kinds.series.processes import fitted_processes, processes
from gofjax.schemes.kinds.series.scores import cell_masses, scored
from gofjax.schemes.kinds.series.sharing import SeriesSharing
from gofjax.schemes.kinds.series.zeros import are_lowest, with_zeros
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
        series = replace(series, values=series.values[order])
        tested = series.where(is_tested := model.distribution.tests(series.values))
        ascending, masses = scored(engine, model, self.inner.packing, taken(batch, ok))
        scores, own_scores = np.full(len(steps), np.nan), np.empty(len(tested.values))
        for start, own in zip(tested.offsets.tolist(), ascending, strict=False):
            own_scores[start + tested.values[start : start + len(own)].argsort()] = own
        scores[is_tested], n_below = own_scores, series.n - tested.n
        for place in np.flatnonzero(n_below).tolist():
            rows = slice(*series.offsets[place : place + 2])
            if are_lowest(scores[rows], steps[rows]):
                scores[rows], masses[place] = with_zeros(scores[rows], masses[place])
            else:
                n_below[place] = 0
        known, held = ~np.isnan(scores), _held_rows(series, steps, is_tested)
        fresh, steps = known & ~held, steps - held.cumsum()
        for places, grid in on_grids(series.where(fresh), steps[fresh], scores[fresh]):
            found = fitted_processes(grid, [masses[at] for at in places], len(model.reduced.fitted))
            for at, process in zip(places.tolist(), found, strict=True):
                if held[rows := slice(*series.offsets[at : at + 2])].any():
                    process = with_holds(process, fresh[rows][known[rows]])
                share, zeros = 1 - n_below[at] / series.n[at], int(n_below[at])
                worth = process.n_for_shape * share
                batch.processes[ok[at]] = process._replace(n_below=zeros, n_for_shape=worth)
        return batch

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
        if isinstance(truth, Distribution):
            check_has_cdf(truth)
        return planned_series(self.inner.plan(engine, model, n, truth), self.ar)

    def _at_node(
        self, engine: Engine, at: Instance, partials: np.ndarray, volatility: int
    ) -> Design:
        in_cells = isinstance(self.inner.packing, CountPacking)
        masses = cell_masses(engine, [at])[0] if in_cells else None
        return _unbroken(at.design, partials, masses, volatility)


def _held_rows(series: Datasets, steps: np.ndarray, is_tested: np.ndarray) -> np.ndarray:
    """Mark the rows that only repeat the reading before them."""
    held = np.zeros(len(steps), bool)
    for places, grid in on_grids(series, steps, np.where(is_tested, series.values, np.nan)):
        for place in places[are_held(grid)].tolist():
            rows = np.arange(*series.offsets[place : place + 2])
            rows = rows[is_tested[rows]]
            held[rows] = held_readings(series.values[rows])
    return held


def planned_series(design: Design, ar: tuple[float, ...]) -> Design:
    """Give a study's design the autoregression with these coefficients."""
    if (partials := partials_of(ar)) is None:
        raise InputError(
            "--ar must describe a stationary series, as one coefficient between -1 and 1 does."
        )
    return _unbroken(design, partials, None)


def _unbroken(
    design: Design, partials: Any, masses: np.ndarray | None, volatility: int = 0
) -> Design:
    """Give a design the process of a series without gaps."""
    (process,) = processes(
        partials[None], np.array([volatility]), np.zeros((1, design.n)), [masses], 0
    )
    return design._replace(process=process)
