"""The data sets of a screen, read once into a temporary file that later rounds can index."""

import hashlib
import mmap
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io.batches import FIELDS, PLACES_FIELD, completed
from gofjax.io.companions import CENSORING, Wanted, read_batches
from gofjax.io.cutting.keys import KEY_PREFIX
from gofjax.io.exposures import EXPOSURE_ROLES
from gofjax.io.grids import is_grid, read_grid
from gofjax.io.names import unused
from gofjax.jobs.screen.batch import DatasetBatch
from gofjax.jobs.screen.exposures import ExposureStore
from gofjax.options import ScreenStudy
from gofjax.schemes.base import Scheme
from gofjax.store.scratch import no_room

MOST_DATASETS = 5_000_000
_FIRST_KEY = len(FIELDS)


def _read(study: ScreenStudy) -> Iterator[pa.RecordBatch]:
    reading = study.read_options()
    if study.along is None and not is_grid(study.data):
        return read_batches(study.data, study.part(Wanted), study.by, study.rows, reading)
    unsuited = [name for name in ("rows", "counts", "edges") if getattr(study, name)]
    unsuited += [name for name in CENSORING if getattr(study, name) is not None]
    for role in (role for role in EXPOSURE_ROLES if getattr(study, role) is not None):
        raise InputError(
            f"--{role} needs observations that can be matched, and each cell of a grid keeps its"
            " own. Give the counts as a table or a matrix, with a column for each data set."
        )
    if unsuited and study.along is not None:
        raise InputError(
            f"--along makes a data set of each cell's values, so it cannot go with --{unsuited[0]}."
        )
    return read_grid(study.data, study.along, study.column, study.by, reading, MOST_DATASETS)


def _content(field: pa.Field, column: pa.ChunkedArray) -> Iterator[bytes | memoryview]:
    """What the digest takes of a column, a chunk at a time."""
    yield from (field.metadata or {}).values()
    if pa.types.is_large_list(field.type):
        yield from (chunk.flatten().to_numpy().data for chunk in column.chunks)
    elif field.metadata and pa.types.is_primitive(field.type) and not column.null_count:
        yield from (chunk.to_numpy(zero_copy_only=False).tobytes() for chunk in column.chunks)
    else:
        # Together these are the text of one Python list, on which stored folders depend.
        yield b"["
        for place, chunk in enumerate(filter(len, column.chunks)):
            yield b", " * bool(place) + ascii(chunk.to_pylist())[1:-1].encode()
        yield b"]"


def _unload(pages: mmap.mmap) -> None:
    """Stop holding the pages that were read, which would add up to the whole file.

    They stay valid, and come back from the system's cache when they are next read.
    """
    if hasattr(mmap, "MADV_DONTNEED"):
        pages.madvise(mmap.MADV_DONTNEED)


class _MappedBatch(DatasetBatch):
    """Unloads the pages of earlier batches as it is read or sent."""

    def __init__(self, runs: list[pa.Table], exposures: ExposureStore, pages: mmap.mmap) -> None:
        super().__init__(runs, exposures)
        self._pages = pages

    def __reduce__(self) -> tuple[Any, ...]:
        _unload(self._pages)
        return super().__reduce__()

    def datasets(self, scheme: Scheme) -> Any:
        _unload(self._pages)
        return super().datasets(scheme)


class DatasetStore:
    """Holds the values on disk, and their names, keys and sizes in memory.

    The file has no name, so it is gone however the process ends.
    """

    def __init__(self, study: ScreenStudy) -> None:
        self._exposures, content = ExposureStore(), hashlib.sha256()
        try:
            with tempfile.TemporaryFile(prefix="gofjax-") as file:
                self._write(file, self._exposures.stored(map(completed, _read(study))))
                file.flush()
                self._pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError as error:
            raise no_room(error) from None
        reading = pa.ipc.IpcReadOptions(use_threads=False)
        self.table = pa.ipc.open_file(pa.py_buffer(self._pages), options=reading).read_all()
        places = self.table.column(-1)
        self.table = self.table.remove_column(self.table.num_columns - 1)
        bounded = pc.list_value_length(self.table.column(-1)).to_numpy()
        self.censored = bool(bounded.any())
        """Whether some data set has bounds for its rows."""
        if self.censored:
            content.update(f"{self.table.column_names[_FIRST_KEY:]!a}".encode() + bounded.tobytes())
        else:
            self.table = self.table.remove_column(self.table.num_columns - 1)
        self._key_count = sum(
            not pa.types.is_large_list(kind) for kind in self.table.schema.types[_FIRST_KEY:]
        )
        self.lengths = pc.list_value_length(self.table.column(1)).to_numpy()
        hashed = list(zip(self.table.schema, self.table.columns, strict=True))
        if role := self._exposures.role:
            # The column that numbers the exposures comes last. It is no key, and no content.
            self._key_count -= 1
            hashed.pop()
            content.update(role.encode() + self._exposures.content.digest())
        sizes, at = places.flatten()
        if (sizes := sizes.to_numpy()).any():
            hashed.append((PLACES_FIELD.type.field("at"), at))
            content.update(sizes.tobytes() + self.lengths.tobytes())
            self.lengths = np.where(sizes, sizes - self.table.column(2).to_numpy(), self.lengths)
            self.table = self.table.append_column(PLACES_FIELD, places)
        for field, column in hashed:
            for piece in _content(field, column):
                content.update(piece)
                _unload(self._pages)
        content.update(self.lengths.tobytes())
        self.digest = content.hexdigest()

    @staticmethod
    def _write(file: IO[bytes], batches: Iterator[pa.RecordBatch]) -> None:
        first = next(batches, None)
        if first is None:
            raise InputError("There are no data sets in the input. Check the file and the options.")
        count = len(first)
        with pa.ipc.new_file(file, first.schema) as writer:
            writer.write_batch(first)
            for batch in batches:
                writer.write_batch(batch)
                if (count := count + len(batch)) > MOST_DATASETS:
                    raise InputError(
                        f"A screen may have {MOST_DATASETS:,} data sets. Split the input."
                    )

    def __len__(self) -> int:
        return len(self.table)

    @property
    def names(self) -> pa.ChunkedArray:
        """The name of each data set."""
        return self.table.column(0)

    @property
    def keys(self) -> list[tuple[str, pa.ChunkedArray]]:
        """The columns that the groups were formed by."""
        places = range(_FIRST_KEY, _FIRST_KEY + self._key_count)
        return [(self.table.field(place).name, self.table.column(place)) for place in places]

    def labelled(self, table: pa.Table, datasets: np.ndarray) -> pa.Table:
        """A table whose rows belong to these data sets, with their names and keys in front."""
        taken = {"dataset", "study", *table.column_names}
        for place, (name, column) in reversed(list(enumerate(self.keys, _FIRST_KEY))):
            taken.add(name := unused(name, taken, KEY_PREFIX))
            # The field of a grid's key describes the grid.
            field = self.table.field(place).with_name(name)
            table = table.add_column(0, field, column.take(datasets))
        return table.add_column(0, "dataset", self.names.take(datasets))

    def take(self, rows: Sequence[int] | np.ndarray) -> DatasetBatch:
        """The data sets at ascending ``rows``, as runs of neighbours that are not copied."""
        kept = [*range(_FIRST_KEY), *range(_FIRST_KEY + self._key_count, self.table.num_columns)]
        table = self.table.select(kept)
        runs = np.split(np.asarray(rows), np.flatnonzero(np.diff(rows) != 1) + 1)
        return _MappedBatch(
            [table.slice(run[0], len(run)) for run in runs], self._exposures, self._pages
        )
