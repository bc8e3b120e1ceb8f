"""The base of the schemes of censored rows, which checks the rows and builds their sample."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Setting
from gofjax.schemes.designs import Dependence, Design
from gofjax.schemes.kinds.censored.bounds import Bounds, written_bounds
from gofjax.schemes.kinds.censored.checks import (
    admit_censored,
    censoring_of,
    check_limits,
    check_rows,
    checked_rows,
)
from gofjax.schemes.kinds.censored.rounded_bounds import (
    at_middles,
    within_limits,
)
from gofjax.schemes.one_at_a_time import OneAtATime
from gofjax.schemes.plots.base import Plots
from gofjax.schemes.plots.sketch import Sketch, estimated_curve
from gofjax.schemes.prepared import Censoring, Prepared, PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.roles import HIGH
from gofjax.schemes.rounding.choice import fitted_to
from gofjax.schemes.rounding.grades import Grade
from gofjax.schemes.rounding.steps import Direction, Rounding
from gofjax.schemes.support import inside_support
from gofjax.statistics.estimated_curve import CURVE


@dataclass(frozen=True)
class Censored(OneAtATime):
    """A scheme whose replicates are censored as the data were. Each data set needs its own."""

    wanted: str = "auto"
    """The value of ``--censoring``."""
    direction: Direction | None = "nearest"
    """How the values of classes like 11-20 and 21-30 were rounded."""
    rounding: Rounding | None = None
    """The rounding of the exact values. Its offset is NaN if the user gave the step."""
    grade: Grade = "negligible"

    @property
    def plots(self) -> Plots:
        notices = ["The other diagnostics, such as the B-plot, need uncensored data."]
        return Plots(CURVE, partial(curve_of, self.direction), lambda _: ([CURVE], notices))

    def admit(self, model: StandardizedModel, recording: Recording) -> None:
        admit_censored(model, recording)

    def cleaned(self, law: Distribution, datasets: Datasets) -> Datasets:
        return datasets

    def depends_on(self, model: StandardizedModel) -> Dependence:
        return Dependence(model.distribution.fitted, design=True)

    def written(self, law: Distribution, dataset: Dataset) -> Bounds:
        """Return the bounds of the rows as they were recorded."""
        return Bounds.of(law, dataset, self.direction)

    def rounding_of(self, bounds: Bounds) -> Rounding | None:
        """The rounding of the written rows, with its offset. Raises ``DataError``."""
        if not self.rounding or not np.isnan(self.rounding.offset):
            return self.rounding
        values = bounds.where(bounds.exact & np.isfinite(bounds.low))
        return fitted_to(self.rounding, *Dataset(values.low, values.counts).tally())

    def tested(self, law: Distribution, units: Bounds, taken: str | None) -> Bounds:
        """Return the units' bounds as they are fitted and measured, allowing for any rounding."""
        return at_middles(units, self.rounding, taken) if self.rounding else units

    @abstractmethod
    def designs(self, bounds: Bounds) -> list[str]:
        """The designs that could have censored these rows, with the likeliest first."""

    @abstractmethod
    def design(self, bounds: Bounds, taken: str | None) -> Any:
        """The arrays that the replicates of these units inherit."""

    def checked(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        return checked_rows(setting, datasets, self.censoring, self.check)

    def check(self, model: StandardizedModel, dataset: Dataset) -> None:
        """Raise the error of rows that no such null could test."""
        check_limits(model.distribution, dataset)
        check_rows(model, self.written(model.distribution, dataset))

    def censoring(self, model: StandardizedModel, dataset: Dataset) -> Censoring:
        """Say how a data set is censored. Raises ``InputError`` if the options say otherwise."""
        designs = self.designs(self.written(model.distribution, dataset))
        return censoring_of(dataset, designs, self.wanted)

    def prepare_one(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        """Build a sample of three rows: the lower bounds, the upper ones and the entries.

        The design's arrays are those of ``design``, and the rounding that replicates need, if any.
        """
        law, warnings = model.distribution, list[str]()
        units = self.written(law, dataset).one_by_one()
        taken, rounding = self.censoring(model, dataset).design, self.rounding_of(units)
        low, high, entry, _ = bounds = self.tested(law, units, taken)
        arrays = self.design(within_limits(bounds, rounding) if rounding else bounds, taken)
        if len(places := np.flatnonzero(bounds.exact)):
            places = places[np.argsort(low[places])]
            values, warnings = inside_support(law, low[places], alone=False)
            low[places] = high[places] = values
        core = np.sort(np.clip(np.where(bounds.left, high, low), high.min(), low.max()))
        arrays = arrays, rounding if self.grade == "fine" else None
        stated = rounding or written_bounds(law, dataset, self.direction).rounding
        design = Design(len(low), model.standardization(core), arrays, stated)
        widths = rounding.log_widths(low[bounds.exact]) if rounding else 0.0
        sample = np.array([np.maximum(low, entry), high, entry])
        return Prepared(sample, design, warnings, None, widths)


def curve_of(
    direction: Direction | None, laws: Sequence[Distribution], dataset: Dataset
) -> Sketch | None:
    """The estimated distribution function of some rows, with their classes at their true bounds."""
    low, high, _ = written_bounds(laws[0], dataset, direction)
    return estimated_curve(
        dataset._replace(values=low, companions={**dataset.companions, HIGH: high})
    )
