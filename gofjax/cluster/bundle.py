"""A job with its input files, as the zipped folder that goes to the cluster."""

import io
import json
import os
import re
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Any

from gofjax.datasets.columns import files_named
from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.formats.sources import expand
from gofjax.io.grids.files import is_zarr, local_path, zarr_files
from gofjax.io.matrices.files import name_files
from gofjax.jobs.jobfile import INPUT_PATHS
from gofjax.options import Study
from gofjax.schemes.registry import columns
from gofjax.store import checkpoints, uris
from gofjax.store.folder import MANIFEST, Folder

COMMAND = "python entry.py"
"""The same for every job: whatever the user wrote is in files, which no shell reads."""
LARGEST = 100 * 2**20 - 2**12
_INPUTS, _ELSEWHERE = "inputs", ".elsewhere"


def portable(studies: Sequence[Study]) -> list[dict[str, Any]]:
    """The options of each study, which must be such as a job file can hold."""
    tables = []
    for study in studies:
        table = {key: getattr(study, key) for key in sorted(study.model_fields_set)}
        for key, value in table.items():
            if key in INPUT_PATHS and isinstance(value, os.PathLike):
                table[key] = value = os.fspath(value)
            elif isinstance(value, os.PathLike) and key in files_named(columns(), table):
                table[key] = value = os.path.join(".", value)
            try:
                json.dumps(value)
            except (TypeError, ValueError):
                raise InputError(
                    f"A submitted job holds only text, numbers and the names of files, and its"
                    f" {key} holds a Python object. Write it as text or to a file, or run the job"
                    " with address= on a node of the cluster."
                ) from None
        data = table.get("data")
        special = isinstance(data, str) and os.path.exists(data) and not os.path.isdir(data)
        if data == "-" or (special and not os.path.isfile(str(data))):
            raise InputError("A submitted job cannot read a pipe. Save the data in a file.")
        tables.append(table)
    return tables


def _data_files(data: str) -> tuple[str, str, list[str]]:
    """A folder, what ``data`` is relative to it, and the files below it that belong."""
    if data and is_zarr(store := local_path(data)):
        return store, "", zarr_files(store)
    files, root = expand(data)
    files += dict.fromkeys(beside for file in files for beside in name_files(file))
    if root is None:
        folder, name = os.path.split(files[0])
        return folder, name, [os.path.basename(file) for file in files]
    data = data if os.path.exists(data) else os.path.expanduser(data)
    wildcard = None if os.path.isdir(data) else re.search(r"[*?\[]", data)
    tail = os.path.basename(data[: wildcard.start()]) + data[wildcard.start() :] if wildcard else ""
    if ".." in PurePath(tail).parts:
        raise InputError(f"The pattern {data} has .. after a wildcard. Write it without.")
    return root, tail, [os.path.relpath(file, root) for file in files]


def _calibration_files(location: str) -> tuple[str, str, list[str]]:
    nulls = Folder(location).finished().null_distributions
    shards = [checkpoints.path_of(name) for null in nulls for name in null.checkpoints]
    return os.path.expanduser(location), "", [MANIFEST, *shards]


def _relocate(table: dict[str, Any], files: dict[str, str], homes: dict[str, str]) -> None:
    """Add a study's inputs to ``files``, and make it name them as the cluster will have them."""
    listers = dict.fromkeys(INPUT_PATHS, _data_files) | {"calibration": _calibration_files}
    listers |= dict.fromkeys(files_named(columns(), table), _data_files)
    for key, lister in listers.items():
        given = table.get(key)
        if not isinstance(given, str) or (key == "calibration" and "://" in given):
            continue
        root, tail, names = lister(given)
        # A path below the current folder stays as it is, so messages and manifests quote it.
        home = root
        if PurePath(root).anchor or ".." in PurePath(root).parts or os.sep != "/":
            home = homes.setdefault(root, f"{_ELSEWHERE}/{len(homes) + 1}")
            table[key] = PurePath(home, tail).as_posix()
        files |= {PurePath(_INPUTS, home, n).as_posix(): os.path.join(root, n) for n in names}


def _drop_credentials(options: dict[str, Any], key: str) -> None:
    """The cluster keeps what it is sent, where all its users can read it."""
    given = options.get(key)
    if isinstance(given, str) and (shown := uris.public(given)) != given:
        options[key] = shown
        warnings.warn(
            f"The credentials in the URI of --{key} are not sent to the cluster, which opens"
            f" {shown} with its own. Give the head some, as in AWS_ACCESS_KEY_ID and"
            " AWS_SECRET_ACCESS_KEY.",
            GofjaxWarning,
            stacklevel=4,
        )


def bundle(tables: list[dict[str, Any]], order: dict[str, Any]) -> bytes:
    """The folder that ``entry.py`` runs in."""
    tables, files, homes = [dict(table) for table in tables], dict[str, str](), dict[str, str]()
    order = dict(order)
    _drop_credentials(order, "out")
    for table in tables:
        _drop_credentials(table, "calibration")
        _relocate(table, files, homes)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("entry.py", Path(__file__).with_name("entry.py").read_bytes())
        archive.writestr("order.json", json.dumps(order | {"studies": tables, "inputs": _INPUTS}))
        archive.writestr(f"{_INPUTS}/.keep", "")
        for name, path in files.items():
            try:
                with open(path, "rb") as source, archive.open(name, "w", force_zip64=True) as sink:
                    while buffer.tell() <= LARGEST and (chunk := source.read(2**20)):
                        sink.write(chunk)
            except (OSError, UnicodeError) as error:
                reason = getattr(error, "strerror", "its name is not valid text")
                raise InputError(f"Cannot send {path}: {reason}. Check the file.") from None
            if buffer.tell() > LARGEST:
                break
    if buffer.tell() > LARGEST:
        raise InputError(
            "The job's data and calibration are over 100 MiB when compressed, which is all that"
            " Ray accepts. Split the data, give the calibration as a URI that the cluster can"
            " read, or copy the files to the head and use `gofjax run --address auto` there."
        )
    return buffer.getvalue()
