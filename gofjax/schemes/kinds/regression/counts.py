"""The scheme of a regression for counts, which may have exposures or trials."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.distributions.hurdles import HurdleLaw
from gofjax.distributions.rowwise import Rowwise
from gofjax.distributions.with_sizes import WithSizes
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.base import Setting
from gofjax.schemes.designs import Dependence, Design, Instance
from gofjax.schemes.kinds.regression.estimands import Link
from gofjax.schemes.kinds.regression.linked import Linked
from gofjax.schemes.kinds.regression.packing import COUNTS
from gofjax.schemes.kinds.regression.rows import Covariates
from gofjax.schemes.kinds.regression.scheme import Regression, Working
from gofjax.schemes.kinds.row_laws.scheme import PLOTTED_ROWS, check_rows, informative
from gofjax.schemes.plots.base import Plots, Vectors
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.refusals import check_finite, outside
from gofjax.schemes.roles import HIGH
from gofjax.statistics.row_plots import FREQUENCIES

OF_THE_MEAN = {"mu", "p", "a", "b"}
"""The parameters that covariates move."""
_FAMILIES = "poisson, nbinom, zipoisson, zinbinom, binom and betabinom"


@dataclass(frozen=True)
class CountRegression(Regression):
    """The scheme of counts whose log mean, or logit, is linear in the terms."""

    packing = COUNTS

    @property
    def plots(self) -> Plots:
        return super().plots._replace(most_replicates=lambda at: PLOTTED_ROWS // at.design.n)

    def _vectors(self, at: Instance) -> Vectors:
        vectors, notices = super()._vectors(at)
        return [*vectors, FREQUENCIES], notices

    def admit(self, model: StandardizedModel, recording: Recording) -> None:
        super().admit(model, recording)
        law = model.distribution
        family = law.family.base if isinstance(law, HurdleLaw) else law.family  # type: ignore[attr-defined]
        if not isinstance(family, WithSizes | Rowwise) or law.known.get("loc"):
            raise InputError(f"Covariates go with the counts {_FAMILIES}, and not with {law.text}.")
        if OF_THE_MEAN & {*law.known} or (Linked(law.family).of_trials and "n" in law.fitted):
            raise InputError(
                f"Covariates set the mean of {law.text}. Write only its n and its w, and leave the"
                " other parameters to the fit."
            )
        if self.formulas.scale:
            raise InputError("--scale-covariates is for continuous laws. Leave it out for counts.")
        if recording.step or recording.censor_at is not None:
            raise InputError("Counts are whole and exact. Leave out --resolution and --censor-at.")

    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Ask for the correction if a dispersion or a share of zeros is fitted."""
        fitted = model.distribution.fitted
        return Dependence(fitted, True, needs_correction=len(fitted) > 1 and not self.recording.ar)

    def covariates(self, model: StandardizedModel, rows: Datasets, place: int) -> Covariates:
        found = super().covariates(model, rows, place)
        trials = _written_trials(model.distribution)
        return replace(found, sizes=trials * found.sizes)

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        option = self.recording.row_option
        rest, warnings = informative(datasets, option) if option else (datasets, {})
        batch = super().prepare(setting, rest)
        for place, warning in warnings.items():
            batch.warn(place, warning)
        return batch

    def working(self, setting: Setting, batch: PreparedBatch, rows: Datasets) -> Working:
        law, option, counts = setting.model.distribution, self.recording.row_option, rows.values
        limited = rows.any(counts != rows.companions.get(HIGH, counts)) & batch.ok
        batch.errors[limited] = DataError(
            "not_finite", "Counts cannot be censored. Write each one."
        )
        batch.attempt(rows.any(np.isinf(counts)), lambda place: check_finite(rows[place].values))
        broken = rows.where(counts != np.floor(counts))
        for place in np.flatnonzero((broken.lengths > 0) & batch.ok).tolist():
            batch.errors[place] = outside(law, broken[place].values[0])
        sizes = rows.companions[option] if option else np.full(len(counts), _written_trials(law))
        check_rows(batch, law, Linked(law.family), rows, sizes, option or "trials")
        return Working(counts[None])

    def link(self, model: StandardizedModel, member: Any, scale: Standardization) -> Link:
        return Link(Linked(model.reduced.family).centre(model.values() | dict(member)))

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
        law = model.distribution
        if isinstance(truth, Distribution) and not (
            isinstance(truth.family, WithSizes)
            and Linked(truth.family).of_trials == Linked(law.family).of_trials
            and _written_trials(truth) == _written_trials(law)
        ):
            raise InputError(
                f"With covariates, an alternative is one of {_FAMILIES}, with the trials of the"
                f" null. {truth.text} cannot go with {law.text}."
            )
        return super().plan(engine, model, n, truth)


def _written_trials(law: Distribution) -> float:
    """Return the n that is written in a law of successes, or else 1."""
    return law.known.get("n", 1.0) if Linked(law.family).of_trials else 1.0
