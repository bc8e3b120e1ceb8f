"""Local folders on a file system that fails to read, or that has no locks."""

import errno
import json
import os

import numpy as np
import pytest

import gofjax
from gofjax.store import locking
from gofjax.store.storage import Storage
from tests.support import assert_refused_while_held

fcntl = pytest.importorskip("fcntl")

JOB = {"dist": "norm", "n": 20, "statistics": ["ks", "ad"], "replicates": 2000}
DATA = np.random.default_rng(0).normal(size=20)
HOLDER = """
import errno, fcntl, sys
from gofjax.store.locking import Storage, sole_writer

def flock(*arguments):
    raise OSError(errno.ENOSYS, "no locks")

fcntl.flock = flock
with sole_writer(Storage(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


def failing(code):
    def fail(*arguments):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("code", [errno.EACCES, errno.EIO])
@pytest.mark.parametrize("suffix", [".arrow", ".parquet", ".json"])
def test_a_failed_read_is_not_damage(tmp_path, monkeypatch, code, suffix):
    def files():
        return {path: path.stat().st_ino for path in tmp_path.rglob("[!.]*")}

    gofjax.calibrate(**JOB, out=tmp_path)
    before, opened = files(), Storage.open
    monkeypatch.setattr(
        Storage, "open", lambda s, name: (failing(code) if suffix in name else opened)(s, name)
    )
    readers = [gofjax.show, lambda folder: gofjax.calibrate(**JOB, out=folder)]
    if suffix != ".arrow":
        readers.append(gofjax.load)
    if suffix != ".parquet":
        readers.append(lambda folder: gofjax.test(DATA, "norm", calibration=folder))
    for read in readers:
        with pytest.raises(gofjax.GofjaxError, match=f"{suffix}.*{os.strerror(code)}") as caught:
            read(tmp_path)
        assert not isinstance(caught.value, gofjax.InputError)
    assert files() == before


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_locks_the_lease_keeps_others_out(tmp_path, monkeypatch, code):
    monkeypatch.setattr(fcntl, "flock", failing(code))
    monkeypatch.setattr(locking, "_SETTLE_SECONDS", 0)
    (tmp_path / ".lock").write_text("1\nanother-node\n")
    with locking.sole_writer(Storage(tmp_path)):
        lease = json.loads((tmp_path / ".lease").read_text())
        with pytest.raises(gofjax.InputError, match=r"Another gofjax.*60 seconds"):
            gofjax.calibrate(**JOB, out=tmp_path)
    assert not (tmp_path / ".lease").exists()
    lapsed = {"host": "another-node", "renewed": lease["renewed"] - locking.LEASE_SECONDS - 1}
    (tmp_path / ".lease").write_text(json.dumps(lease | lapsed))
    assert gofjax.calibrate(**JOB, out=tmp_path) == gofjax.calibrate(**JOB)


def test_a_lock_file_that_cannot_be_opened_is_not_taken_for_a_lack_of_locks(tmp_path):
    (tmp_path / ".lock").mkdir()
    with (
        pytest.raises(gofjax.GofjaxError, match="Cannot take the lock"),
        locking.sole_writer(Storage(tmp_path)),
    ):
        pytest.fail("the folder was held")
    assert not (tmp_path / ".lease").exists()


def test_without_locks_a_killed_job_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(errno.ENOSYS))
    monkeypatch.setattr(locking, "_SETTLE_SECONDS", 0)
    assert_refused_while_held(HOLDER, tmp_path, lambda: gofjax.calibrate(**JOB, out=tmp_path))
    assert (tmp_path / ".lease").exists()
    assert gofjax.calibrate(**JOB, out=tmp_path) == gofjax.load(tmp_path)
