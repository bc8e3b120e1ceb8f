"""How work is packed for GPUs, with CPU devices standing in for them."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gofjax
from gofjax.engine import compiling
from gofjax.engine.calls import Piece, calls_for
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request
from tests.support import ENGINE, null_for, null_problem

NORMAL = null_for("norm", ["ks", "ad"])


def planned(sizes, n=100, platform="gpu", first=0):
    pieces = [Piece(Request(null_problem(NORMAL, n), size, first)) for size in sizes]
    return list(calls_for(pieces, platform, 4))


def computed(call):
    return int(call.bounds[-1]) * call.loop.lanes


@given(st.lists(st.integers(1, 300_000), min_size=1, max_size=20), st.sampled_from([20, 100, 5000]))
def test_a_gpu_has_two_kernels_and_fills_all_its_calls_but_one(sizes, n):
    calls = planned(sizes, n)
    assert sum(piece.request.size for call in calls for piece in call.pieces) == sum(sizes)
    assert len({(call.loop, call.abreast) for call in calls}) <= 2
    for call in calls:
        wanted = sum(piece.request.size for piece in call.pieces)
        assert call.abreast or computed(call) <= 1.25 * wanted
    assert all(len(call.pieces) == call.loop.blocks for call in calls[:-1] if call.abreast)


@given(st.integers(1, 10**6), st.integers(0, 10**12), st.sampled_from(["cpu", "gpu"]))
def test_every_replicate_is_in_one_call(size, first, platform):
    pieces = [piece for call in planned([size], 100, platform, first) for piece in call.pieces]
    ranges = sorted((p.request.first, p.request.first + p.request.size) for p in pieces)
    assert [start for start, _ in ranges] == [first] + [end for _, end in ranges[:-1]]
    assert ranges[-1][1] == first + size


def test_small_requests_share_a_call_that_fills_a_gpu():
    assert [computed(call) for call in planned([999] * 160)] == [16_384] * 10


@pytest.mark.verify
def test_a_screen_compiles_at_most_twice_the_kernels_of_a_cpu(monkeypatch):
    sets = np.random.default_rng(0).gamma(2.5, size=(1000, 100))
    executable, start, kernels = compiling._executable, Engine.__init__, {}

    def starting(engine, *arguments):
        start(engine, *arguments)
        engine.platform = platform

    def noted(kernel):
        kernels.setdefault(platform, set()).add(kernel)
        return executable(kernel)

    monkeypatch.setattr(Engine, "__init__", starting)
    monkeypatch.setattr(compiling, "_executable", noted)
    for platform in ("cpu", "gpu"):  # noqa: B007
        gofjax.screen(sets, "gamma", rows=True, time="none")
    print({platform: len(own) for platform, own in kernels.items()})
    assert len(kernels["gpu"]) <= 2 * len(kernels["cpu"])


def test_replicates_do_not_repeat_after_four_billion():
    problem, edge = null_problem(NORMAL, 100), 2**32
    requests = [Request(problem, 600, first) for first in (0, edge - 300, edge, 2 * edge)]
    start, across, second, third = ENGINE.simulate(requests)
    np.testing.assert_array_equal(across[:, 300:], second[:, :300])
    assert len(np.unique(np.hstack([start, across[:, :300], second, third]), axis=1).T) == 2100


def test_the_calls_of_a_gpu_give_the_same_replicates():
    requests = [Request(null_problem(NORMAL, 97 + k, k), 999, 5 * k) for k in range(3)]
    requests.append(Request(null_problem(NORMAL, 100), 16_384 + 999))
    as_gpu = Engine("cpu")
    as_gpu.platform = "gpu"
    for ours, expected in zip(as_gpu.simulate(requests), ENGINE.simulate(requests), strict=True):
        np.testing.assert_allclose(ours, expected, rtol=5e-5)


# Runs a job on four devices that the engine takes for GPUs, and then on the CPU.
WATCHED = """
import collections, json, sys
import numpy as np
import gofjax
from gofjax.engine.calls import Call
from gofjax.engine.loop import Engine

seen = collections.defaultdict(list)
start, run, to_host = Engine.__init__, Call.run, Engine._to_host

def as_gpus(self, *arguments):
    start(self, *arguments)
    self.platform = "gpu"

def watched_run(self, device):
    wanted = sum(piece.request.size for piece in self.pieces)
    seen["calls"].append((device.id, wanted, int(self.bounds[-1]) * self.loop.lanes))
    return run(self, device)

def watched_copy(self, values, used):
    copy = to_host(self, values, used)
    seen["copies"].append((used, copy.shape[1]))
    return copy

def job():
    table = eval(sys.argv[1]).to_pydict()
    return next(table[name] for name in ("critical_value", "power", "pvalue") if name in table)

Engine.__init__, Call.run, Engine._to_host = as_gpus, watched_run, watched_copy
seen["gpu"] = job()
Engine.__init__, Call.run, Engine._to_host = start, run, to_host
print(json.dumps(seen | {"cpu": job()}))
"""
SETS = "np.random.default_rng(0).gamma(np.linspace(1, 9, 192)[:, None], size=(192, 100))"


@pytest.mark.verify
@pytest.mark.parametrize(
    "job",
    [
        "gofjax.calibrate('norm', 100, replicates=1_500_001, statistics='ks,ad')",
        "gofjax.calibrate('norm', 1000, replicates=70_000, statistics='ks')",
        "gofjax.power('norm', 't(df=5)', n=100, replicates=10_000, statistics='ks')",
        f"gofjax.screen({SETS}, 'gamma', statistics='ad', max_replicates=999, rows=True)",
    ],
    ids=["histograms", "calibrate", "power", "screen"],
)
def test_a_job_keeps_four_gpus_busy_and_wastes_little(job):
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "4"}
    seen = json.loads(
        subprocess.check_output([sys.executable, "-c", WATCHED, job], env=environment)
    )
    devices, wanted, made = np.array(seen["calls"]).T
    used, copied = np.array(seen["copies"]).T
    assert set(devices) == {0, 1, 2, 3}
    assert (made <= np.maximum(1.25 * wanted, 2**14)).all()
    assert (copied <= np.maximum(2 * used, 2**14)).all()
    assert seen["gpu"] == pytest.approx(seen["cpu"], rel=1e-3, abs=2e-3)
    print(len(devices), "calls;", made.sum() / wanted.sum(), copied.sum() / used.sum())
