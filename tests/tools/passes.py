"""A plugin of pytest that skips a test which has passed, until something that it used changes.

That is any of these, in more than its comments, docstrings and layout:

- the functions that it or its fixtures ran, in any thread, and what those functions name;
- top-level statements of the imported modules, which may fill a registry or set an option;
- the source that keys its kernels, its own file and the ``conftest.py`` files above that;
- the project's data files, and the versions of Python and of all that is installed.

A test that starts a process, uses ``exec`` or ``doctest``, or reads a docstring depends on every
byte, so prefer threads. The record does not see a result that one test leaves for another in a
global variable. Share results through a fixture, or ``functools.cache``.
"""

import collections
import json
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import pytest

from tests.tools import code, recording, snapshot
from tests.tools.recording import EVERYTHING, recorded
from tests.tools.snapshot import WHOLE, Snapshot

_READS_TEXT = {"__doc__", "getdoc", "doctest", "exec"}
"""A test that uses one of these names may read docstrings or run the manual's examples."""
_MEMOIZES = {"cache", "lru_cache", "cached_property"}
_PASSED, _FIXTURES = pytest.StashKey(), pytest.StashKey()


@dataclass(frozen=True)
class Project:
    root: Path
    packages: tuple[str, ...]
    """The folders of code, with the tests. All their other files are data."""
    data: tuple[str, ...] = ()
    """Further folders of data. Libraries open files unseen, so all count for every test."""
    readers: dict[str, str] = field(default_factory=dict)
    """Folders of data that are reached through one constant alone, and count where that does."""
    pages: tuple[str, ...] = ()
    """Patterns of files that count only for a test which depends on everything."""

    @property
    def cache(self):
        return self.root / ".cache" / "code"


class Passes:
    """A project's record of passes, and the hooks that keep it."""

    def __init__(self, project):
        self._project, self._snapshot = project, Snapshot(project)
        self._in_fixtures = collections.defaultdict(set)
        self._in_files = collections.defaultdict(set)
        tools = code.version(__file__, recording.__file__, snapshot.__file__)
        self._setting = code.digest(repr((tools, code.libraries())))

    def start(self, config):
        """Keep the record in this run of pytest, which must not have imported the project yet."""
        recording.start(self._project.root, self._project.packages, self._project.cache)
        config.pluginmanager.register(self)

    def _path(self, test_id):
        return self._project.root / ".cache" / "verified" / code.digest(test_id)

    def holds(self, test_id):
        """Whether this test has passed, and nothing that it used has changed since."""
        if not self._path(test_id).exists():
            return False
        setting, used, digest = json.loads(self._path(test_id).read_bytes())
        return setting == self._setting and digest == self._snapshot.digest(used)

    @pytest.hookimpl(wrapper=True)
    def pytest_collection(self):
        with recording.recorded_for_good():
            return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef):
        """A fixture that outlives a test is made once, on behalf of all the tests that use it."""
        if fixturedef.scope == "function":
            return (yield)
        with recorded(self._in_fixtures[fixturedef.argname]):
            return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        if self.holds(item.nodeid):
            item.add_marker(pytest.mark.skip(reason="passed before, and nothing it used changed"))
        item.stash[_PASSED] = True
        with recorded(set()) as ran:
            result = yield
        file = item.path.relative_to(self._project.root).as_posix()
        # The functions of a test's own file are not recorded, so nor is what they memoize.
        if _MEMOIZES & self._snapshot.mentions(file, WHOLE):
            self._in_files[file] |= ran
        if item.stash[_PASSED]:
            self._remember(item, file, ran | self._in_files[file])
        return result

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item):
        report = yield
        item.stash[_PASSED] &= report.passed
        if report.when == "call":
            # Unlike the item's own list, this has the fixtures that the test asked for as it ran.
            item.stash[_FIXTURES] = item._request.fixturenames
        return report

    def _remember(self, item, file, ran):
        fixtures = [self._in_fixtures[name] for name in item.stash[_FIXTURES]]
        used = ran.union(recording.lasting, *fixtures)
        own = (file, f"{item.function.__qualname__}()")
        helpers = [name.split(":") for name in used if name.startswith("tests/") and ":" in name]
        if any(_READS_TEXT & self._snapshot.mentions(*function) for function in [own, *helpers]):
            used.add(EVERYTHING)
        conftests = [folder / "conftest.py" for folder in PurePosixPath(file).parents]
        folders = tuple(name for name in used if name.endswith("/"))
        used = {name for name in used if not name.startswith(folders)}
        used |= {*folders, *(f"{whole}:{WHOLE}" for whole in [file, *conftests])}
        digest, now = self._snapshot.digest(used), self._snapshot.refreshed()
        # After an edit during the run, it is not known which version of a file the test used.
        if now is self._snapshot or now.digest(used) == digest:
            entry = [self._setting, sorted(used), digest]
            code.write(self._path(item.nodeid), json.dumps(entry).encode())
