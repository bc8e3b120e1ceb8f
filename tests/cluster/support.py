"""What the tests of clusters share. Ray's servers and drivers run only in subprocesses."""

import functools
import ipaddress
import os
import socket
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import gofjax
from gofjax.cluster import pickling  # noqa: F401  (imports Ray, which brings psutil along)
from gofjax.jobs import shards

import psutil  # isort: skip

ROOT = Path(__file__).parents[2]
PATIENCE = 240
"""Seconds, after which a wait counts as a hang."""
JOB = {"kind": "calibrate", "dist": "norm", "n": 20, "statistics": ["ks", "ad"], "replicates": 3e5}
SMALL_SHARDS = 2**18


def small_shards():
    """Cuts JOB into dozens of shards."""
    return mock.patch.object(shards, "SHARD_COST", SMALL_SHARDS)


@functools.cache
def reference():
    """The table of JOB, computed in this process."""
    return gofjax.run(JOB, quiet=True)


def write_job(path, job):
    path.write_text("".join(f"{key} = {value!r}\n" for key, value in job.items()))
    return path


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)


def command(*arguments, **options):
    return python("-m", "gofjax", *arguments, **options)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "still waiting"
        time.sleep(0.1)
    return found


def closed_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def family(pid):
    process = psutil.Process(pid)
    return [process, *process.children(recursive=True)]


def _ask(process, question, otherwise):
    try:
        return question(process)
    except (psutil.NoSuchProcess, psutil.AccessDenied):
        return otherwise


def alive(processes):
    return [p for p in processes if _ask(p, lambda p: p.is_running() and p.status() != "zombie", 0)]


def command_lines(processes):
    return " ".join(word for p in processes for word in _ask(p, psutil.Process.cmdline, []))


def assert_on_loopback(processes):
    sockets = [s for p in processes for s in _ask(p, psutil.Process.net_connections, [])]
    assert sum(s.status == "LISTEN" for s in sockets) >= 3
    for end in (end for s in sockets for end in (s.laddr, s.raddr) if end):
        assert ipaddress.ip_address(end.ip.removeprefix("::ffff:")).is_loopback, end


def checkpoints(folder):
    """Changes for a shard that is written again."""
    return {p.name: (os.stat(p).st_ino, os.stat(p).st_mtime_ns) for p in folder.glob("*/*.arrow")}


def in_private_network(script, *arguments, **options):
    """Runs a shell script where no interface but loopback exists; None if that cannot be had."""
    prefix = ["unshare", "--map-root-user", "--net", "bash", "-ec"]
    try:
        subprocess.run([*prefix, "ip link set lo up"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    whole = [*prefix, f"ip link set lo up\n{script}", "bash", *map(str, arguments)]
    return subprocess.run(whole, capture_output=True, text=True, timeout=2 * PATIENCE, **options)
