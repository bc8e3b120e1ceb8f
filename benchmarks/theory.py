"""The limiting laws and the permutations against SciPy, once their kernels are compiled."""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy import stats

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import seconds, slowdown, speedup, warm_seconds

VALUES = 10_000_000
GROUPS = (150, 70, 120)
PERMUTATIONS = 99_999


def _asymptotic() -> Line:
    x = np.random.default_rng(0).normal(size=VALUES)
    ours = warm_seconds(lambda: gofjax.test(x, "norm", method="asymptotic", quiet=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        peer = seconds(lambda: stats.anderson(x))
    return slowdown(f"asymptotic `test` of {VALUES:,} values", ours, peer, "SciPy `anderson`", 3)


def _permutations() -> Line:
    rng, fewer = np.random.default_rng(0), PERMUTATIONS // 10
    groups = [rng.normal(size=n).round(1) for n in GROUPS]
    ours = warm_seconds(lambda: gofjax.compare(groups, replicates=PERMUTATIONS, quiet=True))
    peer = seconds(
        lambda: stats.permutation_test(
            groups,
            lambda *samples, axis: stats.kruskal(*samples, axis=axis).statistic,
            vectorized=True,
            n_resamples=fewer,
            alternative="greater",
        )
    )
    what = f"`compare`, {sum(GROUPS)} values in {len(GROUPS)} groups"
    return speedup(what, PERMUTATIONS / ours, fewer / peer, "SciPy `permutation_test`", 5)


def run() -> Iterator[Line]:
    yield _asymptotic()
    yield _permutations()
