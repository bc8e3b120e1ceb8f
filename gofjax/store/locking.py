"""One writer for each result folder."""

import contextlib
import json
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator

import filelock

from gofjax.errors import GofjaxError, InputError
from gofjax.store.storage import Storage

_LOCK, _LEASE = ".lock", ".lease"
RENEWAL_SECONDS, LEASE_SECONDS, _SETTLE_SECONDS = 10.0, 60.0, 0.2
_abandoned: set[str] = set()
"""The tokens of leases that this process has ended but could not remove."""


def _busy(storage: Storage, remedy: str = "") -> InputError:
    return InputError(
        f"Another gofjax is writing to {storage.label}. Wait for it to finish{remedy}, or choose"
        " another --out."
    )


@contextlib.contextmanager
def sole_writer(storage: Storage) -> Iterator[Callable[[], None]]:
    """Hold the folder, and give a check that it is still held.

    If it can, the operating system locks the folder, and lets go when the process dies. Elsewhere
    a lease holds it, since the marker file that filelock offers would outlive a killed job.
    """
    storage.make()
    if storage.local:
        lock = filelock.FileLock(
            storage.path(_LOCK), timeout=0, thread_local=False, fallback_to_soft=False
        )
        if _acquired(lock, storage):
            try:
                yield lambda: None
            finally:
                lock.release()
            return
    with _leased(storage) as confirm:
        yield confirm


def _acquired(lock: filelock.BaseFileLock, storage: Storage) -> bool:
    """Take the lock, or return False if the file system has no locks."""
    with storage.explained("take the lock"):
        try:
            lock.acquire()
        except filelock.Timeout:
            raise _busy(storage) from None
        except OSError as error:
            if error.filename:  # The file could not be opened, and another user may hold it.
                raise
    return lock.is_locked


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
