"""The packings of censored rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gofjax.datasets.many import positions
from gofjax.datasets.one import DataError
from gofjax.datasets.ragged import Ragged
from gofjax.distributions.cells import column, interval_partition
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.sizes import coarse_bucket, design_length
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.designs import Design
from gofjax.schemes.kinds.censored.interval_rows import IntervalDesign, IntervalRows, Intervals
from gofjax.schemes.kinds.censored.life_table import LifeTable
from gofjax.schemes.kinds.censored.life_table_rows import LifeTableRows, TableCells, TableCounts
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
        """Return the log-likelihoods on the data's scale. Only exact values need a Jacobian."""
        lengths = data.samples.lengths
        low, high, entry = data.samples.flat[:, positions(data.samples.starts, lengths)]
        exact = low == high
        if (law := scipy_law(model)) is not None:
            with np.errstate(all="ignore"):
                masses = np.maximum(law.cdf(high) - law.cdf(low), law.sf(low) - law.sf(high))
                logs = np.where(exact, law.logpdf(low), np.log(masses)) - law.logsf(entry)
                return Ragged.in_order(logs, lengths).each(lambda x: x.sum(-1), 0.0)
        counts = np.add.reduceat(exact, lengths.cumsum() - lengths)
        values, scale = Ragged.in_order(low[exact], counts), model.standardization()
        stretch = values.each(lambda x: scale.log_stretch(x, model.logged), 0.0)
        return data.design_n * means - counts * np.log(data.standardization.unit) - stretch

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
        self, model: StandardizedModel, battery: Battery, member: Values, design: Design
    ) -> bool:
        family, values = model.reduced.family, model.values(member)
        assert isinstance(family, Continuous)
        # The search for an end of the support goes closer to the data than float32 can.
        delicate = self.delayed or model.reduced.regular != model.reduced.fitted
        if delicate or not family.single_precision or design.n > _SINGLE_UP_TO:
            return False
        scale = values["scale"]
        return 1e-6 < scale < 1e6 and abs(values["loc"]) < _SINGLE_RANGE * scale

    def samples(self, model: StandardizedModel, rows: int, block: PreparedBatch) -> tuple[Any, Any]:
        low, high, entry = _on_working_scale(model, block, rows)
        x, event = -high if self.layout.mirrored else low, low == high
        row, n = np.arange(rows)[:, None], block.samples.lengths
        order = np.lexsort([~event, x, row >= n], axis=0)
        order = np.take_along_axis(order, np.minimum(row, n - 1), 0)
        x, event = np.take_along_axis(x, order, 0), np.take_along_axis(event, order, 0) & (row < n)
        return block.design_n, Lifetimes(x, event, entry if self.delayed else None)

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
        low, high, entry = _on_working_scale(model, block, rows)
        delayed = any(entries is not None for (_, entries), _ in block.arrays)
        return block.design_n, Intervals(low, high, entry if delayed else None)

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

    def log_likelihoods(
        self, model: StandardizedModel, data: PreparedBatch, means: np.ndarray
    ) -> np.ndarray:
        """Return the log-likelihoods, with a joined cell's probability divided among its steps."""
        found = data.design_n * means
        for at, (table, rounding) in enumerate(zip(data.arrays, data.roundings, strict=True)):
            steps = np.abs(np.diff(rounding.index_of(table.tops[:-1])))
            found[at] -= table.events[1:-1] @ np.log(steps)
        return found


def _on_working_scale(model: StandardizedModel, block: PreparedBatch, rows: int) -> np.ndarray:
    """Return the lower bounds, the upper ones and the entries, as standardized padded columns."""
    samples, (first, last) = block.samples.padded(rows), just_inside(model)
    with np.errstate(over="ignore"):
        low, high, entry = block.standardization.apply(samples, model.logged)
    values, exact = np.clip(low, first, last), samples[0] == samples[1]
    return np.array([*np.where(exact, values, [low, high]), _just_above(entry)])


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
    return column(working, design_length(len(working)) - len(working), working[-1])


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
