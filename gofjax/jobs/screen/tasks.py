"""The work in a screen's shards: measure data sets, and rank them among replicates."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.engine.sizes import bucket
from gofjax.jobs.screen.batch import DatasetBatch
from gofjax.nulls.base import Group, NullSource
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import Measurement, measure_many
from gofjax.pipeline.packing import TIGHT, Packing
from gofjax.pipeline.pvalues import Ranks
from gofjax.pipeline.summaries import USABLE
from gofjax.schemes.dataset import DataError
from gofjax.statistics.registry import COMBINED
from gofjax.statistics.statistic import Statistic

PARAM, VALUE, COUNT = "param.", "value.", "count."


@dataclass(frozen=True)
class Screening:
    """One null, with the options that its shards need."""

    null: NullHypothesis
    source: NullSource
    alpha: float
    vectors: tuple[Statistic, ...] = ()
    packing: Packing = TIGHT
    workloads: Mapping[int, int] = field(default_factory=dict)
    """For each ``kernel``, the most replicates that any round so far has had."""

    def kernel(self, n: int) -> int:
        """Sample sizes for which this is equal can share a kernel at no cost."""
        return self.null.rows(int(n), bucket)

    def in_round(self, sizes: np.ndarray, replicates: np.ndarray) -> "Screening":
        """For a round with a simulation of each of these sizes and lengths.

        A later round is mostly shorter, and then uses the kernels of the earlier ones.
        """
        distinct, place = np.unique(sizes, return_inverse=True)
        workloads = Counter[int]()
        for n, total in zip(distinct, np.bincount(place, replicates), strict=True):
            workloads[self.kernel(n)] += int(total)
        return replace(self, workloads=workloads | Counter(self.workloads))

    def measured(
        self, engine: Engine, batch: DatasetBatch, *more: Statistic
    ) -> tuple[tuple[str, ...], list[Measurement]]:
        """The name and the measurement of each data set, with ``more`` after the battery's rows."""
        null = self.null
        names, datasets, problems = zip(*batch.datasets(null.scheme), strict=True)
        wide = null.with_statistics(*null.battery.statistics, *more)
        found = measure_many(engine, wide, datasets, self.packing)
        found = self.source.locate(engine, null, found, raise_errors=False)
        return names, [
            one.failed(DataError("not_finite", problem)) if problem else one
            for one, problem in zip(found, problems, strict=True)
        ]

    def measure(self, batch: DatasetBatch, engine: Engine) -> pa.Table:
        """A row for each data set: its status, its fit, and the rows of the battery and vectors."""
        found = self.measured(engine, batch, *self.vectors)[1]
        battery = self.null.with_statistics(*self.null.battery.statistics, *self.vectors).battery
        nothing = np.full(len(battery.columns), np.nan)
        values = np.array([m.values if m.values.size else nothing for m in found])
        columns = {
            ".status": [m.status for m in found],
            ".message": [m.message or " ".join(m.warnings) for m in found],
            ".n": [m.n for m in found],
            ".n_missing": [m.n_missing for m in found],
            ".log_likelihood": [m.log_likelihood if m.status == "ok" else np.nan for m in found],
        }
        for p in self.null.distribution.family.parameters:
            columns[PARAM + p.name] = [m.params.get(p.name, np.nan) for m in found]
        return pa.table(columns | battery.by_column(values.T))

    def rank_each(self, batch: DatasetBatch, replicates: int, engine: Engine) -> pa.Table:
        """``rank``, with replicates of its own for each data set."""
        named = zip(*self.measured(engine, batch), strict=True)
        return self.rank(
            [Group.of(found, replicates, name, exact=False) for name, found in named], engine
        )

    def rank(self, groups: Sequence[Group], engine: Engine) -> pa.Table:
        """A row for each data set: the statistics, their counts, and the usable replicates."""
        groups = [
            g._replace(workload=self.workloads.get(self.kernel(g.sizes[0]), 0)) for g in groups
        ]
        found = self.source.rank(engine, self.null, groups, self.alpha)
        columns = {VALUE + name: [r.values[name] for r in found] for name in found[0].values}
        columns |= {COUNT + name: [_count(r, name) for r in found] for name in found[0].counts}
        columns[USABLE] = [np.full(len(r.counts[COMBINED]), r.replicates(COMBINED)) for r in found]
        return pa.table({k: np.concatenate(parts, dtype=float) for k, parts in columns.items()})


def _count(ranks: Ranks, name: str) -> np.ndarray:
    """Out of the replicates of min-p, which the table gives as the data set's."""
    return ranks.counts[name] * ((ranks.replicates(COMBINED) + 1) / (ranks.replicates(name) + 1))
