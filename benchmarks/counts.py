"""Counts: a replicate with exposures beside statsmodels' fit, `betanbinom`, and many genes."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import io, sparse
from statsmodels.discrete.discrete_model import NegativeBinomial

import gofjax
from benchmarks import release
from benchmarks.lines import Line
from benchmarks.measuring import Simulation, by_gofjax, command, memory, rates, speedup

GENES, CELLS = 10_000, 1000
_FITS = 20


def _counts(rng: np.random.Generator, mean: np.ndarray, size: np.ndarray | float) -> np.ndarray:
    return rng.poisson(rng.gamma(size, mean / size))


def _matrix(rng: np.random.Generator, depth: np.ndarray) -> sparse.coo_array:
    """Most genes are rare, as in droplet sequencing. One in twenty is silent in half the cells."""
    means, sizes = rng.lognormal(-2.3, 1.7, (GENES, 1)), rng.lognormal(1, 1, (GENES, 1))
    counts = _counts(rng, means * depth, sizes)
    counts[::20, ::2] = 0
    return sparse.coo_array(counts)


def _statsmodels_fits(samples: np.ndarray, depth: np.ndarray) -> Simulation:
    def work() -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for counts in samples:
                NegativeBinomial(counts, np.ones(CELLS), exposure=depth).fit(disp=False)

    work()
    return Simulation(work, len(samples))


def replicates(depth: np.ndarray, rng: np.random.Generator) -> Iterator[Line]:
    """Whole replicates at a rare, a common and an abundant gene."""
    for mean in (0.1, 1, 10):
        samples = _counts(rng, mean * np.tile(depth, (_FITS, 1)), 2.0)
        ours, peer = rates(
            by_gofjax(gofjax.test, 20_000, samples[0], "nbinom", exposure=depth),
            _statsmodels_fits(samples, depth),
        )
        what = f"nbinom with exposures, n = {CELLS:,}, mean {mean:g}"
        yield speedup(what, ours, peer, "statsmodels' fit alone", 100)


def screen(depth: np.ndarray) -> Line:
    """The whole command, with nothing compiled beforehand."""
    with tempfile.TemporaryDirectory() as folder:
        io.mmwrite(path := Path(folder, "matrix.mtx"), _matrix(np.random.default_rng(1), depth))
        line = ("screen", path, "--rows", "--dist", "nbinom", "--exposure", "total")
        usage = command(*line, "--out", Path(folder, "out"), GOFJAX_CACHE_DIR=folder)
    return memory(f"{GENES:,} genes by {CELLS:,} cells, nbinom, whole command", usage)


def run() -> Iterator[Line]:
    rng = np.random.default_rng(0)
    depth = rng.lognormal(-0.125, 0.5, CELLS)
    yield from replicates(depth, rng)
    data = "stats.betanbinom(5, 6, 4).rvs(100, random_state=0)"
    call = f"gofjax.test({data}, 'betanbinom', replicates=replicates, quiet=True)"
    with release.side_by_side(call, 9999) as both:
        ours, peer = rates(*both)
    yield speedup("betanbinom, n = 100", ours, peer, "the release", 10)
    yield screen(depth)
