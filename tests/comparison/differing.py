"""True nulls for comparisons, which NumPy draws. `python -m tests.comparison.differing` prints the
manual's table of sizes."""

import sys
import zlib

import numpy as np

from gofjax.comparison.permutations import permuted
from gofjax.comparison.pooled import Pooled, as_groups
from gofjax.comparison.statistics import OF_NUMBERS
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from tests import levels, series

EVERY = (*OF_NUMBERS, "chisq")


def pooled(samples):
    batches = [Datasets.of([Dataset(np.array(x, float))]) for x in samples]
    return Pooled(as_groups(batches, [*map(str, range(len(samples)))]))


def problem(samples, block=0):
    return permuted(pooled(samples), 0, EVERY, block, 0)


def _contiguous(*sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def _zeros(rng, count, n):
    return rng.poisson(rng.gamma(0.5, rng.lognormal(-1, 1, (count, 1)), (count, n))) * 1.0


CASES = {
    "no ties, 30 and 60": (lambda rng, *shape: rng.normal(size=shape), _contiguous(30, 60)),
    "rounded, 3 of 20": (
        lambda rng, *shape: rng.normal(size=shape).round(),
        _contiguous(20, 20, 20),
    ),
    "mostly zeros, 4 of 100": (_zeros, np.arange(400) % 4),
    "AR 0.3, 200 and 200": (series.autoregression(0.3), _contiguous(200, 200)),
    "AR 0.8, 200 and 200": (series.autoregression(0.8), _contiguous(200, 200)),
    "AR 0.95, 200 and 200": (series.autoregression(0.95), _contiguous(200, 200)),
    "AR 0.8, 1,000 and 100": (series.autoregression(0.8), _contiguous(1000, 100)),
    "AR 0.8, weekdays and weekends": (series.autoregression(0.8), np.arange(420) % 7 // 5),
    "moving sums of 10, 200 and 200": (series.moving_sum(10), _contiguous(200, 200)),
    "GARCH, 500 and 500": (series.garch(0.1, 0.85), _contiguous(500, 500)),
}


def measured(case, count=levels.LONG, replicates=199, **options):
    """Samples without ties share their permutations, so those are many."""
    (draw, labels), shared = CASES[case], case.startswith("no ties")
    x = draw(np.random.default_rng(zlib.crc32(case.encode())), count, len(labels))
    x = x[np.ptp(x, axis=1) > 0]
    if shared:
        return levels.together(x, None, 99_999, compare=labels, **options)
    return levels.alone(x, None, replicates, compare=labels, **options)


if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        found = [measured(case, time=time) for time in ("auto", "rows")]
        sizes = (f"{100 * one.at(alpha):.1f}" for one in found for alpha in (0.05, 0.01))
        print(f"| {case} |", " | ".join(sizes), "|", flush=True)
