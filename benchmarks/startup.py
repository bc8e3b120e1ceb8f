"""The whole ``test`` command on 100 values, with and without compiled kernels at hand."""

import statistics
import tempfile
from collections.abc import Iterator

import numpy as np

from benchmarks.lines import Line
from benchmarks.measuring import command, process, slowdown

_SCRIPT = (
    "import sys, numpy, scipy.stats as s; s.goodness_of_fit(s.norm, numpy.loadtxt(sys.argv[1]))"
)


def run() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := f"{folder}/x.txt", np.random.default_rng(0).gamma(9, size=100))

        def ours(dist: str) -> float:
            return command("test", path, "--dist", dist, GOFJAX_CACHE_DIR=folder).seconds

        for dist in ("norm", "gamma", "t"):
            cold, warm = ours(dist), ours(dist)
            yield Line(
                f"seconds of compilation, first `test` of {dist}",
                f"{cold:.1f} s, then {warm:.1f} s",
                "",
                cold - warm,
                "",
                None,
            )
        pairs = [(ours("norm"), process("-c", _SCRIPT, path).seconds) for _ in range(5)]
    own, peer = map(statistics.median, zip(*pairs, strict=True))
    yield slowdown("the command `test`, warm", own, peer, "SciPy script", 2)
