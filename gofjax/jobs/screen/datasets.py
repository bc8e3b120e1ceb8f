"""The data sets of a screen, read once into a temporary file that later rounds can index."""

import hashlib
import tempfile
import weakref
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import GofjaxError, InputError
from gofjax.io.companions import Wanted, read_batches
from gofjax.jobs.screen.batch import DatasetBatch
from gofjax.options import ScreenStudy

MOST_DATASETS = 5_000_000
_FIRST_KEY = 4


class DatasetStore:
    """Holds the values on disk, and their names, keys and sizes in memory."""

    def __init__(self, study: ScreenStudy) -> None:
        folder = tempfile.TemporaryDirectory(prefix="gofjax-", ignore_cleanup_errors=True)
        weakref.finalize(self, folder.cleanup)
        path, content = f"{folder.name}/datasets.arrow", hashlib.sha256()
        wanted, reading = study.part(Wanted), study.read_options()
        try:
            self._write(path, read_batches(study.data, wanted, study.by, study.rows, reading))
        except OSError as error:
            raise GofjaxError(
                f"Cannot hold the data in the temporary folder: {error}. Free some space there, or"
                " set TMPDIR."
            ) from None
        self.table = pa.ipc.open_file(pa.memory_map(path)).read_all()
        self._key_count = len(study.by)
        self.lengths = pc.list_value_length(self.table.column(1)).to_numpy()
        for column in self.table.columns:
            for chunk in column.chunks:
                is_list = pa.types.is_large_list(chunk.type)
                content.update(chunk.flatten().to_numpy().data if is_list else b"")
            content.update(b"" if is_list else ascii(column.to_pylist()).encode())
        content.update(self.lengths.tobytes())
        self.digest = content.hexdigest()

    @staticmethod
    def _write(path: str, batches: Iterator[pa.RecordBatch]) -> None:
        first = next(batches, None)
        if first is None:
            raise InputError("There are no data sets in the input. Check the file and the options.")
        count = len(first)
        with pa.ipc.new_file(path, first.schema) as writer:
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
        for name, column in reversed(self.keys):
            while name in taken:
                name = f"key_{name}"
            taken.add(name)
            table = table.add_column(0, name, column.take(datasets))
        return table.add_column(0, "dataset", self.names.take(datasets))

    def take(self, rows: Sequence[int] | np.ndarray) -> DatasetBatch:
        """The data sets at ascending ``rows``, as runs of neighbours that are not copied."""
        kept = [*range(_FIRST_KEY), *range(_FIRST_KEY + self._key_count, self.table.num_columns)]
        table = self.table.select(kept)
        runs = np.split(np.asarray(rows), np.flatnonzero(np.diff(rows) != 1) + 1)
        return DatasetBatch([table.slice(run[0], len(run)) for run in runs])
