"""`--address`, on a cluster of several nodes. Its head has no cores."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pyarrow as pa
import pytest

import gofjax
from gofjax.cluster.executor import ray_executor
from gofjax.engine import watching
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request
from gofjax.jobs.jobfile import read_job
from gofjax.jobs.runner import Job, run_job
from gofjax.jobs.shards import Shard
from gofjax.store.folder import Folder
from tests.cluster import support
from tests.cluster.support import JOB
from tests.support import null_for, null_problem

pytestmark = pytest.mark.filterwarnings("ignore:Waiting up to:gofjax.GofjaxWarning")

# JAX loads this as a plug-in, and then takes the CPU for a GPU wherever Ray has granted one.
PRETEND_GPU = """
import os
from jax._src import xla_bridge

def initialize():
    if os.environ.get("CUDA_VISIBLE_DEVICES"):
        xla_bridge.register_backend_factory("rocm", xla_bridge.make_cpu_client)
"""


class Nodes:
    def __init__(self, keeper):
        self.keeper, self.names = keeper, set()
        self.address, self.token = json.loads(keeper.stdout.readline())

    def _ask(self, *request):
        print(json.dumps(request), file=self.keeper.stdin, flush=True)
        assert self.keeper.stdout.readline() == "null\n"

    def add(self, name, cores=1, gpus=0, **variables):
        self._ask("add", name, {"num_cpus": cores, "num_gpus": gpus}, variables)
        self.names.add(name)

    def remove(self, name, action="remove"):
        self._ask(action, name, {}, {})
        self.names.remove(name)


@pytest.fixture(scope="module")
def head(environment):
    with subprocess.Popen(
        [sys.executable, Path(__file__).with_name("nodes.py")],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as keeper:
        nodes = Nodes(keeper)
        environment.setenv("RAY_AUTH_TOKEN_PATH", nodes.token)
        environment.setenv("RAY_ADDRESS", f"127.0.0.1:{support.closed_port()}")
        yield nodes


@pytest.fixture
def nodes(head):
    yield head
    for name in list(head.names):
        head.remove(name)


def _describe(engine):
    time.sleep(0.05)
    names = ("NODE", "CUDA_VISIBLE_DEVICES", "JAX_PLATFORMS", "PJRT_NPROC")
    found = {name: os.environ.get(name, "") for name in names}
    return pa.Table.from_pylist([found | {"pid": os.getpid(), "threads": engine.threads}])


def actors(executor, count):
    """What the actors say of themselves, once there are that many."""

    def look():
        probes = [Shard(str(i), _describe) for i in range(4 * count)]
        rows = [table.to_pylist()[0] for _, table in executor.run(probes)]
        found = list({row["pid"]: row for row in rows}.values())
        return len(found) >= count and found

    return support.until(look)


def test_tables_survive_a_joining_node_a_killed_actor_and_a_lost_node(nodes, tmp_path):
    nodes.add("first")
    with support.small_shards():
        job = Job(read_job(JOB)[0], Engine("cpu"))
        with ray_executor(None, nodes.address, "auto") as executor:
            assert [actor["NODE"] for actor in actors(executor, 1)] == ["first"]
            nodes.add("second")
            pids = {actor["NODE"]: actor["pid"] for actor in actors(executor, 2)}
            second = support.family(pids["second"])

            def lose_node():
                nodes.remove("second", "lose")
                support.until(lambda: not support.alive(second))

            faults = {
                3: lambda: os.kill(pids["first"], signal.SIGKILL),
                12: lose_node,
            }
            tables = run_job(
                job,
                Folder(tmp_path),
                lambda: contextlib.nullcontext(executor),
                progress=lambda done, *_: faults.pop(done, lambda: None)(),
            )
            (survivor,) = actors(executor, 1)
            process = support.family(survivor["pid"])
    assert not faults
    assert tables["critical_values"].equals(support.reference())
    assert survivor["pid"] not in pids.values()
    assert (survivor["JAX_PLATFORMS"], survivor["PJRT_NPROC"]) == ("cpu", "1")
    assert survivor["threads"] == 1
    support.until(lambda: not support.alive(process))


def _simulate_together(meeting, request, engine):
    (meeting / str(os.getpid())).touch()
    support.until(lambda: len(os.listdir(meeting)) >= 2)
    engine.simulate([request])
    return pa.table({"pid": [os.getpid()], "compiled": [watching.COMPILATIONS.finished]})


@pytest.mark.verify
def test_the_workers_of_a_node_compile_a_kernel_once_between_them(nodes, tmp_path):
    nodes.add("only", cores=2, GOFJAX_CACHE_DIR=str(tmp_path))
    (meeting := tmp_path / "meeting").mkdir()
    task = partial(_simulate_together, meeting, Request(null_problem(null_for("norm"), 50), 100))
    with ray_executor(None, nodes.address, "cpu") as executor:
        actors(executor, 2)
        found = [table for _, table in executor.run([Shard(str(i), task) for i in range(8)])]
    by_worker = {row["pid"]: row["compiled"] for row in pa.concat_tables(found).to_pylist()}
    assert sorted(by_worker.values()) == [0, 1]


def _fail(tally, error, times, engine):
    with open(tally, "a") as file:
        file.write("x")
    if os.path.getsize(tally) <= times:
        raise error
    return pa.table({"done": [1]})


def test_failing_shards(nodes, tmp_path):
    nodes.add("only")

    def run(name, error, times):
        return list(executor.run([Shard(name, partial(_fail, tmp_path / name, error, times))]))

    with ray_executor(None, nodes.address, "cpu") as executor:
        assert len(run("twice", OSError("a passing fault"), 2)) == 1
        with pytest.raises(gofjax.GofjaxError, match=r"Shard always failed.*ValueError: no luck"):
            run("always", ValueError("no luck"), 99)
        with pytest.raises(gofjax.InputError, match=r"^Your fault\.$"):
            run("refused", gofjax.InputError("Your fault."), 99)
    tries = {path.name: path.stat().st_size for path in tmp_path.iterdir()}
    assert tries == {"twice": 3, "always": 4, "refused": 1}


@pytest.mark.verify
def test_a_shard_that_kills_every_worker(nodes):
    nodes.add("only")
    with (
        ray_executor(None, nodes.address, "cpu") as executor,
        pytest.raises(gofjax.GofjaxError, match=r"Shard deadly failed.*its worker died"),
    ):
        list(executor.run([Shard("deadly", lambda engine: os._exit(1))]))


def _hang_on(node, mark, engine):
    if os.environ["NODE"] == node:
        mark.touch()
        time.sleep(support.PATIENCE)
    return pa.table({"node": [os.environ["NODE"]]})


@pytest.mark.verify
@pytest.mark.parametrize("action", ["lose", "remove"])
def test_the_last_shard_outlives_the_only_node(nodes, tmp_path, action):
    def replace_node():
        support.until((tmp_path / "running").exists)
        nodes.remove("first", action)
        support.until(lambda: not support.alive(workers))
        nodes.add("second")

    nodes.add("first", cores=5)
    with ray_executor(None, nodes.address, "cpu") as executor, ThreadPoolExecutor(1) as thread:
        workers = [support.psutil.Process(actor["pid"]) for actor in actors(executor, 5)]
        replaced = thread.submit(replace_node)
        last = Shard("last", partial(_hang_on, "first", tmp_path / "running"))
        found = [table.to_pydict() for _, table in executor.run([last])]
        replaced.result()
    assert found == [{"node": ["second"]}]


def test_each_gpu_gets_one_actor(nodes, tmp_path, monkeypatch):
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins" / "pretend.py").write_text(PRETEND_GPU)
    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    nodes.add("gpus", cores=1, gpus=2, PYTHONPATH=str(tmp_path), JAX_PLATFORMS="cpu")
    with ray_executor(None, nodes.address, "auto") as executor:
        found = actors(executor, 2)
    assert sorted(actor["CUDA_VISIBLE_DEVICES"] for actor in found) == ["0", "1"]
    assert {actor["JAX_PLATFORMS"] for actor in found} == {""}


@pytest.mark.verify
def test_gpus_that_jax_cannot_use(nodes, tmp_path):
    if "gpu" in str(gofjax.list("devices").to_pylist()):
        pytest.skip("this machine has a GPU")
    nodes.add("gpus", gpus=1)
    with pytest.raises(gofjax.InputError, match="GPU that JAX cannot use"):
        gofjax.run(JOB, address=nodes.address, device="gpu")
    with pytest.warns(gofjax.GofjaxWarning, match="Using the CPUs"):
        assert gofjax.run(JOB, address=nodes.address, out=tmp_path).equals(support.reference())
    assert gofjax.show(tmp_path).manifest["pace"] == 1


def test_gpu_without_one(nodes):
    with pytest.raises(gofjax.InputError, match="the cluster has no GPU"):
        gofjax.run(JOB, address=nodes.address, device="gpu")


def test_no_cores(nodes, monkeypatch, tmp_path):
    monkeypatch.setenv("GOFJAX_WAIT_SECONDS", "0.5")

    def counts_no_core():
        with pytest.raises(gofjax.GofjaxError, match="gave this job no CPU") as raised:
            gofjax.run(JOB, address=nodes.address, out=tmp_path)
        return "it has none" in str(raised.value)

    # For some seconds Ray still counts a node that an earlier test removed.
    support.until(counts_no_core)
    with pytest.raises(gofjax.GofjaxError, match=r"gave this job no CPU.*it has none"):
        gofjax.run(JOB, address=nodes.address, out=tmp_path)
    assert gofjax.show(tmp_path).state == "unfinished"


@pytest.mark.verify
def test_a_busy_cluster_says_so(nodes, monkeypatch):
    nodes.add("only")
    with ray_executor(None, nodes.address, "cpu") as other:
        actors(other, 1)
        monkeypatch.setenv("GOFJAX_WAIT_SECONDS", "15")
        with (
            pytest.warns(gofjax.GofjaxWarning, match="Waiting up to 15 seconds"),
            pytest.raises(gofjax.GofjaxError, match="it has 1, and none is free"),
        ):
            gofjax.run(JOB, address=nodes.address)


def test_workers_of_another_version(nodes, tmp_path):
    (tmp_path / "gofjax").mkdir()
    (tmp_path / "gofjax" / "__init__.py").touch()
    (tmp_path / "gofjax" / "version.py").write_text("__version__ = '0.0.1'")
    nodes.add("old", PYTHONPATH=str(tmp_path))
    with pytest.raises(gofjax.GofjaxError, match=r"has gofjax 0\.0\.1, and the driver has"):
        gofjax.run(JOB, address=nodes.address)


def test_wrong_token(nodes, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "not-the-token")
    with pytest.raises(gofjax.GofjaxError, match="did not accept the token") as caught:
        gofjax.run(JOB, address=nodes.address)
    assert "not-the-token" not in str(caught.value)
