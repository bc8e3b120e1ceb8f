"""`--workers`: a cluster that belongs to one command."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

import gofjax
from gofjax.cluster import loopback
from gofjax.store import scratch
from tests.cluster import support
from tests.cluster.support import JOB, SMALL_SHARDS

# The command, which stands still after three checkpoints until a line or a signal comes.
PAUSING = f"""
import itertools, signal, sys
from gofjax.cli.main import main
from gofjax.store import checkpoints
from gofjax.jobs import shards

shards.SHARD_COST, write, count = {SMALL_SHARDS}, checkpoints.Checkpoints.write, itertools.count(1)

def pausing(*arguments):
    write(*arguments)
    if next(count) == 3:
        print("paused", flush=True)
        sys.stdin.readline()

checkpoints.Checkpoints.write = pausing
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
main()
"""

OWN_MODULE = """
import jax, jax.numpy as jnp

def stretched(key, size):
    return jax.random.exponential(key, (size,)) ** 1.3
"""

# The second run happens beside a Ray session of the caller's own.
TWICE = """
import os, sys
import jax.numpy as jnp, numpy as np
import gofjax, own_module

def power(exponent=2.0, **where):
    family = gofjax.Family(
        "decay",
        logpdf=lambda x, rate: jnp.log(rate) - rate * x,
        cdf=lambda x, rate: -jnp.expm1(-rate * x),
        ppf=lambda u, rate: -jnp.log1p(-u) / rate,
        start={"rate": 1.0},
        bounds={"rate": (0, np.inf)},
        support=(0, np.inf),
    )
    spread = gofjax.Statistic("spread", lambda x, u: jnp.mean(jnp.abs(u - 0.5) ** exponent))
    other = gofjax.Alternative("stretched", own_module.stretched)
    sizes = {"replicates": 200, "null_replicates": 400}
    return gofjax.power(family(rate=1), other, 10, statistics=[spread], **sizes, **where)

os.remove(own_module.__file__)
expected, before = power(), dict(os.environ)
assert "ray" not in sys.modules
assert power(workers=1).equals(expected)
assert dict(os.environ) == before

import psutil
assert not psutil.Process().children(recursive=True)

import ray
from tests.cluster.support import JOB, reference
address, os.environ["RAY_AUTH_TOKEN_PATH"] = sys.argv[1:]
ray.init(address=address, logging_level="ERROR")
kept = ray.put("kept")
assert gofjax.run(JOB, workers=1).equals(reference())
assert ray.get(kept) == "kept"
print("done")
"""


@pytest.mark.verify
def test_killed_drivers_leave_nothing_and_lose_nothing(tmp_path):
    endings = {signal.SIGKILL: -9, signal.SIGINT: 130, signal.SIGTERM: -15}
    job, out = support.write_job(tmp_path / "job.toml", JOB), tmp_path / "out"
    finished = {}
    for ending, code in [*endings.items(), (None, 0)]:
        with subprocess.Popen(
            [sys.executable, "-c", PAUSING, "run", job, "--workers", "2", "--out", out],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        ) as driver:
            assert driver.stdout.readline() == "paused\n", driver.stderr.read()
            processes = support.family(driver.pid)
            assert "raylet" in support.command_lines(processes)
            support.assert_on_loopback(processes)
            private = processes[1].cwd()
            if ending:
                os.killpg(driver.pid, ending)
                driver.wait(support.PATIENCE)
            errors = driver.communicate("\n", support.PATIENCE)[1]
        assert driver.returncode == code, errors
        assert "Traceback" not in errors
        if code < 0:
            support.until(lambda: not support.alive(processes))  # noqa: B023
        assert not support.alive(processes)
        assert not os.path.exists(private)
        assert support.checkpoints(out).items() > finished.items()
        finished = support.checkpoints(out)
        assert gofjax.show(out).state == ("unfinished" if ending else "finished")
    assert gofjax.load(out).equals(support.reference())


@pytest.mark.verify
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.parametrize("stage", ["gcs_server", "raylet"])
def test_a_driver_killed_while_ray_starts(tmp_path, ending, stage):
    job = support.write_job(tmp_path / "job.toml", JOB)
    arguments = [sys.executable, "-c", PAUSING, "run", job, "--workers", "2"]
    with subprocess.Popen(arguments, cwd=tmp_path, stdin=subprocess.PIPE) as driver:
        support.until(lambda: stage in support.command_lines(support.family(driver.pid)))
        private = support.family(driver.pid)[1].cwd()
        driver.send_signal(ending)
    everything = support.psutil.process_iter
    support.until(lambda: private not in support.command_lines(everything()))
    support.until(lambda: not os.path.exists(private))
    assert gofjax.show(tmp_path / "results/job").state == "unfinished"


@pytest.mark.verify
@pytest.mark.parametrize("victim", ["gcs_server", "raylet", "gofjax.cluster.broker"])
def test_a_dying_cluster_ends_in_a_message(tmp_path, victim):
    job = support.write_job(tmp_path / "job.toml", JOB | {"replicates": 5e8})
    with subprocess.Popen(
        [sys.executable, "-c", PAUSING, "run", job, "--workers", "1"],
        cwd=tmp_path,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as driver:
        assert driver.stdout.readline() == "paused\n"
        processes = support.family(driver.pid)
        private = processes[1].cwd()
        named = (p for p in processes if re.search(rf"[/ ]{victim} ", support.command_lines([p])))
        next(named).kill()
        errors = driver.communicate("\n", support.PATIENCE)[1]
    assert driver.returncode == 1
    assert re.search("^error: .*again", errors, re.MULTILINE), errors
    support.until(lambda: not support.alive(processes))
    scratch.sweep(os.path.dirname(private))
    assert not os.path.exists(private)


@pytest.mark.verify
def test_closures_twice_in_one_process_and_beside_a_session(tmp_path):
    (tmp_path / "own_module.py").write_text(OWN_MODULE)
    with subprocess.Popen(
        [sys.executable, support.ROOT / "tests/cluster/nodes.py"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as keeper:
        session = json.loads(keeper.stdout.readline())
        variables = {"PYTHONPATH": str(support.ROOT), "RAY_AUTH_MODE": "token"}
        variables |= loopback.ON_LOOPBACK | loopback.QUIET
        done = support.python("-c", TWICE, *session, cwd=tmp_path, env=os.environ | variables)
    assert done.stdout == "done\n", done.stderr


@pytest.mark.verify
def test_no_system_call_names_another_machine(tmp_path):
    if not shutil.which("strace"):
        pytest.skip("strace is not installed")
    support.write_job(tmp_path / "job.toml", JOB)
    (tmp_path / "session.sh").write_text(
        """
        "$1" -m gofjax run job.toml --workers 2 --out private
        eval "$("$1" "$2" start --state state)"
        trap '"$1" "$2" stop --state state' EXIT
        "$1" -m gofjax run job.toml --address "$RAY_ADDRESS" --out joined
        "$1" -m gofjax fetch "$("$1" -m gofjax submit job.toml)" --wait --out fetched
        """
    )
    done = support.in_private_network(
        'strace -f --seccomp-bpf -e trace=bind,connect,sendto -o trace bash -e session.sh "$@"',
        sys.executable,
        support.ROOT / "cluster/local.py",
        cwd=tmp_path,
        env=os.environ | {"GOFJAX_RESULTS_DIR": str(tmp_path / "results")},
    )
    if done is None:
        pytest.skip("network namespaces are not available")
    assert done.returncode == 0, done.stderr
    named = re.findall(r'inet_(?:addr|pton)\([^"]*"([^"]+)"', (tmp_path / "trace").read_text())
    assert "127.0.0.1" in named
    assert set(named) <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


@pytest.mark.verify
def test_histograms_of_two_workers_are_those_of_one_process(tmp_path):
    large = JOB | {"statistics": ["ks", "cc"], "replicates": 8e6, "keep": 1000}
    job, expected = support.write_job(tmp_path / "job.toml", large), gofjax.run(large)
    done = support.command("run", job, "--workers", 2, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert gofjax.load(tmp_path / "out").equals(expected)
