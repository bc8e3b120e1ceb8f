"""The executor that needs no cluster."""

from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import pyarrow as pa

from gofjax.engine.cores import usable_cores
from gofjax.engine.loop import Engine
from gofjax.engine.watching import COMPILATIONS
from gofjax.jobs.shards import Shard, first_per_kernel

_LOOK_EVERY_SECONDS = 0.05


class _Waiting:
    """Shards in their order, from which the first to need a new kernel can be taken early."""

    def __init__(self, shards: Sequence[Shard]) -> None:
        self._left, self._order = dict(enumerate(shards)), iter(range(len(shards)))
        self._firsts = iter(first_per_kernel(shards))

    def take(self, new_kernel: bool) -> Shard | None:
        places = self._firsts if new_kernel else self._order
        return next((self._left.pop(place) for place in places if place in self._left), None)


class InProcess:
    """Runs shards on this process's engine, several at a time so that no device is idle.

    While a kernel compiles, shards that need other kernels start early, one for each core.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine, self.work_factor = engine, engine.work_factor
        self._at_once = len(engine.devices) + 1
        self._most = self._at_once + usable_cores() - 1
        self.device = f"{engine.platform}: {engine.devices[0].device_kind}"

    def _next(self, waiting: _Waiting, running: int) -> Shard | None:
        if running < self._at_once:
            return waiting.take(new_kernel=False)
        if running < self._most and COMPILATIONS.under_way:
            return waiting.take(new_kernel=True)
        return None

    def run(self, shards: Sequence[Shard]) -> Generator[tuple[Shard, pa.Table], None, None]:
        waiting, pool = _Waiting(shards), ThreadPoolExecutor(self._most)
        running: dict[Future[pa.Table], Shard] = {}
        done: list[tuple[Shard, pa.Table]] = []
        try:
            while True:
                while shard := self._next(waiting, len(running)):
                    running[pool.submit(shard.task, self.engine)] = shard
                yield from done
                if not running:
                    return
                finished = wait(running, _LOOK_EVERY_SECONDS, FIRST_COMPLETED).done
                done = [(running.pop(future), future.result()) for future in finished]
        finally:
            if running:
                self.engine.abandon()
            pool.shutdown(wait=False)
