"""The commands that hand a job to a cluster and come back for it."""

import dataclasses
import json
import os
from typing import Any

import gofjax
from gofjax.cli import options as o
from gofjax.cli.output import note
from gofjax.store import uris

_ID = {"job_id": o.argument("ID", "What submit printed.")}
_ADDRESS = {
    "address": o.option(
        "--address", "URL", "The cluster's Jobs API, such as http://127.0.0.1:8265."
    )
}
_SUBMIT = {
    "job": o.argument("JOB.toml", "The job file."),
    **_ADDRESS,
    "out": o.option("--out", "DIR", "The result folder: an absolute path on the head, or a URI."),
    "overwrite": o.RUNNING["overwrite"],
    "device": o.LOCAL["device"],
}
_FETCH = {
    "out": o.option("--out", "DIR", "Where the results go; results/ID by default."),
    "overwrite": o.RUNNING["overwrite"],
    "wait": o.switch("--wait", "Wait for the job to end."),
    "quiet": o.LOCAL["quiet"],
}


@o.takes(_SUBMIT)
def submit(**options: Any) -> None:
    """Check a job file, send it to a cluster, and print its ID."""
    os.environ["JAX_PLATFORMS"] = "cpu"
    print(gofjax.submit(**options))


@o.takes(_ID, _ADDRESS, o.JSON)
def status(**options: Any) -> None:
    """Print the state and progress of a submitted job."""
    as_json = options.pop("json", False)
    found = gofjax.status(**options)
    print(json.dumps(dataclasses.asdict(found), indent=1) if as_json else found)


@o.takes(_ID, _ADDRESS)
def logs(**options: Any) -> None:
    """Print what a submitted job has written so far."""
    print(gofjax.logs(**options), end="")


@o.takes(_ID, _ADDRESS)
def cancel(**options: Any) -> None:
    """Stop a submitted job. Submitting it again resumes it."""
    print(gofjax.cancel(**options))


@o.takes(_ID, _ADDRESS, _FETCH)
def fetch(job_id: str, **options: Any) -> None:
    """Copy the result folder of a submitted job from the cluster."""
    out = options.setdefault("out", os.path.join("results", job_id))
    gofjax.fetch(job_id, **options)
    print(gofjax.show(out))
    note(f"The results are in {uris.public(out)}.")


COMMANDS = [submit, status, logs, cancel, fetch]
