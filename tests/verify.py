"""The parts of `make verify`, and what the record of their passes must know about gofjax."""

from pathlib import Path

import pytest

from tests.tools import recording
from tests.tools.passes import Passes, Project

ROOT = Path(__file__).parents[1]
GOFJAX = Project(
    ROOT,
    packages=("gofjax", "tests", "benchmarks"),
    data=("jobs", "examples", "cluster", "../shared/data", "../shared/reference"),
    readers={"gofjax/report/templates/": "gofjax/report/page.py:_TEMPLATES"},
    pages=("README.md", "docs/**/*.md"),
)

# A check belongs to the first part that names the start of its path.
PARTS = {
    "levels": ["pipeline/test_levels.py", "nulls/test_corrected.py"],
    "recorded": [
        "schemes/test_rounding_levels.py",
        "schemes/kinds/censored/test_levels.py",
        "schemes/kinds/row_laws/test_row_levels.py",
    ],
    "series": ["schemes/kinds/series/"],
    "regression": ["schemes/kinds/regression/"],
    "intervals": ["intervals/"],
    "nodes": ["schemes/test_nodes.py"],
    "screens": ["jobs/screen/"],
    "censoring": [
        "schemes/kinds/censored/",
        "jobs/test_censored.py",
        "diagnosis/test_estimated_curve.py",
    ],
    "exposures": ["schemes/kinds/row_laws/", "jobs/test_exposures.py"],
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


def follow_kernels(patch):
    """Note the source that keys a kernel at each use, for one that is cached is not traced again.

    JAX keeps traces of its own, so the folders that all kernels share count for every check.
    """
    from gofjax.engine import cache, compiling

    source_digest, executable = cache._source_digest, compiling._executable

    def noted_source(home):
        if home.is_relative_to(ROOT):
            recording.note(f"{home.relative_to(ROOT).as_posix()}/")
        return source_digest(home)

    def noted_executable(kernel):
        cache.source_of(kernel.function)
        return executable(kernel)

    patch.setattr(cache, "_source_digest", noted_source)
    patch.setattr(compiling, "_executable", noted_executable)
    recording.lasting.update(f"gofjax/{name}/" for name in cache._SHARED_SOURCE)


def pytest_addoption(parser):
    parser.addoption("--part", choices=PARTS, help="Run what is left of one part of `make verify`.")


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(early_config):
    if not early_config.known_args_namespace.part:
        return (yield)
    Passes(GOFJAX).start(early_config)
    with recording.recorded_for_good():
        return (yield)


def pytest_sessionstart(session):
    only_directs_workers = session.config.pluginmanager.has_plugin("dsession")
    if session.config.getoption("part") and not only_directs_workers:
        follow_kernels(pytest.MonkeyPatch())


def pytest_ignore_collect(collection_path, config):
    """A part imports only the files that can hold its checks."""
    if (chosen := config.getoption("part")) and collection_path.match("test_*.py"):
        starts = tuple(f"tests/{start.partition('::')[0]}" for start in PARTS[chosen])
        return not collection_path.relative_to(ROOT).as_posix().startswith(starts) or None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    parts = {item: part_of(item.nodeid) for item in items if item.get_closest_marker("verify")}
    if chosen := config.getoption("part"):
        items[:] = [item for item in items if parts.get(item) == chosen]
