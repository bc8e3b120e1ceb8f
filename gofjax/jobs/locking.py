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
from gofjax.jobs.storage import Storage

_LOCK, _LEASE = ".lock", ".lease"
RENEWAL_SECONDS, LEASE_SECONDS, _SETTLE_SECONDS = 10.0, 60.0, 0.2


def _busy(storage: Storage, remedy: str = "") -> InputError:
    return InputError(
        f"Another gofjax is writing to {storage.label}. Wait for it to finish{remedy}, or choose"
        " another --out."
    )


@contextlib.contextmanager
def sole_writer(storage: Storage) -> Iterator[Callable[[], None]]:
    """Hold the folder, and give a check that it is still held.

    A local folder is locked through the operating system, which lets go when the process dies.
    """
    storage.make()
    if not storage.local:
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
    if lease["host"] != socket.gethostname() or os.name != "posix":
        return True
    try:
        os.kill(lease["pid"], 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


@contextlib.contextmanager
def _leased(storage: Storage) -> Iterator[Callable[[], None]]:
    """Object stores have no locks, so the writer keeps renewing a small file."""
    own = {"token": secrets.token_hex(8), "host": socket.gethostname(), "pid": os.getpid()}
    stopping = threading.Event()

    def renew() -> None:
        storage.write(_LEASE, json.dumps(own | {"renewed": time.time()}).encode())

    def confirm() -> None:
        if _holder(storage).get("token", own["token"]) != own["token"]:
            raise _busy(storage, f", or {LEASE_SECONDS:.0f} seconds if it has died")

    def keep_renewing() -> None:
        while not stopping.wait(RENEWAL_SECONDS):
            with contextlib.suppress(GofjaxError):
                confirm()
                renew()

    confirm()
    renew()
    time.sleep(_SETTLE_SECONDS)
    confirm()
    thread = threading.Thread(target=keep_renewing, daemon=True)
    thread.start()
    try:
        yield confirm
    finally:
        stopping.set()
        thread.join()
        with contextlib.suppress(GofjaxError):
            confirm()
            storage.delete(_LEASE)
