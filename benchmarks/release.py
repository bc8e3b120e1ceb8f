"""The last release as a peer. It is taken from this repository's history."""

import contextlib
import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from subprocess import PIPE

from benchmarks.measuring import Simulation

RELEASE = "e1dcf6f"
ROOT = Path(__file__).parents[1]
_ON_REQUEST = """
import sys
from inspect import signature
import gofjax
from scipy import stats
plain = {"bootstrap": "single"} if "bootstrap" in signature(gofjax.test).parameters else {}
for _ in sys.stdin:
    eval(sys.argv[1], globals(), {"replicates": int(sys.argv[2])})
    print("done", flush=True)
"""


@contextlib.contextmanager
def checkout() -> Iterator[str]:
    """A folder in which ``import gofjax`` finds the release."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "gofjax"], cwd=ROOT)
    with tempfile.TemporaryDirectory(prefix="gofjax-") as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield folder


@contextlib.contextmanager
def _in_process(folder: str | Path, call: str, replicates: int) -> Iterator[Simulation]:
    line = [sys.executable, "-c", _ON_REQUEST, call, str(replicates)]
    with subprocess.Popen(line, cwd=folder, stdin=PIPE, stdout=PIPE, text=True) as process:

        def work() -> None:
            assert process.stdin and process.stdout
            print(file=process.stdin, flush=True)
            if process.stdout.readline() != "done\n":
                raise RuntimeError(f"{call} failed in {folder}.")

        work()
        yield Simulation(work, replicates)


@contextlib.contextmanager
def side_by_side(call: str, replicates: int) -> Iterator[tuple[Simulation, Simulation]]:
    """A call that uses ``replicates``, by us and by the release, each with its kernels compiled.

    It may pass ``**plain``, for a bootstrap without the correction.
    """
    with (
        checkout() as release,
        _in_process(ROOT, call, replicates) as ours,
        _in_process(release, call, replicates) as theirs,
    ):
        yield ours, theirs
