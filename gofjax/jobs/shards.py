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
from gofjax.pipeline.summary import Summary, most_held
from gofjax.store.checkpoints import SUM, Checkpoints
from gofjax.store.sums import Sum

SHARD_COST = 2**26
"""About half a second on one core."""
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
    """Shards in which this is equal are likely to need the same kernels."""


def pioneers(shards: Sequence[Shard]) -> list[int]:
    """The places of the first shards to need each kernel. Run early, they compile side by side."""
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
        """What it runs on, for the manifest."""

    @property
    def pace(self) -> int:
        """How many times a core's work suits one of its devices."""

    def run(self, shards: Sequence[Shard]) -> Generator[tuple[Shard, pa.Table], None, None]:
        """Each shard with its result, once, as it finishes."""


class Run(NamedTuple):
    """What a plan needs to know of the folder that it runs in."""

    checkpoints: Checkpoints
    pace: int = 1
    """How many times a core's work a shard should hold."""
    merging: bool = True
    """Large cells may be merged as they go. A folder of format 1 holds every shard instead."""
    lasting: bool = True
    """The folder outlives the job, so that replicates and pictures are worth keeping."""


@dataclass(frozen=True)
class Cell:
    """Replicates from ``first`` up to ``replicates``, in shards that each return their summary."""

    name: str
    problem: Problem
    replicates: int
    summary: Summary
    first: int = 0
    pace: int = 1
    merged: bool = False
    """Its shards go into one running sum, and grow with the cell."""

    def cut_for(self, run: Run) -> "Cell":
        """For a summary of bounded size: merged if the cell is large, and at the run's pace."""
        if not run.merging or self.replicates <= MOST_EXACT:
            return replace(self, pace=run.pace)
        # A sum cannot be taken apart, so cells of different sizes share neither it nor its shards.
        return replace(self, name=f"{self.name}-of{self.replicates}", pace=run.pace, merged=True)

    @property
    def starts(self) -> range:
        """The first replicate of each shard. A size that is a power of two fills its blocks."""
        program = self.problem.program
        size = SHARD_COST * self.pace // program.cost
        if self.merged:
            shared_out = min(_GROWTH * size, (self.replicates - self.first) // _FEWEST_SHARDS)
            size = max(size, shared_out, 2 * self.replicates // _MOST_SHARDS)
        else:
            size = min(size, most_held(self.pace, program.width))
        step = self.summary.in_batches(power_of_two_within(max(16, size)))
        return range(self.first, self.replicates, step)

    def shard_count(self) -> int:
        """As a dry run gives it, for a summary of bounded size."""
        return len(replace(self, merged=self.replicates > MOST_EXACT).starts)

    @property
    def _sum_name(self) -> str:
        """Shards of another size would overlap those in it, and so get a sum of their own."""
        return f"{self.name}-{self.starts.step}{SUM}"

    @cached_property
    def shards(self) -> list[Shard]:
        """Each takes a bounded time and memory."""
        into, shards = Sum(self._sum_name, self.summary.merge) if self.merged else None, []
        for first in (starts := self.starts):
            request = Request(self.problem, min(starts.step, self.replicates - first), first)
            name = f"{self.name}-{first:010d}-{request.size}"
            task = partial(self.summary.simulate, request=request)
            shards.append(Shard(name, task, into, self.problem.program))
        return shards

    @property
    def names(self) -> list[str]:
        """Those of the checkpoints that hold its results."""
        return [self._sum_name] if self.merged and self.starts else [s.name for s in self.shards]

    def total(self, checkpoints: Checkpoints) -> pa.Table:
        """The summary of all its replicates, once the shards have run."""
        return self.summary.merge(map(checkpoints.read, self.names))

    def chunks(self, checkpoints: Checkpoints, prefix: str = "") -> Chunks:
        """Its replicates, if its shards kept them all. ``prefix`` starts their columns' names."""
        return partial(checkpoints.chunks, self.names, prefix=prefix)
