"""One round of one candidate: its pools' replicates, cut into shards, and then put together."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.engine.sizes import bucket, power_of_two_within
from gofjax.jobs.screen.candidate import Candidate
from gofjax.jobs.screen.pools import Pool
from gofjax.jobs.screen.simulating import RANKS, Task, Work
from gofjax.jobs.shards import SHARD_COST, Shard, runs_within
from gofjax.nulls.base import NullSource
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.pipeline.running_ranks import RunningRanks
from gofjax.pipeline.summary import most_held
from gofjax.store.checkpoints import Checkpoints

_SHAPE_COST = 16.0
"""How much more a replicate costs where the null distribution depends on the fit."""

Workloads = Counter[tuple[int, int]]
"""For each kernel, the most replicates that any round so far has had. Later rounds are mostly
shorter, and then use the kernels of the earlier ones."""


def replicate_costs(source: NullSource, null: NullHypothesis, sizes: np.ndarray) -> np.ndarray:
    """The work of one replicate at each size."""
    return source.cost(null, sizes) * (1.0 if null.shared else _SHAPE_COST)


class _Item(NamedTuple):
    pool: Pool
    work: Work


class Ranking:
    """The ``shards`` of a round. A large simulation takes several, and small ones share one.

    Args:
        name: Gives a shard its name, from its stage and from what tells it from the others.
    """

    def __init__(
        self,
        candidate: Candidate,
        name: Callable[..., str],
        work_factor: int,
        workloads: Workloads,
    ) -> None:
        self._candidate, self._datasets, self._name = candidate, candidate.datasets, name
        self._screening, self._budget = candidate.screening, SHARD_COST * work_factor
        widest = max(len(null.battery.columns) for null in self._screening.variants)
        self._held = most_held(work_factor, widest)
        self._small: list[tuple[Shard, list[_Item]]] = []
        self._large: list[tuple[list[Shard], _Item]] = []

        groups = [candidate.group(pool) for pool in candidate.pools]
        kernels = list(map(self._kernel, candidate.pools))
        now = Workloads()
        for kernel, group in zip(kernels, groups, strict=True):
            now[kernel] += group.replicates
        workloads |= now
        alike: dict[tuple[int, bool], list[_Item]] = defaultdict(list)
        for pool, group, kernel in zip(candidate.pools, groups, kernels, strict=True):
            thresholds = pool.running_ranks.ranks.thresholds if pool.running_ranks else None
            work = Work(group._replace(workload=workloads[kernel]), thresholds)
            alike[pool.variant, pool.sharing == "own"].append(_Item(pool, work))
        for (variant, _), items in alike.items():
            self._cut(variant, items)

    def _kernel(self, pool: Pool) -> tuple[int, int]:
        """Return a key that is equal for pools that can share a kernel at no cost."""
        n = int(self._candidate.sizes[pool.rows[0]])
        return pool.variant, self._screening.variants[pool.variant].rows(n, bucket)

    def _cut(self, variant: int, items: list[_Item]) -> None:
        screening = self._screening
        sizes = np.array([item.work.group.sizes[0] for item in items])
        costs = replicate_costs(screening.source, screening.variants[variant], sizes)
        costs = np.maximum(costs, self._budget / self._held)
        totals = costs * [item.work.group.replicates for item in items]
        for place in np.flatnonzero(large := totals > 2 * self._budget):
            piece = power_of_two_within(max(int(self._budget / costs[place]), 16))
            self._large.append((list(self._pieces(items[place], piece)), items[place]))
        small = np.flatnonzero(~large)
        for run in runs_within(totals[small], self._budget):
            chosen = [items[place] for place in small[run]]
            self._small.append((self._shard("ranks", Task.rank, chosen), chosen))

    def _pieces(self, item: _Item, piece: int) -> Iterator[Shard]:
        """Cut a large simulation into shards.

        A first round ranks data sets of every p-value, so its shards return all their replicates.
        """
        pool, (group, thresholds) = item
        stage, task = "ranks", Task.rank
        if thresholds is None:
            stage, task = "replicates", Task.simulate
            group = group._replace(values=group.values[:, :1], sizes=group.sizes[:1])
        for start in range(0, group.replicates, piece):
            size = min(piece, group.replicates - start)
            part = group._replace(replicates=size, first=group.first + start)
            yield self._shard(stage, task, [_Item(pool, Work(part, thresholds))])

    def _shard(
        self, stage: str, task: Callable[[Task, Engine], pa.Table], items: list[_Item]
    ) -> Shard:
        pools, works = [item.pool for item in items], [item.work for item in items]
        rows = np.concatenate([pool.rows for pool in pools])
        ranges = [(len(group.sizes), group.first, group.replicates) for group, _ in works]
        sharing, own = self._screening.variants[pools[0].variant].scheme.sharing, None
        if pools[0].sharing == "own" or (sharing and sharing.borrows_design):
            own = self._datasets.take([pool.rows[0] for pool in pools])
        return Shard(
            self._name(stage, ranges, rows.astype("<i8").tobytes().hex()),
            partial(task, Task(self._screening, pools[0].variant, works, own)),
            kernel=(self._screening.null.distribution.text, self._kernel(pools[-1])),
        )

    @property
    def shards(self) -> list[Shard]:
        """All the shards of the round, in no particular order."""
        pieces = [shard for shards, _ in self._large for shard in shards]
        return pieces + [shard for shard, _ in self._small]

    def collect(self, checkpoints: Checkpoints) -> None:
        """Read the finished shards, and give the candidate its new ranks."""

        def read(shard: Shard, pool: Pool) -> Iterator[RunningRanks]:
            numbers = checkpoints.read(shard.name)[RANKS].to_numpy()
            return RunningRanks.unpacked(numbers, self._screening.variants[pool.variant].scores)

        for shard, items in self._small:
            for item, running_ranks in zip(items, read(shard, items[0].pool), strict=True):
                self._record(item, [running_ranks])
        for shards, (pool, work) in self._large:
            if pool.running_ranks:
                all_ranks = [
                    running_ranks for shard in shards for running_ranks in read(shard, pool)
                ]
            else:
                chunks = partial(checkpoints.chunks, [shard.name for shard in shards])
                replicates = NullDistribution(self._screening.variants[pool.variant].scores, chunks)
                all_ranks = [
                    Task(self._screening, pool.variant, [work]).running_ranks(work, replicates)
                ]
            self._record(_Item(pool, work), all_ranks)

    def _record(self, item: _Item, all_ranks: list[RunningRanks]) -> None:
        pool, work = item
        running_ranks = pool.running_ranks.joined(all_ranks) if pool.running_ranks else all_ranks[0]
        self._candidate.record(pool.rows, running_ranks.ranks)
        pool.drawn += work.group.replicates
        pool.running_ranks = running_ranks if running_ranks.top.size else None
