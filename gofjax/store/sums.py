"""Shards that are merged as they arrive, so that a folder does not grow with their number."""

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pyarrow as pa

from gofjax.store.checkpoints import Checkpoints, merged_in

_LEAST_SECONDS, _PATIENCE = 1.0, 50
"""Sums are stored after at least so many seconds, and so many times the last storing's time."""
_MOST_WAITING = 16


class Sum(NamedTuple):
    """The name of a checkpoint that shards are merged into, and the function that merges them."""

    name: str
    merge: Callable[[Iterable[pa.Table]], pa.Table]


class _Part(NamedTuple):
    """A table with the shards that it holds. The two never change apart, even under Ctrl-C."""

    table: pa.Table
    shards: list[str]


class Sums:
    """The running sums of a job.

    One file holds a sum and the names of its shards, so no kill can make it count one twice.
    """

    def __init__(self, checkpoints: Checkpoints, present: set[str]) -> None:
        self._checkpoints, self._present = checkpoints, set(present)
        self._held: dict[str, set[str]] = {}
        self._unstored: dict[str, tuple[Sum, list[_Part]]] = {}
        self._due = time.monotonic() + _LEAST_SECONDS

    def _stored(self, name: str) -> list[_Part]:
        """Read a stored sum. Damage during the job raises, since its shards count as done."""
        if name not in self._present:
            return []
        table = self._checkpoints.read(name)
        return [_Part(table, merged_in(table))]

    def holds(self, into: Sum, shard: str) -> bool:
        """Whether a sum had a shard when the job started. A damaged sum has none."""
        if (name := into.name) not in self._held:
            if name in self._present and not self._checkpoints.sound(name):
                self._present.remove(name)
            self._held[name] = {s for part in self._stored(name) for s in part.shards}
        return shard in self._held[name]

    def add(self, into: Sum, shard: str, table: pa.Table) -> None:
        """Merge a shard into a sum."""
        if into.name not in self._unstored:
            self._unstored[into.name] = into, self._stored(into.name)
        parts = self._unstored[into.name][1]
        parts.append(_Part(table, [shard]))
        if len(parts) > _MOST_WAITING:
            parts[:] = [_merged(into, parts)]
        if time.monotonic() >= self._due:
            self.store()

    def store(self) -> None:
        """Write every sum that has grown, and let it leave memory."""
        started = time.monotonic()
        for name, (into, parts) in list(self._unstored.items()):
            if parts:
                self._checkpoints.write(name, *_merged(into, parts))
                self._present.add(name)
            del self._unstored[name]
        now = time.monotonic()
        self._due = now + max(_LEAST_SECONDS, _PATIENCE * (now - started))


def _merged(into: Sum, parts: list[_Part]) -> _Part:
    return _Part(into.merge(p.table for p in parts), [s for part in parts for s in part.shards])
