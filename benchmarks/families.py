"""Other families. Rates are of whole ``test`` calls with the default seven and min-p."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special, stats

import gofjax
from benchmarks import release
from benchmarks.lines import Line
from benchmarks.measuring import Simulation, by_gofjax, by_scipy, rates, speedup

# The true law, what SciPy is told is known, our replicates, SciPy's, and the target.
CASES = {
    "weibull_min": (stats.weibull_min(1.7), {"loc": 0}, 1_000_000, 500, 1000),
    "t": (stats.t(5), {}, 200_000, 50, 300),
    "logistic": (stats.logistic(), {}, 1_000_000, 4000, 150),
    "gamma": (stats.gamma(2.5), {"loc": 0}, 400_000, 6000, 15),
}


def numpy_poisson(x: np.ndarray, replicates: int) -> np.ndarray:
    """A vectorised bootstrap of the discrete Kolmogorov distance alone, drawing every value."""
    draws = np.random.default_rng(0).poisson(x.mean(), (replicates, len(x)))
    cells = draws.max() + 1
    counts = np.bincount(
        (draws + cells * np.arange(replicates)[:, None]).ravel(), minlength=cells * replicates
    )
    empirical = counts.reshape(replicates, cells).cumsum(1) / len(x)
    return np.abs(empirical - special.pdtr(np.arange(cells), draws.mean(1)[:, None])).max(1)


def run() -> Iterator[Line]:
    for name, (law, known, replicates, peer_replicates, target) in CASES.items():
        x = law.rvs(100, random_state=0)
        ours, peer = rates(
            by_gofjax(gofjax.test, replicates, x, name), by_scipy(name, x, peer_replicates, **known)
        )
        yield speedup(f"{name}, n = 100", ours, peer, "SciPy `ad`", target)
    for name, shape, replicates in [("gamma", 2.5, 400_000), ("t", 5, 100_000)]:
        data = f"stats.{name}({shape}).rvs(100, random_state=0)"
        call = f"gofjax.test({data}, '{name}', replicates=replicates, quiet=True, **plain)"
        with release.side_by_side(call, replicates) as both:
            ours, peer = rates(*both)
        yield speedup(f"{name}, n = 100, a plain bootstrap", ours, peer, "the release", 1)
    x = stats.poisson.rvs(3, size=1000, random_state=0)
    ours, peer = rates(
        by_gofjax(gofjax.test, 1_000_000, x, "poisson"),
        Simulation(partial(numpy_poisson, x, 10_000), 10_000),
    )
    yield speedup("poisson, n = 1,000", ours, peer, "NumPy `ks`", 5)
