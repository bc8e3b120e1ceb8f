"""Screens whose data sets share replicates on a grid of fits, beside the release's bootstraps.

The release's time grows with the number of data sets, so the slow ones are timed on a tenth and a
fiftieth of them, and scaled up.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks import release
from benchmarks.lines import Line
from benchmarks.measuring import command
from benchmarks.screen import written

DATA_SETS, N, MISFITS = 10_000, 100, 0.05


def _mixed(true: np.ndarray, wrong: np.ndarray) -> np.ndarray:
    """Every twentieth data set is a misfit, so that any part of them has its share."""
    return np.where(np.arange(DATA_SETS)[:, None] % round(1 / MISFITS) == 0, wrong, true)


def _cases() -> Iterator[tuple[str, np.ndarray, tuple[str, ...], int | None]]:
    rng, size, each = np.random.default_rng(0), (DATA_SETS, N), (DATA_SETS, 1)
    two_modes = rng.normal(rng.choice([5, 10], size))
    yield "gamma", _mixed(rng.gamma(rng.uniform(1, 10, each), size=size), two_modes), (), 15
    extremes = stats.genextreme.rvs(rng.uniform(-0.3, 0.2, each), size=size, random_state=rng)
    yield "genextreme", _mixed(extremes, two_modes), (), None
    counts = rng.negative_binomial(rng.uniform(2, 4, each), 0.4, size)
    yield "nbinom", _mixed(counts, rng.poisson(rng.choice([1, 12], size))), (), None
    bells = rng.normal(rng.uniform(0, 9, each), rng.uniform(2, 4, each), size)
    yield "norm", _mixed(bells, 2 * two_modes).round(), ("--resolution", "1"), None


def _seconds(code: str | Path, folder: Path, sets: np.ndarray, *options: str) -> float:
    line = (*written(folder, list(sets)), *options, "--out", folder / "out", "--overwrite")
    where = {"PYTHONPATH": str(code), "PYTHONSAFEPATH": "1", "GOFJAX_CACHE_DIR": str(folder)}
    return command(*line, **where).seconds


def run() -> Iterator[Line]:
    with release.checkout() as old, tempfile.TemporaryDirectory() as name:
        for dist, sets, more, target in _cases():
            folder, options = Path(name), ("--dist", dist, *more)
            # The first run of each compiles its kernels.
            ours = [_seconds(release.ROOT, folder, sets, *options) for _ in range(2)][1]
            _, few = (_seconds(old, folder, sets[: DATA_SETS // 50], *options) for _ in range(2))
            if target:
                theirs = _seconds(old, folder, sets, *options)
            else:
                tenth = _seconds(old, folder, sets[: DATA_SETS // 10], *options)
                theirs = few + (tenth - few) * (1 - 1 / 50) / (1 / 10 - 1 / 50)
            what = f"screen {DATA_SETS:,} of n = {N}, {' '.join(options[1:])}"
            wanted, met = (f"at least {target}", theirs / ours >= target) if target else ("", None)
            yield Line(what, f"{ours:.1f} s", f"release {theirs:.0f} s", theirs / ours, wanted, met)
