"""The checks with which most schemes start a batch."""

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.schemes.base import Setting
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.refusals import check_count, check_finite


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
