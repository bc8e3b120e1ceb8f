"""Decide whether a result folder is a job's own, and make it ready for that job."""

import json
import os
import re
import warnings
from typing import Any

from gofjax.errors import GofjaxWarning, InputError
from gofjax.jobs.jobfile import INPUT_PATHS
from gofjax.jobs.names import chosen_options
from gofjax.options import STUDIES, Study
from gofjax.schemes.registry import columns
from gofjax.store import checkpoints
from gofjax.store.corrections import corrections_of
from gofjax.store.folder import SO_FAR, Folder, Manifest
from gofjax.store.storage import PARTIAL

_REMEDY = "Choose another --out, or replace the results with --overwrite."


def claim(folder: Folder, manifest: Manifest, overwrite: bool) -> Manifest | None:
    """Make the folder this job's, and return its manifest if it was so already."""
    previous = None if overwrite else folder.find_manifest()
    if previous:
        _require_same_job(folder, previous, manifest)
        if previous.state == "finished" and previous.lacks(manifest.corrections):
            _keep_tables(folder, previous, previous.lacks(manifest.corrections))
    elif not overwrite and (folder.table_files() or folder.checkpoints.names()):
        raise InputError(f"{folder.label} holds another job's results. {_REMEDY}")
    folder.checkpoints.clear(partial_only=not overwrite)
    for name in folder.storage.names():
        if name.startswith(PARTIAL) or (name == SO_FAR and not previous):
            folder.storage.delete(name)
    folder.storage.make(checkpoints.FOLDER)
    return previous


def _require_same_job(folder: Folder, previous: Manifest, manifest: Manifest) -> None:
    if previous.digest == manifest.digest and previous.user_code in (None, manifest.user_code):
        return
    differing = _differing_options(previous, manifest)
    changed = [key for key, held in previous.inputs.items() if held != manifest.inputs.get(key)]
    # A corrected screen reads and describes its data anew, so its old digest of them says nothing.
    # It uses none of its old shards.
    screens = [study for study in manifest.studies if study["kind"] == "screen"]
    is_corrected = bool(previous.lacks(corrections_of({"study": screens})))
    changed = [key for key in changed if key != "data" or not is_corrected]
    # The default statistics follow the data, which may have gained or lost censored rows.
    if changed and differing <= {"statistics"}:
        raise InputError(
            f"The {' and the '.join(changed)} changed after the job in {folder.label} began."
            f" {_REMEDY}"
        )
    if is_corrected:
        # Its manifest gives the bootstrap that was the default then.
        differing -= {"bootstrap"}
        if not differing:
            return
    cause = ", ".join(sorted(differing)) or "their distributions, statistics or functions"
    raise InputError(
        f"{folder.label} holds another job's results: the two differ in {cause}. {_REMEDY}"
    )


def _differing_options(previous: Manifest, manifest: Manifest) -> set[str]:
    before, now = (list(map(_as_written, one.studies)) for one in (previous, manifest))
    if [study["kind"] for study in before] != [study["kind"] for study in now]:
        return {"their kinds of study"}
    pairs = zip(before, now, strict=True)
    return {key for old, new in pairs for key in old | new if old.get(key) != new.get(key)}


def _as_written(study: dict[str, Any]) -> dict[str, Any]:
    """Return the options that a study chose. Files go by their names, since folders get moved."""
    chosen = chosen_options(STUDIES.get(study["kind"], Study), json.loads(json.dumps(study)))
    paths = chosen.keys() & {
        *INPUT_PATHS,
        *(column.option for column in columns() if column.shared),
    }
    return chosen | {key: os.path.basename(os.path.normpath(str(chosen[key]))) for key in paths}


def _keep_tables(folder: Folder, previous: Manifest, corrections: list[str]) -> None:
    """Copy the finished tables that a corrected run is about to replace, and say so."""
    version = re.sub(r"[^\w.]", "_", previous.versions.get("gofjax", "earlier"))
    copies = {name: name.replace(".", f"-{version}.") for name in folder.table_files()}
    for name, copy in copies.items():
        folder.storage.write(copy, folder.storage.read(name) or b"")
    kept = f" Its tables stay there as {', '.join(copies.values())}." if copies else ""
    warnings.warn(
        f"gofjax {version} finished {folder.label} before the correction of"
        f" {' and '.join(corrections)}, so that part is computed again.{kept}",
        GofjaxWarning,
        stacklevel=2,
    )
