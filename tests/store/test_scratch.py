"""Temporary data: what a kill leaves of them, and what a full disk is said to be."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile

import numpy as np
import pytest

import gofjax
from gofjax.cluster import loopback
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.options import ScreenStudy
from gofjax.store import scratch
from gofjax.store.storage import Storage

resource = pytest.importorskip("resource")

JOB = {"dist": "norm", "n": 20, "statistics": ["ks", "ad"], "replicates": 2000}
HOLDER = """
import sys
from gofjax.store.scratch import scratch_folder

with scratch_folder() as folder:
    (folder / "shards").mkdir()
    (folder / "shards/data").write_text("private")
    print(folder, flush=True)
    sys.stdin.read()
"""
EXPORTER = """
import sys
from gofjax.store.storage import Storage

with Storage(sys.argv[1]).writing("table.csv") as file:
    file.write(b"half")
    print(flush=True)
    sys.stdin.read()
"""
SCREEN = """
import sys, numpy, gofjax
from gofjax.store.checkpoints import Checkpoints

def pause(*arguments, write=Checkpoints.write):
    write(*arguments)
    print(flush=True)
    sys.stdin.read()

Checkpoints.write = pause
data = numpy.random.default_rng(0).normal(size=(20, 3))
gofjax.screen(data, "norm", statistics="ks,ad", max_replicates=999, quiet=True)
"""


@pytest.fixture
def base(tmp_path, monkeypatch):
    """An empty TMPDIR."""
    (folder := tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def started(script, *arguments):
    command = [sys.executable, "-c", script, *arguments]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert process.stdout.readline()
    return process


def kill(process):
    process.kill()
    process.communicate()


def test_the_next_run_removes_a_killed_runs_folder_and_nothing_else(base, tmp_path, monkeypatch):
    with started(HOLDER) as process, scratch.scratch_folder() as own:
        (theirs,) = set(base.iterdir()) - {own}
        scratch.sweep()
        assert own.exists() and (theirs / "shards/data").exists()
        kill(process)
    shutil.copytree(theirs, base / "gofjax-copy")
    (base / "gofjax-checkout").mkdir()
    (base / "gofjax-file").touch()
    elsewhere = shutil.copytree(theirs, tmp_path / "gofjax-link")
    (elsewhere / scratch._MARK).write_bytes(scratch._mark(elsewhere))
    (base / "gofjax-link").symlink_to(elsewhere)
    (theirs / "link").symlink_to(elsewhere)
    everything = set(base.iterdir())
    for name, other in [("os.getuid", os.getuid() + 1), ("socket.gethostname", "another")]:
        with monkeypatch.context() as patch:
            patch.setattr(name, lambda other=other: other)
            scratch.sweep()
        assert set(base.iterdir()) == everything
    gofjax.calibrate(**JOB, out=tmp_path / "out")
    assert set(base.iterdir()) == everything - {theirs}
    assert (elsewhere / "shards/data").exists()


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_locks_a_folder_in_use_is_left_alone(base, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    with scratch.scratch_folder() as folder:
        scratch.sweep()
        assert folder.exists()
    assert not list(base.iterdir())


def test_the_next_export_removes_what_a_killed_one_left(tmp_path):
    kill(started(EXPORTER, tmp_path))
    assert [path.name[0] for path in tmp_path.iterdir()] == ["."]
    Storage(tmp_path).write("table.csv", b"whole")
    assert os.listdir(tmp_path) == ["table.csv"]


def test_the_data_of_a_screen_have_no_name(base):
    counts, exposure = np.arange(1, 13).reshape(4, 3), np.arange(1.0, 5.0)
    store = DatasetStore(ScreenStudy(kind="screen", dist="poisson", data=counts, exposure=exposure))
    assert not list(base.iterdir())
    (batch,) = store.batches()
    assert [one.values.tolist() for one in batch] == counts.T.tolist()
    assert batch[0].companions["exposure"].tolist() == exposure.tolist()


@pytest.mark.verify
def test_a_killed_screen(base):
    kill(started(SCREEN))
    assert len(list(base.iterdir())) == 1
    gofjax.calibrate(**JOB)
    assert not list(base.iterdir())


@pytest.mark.parametrize(
    "work",
    [
        lambda: gofjax.calibrate(**JOB, quiet=True),
        lambda: gofjax.screen(np.arange(3000.0).reshape(-1, 3), "norm", quiet=True),
    ],
)
def test_a_full_temporary_folder_is_named(base, work):
    """A limit on the size of files makes writes fail, as a full disk does."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        with pytest.raises(gofjax.GofjaxError) as caught:
            work()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert str(caught.value) == (
        f"Cannot hold the data in the temporary folder {base}: {os.strerror(errno.EFBIG)}. Free"
        " some space there, or set TMPDIR to another folder, and start again."
    )
    assert not list(base.iterdir())


@pytest.mark.parametrize("work", [lambda: gofjax.calibrate(**JOB), loopback._private_folder])
def test_no_temporary_folder_can_be_made(monkeypatch, work):
    def mkdtemp(**_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(tempfile, "mkdtemp", mkdtemp)
    with pytest.raises(gofjax.GofjaxError, match=r"No space left.*set TMPDIR"):
        work()
