"""How jobs scale with Ray workers."""

import math
from collections.abc import Iterator
from functools import partial

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import command, speedup, warm_seconds

SECONDS = 25.0
"""How long the scaling job takes in one process. One worker needs about twice that."""
_N, _PILOT = 1000, 2**18


def run() -> Iterator[Line]:
    """Of whole commands, with the start of Ray and the final merge. Workers here are cores."""
    pilot = partial(gofjax.calibrate, "norm", _N, replicates=_PILOT, device="cpu", quiet=True)
    replicates = _PILOT * math.ceil(SECONDS / warm_seconds(pilot, 1))
    line = ("calibrate", "--dist", "norm", "-n", _N, "--replicates", replicates, "--device", "cpu")
    own, one, two = (
        replicates / command(*line, *where).seconds
        for where in ((), ("--workers", 1), ("--workers", 2))
    )
    yield speedup(f"2 workers, n = {_N:,}, for {replicates / two:.0f} s", two, one, "1 worker", 1.7)
    yield speedup("the same", two, own, "one process", 0.85)
