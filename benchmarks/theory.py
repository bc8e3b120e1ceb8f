"""The limiting laws and the permutations against SciPy, once their kernels are compiled."""

import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats

import gofjax
from benchmarks.lines import Line

VALUES = 10_000_000
GROUPS = (150, 70, 120)
PERMUTATIONS = 99_999


def _seconds(work: Callable[[], object]) -> float:
    """The better of two runs."""
    times = []
    for _ in range(2):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def _asymptotic() -> Line:
    x = np.random.default_rng(0).normal(size=VALUES)
    ours = _seconds(lambda: gofjax.test(x, "norm", method="asymptotic", device="cpu", quiet=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        peer = _seconds(lambda: stats.anderson(x))
    what = f"test --method asymptotic on {VALUES:,} values, time against scipy.stats.anderson"
    return Line(what, f"{ours:.2f} s", f"{peer:.2f} s", ours / peer, "<= 3", ours / peer <= 3)


def _permutations() -> Line:
    rng, fewer = np.random.default_rng(0), PERMUTATIONS // 10
    groups = [rng.normal(size=n).round(1) for n in GROUPS]
    ours = PERMUTATIONS / _seconds(
        lambda: gofjax.compare(groups, replicates=PERMUTATIONS, device="cpu", quiet=True)
    )
    peer = fewer / _seconds(
        lambda: stats.permutation_test(
            groups,
            lambda *samples, axis: stats.kruskal(*samples, axis=axis).statistic,
            vectorized=True,
            n_resamples=fewer,
            alternative="greater",
        )
    )
    what = f"compare, {sum(GROUPS)} values in 3 groups, against scipy.stats.permutation_test"
    rates = (f"{rate:,.0f} permutations/s" for rate in (ours, peer))
    return Line(what, next(rates), next(rates), ours / peer, ">= 5", ours / peer >= 5)


def run() -> Iterator[Line]:
    """The two figures."""
    yield _asymptotic()
    yield _permutations()
