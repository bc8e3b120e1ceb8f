"""The pool and the executor on a scripted Ray, whose nodes and GPUs fail when a test says so."""

import collections
import contextlib
import random
from concurrent.futures import Future
from types import SimpleNamespace
from unittest import mock

import pytest

from gofjax.cluster import pool
from gofjax.cluster.executor import _RayExecutor
from gofjax.engine.calls import GPU_WORK_FACTOR
from gofjax.errors import GofjaxWarning, InputError

GOOD, BAD = ("ready", "gpu: good"), ("failed_gpu", "The driver is too old.")


class Actor:
    """It answers its calls in turn, and only when it is told to."""

    def __init__(self, needs):
        self.needs, self.state, self.calls = needs, "pending", []

    def __getattr__(self, method):
        def remote(*_):
            self.calls.append((method, future := Future()))
            return SimpleNamespace(future=lambda: future)

        return SimpleNamespace(remote=remote)


class Cluster:
    """Stands in for Ray with one node, and for the channel between a pool and its executor."""

    def __init__(self, monkeypatch, cpus, gpus=(), device="auto"):
        self.resources, self.gpus = {"CPU": cpus, "GPU": len(gpus)}, iter(gpus)
        self.actors, self.events, self.told = [], [], collections.deque()
        self.cloudpickle, self.killed = mock.Mock(), 0
        monkeypatch.setattr(pool, "ray", self)
        self.pool = pool.ActorPool(
            lambda *m: self.told.append(m), self.events.append, device, None, 60
        )

    def cluster_resources(self):
        return self.resources

    def kill(self, actor):
        self.actors.remove(actor)
        self.killed += 1

    def remote(self, _):
        return self

    def options(self, num_cpus, num_gpus=0):
        self.actors.append(actor := Actor("GPU" if num_gpus else "CPU"))
        return SimpleNamespace(remote=lambda: actor)

    def answer(self, actor):
        """Answer an actor's first call, if the node has room for the actor."""
        taken = sum(a.state == "alive" and a.needs == actor.needs for a in self.actors)
        if actor.state == "pending" and taken >= self.resources[actor.needs]:
            return False
        method, future = actor.calls.pop(0)
        if actor.state == "dead":
            future.set_exception(ConnectionError())
        elif method == "start":
            future.set_result(next(self.gpus) if actor.needs == "GPU" else ("ready", "cpu: cpu"))
        else:
            actor.state = "alive"
            future.set_result(("table", b"") if method == "run" else ("placed", None))
        while self.events:
            self.events.pop()()
        return True

    def settle(self, seed=0, shards="finish"):
        """Answer calls in a random order until none can be. Shards "finish", "hang" or "kill"."""
        order = random.Random(seed)
        while True:
            self.pool.review()
            for actor in order.sample(self.actors, len(self.actors)):
                running = actor.state == "alive" and actor.calls and actor.calls[0][0] == "run"
                if running and shards == "kill":
                    actor.state = "dead"
                if actor.calls and not (running and shards == "hang") and self.answer(actor):
                    break
            else:
                return

    def begin(self, shards):
        self.told.clear()
        self.pool.expect(shards)
        for ticket in range(shards):
            self.pool.add(ticket, b"")

    def lose_node(self):
        self.resources["CPU"] = 0
        for actor in self.actors:
            actor.state = "dead" if actor.state == "alive" else actor.state

    def outcomes(self):
        return sorted((ticket, kind) for kind, ticket, _ in self.told if ticket is not None)

    def send(self, message):
        getattr(self.pool, message[0])(*message[1:])
        self.settle()

    def receive(self):
        return self.told.popleft()


@pytest.mark.parametrize("copies", [False, True])
@pytest.mark.parametrize("left", [1, 3, 20])
def test_a_lost_node_costs_a_shard_one_try(monkeypatch, left, copies):
    monkeypatch.setattr(pool, "ATTEMPTS", 2)
    monkeypatch.setattr(pool, "_LATE", 0 if copies else 1e12)
    for seed in range(10):
        cluster = Cluster(monkeypatch, cpus=8)
        cluster.begin(16)
        cluster.settle(seed)
        cluster.begin(left)
        cluster.settle(seed, "hang")
        cluster.lose_node()
        cluster.settle(seed)
        assert cluster.outcomes() == []
        assert any(actor.state == "pending" for actor in cluster.actors)
        cluster.resources["CPU"] = 8
        cluster.settle(seed)
        assert cluster.outcomes() == [(ticket, "table") for ticket in range(left)]


def test_a_shard_that_kills_its_workers_takes_only_four(monkeypatch):
    monkeypatch.setattr(pool, "_LATE", 1e12)
    cluster = Cluster(monkeypatch, cpus=8)
    cluster.begin(16)
    cluster.settle()
    cluster.begin(1)
    cluster.settle(shards="kill")
    assert cluster.outcomes() == [(0, "raised")]
    assert cluster.killed == 4


@pytest.mark.parametrize(
    ("gpus", "device", "work_factor"),
    [([GOOD], "auto", GPU_WORK_FACTOR), ([BAD], "auto", 1), ([GOOD], "cpu", 1), ([], "auto", 1)],
)
def test_shards_are_sized_for_what_runs_them(monkeypatch, gpus, device, work_factor):
    cluster = Cluster(monkeypatch, 2, gpus, device)
    cluster.told.append(("connected", None, cluster.pool.device))
    executor = _RayExecutor(cluster, log=None)
    executor.receive()
    warned = pytest.warns(GofjaxWarning, match="Using the CPUs")
    with warned if BAD in gpus else contextlib.nullcontext():
        assert executor.work_factor == work_factor


def test_one_broken_gpu_does_not_stop_a_job(monkeypatch):
    cluster = Cluster(monkeypatch, 0, [GOOD, BAD, GOOD])
    cluster.begin(30)
    cluster.settle(shards="hang")
    cluster.settle()
    assert cluster.outcomes() == [(ticket, "table") for ticket in range(30)]
    (warning,) = [content for kind, _, content in cluster.told if kind == "warning"]
    assert warning.startswith("The driver is too old. Using the other GPUs.")
    cluster = Cluster(monkeypatch, 0, [GOOD, BAD, GOOD], device="gpu")
    cluster.begin(30)
    with pytest.raises(InputError, match="too old"):
        cluster.settle(shards="hang")
