"""Settings and fixtures for the whole suite."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.tools.code import table_of_digests

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("fuzz", deadline=None, max_examples=3000, database=None)
settings.load_profile("seeded")

# Tracing makes millions of small objects, and by default the collector would run after every 700.
gc.set_threshold(100_000)


@pytest.fixture(autouse=True)
def no_width(monkeypatch):
    """Otherwise text would wrap at the width of whichever terminal started the tests."""
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture
def optimised(monkeypatch):
    """Compile every kernel as it is compiled for users, which takes up to four times as long."""
    monkeypatch.delenv("GOFJAX_TEST_FAST_COMPILE", raising=False)


@pytest.fixture
def quick_fits(monkeypatch):
    """Compile the kernels that measure data as for a single data set, in half the time.

    They keep their lanes, and run some fifteen times slower. Simulations are left as they are.
    """
    from gofjax.engine.loop import Engine

    call = Engine.call
    monkeypatch.setattr(Engine, "call", lambda *given, **_: call(*given, seldom=True))


@pytest.fixture
def narrow_blocks(monkeypatch):
    """Run 64 replicates at a time, for tests that need no more. The width changes no result."""
    from gofjax.engine import calls

    width = calls.block_width
    monkeypatch.setattr(calls, "block_width", lambda *kernel: min(width(*kernel), 64))


def pytest_configure(config):
    """Workers, subprocesses and later runs share one kernel cache, which is not the user's own.

    Most of the time goes into compiling, so kernels are optimised as for a short job unless a
    test asks for `optimised`. `make verify` has so many that it needs a cache of its own, with
    room for them all. An edit to a comment voids neither cache.
    """
    quick = "not verify" in config.getoption("markexpr")
    os.environ.setdefault("GOFJAX_TEST_FAST_COMPILE", "1")
    cache = config.rootpath / ".cache" / ("quick" if quick else "long")
    os.environ.setdefault("GOFJAX_CACHE_DIR", str(cache))
    if not quick:
        os.environ.setdefault("GOFJAX_TEST_CACHE_BYTES", str(8 * 2**30))
    sources = [
        path for top in ("gofjax", "tests") for path in (config.rootpath / top).rglob("*.py")
    ]
    table = table_of_digests(sources, config.rootpath / ".cache" / "code")
    os.environ["GOFJAX_TEST_CODE_DIGESTS"] = str(table)


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets and reference values, kept beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference data in ../shared are not present")
    return folder
