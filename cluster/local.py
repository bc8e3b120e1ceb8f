"""Start or stop a Ray cluster that only this machine can reach.

    eval "$(python cluster/local.py start)"
    python cluster/local.py stop

`start` prints the shell variables through which gofjax finds the cluster and its token.
"""

import argparse
import contextlib
import fcntl
import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import time
import traceback
from pathlib import Path
from typing import IO

import platformdirs

from gofjax.cluster import loopback
from gofjax.engine.cores import usable_cores

_STARTING_SECONDS, _ENDING_SECONDS = 180, 30


def _take(lock: IO[str]) -> bool:
    """The keeper holds the lock for as long as it lives, so its ID cannot be another process's."""
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _keep(options: argparse.Namespace) -> None:
    """Run the cluster until a signal comes or a part of it dies."""
    os.set_inheritable(options.lock, False)
    loopback.isolate()
    try:
        for ending in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(ending, lambda *_: sys.exit())
        cluster = loopback.start_head(options.cores, options.gpus, options.port, options.jobs_port)
        variables = {
            "RAY_ADDRESS": cluster.address,
            "RAY_API_SERVER_ADDRESS": f"http://{cluster.webui_url}",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN_PATH": os.environ["RAY_AUTH_TOKEN_PATH"],
        }
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # in place of Ray's slower handler
        (options.state / ".variables").write_text(json.dumps(variables))
        (options.state / ".variables").replace(options.state / "variables")
        while cluster.remaining_processes_alive():
            time.sleep(1)
        print("A part of the cluster died:", cluster.head_node.dead_processes(), flush=True)
    except Exception:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            (options.state / "variables").unlink()
        loopback.leave()


def _check_free(port: int, flag: str) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            sys.exit(f"error: Cannot use port {port}: {error}. Choose another with {flag}.")


def _launch(options: argparse.Namespace, lock: IO[str]) -> None:
    _check_free(options.port, "--port")
    _check_free(options.jobs_port, "--jobs-port")
    (options.state / "variables").unlink(missing_ok=True)
    with open(options.state / "log", "w") as log:
        keeper = subprocess.Popen(
            [sys.executable, __file__, *sys.argv[1:], "--lock", str(lock.fileno())],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[lock.fileno()],
            start_new_session=True,
        )
    (options.state / "keeper").write_text(str(keeper.pid))
    deadline = time.monotonic() + _STARTING_SECONDS
    try:
        while not (options.state / "variables").exists():
            if keeper.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"error: The cluster did not start. See {options.state / 'log'}.")
            time.sleep(0.1)
    except BaseException:
        keeper.terminate()
        keeper.wait()
        raise


def _start(options: argparse.Namespace, lock: IO[str]) -> None:
    fresh = _take(lock)
    if fresh:
        _launch(options, lock)
    try:
        variables = json.loads((options.state / "variables").read_text())
    except FileNotFoundError:
        sys.exit("error: The cluster is starting or stopping. Try again in a moment.")
    print("unset RAY_AUTH_TOKEN")
    for name, value in variables.items():
        print(f"export {name}={shlex.quote(value)}")
    print(
        f"The cluster is {'now' if fresh else 'already'} running. Submit to"
        f" {variables['RAY_API_SERVER_ADDRESS']}, or use --address {variables['RAY_ADDRESS']}.",
        file=sys.stderr,
    )


def _stop(options: argparse.Namespace, lock: IO[str]) -> None:
    if _take(lock):
        print("No cluster is running.", file=sys.stderr)
        return
    keeper = int((options.state / "keeper").read_text())
    with contextlib.suppress(ProcessLookupError):
        os.kill(keeper, signal.SIGTERM)
    deadline = time.monotonic() + _ENDING_SECONDS
    while not _take(lock):
        if time.monotonic() > deadline:
            sys.exit(f"error: The cluster has not stopped. End process {keeper} yourself.")
        time.sleep(0.1)
    print("The cluster has stopped.", file=sys.stderr)


def main() -> None:
    """Read the arguments and act."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    state = platformdirs.user_state_path("gofjax") / "cluster"
    parser.add_argument("action", choices=["start", "stop"])
    parser.add_argument("--cores", type=int, default=usable_cores(), help="all by default")
    parser.add_argument("--gpus", type=int, help="all by default")
    parser.add_argument("--port", type=int, default=6379, help="for --address; 0 takes any")
    parser.add_argument("--jobs-port", type=int, default=8265, help="for submit; 0 takes any")
    parser.add_argument("--state", type=Path, default=state, help="a folder for each cluster")
    parser.add_argument("--lock", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.cores < 0 or (options.gpus or 0) < 0:
        parser.error("--cores and --gpus cannot be negative")
    options.state = options.state.resolve()
    if options.lock is not None:
        _keep(options)
    try:
        options.state.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(options.state / "lock", "a") as lock:
            (_start if options.action == "start" else _stop)(options, lock)
    except OSError as error:
        sys.exit(f"error: Cannot use {options.state}: {error.strerror}. Choose another --state.")


if __name__ == "__main__":
    main()
