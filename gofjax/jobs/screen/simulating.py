"""The work in a screen's later shards: draw the replicates of pools, and rank their data sets."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.jobs.screen.batch import DatasetBatch
from gofjax.jobs.screen.measuring import Screening
from gofjax.jobs.screen.rounds import ENOUGH_EXCEEDANCES
from gofjax.nulls.base import Group
from gofjax.nulls.simulated import Simulated
from gofjax.pipeline.null_distribution import NullDistribution, Thresholds, tuned_among
from gofjax.pipeline.own_ranks import rank_each
from gofjax.pipeline.pvalues import Ranks, rank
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
        null, drawn = self.screening.variants[self.variant], self._replicates(engine)
        scores, ranked, packed = null.scores, self._ranked_at_once(drawn), []
        for place, (work, rows) in enumerate(zip(self.works, drawn, strict=True)):
            replicates = NullDistribution.of(scores, null.battery.by_column(rows))
            if place in ranked:
                found = RunningRanks.first(replicates, ranked[place], ENOUGH_EXCEEDANCES)
            else:
                found = self.running_ranks(work, replicates)
            packed.append(found.packed())
        return pa.table({RANKS: np.concatenate(packed)})

    def _ranked_at_once(self, drawn: list[np.ndarray]) -> dict[int, Ranks]:
        """Rank the first rounds of data sets with their own replicates, by the place of each."""
        null, source = self.screening.variants[self.variant], self.screening.source
        if null.battery.columns != null.battery.names or tuned_among(null.scores):
            return {}
        alike: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for place, (group, thresholds) in enumerate(self.works):
            if len(group.sizes) == 1 and thresholds is None and not source.scales(null, group):
                alike[drawn[place].shape, drawn[place].dtype].append(place)
        found: dict[int, Ranks] = {}
        for places in alike.values():
            replicates = np.stack([drawn[place] for place in places], axis=1)
            samples = np.hstack([self.works[place].group.values for place in places])
            found |= zip(places, rank_each(null.battery.names, replicates, samples), strict=True)
        return found

    def running_ranks(self, work: Work, replicates: NullDistribution) -> RunningRanks:
        """Count the replicates that are as extreme as each of a work's data sets."""
        screening, (group, thresholds) = self.screening, work
        null = screening.variants[self.variant]
        samples, scales = null.battery.by_column(group.values), screening.source.scales(null, group)
        if thresholds is None:
            ranks = rank(replicates, samples, screening.alpha, scales)
            return RunningRanks.first(replicates, ranks, ENOUGH_EXCEEDANCES)
        return RunningRanks.further(replicates, samples, thresholds, scales)

    def _replicates(self, engine: Engine) -> list[np.ndarray]:
        """Data sets with replicates of their own are fitted again, for their designs."""
        screening, groups = self.screening, [work.group for work in self.works]
        assert isinstance(screening.source, Simulated)
        if self.own:
            datasets = self.own.load()
            for _, places, found in screening.measured(engine, datasets, fits_only=True):
                for place, one in zip(places.tolist(), found, strict=True):
                    label = groups[place].label or datasets.names[place]
                    groups[place] = groups[place]._replace(own=one, label=label)
        return screening.source.replicates(engine, screening.variants[self.variant], groups)
