"""Shards: the deterministic pieces of work that a job consists of."""

import hashlib
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple, Protocol

import pyarrow as pa

from gofjax.engine.loop import Engine, Problem, Request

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


def digest(*parts: object) -> str:
    """A short name for whatever the parts describe."""
    text = "\n".join(map(str, parts)).encode(errors="backslashreplace")
    return hashlib.sha256(text).hexdigest()[:16]


def requests(problem: Problem, replicates: int) -> list[Request]:
    """The replicates in ranges of bounded time and memory. A range holds whole blocks."""
    wanted = max(16, min(SHARD_COST // problem.program.cost, _MOST_VALUES // problem.program.width))
    size = 2 ** (wanted.bit_length() - 1)
    return [Request(problem, min(size, replicates - i), i) for i in range(0, replicates, size)]


def _replicates(request: Request, columns: list[str], engine: Engine) -> pa.Table:
    return pa.table(dict(zip(columns, engine.simulate([request])[0], strict=True)))


def replicate_shards(
    cell: str, problem: Problem, replicates: int, columns: list[str]
) -> list[Shard]:
    """Shards that return every replicate's values."""
    return [
        Shard(f"{cell}-{r.first:010d}-{r.size}", partial(_replicates, r, columns))
        for r in requests(problem, replicates)
    ]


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
