"""``gofjax.submit``, ``status``, ``logs``, ``cancel`` and ``fetch``.

``address`` is the URL of the cluster's Jobs API; by default, that in RAY_API_SERVER_ADDRESS or
RAY_ADDRESS. The token comes from RAY_AUTH_TOKEN, the file RAY_AUTH_TOKEN_PATH or ~/.ray/auth_token.
"""

import os
import secrets
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from gofjax.cluster import journal
from gofjax.cluster.access import jobs_url
from gofjax.cluster.jobs_api import JobsApi, checked_id
from gofjax.errors import GofjaxError, GofjaxWarning, InputError
from gofjax.report.page import Block, Shown, Table, Text
from gofjax.report.progress import progress
from gofjax.report.text import harmless
from gofjax.version import __version__

if TYPE_CHECKING:
    import pyarrow as pa

_State = Literal["pending", "running", "finished", "failed", "cancelled"]
_STATES: dict[str, _State] = {
    "PENDING": "pending",
    "RUNNING": "running",
    "SUCCEEDED": "finished",
    "FAILED": "failed",
    "STOPPED": "cancelled",
}
_UNDER_WAY = ("pending", "running")
_VERSION_LABEL = "gofjax_version"
_ANSWER_SECONDS, _SHORT_PAUSE, _LONG_PAUSE = 60, 0.25, 5.0


@dataclass(frozen=True, kw_only=True)
class JobStatus(Shown):
    """How far a submitted job is. Printing it gives what ``gofjax status`` prints."""

    id: str
    state: _State
    shards_done: int
    shards: int
    """0 until the job is planned. A screen adds more as it goes."""
    message: str
    """Why the job failed, or what it is waiting for."""

    def __str__(self) -> str:
        counts = f", {self.shards_done:,} of {self.shards:,} shards done" if self.shards else ""
        return f"{self.id}: {self.state}{counts}" + (self.message and f"\n{harmless(self.message)}")

    def _blocks(self) -> list[Block]:
        row = [self.id, self.state, self.shards_done, self.shards]
        table = Table(["id", "state", "shards done", "shards"], [row], 2)
        return [table, Text(self.message, "notice")] if self.message else [table]


class _Submitted:
    """A gofjax job on a cluster, as it was when last looked at."""

    def __init__(self, api: JobsApi, job_id: str) -> None:
        self.api, self.id = api, job_id
        self.record = api.describe(job_id)
        version = (self.record.get("metadata") or {}).get(_VERSION_LABEL)
        if version is None:
            raise InputError(f"{job_id} is not a gofjax job. Give the ID that submit printed.")
        if version != __version__:
            warnings.warn(
                f"{job_id} was submitted with gofjax {version}, and this is {__version__}. Use the"
                " same version if anything fails.",
                GofjaxWarning,
                stacklevel=3,
            )
        self.accepted = False

    def look(self) -> JobStatus:
        self.record = self.api.describe(self.id)
        state = _STATES.get(self.record["status"], "running")
        log = journal.read(self.api.logs(self.id))
        self.accepted = log.accepted
        message = log.warning if state in _UNDER_WAY else ""
        if state == "failed":
            last = (self.record.get("message") or "").strip().rpartition("\n")[2][:400]
            message = log.error or (
                f"It ended unexpectedly: {last.rstrip('.')}. See `gofjax logs`; submitting it again"
                " resumes it."
            )
        return JobStatus(
            id=self.id, state=state, shards_done=log.done, shards=log.total, message=message
        )

    def failure(self, found: JobStatus) -> GofjaxError:
        kind = InputError if self.record.get("driver_exit_code") == 2 else GofjaxError
        return kind(f"The job {self.id} failed. {found.message}")


def _find(job_id: str, address: str | None) -> _Submitted:
    job_id = checked_id(job_id)
    return _Submitted(JobsApi(address), job_id)


def _cluster_folder(given: Any, from_file: Any) -> str | None:
    """Choose the cluster's result folder. A job file's plain path is for local runs only."""
    if given is None:
        return from_file if isinstance(from_file, str) and "://" in from_file else None
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not (isinstance(given, str) and ("://" in given or given.startswith("/"))):
        raise InputError(
            "The --out of submit is a folder of the cluster, so give an absolute path or a URI, or"
            " leave it out. `gofjax fetch --out` chooses the folder on this machine."
        )
    return given


def submit(
    job: str | os.PathLike[str] | Mapping[str, Any],
    *,
    address: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool | None = None,
    device: Literal["auto", "cpu", "gpu"] | None = None,
) -> str:
    """Check a whole job, and start it on a cluster with its data and calibration.

    It returns once the cluster has accepted the job, or with a warning if that takes over a minute.
    The cluster's token comes from RAY_AUTH_TOKEN, the file that RAY_AUTH_TOKEN_PATH names, or
    ~/.ray/auth_token.

    Args:
        job: A job file, or a mapping with the same keys, as ``run`` takes it. Its ``workers`` and
            ``address`` do not apply, nor does its ``out`` unless that is a URI.
        address: The URL of the cluster's Jobs API, such as ``http://127.0.0.1:8265``. By default it
            is the one in RAY_API_SERVER_ADDRESS or RAY_ADDRESS.
        out: The result folder: an absolute path on the head, or a URI. By default the head keeps a
            folder for each distinct job, so submitting a job again resumes it.
        overwrite: Replace whatever that folder holds.
        device: "cpu", "gpu", or "auto", which takes the cluster's GPUs if there are any. By default
            it is the job's own, or else "auto".

    Returns:
        The job's ID, for ``status``, ``logs``, ``cancel`` and ``fetch``.

    Raises:
        InputError: The job, its data or an option is wrong.
        GofjaxError: The cluster cannot be reached, or the job fails as it starts.

    Examples:
        This needs a running cluster, with its address in RAY_API_SERVER_ADDRESS.

        >>> import gofjax
        >>> job = {"kind": "calibrate", "dist": "norm", "n": 100, "statistics": "ks,ad"}
        >>> job_id = gofjax.submit(job)
        >>> gofjax.fetch(job_id, wait=True)["statistic"].to_pylist()
        ['ks', 'ad', 'minp']
    """
    from gofjax.api.running import outline, overridden
    from gofjax.cluster import bundle
    from gofjax.jobs.jobfile import read_job

    studies, from_file = read_job(job)
    running = overridden(from_file, {"overwrite": overwrite, "device": device})
    job_id, url = f"gofjax-{secrets.token_hex(6)}", jobs_url(address)
    order = {
        "id": job_id,
        "version": __version__,
        "out": _cluster_folder(out, running.out),
        "overwrite": running.overwrite,
        "device": running.device,
    }
    tables = bundle.portable(studies)
    outline(studies)  # A wrong job is refused here, before it is sent.
    folder = bundle.bundle(tables, order)
    api = JobsApi(url)
    api.submit(job_id, bundle.COMMAND, folder, {_VERSION_LABEL: __version__})
    submitted, deadline = _Submitted(api, job_id), time.monotonic() + _ANSWER_SECONDS
    while (found := submitted.look()).state in _UNDER_WAY and not submitted.accepted:
        if time.monotonic() > deadline:
            late = f"The cluster has not started {job_id} yet. Follow it with `gofjax status`."
            warnings.warn(late, GofjaxWarning, stacklevel=2)
            break
        time.sleep(_SHORT_PAUSE)
    if found.state == "failed":
        raise submitted.failure(found)
    return job_id


def status(job_id: str, *, address: str | None = None) -> JobStatus:
    """Find the state and progress of a submitted job.

    Args:
        job_id: The ID that ``submit`` returned.
        address: The URL of the cluster's Jobs API, such as ``http://127.0.0.1:8265``. By default it
            is the one in RAY_API_SERVER_ADDRESS or RAY_ADDRESS.

    Returns:
        Its ``state``, which is "pending", "running", "finished", "failed" or "cancelled".
        ``shards_done`` of its ``shards``, the parts into which the work is cut, are complete.
        ``message`` says why it failed, or what it is waiting for.

    Raises:
        InputError: The cluster has no gofjax job with this ID.
        GofjaxError: The cluster cannot be reached.

    Examples:
        This needs a running cluster, with its address in RAY_API_SERVER_ADDRESS.

        >>> import gofjax
        >>> job = {"kind": "calibrate", "dist": "norm", "n": 100, "statistics": "ks,ad"}
        >>> job_id = gofjax.submit(job)
        >>> _ = gofjax.fetch(job_id, wait=True)
        >>> found = gofjax.status(job_id)
        >>> found.state, found.shards_done == found.shards
        ('finished', True)
    """
    return _find(job_id, address).look()


def logs(job_id: str, *, address: str | None = None) -> str:
    """Read what a submitted job has written to its log so far.

    Args:
        job_id: The ID that ``submit`` returned.
        address: The URL of the cluster's Jobs API, such as ``http://127.0.0.1:8265``. By default it
            is the one in RAY_API_SERVER_ADDRESS or RAY_ADDRESS.

    Returns:
        The whole log, as one string.

    Raises:
        InputError: The cluster has no gofjax job with this ID.
        GofjaxError: The cluster cannot be reached.

    Examples:
        This needs a running cluster, with its address in RAY_API_SERVER_ADDRESS.

        >>> import gofjax
        >>> job = {"kind": "calibrate", "dist": "norm", "n": 100, "statistics": "ks,ad"}
        >>> job_id = gofjax.submit(job)
        >>> _ = gofjax.fetch(job_id, wait=True)
        >>> "The job is finished." in gofjax.logs(job_id)
        True
    """
    log = _find(job_id, address).api.logs(job_id)
    return "".join(f"{harmless(line.expandtabs())}\n" for line in log.splitlines())


def cancel(job_id: str, *, address: str | None = None) -> JobStatus:
    """Stop a submitted job. A job that has ended stays as it is.

    The work that is finished is kept, so submitting the job again resumes it.

    Args:
        job_id: The ID that ``submit`` returned.
        address: The URL of the cluster's Jobs API, such as ``http://127.0.0.1:8265``. By default it
            is the one in RAY_API_SERVER_ADDRESS or RAY_ADDRESS.

    Returns:
        Its status once it has stopped, as ``status`` gives it.

    Raises:
        InputError: The cluster has no gofjax job with this ID.
        GofjaxError: The cluster cannot be reached, or the job has not stopped after a minute.

    Examples:
        This needs a running cluster, with its address in RAY_API_SERVER_ADDRESS.

        >>> import gofjax
        >>> long_job = {"kind": "calibrate", "dist": "norm", "n": 100, "replicates": 1e8}
        >>> gofjax.cancel(gofjax.submit(long_job)).state
        'cancelled'
    """
    submitted = _find(job_id, address)
    deadline = time.monotonic() + _ANSWER_SECONDS
    while (found := submitted.look()).state in _UNDER_WAY:
        if time.monotonic() > deadline:
            raise GofjaxError(f"{job_id} has not stopped yet. Check the head, and cancel again.")
        submitted.api.stop(job_id)
        time.sleep(_SHORT_PAUSE)
    return found


def fetch(
    job_id: str,
    *,
    address: str | None = None,
    out: Any = None,
    overwrite: bool = False,
    wait: bool = False,
    quiet: bool = False,
) -> "pa.Table":
    """Copy a finished job's result folder from the cluster, checking every file.

    An interrupted copy is marked as unfinished, and the same call completes it.

    Args:
        job_id: The ID that ``submit`` returned.
        address: The URL of the cluster's Jobs API, such as ``http://127.0.0.1:8265``. By default it
            is the one in RAY_API_SERVER_ADDRESS or RAY_ADDRESS.
        out: Where the copy goes: a path, a URI or a ``pyarrow.fs.SubTreeFileSystem``. By default it
            is ``results/ID`` in the current folder.
        overwrite: Replace another job that ``out`` holds.
        wait: Wait for the job to end. Without this, a job that is under way is an error.
        quiet: Show no progress.

    Returns:
        The table of the job's first kind of study. ``load`` gives any others.

    Raises:
        InputError: The job is unknown, under way or cancelled, or ``out`` holds another job.
        GofjaxError: The job failed, a file is damaged, or the cluster cannot be reached.

    Examples:
        This needs a running cluster, with its address in RAY_API_SERVER_ADDRESS.

        >>> import gofjax
        >>> job = {"kind": "calibrate", "dist": "norm", "n": 100, "statistics": "ks,ad"}
        >>> table = gofjax.fetch(gofjax.submit(job), out="fetched", wait=True)
        >>> gofjax.load("fetched").equals(table)
        True
    """
    from gofjax.cluster.transfer import Offer, download
    from gofjax.store.folder import Folder

    folder = Folder(os.path.join("results", checked_id(job_id)) if out is None else out)
    submitted, pause, told = _find(job_id, address), _SHORT_PAUSE, ""
    with progress("shards", quiet) as update:
        while (found := submitted.look()).state in _UNDER_WAY and wait:
            if found.message and found.message != told:
                warnings.warn(told := found.message, GofjaxWarning, stacklevel=2)
            if found.shards:
                update(found.shards_done, found.shards)
            time.sleep(pause := min(1.1 * pause, _LONG_PAUSE))
    if found.state == "failed":
        raise submitted.failure(found)
    if found.state != "finished":
        remedy = "Submit it again to resume" if found.state == "cancelled" else "Use --wait"
        raise InputError(f"The job {job_id} is {found.state}, so it has no results. {remedy}.")
    offer = Offer(submitted.api, submitted.record["driver_node_id"], job_id)
    with progress("files", quiet) as update:
        return next(iter(download(offer, folder, overwrite, update).values()))
