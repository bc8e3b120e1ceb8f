"""Values of a continuous distribution, each recorded exactly."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.ragged import Ragged
from gofjax.distributions.distribution import Distribution
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Scheme, Setting
from gofjax.schemes.checks import checked_values
from gofjax.schemes.designs import Dependence
from gofjax.schemes.packing.base import Packing
from gofjax.schemes.packing.values import ValuePacking
from gofjax.schemes.plots.base import Plots
from gofjax.schemes.plots.sketch import histogram
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.rounding.choice import each_as_replicates_are
from gofjax.schemes.rounding.steps import Rounding
from gofjax.schemes.sharing.shapes import Sharing, fitted_shapes
from gofjax.schemes.support import inside_support, may_touch_ends
from gofjax.schemes.theory.base import ValueTheory
from gofjax.statistics.plotted import ORDERED
from gofjax.statistics.vectors import BARS, COEFFICIENTS


@dataclass(frozen=True)
class Exact(Scheme):
    """The scheme of exact values, whose replicates inherit only the sample size from the data."""

    rounding: Rounding | None = None
    """The rounding of the values, if they have one. Here it is too fine to matter."""

    packing: ClassVar[Packing] = ValuePacking()
    theory = ValueTheory()

    @property
    def plots(self) -> Plots:
        return Plots(BARS, histogram, lambda _: ([COEFFICIENTS, ORDERED, BARS], []))

    @property
    def sharing(self) -> Sharing:
        return Sharing(self.plan)

    @classmethod
    def of(cls, law: Distribution, recording: Recording) -> Scheme | None:
        return cls()

    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Name the fitted shapes. All estimators are equivariant in location and scale."""
        return Dependence(() if model.reduced.pivotal else fitted_shapes(model.distribution))

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        batch, law = checked_values(setting, datasets), setting.model.distribution
        places = np.flatnonzero(ok := batch.ok)
        samples = _sorted_values(datasets, ok)
        if self.rounding:
            samples = each_as_replicates_are(self.rounding, samples)

        def move_inside(place: int) -> None:
            samples[place][:], warnings = inside_support(law, samples[place])
            batch.warn(place, *warnings)

        least, _, most = landmarks(samples.take(places))
        doubtful = np.zeros(len(ok), bool)
        doubtful[places] = may_touch_ends(law, least, most)
        batch.attempt(doubtful, move_inside)

        places = np.flatnonzero(batch.ok)
        inside = samples.take(places)
        batch.record(places, setting.model.standardization(landmarks(inside)), self.rounding)
        if self.rounding:
            batch.log_widths[places] = inside.each(self.rounding.log_widths, 0.0)
        return batch._replace(samples=samples)


def _sorted_values(datasets: Datasets, wanted: np.ndarray) -> Ragged:
    """Sort the wanted data sets, with each value as often as it is counted. Others are empty."""
    if not wanted.all():
        datasets = datasets.where(datasets.spread(wanted))
    values, counts = datasets.values, datasets.counts
    values = values if counts is None else np.repeat(values, counts.astype(np.int64))
    return Ragged.in_order(values, datasets.n).sorted()


def landmarks(ascending: Ragged) -> np.ndarray:
    """Return the least, the middle and the greatest value of each sample, as three rows."""
    lengths = ascending.lengths
    return ascending.at(np.array([0 * lengths, lengths // 2, lengths - 1]))
