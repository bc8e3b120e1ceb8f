"""Screening: many data sets against one or more distributions."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.distributions.distribution import Distribution
from gofjax.distributions.resolve import resolve
from gofjax.engine.loop import Engine
from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.companions import CENSORING
from gofjax.io.exposures import EXPOSURE_ROLES, exposure_file
from gofjax.jobs.names import digest, screening_parts
from gofjax.jobs.plan import Outline, Plan, Stages
from gofjax.jobs.screen.candidate import Candidate
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.jobs.screen.pools import first_round, pools_of
from gofjax.jobs.screen.ranking import Ranking, Workloads, replicate_costs
from gofjax.jobs.screen.rounds import DEFAULT_CAP
from gofjax.jobs.screen.table import check_names, screen_table
from gofjax.jobs.screen.tasks import Screening
from gofjax.jobs.screen.worst_fits import with_worst_fits
from gofjax.jobs.shards import SHARD_COST, Run, Shard, runs_within
from gofjax.nulls.base import Sourcing
from gofjax.nulls.simulated import Simulated
from gofjax.options import Reading, ScreenStudy
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.packing import Packing
from gofjax.schemes.registry import censored_schemes
from gofjax.schemes.zeros import set_aside
from gofjax.statistics.vectors import BARS, COEFFICIENTS

MOST_ROWS = 10_000_000
_MEASURED_VALUES = 2**19


def _warn(notices: Iterable[str]) -> None:
    for notice in dict.fromkeys(notices):
        warnings.warn(notice, GofjaxWarning, stacklevel=3)


class ScreenPlan(Plan):
    """First every data set is fitted and measured; then come rounds of replicates."""

    study: ScreenStudy

    def __init__(self, study: ScreenStudy, engine: Engine) -> None:
        self.study, self._engine = study, engine
        self.cap = study.max_replicates or max(DEFAULT_CAP, study.replicates or 0)
        if study.replicates and study.replicates > self.cap:
            raise InputError(
                "--replicates is above --max-replicates. Raise the second, or drop it."
            )
        self.source = study.source()
        self.nulls = [self._null(law) for law in resolve(study.dist, True, study.find)]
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

    def _null(self, law: Distribution) -> NullHypothesis:
        """With the statistics that serve whichever scheme a data set turns out to have."""
        null = self.study.null(law, self.source)
        others = [self.study.null(law, self.source, s) for s in null.scheme.variants()[1:]]
        kept = (
            s for s in null.battery.statistics if all(s in o.battery.statistics for o in others)
        )
        return null.with_statistics(*kept)

    def _screening(self, null: NullHypothesis) -> Screening:
        vectors = [v for v in (BARS, COEFFICIENTS) if self.study.vectors and not null.obstacle(v)]
        variants = [replace(null, scheme=scheme) for scheme in null.scheme.variants()]
        censored, refusals = self._censored(null.distribution)
        return Screening(
            null,
            (*variants, *censored),
            self.study.recording(),
            self.source,
            self.study.alpha[0],
            tuple(vectors),
            Packing.of(self.datasets.lengths),
            refusals,
        )

    def _censored(self, law: Distribution) -> tuple[list[NullHypothesis], dict[type, str]]:
        """The nulls of the data sets with censored rows, and why any other cannot be tested.

        A stray limit costs only its own data set. Flags and entries show that all are meant.
        """
        study, nulls, refusals = self.study, [], {}
        for scheme in censored_schemes(law, study.recording()) if self.datasets.censored else ():
            try:
                nulls.append(study.null(law, self.source, scheme))
            except InputError as error:
                refusals[type(scheme)] = str(error)
        meant = any(part is not None for part in (study.event, study.nondetect, study.entry))
        if refusals and meant:
            raise InputError(next(iter(refusals.values())))
        return nulls, refusals

    def _traced(self) -> list[str]:
        """One digest of the user's statistics at every size that occurs, if there are any."""
        null = min(self.nulls, key=lambda null: null.model.smallest_n)
        if not null.battery.has_user_code:
            return []
        laws = {null.distribution.hurdle: null.distribution for null in self.nulls}.values()
        every = self.datasets.take(np.arange(len(self.datasets))).datasets(null.scheme)
        tested = [set_aside(law, dataset)[0].n for _, dataset, _ in every for law in laws]
        sizes = _testable(null, np.unique(tested))
        return [digest(*map(null.battery.code_at, sizes.tolist()))]

    def user_code(self) -> list[str]:
        return self._user_code

    def _outline(self, screening: Screening) -> Outline:
        """The first round, if the data sets of each length share all that they might."""
        null, source, shards = screening.null, self.source, len(self._measuring(screening))
        sizes = _testable(null, self.datasets.lengths)
        unsure = self.study.counts or null.distribution.hurdle or self.datasets.censored
        source.require(null, sizes[:0] if unsure else sizes)
        if not source.draws:
            return Outline(null.distribution.text, None, None, 0, shards)
        nodes = np.zeros((1, len(sizes)))
        pools = list(pools_of(source, null, 0, np.arange(len(sizes)), sizes, nodes))
        replicates = [first_round(p, self.study.replicates, self.cap) for p in pools]
        costs = replicate_costs(source, null, sizes[[p.rows[0] for p in pools]]) * replicates
        shards += math.ceil(costs.sum() / SHARD_COST)
        return Outline(null.distribution.text, None, None, sum(replicates), shards)

    def resolved(self) -> dict[str, Any]:
        data = self.study.data
        is_path = isinstance(data, str | os.PathLike)
        shown = os.fspath(data) if is_path else f"<{type(data).__name__}>"
        named = (*CENSORING, *EXPOSURE_ROLES)
        columns = {name: getattr(self.study, name) for name in named if name != "interval"}
        arrays = {k: "<array>" for k, v in columns.items() if not isinstance(v, str | int | None)}
        # Each kind of row has a default battery of its own, which no one list could name.
        chosen = (
            {"statistics": None} if self.datasets.censored and not self.study.statistics else {}
        )
        inputs = {"data": shown, "calibration": self.source.label}
        return super().resolved() | inputs | arrays | self._exposure_files() | chosen

    def _exposure_files(self) -> dict[str, str]:
        files = {role: exposure_file(getattr(self.study, role)) for role in EXPOSURE_ROLES}
        return {role: os.fspath(path) for role, path in files.items() if path}

    def identity(self) -> dict[str, Any]:
        inputs = {"data": self.datasets.digest, "calibration": self.source.digest}
        # The digest covers what such a file holds, wherever it lies.
        inputs |= dict.fromkeys(self._exposure_files(), "<array>")
        return super().identity() | inputs | dict.fromkeys(Reading.model_fields)

    def _name(self, screening: Screening, stage: str, *more: object) -> str:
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
                self._name(screening, "fit", rows[0], len(rows)),
                partial(measure, self.datasets.take(rows)),
                kernel=screening.null.distribution.text,
            )
            for rows in runs_within(costs, _MEASURED_VALUES)
        ]

    def execute(self, run: Run) -> Stages:
        checkpoints = run.checkpoints
        measuring = [self._measuring(screening) for screening in self._screenings]
        yield [shard for shards in measuring for shard in shards]
        candidates = []
        for screening, shards in zip(self._screenings, measuring, strict=True):
            tables = (checkpoints.read(shard.name) for shard in shards)
            measured = pa.concat_tables(tables, promote_options="default")
            candidates.append(Candidate(screening, measured, self.study, self.cap))
        _warn(
            notice
            for c in candidates
            for notice in self.source.notices(
                c.screening.null, c.sizes[c.status == "ok"], c.screening.alpha
            )
        )
        if self.source.draws:
            yield from self._rounds(candidates, run)
        else:
            self._look_up(candidates)
        table = screen_table(self.datasets, candidates, self.study)
        # A report is made from a folder, and needs the bars of the worst fits.
        lacking = run.lasting and not self.study.vectors
        return with_worst_fits(table, self.datasets, self._screenings) if lacking else table

    def _rounds(self, candidates: list[Candidate], run: Run) -> Iterator[list[Shard]]:
        workloads = [Workloads() for _ in candidates]
        while any(candidate.pools for candidate in candidates):
            rankings = {
                c: Ranking(c, self.datasets, partial(self._name, c.screening), run.pace, own)
                for c, own in zip(candidates, workloads, strict=True)
                if c.pools
            }
            yield [shard for ranking in rankings.values() for shard in ranking.shards]
            for candidate, ranking in rankings.items():
                ranking.collect(run.checkpoints)
                candidate.advance()

    def _look_up(self, candidates: list[Candidate]) -> None:
        """Stored replicates are read here, and there are no more of them."""
        for candidate in candidates:
            screening, pools = candidate.screening, candidate.pools
            groups = [candidate.group(pool) for pool in pools]
            found = self.source.rank(self._engine, screening.null, groups, screening.alpha)
            for pool, ranks in zip(pools, found, strict=True):
                candidate.record(pool.rows, ranks)
            candidate.advance()


def _testable(null: NullHypothesis, sizes: np.ndarray) -> np.ndarray:
    return sizes[(sizes >= null.model.smallest_n) & (sizes <= null.largest_n)]
