"""Messages between an executor and its broker, over a socket that only those two hold."""

import contextlib
import pickle
import select
import socket
import struct
from typing import Any

_SIZES = struct.Struct("!QQ")
_BUFFER_BYTES = 2**22


class Channel:
    """One end of the connection. A message may hold one ``pickle.PickleBuffer``, sent uncopied.

    The copies of a shard's result would otherwise be most of the driver's work.
    """

    def __init__(self, end: socket.socket) -> None:
        self._end = end
        end.setblocking(True)
        with contextlib.suppress(OSError):
            end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)

    def send(self, message: Any) -> None:
        """Send a message, blocking while the other side is behind."""
        apart: list[pickle.PickleBuffer] = []
        head = pickle.dumps(message, 5, buffer_callback=apart.append)
        body = apart[0].raw() if apart else b""
        self._end.sendall(_SIZES.pack(len(head), len(body)) + head)
        if body:
            self._end.sendall(body)

    def ready(self, seconds: float) -> bool:
        """Tell whether a message, or the end of the connection, comes within this time."""
        poll = select.poll()
        poll.register(self._end, select.POLLIN)
        return bool(poll.poll(1000 * seconds))

    def receive(self) -> Any:
        """The next message. Raises EOFError if the other side has gone."""
        head, body = _SIZES.unpack(self._read(_SIZES.size))
        return pickle.loads(self._read(head), buffers=[self._read(body)])

    def _read(self, size: int) -> memoryview:
        whole = rest = memoryview(bytearray(size))
        while rest:
            count = self._end.recv_into(rest, 0, socket.MSG_WAITALL)
            if not count:
                raise EOFError
            rest = rest[count:]
        return whole
