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


def pytest_configure(config):
    """Workers, subprocesses and later runs share one kernel cache, which is not the user's own.

    The quick suite spends most of its time compiling, so it asks for less optimisation.
    `make verify` runs the kernels exactly as users get them, and has so many that it needs a
    cache of its own, with room for them all. An edit to a comment voids neither cache.
    """
    quick = "not verify" in config.getoption("markexpr")
    if quick:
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
