"""A submitted job, as it runs on the cluster's head."""

import os
import warnings
from pathlib import Path
from typing import Any

import platformdirs

from gofjax.cluster import journal, loopback
from gofjax.errors import GofjaxError, GofjaxWarning, InputError

_WAIT_SECONDS = "86400"  # A submitted job queues behind the others.


def _log_folder() -> Path:
    import ray

    session = ray.init(address=os.environ["RAY_ADDRESS"], logging_level="ERROR")
    try:
        return Path(session.address_info["session_dir"], "logs")
    finally:
        ray.shutdown()


def _run(order: dict[str, Any]) -> None:
    from gofjax.cluster import transfer
    from gofjax.cluster.executor import ray_executor
    from gofjax.engine.loop import Engine
    from gofjax.jobs.jobfile import read_job
    from gofjax.jobs.runner import Job, run_job
    from gofjax.store import uris
    from gofjax.store.folder import Folder

    home = os.environ.get("GOFJAX_RESULTS_DIR") or platformdirs.user_data_dir("gofjax")
    job = Job(read_job({"study": order["studies"]})[0], Engine("host"))
    name = f"{order['version']}-{job.manifest().digest}"
    folder = Folder(order["out"] or uris.joined(home, name))
    journal.say(f"The result folder is {folder.label}.")
    run_job(
        job,
        folder,
        lambda: ray_executor(None, os.environ["RAY_ADDRESS"], order["device"]),
        order["overwrite"],
        journal.Progress(),
    )
    transfer.offer(folder, _log_folder(), order["id"])
    journal.say("The job is finished.")


def drive(order: dict[str, Any]) -> int:
    """Run the job and offer its folder for fetching. Returns the exit status."""
    journal.say(journal.ACCEPTED)
    os.environ.update(loopback.QUIET, JAX_PLATFORMS="cpu")
    os.environ.setdefault("GOFJAX_WAIT_SECONDS", _WAIT_SECONDS)
    if home := os.environ.get(loopback.USER_HOME):
        os.environ["HOME"] = home
    # With this variable, every worker would download the inputs, which only the driver reads.
    os.environ.pop("RAY_JOB_CONFIG_JSON_ENV_VAR", None)
    os.chdir(order["inputs"])
    warnings.simplefilter("ignore")
    warnings.simplefilter("always", GofjaxWarning)
    warnings.showwarning = lambda message, *_, **__: journal.say(f"warning: {message}")
    try:
        _run(order)
    except GofjaxError as error:
        journal.say(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        journal.say("error: The head is out of memory. Give it more, or split the job.")
        return 1
    return 0
