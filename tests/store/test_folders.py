"""Result folders: resuming, refusing, and never passing a part for the whole."""

import contextlib
import errno
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import fs

import gofjax
from gofjax.jobs import shards
from gofjax.store import locking
from gofjax.store.checkpoints import Checkpoints
from gofjax.store.storage import Storage
from tests.support import assert_refused_while_held, draw

JOB = {"dist": "norm", "n": 100, "replicates": 20_000}
FORMAT_1 = Path(__file__).parents[1] / "jobs/format_1"


@pytest.fixture(autouse=True)
def written(monkeypatch):
    """Makes shards small, and lists those that are computed."""
    names, write = [], Checkpoints.write

    def record(self, name, *content):
        write(self, name, *content)
        names.append(name)

    monkeypatch.setattr(shards, "SHARD_COST", 2**19)
    monkeypatch.setattr(Checkpoints, "write", record)
    return names


@pytest.fixture(scope="module")
def expected():
    return gofjax.calibrate(**JOB)


@contextlib.contextmanager
def failing_after(count, error):
    """Files can be written ``count`` times, and then break off half written."""
    writing, left = Storage.writing, [count]

    @contextlib.contextmanager
    def limited(self, name, durable=False):
        with writing(self, name, durable) as file:
            left[0] -= 1
            if left[0] < 0:
                file.write(b"half")
                raise error
            yield file

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Storage, "writing", limited)
        yield


def test_the_size_of_shards_changes_nothing(expected, tmp_path, written):
    assert gofjax.calibrate(**JOB, out=tmp_path) == expected == gofjax.load(tmp_path)
    assert pq.read_table(tmp_path / "critical_values.parquet") == expected
    assert len(written) == 5
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["state"], manifest["seed"], manifest["job"]["n"]) == ("finished", 0, [100])
    assert {"gofjax", "jax", "numpy"} <= manifest["versions"].keys()
    assert gofjax.calibrate(**JOB, out=tmp_path) == expected
    assert len(written) == 5


@pytest.mark.parametrize("count", [1, 3, 6, 7])
def test_a_full_disk_at_any_point_loses_nothing(expected, tmp_path, written, count):
    full = OSError(errno.ENOSPC, "full")
    with failing_after(count, full), pytest.raises(gofjax.GofjaxError, match="No space left"):
        gofjax.calibrate(**JOB, out=tmp_path)
    with pytest.raises(gofjax.InputError, match="unfinished"):
        gofjax.load(tmp_path)
    assert gofjax.show(tmp_path).state == "unfinished"
    assert not list(tmp_path.rglob(".partial*"))
    assert gofjax.calibrate(**JOB, out=tmp_path) == expected
    assert len(written) == len(set(written)) == 5


def test_an_interrupted_power_study_resumes(tmp_path, written):
    job = {
        "dist": "norm",
        "alternative": "t(df=5)",
        "n": 100,
        "replicates": 3000,
        "null_replicates": 9000,
    }
    with failing_after(5, KeyboardInterrupt()), pytest.raises(KeyboardInterrupt):
        gofjax.power(**job, out=tmp_path)
    resumed = gofjax.power(**job, out=tmp_path)
    assert len(written) == len(set(written)) > 4
    assert resumed == gofjax.power(**job)


def test_a_killed_job_resumes(expected, tmp_path, written):
    script = f"""
import os, signal, sys, gofjax
from gofjax.jobs import shards
from gofjax.store import storage
shards.SHARD_COST, writing, left = {shards.SHARD_COST}, storage.Storage.writing, [4]

def dying(self, name, durable=False):
    opened = writing(self, name, durable)
    left[0] -= 1
    if left[0] < 0:
        opened.__enter__().write(b"half")
        os.kill(os.getpid(), signal.SIGKILL)
    return opened

storage.Storage.writing = dying
gofjax.calibrate(**{JOB}, out=sys.argv[1])
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == -signal.SIGKILL
    assert gofjax.show(tmp_path).state == "unfinished"
    assert list(tmp_path.rglob(".partial*"))
    assert gofjax.calibrate(**JOB, out=tmp_path) == expected
    assert len(written) == 3
    assert not list(tmp_path.rglob(".partial*"))


def cut(path):
    path.write_bytes(path.read_bytes()[:-100])


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("damage", [cut, flip, Path.unlink])
@pytest.mark.parametrize("pattern", ["shards/*.arrow", "*.parquet"])
def test_damage_is_reported_and_mended(expected, tmp_path, written, damage, pattern):
    gofjax.calibrate(**JOB, out=tmp_path)
    damage(min(tmp_path.glob(pattern)))
    assert gofjax.show(tmp_path).state == "damaged"
    with pytest.raises(gofjax.InputError, match="damaged"):
        gofjax.load(tmp_path) if "parquet" in pattern else gofjax.test(
            draw("norm", 100), "norm", calibration=tmp_path
        )
    assert gofjax.calibrate(**JOB, out=tmp_path) == expected
    assert len(written) == 5 + ("shards" in pattern)


def test_another_job_is_replaced_only_on_request(expected, tmp_path):
    gofjax.calibrate(**JOB, out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(gofjax.InputError, match=r"another job.*--overwrite"):
        gofjax.calibrate(**JOB, seed=1, out=tmp_path)
    assert gofjax.load(tmp_path) == expected
    assert gofjax.calibrate(**JOB, seed=1, out=tmp_path, overwrite=True) != expected
    assert len(list(tmp_path.glob("shards/*"))) == 5
    assert (tmp_path / "notes.txt").read_text() == "mine"
    (tmp_path / "manifest.json").unlink()
    with pytest.raises(gofjax.InputError, match="another job"):
        gofjax.calibrate(**JOB, out=tmp_path)


def test_a_second_writer_is_refused_until_the_first_dies(tmp_path):
    script = (
        "import sys; from gofjax.store.locking import *\n"
        "with sole_writer(Storage(sys.argv[1])): print(flush=True); sys.stdin.read()"
    )
    assert_refused_while_held(script, tmp_path, lambda: gofjax.calibrate(**JOB, out=tmp_path))
    assert len(gofjax.calibrate(**JOB, out=tmp_path)) == 8


def test_any_arrow_file_system(expected):
    place = fs.SubTreeFileSystem("bucket/run", fs._MockFileSystem())
    storage = Storage(place)
    with locking.sole_writer(storage), pytest.raises(gofjax.InputError, match="Another gofjax"):
        gofjax.calibrate(**JOB, out=place)
    lease = {
        "token": "x",
        "host": "elsewhere",
        "pid": 1,
        "renewed": time.time() - locking.LEASE_SECONDS,
    }
    storage.write(".lease", json.dumps(lease).encode())
    assert gofjax.calibrate(**JOB, out=place) == expected == gofjax.load(place)
    assert storage.names() == ["critical_values.parquet", "manifest.json", "shards"]


def test_uris_and_bad_places(expected, tmp_path):
    assert gofjax.calibrate(**JOB, out=(tmp_path / "a b").as_uri()) == gofjax.load(tmp_path / "a b")
    for place, words in (
        (tmp_path / "a b/manifest.json", "is a file"),
        ("nope://x", "not a usable"),
        ("", "empty"),
    ):
        with pytest.raises(gofjax.InputError, match=words):
            gofjax.calibrate(**JOB, out=place)
    with pytest.raises(gofjax.InputError, match="not a result folder"):
        gofjax.load(tmp_path)


def test_a_folder_of_format_1_opens_whole():
    folder = FORMAT_1 / "results"
    summary = gofjax.show(folder)
    assert summary.state == "finished"
    assert {name: len(table) for name, table in summary.tables.items()} == {
        "critical_values": 6,
        "power": 4,
        "screen": 3,
    }
    assert all(word in str(summary) for word in ("cc_penalty", "t(df=3)", "Worst fits"))
    result = gofjax.test(FORMAT_1 / "data.csv", "norm", column="a", calibration=folder)
    fresh = gofjax.test(
        FORMAT_1 / "data.csv", "norm", column="a", statistics="za,cc,lp", replicates=199
    )
    assert result.replicates == 199
    assert result.tests["za"].pvalue == pytest.approx(
        fresh.tests["za"].pvalue, abs=4 * fresh.tests["za"].pvalue_se
    )


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3)
    ),
    max_leaves=5,
)


def places(value, path=()):
    yield path
    children = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for key, child in children:
        yield from places(child, (*path, key))


@given(st.data())
def test_a_changed_manifest_gives_only_our_own_errors(tmp_path_factory, data):
    folder = shutil.copytree(FORMAT_1 / "results", tmp_path_factory.mktemp("fuzz") / "results")
    root = {"": json.loads((folder / "manifest.json").read_text())}
    *parents, last = data.draw(st.sampled_from(list(places(root))[1:]))
    target = root
    for key in parents:
        target = target[key]
    target[last] = data.draw(JSON)
    (folder / "manifest.json").write_text(json.dumps(root[""]))
    with contextlib.suppress(gofjax.InputError):
        assert str(gofjax.show(folder))
        assert isinstance(gofjax.load(folder), pa.Table)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "manifest.json").write_text('{"format_version": 99}')
    with pytest.raises(gofjax.InputError, match="Upgrade"):
        gofjax.load(tmp_path)
