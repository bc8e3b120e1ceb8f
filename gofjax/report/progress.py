"""Progress on standard error: a bar in a terminal, and an occasional line in a log."""

import contextlib
import sys
import threading
import time
from bisect import bisect
from collections.abc import Callable, Iterator
from typing import Any

from gofjax.engine.watching import COMPILATIONS, Compilation

_BAR_AFTER_SECONDS, _LINE_EVERY_SECONDS = 0.5, 5.0
_ADVICE_FROM_SECONDS = 10.0
_MOST_TITLES = 3
_FATES = {
    "no cache": "Set GOFJAX_CACHE_DIR to a folder of your own to do this once.",
    "user code": "Your own functions are compiled once in each run.",
    "kept": "This happens once.",
}

Advice = Callable[[], str]
"""Says how the work could be done sooner, if it could. It is asked only if much time is left."""


def duration(seconds: float) -> str:
    """Write a duration to about two digits."""
    if seconds < 100:
        return f"{max(1, round(seconds))} s"
    return f"{round(seconds / 60)} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"


def compiling_text(under_way: list[Compilation]) -> str:
    """Say what the compilations are for, and whether they will be needed again."""
    if not under_way:
        return ""
    titles = list(dict.fromkeys(one.purpose for one in under_way if one.purpose))
    shown = titles[:_MOST_TITLES] + ["more"] * (len(titles) > _MOST_TITLES)
    what = "".join(c if c.isprintable() else " " for c in "; ".join(shown))
    what = what or "the steps around the simulation"
    fates = {one.fate for one in under_way}
    return f"Compiling for {what}. {next(_FATES[fate] for fate in _FATES if fate in fates)}"


class _TimeLeft:
    """Estimates the time left from the rate of the later half of the work so far.

    Stretches in which anything compiled are left out, and so is the wait for the first result. If
    the work done falls, it is being counted in new units, and their rate is measured afresh.
    """

    def __init__(self) -> None:
        self._last: tuple[float, float, int] | None = None
        self._done = 0.0
        self._seconds, self._work = [0.0], [0.0]

    def estimate(self, now: float, done: float, left: float) -> float | None:
        if done < self._done:
            self._last, self._seconds, self._work = None, [0.0], [0.0]
        before, compiled, self._done = self._last, COMPILATIONS.finished, done
        self._last = (now, done, compiled) if done and not COMPILATIONS.under_way else None
        if before and self._last and before[2] == compiled:
            self._seconds.append(self._seconds[-1] + now - before[0])
            self._work.append(self._work[-1] + done - before[1])
        start = max(bisect(self._seconds, self._seconds[-1] / 2) - 2, 0)
        seconds, work = (each[-1] - each[start] for each in (self._seconds, self._work))
        known = left > 0 and work > 0 and self._seconds[-1] >= _BAR_AFTER_SECONDS
        return left * seconds / work if known else None


class _Log:
    """Prints a line every few seconds, for an output that cannot be redrawn."""

    def __init__(self) -> None:
        self._last = time.monotonic()

    def count(self, done: int, total: int, text: str) -> None:
        if (now := time.monotonic()) - self._last >= _LINE_EVERY_SECONDS:
            self._last = now
            self.say(text)

    def say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def compiling(self, under_way: list[Compilation]) -> None:
        pass

    def close(self) -> None:
        pass


class _Terminal(_Log):
    """Shows a bar for the work and one for the compilations, and wipes both at the end."""

    def __init__(self) -> None:
        self._started, self._lock = time.monotonic(), threading.Lock()
        self._bars: Any = None

    def count(self, done: int, total: int, text: str) -> None:
        if time.monotonic() - self._started >= _BAR_AFTER_SECONDS:
            self._show(0, text, completed=done, total=total)

    def compiling(self, under_way: list[Compilation]) -> None:
        self._show(1, compiling_text(under_way))

    def close(self) -> None:
        if self._bars:
            self._bars.stop()

    def _show(self, bar: int, text: str, **counts: int) -> None:
        """Update a bar. rich is imported only now, so that quick work does not wait for it."""
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn
        from rich.table import Column

        with self._lock:
            if not self._bars:
                words = TextColumn("{task.description}", markup=False, table_column=Column())
                console = Console(stderr=True)
                self._bars = Progress(BarColumn(24), words, console=console, transient=True)
                self._tasks = [self._bars.add_task("", total=None, visible=False) for _ in range(2)]
            self._bars.update(self._tasks[bar], description=text, visible=bool(text), **counts)
            self._bars.start()


@contextlib.contextmanager
def progress(
    unit: str, quiet: bool = False, advice: Advice | None = None
) -> Iterator[Callable[..., None]]:
    """Yield a function of (done, total) that shows progress. Quick work shows nothing.

    If the units differ in size, a third argument gives the work done and the work left.
    """
    if quiet or sys.stderr is None:
        yield lambda *_: None
        return
    display = _Terminal() if sys.stderr.isatty() or "ipykernel" in sys.modules else _Log()
    time_left, unasked = _TimeLeft(), [advice] if advice else []

    def update(done: int, total: int, work: tuple[float, float] | None = None) -> None:
        left = time_left.estimate(time.monotonic(), *(work or (done, total - done)))
        rest = "" if left is None else f", about {duration(left)} left"
        display.count(done, total, f"{done:,} of {total:,} {unit} done{rest}")
        if unasked and left and left >= _ADVICE_FROM_SECONDS and (text := unasked.pop()()):
            display.say(text)

    with contextlib.closing(display), COMPILATIONS.watched_by(display.compiling):
        yield update


@contextlib.contextmanager
def counting(
    unit: str, total: int, quiet: bool, advice: Advice | None = None
) -> Iterator[Callable[[int], None]]:
    """Yield a function that shows progress, given how many more are done."""
    done = 0
    with progress(unit, quiet, advice) as update:

        def advance(count: int) -> None:
            nonlocal done
            done += count
            update(done, total)

        yield advance
