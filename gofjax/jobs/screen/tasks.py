"""The work in a screen's shards: fit and measure data sets, and rank them among replicates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine, Problem, Request
from gofjax.errors import InputError
from gofjax.nulls.limit_process import limit_of
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import observe
from gofjax.pipeline.measurement import Measurement
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.schemes.dataset import DataError, Dataset
from gofjax.schemes.discrete import null_grid
from gofjax.statistics.battery import obstacle
from gofjax.statistics.registry import COMBINED
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.vectors import BARS, COEFFICIENTS

PARAM, VALUE, COUNT = "param.", "value.", "count."
USABLE = ".usable"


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

    def datasets(self) -> Iterator[tuple[str, Dataset, str | None]]:
        """The name, the data and any problem of each."""
        for batch in (batch for run in self.runs for batch in run.to_batches()):
            lists = [_split(column) for column in (batch.column(1), *batch.columns[4:])]
            about = (batch.column(place).to_pylist() for place in (0, 2, 3))
            for name, missing, problem, *arrays in zip(*about, *lists, strict=True):
                try:
                    data = Dataset(np.empty(0)) if problem else Dataset.cleaned(*arrays)
                except InputError as error:
                    data, problem = Dataset(np.empty(0)), str(error)
                data.n_missing += missing
                yield name, data, problem


def _unpack(raw: bytes) -> DatasetBatch:
    return DatasetBatch([pa.ipc.open_stream(raw).read_all()])


def _split(column: pa.Array) -> list[np.ndarray]:
    offsets = column.offsets.to_numpy()
    return np.split(column.flatten().to_numpy(), offsets[1:-1] - offsets[0])


@dataclass(frozen=True)
class Screening:
    """One null, with the options that its shards need."""

    null: NullHypothesis
    seed: int
    alpha: float
    resolution: float | None
    vectors: tuple[Statistic, ...] = ()

    @classmethod
    def of(
        cls, null: NullHypothesis, seed: int, alpha: float, resolution: float | None, vectors: bool
    ) -> "Screening":
        """With the vectors that apply to the null, if they are wanted."""
        usable = [v for v in (BARS, COEFFICIENTS) if vectors and not obstacle(v, null.model)]
        return cls(null, seed, alpha, resolution, tuple(usable))

    @property
    def shared(self) -> bool:
        """Whether data sets of one size can have the same replicates."""
        return self.null.pivotal and not self.null.binned

    def classes(self, sizes: np.ndarray) -> np.ndarray:
        """Equal for those sizes whose data sets have the same replicates, if any are shared."""
        return np.zeros_like(sizes) if self.null.sizeless else sizes

    def _shared_problem(self, engine: Engine, n: int) -> Problem:
        null, grid = self.null, null_grid(engine, self.null, n, {}, None)
        if not null.asymptotic:
            return null.problem(n, self.seed, grid=grid)
        return limit_of(engine, null, {}, grid, null.working.frame(), n).problem(null, self.seed)

    def _observe(
        self, engine: Engine, null: NullHypothesis, parcel: DatasetBatch
    ) -> tuple[tuple[str, ...], list[Measurement]]:
        names, datasets, problems = zip(*parcel.datasets(), strict=True)
        results = observe(engine, null, datasets, self.resolution)
        for observed, problem in zip(results, problems, strict=True):
            if problem:
                observed.fail(DataError("not_finite", problem))
        return names, results

    def measure(self, parcel: DatasetBatch, engine: Engine) -> pa.Table:
        """A row for each data set: its status, its fit and the battery's rows."""
        battery = replace(self.null.battery, statistics=self.null.battery.statistics + self.vectors)
        results = self._observe(engine, replace(self.null, battery=battery), parcel)[1]
        nothing = np.full(len(battery.columns), np.nan)
        values = np.array([nothing if o.values is None else o.values for o in results])
        columns = {
            ".status": [o.status for o in results],
            ".message": [o.message or " ".join(o.warnings) for o in results],
            ".n": [o.n for o in results],
            ".n_missing": [o.n_missing for o in results],
            ".log_likelihood": [o.log_likelihood if o.status == "ok" else np.nan for o in results],
        }
        for parameter in self.null.distribution.family.parameters:
            columns[PARAM + parameter.name] = [
                o.params.get(parameter.name, np.nan) for o in results
            ]
        return pa.table(columns | dict(zip(battery.columns, values.T, strict=True)))

    def rank_shared(
        self, groups: Sequence[tuple[np.ndarray, int, np.ndarray]], engine: Engine
    ) -> pa.Table:
        """Rank groups of (sizes, replicates, the battery's rows), each against one simulation."""
        requests = [Request(self._shared_problem(engine, int(n[0])), size) for n, size, _ in groups]
        return ranked_table(
            [
                self.ranked(NullDistribution.of(self.null, values), rows, n)
                for values, (n, _, rows) in zip(engine.simulate(requests), groups, strict=True)
            ]
        )

    def rank_each(self, parcel: DatasetBatch, replicates: int, engine: Engine) -> pa.Table:
        """Rank each data set against a bootstrap of its own."""
        names, results = self._observe(engine, self.null, parcel)
        requests = {
            place: Request(observed.problem(self.null, self.seed, names[place]), replicates)
            for place, observed in enumerate(results)
            if observed.status == "ok"
        }
        simulated = dict(zip(requests, engine.simulate([*requests.values()]), strict=True))
        nothing = np.full((len(self.null.battery.columns), 1), np.nan)
        return ranked_table(
            [
                self.ranked(
                    NullDistribution.of(self.null, simulated.get(place, nothing)),
                    nothing if observed.values is None else observed.values[:, None],
                    observed.n,
                )
                for place, observed in enumerate(results)
            ]
        )

    def ranked(
        self, reference: NullDistribution, rows: np.ndarray, n: Any = None
    ) -> dict[str, np.ndarray]:
        """For each column of ``rows``: the statistics, their counts, and the usable replicates."""
        names, size = [*self.null.battery.names, COMBINED], rows.shape[1]
        if reference.size == 0:
            values, counts = (
                dict.fromkeys(names, np.full(size, np.nan)),
                dict.fromkeys(names, np.ones(size)),
            )
        else:
            raw = dict(zip(self.null.battery.columns, rows, strict=True))
            values, counts, _ = reference.verdicts(raw, self.alpha, n)
        columns = {VALUE + name: values[name] for name in names}
        columns |= {COUNT + name: counts[name] for name in names}
        return columns | {USABLE: np.full(size, reference.size)}


def ranked_table(parts: list[dict[str, np.ndarray]]) -> pa.Table:
    """The results of ``Screening.ranked``, one after another."""
    return pa.table(
        {name: np.concatenate([p[name] for p in parts], dtype=float) for name in parts[0]}
    )
