"""Progress on standard error: a bar in a terminal, and an occasional line in a log."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

_BAR_AFTER_SECONDS, _LINE_EVERY_SECONDS = 0.5, 5.0


@contextlib.contextmanager
def progress(unit: str, quiet: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total). Work that ends quickly shows nothing."""
    started = last = time.monotonic()
    interactive = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    bars: list[Any] = []

    def update(done: int, total: int) -> None:
        nonlocal last
        now = time.monotonic()
        if quiet or now - started < _BAR_AFTER_SECONDS:
            return
        if interactive:
            bars[:] = bars or [stack.enter_context(_bar(unit))]
            bars[0].update(bars[0].task_ids[0], completed=done, total=total)
        elif now - last >= _LINE_EVERY_SECONDS:
            last = now
            print(f"{done:,} of {total:,} {unit} done", file=sys.stderr, flush=True)

    with contextlib.ExitStack() as stack:
        yield update


@contextlib.contextmanager
def counting(unit: str, total: int, quiet: bool) -> Iterator[Callable[[int], None]]:
    """``progress`` as a function of how many more are done."""
    done = 0
    with progress(unit, quiet) as update:

        def advance(count: int) -> None:
            nonlocal done
            done += count
            update(done, total)

        yield advance


def _bar(unit: str) -> Any:
    from rich import progress as widgets
    from rich.console import Console

    bar = widgets.Progress(
        widgets.BarColumn(),
        widgets.MofNCompleteColumn(),
        unit,
        widgets.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
    )
    bar.add_task(unit)
    return bar
