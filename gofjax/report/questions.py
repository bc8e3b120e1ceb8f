"""The titles of reports, each of which names the data and the question."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from gofjax.options import AUTO
from gofjax.report.page import shortened
from gofjax.store import uris

MOST_NAMED, _LONGEST = 3, 60


def in_words(names: Sequence[object], joint: str = "and", count: int = 0) -> str:
    """Join the first few of ``count`` names as a sentence would, and count the rest."""
    shown = [shortened(str(name), _LONGEST) for name in names[:MOST_NAMED]]
    rest = (count or len(names)) - len(shown)
    *first, last = shown + [f"{rest:,} more"] * bool(rest)
    return f"{', '.join(first)} {joint} {last}" if first else last


def _data(data: Any, column: Any = None) -> str:
    """Name the columns and the file, without its folder. A manifest has "<type>" for an object."""
    is_file = isinstance(data, str | os.PathLike) and not str(data).startswith("<") and data != "-"
    columns = [c for c in (column if isinstance(column, list) else [column]) if isinstance(c, str)]
    parts = [in_words(columns) if columns else "", uris.last_name(str(data)) if is_file else ""]
    return " in ".join(filter(None, parts)) or "the data"


def fit_question(laws: Sequence[str], data: Any, column: Any) -> str:
    """Ask whether some laws fit the data."""
    if laws == [AUTO]:
        return f"Which distribution fits {_data(data, column)}?"
    return f"Does {in_words(laws, 'or')} fit {_data(data, column)}?"


def _of_screen(study: Mapping[str, Any]) -> str:
    data, column = study.get("data"), study.get("column")
    if "against" in study:
        asked = f"Does {_data(data, column)} differ from {_data(study['against'])}?"
    elif "compare" in study:
        key = "" if study["compare"].startswith("<") else f" of {study['compare']}"
        asked = f"Do the groups{key} differ for {_data(data, column)}?"
    else:
        asked = fit_question(study["dist"], data, column)
    return f"{asked[:-1]}, by {in_words(study['by'])}?" if study.get("by") else asked


def _of_study(study: Mapping[str, Any]) -> str:
    if study["kind"] == "screen":
        return _of_screen(study)
    tests = f"tests of {in_words(study['dist'])}"
    if study["kind"] == "calibrate":
        return f"Where do {tests} reject?"
    return (
        f"How many values do {tests} need?" if study.get("target") else f"How powerful are {tests}?"
    )


def job_question(job: Mapping[str, Any]) -> str:
    """Return the title of a job, which is given as in its manifest."""
    first, *others = dict.fromkeys(map(_of_study, job.get("study", [job])))
    more = f" (and {len(others):,} more question{'s' * (len(others) > 1)})"
    return first + more * bool(others)
