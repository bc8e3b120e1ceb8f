"""The private cache of compiled kernels."""

import errno
import fcntl
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest

from gofjax.diagnosis.density.uniforms import Uniforms
from gofjax.engine import cache, compiling, loop
from gofjax.engine.program import Problem, Request, stream_key
from gofjax.engine.watching import COMPILATIONS
from tests.support import ENGINE
from tests.tools.code import digest, table_of_digests


def doubled(_, x):
    return 2 * x


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, and says how often it was compiled."""
    monkeypatch.setenv("GOFJAX_CACHE_DIR", str(tmp_path))

    def run(label="built in"):
        for key in [key for key in compiling._loaded if key[0] is doubled]:
            del compiling._loaded[key]
        before = COMPILATIONS.finished
        assert ENGINE.call(doubled, label, np.arange(3)).tolist() == [0, 2, 4]
        return COMPILATIONS.finished - before

    return run


def test_a_kernel_is_compiled_once_and_kept_private(compilations):
    assert (compilations(), compilations()) == (1, 0)
    assert {
        path.stat().st_mode & 0o077 for path in (cache.folder(), *cache.folder().iterdir())
    } == {0}


@pytest.fixture
def entry(compilations):
    compilations()
    (found,) = cache.folder().iterdir()
    return found


DAMAGE = {
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "empty": lambda path: path.write_bytes(b""),
    "zeros": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "open to others": lambda path: path.chmod(0o666),
    "a pipe": lambda path: (path.unlink(), os.mkfifo(path, 0o600)),
    "a dead link": lambda path: (path.unlink(), path.symlink_to(path.with_name("gone"))),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_entry_is_replaced(compilations, entry, kind):
    DAMAGE[kind](entry)
    assert (compilations(), compilations()) == (1, 0)


def test_a_sound_entry_under_another_name_is_not_run(compilations, entry):
    compilations("another")
    (other,) = set(cache.folder().iterdir()) - {entry}
    os.replace(other, entry)
    assert (compilations(), compilations()) == (1, 0)


def test_folders_and_files_in_each_others_places(compilations, entry):
    entry.unlink()
    for path in (entry, entry.with_suffix(".lock")):
        path.mkdir()
    assert (compilations(), compilations()) == (1, 1)
    shutil.rmtree(entry.parent)
    entry.parent.touch()
    assert (compilations(), compilations()) == (1, 1)


@pytest.mark.parametrize("number", [errno.EROFS, errno.ENOSPC, errno.EDQUOT])
def test_a_read_only_or_full_cache_serves_what_it_has(compilations, entry, monkeypatch, number):
    """Modes would not stop a superuser, so the system's refusal is staged."""
    refusal, opener = OSError(number, os.strerror(number)), cache._open

    def only_reading(path, flags):
        if flags & os.O_CREAT:
            raise refusal
        return opener(path, flags)

    monkeypatch.setattr(cache, "_open", only_reading)
    monkeypatch.setattr(os, "utime", mock.Mock(side_effect=refusal))
    assert (compilations(), compilations("new"), compilations("new")) == (0, 1, 1)


def test_a_write_that_fails_leaves_nothing(compilations, monkeypatch):
    monkeypatch.setattr(os, "replace", mock.Mock(side_effect=OSError(errno.ENOSPC, "full")))
    assert compilations() == 1
    assert not list(cache.folder().iterdir())


def test_the_least_recently_used_go_first(compilations, entry, monkeypatch):
    compilations("second")
    for age, path in enumerate(sorted(cache.folder().iterdir(), key=entry.__eq__), 1):
        os.utime(path, (time.time() - 100 * age,) * 2)
    monkeypatch.setattr(cache, "_MOST_BYTES", int(2.5 * entry.stat().st_size))
    assert (compilations(), compilations("third")) == (0, 1)
    assert (compilations(), compilations("third"), compilations("second")) == (0, 0, 1)


def test_the_long_checks_can_have_more_room(compilations, entry, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", int(1.5 * entry.stat().st_size))
    monkeypatch.setenv("GOFJAX_TEST_CACHE_BYTES", str(3 * entry.stat().st_size))
    assert (compilations("second"), compilations(), compilations("second")) == (1, 0, 0)


def test_a_kernel_that_another_process_is_compiling_is_waited_for(compilations, entry, monkeypatch):
    aside, waiting = entry.rename(entry.with_name("aside")), mock.Mock(wraps=time)
    monkeypatch.setattr(cache, "time", waiting)
    with ThreadPoolExecutor(1) as pool:
        with open(entry.with_suffix(".lock"), "ab") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            count = pool.submit(compilations)
            while not (waiting.sleep.called or count.done()):
                time.sleep(0.01)
            aside.rename(entry)
        assert count.result() == 0


def test_a_hung_process_or_a_disk_without_locks_stops_nobody(compilations, entry, monkeypatch):
    monkeypatch.setattr(cache, "_LONGEST_WAIT", 0.05)
    entry.unlink()
    with open(entry.with_suffix(".lock"), "ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert (compilations(), compilations()) == (1, 0)
    monkeypatch.setattr(fcntl, "flock", mock.Mock(side_effect=OSError(errno.ENOLCK, "no locks")))
    assert (compilations("new"), compilations("new")) == (1, 0)


def test_watchers_learn_whether_a_kernel_will_be_kept(compilations, monkeypatch):
    seen = []
    with COMPILATIONS.watched_by(lambda now: seen.extend(one.fate for one in now)):
        for label in ("built in", "built in", "user:abc"):
            compilations(label)
        monkeypatch.setenv("GOFJAX_CACHE_DIR", "")
        compilations()
    assert seen == ["kept", "user code", "no cache"]


def test_a_folder_that_others_can_write_to_is_not_used(compilations):
    compilations()
    cache.folder().chmod(0o777)
    assert compilations() == 1


def test_users_code_is_never_stored(compilations):
    assert (compilations("user:abc"), compilations("user:abc")) == (1, 1)


def test_the_cache_can_be_turned_off(compilations, monkeypatch):
    monkeypatch.setenv("GOFJAX_CACHE_DIR", "")
    assert (compilations(), compilations()) == (1, 1)


def test_the_key_follows_the_source_that_a_kernel_can_come_from(tmp_path, monkeypatch):
    package = shutil.copytree(cache._PACKAGE, tmp_path / "gofjax")
    monkeypatch.setattr(cache, "_PACKAGE", package)
    monkeypatch.setattr(cache, "_source_digest", cache._source_digest.__wrapped__)
    monkeypatch.setattr(cache.inspect, "getfile", lambda _: package / "pipeline/evaluation.py")

    def changes_the_key(name):
        before, path = cache.source_of(doubled), package / name
        path.write_text(path.read_text() + "pass\n")
        return cache.source_of(doubled) != before

    used = ["numerics/sums.py", "distributions/families/normal.py", "schemes/kinds/counted.py"]
    assert all(map(changes_the_key, [*used, "statistics/lp.py", "pipeline/replicates.py"]))
    assert not any(map(changes_the_key, ["io/reader.py", "report/page.py", "cli/main.py"]))


SOURCE = """
LIMIT = 2
def f(x, name="ks"):
    if x:
        x += 1
    return x
"""
EDITS = {
    "a comment": ("= 2", "= 2  # Why.", False),
    "a docstring": ("    if", "    'What.'\n    if", False),
    "a constant's docstring": ("= 2", "= 2\n'What.'", False),
    "layout": ('x, name="ks"', "\n  x,\n  name='ks',\n", False),
    "a number's type": ("= 2", "= 2.0", True),
    "a string": ("ks", "ad", True),
    "indentation": ("    return", "        return", True),
    "a bare call": ("    if", "    f('What.')\n    if", True),
    "broken syntax": ("= 2", "= (", True),
}


@pytest.mark.parametrize(("old", "new", "counts"), EDITS.values(), ids=EDITS)
def test_in_the_tests_only_code_counts_in_the_key(tmp_path, monkeypatch, old, new, counts):
    monkeypatch.setattr(cache, "_code_digests", cache._code_digests.__wrapped__)
    path = tmp_path / "module.py"

    def key(source, listed=True):
        path.write_text(source)
        table = table_of_digests([path] * listed, tmp_path)
        monkeypatch.setenv("GOFJAX_TEST_CODE_DIGESTS", str(table))
        return cache._source_digest.__wrapped__(tmp_path)

    before, edited = key(SOURCE), SOURCE.replace(old, new)
    assert key(edited, listed=False) != before
    assert (key(edited) != before) == counts


def test_the_suite_lists_the_code_of_the_package():
    listed = cache._code_digests(os.environ["GOFJAX_TEST_CODE_DIGESTS"])
    assert digest((cache._PACKAGE / "numerics/sums.py").read_bytes()) in listed


def test_the_loops_key_follows_the_source_of_its_program(monkeypatch):
    """The loop is one function, whatever folder its program comes from."""
    loops = []
    monkeypatch.setattr(loop.Engine, "_run", lambda _, work: loops.append(work.loop) or 0)
    ENGINE.simulate([Request(Problem(Uniforms(1), (), stream_key(0)), 1)])
    own_folder = cache._source_digest(cache._PACKAGE / "diagnosis/density")
    assert own_folder in repr(loops[0])
