"""The work in a screen's later shards: draw the replicates of pools, and rank their data sets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.jobs.screen.batch import DatasetBatch
from gofjax.jobs.screen.measuring import Screening
from gofjax.jobs.screen.rounds import ENOUGH_EXCEEDANCES
from gofjax.nulls.base import Group
from gofjax.nulls.simulated import Simulated
from gofjax.pipeline.null_distribution import NullDistribution, Thresholds
from gofjax.pipeline.running_ranks import RunningRanks
from gofjax.pipeline.summaries import EveryReplicate

RANKS = ".ranks"


class Work(NamedTuple):
    """A request for more replicates for one pool."""

    group: Group
    thresholds: Thresholds | None
    """The thresholds of the tuned statistics, once a first round has set them."""


class Task(NamedTuple):
    """The requests of one shard, whose pools all have the same variant."""

    screening: Screening
    variant: int
    works: Sequence[Work]
    own: DatasetBatch | None = None
    """A data set for each work, if its replicates need that one's fit or design."""

    def simulate(self, engine: Engine) -> pa.Table:
        """Return the replicates of one work, for a first round that takes several shards."""
        (rows,) = self._replicates(engine)
        return EveryReplicate(self.screening.variants[self.variant].battery.columns).reduce(rows)

    def rank(self, engine: Engine) -> pa.Table:
        """Return the ``RunningRanks`` of each work, packed."""
        null, packed = self.screening.variants[self.variant], []
        scores = null.scores
        for work, rows in zip(self.works, self._replicates(engine), strict=True):
            replicates = NullDistribution.of(scores, null.battery.by_column(rows))
            packed.append(self.running_ranks(work, replicates).packed())
        return pa.table({RANKS: np.concatenate(packed)})

    def running_ranks(self, work: Work, replicates: NullDistribution) -> RunningRanks:
        """Count the replicates that are as extreme as each of a work's data sets."""
        screening, (group, thresholds) = self.screening, work
        null = screening.variants[self.variant]
        samples, scales = null.battery.by_column(group.values), screening.source.scales(null, group)
        if thresholds is None:
            return RunningRanks.first(
                replicates, samples, screening.alpha, scales, ENOUGH_EXCEEDANCES
            )
        return RunningRanks.further(replicates, samples, thresholds, scales)

    def _replicates(self, engine: Engine) -> list[np.ndarray]:
        """Data sets with replicates of their own are measured again, for their designs."""
        screening, groups = self.screening, [work.group for work in self.works]
        assert isinstance(screening.source, Simulated)
        if self.own:
            datasets = self.own.load()
            for _, places, found in screening.measured(engine, datasets):
                for place, one in zip(places.tolist(), found, strict=True):
                    label = groups[place].label or datasets.names[place]
                    groups[place] = groups[place]._replace(own=one, label=label)
        return screening.source.replicates(engine, screening.variants[self.variant], groups)
