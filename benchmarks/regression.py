"""Regressions: a replicate beside statsmodels' fit, and screens of responses, genes and a grid."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
import xarray as xr
from scipy import io, sparse, stats

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import (
    Simulation,
    by_gofjax,
    command,
    in_turn,
    memory,
    rates,
    slowdown,
    speedup,
)

RESPONSES, GENES, CELLS, GRID = 20_000, 1000, 1000, 50
_FITS = 100
_FIRST_ROUND = 31
"""The replicates of each gene. Each has its own, so a screen's time grows in proportion."""


def replicates(rng: np.random.Generator) -> Line:
    """Whole replicates that count towards a p-value, of which the default draws twice as many."""
    x = rng.normal(size=(120, 3))
    samples = rng.negative_binomial(2, 2 / (2 + 5 * np.exp(x @ [0.5, -0.3, 0.2])), (_FITS, 120))

    def fits() -> None:
        for counts in samples:
            sm.NegativeBinomial(counts, sm.add_constant(x)).fit(disp=False)

    ours = by_gofjax(gofjax.test, 50_000, samples[0], "nbinom", covariates=x)
    both = rates(ours, Simulation(fits, _FITS))
    return speedup("nbinom regression, n = 120, 3 terms", *both, "statsmodels' fit alone", 100)


def responses(rng: np.random.Generator, folder: Path) -> Line:
    """Whole commands, with kernels at hand. The peer screens the errors themselves."""
    x, errors = rng.normal(size=(100, 5)), rng.normal(size=(RESPONSES, 100))
    pd.DataFrame(x, columns=[*"abcde"]).to_csv(design := folder / "design.csv", index=False)
    np.save(folder / "errors.npy", errors)
    np.save(folder / "y.npy", errors + rng.normal(size=(RESPONSES, 5)) @ x.T)
    screen = partial(command, "screen", "--rows", "--dist", "norm", "--quiet")
    terms = "--design", design, "--covariates", "a + b + c + d + e"
    both = partial(screen, folder / "y.npy", *terms), partial(screen, folder / "errors.npy")
    in_turn(*both, repeats=1)
    what = f"screen {RESPONSES:,} normal responses of 100, 5 terms"
    return slowdown(what, *in_turn(*both, repeats=1), "without covariates:", 2)


def genes(rng: np.random.Generator, folder: Path) -> Line:
    """Most genes are rare, as in droplet sequencing, so many have a level without counts."""
    kinds, depth = rng.integers(8, size=CELLS), rng.lognormal(-0.125, 0.5, CELLS)
    means = rng.lognormal(-2.3, 1.7, (GENES, 1)) * rng.lognormal(0, 0.5, (GENES, 8))
    sizes = rng.lognormal(1, 1, (GENES, 1))
    counts = rng.poisson(rng.gamma(sizes, means[:, kinds] * depth / sizes))
    io.mmwrite(path := folder / "matrix.mtx", sparse.coo_array(counts))
    pd.DataFrame({"kind": kinds}).to_csv(design := folder / "cells.csv", index=False)
    line = ["screen", path, "--rows", "--dist", "nbinom", "--exposure", "total", "--design", design]
    line += ["--covariates", "factor(kind)", "--max-replicates", _FIRST_ROUND, "--quiet"]
    what = f"{GENES:,} genes by {CELLS:,} cells, 8 levels, {_FIRST_ROUND} replicates each"
    return memory(what, command(*line))


def grid(rng: np.random.Generator, folder: Path) -> Line:
    """Annual maxima with a trend, under default options."""
    years, trends = pd.date_range("1960", periods=60, freq="YS"), rng.normal(0, 0.02, (GRID, GRID))
    peaks = stats.genextreme(-0.1, np.arange(60)[:, None, None] * trends).rvs(random_state=rng)
    cells = xr.DataArray(peaks, {"time": years}, ("time", "y", "x"), "peak")
    cells.to_netcdf(path := folder / "peaks.nc")
    line = "screen", path, "--along", "time", "--dist", "genextreme", "--covariates", "time"
    return memory(f"a GEV with a trend at {GRID**2:,} cells of 60 years", command(*line, "--quiet"))


def run() -> Iterator[Line]:
    yield replicates(np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as folder:
        for screen in (responses, grid, genes):
            yield screen(np.random.default_rng(0), Path(folder))
