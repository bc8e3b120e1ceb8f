"""The exposures or trials of a screen's data sets, stored once however many share them."""

import hashlib
import tempfile
from array import array
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from gofjax.io.buffers import from_numpy, to_numpy
from gofjax.io.exposures import EXPOSURE_ROLES

_REMEMBERED = 2**16


class ExposureStore:
    """Columns of exposures in a temporary file without a name, each known by its number."""

    def __init__(self) -> None:
        self._ends = array("q", [0])
        self._numbers: dict[bytes, int] = {}
        self._values = np.empty(0)
        self.content = hashlib.sha256()
        """Has taken in the column of each data set."""
        self.role: str | None = None
        """None if the data sets have neither exposures nor trials."""

    def stored(self, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        """The same batches, in which each data set has the number of its column instead."""
        with tempfile.TemporaryFile(prefix="gofjax-") as file:
            for batch in batches:
                for at in range(batch.num_columns):
                    if role := _role(batch.schema.field(at)):
                        self.role = role
                        numbers, new = self._numbered(batch.column(at))
                        file.writelines(column.data for column in new)
                        batch = batch.set_column(at, f".{role}", from_numpy(numbers))
                yield batch
            if self._ends[-1]:
                file.flush()
                self._values = np.memmap(file, np.float64, "r")

    def _numbered(self, lists: pa.Array) -> tuple[np.ndarray, list[np.ndarray]]:
        """The number of each data set's column, and the columns that were not seen lately."""
        places = np.arange(len(lists))
        if pa.types.is_dictionary(lists.type):
            lists, places = lists.dictionary, to_numpy(lists.indices, np.int64)
        if len(self._numbers) > _REMEMBERED:
            self._numbers.clear()
        values, digests, new = to_numpy(lists.values), [], []
        for start, stop in pairwise(to_numpy(lists.offsets, np.int64).tolist()):
            digests.append(digest := hashlib.sha256(values[start:stop].data).digest())
            if digest not in self._numbers:
                self._numbers[digest] = len(self._ends) - 1
                self._ends.append(self._ends[-1] + stop - start)
                new.append(values[start:stop])
        own = [digests[place] for place in places.tolist()]
        self.content.update(b"".join(own))
        return np.array([self._numbers[digest] for digest in own], np.int64), new

    def __getitem__(self, number: int) -> np.ndarray:
        return np.array(self._values[self._ends[number] : self._ends[number + 1]])


def _role(field: pa.Field) -> str | None:
    """The role of a column of exposures or trials. A key may have such a name, but not the type."""
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    names = {f".{role}": role for role in EXPOSURE_ROLES}
    return names.get(field.name) if pa.types.is_large_list(kind) else None
