"""What the schemes of all regressions do: build designs, fit them, and look for a series."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.ragged import Ragged
from gofjax.datasets.times import Timeline
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import FitStatus, Values
from gofjax.engine.loop import Engine
from gofjax.errors import InputError, suggestion
from gofjax.estimation.registry import MLE
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.base import Scheme, Setting
from gofjax.schemes.checks import checked_sizes
from gofjax.schemes.designs import Design, Estimate, Instance
from gofjax.schemes.estimands import Estimands
from gofjax.schemes.formulas import Formulas
from gofjax.schemes.kinds.regression.dependence import add_processes
from gofjax.schemes.kinds.regression.estimands import Coefficients, Link
from gofjax.schemes.kinds.regression.fitting import Fitted, fitted_in_blocks
from gofjax.schemes.kinds.regression.layouts import JumpLayout, Residuals
from gofjax.schemes.kinds.regression.packing import EXACT, LINEAR, RegressionPacking
from gofjax.schemes.kinds.regression.rows import Covariates, Regressed, by_design, rows_of
from gofjax.schemes.kinds.regression.terms import Terms
from gofjax.schemes.kinds.series.scheme import planned_series
from gofjax.schemes.plots.base import Plots, Vectors
from gofjax.schemes.plots.scatter import Scatter
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.roles import EXPOSURE
from gofjax.statistics.plotted import ORDERED
from gofjax.statistics.trends import binned_residuals
from gofjax.statistics.vectors import BARS, COEFFICIENTS

_UNSUITED = ("rate", "bins", "censor_after", "censor_by")
_CERTAIN = 1 - 1e-5
_ADRIFT = (
    "Some coefficients have no finite estimate, as when a level has no counts or a term separates"
    " the outcomes. Their sizes mean nothing, but the p-value allows for that."
)


class Working(NamedTuple):
    """A batch's rows on the working scale."""

    observed: np.ndarray
    """The values as a row, or else two rows with their bounds."""
    jacobians: Any = 0.0
    """What each data set's log-likelihood gains on the way back to the data's scale."""
    recorded: Any = None
    """For each data set: the fields of ``Regressed`` that say how its rows were recorded."""


@dataclass(frozen=True)
class Regression(Scheme):
    """A scheme whose replicates keep the covariates of the data."""

    recording: Recording

    @property
    @abstractmethod
    def packing(self) -> RegressionPacking: ...

    @abstractmethod
    def working(self, setting: Setting, batch: PreparedBatch, rows: Datasets) -> Working:
        """Check the values, note their errors and scales in the batch, and convert them."""

    @abstractmethod
    def link(self, model: StandardizedModel, member: Any, scale: Standardization) -> Link:
        """Convert some fits to the scale of the coefficients."""

    @property
    def formulas(self) -> Formulas:
        """The terms that the options give."""
        assert self.recording.formulas
        return self.recording.formulas

    @property
    def plots(self) -> Plots:
        profile = COEFFICIENTS if self._has_jumps else BARS
        return Plots(profile, lambda *_: None, self._vectors, scatter=self._scatter)

    @property
    def estimands(self) -> Estimands:
        return Coefficients(self.formulas, self.link, self.packing in (LINEAR, EXACT))

    @property
    def _has_jumps(self) -> bool:
        return issubclass(self.packing.layout, JumpLayout)

    def _vectors(self, at: Instance) -> Vectors:
        return [COEFFICIENTS, ORDERED, BARS, binned_residuals(len(self._scatter(at).axes))], []

    def _scatter(self, at: Instance) -> Scatter:
        own, link = at.design.arrays, self.link(at.model, at.member, at.design.standardization)
        fit, *others = own.axes
        fit = fit._replace(x=link.constant + link.unit * fit.x)
        return Scatter(own.scores, [fit, *others], self._has_jumps)

    def admit(self, model: StandardizedModel, recording: Recording) -> None:
        given = [name for name in _UNSUITED if getattr(recording, name) is not None]
        given += [*recording.columns & {"edges"}] + ["censoring"] * (recording.censoring != "auto")
        given += ["calibration"] * recording.calibrated
        if given:
            raise InputError(f"--{given[0].replace('_', '-')} cannot go with covariates. Drop it.")
        if model.reduced.estimator.name != MLE.name:
            raise InputError("A regression is fitted by its likelihood. Use --fit mle.")

    def covariates(self, model: StandardizedModel, rows: Datasets, place: int) -> Covariates:
        """Build the design of one data set, or raise ``InputError``."""
        return Covariates.of(self.formulas, rows, place, model.smallest_n)

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        batch, (engine, model, _) = checked_sizes(setting, datasets), setting
        rows = datasets.where(datasets.spread(batch.ok)).one_by_one()
        timeline = Timeline.of(rows)
        for place, fault in timeline.faults.items() if self.recording.time == "given" else ():
            batch.errors[place] = InputError(fault)
        rows = rows.reordered(timeline.order)
        working, groups = self.working(setting, batch, rows), []
        for places in by_design(self.formulas, rows, batch.ok):
            try:
                groups.append((places, self.covariates(model, rows, places[0])))
            except InputError as error:
                batch.errors[places] = error.with_traceback(None)
        for places, covariates in groups:
            flat, even = (np.zeros(len(terms.names)) for terms in covariates.terms)
            blank = Regressed(covariates, flat, even)
            for place in places.tolist():
                own = working.recorded[place] if working.recorded else {}
                observed = working.observed[:, rows.offsets[place] : rows.offsets[place + 1]]
                batch.arrays[place] = blank._replace(observed=observed, **own)

        residuals = Residuals(*np.zeros((4, len(rows.values))))
        record = partial(self._record, model, batch, working.jacobians + np.zeros(len(rows)))
        for fitted in fitted_in_blocks(engine, model, self.packing, batch, [g[0] for g in groups]):
            at = rows_of(rows, fitted.places)
            for whole, own in zip(residuals, record(fitted), strict=True):
                whole[at] = own
        if self.recording.time != "none":
            add_processes(batch, rows, timeline, residuals, groups, self.recording.time == "rows")
        return batch._replace(samples=Ragged.in_order(residuals.standard, rows.lengths).sorted())

    def _record(
        self, model: StandardizedModel, batch: PreparedBatch, jacobians: np.ndarray, fitted: Fitted
    ) -> Residuals:
        """Note a block's fits. Return its residuals, exact ones as values at the terms' means."""
        places, status, member, slopes, drawn, adrift, means, residuals = fitted
        covariates, n = batch.arrays[places[0]].covariates, batch.n[places[0]]
        scale = Standardization(*(column[places] for column in batch.standardization))
        with np.errstate(all="ignore"):
            link = self.link(model, member, scale)
            found = {
                "coefficients": _by_term(covariates.mean, link.constant, slopes[0] * link.unit)
            }
            if self.formulas.scale:
                found["scale_coefficients"] = _by_term(covariates.scale, link.log_scale, slopes[1])
            if not self._has_jumps:
                params = model.values() | member
                y = params["loc"] + params["scale"] * residuals.standard
                residuals = residuals._replace(standard=scale.undo(y, model.logged))
        members, means = _dicts(member), (means + jacobians[places] / n).tolist()
        for lane, place in enumerate(places.tolist()):
            batch.estimates[place] = Estimate(FitStatus(status[lane]), members[lane], means[lane])
            batch.coefficients[place] = {name: own[lane] for name, own in found.items()}
            batch.arrays[place] = batch.arrays[place]._replace(
                slopes=slopes[0][:, lane],
                scale_slopes=slopes[1][:, lane],
                scores=residuals.dithered[:, lane],
                drawn={k: v[:, [lane]] if v.ndim == 2 else v[lane] for k, v in drawn.items()},
            )
        widths = np.broadcast_to(residuals.widths, residuals.dithered.shape)
        for place, own in zip(places[adrift].tolist(), widths.T[adrift], strict=True):
            batch.arrays[place] = batch.arrays[place]._replace(certain=own > _CERTAIN)
            batch.warn(place, _ADRIFT)
        return residuals

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
        """Take the rows of the design in turn, with the true coefficients that were given."""
        given = self.recording.planned_rows
        assert given
        columns = {role: np.resize(column, n) for role, column in given.companions.items()}
        if sizes := self.recording.planned_sizes:
            columns[EXPOSURE] = np.resize(np.array(sizes, float), n)
        rows = replace(given, values=np.zeros(n), offsets=np.array([0, n]), companions=columns)
        covariates, scale = self.covariates(model, rows, 0), model.standardization()
        slopes, of_scale = map(_true_slopes, covariates.terms, self.recording.true)
        unit = self.link(model, model.values(dict.fromkeys(model.reduced.fitted, 0.5)), scale).unit
        design = Design(n, scale, Regressed(covariates, slopes / unit, of_scale))
        return planned_series(design, self.recording.ar) if self.recording.ar else design


def _dicts(columns: dict[str, np.ndarray]) -> list[dict[str, float]]:
    rows = np.array([*columns.values()]).T.tolist()
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _by_term(terms: Terms, constants: Any, slopes: np.ndarray) -> list[dict[str, float]]:
    found = terms.coefficients(constants + np.zeros(slopes.shape[1]), slopes)
    return _dicts(dict(zip(["intercept", *terms.names], found, strict=True)))


def _true_slopes(terms: Terms, given: tuple[tuple[str, float], ...]) -> np.ndarray:
    true = dict(given)
    for name in true.keys() - {*terms.names}:
        raise InputError(
            f"There is no term {name!r} to give a coefficient.{suggestion(name, terms.names)} The"
            f" terms are: {', '.join(terms.names[:30]) or 'none'}."
        )
    return terms.loadings @ np.array([true.get(name, 0.0) for name in terms.names])
