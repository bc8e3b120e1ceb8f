"""How many cores this process can keep busy, and the variables that tell libraries so."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")
_POOL_VARIABLES = ("PJRT_NPROC", "OMP_NUM_THREADS")
"""Variables that size thread pools: XLA's as it starts, and Arrow's and BLAS's as they load."""


def _quotas() -> Iterator[float]:
    """The CPU quotas, in cores, of this process's control groups and of those above them."""
    for line in os.fsdecode((_ROOT / "proc/self/cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:  # cgroup v2
            mount, files = _ROOT / "sys/fs/cgroup", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, files = _ROOT / "sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        group = PurePosixPath(path.lstrip("/"))
        # A container may see its own group at the top of the mount, and the host's path to it.
        for folder in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):  # "max" means no quota, as -1 does.
                text = " ".join((mount / folder / name).read_text() for name in files)
                quota, period = map(int, text.split())
                if quota > 0:
                    yield quota / period


@functools.cache
def _quota() -> float:
    try:
        return min(_quotas(), default=math.inf)
    except (OSError, ValueError):  # Only Linux has control groups.
        return math.inf


def _visible_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def usable_cores() -> int:
    """The cores that this process may run on, or its CPU quota, rounded up, if that is less."""
    return math.ceil(min(_visible_cores(), _quota()))


def under_quota() -> bool:
    """Whether a quota allows fewer cores than the libraries would count."""
    return usable_cores() < _visible_cores()


@contextlib.contextmanager
def pools_within_quota() -> Iterator[None]:
    """Size the thread pools of libraries that start meanwhile, unless the user has done so."""
    unset = [name for name in _POOL_VARIABLES if name not in os.environ] if under_quota() else []
    os.environ.update(dict.fromkeys(unset, str(usable_cores())))
    try:
        yield
    finally:
        for name in unset:
            os.environ.pop(name, None)
