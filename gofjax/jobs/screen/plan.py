"""Screening: many data sets against one or more distributions."""

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.distributions.resolve import resolve
from gofjax.engine.loop import Engine
from gofjax.errors import GofjaxWarning, InputError
from gofjax.jobs.names import digest, screening_parts
from gofjax.jobs.plan import Outline, Plan, Stages
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.jobs.screen.rounds import DEFAULT_CAP, Rounds, first_round
from gofjax.jobs.screen.table import Candidate, check_names, screen_table
from gofjax.jobs.screen.tasks import Screening
from gofjax.jobs.screen.worst_fits import with_worst_fits
from gofjax.jobs.shards import SHARD_COST, Run, Shard, Task
from gofjax.nulls.base import Group, Sourcing
from gofjax.nulls.simulated import Simulated
from gofjax.options import Reading, ScreenStudy
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.packing import Packing
from gofjax.statistics.vectors import BARS, COEFFICIENTS

MOST_ROWS = 10_000_000
_MEASURED_VALUES = 2**19
_OWN_NULL_COST = 16.0
"""How much more a replicate costs where each data set has a fit of its own to simulate."""


def _batches(costs: np.ndarray, budget: float) -> list[np.ndarray]:
    """Runs of positions whose costs add up to about the budget."""
    runs = (costs.cumsum(dtype=float) - costs) // budget
    return np.split(np.arange(len(costs)), np.flatnonzero(np.diff(runs)) + 1) if len(costs) else []


def _grouped(rows: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    """The rows, in groups with one key."""
    order = np.argsort(keys, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(rows) else []


def _warn(notices: Iterable[str]) -> None:
    for notice in dict.fromkeys(notices):
        warnings.warn(notice, GofjaxWarning, stacklevel=3)


class ScreenPlan(Plan):
    """First every data set is fitted and measured; then come rounds of replicates."""

    study: ScreenStudy

    def __init__(self, study: ScreenStudy, engine: Engine) -> None:
        self.study, self._engine, self._pace = study, engine, 1
        self.cap = study.max_replicates or max(DEFAULT_CAP, study.replicates or 0)
        if study.replicates and study.replicates > self.cap:
            raise InputError(
                "--replicates is above --max-replicates. Raise the second, or drop it."
            )
        self.source = study.source()
        self.nulls = [study.null(d, self.source) for d in resolve(study.dist, fitting=True)]
        for null in self.nulls:
            check_names(null.battery.names)
        _warn(notice for null in self.nulls for notice in null.notices)
        self.datasets = DatasetStore(study)
        if len(self.datasets) * len(self.nulls) > MOST_ROWS:
            raise InputError(
                f"A screen may have {MOST_ROWS:,} pairs of data set and distribution. Split it."
            )
        self._screenings = list(map(self._screening, self.nulls))
        self._user_code = self._traced()
        self.outlines = list(map(self._outline, self._screenings))

    def _screening(self, null: NullHypothesis) -> Screening:
        vectors = [v for v in (BARS, COEFFICIENTS) if self.study.vectors and not null.obstacle(v)]
        packing = Packing.of(self.datasets.lengths)
        return Screening(null, self.source, self.study.alpha[0], tuple(vectors), packing)

    def _traced(self) -> list[str]:
        """One digest of the user's statistics at every size that occurs, if there are any."""
        null = min(self.nulls, key=lambda null: null.model.smallest_n)
        if not null.battery.has_user_code:
            return []
        every = self.datasets.take(np.arange(len(self.datasets))).datasets(null.scheme)
        sizes = _testable(null, np.unique([dataset.n for _, dataset, _ in every]))
        return [digest(*map(null.battery.code_at, sizes.tolist()))]

    def user_code(self) -> list[str]:
        return self._user_code

    def _outline(self, screening: Screening) -> Outline:
        """The first round, as far as the lengths of the data sets can tell."""
        null, shards = screening.null, len(self._measuring(screening))
        sizes = _testable(null, self.datasets.lengths)
        self.source.require(null, sizes[:0] if self.study.counts else sizes)
        if not self.source.draws:
            return Outline(null.distribution.text, None, None, 0, shards)
        keys = self.source.keys(null, sizes)
        replicates = first_round(len(sizes), keys, self.study.replicates, self.cap)
        if keys is not None:
            first = np.unique(keys, return_index=True)[1]
            sizes, replicates = sizes[first], replicates[first]
        shards += len(self._by_cost(null, sizes, replicates, keys is None))
        return Outline(null.distribution.text, None, None, int(replicates.sum()), shards)

    def resolved(self) -> dict[str, Any]:
        data = self.study.data
        is_path = isinstance(data, str | os.PathLike)
        shown = os.fspath(data) if is_path else f"<{type(data).__name__}>"
        return super().resolved() | {"data": shown, "calibration": self.source.label}

    def identity(self) -> dict[str, Any]:
        inputs = {"data": self.datasets.digest, "calibration": self.source.digest}
        return super().identity() | inputs | dict.fromkeys(Reading.model_fields)

    def _name(self, stage: str, screening: Screening, *more: object) -> str:
        vectors = [vector.name for vector in screening.vectors]
        parts = screening_parts(screening.null, self.source, self.study, vectors)
        return f"{stage}-{digest(self.datasets.digest, *parts, *more, *self._user_code)}"

    def _measuring(self, screening: Screening) -> list[Shard]:
        costs = self.datasets.lengths + screening.null.scheme.host_cost
        # Workers need not be able to reach the folder of a source that does not draw.
        portable = self.source if self.source.draws else Simulated(Sourcing(self.study.seed))
        measure = replace(screening, source=portable).measure
        return [
            Shard(
                self._name("measure", screening, rows[0], len(rows)),
                partial(measure, self.datasets.take(rows)),
                kernel=screening.null.distribution.text,
            )
            for rows in _batches(costs, _MEASURED_VALUES)
        ]

    def _by_cost(
        self, null: NullHypothesis, sizes: np.ndarray, replicates: np.ndarray, own: bool
    ) -> list[np.ndarray]:
        """Simulations of these sizes, in runs that each make one shard."""
        costs = self.source.cost(null, sizes) * replicates * (_OWN_NULL_COST if own else 1.0)
        return _batches(costs, SHARD_COST * self._pace)

    def _ranking(
        self, candidate: Candidate, rows: np.ndarray
    ) -> Iterator[tuple[Shard, np.ndarray]]:
        """The shards of one round, each with the data sets that its rows belong to."""
        screening, n, replicates = candidate.screening, candidate.n, candidate.rounds.replicates
        keys = self.source.keys(screening.null, n[rows])

        def shard(members: np.ndarray, task: Task, *work: object) -> tuple[Shard, np.ndarray]:
            name = self._name("rank", screening, *work, members.tolist())
            kernel = screening.null.distribution.text, screening.kernel(n[members[-1]])
            return Shard(name, task, kernel=kernel), members

        if keys is None:
            screening = candidate.screening = screening.in_round(n[rows], replicates[rows])
            for batch in self._by_cost(screening.null, n[rows], replicates[rows], own=True):
                members, size = rows[batch], int(replicates[rows[0]])
                task = partial(screening.rank_each, self.datasets.take(members), size)
                yield shard(members, task, size)
            return
        alike = _grouped(rows, keys)
        firsts = np.array([members[0] for members in alike], int)
        screening = candidate.screening = screening.in_round(n[firsts], replicates[firsts])
        for batch in self._by_cost(screening.null, n[firsts], replicates[firsts], own=False):
            chosen = [alike[place] for place in batch]
            groups = [Group(candidate.values[:, m], n[m], int(replicates[m[0]])) for m in chosen]
            work = [(int(group.sizes[0]), group.replicates) for group in groups]
            yield shard(np.concatenate(chosen), partial(screening.rank, groups), work)

    def execute(self, run: Run) -> Stages:
        checkpoints, self._pace = run.checkpoints, run.pace
        measuring = [self._measuring(screening) for screening in self._screenings]
        yield [shard for shards in measuring for shard in shards]
        candidates = [
            self._candidate(screening, pa.concat_tables(checkpoints.read(s.name) for s in shards))
            for screening, shards in zip(self._screenings, measuring, strict=True)
        ]
        pending = [np.flatnonzero(candidate.status == "ok") for candidate in candidates]
        _warn(
            notice
            for c, rows in zip(candidates, pending, strict=True)
            for notice in self.source.notices(c.screening.null, c.n[rows], c.screening.alpha)
        )
        while any(map(len, pending)):
            planned = [
                (candidate, shard, members)
                for candidate, rows in zip(candidates, pending, strict=True)
                for shard, members in self._ranking(candidate, rows)
            ]
            if not self.source.draws:
                for candidate, shard, members in planned:
                    candidate.record(members, shard.task(self._engine))
                break
            yield [shard for _, shard, _ in planned]
            for candidate, shard, members in planned:
                candidate.record(members, checkpoints.read(shard.name))
            pending = [c.rounds.advance(*c.evidence()) for c in candidates]
        table = screen_table(self.datasets, candidates, self.study)
        # A report is made from a folder, and needs the bars of the worst fits.
        lacking = run.lasting and not self.study.vectors
        return with_worst_fits(table, self.datasets, self.nulls) if lacking else table

    def _candidate(self, screening: Screening, measured: pa.Table) -> Candidate:
        status, n = measured[".status"].to_numpy(), measured[".n"].to_numpy()
        ok, replicates = status == "ok", np.zeros(len(n), int)
        keys = self.source.keys(screening.null, n[ok])
        replicates[ok] = first_round(ok.sum(), keys, self.study.replicates, self.cap)
        fixed = np.where(status == "outside_support", 0, np.nan)
        rounds = Rounds(replicates, fixed, self.cap, self.study.correction, self.study.alpha)
        return Candidate(screening, measured, status, n, rounds)


def _testable(null: NullHypothesis, sizes: np.ndarray) -> np.ndarray:
    return sizes[(sizes >= null.model.smallest_n) & (sizes <= null.largest_n)]
