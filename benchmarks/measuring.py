"""Clocks and memory gauges."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from benchmarks.lines import Line

GIB = 2**30


def in_turn(*works: Callable[[], Any], repeats: int = 3) -> list[float]:
    """The median wall time of each. They take turns, so a change in the machine's pace hits all."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(repeats):
        for work, own in zip(works, times, strict=True):
            started = time.perf_counter()
            work()
            own.append(time.perf_counter() - started)
    return list(map(statistics.median, times))


def seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The median wall time."""
    return in_turn(work, repeats=repeats)[0]


class Simulation(NamedTuple):
    """Work that simulates so many replicates."""

    work: Callable[[], Any]
    replicates: int


def rates(*simulations: Simulation, repeats: int = 3) -> list[float]:
    """The replicates a second of each, timed in turn."""
    times = in_turn(*(one.work for one in simulations), repeats=repeats)
    return [one.replicates / taken for one, taken in zip(simulations, times, strict=True)]


def by_gofjax(function: Callable[..., Any], replicates: int, *data: Any, **more: Any) -> Simulation:
    """A whole call, which is made once here to compile its kernels."""
    work = partial(function, *data, replicates=replicates, quiet=True, **more)
    work()
    return Simulation(work, replicates)


def by_scipy(
    name: str, x: np.ndarray, replicates: int, statistic: str = "ad", **known: float
) -> Simulation:
    """A call of ``scipy.stats.goodness_of_fit``."""
    options = {"known_params": known, "statistic": statistic, "n_mc_samples": replicates, "rng": 0}
    work = partial(stats.goodness_of_fit, getattr(stats, name), x, **options)
    return Simulation(work, replicates)


def warm_seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The same after one run that compiles the kernels."""
    work()
    return seconds(work, repeats)


def at_most(what: str, ours: str, peer: str, figure: float, limit: float) -> Line:
    """A line for a figure that should be small."""
    return Line(what, ours, peer, figure, f"at most {limit}", figure <= limit)


def slowdown(what: str, ours: float, peer: float, peer_name: str, limit: float) -> Line:
    """A line for two times in seconds."""
    return at_most(what, f"{ours:.3g} s", f"{peer_name} {peer:.3g} s", ours / peer, limit)


def speedup(what: str, ours: float, peer: float, peer_name: str, target: float | None) -> Line:
    """A line for two rates."""
    wanted, met = ("", None) if target is None else (f"at least {target:,}", ours / peer >= target)
    return Line(what, f"{ours:,.0f}/s", f"{peer_name} {peer:,.0f}/s", ours / peer, wanted, met)


class Usage(NamedTuple):
    """Of a whole process."""

    seconds: float
    peak_bytes: int


def process(*arguments: str, **environment: str) -> Usage:
    """Run Python with these arguments, through a small parent whose own size cannot count."""
    script = (
        "import resource, subprocess, sys, time; started = time.perf_counter()\n"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)\n"
        "print(time.perf_counter() - started, resource.getrusage(-1).ru_maxrss)"
    )
    line = [sys.executable, "-c", script, sys.executable, *arguments]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        raise RuntimeError(done.stderr)
    elapsed, peak = done.stdout.split()
    return Usage(float(elapsed), int(peak) * (1 if sys.platform == "darwin" else 1024))


def command(*arguments: object, **environment: str) -> Usage:
    """Run the whole ``gofjax`` command."""
    return process("-m", "gofjax", *map(str, arguments), **environment)


def memory(what: str, usage: Usage, note: str = "") -> Line:
    """A line for a peak that must stay under 2 GiB."""
    peak = usage.peak_bytes / GIB
    return Line(what, f"{usage.seconds:.1f} s{note}", "", peak, "under 2 GiB", peak < 2)
