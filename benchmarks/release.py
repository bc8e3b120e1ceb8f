"""The first release as a peer. It is taken from this repository's history."""

import contextlib
import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

RELEASE = "33c266e"
ROOT = Path(__file__).parents[1]
_TIMED = """
import statistics, sys, timeit
import gofjax
from scipy import stats
work = eval("lambda replicates: " + sys.argv[1])
work(replicates := int(sys.argv[2]))
print(replicates / statistics.median(timeit.repeat(lambda: work(replicates), number=1, repeat=3)))
"""


@contextlib.contextmanager
def checkout() -> Iterator[str]:
    """A folder in which ``import gofjax`` finds the release."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "gofjax"], cwd=ROOT)
    with tempfile.TemporaryDirectory(prefix="gofjax-") as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield folder


def rates(call: str, replicates: int) -> tuple[float, float]:
    """Ours and the release's replicates a second, for a call that uses ``replicates``."""
    line = [sys.executable, "-c", _TIMED, call, str(replicates)]
    with checkout() as release:
        ours, theirs = (float(subprocess.check_output(line, cwd=cwd)) for cwd in (ROOT, release))
    return ours, theirs
