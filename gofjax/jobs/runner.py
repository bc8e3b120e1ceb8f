"""Plan a job whole, then run its shards into a result folder, resuming whatever is there."""

import contextlib
import importlib.metadata
import platform
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.jobs.calibrate import CalibratePlan
from gofjax.jobs.claiming import claim
from gofjax.jobs.jobfile import INPUT_PATHS
from gofjax.jobs.migration import rename_shards
from gofjax.jobs.names import chosen_options, digest
from gofjax.jobs.plan import MOST_SHARDS, Plan, check_combinations
from gofjax.jobs.results import Results
from gofjax.jobs.sample_sizes import power_plan
from gofjax.jobs.screen.auto import screen_plan
from gofjax.jobs.shards import Executor, Run, Shard
from gofjax.options import PowerStudy, SimulatedStudy, Study
from gofjax.store import migration, uris
from gofjax.store.corrections import corrections_of
from gofjax.store.folder import SO_FAR, Folder, Manifest
from gofjax.store.locking import sole_writer
from gofjax.store.sums import Sums
from gofjax.version import __version__


class Reporter(Protocol):
    """A function that is told how far a job has got."""

    def __call__(self, done: int, total: int, work: tuple[float, float] | None = None) -> None:
        """Take the shards done and those known so far, and perhaps the work done and left."""


_PLANS: dict[str, Callable[[Any, Engine], Plan]] = {
    "calibrate": CalibratePlan,
    "power": power_plan,
    "screen": screen_plan,
}
_LIBRARIES = ("jax", "jaxlib", "numpy", "scipy", "pyarrow", "ray")


class Job:
    """Studies that have been checked and cut into shards. Nothing has been simulated yet."""

    def __init__(self, studies: Sequence[Study], engine: Engine) -> None:
        self.plans: list[Plan] = []
        self._engine = engine
        for number, study in enumerate(studies, 1):
            try:
                uris.require_local(getattr(study, "data", None), "The data")
                uris.require_local(getattr(study, "against", None), "The reference")
                uris.require_local(study.design, "The design")
                self.plans.append(_PLANS[study.kind](study, engine))
            except InputError as error:
                raise InputError(
                    f"Study {number}: {error}" if len(studies) > 1 else str(error)
                ) from None
            check_combinations(sum(len(plan.outlines) for plan in self.plans))
        self.labels = [plan.study.name or str(number) for number, plan in enumerate(self.plans, 1)]
        self.shards = sum(cell.shards for plan in self.plans for cell in plan.outlines)
        if self.shards > MOST_SHARDS:
            raise InputError(
                f"A job may have {MOST_SHARDS:,} shards, and this has {self.shards:,}. Split it, or"
                " use fewer replicates."
            )

    def as_begun(self, begun: Manifest | None) -> "Job":
        """Return the job with the meaning that its defaults had when a folder was begun."""
        left_out = begun.left_out_of_all if begun else []
        studies = [plan.study for plan in self.plans]
        narrowed = [
            s.all_without(left_out) if isinstance(s, SimulatedStudy) else s for s in studies
        ]
        if begun and begun.plain_power:
            narrowed = [s.begun_plain() if isinstance(s, PowerStudy) else s for s in narrowed]
        changed = any(new is not old for new, old in zip(narrowed, studies, strict=True))
        return Job(narrowed, self._engine) if changed else self

    def outline(self) -> pa.Table:
        """A row for each cell, with its replicates and shards."""
        return pa.Table.from_pylist(
            [
                {"study": label, "kind": plan.study.kind, **cell._asdict()}
                for label, plan in zip(self.labels, self.plans, strict=True)
                for cell in plan.outlines
            ]
        )

    def manifest(self) -> Manifest:
        """The manifest of the job as it starts."""
        studies, identities = [], []
        for plan in self.plans:
            options = dict(plan.study) | plan.resolved()
            studies.append({key: value for key, value in options.items() if value is not None})
            identities.append(chosen_options(type(plan.study), options) | plan.identity())
        inputs = {key: [own[key] for own in identities if own.get(key)] for key in INPUT_PATHS}
        versions = {"gofjax": __version__, "python": platform.python_version()}
        for library in _LIBRARIES:
            with contextlib.suppress(importlib.metadata.PackageNotFoundError):
                versions[library] = importlib.metadata.version(library)
        return Manifest(
            state="running",
            job=studies[0] if len(studies) == 1 else {"study": studies},
            digest=digest(*identities),
            inputs={key: digest(*contents) for key, contents in inputs.items() if contents},
            corrections=corrections_of({"study": studies}),
            user_code=list(dict.fromkeys(c for plan in self.plans for c in plan.user_code())),
            seed=self.plans[0].study.seed,
            versions=versions,
            device="",
            shards=self.shards,
        )


def run_job(
    job: Job,
    folder: Folder,
    executor: Callable[[], AbstractContextManager[Executor]],
    overwrite: bool = False,
    progress: Reporter = lambda done, total, work=None: None,
    lasting: bool = True,
) -> dict[str, pa.Table]:
    """Run a job and return its tables. The executor starts only if a shard has to be computed.

    A folder that is not ``lasting`` keeps no more replicates than the tables need.
    """
    with sole_writer(folder.storage) as confirm, contextlib.ExitStack() as stack:
        job = job.as_begun(None if overwrite else folder.find_manifest())
        manifest = job.manifest()
        previous = claim(folder, manifest, overwrite)
        if previous and previous.state == "finished" and not previous.lacks(manifest.corrections):
            if manifest.user_code and previous.user_code is None:
                folder.warn_of_unknown_code()
            with contextlib.suppress(InputError):
                folder.verify_nulls()
                return folder.tables()
        if previous:
            manifest.go_on_from(previous)
            if migration.is_old(previous.format_version):
                run = Run(folder.checkpoints, manifest.pace or 1, manifest.merging)
                rename_shards(job.plans, run)
        folder.write_manifest(manifest)
        for name in folder.table_files():
            folder.storage.delete(name)
        started: list[Executor] = []

        def start() -> Executor:
            started[:] = started or [stack.enter_context(executor())]
            return started[0]

        if manifest.pace is None:
            manifest.pace = start().work_factor
            folder.write_manifest(manifest)
        run = Run(folder.checkpoints, manifest.pace, manifest.merging, lasting)
        results = Results(job.plans, job.labels, folder, lasting)
        _execute(job, run, start, progress, results)
        manifest.device = started[0].device if started else manifest.device
        confirm()
        manifest.tables = results.written()
        manifest.null_distributions = [
            null for plan in job.plans for null in plan.stored_nulls(run)
        ]
        manifest.state, manifest.shards = "finished", folder.checkpoints.count()
        if SO_FAR in folder.storage.names():
            folder.storage.delete(SO_FAR)
        folder.write_manifest(manifest)
        return folder.tables()


def _execute(
    job: Job, run: Run, start: Callable[[], Executor], progress: Reporter, results: Results
) -> None:
    """Advance all studies a stage at a time, so that they share both shards and workers."""
    store, stored, done = run.checkpoints, run.checkpoints.names(), set[str]()
    sums = Sums(store, stored)

    def is_stored(shard: Shard) -> bool:
        if shard.into:
            return sums.holds(shard.into, shard.name)
        return shard.name in stored and store.sound(shard.name)

    stages = {index: plan.execute(run) for index, plan in enumerate(job.plans)}
    works, worked, forecasts = defaultdict[int, list[float]](list), 0.0, 0
    while stages:
        wanted: dict[str, Shard] = {}
        for index in list(stages):
            try:
                shards = next(stages[index])
            except StopIteration as end:
                results.add(index, end.value)
                del stages[index]
            else:
                wanted |= {shard.name: shard for shard in shards}
                works[index].append(sum(shard.work for shard in shards))
        # A screen's rounds go at another rate than its measuring, so their work is counted anew.
        forecasts_now = sum(plan.forecast is not None for plan in job.plans)
        if forecasts_now > forecasts:
            worked, forecasts = 0.0, forecasts_now
        done |= {name for name in wanted.keys() - done if is_stored(wanted[name])}
        if missing := [shard for name, shard in wanted.items() if name not in done]:
            total = max(job.shards if run.work_factor == 1 else 0, len(done) + len(missing))
            left = sum(job.plans[index].work_after(works[index]) for index in stages)
            left += sum(shard.work for shard in missing)
            progress(len(done), total, (worked, left))
            with results.kept_if_cut_short(), contextlib.ExitStack() as stage:
                finishing = stage.enter_context(contextlib.closing(start().run(missing)))
                stage.callback(sums.store)  # Finished shards are kept, however the stage ends.
                for shard, table in finishing:
                    if shard.into:
                        sums.add(shard.into, shard.name, table)
                    else:
                        store.write(shard.name, table)
                    done.add(shard.name)
                    worked, left = worked + shard.work, left - shard.work
                    results.store_if_due()
                    progress(len(done), total, (worked, left))
    progress(len(done), len(done))
