"""A screen's last shards, which give intervals. Data sets with like fits share their clouds."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.datasets.columnar import objects, taken
from gofjax.datasets.ragged import equal_runs
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.intervals.clouds import Simulation
from gofjax.intervals.estimating import Asked, Clouds, Fits
from gofjax.jobs.screen.batch import DatasetBatch
from gofjax.jobs.screen.candidate import Candidate
from gofjax.jobs.screen.measuring import PARAM, Screening
from gofjax.jobs.shards import SHARD_COST, Shard, runs_within
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurements
from gofjax.schemes.sharing.shapes import fitted_shapes
from gofjax.store.checkpoints import Checkpoints

STRUCTS, NOTE = ("params_se", "params_low", "params_high"), ".note"
_ALONE, _SHARED = 2047, 8191
"""The replicates at the fit of a data set on its own, and at one that may serve many."""
_SOME, _MANY = 32, 512
_VALUES = 2**17
"""The most values in a group, beside those of its last data set."""


def quantile_columns(asked: Asked) -> list[str]:
    """Name the columns of each quantile and of its two ends."""
    return [f"q{p:.12g}{end}" for p in asked.probabilities for end in ("", "_low", "_high")]


class _Task(NamedTuple):
    """Some data sets, and the groups of them within which clouds may be shared."""

    screening: Screening
    asked: Asked
    simulation: Simulation
    batch: DatasetBatch
    groups: np.ndarray

    def run(self, engine: Engine) -> pa.Table:
        datasets, count = self.batch.load(), len(self.groups)
        columns: dict[str, Any] = defaultdict(lambda: np.full(count, np.nan))
        columns[NOTE] = objects(count, "")
        for variant, places, found in self.screening.measured(engine, datasets, fits_only=True):
            null, ok = self.screening.variants[variant], np.flatnonzero(found.data.ok)
            names = [datasets.names[place] for place in places.tolist()]
            for group in equal_runs(self.groups[None, places[ok]]):
                for served, clouds, fits in self._served(engine, null, found, ok[group], names):
                    for name, values in self._columns(clouds, fits):
                        columns[name][places[served]] = values
        return pa.table(columns)

    def _served(
        self,
        engine: Engine,
        null: NullHypothesis,
        found: Measurements,
        left: np.ndarray,
        names: Sequence[str],
    ) -> Iterator[tuple[np.ndarray, Clouds, Fits]]:
        """Draw clouds for the middle data set of those that are left, until all are served."""
        for shape in fitted_shapes(null.distribution)[:1]:
            left = left[found.params[shape][left].argsort(kind="stable")]
        fits, waiting = Fits.of(null.scheme.estimands, found, left), np.arange(len(left))
        while len(waiting):
            turn = np.roll(waiting, -(len(waiting) // 2))
            count = _SHARED if len(left) >= (_SOME if null.pivotal else _MANY) else _ALONE
            simulation = self.simulation._replace(label=names[first := left[turn[0]]])
            clouds = Clouds.drawn(engine, null, found, first, self.asked, simulation, count)
            near = clouds.serve(taken(fits, turn))
            yield left[turn[near]], clouds, taken(fits, turn[near])
            waiting = np.sort(turn[~near])

    def _columns(self, clouds: Clouds, fits: Fits) -> Iterator[tuple[str, Any]]:
        for name, rows in clouds.parameters(fits).items():
            yield from zip((f"{struct}.{name}" for struct in STRUCTS), rows, strict=True)
        try:
            if p := self.asked.probabilities:
                rows = clouds.quantiles(fits, p).reshape(3 * len(p), -1)
                yield from zip(quantile_columns(self.asked), rows, strict=True)
        except InputError as error:
            yield NOTE, f"There are no quantiles. {error}"


def _groups(candidate: Candidate) -> Iterator[tuple[np.ndarray, int]]:
    """Yield the rows of data sets that may share clouds, and the work of those at the least.

    They have one size, and one design or else one pool. Large groups are cut along a shape.
    """
    keys = np.array([candidate.variants, candidate.sizes, candidate.first_pools])
    for variant, null in enumerate(candidate.screening.variants):
        keys[2, candidate.variants == variant] *= null.scheme.depends_on(null.model).design
    shapes = [PARAM + name for name in fitted_shapes(candidate.screening.null.distribution)[:1]]
    along, ok = candidate.rows(shapes).sum(0), np.flatnonzero(candidate.status == "ok")
    for places in equal_runs(keys[:, ok]):
        rows, (variant, n, _) = ok[places], keys[:, ok[places[0]]]
        rows, null = rows[along[rows].argsort(kind="stable")], candidate.screening.variants[variant]
        work = int(null.scheme.packing.cost.of_replicate(n)) * _ALONE * (1 if null.pivotal else 32)
        for run in runs_within(candidate.datasets.lengths[rows], _VALUES):
            values = int(candidate.datasets.lengths[rows[run]].sum())
            yield rows[run], work + SHARD_COST * values // _VALUES


class Estimates:
    """The ``shards`` that give one candidate's intervals.

    Args:
        screening: The candidate's, in the form that any worker can use.
        name: Gives a shard its name, from its stage and from what tells it from the others.
    """

    def __init__(
        self, candidate: Candidate, screening: Screening, asked: Asked, name: Callable[..., str]
    ) -> None:
        groups, self.shards, self._rows = [*_groups(candidate)], list[Shard](), list[np.ndarray]()
        self._count, source = len(candidate.sizes), candidate.screening.source
        workload = _ALONE * len(candidate.sizes)
        simulation = Simulation(
            source.seed, "", workload, source.method == "asymptotic", share=1 / 8
        )
        works = np.array([work for _, work in groups])
        for run in runs_within(works, SHARD_COST):
            rows = np.concatenate([groups[at][0] for at in run])
            labels = np.repeat(run, [len(groups[at][0]) for at in run])[rows.argsort()]
            self._rows.append(rows := np.sort(rows))
            task = _Task(screening, asked, simulation, candidate.datasets.take(rows), labels)
            about = asked, np.array([rows, labels], "<i8").tobytes().hex()
            kernel = screening.null.distribution.text
            shard = Shard(name("intervals", *about), task.run, kernel=kernel, work=works[run].sum())
            self.shards.append(shard)

    def columns(self, checkpoints: Checkpoints) -> dict[str, np.ndarray]:
        """Read the finished shards into columns with an entry for each data set."""
        found: dict[str, np.ndarray] = defaultdict(lambda: np.full(self._count, np.nan))
        found[NOTE] = objects(self._count, "")
        for shard, rows in zip(self.shards, self._rows, strict=True):
            table = checkpoints.read(shard.name)
            for name, column in zip(table.column_names, table.columns, strict=True):
                found[name][rows] = column.to_numpy()
        return found
