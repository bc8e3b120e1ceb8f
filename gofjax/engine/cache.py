"""Compiled kernels on disk, private to the user.

JAX's own cache is a global setting and is consulted only after tracing, which is a third of the
cost here. This one is keyed by the kernel's description and the source that it can be traced from.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import platform
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
import platformdirs
from jax.experimental import serialize_executable

_MOST_BYTES = 2**30
_PACKAGE = Path(__file__).parents[1]
_SHARED_SOURCE = ("numerics", "distributions", "estimation", "statistics", "engine", "schemes")
"""The folders that any kernel may call into."""


def folder() -> Path | None:
    """The cache, or None if it is turned off or others could write to it, and so run code."""
    chosen = os.environ.get("GOFJAX_CACHE_DIR")
    if chosen == "":
        return None
    path = Path(chosen or platformdirs.user_cache_dir("gofjax")) / "kernels"
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        return path if _private(path.stat()) else None
    except OSError:
        return None


def _private(status: os.stat_result) -> bool:
    if not hasattr(os, "getuid"):
        return True
    return status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


@functools.cache
def _source_digest(home: Path) -> str:
    sources = sorted(home.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def source_of(code: Callable[..., Any]) -> tuple[str, ...]:
    """Digests of all that a function or class can call into: the shared folders, and its own."""
    homes = [*(_PACKAGE / name for name in _SHARED_SOURCE), Path(inspect.getfile(code)).parent]
    return tuple(_source_digest(home) for home in homes)


@functools.cache
def _build() -> str:
    """The libraries and the processor that machine code is made for."""
    features = getattr(np._core._multiarray_umath, "__cpu_features__", {})  # type: ignore[attr-defined]
    versions = (jax.__version__, jaxlib.__version__, platform.python_version())
    return repr((versions, platform.machine(), features, os.environ.get("XLA_FLAGS")))


def _path(description: str, device: Any) -> Path | None:
    where = (device.id, device.device_kind, device.client.platform_version)
    home = folder()
    return home and home / hashlib.sha256(repr((_build(), where, description)).encode()).hexdigest()


def load(description: str, device: Any) -> Any | None:
    """The stored executable, unless it is absent, damaged or someone else's."""
    path = _path(description, device)
    if path is None:
        return None
    try:
        with path.open("rb") as file:
            digest, body = file.read(32), file.read()
            if not _private(os.fstat(file.fileno())) or hashlib.sha256(body).digest() != digest:
                return None
        path.touch()
        code, inputs, outputs = pickle.loads(body)
        return serialize_executable.deserialize_and_load(
            code, inputs, outputs, backend=device.client, execution_devices=[device]
        )
    except (OSError, ValueError, RuntimeError, pickle.PickleError):
        return None


def store(description: str, device: Any, executable: Any) -> None:
    """Keep an executable if that can be done, dropping the least recently used past 1 GiB."""
    path = _path(description, device)
    if path is None:
        return
    with contextlib.suppress(OSError, ValueError, RuntimeError, pickle.PickleError):
        body = pickle.dumps(serialize_executable.serialize(executable))
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(hashlib.sha256(body).digest() + body)
        os.replace(file.name, path)
        used = 0
        for entry in sorted(os.scandir(path.parent), key=lambda e: -e.stat().st_mtime):
            used += entry.stat().st_size
            if used > _MOST_BYTES:
                os.unlink(entry)
