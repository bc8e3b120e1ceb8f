"""The base of the schemes of censored rows, which checks the rows and chooses their design."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Scheme, Setting
from gofjax.schemes.designs import Dependence
from gofjax.schemes.kinds.censored import checks
from gofjax.schemes.kinds.censored.bounds import BoundsBatch, with_true_classes
from gofjax.schemes.plots.base import Plots
from gofjax.schemes.plots.sketch import Sketch, estimated_curve
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.rounding.choice import fitted_to
from gofjax.schemes.rounding.grades import Grade
from gofjax.schemes.rounding.steps import Direction, Rounding
from gofjax.statistics.estimated_curve import CURVE


@dataclass(frozen=True)
class Censored(Scheme):
    """A scheme whose replicates are censored as the data were. Each data set needs its own."""

    wanted: str = "auto"
    """The value of ``--censoring``."""
    direction: Direction | None = "nearest"
    """How the values of classes like 11-20 and 21-30 were rounded."""
    rounding: Rounding | None = None
    """The rounding of the exact values. Its offset is NaN if they do not fit the user's step."""
    grade: Grade = "negligible"

    @property
    def plots(self) -> Plots:
        notices = ["The other diagnostics, such as the B-plot, need uncensored data."]
        return Plots(CURVE, self._sketch, lambda _: ([CURVE], notices))

    def _sketch(self, laws: Sequence[Distribution], dataset: Dataset) -> Sketch | None:
        classes, _ = with_true_classes(laws[0], Datasets.of([dataset]), self.direction)
        return estimated_curve(classes[0])

    def admit(self, model: StandardizedModel, recording: Recording) -> None:
        checks.admit_censored(model, recording)

    def cleaned(self, law: Distribution, datasets: Datasets) -> Datasets:
        return datasets

    def depends_on(self, model: StandardizedModel) -> Dependence:
        return Dependence(model.distribution.fitted, design=True)

    @abstractmethod
    def designs(self, bounds: BoundsBatch) -> checks.Designs:
        """Tell which designs could have censored each data set."""

    @abstractmethod
    def filled(self, setting: Setting, batch: PreparedBatch, bounds: BoundsBatch) -> PreparedBatch:
        """Give a sample and a design to the data sets that are ok. Only those have any rows."""

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        """Record each data set's censoring, which even a refused one reports, and then check it."""
        batch, law = PreparedBatch.blank(datasets), setting.model.distribution
        classes, class_roundings = with_true_classes(law, datasets, self.direction)
        written, bounds = BoundsBatch.as_written(datasets), BoundsBatch.of(law, classes)
        if (given := self.rounding) and math.isnan(given.offset):
            values = bounds.exact_values()
            batch.attempt(True, lambda place: fitted_to(given, *values[place].tally()))
            return batch

        checks.record_censoring(batch, written, self.designs(bounds), self.wanted)
        batch.check_sizes(setting.check_size)
        checks.check_limits(batch, law, written)
        checks.check_rows(batch, setting.model, bounds)
        batch = self.filled(setting, batch, bounds.only(batch.ok))
        for place, rounding in class_roundings.items():
            if not (self.rounding or batch.errors[place]):
                batch.record([place], batch.design(place).standardization, rounding)
        return batch
