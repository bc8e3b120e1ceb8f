"""What the rounds of a screen need to know of a test, and that for the test of a distribution."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gofjax.engine.loop import Engine
from gofjax.engine.sizes import bucket
from gofjax.jobs.screen.batch import Loadable
from gofjax.jobs.screen.measuring import Screening
from gofjax.jobs.screen.pools import Pool, pools_of
from gofjax.nulls.base import Group
from gofjax.nulls.simulated import Simulated
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import Score

_SHAPE_COST = 16.0
"""How much more a replicate costs where the null distribution depends on the fit."""


class Replicator(Protocol):
    """The source of replicates for the data sets of one variant. It is sent to the workers."""

    @property
    def scores(self) -> list[Score]:
        """The statistics as they are ranked."""

    @property
    def columns(self) -> list[str]:
        """The names of the rows of its replicates, and of the measurements' columns."""

    @property
    def borrows_data(self) -> bool:
        """Whether even shared replicates need one of their data sets."""

    def pools(self, rows: np.ndarray, sizes: np.ndarray, nodes: np.ndarray) -> Iterator[Pool]:
        """Divide data sets into those that share replicates."""

    def costs(self, sizes: np.ndarray) -> np.ndarray:
        """Return the work of one replicate at each size."""

    def kernel(self, size: int) -> tuple[str, int]:
        """Return a key that is equal for sizes that can share a kernel at no cost."""

    def scales(self, group: Group) -> dict[str, np.ndarray]:
        """Return factors that bring some statistics of the data to the replicates' scale."""

    def replicates(
        self, engine: Engine, groups: Sequence[Group], own: Loadable | None
    ) -> list[np.ndarray]:
        """Draw each group's replicates. If they need a data set, ``own`` has one for each."""


class Bootstrap(NamedTuple):
    """The replicates of one variant of a distribution, which come from its null source."""

    screening: Screening
    variant: int

    @property
    def scores(self) -> list[Score]:
        return self._null.scores

    @property
    def columns(self) -> list[str]:
        return self._null.battery.columns

    @property
    def borrows_data(self) -> bool:
        return bool((sharing := self._null.scheme.sharing) and sharing.borrows_design)

    @property
    def _null(self) -> NullHypothesis:
        return self.screening.variants[self.variant]

    def pools(self, rows: np.ndarray, sizes: np.ndarray, nodes: np.ndarray) -> Iterator[Pool]:
        return pools_of(self.screening.source, self._null, self.variant, rows, sizes, nodes)

    def costs(self, sizes: np.ndarray) -> np.ndarray:
        return self.screening.source.cost(self._null, sizes) * (
            1 if self._null.shared else _SHAPE_COST
        )

    def kernel(self, size: int) -> tuple[str, int]:
        return f"{self._null.distribution.text} {self.variant}", self._null.rows(size, bucket)

    def scales(self, group: Group) -> dict[str, np.ndarray]:
        return self.screening.source.scales(self._null, group)

    def replicates(
        self, engine: Engine, groups: Sequence[Group], own: Loadable | None
    ) -> list[np.ndarray]:
        """Data sets with replicates of their own are fitted again, for their designs."""
        screening, groups = self.screening, list(groups)
        assert isinstance(screening.source, Simulated)
        if own:
            datasets = own.load()
            for _, places, found in screening.measured(engine, datasets, fits_only=True):
                for place, one in zip(places.tolist(), found, strict=True):
                    label = groups[place].label or datasets.names[place]
                    groups[place] = groups[place]._replace(own=one, label=label)
        return screening.source.replicates(engine, self._null, groups)
