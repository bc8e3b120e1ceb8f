"""Screens of differences: beside a loop over SciPy's test, and of sparse genes and long columns."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import io, sparse, stats

from benchmarks.lines import Line
from benchmarks.measuring import command, memory, seconds, speedup

SETS, CELLS, FEATURES, ROWS, _TIMED = 10_000, 1000, 40, 100_000, 3


def _by_scipy(x: np.ndarray) -> None:
    with warnings.catch_warnings(action="ignore"):
        for row in x:
            stats.anderson_ksamp(np.split(row, [30]), method=stats.PermutationMethod(rng=0))


def small(rng: np.random.Generator, folder: Path) -> Line:
    """A twentieth of the data sets differ. The peer has its default of 9,999 permutations."""
    x = rng.normal(size=(SETS, 90))
    x[::20, 30:] += 1
    np.save(old := folder / "old.npy", x[:, :30])
    np.save(new := folder / "new.npy", x[:, 30:])
    (screen := partial(command, "screen", new, "--against", old, "--rows", "--quiet"))()
    ours, each = seconds(screen), seconds(partial(_by_scipy, x[:_TIMED]), 1) / _TIMED
    line = speedup(f"{SETS:,} data sets of 30 and 60", SETS / ours, 1 / each, "", 1000)
    return line._replace(ours=f"{ours:.2g} s", peer=f"anderson_ksamp: {SETS * each:,.0f} s")


def genes(rng: np.random.Generator, folder: Path) -> Line:
    """Most genes are rare, and a twentieth are twice as common in one of two kinds of cell."""
    kinds, means = rng.integers(2, size=CELLS), rng.lognormal(-2.3, 1.7, (SETS, 1)) * np.ones(CELLS)
    means[::20] *= 1 + kinds
    io.mmwrite(
        path := folder / "matrix.mtx", sparse.coo_array(rng.poisson(rng.gamma(2, means / 2)))
    )
    pd.DataFrame({"kind": kinds}).to_csv(design := folder / "cells.csv", index=False)
    usage = command("screen", path, "--rows", "--design", design, "--compare", "kind", "--quiet")
    return memory(f"{SETS:,} sparse genes by {CELLS:,} cells", usage)


def features(rng: np.random.Generator, folder: Path) -> Line:
    """A quarter of the features are rounded, and one has drifted."""
    x = rng.normal(size=(ROWS, FEATURES))
    x[ROWS // 2 :, 2::40] += 0.05
    x[:, ::4] = x[:, ::4].round(1)
    old, new = folder / "old.parquet", folder / "new.parquet"
    for path, half in zip((old, new), np.split(x, 2), strict=True):
        pd.DataFrame(half).add_prefix("x").to_parquet(path)
    usage = command("screen", new, "--against", old, "--quiet")
    return memory(f"{FEATURES} features of {ROWS:,} rows", usage)


def run() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        for screen in (small, genes, features):
            yield screen(np.random.default_rng(0), Path(folder))
