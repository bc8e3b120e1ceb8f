"""Censored rows. Rates are of whole ``test`` calls, with the default battery of each kind."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import Simulation, at_most, by_gofjax, rates, speedup

_FITS = 20


def _scipy_fits(data: stats.CensoredData) -> Simulation:
    return Simulation(lambda: [stats.weibull_min.fit(data, floc=0) for _ in range(_FITS)], _FITS)


def run() -> Iterator[Line]:
    rng = np.random.default_rng(0)
    x, limit = rng.weibull(1.7, 100), 1.6 * rng.weibull(1.7, 100)
    lifetimes = stats.CensoredData.right_censored(np.minimum(x, limit), x > limit)
    ours, plain, peer = rates(
        by_gofjax(gofjax.test, 400_000, lifetimes, "weibull_min"),
        by_gofjax(gofjax.test, 1_000_000, x, "weibull_min"),
        _scipy_fits(lifetimes),
    )
    what = "weibull_min, n = 100, censored at random"
    yield speedup(what, ours, peer, "SciPy's fit alone", 1000)
    yield at_most("the same", f"{ours:,.0f}/s", f"uncensored {plain:,.0f}/s", plain / ours, 5)

    width = rng.uniform(0.1, 0.5, 100)
    low = np.maximum(x - width * rng.random(100), 0)
    intervals = stats.CensoredData(interval=np.column_stack([low, low + width]))
    ours, peer = rates(
        by_gofjax(gofjax.test, 10_000, intervals, "weibull_min"), _scipy_fits(intervals)
    )
    yield speedup("weibull_min, 100 intervals that overlap", ours, peer, "SciPy's fit alone", None)
