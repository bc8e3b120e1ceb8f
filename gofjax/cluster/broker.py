"""The process that talks to Ray on an executor's behalf.

Ray reads its settings once for each process, takes over signals, and allows one session at a time.
Here none of that touches the caller. However the caller ends, its end of the connection closes,
and this process then takes a private cluster down with it.
"""

import contextlib
import os
import pickle
import queue
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

from gofjax.cluster import access, loopback
from gofjax.cluster.channel import Channel
from gofjax.errors import GofjaxError

_REVIEW_SECONDS = 1.0


class Settings(NamedTuple):
    """The executor's first message."""

    workers: int | None
    address: str | None
    device: str
    patience: float


def _connect(settings: Settings) -> None:
    import ray

    common = {"log_to_driver": False, "logging_level": "ERROR"}
    try:
        if settings.workers:
            ray.init(
                address="local",
                include_dashboard=False,
                num_cpus=settings.workers,
                num_gpus=0 if settings.device == "cpu" else None,
                object_store_memory=loopback.store_bytes(settings.workers),
                **common,
            )
        else:
            ray.init(address=settings.address, **common)
    except Exception as error:
        if settings.workers:
            raise GofjaxError(
                f"Ray could not start on this machine: {str(error).strip()[:600]}\nLeave out"
                " --workers to run in one process, which also uses every core."
            ) from None
        if "authenticat" in "".join(traceback.format_exception(error)).lower():
            raise GofjaxError(
                f"The cluster at {settings.address} did not accept the token, or there is none."
                f" {access.TOKEN_REMEDY}"
            ) from None
        raise cannot_join(settings.address, str(error).strip()[:600]) from None


def cannot_join(address: str | None, reason: str) -> GofjaxError:
    """The error for an address where something answers, but no session comes about."""
    return GofjaxError(
        f"Cannot join a Ray cluster at {address}: {reason.rstrip('.')}. Give the head's own port"
        " (6379 by default), and run this on one of the cluster's nodes, with its versions of Ray"
        " and Python. From elsewhere, use `gofjax submit`."
    )


def _serve(settings: Settings, channel: Channel, inbox: queue.SimpleQueue) -> None:
    _connect(settings)
    from gofjax.cluster.pool import ActorPool

    def tell(kind: str, ticket: int | None, content: Any) -> None:
        channel.send((kind, ticket, pickle.PickleBuffer(content) if kind == "table" else content))

    pool = ActorPool(tell, inbox.put, settings.device, settings.workers, settings.patience)
    tell("connected", None, pool.device)
    requests: dict[str, Callable[..., None]] = {"expect": pool.expect, "add": pool.add}
    reviewed = time.monotonic()
    while True:
        try:
            event = inbox.get(timeout=_REVIEW_SECONDS)
        except queue.Empty:
            pass
        else:
            event() if callable(event) else requests[event[0]](*event[1:])
            del event
        if time.monotonic() - reviewed >= _REVIEW_SECONDS:
            pool.review()
            reviewed = time.monotonic()


def main() -> None:
    """Serve the executor at the other end of the descriptor in the first argument."""
    os.set_inheritable(int(sys.argv[1]), False)
    channel, parent = Channel(socket.socket(fileno=int(sys.argv[1]))), os.getppid()
    settings: Settings = channel.receive()
    inbox: queue.SimpleQueue = queue.SimpleQueue()

    def listen() -> None:
        # A fork of the caller can keep the connection open, so the parent is watched as well.
        with contextlib.suppress(EOFError, OSError):
            while os.getppid() == parent:
                if channel.ready(_REVIEW_SECONDS):
                    inbox.put(channel.receive())
        loopback.leave()

    try:
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
        if settings.workers:
            loopback.isolate()
        threading.Thread(target=listen, daemon=True).start()
        _serve(settings, channel, inbox)
    except GofjaxError as error:
        channel.send(("error", None, error))
    except Exception:
        traceback.print_exc()
    finally:
        sys.stderr.flush()
        loopback.leave()
