"""Result folders: a manifest, the tables, and checkpoints. The manifest is written last."""

import contextlib
import hashlib
import io
import json
import warnings
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self, get_args

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel, Field, TypeAdapter, field_validator, model_validator

from gofjax.errors import GofjaxWarning, InputError
from gofjax.store import migration, uris
from gofjax.store.checkpoints import Checkpoints
from gofjax.store.storage import Storage

FORMAT_VERSION = 3
MANIFEST = "manifest.json"
SO_FAR = "_so_far.parquet"
"""The provisional table of an unfinished screen. Readers of data sets skip such a name."""
TableName = Literal["critical_values", "power", "sample_sizes", "screen"]
TABLES = get_args(TableName)
_Name = Annotated[str, Field(pattern=r"^[\w-]+$")]


class StoredNull(BaseModel):
    """A null distribution among the checkpoints, and what it was simulated for."""

    distribution: str
    identity: str
    n: int
    rate: float | None
    fit: str
    reusable: bool
    """Whether it holds for every data set of its size."""
    statistics: dict[str, str]
    """For each statistic: the digest of a user's code, or nothing."""
    user_code: dict[str, str] | None
    """The digests of the user's statistics at this n, unless a migrated folder lacks them."""
    depth: Annotated[int, Field(ge=1, le=10)]
    order: Annotated[int, Field(ge=1, le=30)]
    selection: Literal["bic", "aic", "none"]
    seed: int
    replicates: int
    shards: list[_Name]
    """The checkpoints that hold single replicates: all of them, unless there are ``histograms``."""
    bins: _Name | None = None
    histograms: _Name | None = None
    """The checkpoint that counts every replicate, in those ``bins``."""
    kept: int | None = None
    levels: list[float] = Field(default_factory=list)
    """If it has histograms: the replicates in ``shards``, and the levels that tuned its bins."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if (self.bins is None) != (self.histograms is None) or not self.checkpoints:
            raise ValueError("it names no replicates")
        return self

    @property
    def checkpoints(self) -> list[str]:
        """The names of all the checkpoints that this null distribution needs."""
        return [*self.shards, *filter(None, [self.bins, self.histograms])]


class StoredTable(BaseModel):
    """The number of rows and the checksum that a finished table must have."""

    rows: int
    sha256: str


class _StoredStudy(BaseModel):
    """What summaries read of a study's options."""

    kind: str
    alpha: list[float]
    by: list[str] = Field(default_factory=list)


def _without_credentials(study: dict[str, Any]) -> dict[str, Any]:
    inputs = (key for key in ("data", "calibration") if uris.is_uri(study.get(key)))
    return study | {key: uris.public(study[key]) for key in inputs}


class Manifest(BaseModel):
    """The content of ``manifest.json``."""

    format_version: int = FORMAT_VERSION
    state: Literal["running", "finished"]
    job: dict[str, Any]
    digest: str
    """A digest that is the same for two jobs when they give the same tables."""
    inputs: dict[str, str] = Field(default_factory=dict)
    """Digests of the content of its ``data`` and its ``calibration``, if it has them."""
    user_code: list[str] | None
    """Digests of the user's functions at the job's sizes, unless a migrated folder lacks them."""
    seed: int
    versions: dict[str, str]
    earlier_versions: list[dict[str, str]] = Field(default_factory=list)
    """Any other ``versions`` that worked on the job before, from the first."""
    corrections: list[str] = Field(default_factory=list)
    """The rows of ``store.corrections`` that its results include."""
    device: str
    shards: int
    """The number of planned shards. A screen adds more as it goes."""
    pace: Annotated[int, Field(ge=1, le=2**16)] | None = None
    """The size of its shards, as a multiple of one core's. The job's first device fixes it."""
    merging: bool = True
    """Whether the shards of its large cells are merged as they arrive."""
    left_out_of_all: list[str] = Field(default_factory=list)
    """The statistics that joined "all" after the job began, and that its shards therefore lack."""
    plain_power: bool = False
    """Whether its power studies began before tests had a correction, and go on without it."""
    tables: dict[TableName, StoredTable] = Field(default_factory=dict)
    null_distributions: list[StoredNull] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _migrated(cls, stored: Any) -> Any:
        return migration.manifest(stored)

    @field_validator("job")
    @classmethod
    def _readable(cls, job: dict[str, Any]) -> dict[str, Any]:
        TypeAdapter(list[_StoredStudy]).validate_python(job.get("study", [job]), strict=True)
        if "study" in job:
            return job | {"study": [_without_credentials(study) for study in job["study"]]}
        return _without_credentials(job)

    @property
    def studies(self) -> list[dict[str, Any]]:
        """The options of each study of the job."""
        return self.job.get("study", [self.job])

    def lacks(self, corrections: Iterable[str]) -> list[str]:
        """Return those of the corrections that came after this folder was last written."""
        return [name for name in corrections if name not in self.corrections]

    def go_on_from(self, previous: "Manifest") -> None:
        """Take over how the job's shards were cut, and which versions made them."""
        self.device, self.pace, self.merging = previous.device, previous.pace, previous.merging
        self.left_out_of_all, self.plain_power = previous.left_out_of_all, previous.plain_power
        other = [previous.versions] if previous.versions != self.versions else []
        self.earlier_versions = previous.earlier_versions + other


def _encoded(table: pa.Table) -> bytes:
    sink = io.BytesIO()  # It grows in place, where Arrow's buffer is copied.
    # Fitted numbers hardly repeat, and a dictionary of them would only cost time.
    words = [field.name for field in table.schema if field.type == pa.string()]
    pq.write_table(table, sink, row_group_size=2**17, use_dictionary=words)
    return sink.getvalue()


def _decoded(content: bytes) -> pa.Table:
    # Arrow's own threads could still hold the Python buffer as the interpreter exits.
    return pq.ParquetFile(pa.BufferReader(content), pre_buffer=False).read(use_threads=False)


class Folder:
    """A result folder, finished or not."""

    def __init__(self, location: Any) -> None:
        self.storage = Storage(location)
        self.label = self.storage.label
        self.checkpoints = Checkpoints(self.storage)

    def _damaged(
        self, what: str, remedy: str = "Run the job again with the same --out."
    ) -> InputError:
        return InputError(f"{self.label} is damaged: {what}. {remedy}")

    def warn_of_unknown_code(self) -> None:
        """Warn that the folder knows the user's functions only by their code at a trial size."""
        warnings.warn(
            f"{self.label} does not record enough about your own functions to show that they are"
            " unchanged. If they have changed, make it again with --overwrite.",
            GofjaxWarning,
            stacklevel=2,
        )

    def find_manifest(self) -> Manifest | None:
        """The manifest, or None if there is none."""
        raw = self.storage.read(MANIFEST)
        if raw is None:
            return None
        try:
            version = json.loads(raw)["format_version"]
            if version in range(1, FORMAT_VERSION + 1):
                return Manifest.model_validate(json.loads(raw))
            newer = version > FORMAT_VERSION
        except (ValueError, KeyError, TypeError, RecursionError):
            newer = False
        if newer:
            raise InputError(
                f"{self.label} has format version {version}, from a newer gofjax. Upgrade gofjax."
            )
        raise self._damaged(f"{MANIFEST} cannot be read", "Run the job again with --overwrite.")

    def manifest(self) -> Manifest:
        """The manifest of a folder that must hold a job."""
        found = self.find_manifest()
        if found is None:
            raise InputError(
                f"{self.label} is not a result folder: it has no {MANIFEST}. Give the folder that"
                " was the --out of a job."
            )
        return found

    def finished(self) -> Manifest:
        """The manifest of a folder whose job must have finished."""
        manifest = self.manifest()
        if manifest.state != "finished":
            done = self.checkpoints.count()
            raise InputError(
                f"The job in {self.label} is unfinished: {done:,} of {max(done, manifest.shards):,}"
                " shards are done. Unless it is still running, run the command again to resume."
            )
        if not manifest.tables:
            raise self._damaged(f"{MANIFEST} names no table")
        return manifest

    def tables(self) -> dict[str, pa.Table]:
        """The tables of a finished job, checked against the manifest."""
        manifest, found = self.finished(), {}
        for name, stored in manifest.tables.items():
            raw = self.storage.read(f"{name}.parquet")
            if raw is None or hashlib.sha256(raw).hexdigest() != stored.sha256:
                raise self._damaged(f"{name}.parquet is missing, cut off or changed")
            found[str(name)] = _decoded(raw)
        if "screen" in found and migration.is_old(manifest.format_version):
            found["screen"] = migration.screen(found["screen"], manifest.job)
        return found

    def verify_nulls(self) -> None:
        """Read every stored null distribution through, raising if one is damaged."""
        for stored in self.finished().null_distributions:
            for name in stored.checkpoints:
                self.checkpoints.read(name)

    def write_manifest(self, manifest: Manifest) -> None:
        """Replace the manifest."""
        text = json.dumps(manifest.model_dump(), indent=1, allow_nan=False)
        self.storage.write(MANIFEST, text.encode() + b"\n")

    def write_table(self, name: TableName, table: pa.Table) -> StoredTable:
        """Store a table. It counts only once the manifest names it."""
        self.storage.write(f"{name}.parquet", content := _encoded(table))
        return StoredTable(rows=len(table), sha256=hashlib.sha256(content).hexdigest())

    def write_so_far(self, table: pa.Table) -> None:
        """Replace the provisional table."""
        self.storage.write(SO_FAR, _encoded(table))

    def so_far(self) -> pa.Table | None:
        """Return the provisional table, or None if there is none that can be read."""
        content = self.storage.read(SO_FAR) or b""
        with contextlib.suppress(OSError, pa.ArrowException):
            return _decoded(content)
        return None

    def table_files(self) -> list[str]:
        """The files here that have the name of a table."""
        return [n for n in self.storage.names() if n in {f"{t}.parquet" for t in TABLES}]
