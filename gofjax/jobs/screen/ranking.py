"""One round of one candidate: its pools' replicates, cut into shards, and then put together."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.engine.sizes import power_of_two_within
from gofjax.jobs.screen.candidate import ROW_WORK, Progress
from gofjax.jobs.screen.pools import Pool
from gofjax.jobs.screen.simulating import RANKS, Task, Work
from gofjax.jobs.shards import SHARD_COST, Run, Shard, runs_within
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.pipeline.running_ranks import RunningRanks
from gofjax.pipeline.summary import most_held
from gofjax.store.checkpoints import Checkpoints

Workloads = Counter[tuple[str, int]]
"""For each kernel, the most replicates that any round so far has had. Later rounds are mostly
shorter, and then use the kernels of the earlier ones."""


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
        candidate: Progress,
        name: Callable[..., str],
        work_factor: int,
        workloads: Workloads,
    ) -> None:
        self._candidate, self._datasets, self._name = candidate, candidate.stored, name
        self._replicators, self._budget = candidate.replicators, SHARD_COST * work_factor
        widest = max(len(own.columns) for own in self._replicators)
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

    def _kernel(self, pool: Pool) -> tuple[str, int]:
        return self._replicators[pool.variant].kernel(int(self._candidate.sizes[pool.rows[0]]))

    def _cut(self, variant: int, items: list[_Item]) -> None:
        sizes = np.array([item.work.group.sizes[0] for item in items])
        costs = np.maximum(self._replicators[variant].costs(sizes), self._budget / self._held)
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
        replicator, own = self._replicators[pools[0].variant], None
        if pools[0].sharing == "own" or replicator.borrows_data:
            own = self._datasets.take([pool.rows[0] for pool in pools])
        costs = replicator.costs(np.array([group.sizes[0] for group, _ in works]))
        return Shard(
            self._name(stage, ranges, rows.astype("<i8").tobytes().hex()),
            partial(task, Task(replicator, self._candidate.alpha, works, own)),
            kernel=self._kernel(pools[-1]),
            work=costs @ [float(group.replicates) for group, _ in works] + ROW_WORK * len(rows),
        )

    @property
    def shards(self) -> list[Shard]:
        """All the shards of the round, in no particular order."""
        pieces = [shard for shards, _ in self._large for shard in shards]
        return pieces + [shard for shard, _ in self._small]

    def _read(self, checkpoints: Checkpoints, shard: Shard, pool: Pool) -> Iterator[RunningRanks]:
        numbers = checkpoints.read(shard.name)[RANKS].to_numpy()
        return RunningRanks.unpacked(numbers, self._replicators[pool.variant].scores)

    def preview(self, checkpoints: Checkpoints) -> None:
        """Give the candidate the ranks of the pools whose first round has just been stored."""
        stored = checkpoints.names()
        for shard, items in self._small:
            has_first_round = not all(pool.drawn for pool, _ in items)
            if has_first_round and shard.name in stored and checkpoints.sound(shard.name):
                found = self._read(checkpoints, shard, items[0].pool)
                for (pool, _), running_ranks in zip(items, found, strict=True):
                    if not pool.drawn:
                        self._candidate.record(pool.rows, running_ranks.ranks)

    def collect(self, checkpoints: Checkpoints) -> None:
        """Read the finished shards, and give the candidate its new ranks."""
        read = partial(self._read, checkpoints)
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
                replicates = NullDistribution(self._replicators[pool.variant].scores, chunks)
                task = Task(self._replicators[pool.variant], self._candidate.alpha, [work])
                all_ranks = [task.running_ranks(work, replicates)]
            self._record(_Item(pool, work), all_ranks)

    def _record(self, item: _Item, all_ranks: list[RunningRanks]) -> None:
        pool, work = item
        running_ranks = pool.running_ranks.joined(all_ranks) if pool.running_ranks else all_ranks[0]
        self._candidate.record(pool.rows, running_ranks.ranks)
        pool.drawn += work.group.replicates
        pool.running_ranks = running_ranks if running_ranks.top.size else None


def in_rounds(named: Mapping[Progress, Callable[..., str]], run: Run) -> Iterator[list[Shard]]:
    """Yield the shards of each round, given the function that names those of each candidate."""
    workloads = {candidate: Workloads() for candidate in named}
    while going := [candidate for candidate in named if candidate.pools]:
        rankings = [Ranking(c, named[c], run.work_factor, workloads[c]) for c in going]
        for candidate, ranking in zip(going, rankings, strict=True):
            candidate.catch_up = partial(ranking.preview, run.checkpoints)
        yield [shard for ranking in rankings for shard in ranking.shards]
        for candidate, ranking in zip(going, rankings, strict=True):
            ranking.collect(run.checkpoints)
            candidate.advance()
            candidate.catch_up = None
