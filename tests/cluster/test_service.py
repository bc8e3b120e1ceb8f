"""submit, status, logs, cancel and fetch, on the cluster of cluster/local.py."""

import json
import os
import re
import shlex
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import gofjax
from gofjax.api import service
from tests.cluster import support
from tests.cluster.support import JOB
from tests.support import NEED_A_CLUSTER, assert_examples_pass

pytestmark = pytest.mark.filterwarnings(
    "ignore:Waiting up to:gofjax.GofjaxWarning",
    "ignore:The cluster has not started:gofjax.GofjaxWarning",
)


@pytest.fixture(scope="module")
def cluster(environment, tmp_path_factory):
    home = tmp_path_factory.mktemp("cluster")
    script = [support.ROOT / "cluster/local.py", "--state", home / "state"]
    started = support.python(
        *script,
        *["start", "--cores", 1, "--gpus", 0, "--port", 0, "--jobs-port", 0],
        env=os.environ | {"GOFJAX_RESULTS_DIR": str(home / "results")},
    )
    assert started.returncode == 0, started.stderr
    keeper = int((home / "state/keeper").read_text())
    try:
        words = [word.split("=") for word in shlex.split(started.stdout) if "=" in word]
        for name, value in words:
            environment.setenv(name, value)
        token = Path(os.environ["RAY_AUTH_TOKEN_PATH"])
        assert token.read_text() not in started.stdout + started.stderr
        yield SimpleNamespace(keeper=keeper, token=token.read_text(), script=script)
    finally:
        processes = support.family(keeper)
        stopped = support.python(*script, "stop")
    assert stopped.returncode == 0, stopped.stderr
    assert not support.alive(processes[1:])
    assert not token.exists()


def folder_on_cluster(job_id):
    return Path(re.search(r"The result folder is (.*)\.", gofjax.logs(job_id))[1])


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def finished(cluster, tmp_path_factory):
    """A job that went through the commands, with Ray's variables pointing elsewhere."""
    home = tmp_path_factory.mktemp("client")
    support.write_job(home / "job.toml", JOB | {"workers": 2, "out": "here"})
    address = ["--address", os.environ["RAY_API_SERVER_ADDRESS"]]
    wrong = dict.fromkeys(
        ["RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"], f"http://127.0.0.1:{support.closed_port()}"
    )
    where = {"cwd": home, "env": os.environ | wrong}
    submitted = support.command("submit", "job.toml", *address, **where)
    assert re.fullmatch(r"gofjax-\w+\n", submitted.stdout), submitted.stderr
    job_id = submitted.stdout.strip()
    fetched = support.command("fetch", job_id, "--wait", *address, **where)
    assert fetched.returncode == 0, fetched.stderr
    return SimpleNamespace(id=job_id, folder=home / "results" / job_id)


def test_fetch_brings_the_whole_folder(finished):
    assert gofjax.load(finished.folder).equals(support.reference())
    assert contents(finished.folder) == contents(folder_on_cluster(finished.id))


def test_status_logs_and_cancel_of_a_finished_job(finished):
    printed = json.loads(support.command("status", finished.id, "--json").stdout)
    assert printed["state"] == "finished"
    assert printed["shards_done"] == printed["shards"] > 0
    assert "The job is finished." in support.command("logs", finished.id).stdout
    assert f"{finished.id}: finished" in support.command("cancel", finished.id).stdout


def test_loopback_only_and_the_token_stays_secret(cluster, finished):
    processes = support.family(cluster.keeper)
    support.assert_on_loopback(processes)
    assert cluster.token not in support.command_lines(processes)
    assert cluster.token not in gofjax.logs(finished.id)
    assert cluster.token not in (finished.folder / "manifest.json").read_text()


def test_starting_again_finds_the_same_cluster(cluster):
    again = support.python(*cluster.script, "start")
    assert "already running" in again.stderr
    assert os.environ["RAY_API_SERVER_ADDRESS"] in again.stdout


def test_fetch_keeps_another_job_unless_asked(finished, tmp_path):
    other = gofjax.run(JOB | {"replicates": 1000}, out=tmp_path)
    with pytest.raises(gofjax.InputError, match="another job"):
        gofjax.fetch(finished.id, out=tmp_path)
    assert gofjax.load(tmp_path).equals(other)
    assert gofjax.fetch(finished.id, out=tmp_path, overwrite=True).equals(support.reference())
    assert contents(tmp_path) == contents(finished.folder)


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"cut")])
def test_a_damaged_file_never_passes(finished, tmp_path, damage):
    shard = next(folder_on_cluster(finished.id).glob("shards/*.arrow"))
    whole = shard.read_bytes()
    damage(shard)
    try:
        with pytest.raises(gofjax.GofjaxError, match="missing, cut off or changed"):
            gofjax.fetch(finished.id, out=tmp_path)
    finally:
        shard.write_bytes(whole)
    assert gofjax.show(tmp_path).state == "unfinished"
    assert not list(tmp_path.glob("*.parquet"))
    assert gofjax.fetch(finished.id, out=tmp_path).equals(support.reference())


@pytest.mark.verify
def test_a_screen_takes_its_inputs_along(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inputs = Path("it's $(touch hit); here")
    (inputs / "deep").mkdir(parents=True)
    for seed, name in enumerate(["a1.csv", "deep/a2.csv", "b.csv"]):
        np.savetxt(inputs / name, np.random.default_rng(seed).normal(size=20))
    (inputs / "a3.csv").write_text("")
    shutil.copytree(finished.folder, inputs / "null")
    job = {
        "kind": "screen",
        "dist": "norm",
        "calibration": tmp_path / inputs / "null",
        "study": [
            {"data": inputs / "b.csv"},
            {"data": inputs / "**/a*.csv"},
            {"data": tmp_path / inputs / "deep"},
        ],
    }
    expected = gofjax.run(job)
    job_id = gofjax.submit(job)
    shutil.rmtree(inputs)
    assert gofjax.fetch(job_id, wait=True).equals(expected)
    assert expected["dataset"].to_pylist()[1:] == ["a1.csv", "deep/a2.csv", "a3.csv", "a2.csv"]
    assert "touch" not in gofjax.logs(job_id)


@pytest.mark.verify
def test_cancel_stops_a_job_and_its_actors(cluster, tmp_path):
    job_id = gofjax.submit(JOB | {"replicates": 1e9}, out=tmp_path / "out")
    running = support.until(lambda: (s := gofjax.status(job_id)).shards_done and s)
    assert running.state == "running"
    assert running.shards_done < running.shards
    with pytest.raises(gofjax.InputError, match="--wait"):
        gofjax.fetch(job_id, out=tmp_path / "early")
    assert gofjax.cancel(job_id).state == "cancelled"
    with pytest.raises(gofjax.InputError, match="cancelled"):
        gofjax.fetch(job_id, out=tmp_path / "early", wait=True)
    assert not (tmp_path / "early").exists()
    assert gofjax.show(tmp_path / "out").state == "unfinished"
    support.until(
        lambda: (
            not re.search(
                "ray::Worker|cluster.broker", support.command_lines(support.family(cluster.keeper))
            )
        )
    )


@pytest.mark.verify
def test_submitting_again_computes_only_what_is_lost(finished, tmp_path):
    job = JOB | {"replicates": 5e6}
    first = gofjax.submit(job)
    expected = gofjax.fetch(first, out=tmp_path / "first", wait=True)
    folder = folder_on_cluster(first)
    min(folder.glob("shards/*.arrow")).unlink()
    kept = support.checkpoints(folder)
    assert gofjax.fetch(gofjax.submit(job), out=tmp_path / "second", wait=True).equals(expected)
    assert support.checkpoints(folder).items() > kept.items()
    assert kept


@pytest.mark.verify
def test_a_failed_job_says_why(cluster, tmp_path):
    with pytest.raises(gofjax.InputError, match=r"failed\..*the cluster has no GPU"):
        gofjax.fetch(gofjax.submit(JOB | {"seed": 1}, device="gpu"), out=tmp_path, wait=True)


@pytest.mark.verify
def test_the_examples_in_the_docstrings_pass(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in NEED_A_CLUSTER:
        assert_examples_pass(getattr(gofjax, name))


def test_different_versions_say_so(finished, monkeypatch):
    monkeypatch.setattr(service, "__version__", "0.0.1")
    with pytest.raises(gofjax.GofjaxError, match=r"client has gofjax 0\.0\.1, and the cluster has"):
        gofjax.submit(JOB)
    with pytest.warns(gofjax.GofjaxWarning, match=r"and this is 0\.0\.1"):
        gofjax.status(finished.id)


def test_wrong_token_and_unknown_job(finished):
    done = support.command("status", finished.id, env=os.environ | {"RAY_AUTH_TOKEN": "mistaken"})
    assert done.returncode == 1
    assert "did not accept the token" in done.stderr
    assert "mistaken" not in done.stderr
    with pytest.raises(gofjax.InputError, match="has no job gofjax-0"):
        gofjax.status("gofjax-0")
