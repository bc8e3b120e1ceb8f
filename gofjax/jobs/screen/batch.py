"""Some of a screen's data sets, on their way to a shard."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.datasets.one import Dataset
from gofjax.errors import InputError
from gofjax.io.batches import FIELDS, PLACES_FIELD
from gofjax.io.companions import dataset_of
from gofjax.jobs.screen.exposures import ExposureStore
from gofjax.schemes.base import Scheme
from gofjax.schemes.roles import HIGH
from gofjax.store.streams import as_stream

Exposures = ExposureStore | dict[int, np.ndarray]
_FIRST_BESIDE = len(FIELDS)


class DatasetBatch:
    """Some data sets. They stay on the driver's disk until a shard runs or is sent.

    A column of whole numbers beside the values says which of the ``exposures`` each one has.
    """

    def __init__(self, runs: list[pa.Table], exposures: Exposures) -> None:
        self.runs, self._exposures = runs, exposures

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled slice would carry its whole buffer along; the IPC format cuts it out.
        table = pa.concat_tables(self.runs)
        numbered = [c for c in table.columns[_FIRST_BESIDE:] if pa.types.is_integer(c.type)]
        used = {number for column in numbered for number in column.unique().to_pylist()}
        return _unpack, (
            as_stream(table).to_pybytes(),
            {n: self._exposures[n] for n in sorted(used)},
        )

    def datasets(self, scheme: Scheme) -> Iterator[tuple[str, Dataset, str | None]]:
        """The name, the data and any problem of each. Equal exposures are one read-only array."""

        @cache
        def exposures(number: int) -> np.ndarray:
            column = self._exposures[number]
            column.flags.writeable = False
            return column

        for batch in (batch for run in self.runs for batch in run.to_batches()):
            places: list[tuple[int, np.ndarray] | None] = [None] * len(batch)
            if batch.schema.field(-1) == PLACES_FIELD:
                sizes, at = batch.column(-1).flatten()
                places = list(zip(sizes.to_pylist(), _split(at), strict=True))
                batch = batch.remove_column(batch.num_columns - 1)
            lists = [
                map(exposures, c.to_pylist()) if pa.types.is_integer(c.type) else _split(c)
                for c in (batch.column(1), *batch.columns[_FIRST_BESIDE:])
            ]
            about = (batch.column(place).to_pylist() for place in (0, 2, 3))
            roles = [name.removeprefix(".") for name in batch.schema.names[_FIRST_BESIDE:]]
            each = zip(*about, places, *lists, strict=True)
            for name, missing, problem, sparse, values, *others in each:
                beside = {r: c for r, c in zip(roles, others, strict=True) if len(c) or r != HIGH}
                if sparse and sparse[0]:
                    # The missing values are counted again as they are left out.
                    values, missing = _dense(values, *sparse), 0
                try:
                    data = Dataset(np.empty(0)) if problem else dataset_of(scheme, values, beside)
                except InputError as error:
                    data, problem = Dataset(np.empty(0)), str(error)
                yield name, data._replace(n_missing=data.n_missing + missing), problem


def _unpack(raw: bytes, exposures: Exposures) -> DatasetBatch:
    return DatasetBatch([pa.ipc.open_stream(raw).read_all()], exposures)


def _dense(entries: np.ndarray, size: int, places: np.ndarray) -> np.ndarray:
    values = np.zeros(size)
    values[places] = entries
    return values


def _split(column: pa.Array) -> list[np.ndarray]:
    offsets = column.offsets.to_numpy()
    return np.split(column.flatten().to_numpy(), offsets[1:-1] - offsets[0])
