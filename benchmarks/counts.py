"""Counts with exposures: a whole replicate beside statsmodels' fit."""

import warnings
from collections.abc import Iterator

import numpy as np
from statsmodels.discrete.discrete_model import NegativeBinomial

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import Simulation, by_gofjax, rates, speedup
from benchmarks.workloads import CELLS, depths, molecules

_FITS = 20


def _statsmodels_fits(samples: np.ndarray, depth: np.ndarray) -> Simulation:
    def work() -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for counts in samples:
                NegativeBinomial(counts, np.ones(CELLS), exposure=depth).fit(disp=False)

    work()
    return Simulation(work, len(samples))


def run() -> Iterator[Line]:
    """Whole replicates at a rare, a common and an abundant gene."""
    rng, depth = np.random.default_rng(0), depths()
    for mean in (0.1, 1, 10):
        samples = molecules(rng, mean * np.tile(depth, (_FITS, 1)), 2.0)
        ours, peer = rates(
            by_gofjax(gofjax.test, 20_000, samples[0], "nbinom", exposure=depth),
            _statsmodels_fits(samples, depth),
        )
        what = f"nbinom with exposures, n = {CELLS:,}, mean {mean:g}"
        yield speedup(what, ours, peer, "statsmodels' fit alone", 100)
