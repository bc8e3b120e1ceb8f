"""Whether a GPU is right, and then how fast it is. Without one, the CPU does this in miniature.

``python -m benchmarks gpu`` needs neither Ray nor the libraries that read files. The checks stop
after four minutes and the long calibration after one, so that all ends within eight.
"""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import gofjax
from benchmarks import gpu_checks
from benchmarks.lines import Line
from benchmarks.measuring import Simulation, process, rates, seconds, slowdown, speedup
from gofjax.engine.devices import gpus

N = 100
AT = {
    "norm": None,
    "gamma": "a=2.5",
    "weibull_min": None,
    "genextreme": "c=-0.1",
    "poisson": "mu=3",
}
_TARGETS = {"gamma": 10, "poisson": 10}
_INSTRUCTIONS = 30_000
"""Roughly what a replicate of the normal takes, from which the card's limit follows."""
_FIRST = "import gofjax, numpy; gofjax.test(numpy.random.default_rng(0).normal(size=70), 'norm', "


def _calibration(dist: str, device: str, replicates: int) -> Simulation:
    options = {"at": AT[dist], "replicates": replicates, "device": device, "quiet": True}
    return Simulation(partial(gofjax.calibrate, dist, N, **options), replicates)


def _rate(dist: str, device: str, pilot: int, wanted_seconds: float) -> float:
    """The rate of a whole call that lasts about this long, once its kernels are compiled."""
    (first := _calibration(dist, device, pilot)).work()
    replicates = max(int(rates(first, repeats=1)[0] * wanted_seconds), pilot)
    return rates(_calibration(dist, device, replicates), repeats=1)[0]


def _by_hand(xp: Any, special: Any, replicates: int) -> Simulation:
    """Anderson-Darling alone for a fitted normal, as a user would write it for CuPy or NumPy."""
    rng, weights = xp.random.default_rng(0), 2 * xp.arange(N, dtype="float32") + 1

    def work() -> float:
        x = xp.sort(rng.standard_normal((replicates, N), dtype="float32"))
        z = (x - x.mean(1, keepdims=True)) / x.std(1, keepdims=True)
        logs = xp.log(special.ndtr(z)) + xp.log(special.ndtr(-z[:, ::-1]))
        return float((-N - logs @ weights / N).max())

    work()
    return Simulation(work, replicates)


def _peers(ours: float, on_gpu: bool) -> Iterator[Line]:
    if not on_gpu:
        from scipy import special

        yield speedup("the same", ours, *rates(_by_hand(np, special, 2000)), "NumPy `ad`", None)
        return
    try:
        import cupy
        from cupyx.scipy import special
    except ImportError:
        yield Line("the same", "", "CuPy is not installed", float("nan"), "", None)
        return
    yield speedup("the same", ours, *rates(_by_hand(cupy, special, 2**21)), "CuPy `ad`", None)
    card = cupy.cuda.Device().attributes
    limit = card["MultiProcessorCount"] * 128 * card["ClockRate"] * 1e3 / _INSTRUCTIONS
    yield speedup("the same", ours, limit, "the card's limit", None)


def _jobs(device: str, scale: float) -> Iterator[Line]:
    sets, samples = int(100_000 * scale), max(int(10**6 * scale), 1000)
    data = np.random.default_rng(0).normal(size=(sets, N))
    power = partial(gofjax.power, "norm", "t(df=[5, 10])", n=N, replicates=samples)
    jobs = {
        f"a power study of {2 * samples:,} samples": partial(power, null_replicates=samples),
        f"a screen of {sets:,}": partial(gofjax.screen, data, "norm", rows=True),
    }
    for what, job in jobs.items():
        both = [partial(job, device=own, quiet=True) for own in (device, "cpu")]
        ours, cores = (min(seconds(work, 1), seconds(work, 1)) for work in both)
        yield slowdown(what, ours, cores, "all cores:", 1)


def _first_answer() -> Line:
    def taken(device: str, **more: str) -> float:
        with tempfile.TemporaryDirectory() as empty:
            script = f"{_FIRST}device='{device}', quiet=True)"
            return process("-c", script, GOFJAX_CACHE_DIR=empty, **more).seconds

    return slowdown("a first `test`", taken("auto"), taken("cpu", JAX_PLATFORMS="cpu"), "CPU:", 1)


def run() -> Iterator[Line]:
    on_gpu, began = bool(gpus()), time.monotonic()
    device, scale, pilot = ("gpu", 1, 2**21) if on_gpu else ("cpu", 0.002, 2000)
    yield from gpu_checks.run(device, deadline=began + 240)
    for dist in AT if on_gpu else ["norm"]:
        ours = _rate(dist, device, pilot, 3 * scale)
        cores = _rate(dist, "cpu", pilot // 8 if on_gpu else pilot, 2 * scale)
        yield speedup(f"{dist}, n = {N}, on the {device}", ours, cores, "cores", _TARGETS.get(dist))
        if dist == "norm":
            yield from _peers(ours, on_gpu)
            long = _calibration(dist, device, int(min(1e10, max(60 * scale * ours, pilot))))
            (rate,) = rates(long, repeats=1)
            what, taken = f"a calibration of {long.replicates:,}", f"{long.replicates / rate:.1f} s"
            yield Line(f"millions a second, {what}", taken, "", rate / 1e6, "300", rate >= 3e8)
    yield from _jobs(device, scale)
    yield _first_answer()
