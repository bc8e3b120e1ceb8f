"""Keeps an actor on every core or GPU that the work can use, and shards on the actors."""

import collections
import math
import statistics
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import ray

from gofjax.cluster import worker
from gofjax.cluster.loopback import USER_HOME
from gofjax.errors import GofjaxError, InputError
from gofjax.version import __version__

ATTEMPTS = 4
_DEPTH = 2  # One shard runs while the next waits, so an actor is never idle.
_NOTICE_SECONDS = 10.0
_LATE, _MOST_COPIES = 2, 2
"""An actor is late after this many times a usual shard's time. Idle ones then copy its shards."""
_GPU_REMEDY = "Install gofjax with its `gpu` extra on nodes that have one, or use --device cpu."
_DRIVER_REMEDY = "Check that node's GPU driver and CUDA libraries, or use --device cpu."


@dataclass(eq=False)
class _Task:
    ticket: int
    code: bytes
    run: int
    failures: int = 0
    copies: int = 0
    done: bool = False
    lost: float = -math.inf
    """The time at which the task last lost its worker."""


@dataclass(eq=False)
class _Actor:
    handle: Any
    placed: bool = False
    ready: bool = False
    doubted: bool = False
    """Whether it must show that it did not die along with another actor before it gets a shard."""
    tasks: list[_Task] = field(default_factory=list)
    since: float = 0.0
    """The time at which the actor began the first of its tasks."""

    @property
    def usable(self) -> bool:
        return self.ready and not self.doubted


class ActorPool:
    """The actors and their queue of shards.

    All methods run on one thread, to which ``later`` hands Ray's answers.

    Args:
        tell: Sends a message to the executor: its kind, a ticket and the content.
        most: The size of a private cluster, which cannot grow.
        patience: The seconds to wait while the cluster has no room for any actor.
    """

    def __init__(
        self,
        tell: Callable[[str, int | None, Any], None],
        later: Callable[[Callable[[], None]], None],
        device: str,
        most: int | None,
        patience: float,
    ) -> None:
        self._tell, self._later, self._most, self._patience = tell, later, most, patience
        has_gpu = ray.cluster_resources().get("GPU", 0) >= 1
        if device == "gpu" and not has_gpu:
            raise InputError(
                f"--device gpu was asked for, but the cluster has no GPU. {_GPU_REMEDY}"
            )
        self._asked, self.device = device, "gpu" if has_gpu and device != "cpu" else "cpu"
        ray.cloudpickle.register_pickle_by_value(worker)
        self._class = ray.remote(worker.Worker)
        self._actors: set[_Actor] = set()
        self._parked: list[_Actor] = []
        """The actors that hold a GPU which does not work, so that no other is placed on it."""
        self._waiting: collections.deque[_Task] = collections.deque()
        self._seconds: collections.deque[float] = collections.deque(maxlen=101)
        self._unfinished = self._failed_starts = self._largest = self._run = 0
        self._proven = self._noticed = False
        self._served = time.monotonic()

    def expect(self, shards: int) -> None:
        """Begin a new run of this many shards."""
        self._waiting.clear()
        self._seconds.clear()
        self._run += 1
        self._unfinished, self._served = shards, time.monotonic()
        self.review()

    def add(self, ticket: int, code: bytes) -> None:
        """Queue a pickled shard under its ticket."""
        self._waiting.append(_Task(ticket, code, self._run))
        self._dispatch()

    def review(self) -> None:
        """Ask for actors to match the cluster as it is now, and speak up if none gets a place."""
        resource = self.device.upper()
        capacity = int(ray.cluster_resources().get(resource, 0))
        if self._most and not capacity:
            raise GofjaxError(
                "The local Ray cluster has stopped, perhaps for lack of memory. Run the command"
                " again, with fewer --workers if it recurs."
            )
        # Requests beyond the capacity are what makes an autoscaler add nodes.
        wanted = min(self._most, capacity) if self._most else capacity + 1 + capacity // 4
        needs = {"num_cpus": 1} if self.device == "cpu" else {"num_cpus": 0, "num_gpus": 1}
        for _ in range(min(wanted, self._unfinished) - len(self._actors)):
            actor = _Actor(self._class.options(**needs).remote())
            self._actors.add(actor)
            self._await(actor, actor.handle.placed.remote())
        self._largest = max(self._largest, len(self._actors))
        self._copy_late_shards()
        if not self._unfinished or any(actor.placed for actor in self._actors):
            self._served, self._noticed = time.monotonic(), False
            return
        waited = time.monotonic() - self._served
        state = f"it has {capacity}, and none is free" if capacity else "it has none"
        if waited > self._patience:
            raise GofjaxError(
                f"The cluster gave this job no {resource} in {waited:.0f} seconds: {state}. Add"
                " nodes, run the job when others have ended, or raise GOFJAX_WAIT_SECONDS."
            )
        if waited > _NOTICE_SECONDS and not self._noticed and not self._most:
            self._noticed = True
            limit = f"Waiting up to {self._patience:,.0f} seconds"
            self._tell("warning", None, f"{limit} for a {resource} of the cluster: {state}.")

    def _await(self, actor: _Actor, reference: Any, task: _Task | None = None) -> None:
        reference.future().add_done_callback(
            lambda future: self._later(partial(self._answered, actor, task, future, reference))
        )

    def _answered(self, actor: _Actor, task: _Task | None, future: Future, _: Any) -> None:
        if actor not in self._actors:
            return
        if error := future.exception():
            self._lose(actor, error)
        elif task:
            actor.tasks.remove(task)
            self._seconds.append(time.monotonic() - actor.since)
            actor.since = time.monotonic()
            self._ran(task, *future.result())
        else:
            self._started(actor, *future.result())
        self._dispatch()

    def _started(self, actor: _Actor, outcome: str, content: Any) -> None:
        if actor.doubted:
            actor.doubted = False
        elif outcome == "placed":
            actor.placed = True
            self._await(actor, actor.handle.start.remote(self.device, __version__, USER_HOME))
        elif outcome == "ready":
            actor.ready, self._proven, self._failed_starts = True, True, 0
            self._tell("device", None, content)
            self._tell("window", None, (_DEPTH + 1) * sum(a.ready for a in self._actors))
        elif outcome == "unfit":
            raise GofjaxError(content)
        else:
            self._do_without_gpu(actor, content, failed=outcome == "failed_gpu")

    def _do_without_gpu(self, actor: _Actor, problem: str, failed: bool) -> None:
        """Go on with the other GPUs if one of them has worked, and otherwise with the CPUs.

        ``failed`` tells GPU support that does not start from none being installed.
        """
        remedy = _DRIVER_REMEDY if failed else _GPU_REMEDY
        if self._asked == "gpu":
            raise InputError(f"{problem} {remedy}")
        if self._proven:
            self._actors.remove(actor)
            self._parked.append(actor)
            self._tell("warning", None, f"{problem} Using the other GPUs. {remedy}")
            return
        if failed or not self._most:
            self._tell("warning", None, f"{problem} Using the CPUs. {remedy}")
        while self._actors:
            ray.kill(self._actors.pop().handle)
        self.device = "cpu"
        self.review()

    def _ran(self, task: _Task, outcome: str, content: Any) -> None:
        if task.done or task.run != self._run:
            return
        if outcome == "raised":
            task.failures += 1
            if task.failures < ATTEMPTS:
                self._waiting.appendleft(task)
                return
        self._unfinished, task.done = self._unfinished - 1, True
        self._dispatch()  # first, because telling waits for the executor
        self._tell(outcome, task.ticket, content)

    def _lose(self, actor: _Actor, error: BaseException) -> None:
        """Drop a dead actor and requeue its shards.

        Only the shard that was running can be to blame, and a lost node costs it one try.

        Ray does not report an idle actor's death, so the others must answer before they get more.
        """
        self._actors.remove(actor)
        ray.kill(actor.handle)
        for other in self._actors:
            if other.usable:
                other.doubted = True
                self._await(other, other.handle.placed.remote())
        self._waiting.extendleft(actor.tasks[1:])
        # A copy that began before the shard's last loss has already been made up for.
        if actor.tasks and actor.since >= actor.tasks[0].lost:
            actor.tasks[0].lost = time.monotonic()
            cause = f"perhaps for lack of memory, or its node was lost ({type(error).__name__})"
            self._ran(actor.tasks[0], "raised", f"its worker died, {cause}")
        self._failed_starts += not actor.ready
        hopeless = self._failed_starts >= ATTEMPTS * self._largest
        if hopeless and not any(a.ready for a in self._actors):
            raise GofjaxError(
                f"The workers die as they start: {str(error).strip()[-600:]}\nCheck the nodes'"
                " memory, and that `gofjax list devices` works on them."
            )

    def _dispatch(self) -> None:
        while self._waiting:
            free = (a for a in self._actors if a.usable and len(a.tasks) < _DEPTH)
            actor = min(free, key=lambda a: len(a.tasks), default=None)
            if actor is None:
                return
            if not (task := self._waiting.popleft()).done:
                self._give(actor, task)

    def _give(self, actor: _Actor, task: _Task) -> None:
        actor.since = actor.since if actor.tasks else time.monotonic()
        actor.tasks.append(task)
        self._await(actor, actor.handle.run.remote(task.code), task)

    def _copy_late_shards(self) -> None:
        """Give idle actors copies of late shards. Results are the same, so the first one serves."""
        if not self._seconds:
            return
        due = time.monotonic() - _LATE * statistics.median(self._seconds)
        late = {task for actor in self._actors if actor.since < due for task in actor.tasks}
        late -= {task for actor in self._actors if actor.since >= due for task in actor.tasks}
        wanted = (t for t in late if t.run == self._run and not t.done and t.copies < _MOST_COPIES)
        idle = (actor for actor in self._actors if actor.usable and not actor.tasks)
        for task, actor in zip(wanted, idle, strict=False):
            task.copies += 1
            self._give(actor, task)
