"""The scheme of a regression for a continuous law, whose values may be rounded or censored."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.ragged import Ragged
from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.base import Scheme, Setting, Settled
from gofjax.schemes.designs import Dependence, Design
from gofjax.schemes.kinds.censored.bounds import Bounds
from gofjax.schemes.kinds.censored.limits import Limits
from gofjax.schemes.kinds.counted import check_has_cdf
from gofjax.schemes.kinds.exact import landmarks
from gofjax.schemes.kinds.regression import packing as packings
from gofjax.schemes.kinds.regression.censoring import check_bounds, design_of, limits_of
from gofjax.schemes.kinds.regression.estimands import Link
from gofjax.schemes.kinds.regression.grading import bounds_of, each_graded, stand_ins
from gofjax.schemes.kinds.regression.located import on_whole_line
from gofjax.schemes.kinds.regression.scheme import Regression, Working
from gofjax.schemes.kinds.regression.sharing import DesignSharing
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.refusals import check_finite, constant, outside
from gofjax.schemes.rounding.choice import fitted_to
from gofjax.schemes.rounding.grades import Grade
from gofjax.schemes.rounding.steps import Rounding
from gofjax.schemes.sharing.shapes import Sharing, fitted_shapes
from gofjax.schemes.support import inside_support, may_touch_ends

_GRADES: tuple[Grade, ...] = ("negligible", "fine", "coarse")
_DETERMINED = 1e-11
"""The scale of the residuals, relative to the values' range, that only arithmetic leaves."""


@dataclass(frozen=True)
class ValueRegression(Regression):
    """The scheme of values whose location or log scale is linear in the terms."""

    rounding: Rounding | None = None
    grade: Grade = "negligible"
    censored: bool = False

    @property
    def packing(self) -> packings.RegressionPacking:
        exact = packings.EXACT if self.formulas.scale else packings.LINEAR
        by_grade = dict(zip(_GRADES, (exact, packings.FINE, packings.COARSE), strict=True))
        return packings.CENSORED if self.censored else by_grade[self.grade]

    @property
    def sharing(self) -> Sharing | None:
        return DesignSharing(self.plan) if self.packing is packings.LINEAR else None

    def admit(self, model: StandardizedModel, recording: Recording) -> None:
        super().admit(model, recording)
        family, fitted, text = model.reduced.family, model.reduced.fitted, model.distribution.text
        shifted = on_whole_line(family)
        ends = {family.low, family.high} if isinstance(family, LocationScale) else set()
        if not shifted and not (ends - {-np.inf, np.inf} == {0} and "loc" not in fitted):
            raise InputError(
                "Covariates move the location of a law on the whole line, or the scale of one with"
                f" a known end at its loc. {text} is neither, so choose another."
            )
        if self.formulas.scale and not shifted:
            raise InputError(
                f"Covariates move the only scale that {text} has, so --scale-covariates cannot go"
                " with it. Use a law on the whole line, lognorm, weibull_min or fisk."
            )
        if model.reduced.whole:
            raise InputError(f"With covariates the whole shape of {text} must be written.")
        moved = ["loc" if shifted else "scale"] * bool(self.formulas.mean)
        if {*moved, *["scale"] * bool(self.formulas.scale)} - {*fitted}:
            raise InputError(
                f"Covariates move a parameter that is written in {text}. Leave it out."
            )
        if self.censored and (recording.ar or recording.time in ("rows", "given")):
            raise InputError("Censored rows are taken as independent. Leave out --time and --ar.")

    def variants(self) -> tuple[Scheme, ...]:
        graded = tuple(replace(self, grade=grade, censored=False) for grade in _GRADES)
        return graded + (replace(self, censored=True),) * self.recording.bounded

    def settle(self, law: Distribution, datasets: Datasets) -> list[Settled]:
        found = each_graded(law, self.recording, self.cleaned(law, datasets))
        return [
            Settled(
                len(_GRADES) if censored else _GRADES.index(grade),
                replace(self, rounding=rounding, grade=grade, censored=censored),
                np.array(places),
            )
            for (rounding, grade, censored), places in found.items()
        ]

    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Name only the shapes of exact values, whose fit moves with any change in the mean."""
        shapes = () if model.reduced.pivotal else fitted_shapes(model.distribution)
        is_exact = self.grade == "negligible" and not self.censored
        corrected = bool(shapes) and not self.recording.ar
        return Dependence(shapes if is_exact else model.distribution.fitted, True, False, corrected)

    def link(self, model: StandardizedModel, member: Any, scale: Standardization) -> Link:
        params = model.values() | dict(member)
        log_scale = np.log(scale.unit * params["scale"])
        if not on_whole_line(model.reduced.family):
            return Link(log_scale)
        return Link(scale.centre + scale.unit * params["loc"], scale.unit, log_scale)

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        batch, law = super().prepare(setting, datasets), setting.model.distribution
        for place in np.flatnonzero(batch.ok).tolist() if "scale" in law.fitted else ():
            if batch.estimates[place].member.get("scale", 1) < _DETERMINED:
                batch.errors[place] = constant(law, "follow exactly from the covariates")
        return batch

    def working(self, setting: Setting, batch: PreparedBatch, rows: Datasets) -> Working:
        model, rounding = setting.model, self.rounding
        bounds = bounds_of(model.distribution, rows)
        own = partial(_rows_of, bounds, rows)
        if self.censored:
            batch.attempt(True, lambda place: check_bounds(model, own(place)))
        else:
            batch.attempt(rows.any(np.isinf(bounds.low)), lambda at: check_finite(own(at).low))
        if rounding and np.isnan(rounding.offset):
            exact = rows.where(bounds.exact)
            batch.attempt(True, lambda place: fitted_to(rounding, *exact[place].tally()))
        in_cells = self._has_jumps and self.grade != "negligible"
        low, high = self._cells(bounds) if in_cells else self._points(model, batch, rows, bounds)

        least, most = model.distribution.bounds
        impossible = rows.where((high <= least) | (low >= most))
        for place in np.flatnonzero((impossible.lengths > 0) & batch.ok).tolist():
            batch.errors[place] = outside(model.distribution, impossible[place].values[0])
        places = np.flatnonzero(batch.ok)
        ascending = Ragged.in_order(stand_ins(low, high, most), rows.lengths).sorted()
        marks = landmarks(ascending.take(places))
        batch.record(places, model.standardization(marks), rounding)
        for place in places[marks[0] == marks[2]].tolist():
            value = number_text(rows[place].values[0])
            batch.errors[place] = constant(model.distribution, f"are {value}")

        scale = Standardization(*map(rows.spread, batch.standardization))
        with np.errstate(all="ignore"):
            observed = scale.apply(np.array([low, high][: 1 + self._has_jumps]), model.logged)
            stretches = np.log(scale.unit) + (np.log(low - scale.origin) if model.logged else 0)
        jacobians = -rows.total(np.where(low == high, stretches, 0))
        if rounding:
            events = rows.where(bounds.exact & rows.spread(batch.ok))
            widths = Ragged.in_order(events.values, events.lengths).each(rounding.log_widths, 0.0)
            # Censored rows report a density, whether or not their values have cells.
            jacobians -= widths * (in_cells and self.censored)
            batch.log_widths[:] = widths * (self.packing.likelihood == "density")
        if self.packing in (packings.LINEAR, packings.EXACT):
            return Working(observed, jacobians)
        sound = np.flatnonzero(batch.ok).tolist()
        recorded = {place: self._recorded(model, batch, place, own(place)) for place in sound}
        return Working(observed, jacobians, recorded)

    def _cells(self, bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
        """Replace each exact value by the interval that it stands for."""
        rounding = self.rounding
        assert rounding
        index = np.rint(rounding.index_of(bounds.low))
        low, high = np.where(
            bounds.exact, [rounding.top(index - 1), rounding.top(index)], bounds[:2]
        )
        return low, high

    def _points(
        self, model: StandardizedModel, batch: PreparedBatch, rows: Datasets, bounds: Bounds
    ) -> tuple[np.ndarray, np.ndarray]:
        """Put exact values at the middles of any intervals, and strictly inside the support."""
        if self.censored:
            return bounds.low, bounds.high
        x = np.array(self.rounding.middles(bounds.low) if self.rounding else bounds.low)

        def move_inside(place: int) -> None:
            own = x[slice(*rows.offsets[place : place + 2])]
            order = own.argsort()
            own[order], warnings = inside_support(model.distribution, own[order])
            batch.warn(place, *warnings)

        ends = (rows.reduce(extreme, x, 0) for extreme in (np.minimum, np.maximum))
        batch.attempt(may_touch_ends(model.distribution, *ends), move_inside)
        return x, x

    def _recorded(
        self, model: StandardizedModel, batch: PreparedBatch, place: int, rows: Bounds
    ) -> dict[str, Any]:
        """Say how the replicates of one data set are rounded, censored and truncated."""
        rescale = partial(batch.design(place).standardization.apply, logged=model.logged)
        rounding, entry = None if self.grade == "negligible" else self.rounding, rows.entry
        found: dict[str, Any] = {"rounding": rounding}
        if rounding and rounding.above_zero and self._has_jumps:
            entry = np.maximum(entry, rounding.top(rounding.first_positive - 1))
        if (entry > model.distribution.bounds[0]).any():
            found["entry"] = rescale(entry)
        if self.censored:
            found["limits"] = limits_of(rows, rescale)
            batch.censoring.rows[place] = (~rows.exact).sum()
            batch.censoring.design[place] = design_of(rows)
        return found

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
        if isinstance(truth, Distribution) and self.recording.ar:
            check_has_cdf(truth)
        design, limits = super().plan(engine, model, n, truth), None
        if (limit := self.recording.censor_at) is not None:
            rescale = partial(design.standardization.apply, logged=model.logged)
            limits = Limits.known(np.full(n, limit)).for_kernels(rescale), None
        arrays = design.arrays._replace(rounding=self.rounding, limits=limits)
        return design._replace(arrays=arrays, rounding=self.rounding)


def _rows_of(bounds: Bounds, rows: Datasets, place: int) -> Bounds:
    return bounds.where(slice(*rows.offsets[place : place + 2]))
