"""Job files: TOML whose keys are the options."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gofjax.datasets.columns import files_named
from gofjax.errors import InputError, suggestion
from gofjax.options import STUDIES, Running, Study, checked
from gofjax.schemes.registry import columns
from gofjax.store import uris

LARGEST_FILE = 2**20
MOST_STUDIES = 1000
INPUT_PATHS = ("data", "calibration", "design", "against")
"""The keys that name files, which are found from the job file's own folder."""


def read_job(
    source: str | os.PathLike[str] | Mapping[str, Any],
) -> tuple[list[Study], dict[str, Any]]:
    """The studies of a job, and what it says about where to run."""
    if isinstance(source, Mapping):
        return _split(dict(source), None, "")
    if not isinstance(source, str | os.PathLike):
        raise InputError("A job is the path of a TOML file, or a mapping with the same keys.")
    uris.require_local(source, "The job file")
    return _split(_read_toml(Path(source)), Path(source).parent, f"{source}: ")


def _read_toml(path: Path) -> dict[str, Any]:
    """The keys of a job file, not yet checked."""
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read the job file {path}: {reason}. Check the path.") from None
    if len(raw) > LARGEST_FILE:
        raise InputError(f"{path} is over 1 MiB, too large for a job file. Is it the data?")
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not in UTF-8. Save it in that encoding.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML: {error}. Write each option as key = value, with text in "'
            'straight quotes".'
        ) from None


def _split(
    top: dict[str, Any], home: Path | None, where: str
) -> tuple[list[Study], dict[str, Any]]:
    running = {key: top.pop(key) for key in Running.model_fields if key in top}
    checked(Running, running, where)
    tables = top.pop("study", [{}])
    if not (isinstance(tables, list) and tables and all(isinstance(t, Mapping) for t in tables)):
        raise InputError(f"{where}Each study must be a table that starts with [[study]].")
    if len(tables) > MOST_STUDIES:
        raise InputError(f"{where}A job may have {MOST_STUDIES:,} studies. Split it.")
    kinds = [_kind(top | dict(table), where) for table in tables]
    wanted = {key for kind in kinds for key in kind.option_names()}
    studies = []
    for number, (kind, table) in enumerate(zip(kinds, tables, strict=True), 1):
        # A top-level key that only another kind of study uses is not for this one.
        inherited = {k: v for k, v in top.items() if k in kind.option_names() or k not in wanted}
        given = inherited | dict(table)
        for key in INPUT_PATHS:
            path = given.get(key)
            if home and isinstance(path, str) and path != "-" and not uris.is_uri(path):
                given[key] = str(home / os.path.expanduser(path))
        if home and given["kind"] == "screen":
            given |= files_named(columns(), given, home)
        studies.append(checked(kind, given, where + (f"study {number}: " if table else "")))
    return studies, running


def _kind(given: Mapping[str, Any], where: str) -> type[Study]:
    kind = given.get("kind")
    if not isinstance(kind, str) or kind not in STUDIES:
        found = "kind is missing" if kind is None else f"kind cannot be {kind!r}"
        raise InputError(
            f"{where}{found}.{suggestion(str(kind), STUDIES)} Write kind = one of"
            f" {', '.join(map(repr, STUDIES))}."
        )
    return STUDIES[kind]
