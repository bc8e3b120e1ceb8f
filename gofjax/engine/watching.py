"""What this process is compiling, for whoever wants to show or count it."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


class Compilation(NamedTuple):
    """What a kernel is for, in the user's terms, and whether the cache keeps it or why not."""

    purpose: str
    fate: Literal["kept", "no cache", "user code"]


Watcher = Callable[[list[Compilation]], None]
"""A callback that is given all the compilations under way, whenever one starts or ends."""


@dataclass
class Compilations:
    """This process's compilations. Watchers are called from any thread, but one at a time."""

    finished: int = 0
    _under_way: list[Compilation] = field(default_factory=list)
    _watchers: list[Watcher] = field(default_factory=list)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def under_way(self) -> int:
        """How many compilations are running now."""
        return len(self._under_way)

    @contextlib.contextmanager
    def watched_by(self, watcher: Watcher) -> Iterator[None]:
        """Call ``watcher`` on every change while the context is open, and never afterwards."""
        with self._lock:
            self._watchers.append(watcher)
        try:
            yield
        finally:
            with self._lock:
                self._watchers.remove(watcher)

    @contextlib.contextmanager
    def announced(self, compilation: Compilation) -> Iterator[None]:
        """Tell the watchers when this compilation starts and when it ends."""
        self._change(self._under_way.append, compilation)
        try:
            yield
        finally:
            self._change(self._under_way.remove, compilation)

    def count(self) -> None:
        """Count one more finished compilation."""
        with self._lock:
            self.finished += 1

    def _change(self, change: Callable[[Compilation], None], compilation: Compilation) -> None:
        with self._lock:
            change(compilation)
            for watcher in self._watchers:
                watcher(list(self._under_way))


COMPILATIONS = Compilations()
