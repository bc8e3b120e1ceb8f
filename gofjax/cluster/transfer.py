"""The transfer of a result folder from the cluster to a client.

Ray serves the files below a node's log folder, following links. A finished job links its result
folder there, beside an index with the checksum of each file.
"""

import contextlib
import hashlib
import json
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa

from gofjax.cluster.jobs_api import JobsApi
from gofjax.errors import GofjaxError, InputError
from gofjax.jobs.claiming import claim
from gofjax.jobs.runner import Reporter
from gofjax.store import checkpoints
from gofjax.store.folder import FORMAT_VERSION, MANIFEST, TABLES, Folder, Manifest
from gofjax.store.locking import sole_writer
from gofjax.store.storage import Storage

_OFFERS = "gofjax"
_STREAMS = 4
_NAME = re.compile(
    rf"{MANIFEST}|({'|'.join(TABLES)})\.parquet|{checkpoints.FOLDER}/\w[\w.-]*\.arrow"
)


def _checksum(content: bytes | None) -> str | None:
    return None if content is None else hashlib.sha256(content).hexdigest()


def offer(folder: Folder, logs: Path, job_id: str) -> None:
    """On the cluster: make a finished folder available under the job's ID."""
    storage = folder.storage
    shards = [checkpoints.path_of(name) for name in sorted(folder.checkpoints.names())]
    names = [MANIFEST, *folder.table_files(), *shards]
    index = {
        "uri": None if storage.local else folder.label,
        "files": {name: _checksum(storage.read(name)) for name in names},
    }
    offers = Storage(logs / _OFFERS)
    offers.make()
    if storage.local:
        with offers.explained("link the results"):
            (logs / _OFFERS / job_id).symlink_to(storage.root, target_is_directory=True)
    offers.write(f"{job_id}.json", json.dumps(index).encode())


class Offer:
    """On the client: the folder of a finished job, whose files are checked as they are read."""

    def __init__(self, api: JobsApi, node: str, job_id: str) -> None:
        self._job_id = job_id
        try:
            index = json.loads(api.file(node, f"{_OFFERS}/{job_id}.json") or b"")
            self.checksums: dict[str, str] = dict(index["files"])
            uri = index["uri"]
        except (ValueError, KeyError, TypeError):
            raise self._damaged("the list of its files") from None
        if MANIFEST not in self.checksums or not all(map(_NAME.fullmatch, self.checksums)):
            raise self._damaged("the list of its files")
        self._read: Callable[[str], bytes | None] = (
            Storage(uri).read if uri else lambda name: api.file(node, f"{_OFFERS}/{job_id}/{name}")
        )

    def _damaged(self, what: str) -> GofjaxError:
        return GofjaxError(
            f"Cannot fetch {self._job_id}: {what} is missing, cut off or changed. Fetch again; if"
            " it recurs, submit the job again, which computes only what is lost."
        )

    def read(self, name: str) -> bytes:
        """Return the content of one file, checked against its checksum."""
        try:
            content = self._read(name)
        except GofjaxError as error:
            if "not found" in str(error):
                raise self._damaged(name) from None
            raise
        if content is None or _checksum(content) != self.checksums[name]:
            raise self._damaged(name)
        return content


def download(
    source: Offer, folder: Folder, overwrite: bool, progress: Reporter
) -> dict[str, pa.Table]:
    """Copy the files that the folder lacks. Until the last has come, it is marked unfinished."""
    original, storage = source.read(MANIFEST), folder.storage
    if json.loads(original)["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError("The results are in another gofjax's format. Fetch with that version.")
    manifest = Manifest.model_validate_json(original)

    def copy(name: str) -> None:
        storage.write(name, source.read(name))

    with sole_writer(storage) as confirm, contextlib.ExitStack() as stack:
        claim(folder, manifest, overwrite)
        names = [name for name in source.checksums if name != MANIFEST]
        lacking = [n for n in names if _checksum(storage.read(n)) != source.checksums[n]]
        if lacking:
            folder.write_manifest(manifest.model_copy(update={"state": "running", "tables": {}}))
            for name in set(folder.table_files()) - (set(names) - set(lacking)):
                storage.delete(name)
        pool = ThreadPoolExecutor(_STREAMS)
        stack.callback(pool.shutdown, cancel_futures=True)
        # The tables come last, for other programs read them without asking the manifest.
        shards = [name for name in lacking if name.startswith(checkpoints.FOLDER)]
        for done, _ in enumerate(pool.map(copy, shards), 1):
            progress(done, len(lacking))
        for name in set(lacking) - set(shards):
            copy(name)
        confirm()
        storage.write(MANIFEST, original)
        return folder.tables()
