"""How jobs scale with Ray workers, and how many workers one driver can feed."""

import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial

from benchmarks.lines import Line

SECONDS = 80.0
"""How long the scaling job takes in one process. One worker needs about twice that."""
SHARDS = 40
"""How many the driver's cost is averaged over."""
_N, _PILOT = 1000, 2**18


def _seconds(replicates: int, *where: str) -> float:
    """The whole command, with the start of Ray and the final merge."""
    job = ["calibrate", "--dist", "norm", "-n", str(_N), "--replicates", str(replicates)]
    command = [sys.executable, "-m", "gofjax", *job, "--device", "cpu", "--quiet", *where]
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def _replicates_for(seconds: float) -> int:
    import gofjax

    # The first call also fills the kernel cache, so that no timed command compiles.
    for _ in range(2):
        started = time.perf_counter()
        gofjax.calibrate("norm", _N, replicates=_PILOT, device="cpu", quiet=True)
    return _PILOT * math.ceil(seconds / (time.perf_counter() - started))


def _scaling() -> Iterator[Line]:
    replicates = _replicates_for(SECONDS)
    own, one, two = (
        _seconds(replicates, *where) for where in ([], ["--workers", "1"], ["--workers", "2"])
    )

    def rate(seconds: float) -> str:
        return f"{replicates / seconds:,.0f} replicates/s over {seconds:.0f} s"

    for name, peer, least in (("1 worker", one, 1.7), ("one process", own, 0.85)):
        what = f"2 workers against {name}, n = {_N:,}, whole command"
        yield Line(what, rate(two), rate(peer), peer / two, f">= {least}", peer / two >= least)


def _driver_cost(n: int) -> Line:
    """Processor time of the driver and its broker, from the second result to the last."""
    # Ray brings psutil along.
    import ray  # noqa: F401

    import psutil  # isort: skip
    from gofjax.cluster.executor import ray_executor
    from gofjax.jobs.folder import Folder
    from gofjax.jobs.jobfile import read_job
    from gofjax.jobs.runner import Job, run_job
    from gofjax.simulation.engine import Engine

    def planned(replicates: int) -> Job:
        study = {"kind": "calibrate", "dist": "norm", "n": n, "replicates": replicates}
        return Job(read_job(study)[0], Engine("cpu"))

    job = planned(10**8 // planned(10**8).shards * (SHARDS + 2))
    marks: list[tuple[float, float]] = []

    def mark(done: int, total: int) -> None:
        if len(marks) < 2 and done in (2, total):
            brokers = [p for p in psutil.Process().children() if "broker" in " ".join(p.cmdline())]
            used = time.process_time() + sum(sum(p.cpu_times()[:2]) for p in brokers)
            marks.append((time.perf_counter(), used))

    with tempfile.TemporaryDirectory(prefix="gofjax-") as out:
        run_job(job, Folder(out), partial(ray_executor, 1, None, "cpu"), progress=mark)
    work, cost = ((last - first) / (job.shards - 2) for first, last in zip(*marks, strict=True))
    return Line(
        f"CPU workers that one driver can feed, calibrate at n = {n:,}",
        f"{1000 * cost:.1f} ms of the driver a shard",
        f"{1000 * work:.0f} ms of a worker a shard",
        work / cost,
        "",
        None,
    )


def run() -> Iterator[Line]:
    """A shard's result shrinks as n grows, and the driver's cost with it."""
    yield from _scaling()
    yield from map(_driver_cost, (100, _N))
