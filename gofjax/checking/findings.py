"""What a check found, as text and as JSON that say nothing of whose machine it ran on."""

import contextlib
import getpass
import importlib.metadata
import platform
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

from gofjax.report.text import harmless, table_text
from gofjax.version import __version__

_LIBRARIES = re.compile(r"jax|jaxlib|jax[-_](cuda|rocm)\w*[-_]plugin|numpy|scipy")
_FOLDERS = re.compile(r"(?<![\w.])(?:[A-Za-z]:)?(?:[/\\]+[^\s/\\'\"]+)+[/\\]")
_LONGEST_MESSAGE = 500


class TrialOutcome(NamedTuple):
    """The outcome of one trial. One that raised, or gave no number, has a message instead."""

    null: str
    trial: str
    verdict: Literal["ok", "wrong", "skipped"]
    error: float | None = None
    limit: float | None = None
    message: str = ""


class Tried(NamedTuple):
    """One device, with its findings and its replicates a second for each null."""

    name: str
    kind: str
    runtime: str
    findings: list[TrialOutcome]
    speeds: dict[str, float]

    @property
    def ok(self) -> bool:
        """Whether nothing was wrong."""
        return all(finding.verdict != "wrong" for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        """Return the device's findings as a dictionary for JSON."""
        about = {"name": self.name, "kind": self.kind, "runtime": self.runtime, "ok": self.ok}
        trials = [finding._asdict() for finding in self.findings]
        return about | {"trials": trials, "replicates_per_second": self.speeds}

    def __str__(self) -> str:
        rows = [
            (f.null, f.trial, f.verdict, *(_short(x) for x in (f.error, f.limit)))
            for f in self.findings
        ]
        about = harmless(", ".join(filter(None, dict.fromkeys([self.kind, self.runtime]))))
        lines = [
            f"{self.name} ({about}): {'ok' if self.ok else 'WRONG'}",
            table_text(("null", "trial", "verdict", "error", "limit"), rows, 3),
            *(f"{f.null} {f.trial}: {f.message}" for f in self.findings if f.message),
        ]
        if speeds := [f"{null} {speed:,.0f}" for null, speed in self.speeds.items()]:
            lines.append(f"Replicates a second: {', '.join(speeds)}")
        return "\n".join(lines)


class Checked(NamedTuple):
    """Every device that was tried, and the name of the one that they were compared with."""

    devices: list[Tried]
    reference: str

    @property
    def wrong(self) -> list[str]:
        """The names of the devices that failed."""
        return [device.name for device in self.devices if not device.ok]

    def to_dict(self) -> dict[str, Any]:
        """Return the whole check as a dictionary for JSON."""
        about = {"ok": not self.wrong, "versions": _versions(), "platform": platform.platform()}
        devices = [device.to_dict() for device in self.devices]
        return about | {"reference": self.reference, "devices": devices}

    def __str__(self) -> str:
        versions = ", ".join(f"{name} {version}" for name, version in _versions().items())
        heading = f"{versions}\n{platform.platform()}\nReplicates are compared with those of"
        return "\n\n".join([f"{heading} {self.reference}.", *map(str, self.devices)])


def _short(number: float | None) -> str | None:
    return None if number is None else f"{number:.2g}"


def _versions() -> dict[str, str]:
    names = {found.name or "" for found in importlib.metadata.distributions()}
    libraries = sorted(filter(_LIBRARIES.fullmatch, names))
    own = {"gofjax": __version__, "python": platform.python_version()}
    return own | {name: importlib.metadata.version(name) for name in libraries}


def _private_words() -> Iterator[tuple[str, str]]:
    """Yield the home, host and user names, each with its placeholder. Some may not exist."""
    with contextlib.suppress(RuntimeError):
        if (home := Path.home()).name:
            yield str(home), "/<home>"
    yield platform.node(), "<host>"
    yield platform.node().partition(".")[0], "<host>"
    with contextlib.suppress(KeyError, OSError):
        yield getpass.getuser(), "<user>"


def anonymous(message: str) -> str:
    """Put a message on one line, and remove folders and the names of the user and the machine."""
    for word, stand_in in _private_words():
        if word:
            message = re.sub(rf"(?i)(?<![^\W_]){re.escape(word)}(?![^\W_])", stand_in, message)
    return harmless(" ".join(_FOLDERS.sub(".../", message).split()))[:_LONGEST_MESSAGE]
