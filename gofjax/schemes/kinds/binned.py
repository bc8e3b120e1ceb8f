"""Histograms: the count of a continuous distribution's values in each of some bins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.cells import Partition, interval_partition
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Scheme, Setting
from gofjax.schemes.checks import checked_sizes
from gofjax.schemes.class_limits import direction_of, true_classes
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.kinds.bin_columns import COLUMNS
from gofjax.schemes.kinds.counted import CountedScheme, Tally, check_continuous, check_has_cdf
from gofjax.schemes.layouts.spreading import plotted_in_cells
from gofjax.schemes.plots.base import Plots
from gofjax.schemes.plots.sketch import Sketch, own_bins
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.rounding.steps import Direction
from gofjax.schemes.theory.cells import BinTheory
from gofjax.statistics.vectors import COEFFICIENTS

MOST_BINS = 10_000


@dataclass(frozen=True)
class Binned(CountedScheme):
    """The scheme of a histogram, given by its bins' lower edges. Replicates use the same bins."""

    bins: tuple[float, float, int] | None = None
    """The lowest edge, the highest edge and the number of bins, in a study without data."""
    direction: Direction | None = "nearest"
    """How the values of classes like 11-20 and 21-30 were rounded."""

    columns, theory = COLUMNS, BinTheory()
    one_value, all_values = "The bin up to {}", "are in one bin"

    @property
    def plots(self) -> Plots:
        return Plots(COEFFICIENTS, self._sketch, plotted_in_cells)

    @classmethod
    def of(cls, law: Distribution, recording: Recording) -> Scheme | None:
        if "edges" not in recording.columns and recording.bins is None:
            return None
        check_continuous(law)
        if recording.step:
            raise InputError("Give --edges or --resolution, not both.")
        if law.family.multimodal_likelihood:
            raise InputError(
                f"The starts of {law.text} need the values, which bins hide. For bins of"
                " one width, give their midpoints with --counts, and the width as --resolution."
            )
        return cls(recording.bins, direction_of(recording))

    def cleaned(self, law: Distribution, datasets: Datasets) -> Datasets:
        return datasets

    def checked(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        """Check only the sample sizes. An infinite edge is an open end, and so no error."""
        return checked_sizes(setting, datasets)

    def _sketch(self, laws: Sequence[Distribution], dataset: Dataset) -> Sketch | None:
        high, counts = self.theory.frequencies(dataset)
        low, high, _ = true_classes(dataset.values, high, laws[0].bounds[0], self.direction)
        return own_bins(dataset._replace(values=low), high, counts)

    def tally(self, law: Distribution, dataset: Dataset) -> Tally:
        order = np.argsort(dataset.values)
        low, high, counts = (a[order] for a in (dataset.values, *self.theory.frequencies(dataset)))
        low, high, rounding = true_classes(low, high, law.bounds[0], self.direction)
        slack = 1e-9 * np.minimum(np.abs(high - low), np.abs(high))[:-1]
        touching = np.abs(low[1:] - high[:-1]) <= np.where(np.isfinite(slack), slack, 0)
        high[:-1] = np.where(touching, low[1:], high[:-1])
        if (wrong := (low >= high) | np.append(high[:-1] != low[1:], False)).any():
            first, last = (number_text(edges[wrong.argmax()]) for edges in (low, high))
            raise InputError(
                f"The bin from {first} to {last} is empty, or does not end where the next one"
                " starts. Give true class limits, such as 9.5 and 19.5, and a row with the count 0"
                " for any gap."
            )
        if len(low) > MOST_BINS or not np.isfinite([low, high]).any():
            raise InputError(f"A histogram needs a finite edge, and at most {MOST_BINS:,} bins.")
        return Tally(
            interval_partition(np.append(low, high[-1]), *law.bounds), high, counts, rounding
        )

    def test_cells(self, at: Instance, tally: Tally, landmarks: None) -> Partition:
        return tally.partition

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
        if isinstance(truth, Distribution):
            check_has_cdf(truth)
        assert self.bins
        low, high, count = self.bins
        partition = interval_partition(
            np.linspace(low, high, count + 1), *model.distribution.bounds
        )
        return Design(n, model.standardization(), partition)
