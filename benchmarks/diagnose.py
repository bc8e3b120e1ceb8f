"""What diagnostics cost beside a test, and the size of the report on a large screen."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.lines import Line

REPLICATES = 10_000
DATA_SETS = 100_000
REPEATS = 5


def _best_seconds(work: Callable[[], object]) -> float:
    """After one run that fills the kernel cache."""
    work()
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def _command(name: str, path: Path) -> None:
    options = ["--dist", "norm", "--replicates", str(REPLICATES), "--device", "cpu", "--json"]
    command = [sys.executable, "-m", "gofjax", name, str(path), *options]
    subprocess.run(command, check=True, capture_output=True)


def _times(folder: Path) -> Iterator[Line]:
    import gofjax

    # The data do not fit, so that the CD-plot needs its second simulation.
    x, path = np.random.default_rng(0).gamma(2, size=100), folder / "x.csv"
    np.savetxt(path, x)
    options = {"replicates": REPLICATES, "device": "cpu", "quiet": True}
    ways = {
        "whole command": [partial(_command, name, path) for name in ("diagnose", "test")],
        "Python call": [partial(f, x, "norm", **options) for f in (gofjax.diagnose, gofjax.test)],
    }
    for way, works in ways.items():
        ours, peer = map(_best_seconds, works)
        what = f"diagnose over test, n = 100, {REPLICATES:,} replicates, {way}"
        yield Line(what, f"{ours:.3f} s", f"{peer:.3f} s", ours / peer, "<= 5", ours / peer <= 5)


def _report_size(folder: Path) -> Line:
    import gofjax

    data = np.random.default_rng(0).standard_t(8, (DATA_SETS, 30))
    options = {"max_replicates": 100_000, "vectors": True, "device": "cpu", "quiet": True}
    gofjax.screen(data, "norm", rows=True, out=folder / "screen", **options)
    gofjax.show(folder / "screen", report=folder / "screen.html")
    size, table = (
        (folder / name).stat().st_size / 1e6 for name in ("screen.html", "screen/screen.parquet")
    )
    what = f"report on a screen of {DATA_SETS:,} data sets, MB"
    return Line(what, f"{size:.2f} MB", f"its table: {table:.1f} MB", size, "< 10", size < 10)


def run() -> Iterator[Line]:
    with tempfile.TemporaryDirectory(prefix="gofjax-") as folder:
        yield from _times(Path(folder))
        yield _report_size(Path(folder))
