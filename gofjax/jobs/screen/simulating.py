"""The work in a screen's later shards: draw the replicates of pools, and rank their data sets."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.jobs.screen.batch import Loadable
from gofjax.jobs.screen.replicator import Replicator
from gofjax.jobs.screen.rounds import ENOUGH_EXCEEDANCES
from gofjax.nulls.base import Group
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

    replicator: Replicator
    alpha: float
    works: Sequence[Work]
    own: Loadable | None = None
    """A data set for each work, if its replicates need one."""

    def simulate(self, engine: Engine) -> pa.Table:
        """Return the replicates of one work, for a first round that takes several shards."""
        (rows,) = self._replicates(engine)
        return EveryReplicate(self.replicator.columns).reduce(rows)

    def rank(self, engine: Engine) -> pa.Table:
        """Return the ``RunningRanks`` of each work, packed."""
        scores, columns, packed = self.replicator.scores, self.replicator.columns, []
        ranked = self._ranked_at_once(drawn := self._replicates(engine))
        for place, (work, rows) in enumerate(zip(self.works, drawn, strict=True)):
            replicates = NullDistribution.of(scores, dict(zip(columns, rows, strict=True)))
            if place in ranked:
                found = RunningRanks.first(replicates, ranked[place], ENOUGH_EXCEEDANCES)
            else:
                found = self.running_ranks(work, replicates)
            packed.append(found.packed())
        return pa.table({RANKS: np.concatenate(packed) if len(packed) > 1 else packed[0]})

    def _ranked_at_once(self, drawn: list[np.ndarray]) -> dict[int, Ranks]:
        """Rank the first rounds of data sets with their own replicates, by the place of each."""
        names, scores = self.replicator.columns, self.replicator.scores
        if names != [score.name for score in scores] or tuned_among(scores):
            return {}
        alike: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for place, (group, thresholds) in enumerate(self.works):
            if len(group.sizes) == 1 and thresholds is None and not self.replicator.scales(group):
                alike[drawn[place].shape, drawn[place].dtype].append(place)
        found: dict[int, Ranks] = {}
        for places in alike.values():
            replicates = np.stack([drawn[place] for place in places], axis=1)
            samples = np.hstack([self.works[place].group.values for place in places])
            found |= zip(places, rank_each(names, replicates, samples), strict=True)
        return found

    def running_ranks(self, work: Work, replicates: NullDistribution) -> RunningRanks:
        """Count the replicates that are as extreme as each of a work's data sets."""
        (group, thresholds), scales = work, self.replicator.scales(work.group)
        samples = dict(zip(self.replicator.columns, group.values, strict=True))
        if thresholds is None:
            ranks = rank(replicates, samples, self.alpha, scales)
            return RunningRanks.first(replicates, ranks, ENOUGH_EXCEEDANCES)
        return RunningRanks.further(replicates, samples, thresholds, scales)

    def _replicates(self, engine: Engine) -> list[np.ndarray]:
        return self.replicator.replicates(engine, [work.group for work in self.works], self.own)
