"""The whole ``screen`` command on a CSV file, against a loop over SciPy timed on a sample."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.lines import Line
from benchmarks.measuring import Usage, at_most, command, seconds
from benchmarks.workloads import written


def _screen(folder: Path, sets: list[np.ndarray], dist: str, warm: bool = False) -> Usage:
    line = (*written(folder, sets), "--dist", dist)
    for _ in range(1 if warm else 2):
        usage = command(*line, "--out", folder / "out", "--overwrite", GOFJAX_CACHE_DIR=str(folder))
    assert json.loads((folder / "out/manifest.json").read_text())["tables"]["screen"][
        "rows"
    ] == len(sets)
    return usage


def _scipy_seconds(sets: list[np.ndarray], dist: str) -> float:
    law, known = getattr(stats, dist), {"loc": 0} if dist == "gamma" else {}
    sample = sorted(sets, key=len)[len(sets) // 12 :: len(sets) // 6]
    each = seconds(
        lambda: [stats.goodness_of_fit(law, x, known_params=known) for x in sample], 1
    ) / len(sample)
    return each * len(sets)


def _line(what: str, usage: Usage, peer: float, target: int) -> Line:
    ratio = peer / usage.seconds
    return Line(
        what,
        f"{usage.seconds:.1f} s",
        f"SciPy {peer:,.0f} s",
        ratio,
        f"at least {target}",
        ratio >= target,
    )


def run() -> Iterator[Line]:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        folder, runs = Path(name), []
        # A data set whose q-value is near the level takes more replicates, so the times vary.
        for sets in map(list, rng.normal(size=(3, 10_000, 100))):
            runs.append(_screen(folder, sets, "norm", warm=bool(runs)))
        small, peer = sorted(runs)[1], _scipy_seconds(sets, "norm")
        yield _line("screen 10,000 of n = 100, norm, median of 3 files", small, peer, 200)
        yield _line("the slowest of them", max(runs), peer, 200)
        sets = [rng.normal(size=n) for n in rng.integers(20, 501, 5000)]
        yield _line(
            "screen 5,000 of n = 20 to 500, norm",
            _screen(folder, sets, "norm"),
            _scipy_seconds(sets, "norm"),
            50,
        )
        kernels = len(list((folder / "kernels").iterdir()))
        yield at_most("compilations for those sizes", "", "", kernels, 36)
        sets = list(rng.gamma(2.5, size=(1000, 100)))
        yield _line(
            "screen 1,000 of n = 100, gamma",
            _screen(folder, sets, "gamma"),
            _scipy_seconds(sets, "gamma"),
            60,
        )
