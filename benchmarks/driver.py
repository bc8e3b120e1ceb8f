"""What a large calibration costs its driver: with one Ray worker, and with 1,000 stand-ins."""

import contextlib
import logging
import multiprocessing
import os
import pickle
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

from benchmarks.lines import Line
from benchmarks.stand_ins import stand_in_executor
from gofjax.cluster.executor import ray_executor
from gofjax.cluster.worker import Worker
from gofjax.engine.loop import Engine
from gofjax.jobs.jobfile import read_job
from gofjax.jobs.runner import Job, run_job
from gofjax.pipeline.histograms import Histograms
from gofjax.store.folder import Folder

WORKERS, SHARDS_EACH = 1000, 5
_SHARD = 2**24
"""The replicates in a shard of these jobs."""


def _job(shards: int) -> Job:
    study = {"kind": "calibrate", "dist": "norm", "n": 100, "replicates": shards * _SHARD}
    return Job(read_job(study | {"keep": 0})[0], Engine("cpu"))


class _Replayed:
    """Really runs the first stage and one shard, and then repeats that shard's time and result."""

    def __init__(self) -> None:
        self._worker, self.seconds, self._result = Worker(), 0.0, None
        self._worker.engine = Engine("cpu", threads=1)

    def __call__(self, worker: int, code: bytes) -> tuple[float, Any]:
        if self._result is None:
            if not isinstance(pickle.loads(code).func.__self__, Histograms):
                return 0, self._worker.run(code)
            started = time.perf_counter()
            self._result = self._worker.run(code)
            self.seconds = time.perf_counter() - started
        # Real workers do not keep in step.
        return self.seconds * (0.9 + 0.2 * worker / WORKERS), self._result


def _between(
    job: Job, out: str, executor: Any, first: int, last: int, used: Callable[[], float]
) -> tuple[float, float]:
    """The wall time and the driver's processor time for a shard, between two counts of them."""
    marks: list[tuple[float, float]] = []

    def mark(done: int, total: int, work: object = None) -> None:
        if done in (first, last):
            marks.append((time.perf_counter(), used()))
        if done == last:
            raise InterruptedError

    with contextlib.suppress(InterruptedError):
        run_job(job, Folder(out), executor, progress=mark)
    wall, cost = ((end - start) / (last - first) for start, end in zip(*marks, strict=True))
    return wall, cost


def _with_stand_ins(where: str, out: str) -> Iterator[Line]:
    answer, job = _Replayed(), _job(WORKERS * SHARDS_EACH)
    executor = partial(stand_in_executor, WORKERS, answer)
    wall, cost = _between(job, out, executor, WORKERS // 2, WORKERS * 7 // 2, time.process_time)
    work_factor = f"{answer.seconds / wall:,.0f} workers' output"
    yield Line(
        f"share of a core, {WORKERS:,} stand-ins, {where}", work_factor, "", cost / wall, "", None
    )
    yield _ratio("the same", cost, answer.seconds)


def _ratio(what: str, cost: float, work: float) -> Line:
    ours, peer = f"{1000 * cost:.1f} ms of the driver a shard", f"a worker {work:.1f} s"
    return Line(what, ours, peer, work / cost, "at least 1,000", work / cost >= 1000)


def _with_ray(out: str) -> Line:
    """The broker's time is counted too, with all that Ray does in it while it waits."""
    import ray  # noqa: F401  It brings psutil along.

    import psutil  # isort: skip

    def used() -> float:
        brokers = [p for p in psutil.Process().children() if "broker" in " ".join(p.cmdline())]
        return time.process_time() + sum(sum(p.cpu_times()[:2]) for p in brokers)

    wall, cost = _between(_job(20), out, partial(ray_executor, 1, None, "cpu"), 2, 8, used)
    return _ratio("one Ray worker", cost, wall)._replace(target="", met=None)


def _serve_s3(ports: Any) -> None:
    from moto.server import create_backend_app
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").disabled = True
    application = create_backend_app("s3")
    application.test_client().put("/bucket", base_url="http://127.0.0.1")
    server = make_server("127.0.0.1", 0, application, threaded=True)
    ports.put(server.port)
    server.serve_forever()


@contextlib.contextmanager
def _s3() -> Iterator[str]:
    """A folder on a moto server, in a process of its own."""
    kept = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    kept = {k: v for k, v in kept.items() if not k.startswith("AWS_")}
    with mock.patch.dict(os.environ, kept | {"AWS_EC2_METADATA_DISABLED": "true"}, clear=True):
        context = multiprocessing.get_context("spawn")
        server = context.Process(target=_serve_s3, args=[ports := context.SimpleQueue()])
        server.start()
        try:
            options = f"region=us-east-1&scheme=http&endpoint_override=127.0.0.1:{ports.get()}"
            yield f"s3://dummy:dummy@bucket/job?{options}"
        finally:
            server.kill()
            server.join()


def run() -> Iterator[Line]:
    with tempfile.TemporaryDirectory(prefix="gofjax-") as out:
        yield from _with_stand_ins("local disk", f"{out}/stand-ins")
        with _s3() as uri:
            yield from _with_stand_ins("S3 stand-in", uri)
        yield _with_ray(f"{out}/ray")
