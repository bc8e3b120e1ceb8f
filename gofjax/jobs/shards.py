"""Shards: the deterministic pieces of work that a job consists of."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, Request
from gofjax.engine.sizes import power_of_two_within
from gofjax.pipeline.null_distribution import Chunks
from gofjax.pipeline.reference import MOST_EXACT
from gofjax.pipeline.summary import ShardSummary, most_held
from gofjax.store.checkpoints import SUM, Checkpoints
from gofjax.store.sums import Sum

SHARD_COST = 2**26
"""The work in one shard, which takes about half a second on one core."""
_FEWEST_SHARDS, _GROWTH, _MOST_SHARDS = 16, 32, 2**14
"""A merged cell is shared among a few shards until they have grown this much, which makes the
driver's work on one negligible. Then their number grows, up to a limit, and then their size."""

Task = Callable[[Engine], pa.Table]


class Shard(NamedTuple):
    """A task whose result depends on nothing but its name."""

    name: str
    task: Task
    into: Sum | None = None
    """The sum that takes its result, in place of a checkpoint of its own."""
    kernel: object = None
    """A key that is equal for shards that are likely to need the same kernels."""
    work: float = SHARD_COST
    """Roughly what it costs, for an estimate of the time left."""


def first_per_kernel(shards: Sequence[Shard]) -> list[int]:
    """Return the index of the first shard to need each kernel. Run early, they compile together."""
    firsts: dict[object, int] = {}
    for place, shard in enumerate(shards):
        firsts.setdefault(shard.kernel, place)
    return list(firsts.values())


def runs_within(costs: np.ndarray, budget: float) -> list[np.ndarray]:
    """Runs of positions whose costs add up to about the budget."""
    runs = (costs.cumsum(dtype=float) - costs) // budget
    return np.split(np.arange(len(costs)), np.flatnonzero(np.diff(runs)) + 1) if len(costs) else []


class Executor(Protocol):
    """Runs shards, in any order."""

    @property
    def device(self) -> str:
        """The name of the device that it runs on, for the manifest."""

    @property
    def work_factor(self) -> int:
        """The speed of one of its devices, as a multiple of a core's, by which shards are sized."""

    def run(self, shards: Sequence[Shard]) -> Generator[tuple[Shard, pa.Table], None, None]:
        """Run the shards, and yield each once with its result as it finishes."""


class Run(NamedTuple):
    """The checkpoints of the folder that a plan runs in, and how to cut its shards."""

    checkpoints: Checkpoints
    work_factor: int = 1
    """The work that a shard should hold, as a multiple of that which suits one core."""
    merging: bool = True
    """Whether large cells may be merged as they go. A folder of format 1 holds every shard."""
    lasting: bool = True
    """Whether the folder outlives the job, so that replicates and pictures are worth keeping."""


@dataclass(frozen=True)
class Cell:
    """Replicates from ``first`` up to ``replicates``, in shards that each return their summary."""

    name: str
    problem: Problem
    replicates: int
    summary: ShardSummary
    first: int = 0
    work_factor: int = 1
    merged: bool = False
    """Whether its shards go into one running sum, and grow with the cell."""

    def cut_for(self, run: Run) -> "Cell":
        """Size the shards of a bounded summary for a run, and merge them if the cell is large."""
        if not run.merging or self.replicates <= MOST_EXACT:
            return replace(self, work_factor=run.work_factor)
        # A sum cannot be taken apart, so cells of different sizes share neither it nor its shards.
        return replace(
            self, name=f"{self.name}-of{self.replicates}", work_factor=run.work_factor, merged=True
        )

    @property
    def starts(self) -> range:
        """The first replicate of each shard. A size that is a power of two fills its blocks."""
        program = self.problem.program
        size = SHARD_COST * self.work_factor // program.cost
        if self.merged:
            shared_out = min(_GROWTH * size, (self.replicates - self.first) // _FEWEST_SHARDS)
            size = max(size, shared_out, 2 * self.replicates // _MOST_SHARDS)
        else:
            size = min(size, most_held(self.work_factor, program.width))
        step = self.summary.in_batches(power_of_two_within(max(16, size)))
        return range(self.first, self.replicates, step)

    @property
    def work(self) -> float:
        """The ``work`` of all its shards."""
        return self.problem.program.cost * (self.replicates - self.first)

    def shard_count(self) -> int:
        """Return the number of shards that a dry run shows, for a summary of bounded size."""
        return len(replace(self, merged=self.replicates > MOST_EXACT).starts)

    @property
    def _sum_name(self) -> str:
        """The name of the running sum. It has the shards' size, since other sizes would overlap."""
        return f"{self.name}-{self.starts.step}{SUM}"

    @cached_property
    def shards(self) -> list[Shard]:
        """The cell's shards, each of which takes bounded time and memory."""
        into, shards = Sum(self._sum_name, self.summary.merge) if self.merged else None, []
        for first in (starts := self.starts):
            request = Request(self.problem, min(starts.step, self.replicates - first), first)
            name = f"{self.name}-{first:010d}-{request.size}"
            task = partial(self.summary.simulate, request=request)
            program = self.problem.program
            shards.append(Shard(name, task, into, program, program.cost * request.size))
        return shards

    @property
    def names(self) -> list[str]:
        """The names of the checkpoints that hold the cell's results."""
        return [self._sum_name] if self.merged and self.starts else [s.name for s in self.shards]

    def total(self, checkpoints: Checkpoints) -> pa.Table:
        """The summary of all its replicates, once the shards have run."""
        return self.summary.merge(map(checkpoints.read, self.names))

    def chunks(self, checkpoints: Checkpoints, prefix: str = "") -> Chunks:
        """Return a reader of the replicates, if all were kept. ``prefix`` starts their columns."""
        return partial(checkpoints.chunks, self.names, prefix=prefix)
