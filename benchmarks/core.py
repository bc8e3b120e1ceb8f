"""The headline: a fitted normal. Rates are of whole ``calibrate`` calls, files included."""

from collections.abc import Iterator

import numpy as np

import gofjax
from benchmarks import release
from benchmarks.lines import Line
from benchmarks.measuring import at_most, by_gofjax, by_scipy, rates, speedup
from gofjax.statistics.repertoire import VALUES


def run() -> Iterator[Line]:
    times, x = {}, np.random.default_rng(0).normal(size=1000)
    for n in (100, 1000):
        replicates, more = 400_000_000 // n, (*VALUES.default, "cc", "lp")
        ad, ours, ks, with_more = rates(
            by_scipy("norm", x[:n], 9999),
            by_gofjax(gofjax.calibrate, replicates, "norm", n),
            by_scipy("norm", x[:n], 9999, "ks"),
            by_gofjax(gofjax.calibrate, replicates, "norm", n, statistics=more),
        )
        times[n] = 1 / ours
        yield speedup(f"norm, n = {n:,}, the seven and minp", ours, ad, "SciPy `ad`", 40)
        yield speedup("the same", ours, ks, "SciPy `ks`", None)
        yield speedup("with `cc` and `lp`", with_more, ad, "SciPy `ad`", 20)
    yield at_most("time at n = 1,000 over n = 100", "", "", times[1000] / times[100], 12)
    call = "gofjax.calibrate('norm', 100, replicates=replicates, quiet=True)"
    with release.side_by_side(call, 4_000_000) as both:
        ad, ours, theirs = rates(by_scipy("norm", x[:100], 9999), *both, repeats=5)
    yield speedup("norm, n = 100, 4 million replicates", ours, theirs, "the release", 1)
    yield speedup("the same", ours, ad, "SciPy `ad`", 40)
