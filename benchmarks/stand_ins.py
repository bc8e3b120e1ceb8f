"""The real executor, broker and pool, with timers in place of Ray's actors."""

import contextlib
import heapq
import itertools
import queue
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from types import SimpleNamespace
from typing import Any
from unittest import mock

from gofjax.cluster import broker, pool
from gofjax.cluster.channel import Channel
from gofjax.cluster.executor import _RayExecutor
from gofjax.jobs.shards import Executor

Answer = Callable[[int, bytes], tuple[float, Any]]
"""From a worker's number and a pickled shard to the seconds that it takes, and the result."""


class _Ray:
    """As much of Ray as the pool uses. Each actor answers in turn, when its time has passed."""

    def __init__(self, workers: int, answer: Answer) -> None:
        self._workers, self._answer, self.cloudpickle = workers, answer, mock.Mock()
        self._numbers, self._tickets = itertools.count(), itertools.count()
        self.asked: queue.SimpleQueue = queue.SimpleQueue()

    def cluster_resources(self) -> dict[str, int]:
        return {"CPU": self._workers}

    def remote(self, _: type) -> Any:
        return SimpleNamespace(options=lambda **_: SimpleNamespace(remote=self._actor))

    def _actor(self) -> Any:
        number, free = next(self._numbers), 0.0

        def method(work: Callable[..., tuple[float, Any]]) -> Any:
            def remote(*arguments: Any) -> Any:
                nonlocal free
                (seconds, result), future = work(*arguments), Future[Any]()
                free = max(free, time.monotonic()) + seconds
                self.asked.put((free, next(self._tickets), future, result))
                return SimpleNamespace(future=lambda: future)

            return SimpleNamespace(remote=remote)

        return SimpleNamespace(
            placed=method(lambda: (0, ("placed", None))),
            start=method(lambda *_: (0, ("ready", "cpu: stand-in"))),
            run=method(lambda code: self._answer(number, code)),
        )

    def answer_in_time(self) -> None:
        """Until it is asked for None."""
        due: list[tuple[float, int, Future, Any]] = []
        while True:
            while due and due[0][0] <= time.monotonic():
                *_, future, result = heapq.heappop(due)
                future.set_result(result)
            with contextlib.suppress(queue.Empty):
                wait = max(due[0][0] - time.monotonic(), 0) if due else None
                if (asked := self.asked.get(timeout=wait)) is None:
                    return
                heapq.heappush(due, asked)


@contextlib.contextmanager
def stand_in_executor(workers: int, answer: Answer) -> Iterator[Executor]:
    """The broker runs on threads of this process, so that its time counts as the driver's."""
    ray, inbox = _Ray(workers, answer), queue.SimpleQueue[Any]()
    ours, theirs = socket.socketpair()

    def end() -> None:
        raise EOFError

    def listen() -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                inbox.put(channel.receive())
        inbox.put(end)

    def serve() -> None:
        with theirs, contextlib.suppress(EOFError, OSError):
            broker._serve(broker.Settings(workers, None, "cpu", 60), channel, inbox)

    channel = Channel(theirs)
    threads = [threading.Thread(target=t, daemon=True) for t in (listen, serve, ray.answer_in_time)]
    with (
        mock.patch.object(pool, "ray", ray),
        mock.patch.object(broker, "_connect"),
        tempfile.TemporaryFile() as log,
    ):
        for thread in threads:
            thread.start()
        try:
            executor = _RayExecutor(Channel(ours), log)
            executor.receive()
            yield executor
        finally:
            ours.close()
            ray.asked.put(None)
            for thread in threads:
                thread.join()
