"""One writer for each result folder."""

import contextlib
import json
import os
import secrets
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator

import filelock

from gofjax.errors import GofjaxError, InputError
from gofjax.store.storage import PARTIAL, Storage

_LOCK, _LEASE = ".lock", ".lease"
RENEWAL_SECONDS, LEASE_SECONDS, _SETTLE_SECONDS = 10.0, 60.0, 0.2
_abandoned: set[str] = set()
"""The tokens of leases that this process has ended but could not remove."""


def _busy(storage: Storage, remedy: str = "") -> InputError:
    return InputError(
        f"Another gofjax is writing to {storage.label}. Wait for it to finish{remedy}, or choose"
        " another --out."
    )


def _can_lock(storage: Storage) -> bool:
    """Whether the operating system locks files here.

    Where it does not, filelock fails or falls back to a marker file, which outlives a killed job.
    """
    if not storage.local or filelock.FileLock is filelock.SoftFileLock:
        return False
    if sys.platform == "win32":
        return True
    import fcntl

    with (
        storage.explained("take the lock"),
        tempfile.TemporaryFile(prefix=PARTIAL, dir=storage.root) as probe,
    ):
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


@contextlib.contextmanager
def sole_writer(storage: Storage) -> Iterator[Callable[[], None]]:
    """Hold the folder, and give a check that it is still held.

    If it can, the operating system locks the folder, and lets go when the process dies.
    """
    storage.make()
    if not _can_lock(storage):
        with _leased(storage) as confirm:
            yield confirm
        return
    lock = filelock.FileLock(storage.path(_LOCK), timeout=0, thread_local=False)
    with storage.explained("take the lock"):
        try:
            lock.acquire()
        except filelock.Timeout:
            raise _busy(storage) from None
    try:
        yield lambda: None
    finally:
        lock.release()


def _holder(storage: Storage) -> dict:
    try:
        lease = json.loads(storage.read(_LEASE) or b"{}")
        return lease if time.time() - lease["renewed"] < LEASE_SECONDS and _alive(lease) else {}
    except (ValueError, KeyError, TypeError):
        return {}


def _alive(lease: dict) -> bool:
    if lease["token"] in _abandoned:
        return False
    if lease["host"] != socket.gethostname() or os.name != "posix":
        return True
    try:
        os.kill(lease["pid"], 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


@contextlib.contextmanager
def _leased(storage: Storage) -> Iterator[Callable[[], None]]:
    """Where there are no locks, the writer keeps renewing a small file."""
    token = secrets.token_hex(8)
    own = {"token": token, "host": socket.gethostname(), "pid": os.getpid()}
    stopping = threading.Event()

    def renew() -> None:
        # Whole seconds keep the length fixed, for a reader may ask for that before the content.
        storage.write(_LEASE, json.dumps(own | {"renewed": round(time.time())}).encode())

    def confirm() -> None:
        if _holder(storage).get("token", token) != token:
            raise _busy(storage, f", or {LEASE_SECONDS:.0f} seconds if it has died")

    def keep_renewing() -> None:
        while not stopping.wait(RENEWAL_SECONDS):
            with contextlib.suppress(GofjaxError):
                confirm()
                renew()

    confirm()
    renew()
    thread = threading.Thread(target=keep_renewing, daemon=True)
    thread.start()
    try:
        time.sleep(_SETTLE_SECONDS)
        confirm()
        yield confirm
    finally:
        stopping.set()
        thread.join()
        try:
            confirm()
            storage.delete(_LEASE)
        except GofjaxError:
            _abandoned.add(token)
