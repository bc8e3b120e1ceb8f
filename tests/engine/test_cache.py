"""The private cache of compiled kernels."""

import shutil

import numpy as np
import pytest

from gofjax.diagnosis.density.uniforms import Uniforms
from gofjax.engine import cache, compiling, loop
from gofjax.engine.program import Problem, Request, stream_key
from gofjax.engine.watching import COMPILATIONS
from tests.support import ENGINE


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


def test_a_damaged_entry_is_replaced(compilations):
    compilations()
    (entry,) = cache.folder().iterdir()
    entry.write_bytes(entry.read_bytes()[:-9])
    assert (compilations(), compilations()) == (1, 0)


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
        path.write_text(path.read_text() + "\n")
        return cache.source_of(doubled) != before

    used = ["numerics/sums.py", "distributions/families/normal.py", "schemes/counted.py"]
    assert all(map(changes_the_key, [*used, "statistics/lp.py", "pipeline/replicates.py"]))
    assert not any(map(changes_the_key, ["io/columns.py", "report/page.py", "cli/main.py"]))


def test_the_loops_key_follows_the_source_of_its_program(monkeypatch):
    """The loop is one function, whatever folder its program comes from."""
    loops = []
    monkeypatch.setattr(loop.Engine, "_run", lambda _, work: loops.append(work.loop) or 0)
    ENGINE.simulate([Request(Problem(Uniforms(1), (), stream_key(0)), 1)])
    own_folder = cache._source_digest(cache._PACKAGE / "diagnosis/density")
    assert own_folder in repr(loops[0])
