"""The packings of censored rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gofjax.datasets.one import DataError
from gofjax.distributions.cells import column, interval_partition
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.sizes import coarse_bucket
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.designs import Design
from gofjax.schemes.kinds.censored.interval_rows import IntervalDesign, IntervalRows, Intervals
from gofjax.schemes.kinds.censored.life_table import LifeTable
from gofjax.schemes.kinds.censored.life_table_rows import LifeTableRows, TableCells, TableCounts
from gofjax.schemes.kinds.censored.limits import padded_size
from gofjax.schemes.kinds.censored.one_sided_rows import LifeTest, Lifetimes, RightCensoredRows
from gofjax.schemes.kinds.censored.risk import FineRounding
from gofjax.schemes.kinds.censored.rounded_bounds import least_values, past_ties
from gofjax.schemes.packing.base import Cost, KernelDesign, Packing
from gofjax.schemes.packing.counts import padded_counts
from gofjax.schemes.packing.values import just_inside, scipy_law
from gofjax.schemes.prepared import Prepared, PreparedBatch
from gofjax.schemes.rounding.replicates import Steps
from gofjax.schemes.rounding.steps import Rounding
from gofjax.statistics.battery import Battery
from gofjax.statistics.repertoire import CENSORED

_SINGLE_UP_TO, _SINGLE_RANGE = 2000, 30
"""The most rows, and the largest |loc| / scale, for which float32 has enough digits. Sums of
hazards cancel, and so lose some."""


class _CensoredPacking(Packing):
    """A packing of samples that have three rows: the lower bounds, the upper ones and entries."""

    repertoire, likelihood = CENSORED, "density"

    def log_likelihoods(
        self, model: StandardizedModel, data: PreparedBatch, means: np.ndarray
    ) -> np.ndarray:
        each = enumerate(means.tolist())
        return np.array([self._log_likelihood(model, data.one(at), mean) for at, mean in each])

    def _log_likelihood(self, model: StandardizedModel, data: Prepared, mean: float) -> float:
        """Return the log-likelihood on the data's scale. Only exact values need a Jacobian."""
        (low, high, entry), scale = data.sample, data.design.standardization
        values = low[exact := low == high]
        with np.errstate(all="ignore"):
            if (law := scipy_law(model)) is not None:
                masses = np.maximum(law.cdf(high) - law.cdf(low), law.sf(low) - law.sf(high))
                logs = np.where(exact, law.logpdf(low), np.log(masses))
                return float((logs - law.logsf(entry)).sum())
        stretch = scale.log_stretch(values, model.logged)
        return data.design.n * mean - len(values) * np.log(scale.unit) - stretch

    def failure(self, model: StandardizedModel, data: Prepared) -> DataError:
        return DataError(
            "fit_failed",
            f"{model.distribution.text} could not be fitted to these censored rows. Write some of"
            " its parameters, or try a family with fewer.",
        )


@dataclass
class LifetimePacking(_CensoredPacking):
    """The packing of exact values, and of rows that lie beyond a limit on one side."""

    layout: type[RightCensoredRows]
    delayed: bool = False
    """Whether the rows have delayed entries."""

    cost = Cost(host=1000, rows_in_call=2**14, most_rows=1_000_000)

    def single_precision(
        self, model: StandardizedModel, battery: Battery, member: Values, n: int
    ) -> bool:
        family, values = model.reduced.family, model.values(member)
        assert isinstance(family, Continuous)
        # The search for an end of the support goes closer to the data than float32 can.
        delicate = self.delayed or model.reduced.regular != model.reduced.fitted
        if delicate or not family.single_precision or n > _SINGLE_UP_TO:
            return False
        scale = values["scale"]
        return 1e-6 < scale < 1e6 and abs(values["loc"]) < _SINGLE_RANGE * scale

    def samples(self, model: StandardizedModel, rows: int, block: PreparedBatch) -> tuple[Any, Any]:
        values, events, entries = [], [], []
        for low, high, entry in _on_working_scale(model, block):
            x, event = -high if self.layout.mirrored else low, low == high
            order = np.lexsort([~event, x])
            values.append(x[order])
            events.append(np.append(event[order], False))
            entries.append(entry)
        parts = [values, events, *[entries] * self.delayed]
        return block.design_n, Lifetimes(*(_side_by_side(part, rows) for part in parts))

    def design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> KernelDesign:
        (limits, stop, entry, _), rounding = design.arrays
        sign = -1 if self.layout.mirrored else 1
        scale, logged = (
            (Standardization(), False) if law else (design.standardization, model.logged)
        )
        fine = _fine_for_kernels(rounding, model, scale, entry)
        entry = _entries_for_kernels(entry, scale, logged)
        with np.errstate(over="ignore"):
            limits = limits.for_kernels(
                lambda x: sign * scale.apply(past_ties(rounding, sign * x, sign), logged)
            )
        return KernelDesign(LifeTest(limits, np.int32(stop), entry, fine))


class IntervalPacking(_CensoredPacking):
    """The packing of rows with any bounds. Each costs 16 times as much as a one-sided one."""

    layout = IntervalRows
    cost = Cost(host=1000, rows_in_call=2**14, most_rows=100_000, of_value=16, of_sample=256)

    def samples(self, model: StandardizedModel, rows: int, block: PreparedBatch) -> tuple[Any, Any]:
        samples = list(_on_working_scale(model, block))
        parts = 3 if any(entry is not None for (_, entry), _ in block.arrays) else 2
        columns = (
            _side_by_side([sample[part] for sample in samples], rows) for part in range(parts)
        )
        return block.design_n, Intervals(*columns)

    def design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> KernelDesign:
        ((inspections, entry), rounding), scale = design.arrays, design.standardization
        fine = _fine_for_kernels(rounding, model, scale, entry)
        entry = _entries_for_kernels(entry, scale, model.logged)
        inspections = inspections.for_kernels(lambda x: past_ties(rounding, x))
        scale = Standardization(*map(np.float64, scale))
        return KernelDesign(IntervalDesign(inspections, scale, np.bool_(model.logged), entry, fine))


@dataclass
class LifeTablePacking(_CensoredPacking):
    """The packing of a life table, whose sample has two rows: the units at risk, and the events."""

    layout: type[LifeTableRows]

    likelihood, cost = "probability", Cost(host=1000, of_value=0, of_sample=128)

    def reads_values(self, battery: Battery) -> bool:
        return False

    def cell_values(self, law: Distribution, table: LifeTable) -> np.ndarray:
        """Return a value from each cell, within the support."""
        order = -1 if self.layout.mirrored else 1
        return interval_partition(table.tops[::order], *law.bounds).values[::order]

    def samples(self, model: StandardizedModel, rows: int, block: PreparedBatch) -> tuple[Any, Any]:
        return block.design_n[0], TableCounts(*map(padded_counts, block.samples[0]))

    def design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> KernelDesign:
        table, size = design.arrays, coarse_bucket(len(design.arrays.tops))
        points = np.append(-table.tops[-1], table.tops), self.cell_values(model.distribution, table)
        edges, values = (design.standardization.apply(x, model.logged) for x in points)
        leaving = np.minimum(table.leaving / np.maximum(table.at_risk - table.events, 1e-9), 1)
        # Whole units enter, as many as have entered the table up to each cell.
        entering = np.diff(np.rint(table.entering.cumsum()), prepend=0)
        parts = edges, values, entering, np.where(leaving > 1 - 1e-9, 1, leaving), table.blind
        fills, extra = (edges[-1], values[-1], 0, 0, False), size - len(values)
        cells = TableCells(*(column(p, extra, f) for p, f in zip(parts, fills, strict=True)))
        return KernelDesign(cells, {}, size)

    def _log_likelihood(self, model: StandardizedModel, data: Prepared, mean: float) -> float:
        """Return the log-likelihood, with a joined cell's probability divided among its steps."""
        table, rounding = data.design.arrays, data.design.rounding
        assert rounding
        steps = np.abs(np.diff(rounding.index_of(table.tops[:-1])))
        return float(data.design.n * mean - table.events[1:-1] @ np.log(steps))


def _on_working_scale(model: StandardizedModel, block: PreparedBatch) -> Iterator[np.ndarray]:
    """Yield the three rows of each sample, standardized."""
    first, last = just_inside(model)
    for sample, design, *_ in map(block.one, range(len(block.n))):
        with np.errstate(over="ignore"):
            low, high, entry = design.standardization.apply(sample, model.logged)
        values, exact = np.clip(low, first, last), sample[0] == sample[1]
        yield np.array([*np.where(exact, values, [low, high]), _just_above(entry)])


def _just_above(entry: np.ndarray) -> np.ndarray:
    """Raise entries by the least step, because a row is not yet at risk at its own entry.

    The step is at least 1e-300, since kernels take much smaller numbers for 0.
    """
    with np.errstate(invalid="ignore"):
        raised = entry + np.maximum(np.spacing(np.abs(entry)), 1e-300)
    return np.where(np.isfinite(entry), raised, entry)


def _entries_for_kernels(
    entry: np.ndarray | None, scale: Standardization, logged: bool
) -> np.ndarray | None:
    """A design's entries, if it has any, as a padded column on the working scale."""
    if entry is None:
        return None
    working = _just_above(scale.apply(entry, logged))
    return column(working, padded_size(len(working)) - len(working), working[-1])


def _fine_for_kernels(
    rounding: Rounding | None, model: StandardizedModel, scale: Standardization, entry: Any
) -> FineRounding | None:
    """Return a fine rounding as kernels take it, or None. ``entry`` holds the design's entries."""
    if rounding is None:
        return None
    start = None if entry is None else least_values(rounding, entry)
    return FineRounding(
        Steps.of(model, scale, rounding), _entries_for_kernels(start, scale, model.logged)
    )


def _side_by_side(columns: list[np.ndarray], rows: int) -> np.ndarray:
    """The columns of a batch, each padded with its last entry."""
    return np.stack([column[np.minimum(np.arange(rows), len(column) - 1)] for column in columns], 1)
