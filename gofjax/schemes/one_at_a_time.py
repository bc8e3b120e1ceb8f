"""The base of schemes whose data sets each have arrays of their own, such as cells or limits."""

from abc import abstractmethod

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.datasets.ragged import Ragged
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Scheme, Setting
from gofjax.schemes.prepared import Prepared, PreparedBatch
from gofjax.schemes.refusals import check_count, check_finite


class OneAtATime(Scheme):
    """A scheme that checks a batch as a whole, and then works out each data set's design."""

    def checked(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        """Start the batch, with the errors of data that no such null could test."""
        return checked_values(setting, datasets)

    @abstractmethod
    def prepare_one(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        """Return the sample and the design of a checked data set. Raises ``DataError``."""

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        batch, samples = self.checked(setting, datasets), [np.empty(0)] * len(datasets)

        def fill(place: int) -> None:
            one = self.prepare_one(setting.engine, setting.model, datasets[place])
            samples[place], batch.arrays[place] = one.sample, one.design.arrays
            batch.estimates[place], batch.log_widths[place] = one.estimate, one.log_widths
            batch.design_n[place] = one.design.n
            batch.record([place], one.design.standardization, one.design.rounding)
            batch.warn(place, *one.warnings)

        batch.attempt(True, fill)
        return batch._replace(samples=Ragged.of(samples))


def checked_values(setting: Setting, datasets: Datasets) -> PreparedBatch:
    """Start a batch, with errors for too many values, too few, and infinite ones."""
    batch = PreparedBatch.blank(datasets)
    batch.check_sizes(setting.check_size)
    batch.check_sizes(lambda n: check_count(setting.model, n))
    infinite = datasets.any(np.isinf(datasets.values))
    batch.attempt(infinite, lambda place: check_finite(datasets[place].values))
    return batch
