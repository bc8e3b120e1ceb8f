"""The long checks: their parts, and a record of those that have passed, so that a run resumes.

A pass is remembered for as long as nothing that the check reads has changed: the package, the
shipped files, the tests' helpers, its own file, and the libraries.
"""

import functools
import hashlib
import importlib.metadata
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
RECORD = ROOT / ".cache" / "verified"

# A check belongs to the first part that names the start of its path.
PARTS = {
    "pinned": ["pinned/"],
    "families": ["pipeline/test_levels.py::test_every_family"],
    "levels": ["pipeline/test_levels.py"],
    "rounding": ["schemes/test_rounding"],
    "grids": ["schemes/test_shape_grid.py"],
    "screens": ["jobs/screen/", "nulls/test_double.py"],
    "censoring": [
        "schemes/censored/",
        "jobs/test_censored.py",
        "diagnosis/test_estimated_curve.py",
    ],
    "exposures": ["schemes/row_laws/", "jobs/test_exposures.py"],
    "limits": ["estimation/test_limiting_families.py"],
    "fits": ["distributions/", "estimation/"],
    "asymptotics": ["nulls/", "asymptotics/test_theory.py"],
    "kernels": ["engine/", "pipeline/", "statistics/", "numerics/"],
    "gpu": ["gpu/"],
    "diagnostics": ["schemes/", "asymptotics/", "diagnosis/", "comparison/", "api/", "report/"],
    "jobs": ["jobs/", "store/", "io/", "cli/", "checking/", "release/"],
    "cluster": ["cluster/"],
    "docs": ["test_docs.py"],
    "minp": ["test_published.py::test_min_p_power"],
    "tables": ["test_published.py"],
}


def part_of(test_id):
    for name, starts in PARTS.items():
        if test_id.removeprefix("tests/").startswith(tuple(starts)):
            return name
    raise pytest.UsageError(f"{test_id} is in no part of `make verify`. Add it to tests/verify.py.")


def _digest(paths, *more):
    content = [path.read_bytes() for path in sorted(paths)]
    return hashlib.sha256(repr((content, more)).encode()).hexdigest()


@functools.cache
def _shared_digest():
    folders = ("gofjax", "jobs", "examples", "cluster", "tests")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*") if path.is_file()]
    used = [p for p in paths if p.suffix != ".pyc" and not p.name.startswith("test_")]
    libraries = sorted(f"{d.name} {d.version}" for d in importlib.metadata.distributions())
    return _digest(used, sys.version, libraries)


def _stamp(item):
    pages = (
        [ROOT / "README.md", *ROOT.glob("docs/**/*.md")] if part_of(item.nodeid) == "docs" else []
    )
    return RECORD / _digest([item.path, *pages], _shared_digest(), item.nodeid)


def pytest_addoption(parser):
    parser.addoption("--part", choices=PARTS, help="Run what is left of one part of `make verify`.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    parts = {item: part_of(item.nodeid) for item in items if item.get_closest_marker("verify")}
    if chosen := config.getoption("part"):
        items[:] = [item for item in items if parts.get(item) == chosen]
        for item in items:
            item.stash[_STAMP] = _stamp(item)
            if item.stash[_STAMP].exists():
                item.add_marker(pytest.mark.skip(reason="passed before, and nothing has changed"))


_STAMP, _PASSED = pytest.StashKey(), pytest.StashKey()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    item.stash[_PASSED] = item.stash.get(_PASSED, True) and report.passed
    if report.when == "teardown" and item.stash[_PASSED] and _STAMP in item.stash:
        RECORD.mkdir(parents=True, exist_ok=True)
        item.stash[_STAMP].touch()
    return report


if __name__ == "__main__":
    print(*PARTS)
