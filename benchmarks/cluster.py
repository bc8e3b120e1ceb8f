"""How jobs scale with Ray workers, and how many workers one driver can feed."""

import math
import tempfile
import time
from collections.abc import Iterator
from functools import partial

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import command, speedup, warm_seconds

SECONDS = 80.0
"""How long the scaling job takes in one process. One worker needs about twice that."""
SHARDS = 40
"""How many the driver's cost is averaged over."""
_N, _PILOT = 1000, 2**18


def _scaling() -> Iterator[Line]:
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


def _driver_cost(n: int) -> Line:
    """Processor time of the driver and its broker, from the second result to the last."""
    # Ray brings psutil along.
    import ray  # noqa: F401

    import psutil  # isort: skip
    from gofjax.cluster.executor import ray_executor
    from gofjax.engine.loop import Engine
    from gofjax.jobs.jobfile import read_job
    from gofjax.jobs.runner import Job, run_job
    from gofjax.store.folder import Folder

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
