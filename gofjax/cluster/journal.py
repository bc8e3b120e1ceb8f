"""The lines that a submitted job writes to its log, and what a client reads from them."""

import re
import time
from typing import NamedTuple

ACCEPTED = "The job is accepted."
_SOONEST_SECONDS, _LATEST_SECONDS = 1.0, 30.0


def say(text: str) -> None:
    """Write one line."""
    print(" ".join(text.splitlines()).encode(errors="backslashreplace").decode(), flush=True)


class Progress:
    """Writes a line for each thousandth of the job, or sooner if that takes long."""

    def __init__(self) -> None:
        self._time, self._done = -_LATEST_SECONDS, 0

    def __call__(self, done: int, total: int, work: tuple[float, float] | None = None) -> None:
        passed, step = time.monotonic() - self._time, done - self._done
        due = passed >= (_SOONEST_SECONDS if 1000 * step >= total else _LATEST_SECONDS)
        if due or self._done < done == total:
            self._time, self._done = time.monotonic(), done
            say(f"{done:,} of {total:,} shards done")


class JournalState(NamedTuple):
    """The state of a submitted job, as its log shows it."""

    accepted: bool
    done: int
    total: int
    warning: str
    """The latest warning, unless progress has been made since."""
    error: str


def read(log: str) -> JournalState:
    """Read a job's state from the latest line of each kind in its log."""
    accepted, done, total, warning, error = False, 0, 0, "", ""
    for line in log.splitlines():
        if counts := re.fullmatch(r"(\d[\d,]*) of (\d[\d,]*) shards done", line):
            done, total = (int(count.replace(",", "")) for count in counts.groups())
            warning = ""
        elif line.startswith("warning: "):
            warning = line.removeprefix("warning: ")
        elif line.startswith("error: "):
            error = line.removeprefix("error: ")
        accepted |= line == ACCEPTED
    return JournalState(accepted, done, total, warning, error)
