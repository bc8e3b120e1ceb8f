"""What a series costs: its replicates beside independent ones, and whole screens."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import by_gofjax, command, in_turn, memory, slowdown

REPLICATES, SERIES, DAYS = 300_000, 30_000, 365


def _drawn(memories: np.ndarray, n: int) -> np.ndarray:
    noise = np.random.default_rng(0).normal(size=(len(memories), 200 + n))
    each = zip(memories, noise, strict=True)
    return np.array([signal.lfilter([1], [1, -memory], row)[200:] for memory, row in each])


def run() -> Iterator[Line]:
    (x,) = _drawn(np.array([0.9]), 500)
    both = (by_gofjax(gofjax.test, REPLICATES, x, "norm", time=t) for t in ("auto", "none"))
    as_series, independent = in_turn(*(one.work for one in both))
    yield slowdown("a normal series, n = 500", as_series, independent, "independent:", 6)

    with tempfile.TemporaryDirectory() as folder:
        memories = np.random.default_rng(1).uniform(0.5, 0.95, SERIES)
        np.save(path := Path(folder, "series.npy"), _drawn(memories, DAYS))
        # The cap keeps a data set that happens to be in doubt from deciding the time.
        line = ("screen", path, "--rows", "--dist", "norm", "--max-replicates", 100_000, "--quiet")
        yield memory(f"screen {SERIES:,} series of {DAYS}", command(*line))
