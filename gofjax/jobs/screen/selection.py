"""The data sets of a screen that one distribution is tested on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gofjax.jobs.screen.batch import DatasetBatch
from gofjax.jobs.screen.datasets import DatasetStore


class Selection(NamedTuple):
    """Its data sets are numbered from 0, whatever their places in the store are."""

    store: DatasetStore
    places: np.ndarray
    """Ascending."""
    digest: str
    """What the names of shards hash of it."""

    @classmethod
    def whole(cls, store: DatasetStore) -> "Selection":
        """Every data set."""
        return cls(store, np.arange(len(store)), store.digest)

    @property
    def lengths(self) -> np.ndarray:
        """How many values each has."""
        return self.store.lengths[self.places]

    def take(self, rows: Sequence[int] | np.ndarray) -> DatasetBatch:
        """Those with these ascending numbers."""
        return self.store.take(self.places[np.asarray(rows)])
