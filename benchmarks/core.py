"""The headline: a fitted normal. Rates are of whole ``calibrate`` calls, files included."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import at_most, command, memory, scipy_rate, seconds, speedup
from gofjax.statistics.registry import DEFAULT


def _rate(n: int, replicates: int, statistics: tuple[str, ...]) -> float:
    work = partial(gofjax.calibrate, "norm", n, statistics=statistics, quiet=True)
    work(replicates=1000)
    return replicates / seconds(partial(work, replicates=replicates))


def run() -> Iterator[Line]:
    times = {}
    for n in (100, 1000):
        x, replicates = np.random.default_rng(0).normal(size=n), 400_000_000 // n
        ad, ks = (scipy_rate("norm", x, 9999, statistic) for statistic in ("ad", "ks"))
        ours = _rate(n, replicates, DEFAULT)
        times[n] = 1 / ours
        yield speedup(f"norm, n = {n:,}, the seven and minp", ours, ad, "SciPy `ad`", 40)
        yield speedup("the same", ours, ks, "SciPy `ks`", None)
        yield speedup(
            "with `cc` and `lp`",
            _rate(n, replicates // 2, (*DEFAULT, "cc", "lp")),
            ad,
            "SciPy `ad`",
            12,
        )
    yield at_most("time at n = 1,000 over n = 100", "", "", times[1000] / times[100], 12)
    for replicates in (10**7, 10**8):
        with tempfile.TemporaryDirectory() as out:
            usage = command(
                "calibrate", "--dist", "norm", "-n", 100, "--replicates", replicates, "--out", out
            )
            disk = sum(path.stat().st_size for path in Path(out).rglob("*"))
        yield memory(
            f"memory, {replicates:,} replicates, n = 100", usage, f", {disk / 1e9:.2f} GB of disk"
        )
