"""Some of a screen's data sets, on their way to a shard."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io.companions import dataset_of
from gofjax.schemes.base import Scheme
from gofjax.schemes.dataset import Dataset
from gofjax.schemes.roles import HIGH


class DatasetBatch:
    """Some data sets. They stay on the driver's disk until a shard runs or is sent."""

    def __init__(self, runs: list[pa.Table]) -> None:
        self.runs = runs

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled slice would carry its whole buffer along; the IPC format cuts it out.
        sink, table = pa.BufferOutputStream(), pa.concat_tables(self.runs)
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        return _unpack, (sink.getvalue().to_pybytes(),)

    def datasets(self, scheme: Scheme) -> Iterator[tuple[str, Dataset, str | None]]:
        """The name, the data and any problem of each."""
        for batch in (batch for run in self.runs for batch in run.to_batches()):
            lists = [_split(column) for column in (batch.column(1), *batch.columns[4:])]
            about = (batch.column(place).to_pylist() for place in (0, 2, 3))
            roles = [name.removeprefix(".") for name in batch.schema.names[4:]]
            for name, missing, problem, values, *others in zip(*about, *lists, strict=True):
                beside = {r: c for r, c in zip(roles, others, strict=True) if len(c) or r != HIGH}
                try:
                    data = Dataset(np.empty(0)) if problem else dataset_of(scheme, values, beside)
                except InputError as error:
                    data, problem = Dataset(np.empty(0)), str(error)
                yield name, data._replace(n_missing=data.n_missing + missing), problem


def _unpack(raw: bytes) -> DatasetBatch:
    return DatasetBatch([pa.ipc.open_stream(raw).read_all()])


def _split(column: pa.Array) -> list[np.ndarray]:
    offsets = column.offsets.to_numpy()
    return np.split(column.flatten().to_numpy(), offsets[1:-1] - offsets[0])
