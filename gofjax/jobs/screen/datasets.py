"""The data sets of a screen, read once into temporary files that later rounds can index."""

import hashlib
import mmap
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import IO

import numpy as np
import pyarrow as pa

from gofjax.datasets.columns import COUNTS, VALUES, ColumnRequest
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError
from gofjax.errors import InputError
from gofjax.io.batches import Batch, spans
from gofjax.io.buffers import TEXT, contiguous, from_numpy, text_bytes, text_offsets
from gofjax.io.cells.arrow_types import as_text
from gofjax.io.cutting.keys import KEY_PREFIX
from gofjax.io.grids import is_grid, read_grid
from gofjax.io.input_limits import MAX_DATASETS
from gofjax.io.names import unused
from gofjax.io.reader import read_batches
from gofjax.jobs.screen.batch import PLACES, DatasetBatch, Runs
from gofjax.options import ScreenStudy
from gofjax.schemes.roles import HIGH
from gofjax.store.scratch import no_room


def _read(study: ScreenStudy, request: ColumnRequest) -> Iterator[Batch]:
    reading = study.read_options()
    if study.along is None and not is_grid(study.data):
        return read_batches(study.data, request, reading, study.by, study.rows)
    if study.along is not None and (unsuited := [*study.given_columns(), *["rows"] * study.rows]):
        raise InputError(
            f"--along makes a data set of each cell of a grid, so it cannot go with"
            f" --{unsuited[0]}. Give such data as a table or a matrix."
        )
    return read_grid(study.data, study.along, study.column, study.by, reading, request)


class _ColumnFile:
    """Writes one column to a file without a name, which is gone however the process ends."""

    def __init__(self, file: IO[bytes], dtype: type) -> None:
        self._file, self._dtype, self._size = file, dtype, 0
        self._last: np.ndarray | None = None
        self._last_start = 0
        self._runs: list[tuple[int, np.ndarray, np.ndarray]] = []
        self.content = hashlib.sha256()

    def add(self, first: int, flat: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> None:
        """Store the runs of the data sets from ``first`` on. A shared array is written once."""
        if flat is not self._last:
            entries: np.ndarray = np.ascontiguousarray(flat, self._dtype)
            self._file.write(entries.data)
            self.content.update(entries.data)
            self._last, self._last_start, self._size = flat, self._size, self._size + len(flat)
        self._runs.append((first, self._last_start + starts, lengths))

    def finished(self, count: int) -> Runs:
        """Map the file into memory. Of ``count`` data sets, those without the column are empty."""
        self._file.flush()
        starts, lengths = np.zeros((2, count), np.int64)
        for first, own_starts, own_lengths in self._runs:
            rows = slice(first, first + len(own_starts))
            starts[rows], lengths[rows] = own_starts, own_lengths
        self.content.update(starts.tobytes() + lengths.tobytes())
        pages = mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ) if self._size else None
        return Runs(np.frombuffer(pages or b"", self._dtype), starts, lengths, pages)


class DatasetStore:
    """Holds the data sets' columns on disk, and their names, keys and sizes in memory.

    Attributes:
        names: The name of each data set.
        keys: The columns that the groups were formed by.
        lengths: How many rows each data set has, without those that lack a value.
        censored: Whether some data set has bounds for its rows.
        digest: Changes with anything that a result could depend on.
    """

    def __init__(self, study: ScreenStudy, request: ColumnRequest | None = None) -> None:
        self._errors: dict[int, DataError] = {}
        request = request or study.request()
        self._levels = request.levels
        try:
            with ExitStack() as stack:
                files = self._write(_read(study, request), stack)
                self._columns = {role: file.finished(len(self)) for role, file in files.items()}
        except OSError as error:
            raise no_room(error) from None
        self._is_faulty = np.zeros(len(self), bool)
        self._is_faulty[[*self._errors]] = True
        self.censored = HIGH in self._columns and bool(self._columns[HIGH].lengths.any())
        self.digest = self._digest(files)

    def _write(self, batches: Iterator[Batch], stack: ExitStack) -> dict[str, _ColumnFile]:
        files: dict[str, _ColumnFile] = {}
        labels, numbers, count = [], [], 0
        for datasets, names, keys, sparse in batches:
            own = {VALUES: datasets.values, COUNTS: datasets.counts, **datasets.companions}
            own[PLACES] = sparse.places if sparse else None
            starts, lengths = datasets.offsets[:-1], datasets.lengths
            runs = {r: (flat, starts, lengths) for r, flat in own.items() if flat is not None}
            if sparse:
                runs |= {
                    r: (flat, sparse.starts, sparse.sizes) for r, flat in sparse.shared.items()
                }
            for role, run in runs.items():
                if role not in files:
                    file = stack.enter_context(tempfile.TemporaryFile(prefix="gofjax-"))  # noqa: SIM115
                    files[role] = _ColumnFile(file, np.int32 if role == PLACES else np.float64)
                files[role].add(count, *run)
            sizes = sparse.sizes if sparse else lengths
            numbers.append([sizes, sizes - datasets.n_missing * bool(sparse), datasets.n_missing])
            labels.append((names.cast(pa.string()), keys))
            self._errors |= {count + at: error for at, error in datasets.errors.items()}
            if (count := count + len(names)) > MAX_DATASETS:
                raise InputError(f"A screen may have {MAX_DATASETS:,} data sets. Split the input.")
        if not count:
            raise InputError("There are no data sets in the input. Check the file and the options.")
        self._sizes, self.lengths, self._n_missing = np.concatenate(numbers, axis=1)
        self.names = pa.chunked_array([pa.concat_arrays([names for names, _ in labels])])
        self.keys: list[tuple[pa.Field, pa.Array]] = []
        for at, (field, _) in enumerate(labels[0][1]):
            # A file that could not be read has no keys.
            parts = (keys[at][1] if keys else pa.nulls(len(names)) for names, keys in labels)
            self.keys.append((field, pa.concat_arrays([part.cast(field.type) for part in parts])))
        return files

    def _digest(self, files: dict[str, _ColumnFile]) -> str:
        content = hashlib.sha256(self._sizes.tobytes() + self._n_missing.tobytes())
        for role, file in files.items():
            content.update(role.encode() + file.content.digest())
        for field, column in [(pa.field("dataset", TEXT), contiguous(self.names)), *self.keys]:
            offsets = text_offsets(text := as_text(column))
            content.update(ascii((field.name, field.metadata)).encode() + offsets.tobytes())
            content.update(text_bytes(text).data)
        for at, error in sorted(self._errors.items()):
            content.update(ascii((at, error.status, error.message)).encode())
        for levels in self._levels.values():
            content.update(ascii(levels).encode())
        return content.hexdigest()

    def __len__(self) -> int:
        return len(self.names)

    def labelled(self, table: pa.Table, datasets: np.ndarray) -> pa.Table:
        """Put the names and keys of these data sets before a table whose rows belong to them."""
        taken = {"dataset", "study", "distribution", *table.column_names}
        for field, column in reversed(self.keys):
            taken.add(name := unused(field.name, taken, KEY_PREFIX))
            # The field of a grid's key describes the grid.
            table = table.add_column(0, field.with_name(name), column.take(datasets))
        return table.add_column(0, "dataset", self.names.take(datasets))

    def take(self, rows: Sequence[int] | np.ndarray) -> DatasetBatch:
        """Return the data sets at these ``rows``, whose columns are not yet read."""
        rows = np.asarray(rows, np.int64)
        faulty = np.flatnonzero(self._is_faulty[rows]).tolist()
        return DatasetBatch(
            {role: runs.take(rows) for role, runs in self._columns.items()},
            self._sizes[rows],
            self._n_missing[rows],
            contiguous(self.names).take(from_numpy(rows)),
            {at: self._errors[int(rows[at])] for at in faulty},
            self._levels,
        )

    def batches(self) -> Iterator[Datasets]:
        """Yield all the data sets in their order, in batches of bounded size."""
        for span in spans(self._sizes):
            yield self.take(np.arange(span.start, span.stop)).load()
