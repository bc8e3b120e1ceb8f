"""The headline: a fitted normal. Rates are of whole ``calibrate`` calls, files included."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import gofjax
from benchmarks import release
from benchmarks.lines import Line
from benchmarks.measuring import at_most, scipy_rate, seconds, speedup
from gofjax.statistics.registry import DEFAULT


def _rate(n: int, replicates: int, statistics: tuple[str, ...]) -> float:
    work = partial(gofjax.calibrate, "norm", n, statistics=statistics, quiet=True)
    work(replicates=replicates)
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
            20,
        )
    yield at_most("time at n = 1,000 over n = 100", "", "", times[1000] / times[100], 12)
    call = "gofjax.calibrate('norm', 100, replicates=replicates, quiet=True)"
    for replicates in (4_000_000, 40_000_000):
        what = f"norm, n = 100, {replicates:,} replicates"
        ours, theirs = release.rates(call, replicates)
        yield speedup(what, ours, theirs, "the release", 1.5)
    x = np.random.default_rng(0).normal(size=100)
    yield speedup("the same", ours, scipy_rate("norm", x, 9999), "SciPy `ad`", 40)
