"""From checked studies to their tables, in this process or on Ray."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.jobs.in_process import InProcess
from gofjax.jobs.runner import Job, run_job
from gofjax.jobs.shards import Executor
from gofjax.options import STUDIES, Running, Study, checked
from gofjax.report.progress import progress
from gofjax.store.folder import Folder
from gofjax.store.scratch import scratch_folder, sweep


class Finished(NamedTuple):
    """The tables of a job, and the job as its manifest gives it."""

    tables: dict[str, pa.Table]
    job: dict[str, Any]

    @property
    def table(self) -> pa.Table:
        """The table of the first kind of study."""
        return next(iter(self.tables.values()))


def run_studies(studies: Sequence[Study], running: Running) -> Finished:
    """Plan and run a job. Without ``out`` its checkpoints last only as long as the call."""
    sweep()
    on_ray = bool(running.workers or running.address)
    engine = Engine("host" if on_ray else running.device)
    job = Job(studies, engine)

    def executor() -> contextlib.AbstractContextManager[Executor]:
        if not on_ray:
            return contextlib.nullcontext(InProcess(engine))
        from gofjax.cluster.executor import ray_executor

        return ray_executor(running.workers, running.address, running.device)

    with contextlib.ExitStack() as stack:
        lasting = running.out is not None
        folder = Folder(running.out if lasting else stack.enter_context(scratch_folder()))
        folder.storage.temporary = not lasting
        update = stack.enter_context(progress("shards", running.quiet))
        tables = run_job(job, folder, executor, running.overwrite, update, lasting)
        return Finished(tables, folder.manifest().job)


def outline(studies: Sequence[Study]) -> pa.Table:
    """Check a whole job, and return the table of its dry run."""
    return Job(studies, Engine("host")).outline()


def one_study(kind: str, given: Mapping[str, Any]) -> tuple[list[Study], Running]:
    """Split the keywords of ``calibrate``, ``power`` or ``screen`` into a job and where it runs."""
    running = {key: value for key, value in given.items() if key in Running.model_fields}
    study = {key: value for key, value in given.items() if key not in running} | {"kind": kind}
    return [checked(STUDIES[kind], study)], checked(Running, running)


def overridden(from_file: Mapping[str, Any], given: Mapping[str, Any]) -> Running:
    """Decide where a job runs. The caller's options override the job file's."""
    given = {key: value for key, value in given.items() if value is not None}
    replaced = ("workers", "address") if given.keys() & {"workers", "address"} else ()
    return checked(Running, {k: v for k, v in from_file.items() if k not in replaced} | given)
