"""Runs shards on Ray, through a broker process that holds the Ray session."""

import contextlib
import itertools
import math
import os
import signal
import socket
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from gofjax.cluster import access, loopback
from gofjax.cluster.broker import Settings, cannot_join
from gofjax.cluster.channel import Channel
from gofjax.engine.calls import GPU_WORK_FACTOR
from gofjax.errors import GofjaxError, GofjaxWarning, InputError
from gofjax.jobs.shards import Executor, Shard, first_per_kernel
from gofjax.store.scratch import no_room

_STARTING_SECONDS, _JOINING_SECONDS, _ENDING_SECONDS = 180, 60, 20
_WAIT_SECONDS = "300"
_KEPT = "A job that has --out keeps its finished shards."


class _RayExecutor:
    """The executor that sends only a few shards per actor, so memory does not grow with the job."""

    def __init__(self, channel: Channel, log: IO[bytes]) -> None:
        self._channel, self._log = channel, log
        self._tickets, self._window = itertools.count(), 1
        self.device, self._seeks_gpus = "", False

    @property
    def work_factor(self) -> int:
        """The devices' speed. It awaits a worker, as Ray may report a GPU that JAX cannot use."""
        if self._seeks_gpus and not self.device:
            self.send(("expect", 1))
            while not self.device:
                self.receive()
        return GPU_WORK_FACTOR if self._seeks_gpus and not self.device.startswith("cpu") else 1

    def send(self, message: Any) -> None:
        """Send the broker a message. If the broker has gone, the next ``receive`` says why."""
        with contextlib.suppress(OSError):
            self._channel.send(message)

    def receive(self) -> tuple[str, int | None, Any]:
        """Return the broker's next message, after acting on it unless it concerns a shard."""
        try:
            kind, ticket, content = self._channel.receive()
        except (EOFError, OSError):
            raise self._lost() from None
        if kind == "error":
            raise content
        if kind == "warning":
            warnings.warn(content, GofjaxWarning, stacklevel=2)
        elif kind == "connected":
            self._seeks_gpus = content == "gpu"
        elif kind == "device":
            self.device = content
        elif kind == "window":
            self._window = content
        return kind, ticket, content

    def _lost(self) -> GofjaxError:
        self._log.seek(max(0, os.fstat(self._log.fileno()).st_size - 4096))
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        return GofjaxError(
            "The connection to the Ray cluster was lost. Check that its head is running, then run"
            f" the same command again. {_KEPT}"
            + (f" Ray's last words: {lines[-1][:400]}" if lines else "")
        )

    def run(self, shards: Sequence[Shard]) -> Generator[tuple[Shard, pa.Table], None, None]:
        self.send(("expect", len(shards)))
        from gofjax.cluster.pickling import pickled

        order = dict.fromkeys([*first_per_kernel(shards), *range(len(shards))])
        waiting, sent = [shards[place] for place in reversed(order)], dict[int | None, Shard]()
        while waiting or sent:
            while waiting and len(sent) < self._window:
                number = next(self._tickets)
                sent[number] = waiting.pop()
                self.send(("add", number, pickled(sent[number])))
            kind, ticket, content = self.receive()
            if ticket not in sent:
                continue
            shard = sent.pop(ticket)
            if kind == "refused":
                raise InputError(content)
            if kind == "raised":
                raise GofjaxError(
                    f"Shard {shard.name} failed every time it was tried: {content.rstrip('.')}."
                    f" Remove the cause and run the same command again. {_KEPT}"
                )
            yield shard, pa.ipc.open_stream(pa.py_buffer(content)).read_all()


def _patience() -> float:
    text = os.environ.get("GOFJAX_WAIT_SECONDS") or _WAIT_SECONDS
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise InputError(f"GOFJAX_WAIT_SECONDS cannot be {text!r}. Set it to a positive number.")


def _environment(address: str | None) -> dict[str, str]:
    # A private cluster's workers inherit this, and each has one core.
    environment = os.environ | loopback.QUIET | {"OMP_NUM_THREADS": "1"}
    package = Path(__file__).parents[2]
    if package.name not in ("site-packages", "dist-packages"):
        paths = [str(package), environment.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    if address is None:
        return environment
    if address == "auto":
        address = environment.get("RAY_ADDRESS") or "auto"
    environment.pop("RAY_ADDRESS", None)
    if address != "auto":
        environment["RAY_ADDRESS"] = address
        if access.is_loopback(access.reachable_host(address)):
            environment = loopback.ON_LOOPBACK | environment
    if path := environment.get("RAY_AUTH_TOKEN_PATH"):
        environment["RAY_AUTH_TOKEN_PATH"] = os.path.abspath(path)
    if access.token():
        environment.setdefault("RAY_AUTH_MODE", "token")
    return environment


def _end(broker: subprocess.Popen, end: socket.socket) -> None:
    """Let the broker clear up, and then end whatever it has left, as it does if it was killed."""
    with contextlib.suppress(OSError):
        end.shutdown(socket.SHUT_WR)
        end.settimeout(_ENDING_SECONDS)
        while end.recv(2**20):
            pass
    with contextlib.suppress(OSError):
        os.killpg(broker.pid, signal.SIGKILL)
    broker.wait()


@contextlib.contextmanager
def ray_executor(workers: int | None, address: str | None, device: str) -> Iterator[Executor]:
    """An executor on a private cluster of ``workers``, or on the running one at ``address``."""
    if os.name != "posix":
        raise InputError("--workers and --address need Linux or macOS. Leave them out, or submit.")
    settings = Settings(workers, address, device, _patience())
    environment = _environment(None if workers else address)
    with contextlib.ExitStack() as stack:
        try:
            log = stack.enter_context(tempfile.TemporaryFile("a+b"))
        except OSError as error:
            raise no_room(error) from None
        ours, theirs = map(stack.enter_context, socket.socketpair())
        program = "from gofjax.cluster.broker import main; main()"
        broker = subprocess.Popen(
            [sys.executable, "-P", "-c", program, str(theirs.fileno())],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=environment,
            cwd="/",  # Ray puts this folder first on the workers' import path.
            pass_fds=[theirs.fileno()],
            start_new_session=True,  # Ctrl-C is for the caller, which then ends the broker.
        )
        stack.callback(_end, broker, ours)
        theirs.close()
        channel = Channel(ours)
        executor = _RayExecutor(channel, log)
        executor.send(settings)
        if workers and not channel.ready(_STARTING_SECONDS):
            raise GofjaxError(
                f"Ray did not start in {_STARTING_SECONDS} seconds. Leave out --workers to run in"
                " one process, which also uses every core."
            )
        if not channel.ready(_JOINING_SECONDS):
            raise cannot_join(address, f"no answer came in {_JOINING_SECONDS} seconds")
        executor.receive()
        yield executor
