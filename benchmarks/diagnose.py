"""What diagnostics cost beside a test, and the size of the report on a large screen."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import at_most, command, slowdown, warm_seconds

REPLICATES = 10_000
DATA_SETS = 100_000


def _times(folder: Path) -> Iterator[Line]:
    # The data do not fit, so that the CD-plot needs its second simulation.
    x, path = np.random.default_rng(0).gamma(2, size=100), folder / "x.csv"
    np.savetxt(path, x)
    line = (path, "--dist", "norm", "--replicates", REPLICATES)
    ways = {
        "command": [partial(command, name, *line) for name in ("diagnose", "test")],
        "Python call": [
            partial(function, x, "norm", replicates=REPLICATES, quiet=True)
            for function in (gofjax.diagnose, gofjax.test)
        ],
    }
    for way, works in ways.items():
        ours, peer = (warm_seconds(work, 5) for work in works)
        yield slowdown(f"`diagnose`, n = 100, the {way}", ours, peer, "`test`", 5)


def _report_size(folder: Path) -> Line:
    data = np.random.default_rng(0).standard_t(8, (DATA_SETS, 30))
    options = {"max_replicates": 100_000, "vectors": True, "quiet": True}
    gofjax.screen(data, "norm", rows=True, out=folder / "screen", **options)
    gofjax.show(folder / "screen", report=folder / "screen.html")
    size = (folder / "screen.html").stat().st_size / 1e6
    return at_most(f"MB of the report on a screen of {DATA_SETS:,}", "", "", size, 10)


def run() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _times(Path(folder))
        yield _report_size(Path(folder))
