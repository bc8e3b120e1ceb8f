"""A Ray cluster that listens on loopback alone, contacts nothing, and dies with its keeper.

The keeper is a process that exists for this purpose: these functions change its environment for
good, and end it.
"""

import contextlib
import ctypes
import os
import secrets
import signal
import site
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NoReturn

from gofjax.store.scratch import no_room, scratch_folder

USER_HOME = "GOFJAX_USER_HOME"
"""The variable that holds the user's own HOME, which workers and submitted jobs go back to."""
ON_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
"""The setting that binds Ray to 127.0.0.1, on Linux too despite its name. Drivers also need it."""
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_LONGEST_BASE = 16  # Ray puts sockets below the folder, and their paths hold 107 bytes.
_SET_CHILD_SUBREAPER = 36
_ENDING_SECONDS = 10
_held = contextlib.ExitStack()
"""The cluster's private folder, from ``isolate`` until ``leave``."""


def _private_folder() -> Path:
    try:
        base = tempfile.gettempdir()
        folder = _held.enter_context(scratch_folder(base if len(base) <= _LONGEST_BASE else "/tmp"))
        # Without this file in HOME, Ray asks the clouds' metadata addresses where it is running.
        (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
        (folder / "token").touch(0o600)
        (folder / "token").write_text(secrets.token_hex(32))
    except OSError as error:
        raise no_room(error) from None
    return folder


def isolate() -> None:
    """Give this process a private folder and Ray's settings, before it imports Ray."""
    folder = _private_folder()
    for name in [name for name in os.environ if name.startswith("RAY_")]:
        del os.environ[name]
    direct = ",".join(
        filter(None, [os.getenv("no_proxy") or os.getenv("NO_PROXY"), "127.0.0.1,localhost,::1"])
    )
    os.environ.update(
        ON_LOOPBACK | QUIET | {USER_HOME: os.path.expanduser("~")},
        RAY_AUTH_MODE="token",
        RAY_AUTH_TOKEN_PATH=str(folder / "token"),
        RAY_TMPDIR=str(folder),
        HOME=str(folder),
        PYTHONUSERBASE=site.getuserbase(),
        PATH=os.pathsep.join([os.path.dirname(sys.executable), os.getenv("PATH", os.defpath)]),
        AUTOSCALER_METRIC_PORT="0",
        DASHBOARD_METRIC_PORT="0",
        no_proxy=direct,
        NO_PROXY=direct,
    )
    os.chdir(folder)
    if sys.platform == "linux":
        # Processes whose parent dies become this one's children, so `leave` finds them all.
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def store_bytes(workers: int) -> int:
    """Return an object store's size for the shards in flight. Ray would take a third of memory."""
    return min(2**27 * (workers + 1), 2**32)


def start_head(cores: int, gpus: int | None, port: int, jobs_port: int) -> Any:
    """A ``ray.cluster_utils.Cluster`` of one node that serves the Jobs API. Port 0 is any."""
    from ray.cluster_utils import Cluster

    cluster = Cluster(shutdown_at_exit=True)
    if gpus is None:
        from ray._private.accelerators import NvidiaGPUAcceleratorManager

        gpus = NvidiaGPUAcceleratorManager.get_current_node_num_accelerators()
        visible = NvidiaGPUAcceleratorManager.get_current_process_visible_accelerator_ids()
        gpus = gpus if visible is None else min(gpus, len(visible))
    cluster.add_node(
        num_cpus=cores,
        num_gpus=gpus,
        object_store_memory=store_bytes(cores),
        gcs_server_port=port,
        include_dashboard=True,
        dashboard_host="127.0.0.1",
        dashboard_port=jobs_port,
        dashboard_agent_listen_port=0,
        no_monitor=True,
    )
    return cluster


def leave() -> NoReturn:
    """End every process that this one started, remove its folder, and end this one."""
    try:
        # Ray brings psutil along. If it is not there yet, nothing has been started.
        psutil = sys.modules.get("psutil")
        deadline = time.monotonic() + _ENDING_SECONDS
        while psutil and time.monotonic() < deadline:
            started = psutil.Process().children(recursive=True)
            if not started:
                break
            for process in started:
                with contextlib.suppress(psutil.Error):
                    process.kill()
            psutil.wait_procs(started, timeout=0.1)
    finally:
        _held.close()
        if os.getpgrp() == os.getpid():
            # This catches whatever another thread has been starting meanwhile.
            os.killpg(0, signal.SIGKILL)
        os._exit(0)
