"""What rounding costs by default, beside the same samples unrounded and taken as exact."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import command, in_turn, slowdown
from benchmarks.screen import written

DATA_SETS, N, REPLICATES = 5000, 100, 200_000
STEPS = {"unrounded": 1e-6, "negligible": 0.001, "fine": 0.1}
_LIMIT = 1.5


def run() -> Iterator[Line]:
    rng = np.random.default_rng(0)
    laws = {"norm": rng.normal(size=(DATA_SETS, N)), "gamma": rng.gamma(9, 1 / 3, (DATA_SETS, N))}
    with tempfile.TemporaryDirectory() as name:
        for dist, x in laws.items():
            screens, tests = [], []
            for step, resolution in [(1e-6, "none"), *((step, "auto") for step in STEPS.values())]:
                (folder := Path(name, f"{dist}{step}{resolution}")).mkdir()
                sets, options = np.round(x / step) * step, {"resolution": resolution, "quiet": True}
                line = (*written(folder, list(sets)), "--dist", dist, "--resolution", resolution)
                # The cap keeps a data set that happens to be in doubt from deciding the time.
                screens.append(partial(command, *line, "--max-replicates", REPLICATES))
                tests.append(partial(gofjax.test, sets[0], dist, replicates=REPLICATES, **options))
            for what, works in ((f"screen {DATA_SETS:,}", screens), ("test", tests)):
                in_turn(*works, repeats=1)
                exact, *others = in_turn(*works)
                for grade, taken in zip(STEPS, others, strict=True):
                    yield slowdown(f"{what}, {dist}, {grade}", taken, exact, "exact:", _LIMIT)
