"""The work in a screen's shards: measure data sets, and rank them among replicates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.jobs.screen.batch import DatasetBatch
from gofjax.jobs.screen.rounds import ENOUGH_EXCEEDANCES
from gofjax.nulls.base import Group, NullSource
from gofjax.nulls.simulated import Simulated, fits_of
from gofjax.pipeline.departure import departures
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import Measurement, evaluate, prepare
from gofjax.pipeline.null_distribution import NullDistribution, Thresholds
from gofjax.pipeline.packing import TIGHT, Packing
from gofjax.pipeline.standing import Standing
from gofjax.pipeline.summaries import EveryReplicate
from gofjax.schemes.dataset import DataError
from gofjax.statistics.departure import SIGNS
from gofjax.statistics.statistic import Statistic

PARAM, RANKED, NODE, STANDINGS = "param.", "ranked.", "node.", ".standings"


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
    source: NullSource
    alpha: float
    vectors: tuple[Statistic, ...] = ()
    packing: Packing = TIGHT

    def _wide(self, null: NullHypothesis) -> NullHypothesis:
        return null.with_statistics(*null.battery.statistics, *self.vectors, SIGNS)

    def measured(self, engine: Engine, batch: DatasetBatch) -> Measured:
        """Their measurements have the rows of the battery, the vectors and the signs."""
        null, kinds = self.null, [type(variant.scheme) for variant in self.variants]
        names, variants, found = measured = Measured([], [], [])
        for name, dataset, problem in batch.datasets(null.scheme):
            scheme = null.scheme.settled(null.distribution, dataset)
            own = null if scheme is null.scheme else replace(null, scheme=scheme)
            one = prepare(engine, own, dataset)
            names.append(name)
            variants.append(kinds.index(type(scheme)))
            found.append(one.failed(DataError("not_finite", problem)) if problem else one)
        for variant, null in enumerate(self.variants):
            places = [place for place, own in enumerate(variants) if own == variant]
            chosen = evaluate(engine, self._wide(null), [found[p] for p in places], self.packing)
            located = self.source.locate(engine, null, chosen, raise_errors=False) if places else []
            for place, one in zip(places, located, strict=True):
                found[place] = one
        return measured

    def measure(self, batch: DatasetBatch, engine: Engine) -> pa.Table:
        """A row for each data set: its status, its fit and node, and its measurement's rows."""
        _, variants, found = self.measured(engine, batch)
        whole, ok = [m.reported() for m in found], np.array([m.status == "ok" for m in found])
        roundings = np.array([m.data.design.rounding or (np.nan, np.nan) for m in found])
        columns: dict[str, Any] = {
            ".status": [m.status for m in found],
            ".message": [m.message or " ".join(m.warnings) for m in found],
            ".variant": np.array(variants, np.int8),
            ".tested": [m.n for m in found],
            ".n": [m.n for m in whole],
            ".n_missing": [m.n_missing for m in found],
            ".log_likelihood": np.where(ok, [m.log_likelihood for m in whole], np.nan),
            ".step": roundings[:, 0],
            ".offset": roundings[:, 1],
        }
        for p in self.null.distribution.parameters:
            columns[PARAM + p.name] = [m.params.get(p.name, np.nan) for m in whole]
        rows = _rows(self._wide(self.null), [m.values for m in found])
        rows, signs = np.split(rows, [-len(SIGNS.column_names(self.null.battery.options))])
        columns |= dict(zip(self._wide(self.null).battery.columns, rows, strict=False))
        if any(m.ranked is not None for m in found):
            ranked = self.null.battery.by_column(_rows(self.null, [m.compared for m in found]))
            columns |= {RANKED + name: values for name, values in ranked.items()}
        words, effects = np.full(len(found), "", object), np.full(len(found), np.nan)
        for variant, null in enumerate(self.variants):
            if not len(places := np.flatnonzero(ok & (columns[".variant"] == variant))):
                continue
            sizes = np.array(columns[".tested"])[places]
            words[places], effects[places] = departures(null, signs[:, places], sizes)
            if self.source.has_grid(null):
                nodes = null.scheme.nodes(engine, null.model, fits_of([found[p] for p in places]))
                for axis, positions in enumerate(nodes):
                    column = columns[f"{NODE}{variant}.{axis}"] = np.full(len(found), np.nan)
                    column[places] = positions
        return pa.table(columns | {".departure": words, ".effect": effects})

    def _replicates(
        self, engine: Engine, variant: int, works: Sequence[Work], own: DatasetBatch | None
    ) -> list[np.ndarray]:
        """Data sets with replicates of their ``own`` are measured again, for their designs."""
        assert isinstance(self.source, Simulated)
        groups = [work.group for work in works]
        if own:
            names, _, found = self.measured(engine, own)
            each = zip(groups, names, found, strict=True)
            groups = [group._replace(own=one, label=name) for group, name, one in each]
        return self.source.replicates(engine, self.variants[variant], groups)

    def simulate(
        self, variant: int, works: Sequence[Work], own: DatasetBatch | None, engine: Engine
    ) -> pa.Table:
        """The replicates of one work as they are, for a first round that takes several shards."""
        (rows,) = self._replicates(engine, variant, works, own)
        return EveryReplicate(self.null.battery.columns).reduce(rows)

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
    """The battery's rows, from the values of each data set that has any. More may follow them."""
    nothing = np.full(len(null.battery.columns), np.nan)
    return np.array([own[: len(nothing)] if own.size else nothing for own in values]).T
