"""The base of schemes whose data sets each have arrays of their own, such as cells or limits."""

from abc import abstractmethod

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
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
        def prepared(place: int) -> Prepared:
            return self.prepare_one(setting.engine, setting.model, datasets[place])

        return self.checked(setting, datasets).filled(prepared)


def checked_sizes(setting: Setting, datasets: Datasets) -> PreparedBatch:
    """Start a batch, with errors for too many values and too few."""
    batch = PreparedBatch.blank(datasets)
    batch.check_sizes(setting.check_size)
    batch.check_sizes(lambda n: check_count(setting.model, n))
    return batch


def checked_values(setting: Setting, datasets: Datasets) -> PreparedBatch:
    """Start a batch, with errors for too many values, too few, and infinite ones."""
    batch, infinite = checked_sizes(setting, datasets), datasets.any(np.isinf(datasets.values))
    batch.attempt(infinite, lambda place: check_finite(datasets[place].values))
    return batch
