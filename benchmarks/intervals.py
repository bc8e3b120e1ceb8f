"""What intervals add to a test and to a screen, and a bootstrap by SciPy."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy import stats

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import command, in_turn, seconds, slowdown, speedup
from gofjax.intervals.results import IntervalStep

SERIES, YEARS, _TIMED = 2000, 60, 2


def one_test(what: str, function: Any, *data: Any, **options: Any) -> Line:
    """A whole Python call with default options, beside one that skips the intervals."""
    whole = partial(function, *data, quiet=True, **options)

    def without() -> None:
        with mock.patch.object(IntervalStep, "added", lambda *given: given[-1]):
            whole()

    whole()
    return slowdown(what, *in_turn(whole, without, repeats=7), "without intervals:", 1.2)


def _by_scipy(peaks: np.ndarray) -> None:
    def level(x: np.ndarray) -> float:
        return stats.genextreme.ppf(0.99, *stats.genextreme.fit(x))

    with warnings.catch_warnings(action="ignore"):
        for x in peaks:
            stats.bootstrap([x], level, n_resamples=100, method="percentile", rng=0)


def run() -> Iterator[Line]:
    rng = np.random.default_rng(0)
    peaks = stats.genextreme(rng.uniform(-0.2, 0.1, (SERIES, 1))).rvs((SERIES, YEARS), rng)
    lives, limits = rng.weibull(1.5, (2, YEARS))
    censored = stats.CensoredData.right_censored(np.minimum(lives, limits), lives > limits)
    yield one_test("test, norm", gofjax.test, rng.normal(size=YEARS), "norm")
    yield one_test("test, gamma", gofjax.test, rng.gamma(2, size=YEARS), "gamma")
    yield one_test("test, genextreme", gofjax.test, peaks[0], "genextreme")
    yield one_test("the same by L-moments", gofjax.test, peaks[0], "genextreme", fit="lmoments")
    yield one_test("test, nbinom", gofjax.test, rng.negative_binomial(2, 0.3, YEARS), "nbinom")
    yield one_test("test, censored weibull_min", gofjax.test, censored, "weibull_min")
    yield one_test("diagnose, genextreme", gofjax.diagnose, peaks[0], "genextreme")

    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "peaks.npy"), peaks)
        plain = partial(command, "screen", path, "--rows", "--dist", "genextreme", "--quiet")
        (with_level := partial(plain, "--return-periods", 100))()
        ours, without = in_turn(with_level, plain, repeats=1)
    what = f"screen {SERIES:,} GEV series of {YEARS} with a return level"
    yield slowdown(what, ours, without, "without:", 2)
    each = seconds(partial(_by_scipy, peaks[:_TIMED]), 1) / _TIMED
    line = speedup("the same, in series", SERIES / ours, 1 / each, "", None)
    yield line._replace(peer=f"SciPy's bootstrap of 100 alone: {each:.2g} s each")
