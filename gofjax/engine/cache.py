"""Compiled kernels on disk, private to the user.

JAX's own cache is a global setting and is consulted only after tracing, which is a third of the
cost here. This one is keyed by the kernel's description and the source that it can be traced from.
"""

import contextlib
import functools
import hashlib
import inspect
import json
import os
import pickle
import platform
import secrets
import stat
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import jax
import jaxlib
import numpy as np
import platformdirs
from jax.experimental import serialize_executable

_MOST_BYTES = 2**30
_LONGEST_WAIT = 120.0
_FAILURES = (OSError, ValueError, RuntimeError, pickle.PickleError)
_PACKAGE = Path(__file__).parents[1]
_SHARED_SOURCE = ("numerics", "distributions", "estimation", "statistics", "engine", "schemes")
"""The folders that any kernel may call into."""

# The tests set these variables. The first raises the limit on the cache's size. The second names a
# table that gives one digest to all versions of a file that differ only in comments and layout.
_TEST_BYTES, _TEST_DIGESTS = "GOFJAX_TEST_CACHE_BYTES", "GOFJAX_TEST_CODE_DIGESTS"


def folder() -> Path | None:
    """Return the cache's folder, or None if it is off or others could write code into it."""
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
    codes, files = _code_digests(os.environ.get(_TEST_DIGESTS)), []
    for path in sorted(home.rglob("*.py")):
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        files.append((path.parts[len(home.parts) :], codes.get(digest, digest)))
    return hashlib.sha256(repr(files).encode()).hexdigest()


@functools.cache
def _code_digests(table: str | None) -> dict[str, str]:
    """The digest of each listed file's code, under the digest of its bytes."""
    try:
        return json.loads(Path(table).read_bytes()) if table else {}
    except (OSError, ValueError):
        return {}


def source_of(code: Callable[..., Any]) -> tuple[str, ...]:
    """Digests of all that a function or class can call into: the shared folders, and its own."""
    return tuple(map(_source_digest, _homes(_PACKAGE, inspect.getfile(code))))


@functools.cache
def _homes(package: Path, file: str) -> list[Path]:
    return [*(package / name for name in _SHARED_SOURCE), Path(file).parent]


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


def _checksum(path: Path, body: bytes) -> bytes:
    """Return a checksum of an entry and its name, so that a renamed entry counts as damaged."""
    return hashlib.sha256(path.name.encode() + body).digest()


def _open(path: Path | str, flags: int) -> int:
    """Open a file without blocking, which a pipe in an entry's place would do for ever."""
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0), 0o600)


def load(description: str, device: Any) -> Any | None:
    """The stored executable, unless it is absent, damaged or someone else's."""
    path = _path(description, device)
    if path is None:
        return None
    try:
        with open(path, "rb", opener=_open) as file:
            status = os.fstat(file.fileno())
            if not (_private(status) and stat.S_ISREG(status.st_mode)):
                return None
            checksum, body = file.read(32), file.read(_MOST_BYTES)
        if checksum != _checksum(path, body):
            return None
        with contextlib.suppress(OSError):  # A read-only cache still serves.
            os.utime(path)
        code, inputs, outputs = pickle.loads(body)
        return serialize_executable.deserialize_and_load(
            code, inputs, outputs, backend=device.client, execution_devices=[device]
        )
    except _FAILURES:
        return None


def store(description: str, device: Any, executable: Any) -> None:
    """Keep an executable if that can be done, dropping the least recently used past 1 GiB."""
    path = _path(description, device)
    if path is None:
        return
    partial = path.with_suffix(f".{secrets.token_hex(8)}")
    with contextlib.suppress(*_FAILURES):
        body = pickle.dumps(serialize_executable.serialize(executable))
        with open(partial, "xb", opener=_open) as file:
            file.write(_checksum(path, body) + body)
        os.replace(partial, path)
        _trim(path.parent)
    _remove(partial)


def _trim(home: Path) -> None:
    entries, used, most = [], 0, int(os.environ.get(_TEST_BYTES, _MOST_BYTES))
    for entry in os.scandir(home):
        with contextlib.suppress(OSError):  # Another process may have removed it.
            entries.append((entry.stat(), entry.path))
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        used += status.st_size
        if used > most:
            _remove(path)


def writable() -> bool:
    """Whether what is compiled now can be expected to be there next time."""
    home = folder()
    return home is not None and os.access(home, os.W_OK)


@contextlib.contextmanager
def compile_lock(description: str, device: Any) -> Iterator[None]:
    """Wait while another process compiles this kernel, and make the others wait meanwhile.

    The lock only saves work. So where it cannot be had, or is held too long, this goes ahead.
    """
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            if path := _path(description, device):
                lock = path.with_suffix(".lock")
                _acquire(stack.enter_context(open(lock, "ab", opener=_open)))
                stack.callback(_remove, lock)
        yield


def _acquire(file: IO[bytes]) -> None:
    import fcntl

    deadline = time.monotonic() + _LONGEST_WAIT
    while time.monotonic() < deadline:
        with contextlib.suppress(BlockingIOError):
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.02)


def _remove(path: Path | str) -> None:
    with contextlib.suppress(OSError):
        os.unlink(path)
