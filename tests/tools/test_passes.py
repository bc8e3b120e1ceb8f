"""What voids a pass, in a small project whose tests are run once before its files are edited."""

import os
import subprocess
import sys

import numpy as np
import pytest

from gofjax.diagnosis.density.uniforms import Uniforms
from gofjax.engine.program import Problem, Request, stream_key
from tests import verify
from tests.support import ENGINE
from tests.tools import code, recording
from tests.tools.passes import Passes, Project

SETTINGS = {"packages": ("toy", "tests"), "readers": {"toy/forms/": "toy/report.py:FORM"}}
FILES = {
    "plugin.py": f"""
from pathlib import Path
from tests.tools.passes import Passes, Project

def pytest_configure(config):
    Passes(Project(config.rootpath, **{SETTINGS})).start(config)
""",
    "toy/__init__.py": "",
    "toy/table.txt": "7",
    "toy/forms/page.txt": "<p>",
    "toy/laws.py": """
REGISTRY = {}
BASE = 2
def register(function):
    REGISTRY[function.__name__] = function
    return function
def at_import():
    return 11
TABLE = [at_import()]
""",
    "toy/more_laws.py": """
from toy.laws import register
@register
def normal():
    return 12
""",
    "toy/report.py": """
from pathlib import Path
COLOUR, WIDTH = "blue", 80
FORM = Path(__file__).with_name("forms") / "page.txt"
class Result:
    level = 0.05
    def __init__(self, p):
        self.p = p
    def text(self):
        return f"{COLOUR} {self.p} {FORM.read_text()}"
def progress():
    return "working"
""",
    "toy/core.py": """
import functools
from toy import laws, more_laws
from toy.report import Result, progress
SIZE = 10 * laws.BASE
def simulate(size=21):
    'Simulate.'
    progress()
    return Result(min(size, SIZE) + laws.REGISTRY["normal"]())
def slow():
    return 13
@functools.cache
def memoized():
    return slow()
def for_fixture():
    return 14
def for_other():
    return 20
def in_thread():
    return 15
def in_process():
    return 16
""",
    "tests/helpers.py": "def used():\n    return 17\ndef unused():\n    return 18\n",
    "tests/conftest.py": "LIMIT = 19\n",
    "tests/test_other.py": """
import functools
from toy import core

@functools.cache
def shared():
    return core.for_other()
def test_first():
    assert not shared()
def test_second():
    assert shared()
""",
    "tests/test_toy.py": """
import subprocess, sys
from concurrent.futures import ThreadPoolExecutor
import pytest
from tests.helpers import used
from toy import core

@pytest.fixture(scope="module")
def made():
    return core.for_fixture()
@pytest.fixture
def broken_at_the_end():
    yield
    raise ValueError

def test_report():
    assert "blue" in core.simulate().text()
def test_simulation():
    assert core.simulate().p > used()
def test_fixture(made):
    assert made
def test_fixture_again(request):
    assert request.getfixturevalue("made")
def test_thread():
    assert ThreadPoolExecutor(1).submit(core.in_thread).result()
def test_process():
    subprocess.run([sys.executable, "-Sc", "from toy import core; core.in_process()"], check=True)
def test_docstring():
    assert core.simulate.__doc__ == "Simulate."
def test_memo():
    assert core.memoized()
def test_memo_again():
    assert core.memoized()
def test_fails():
    assert False
def test_fails_late(broken_at_the_end):
    pass
def test_skips():
    pytest.skip()
def test_edited_meanwhile():
    with open("toy/table.txt", "a") as file:
        file.write("0")
""",
}
SIMULATING, MEMO, BLIND = {"report", "simulation"}, {"memo", "memo_again"}, {"process", "docstring"}
ALL = {"fixture", "fixture_again", "thread", *SIMULATING, *MEMO, *BLIND}


def run_pytest(root):
    """The toy's own `tests` and this project's are one namespace package."""
    path = os.pathsep.join(map(str, [root, verify.ROOT]))
    settings = {"PYTHONPATH": path, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "plugin", "--import-mode=importlib"]
    done = subprocess.run(command, cwd=root, env=os.environ | settings, capture_output=True)
    (root / "toy/table.txt").write_text(FILES["toy/table.txt"])
    return done.stdout.decode()


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("toy")
    for name, text in FILES.items():
        code.write(root / name, text.encode())
    printed = run_pytest(root)
    assert "2 failed, 12 passed, 1 skipped, 1 error" in printed, printed
    return root


@pytest.fixture
def held(root, monkeypatch, libraries=code.libraries()):  # noqa: B008
    """Gives the names of the toy's tests whose passes hold."""
    monkeypatch.setattr(code, "libraries", lambda: libraries)

    def names():
        passes = Passes(Project(root, **SETTINGS))
        tried = {*ALL, "fails", "fails_late", "skips", "edited_meanwhile"}
        return {name for name in tried if passes.holds(f"tests/test_toy.py::test_{name}")}

    return names


def test_only_passes_are_remembered_and_skipped(root, held):
    assert held() == ALL
    assert "2 failed, 2 passed, 11 skipped, 1 error" in run_pytest(root)


EDITS = {
    "a comment": ("toy/core.py", "    progress()", "    progress(  # Why.\n)", set()),
    "a docstring": ("toy/core.py", "Simulate.", "Draw.", set()),
    "a report's words": ("toy/report.py", "} {self", "}: {self", {"report"}),
    "a report's constant": ("toy/report.py", "blue", "red", {"report"}),
    "a report's template": ("toy/forms/page.txt", "p", "b", {"report"}),
    "a new function": ("toy/report.py", "FORM =", "import os\ndef f(): 1\nFORM =", set()),
    "code passed through": ("toy/report.py", "working", "busy", SIMULATING),
    "a class's field": ("toy/report.py", "0.05", "0.01", SIMULATING),
    "a new method": ("toy/report.py", "    level", "    def __eq__(*_): 1\n    level", SIMULATING),
    "a default": ("toy/core.py", "21", "0", ALL),
    "a constant's constant": ("toy/laws.py", "BASE = 2", "BASE = 3", SIMULATING),
    "a hidden built-in": ("toy/core.py", "SIZE =", "from numpy import min\nSIZE =", SIMULATING),
    "a name's origin": (
        "toy/core.py",
        ", progress",
        "\nfrom os import getcwd as progress",
        SIMULATING,
    ),
    "a registered function": ("toy/more_laws.py", "12", "0", SIMULATING),
    "a new entry": ("toy/more_laws.py", "@", "@register\ndef t(): 1\n@", ALL),
    "a changed entry": ("toy/laws.py", "BASE =", "REGISTRY['t'] = 1\nBASE =", ALL),
    "a dropped import": ("toy/core.py", ", more_laws", "", ALL),
    "code run by an import": ("toy/laws.py", "11", "0", ALL),
    "code behind a memo": ("toy/core.py", "13", "0", MEMO),
    "code behind a fixture": ("toy/core.py", "14", "0", {"fixture", "fixture_again"}),
    "code in a thread": ("toy/core.py", "15", "0", {"thread"}),
    "code in a process": ("toy/core.py", "16", "0", set()),
    "a helper": ("tests/helpers.py", "17", "0", {"simulation"}),
    "an unused helper": ("tests/helpers.py", "18", "0", set()),
    "the configuration": ("tests/conftest.py", "19", "0", ALL),
    "the tests' file": ("tests/test_toy.py", "assert made", "assert not made", ALL),
    "data": ("toy/table.txt", "7", "0", ALL),
    "broken syntax": ("toy/laws.py", "= 2", "= (", ALL),
}


@pytest.mark.parametrize(("file", "old", "new", "voided"), EDITS.values(), ids=EDITS)
def test_an_edit_voids_the_passes_that_depend_on_it(root, held, file, old, new, voided):
    (root / file).write_text(FILES[file].replace(old, new))
    try:
        assert ALL - held() == voided | BLIND
    finally:
        (root / file).write_text(FILES[file])


def test_what_a_test_file_memoizes_counts_for_its_later_tests(root, held):
    def holds(text):
        (root / "toy/core.py").write_text(text)
        return Passes(Project(root, **SETTINGS)).holds("tests/test_other.py::test_second")

    assert not holds(FILES["toy/core.py"].replace("20", "0"))
    assert holds(FILES["toy/core.py"])


def test_an_edit_to_other_tests_voids_nothing(root, held):
    (root / "tests/test_new.py").write_text("LIMIT = 1")
    assert held() == ALL


def test_another_library_voids_every_pass(held, monkeypatch):
    monkeypatch.setattr(code, "libraries", lambda: ["numpy 0"])
    assert not held()


def test_a_process_that_is_still_running_is_noticed():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE), recording.recorded(set()) as ran:
        pass
    assert recording.EVERYTHING in ran


def doubled(_, x):
    return 2 * x


def test_a_kernel_in_memory_brings_in_its_source(monkeypatch):
    ENGINE.call(doubled, None, np.arange(3))
    monkeypatch.setattr(recording, "lasting", set())
    verify.follow_kernels(monkeypatch)
    with recording.recorded(set()) as ran:
        ENGINE.call(doubled, None, np.arange(3))
    assert {"tests/tools/", "gofjax/numerics/"} <= ran
    assert "gofjax/schemes/" in recording.lasting


def test_the_folder_of_a_loops_program_is_brought_in(monkeypatch):
    monkeypatch.setattr(recording, "lasting", set())
    verify.follow_kernels(monkeypatch)
    monkeypatch.setattr(type(ENGINE), "_run", lambda _, work: 0)
    with recording.recorded(set()) as ran:
        ENGINE.simulate([Request(Problem(Uniforms(1), (), stream_key(0)), 1)])
    assert "gofjax/diagnosis/density/" in ran
