"""Screening: many data sets against one or more distributions."""

import os
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.distributions.resolve import resolve
from gofjax.engine.loop import Engine
from gofjax.errors import GofjaxWarning, InputError
from gofjax.jobs import plan
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.jobs.screen.rounds import DEFAULT_CAP, Rounds, first_round
from gofjax.jobs.screen.table import Candidate, check_names, screen_table
from gofjax.jobs.screen.tasks import DatasetBatch, Screening, ranked_table
from gofjax.jobs.shards import SHARD_COST, Shard, digest
from gofjax.nulls.stored import Calibration
from gofjax.options import Reading, ScreenStudy
from gofjax.store.checkpoints import Checkpoints

MOST_ROWS = 10_000_000
_MEASURED_VALUES = 2**19
# The host's work on one data set, and on one set of counts, in values.
_OVERHEAD, _COUNTED_OVERHEAD = 100, 4000
_LIMIT_COST = 800


def _batches(costs: np.ndarray, budget: float) -> list[np.ndarray]:
    """Runs of positions whose costs add up to about the budget."""
    runs = (costs.cumsum(dtype=float) - costs) // budget
    return np.split(np.arange(len(costs)), np.flatnonzero(np.diff(runs)) + 1) if len(costs) else []


class ScreenPlan(plan.Plan):
    """First every data set is fitted and measured; then come rounds of replicates."""

    study: ScreenStudy

    def __init__(self, study: ScreenStudy, engine: Engine) -> None:
        self.study = study
        self.cap = study.max_replicates or max(DEFAULT_CAP, study.replicates or 0)
        if study.replicates and study.replicates > self.cap:
            raise InputError(
                "--replicates is above --max-replicates. Raise the second, or drop it."
            )
        if study.edges and study.resolution:
            raise InputError("Give --edges or --resolution, not both.")
        self.calibration = Calibration(study.calibration) if study.calibration is not None else None
        self.nulls = [
            plan.null_of(
                d,
                self.calibration.completed(study, d) if self.calibration else study,
                bool(study.edges),
            )
            for d in resolve(study.dist, fitting=True)
        ]
        for null in self.nulls:
            check_names(null.battery.names)
        for notice in dict.fromkeys(text for null in self.nulls for text in null.notices):
            warnings.warn(notice, GofjaxWarning, stacklevel=2)
        self.spool = DatasetStore(study)
        if len(self.spool) * len(self.nulls) > MOST_ROWS:
            raise InputError(
                f"A screen may have {MOST_ROWS:,} pairs of data set and distribution. Split it."
            )
        self._screenings = [
            Screening.of(null, study.seed, study.alpha[0], study.resolution, study.vectors)
            for null in self.nulls
        ]
        self._user_code = self._traced()
        self.cells = [self._cell(screening) for screening in self._screenings]

    def _traced(self) -> list[str]:
        """One digest of the user's statistics at every size that occurs, if there are any."""
        null = min(self.nulls, key=lambda null: null.smallest_n)
        if not null.battery.unpadded:
            return []
        every = DatasetBatch(self.spool.take(np.arange(len(self.spool))))
        sizes = sorted({data.n for _, data, _ in every.datasets()})
        tested = [n for n in sizes if null.smallest_n <= n <= null.largest_n]
        return [digest(*map(null.battery.code_at, tested))]

    def user_code(self) -> list[str]:
        return self._user_code

    def _cell(self, screening: Screening) -> plan.Cell:
        """The first round, as far as the sizes alone can tell."""
        null, shards = screening.null, len(self._measuring(screening))
        sizes = self.spool.lengths
        sizes = sizes[(sizes >= null.smallest_n) & (sizes <= null.largest_n)]
        if self.calibration:
            for n in np.unique(sizes if not self.study.counts else []):
                self.calibration.find(null, int(n))
            return plan.Cell(null.distribution.text, None, None, 0, shards)
        sizes = screening.classes(sizes)
        replicates = first_round(sizes, screening.shared, self.study.replicates, self.cap)
        if screening.shared:
            sizes, first = np.unique(sizes, return_index=True)
            replicates = replicates[first]
        shards += len(_batches(self._costs(screening, sizes, replicates), SHARD_COST))
        return plan.Cell(null.distribution.text, None, None, int(replicates.sum()), shards)

    def resolved(self) -> dict[str, Any]:
        def shown(source: Any) -> str:
            return (
                os.fspath(source)
                if isinstance(source, str | os.PathLike)
                else f"<{type(source).__name__}>"
            )

        calibration = self.calibration and self.calibration.folder.label
        return super().resolved() | {"data": shown(self.study.data), "calibration": calibration}

    def identity(self) -> dict[str, Any]:
        inputs = {
            "data": self.spool.digest,
            "calibration": self.calibration and self.calibration.digest,
        }
        return super().identity() | inputs | dict.fromkeys(Reading.model_fields)

    def _name(self, stage: str, screening: Screening, *more: object) -> str:
        null, vectors = screening.null, [vector.name for vector in screening.vectors]
        options = (
            null.model.method,
            "asymptotic" if null.asymptotic else null.rate,
            screening.seed,
            screening.alpha,
            screening.resolution,
        )
        battery = (
            [s.name + s.code for s in null.battery.statistics],
            vars(null.battery.options),
            vectors,
        )
        cell = (self.spool.digest, null.distribution.identity, options, battery)
        return f"{stage}-{digest(*cell, *more, *self._user_code)}"

    def _measuring(self, screening: Screening) -> list[Shard]:
        costs = self.spool.lengths + (_COUNTED_OVERHEAD if screening.null.counted else _OVERHEAD)
        return [
            Shard(
                self._name("measure", screening, rows[0], len(rows)),
                partial(screening.measure, DatasetBatch(self.spool.take(rows))),
            )
            for rows in _batches(costs, _MEASURED_VALUES)
        ]

    @staticmethod
    def _costs(screening: Screening, sizes: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        rows = np.full(len(sizes), 64) if screening.null.counted else sizes + 16
        if screening.null.asymptotic:
            rows = np.full(len(sizes), _LIMIT_COST)
        return rows * replicates * (1.0 if screening.shared else 16.0)

    def _ranking(
        self, candidate: Candidate, rows: np.ndarray
    ) -> Iterator[tuple[Shard, np.ndarray]]:
        """The shards of one round, each with the data sets that its rows belong to."""
        screening, replicates = candidate.screening, candidate.rounds.replicates
        if not screening.shared:
            for batch in _batches(
                self._costs(screening, candidate.n[rows], replicates[rows]), SHARD_COST
            ):
                members, size = rows[batch], int(replicates[rows[0]])
                task = partial(screening.rank_each, DatasetBatch(self.spool.take(members)), size)
                yield Shard(self._name("rank", screening, size, members.tolist()), task), members
            return
        groups = [rows] if screening.null.sizeless and len(rows) else candidate.by_size(rows)
        firsts = np.array([members[0] for members in groups], int)
        for batch in _batches(
            self._costs(screening, candidate.n[firsts], replicates[firsts]), SHARD_COST
        ):
            work = [
                (candidate.n[groups[g]], int(replicates[firsts[g]]), candidate.rows(groups[g]))
                for g in batch
            ]
            members = np.concatenate([groups[g] for g in batch])
            name = self._name(
                "rank", screening, [(int(n[0]), size) for n, size, _ in work], members.tolist()
            )
            yield Shard(name, partial(screening.rank_shared, work)), members

    def execute(self, checkpoints: Checkpoints) -> plan.Stages:
        measuring = [self._measuring(screening) for screening in self._screenings]
        yield [shard for shards in measuring for shard in shards]
        candidates = []
        for screening, shards in zip(self._screenings, measuring, strict=True):
            measured = pa.concat_tables(checkpoints.read(shard.name) for shard in shards)
            candidates.append(self._candidate(screening, measured))
        pending = [np.flatnonzero(candidate.status == "ok") for candidate in candidates]
        while any(map(len, pending)) and not self.calibration:
            planned = [
                list(self._ranking(c, rows)) for c, rows in zip(candidates, pending, strict=True)
            ]
            yield [shard for shards in planned for shard, _ in shards]
            for candidate, batch in zip(candidates, planned, strict=True):
                for shard, members in batch:
                    candidate.record(members, checkpoints.read(shard.name))
            pending = [c.rounds.advance(*c.evidence()) for c in candidates]
        if self.calibration:
            for candidate, rows in zip(candidates, pending, strict=True):
                self._rank_stored(self.calibration, candidate, rows)
        return screen_table(self.spool, candidates, self.study)

    def _candidate(self, screening: Screening, measured: pa.Table) -> Candidate:
        status, n = measured[".status"].to_numpy(), measured[".n"].to_numpy()
        replicates = np.zeros(len(n), int)
        replicates[status == "ok"] = first_round(
            screening.classes(n[status == "ok"]), screening.shared, self.study.replicates, self.cap
        )
        fixed = np.where(status == "outside_support", 0, np.nan)
        rounds = Rounds(replicates, fixed, self.cap, self.study.correction, self.study.alpha)
        return Candidate(screening, measured, status, n, rounds)

    @staticmethod
    def _rank_stored(calibration: Calibration, candidate: Candidate, rows: np.ndarray) -> None:
        screening = candidate.screening
        for members in candidate.by_size(rows):
            stored = calibration.find(screening.null, int(candidate.n[members[0]]))
            ranked = screening.ranked(
                calibration.distribution(screening.null, stored), candidate.rows(members)
            )
            candidate.record(members, ranked_table([ranked]))
