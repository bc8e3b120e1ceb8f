"""Shards: the deterministic pieces of work that a job consists of."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import pyarrow as pa

from gofjax.engine.loop import Engine, Problem, Request
from gofjax.pipeline.null_distribution import Chunks
from gofjax.pipeline.summaries import Summary
from gofjax.store.checkpoints import Checkpoints

SHARD_COST = 2**26
"""About half a second on one core."""
_MOST_VALUES = 2**22


class Shard(NamedTuple):
    """A task whose result depends on nothing but its name."""

    name: str
    task: Callable[[Engine], pa.Table]


class Executor(Protocol):
    """Runs shards, in any order."""

    @property
    def device(self) -> str:
        """What it runs on, for the manifest."""

    def run(self, shards: Sequence[Shard]) -> Generator[tuple[Shard, pa.Table], None, None]:
        """Each shard with its result, once, as it finishes."""


@dataclass(frozen=True)
class Cell:
    """One simulation of a job, cut into shards that each return their ``summary``."""

    name: str
    problem: Problem
    replicates: int
    summary: Summary

    @cached_property
    def shards(self) -> list[Shard]:
        """Ranges of replicates that take bounded time and memory. A range holds whole blocks."""
        program, shards = self.problem.program, []
        wanted = max(16, min(SHARD_COST // program.cost, _MOST_VALUES // program.width))
        size = 2 ** (wanted.bit_length() - 1)
        for first in range(0, self.replicates, size):
            request = Request(self.problem, min(size, self.replicates - first), first)
            name = f"{self.name}-{first:010d}-{request.size}"
            shards.append(Shard(name, partial(_summarized, request, self.summary)))
        return shards

    @property
    def names(self) -> list[str]:
        """Those of its shards."""
        return [shard.name for shard in self.shards]

    def merged(self, checkpoints: Checkpoints) -> pa.Table:
        """The summary of all its replicates, once the shards have run."""
        return self.summary.merge(map(checkpoints.read, self.names))

    def chunks(self, checkpoints: Checkpoints, prefix: str = "") -> Chunks:
        """Its replicates, if its shards kept them all. ``prefix`` starts their columns' names."""
        return partial(checkpoints.chunks, self.names, prefix=prefix)


def _summarized(request: Request, summary: Summary, engine: Engine) -> pa.Table:
    return summary.reduce(engine.simulate([request])[0])


class InProcess:
    """Runs shards on this process's engine, two at a time so that it never waits for the disk."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.device = f"{engine.platform}: {engine.devices[0].device_kind}"

    def run(self, shards: Sequence[Shard]) -> Generator[tuple[Shard, pa.Table], None, None]:
        waiting = list(reversed(shards))
        running: dict[Future[pa.Table], Shard] = {}
        done: list[tuple[Shard, pa.Table]] = []
        pool = ThreadPoolExecutor(2)
        try:
            while waiting or running or done:
                while waiting and len(running) < 2:
                    shard = waiting.pop()
                    running[pool.submit(shard.task, self.engine)] = shard
                yield from done
                finished = wait(running, return_when=FIRST_COMPLETED).done
                done = [(running.pop(future), future.result()) for future in finished]
        finally:
            if running:
                self.engine.abandon()
            pool.shutdown(wait=False)
