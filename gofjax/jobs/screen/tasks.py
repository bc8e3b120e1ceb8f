"""The work in a screen's shards: measure data sets, and rank them among replicates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.datasets.one import DataError, Dataset, Status
from gofjax.engine.loop import Engine
from gofjax.jobs.screen.batch import DatasetBatch
from gofjax.jobs.screen.rounds import ENOUGH_EXCEEDANCES
from gofjax.nulls.base import Group, NullSource
from gofjax.nulls.simulated import Simulated, fits_of
from gofjax.pipeline.departure import departures
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import Measurement, evaluate, prepare, unmeasured
from gofjax.pipeline.null_distribution import NullDistribution, Thresholds
from gofjax.pipeline.padding import TIGHT, Padding
from gofjax.pipeline.standing import Standing
from gofjax.pipeline.summaries import EveryReplicate
from gofjax.schemes.base import Recording
from gofjax.schemes.registry import settled
from gofjax.schemes.roles import HIGH
from gofjax.schemes.rounding.steps import Rounding
from gofjax.statistics.statistic import Statistic

PARAM, NODE, STANDINGS = "param.", "node.", ".standings"
_UNROUNDED = Rounding(np.nan, np.nan)


class Work(NamedTuple):
    """Some replicates for one pool."""

    group: Group
    thresholds: Thresholds | None
    """Those of the tuned statistics, once a first round has set them."""


class Measured(NamedTuple):
    """The data sets of a batch."""

    names: list[str]
    variants: list[int]
    found: list[Measurement]


@dataclass(frozen=True)
class Screening:
    """One distribution, with the options that its shards need."""

    null: NullHypothesis
    """As the options state it. Its scheme may leave something to each data set."""
    variants: tuple[NullHypothesis, ...]
    """The same under each class of scheme that a data set may turn out to have."""
    recording: Recording
    source: NullSource
    alpha: float
    vectors: tuple[Statistic, ...] = ()
    padding: Padding = TIGHT
    refusals: Mapping[type, str] = field(default_factory=dict)
    """Why the options allow no test under each of the other classes."""

    @property
    def statistics(self) -> list[Statistic]:
        """Those of any variant."""
        return [*dict.fromkeys(s for null in self.variants for s in null.battery.statistics)]

    def _with_extras(self, null: NullHypothesis) -> NullHypothesis:
        """The null with the vectors and the signs of departure after its own statistics."""
        vectors = [vector for vector in self.vectors if not null.obstacle(vector)]
        return null.with_statistics(*null.battery.statistics, *vectors, null.scheme.signs)

    def null_of(self, dataset: Dataset) -> tuple[int, NullHypothesis, str | None]:
        """The variant of a data set, its own hypothesis, and why it cannot be tested, if so."""
        null, kinds = self.null, [type(variant.scheme) for variant in self.variants]
        scheme = settled(null.scheme, null.distribution, self.recording, dataset)
        if type(scheme) in self.refusals:
            return 0, replace(null, scheme=scheme), self.refusals[type(scheme)]
        own = self.variants[variant := kinds.index(type(scheme))]
        return variant, null if scheme is null.scheme else replace(own, scheme=scheme), None

    def measured(self, engine: Engine, batch: DatasetBatch) -> Measured:
        """Their measurements have the rows of the battery, the vectors and the signs."""
        names, variants, found = measured = Measured([], [], [])
        loaded = batch.load()
        for at, (name, dataset) in enumerate(zip(loaded.names, loaded, strict=True)):
            variant, own, refusal = self.null_of(dataset)
            one = unmeasured(own, dataset) if refusal else prepare(engine, own, dataset)
            names.append(name)
            variants.append(variant)
            # Like an infinite value, a stray limit is a cell that the options cannot use.
            status: Status = "not_finite" if HIGH in dataset.companions else "fit_failed"
            error = loaded.errors.get(at) or (refusal and DataError(status, refusal))
            found.append(one.failed(error) if error else one)
        for variant, null in enumerate(self.variants):
            places = [place for place, own in enumerate(variants) if own == variant]
            chosen = evaluate(
                engine, self._with_extras(null), [found[p] for p in places], self.padding
            )
            located = self.source.locate(engine, null, chosen, raise_errors=False) if places else []
            for place, one in zip(places, located, strict=True):
                found[place] = one
        return measured

    def measure(self, batch: DatasetBatch, engine: Engine) -> pa.Table:
        """A row for each data set: its status, its fit and node, and its measurement's rows."""
        _, variants, found = self.measured(engine, batch)
        whole, ok = [m.reported() for m in found], np.array([m.status == "ok" for m in found])
        roundings = [m.data.design.rounding or _UNROUNDED for m in found]
        columns: dict[str, Any] = {
            ".status": [m.status for m in found],
            ".message": [m.message or " ".join(m.warnings) for m in found],
            ".variant": np.array(variants, np.int8),
            ".tested": [m.n for m in found],
            ".n": [m.n for m in whole],
            ".n_missing": [m.n_missing for m in found],
            ".log_likelihood": np.where(ok, [m.log_likelihood for m in whole], np.nan),
            ".step": [rounding.step for rounding in roundings],
            ".offset": [rounding.offset for rounding in roundings],
            ".digits": [rounding.digits for rounding in roundings],
            ".log_widths": [m.data.log_widths for m in found],
            ".censored": [m.censoring.rows for m in found],
            ".censoring": pa.array([m.censoring.design for m in found], pa.string()),
            ".departure": np.full(len(found), "", object),
        }
        for p in self.null.distribution.parameters:
            columns[PARAM + p.name] = [m.params.get(p.name, np.nan) for m in whole]
        for variant in range(len(self.variants)):
            places = np.flatnonzero(ok & (columns[".variant"] == variant))
            for name, values in self._of_variant(engine, variant, [found[p] for p in places]):
                columns.setdefault(name, np.full(len(found), np.nan))[places] = values
        return pa.table(columns)

    def _of_variant(
        self, engine: Engine, variant: int, found: list[Measurement]
    ) -> Iterator[tuple[str, np.ndarray]]:
        """The columns of those of its data sets that were measured."""
        null = self.variants[variant]
        wide = self._with_extras(null)
        count = len(null.scheme.signs.column_names(null.battery.options))
        rows, signs = np.split(_rows(wide, [m.values for m in found]), [-count])
        yield from zip(wide.battery.columns, rows, strict=False)
        sizes = np.array([m.n for m in found])
        yield from zip((".departure", ".effect"), departures(null, signs, sizes), strict=True)
        if found and self.source.has_grid(null):
            nodes = null.scheme.nodes(engine, null.model, fits_of(found))
            yield from ((f"{NODE}{variant}.{axis}", row) for axis, row in enumerate(nodes))

    def _replicates(
        self, engine: Engine, variant: int, works: Sequence[Work], own: DatasetBatch | None
    ) -> list[np.ndarray]:
        """Data sets with replicates of their ``own`` are measured again, for their designs."""
        assert isinstance(self.source, Simulated)
        groups = [work.group for work in works]
        if own:
            names, _, found = self.measured(engine, own)
            each = zip(groups, names, found, strict=True)
            groups = [g._replace(own=one, label=g.label or name) for g, name, one in each]
        return self.source.replicates(engine, self.variants[variant], groups)

    def simulate(
        self, variant: int, works: Sequence[Work], own: DatasetBatch | None, engine: Engine
    ) -> pa.Table:
        """The replicates of one work as they are, for a first round that takes several shards."""
        (rows,) = self._replicates(engine, variant, works, own)
        return EveryReplicate(self.variants[variant].battery.columns).reduce(rows)

    def rank(
        self, variant: int, works: Sequence[Work], own: DatasetBatch | None, engine: Engine
    ) -> pa.Table:
        """The ``Standing`` of each work, packed."""
        null, packed = self.variants[variant], []
        scores, drawn = null.scores, self._replicates(engine, variant, works, own)
        for work, rows in zip(works, drawn, strict=True):
            replicates = NullDistribution.of(scores, null.battery.by_column(rows))
            packed.append(self.standing(variant, work, replicates).packed())
        return pa.table({STANDINGS: np.concatenate(packed)})

    def standing(self, variant: int, work: Work, replicates: NullDistribution) -> Standing:
        """That of a work's data sets among its replicates."""
        null, (group, thresholds) = self.variants[variant], work
        samples, scales = null.battery.by_column(group.values), self.source.scales(null, group)
        if thresholds is None:
            return Standing.first(replicates, samples, self.alpha, scales, ENOUGH_EXCEEDANCES)
        return Standing.further(replicates, samples, thresholds, scales)


def _rows(null: NullHypothesis, values: list[np.ndarray]) -> np.ndarray:
    """The battery's rows, from the values of each data set. More may follow them."""
    width = len(null.battery.columns)
    return np.array([own[:width] for own in values]).reshape(len(values), width).T
