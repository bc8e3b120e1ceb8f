"""The work in a screen's first shards: settle the schemes of a batch, and measure it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.datasets.columnar import objects
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError
from gofjax.engine.loop import Engine
from gofjax.jobs.screen.batch import DatasetBatch
from gofjax.nulls.base import NullSource
from gofjax.pipeline.departure import departures
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import evaluate, prepare
from gofjax.pipeline.measurements import Measurements
from gofjax.pipeline.padding import TIGHT, Padding
from gofjax.schemes.base import Settled
from gofjax.schemes.prepared import PreparedBatch
from gofjax.statistics.statistic import Statistic

PARAM, NODE = "param.", "node."
COEFFICIENTS = ("coefficients", "scale_coefficients")
"""The columns of a regression. Measurements have one for each term, as "coefficients.x"."""


class Measured(NamedTuple):
    """The data sets of a batch that have one variant."""

    variant: int
    places: np.ndarray
    found: Measurements
    """The measurements, whose values are the rows of the battery, the vectors and the signs."""


@dataclass(frozen=True)
class Screening:
    """One distribution, with the options that its shards need."""

    null: NullHypothesis
    """The hypothesis as the options state it. Its scheme may leave something to each data set."""
    variants: tuple[NullHypothesis, ...]
    """The hypothesis under each variant of the scheme. The first stands in for any refused one."""
    source: NullSource
    alpha: float
    vectors: tuple[Statistic, ...] = ()
    padding: Padding = TIGHT
    refusals: Mapping[int, DataError] = field(default_factory=dict)
    """The error for each variant that the options rule out, by its index."""
    at_nodes: bool = True
    """Whether there are enough data sets for some to share a node."""

    @property
    def statistics(self) -> list[Statistic]:
        """The statistics of all the variants, without repeats."""
        return [*dict.fromkeys(s for null in self.variants for s in null.battery.statistics)]

    def null_of(self, one: Datasets) -> NullHypothesis:
        """Return the hypothesis with the scheme that one data set turns out to have."""
        ((variant, scheme, _),) = self.null.scheme.settle(self.null.distribution, one)
        return replace(self.variants[variant], scheme=scheme)

    def measured(
        self, engine: Engine, datasets: Datasets, fits_only: bool = False
    ) -> Iterator[Measured]:
        """Measure a batch, one variant at a time. ``fits_only`` may leave out the statistics."""
        by_variant: dict[int, list[Settled]] = defaultdict(list)
        for part in self.null.scheme.settle(self.null.distribution, datasets):
            by_variant[part.variant].append(part)
        for variant, parts in by_variant.items():
            places, null = np.concatenate([part.places for part in parts]), self.variants[variant]
            if variant in self.refusals:
                refused = PreparedBatch.blank(datasets.take(places))
                refused.errors[:] = self.refusals[variant]
                found = Measurements(null.model, refused, datasets.n_missing[places])
            else:
                found = prepare(engine, null, datasets, parts)
                if not (fits_only and all(found.data.estimates)):
                    evaluate(engine, self._with_extras(null), found, self.padding)
                self.source.locate(engine, null, found, raise_errors=False)
            yield Measured(variant, places, found)

    def measure(self, batch: DatasetBatch, engine: Engine) -> pa.Table:
        """Return a row for each data set: its status, its fit and node, and its statistics."""
        datasets = batch.load()
        count = len(datasets)
        names = [PARAM + parameter.name for parameter in self.null.distribution.parameters]
        names += [name for null in self.variants for name in self._described(null).battery.columns]
        columns: dict[str, Any] = {name: np.full(count, np.nan) for name in (*names, ".effect")}
        columns[".departure"] = objects(count, "")
        for variant, places, found in self.measured(engine, datasets):
            for name, values in _summary(variant, found).items():
                columns.setdefault(name, np.empty(count, values.dtype))[places] = values
            ok = np.flatnonzero(found.data.ok)
            for name, values in self._outcomes(engine, variant, found, ok) if len(ok) else ():
                columns.setdefault(name, np.full(count, np.nan))[places[ok]] = values
        return pa.table(columns | {".censoring": pa.array(columns[".censoring"], pa.string())})

    def _described(self, null: NullHypothesis) -> NullHypothesis:
        """Return the null with those of the vectors that apply after its own statistics."""
        vectors = [vector for vector in self.vectors if not null.obstacle(vector)]
        return null.with_statistics(*null.battery.statistics, *vectors)

    def _with_extras(self, null: NullHypothesis) -> NullHypothesis:
        return self._described(null).with_signs()

    def _outcomes(
        self, engine: Engine, variant: int, found: Measurements, ok: np.ndarray
    ) -> Iterator[tuple[str, np.ndarray]]:
        """Yield the columns that only the data sets at the places ``ok`` have."""
        null = self.variants[variant]
        names = self._described(null).battery.columns
        rows, signs = np.split(found.values[:, ok], [len(names)])
        yield from zip(names, rows, strict=True)
        worth = found.data.of_processes("n_for_shape", found.data.n)
        words, effects = departures(null, signs, found.data.n[ok], worth[ok])
        yield from ((".departure", words), (".effect", effects))
        yield from _coefficients(found.data.coefficients[ok]).items()
        if self.at_nodes and (sharing := self.source.sharing(null)):
            nodes = sharing.nodes(engine, null.model, found.fits(ok))
            yield from ((f"{NODE}{variant}.{axis}", row) for axis, row in enumerate(nodes))


def _coefficients(each: np.ndarray) -> dict[str, np.ndarray]:
    """Return a column for each term that some of the data sets have."""
    columns: dict[str, np.ndarray] = defaultdict(lambda: np.full(len(each), np.nan))
    for place in np.flatnonzero(each).tolist():
        for kind, terms in each[place].items():
            for term, value in terms.items():
                columns[f"{kind}.{term}"][place] = value
    return columns


def _summary(variant: int, found: Measurements) -> dict[str, np.ndarray]:
    """Return the columns that every data set has, whatever its status is."""
    data, aside = found.data, found.data.set_aside
    step, offset, digits = data.steps
    return {
        ".status": found.status(),
        ".message": found.messages(),
        ".variant": np.full(len(found), variant, np.int8),
        ".tested": data.n,
        ".n": data.n + aside.n,
        ".n_missing": found.n_missing,
        ".log_likelihood": np.where(data.ok, found.log_likelihood + aside.log_likelihood, np.nan),
        ".step": step,
        ".offset": offset,
        ".digits": digits.astype(np.int64),
        ".log_widths": data.log_widths,
        ".censored": data.censoring.rows,
        ".censoring": data.censoring.design,
        ".autocorrelation": data.of_processes("autocorrelation"),
        ".n_effective": data.of_processes("n_effective"),
        ".level_moves": data.level_moves,
        **{PARAM + name: values for name, values in (found.params | aside.params).items()},
    }
