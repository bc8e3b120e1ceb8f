"""Screening: many data sets against one or more distributions."""

import math
import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.datasets.one import DataError
from gofjax.distributions.resolve import resolve
from gofjax.engine.loop import Engine
from gofjax.errors import GofjaxWarning, InputError
from gofjax.jobs.jobfile import INPUT_PATHS
from gofjax.jobs.names import described, digest
from gofjax.jobs.plan import Outline, Plan, Stages
from gofjax.jobs.screen.candidate import Candidate, caught_up
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.jobs.screen.intervals import Estimates
from gofjax.jobs.screen.measuring import Screening
from gofjax.jobs.screen.pools import first_round, may_fill_a_node, pools_of
from gofjax.jobs.screen.ranking import in_rounds
from gofjax.jobs.screen.replicator import Bootstrap
from gofjax.jobs.screen.selection import Selection
from gofjax.jobs.screen.table import check_names, screen_table
from gofjax.jobs.screen.worst_fits import with_worst_fits
from gofjax.jobs.shards import SHARD_COST, Run, Shard, runs_within
from gofjax.nulls.base import SourceOptions
from gofjax.nulls.simulated import Simulated
from gofjax.options import Reading, ScreenStudy
from gofjax.options.estimates import Intervals
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.padding import Padding
from gofjax.schemes.registry import scheme_for
from gofjax.statistics.vectors import BARS, COEFFICIENTS

MOST_ROWS = 10_000_000
MEASURED_VALUES = 2**19
_NOT_IN_NAMES = {
    *(*INPUT_PATHS, *Reading.model_fields),
    *("replicates", "max_replicates", "correction", "intervals", *Intervals.model_fields),
}
"""The options that act only through the data's digest, or only on which shards are run."""


def _warn(notices: Iterable[str]) -> None:
    for notice in dict.fromkeys(notices):
        warnings.warn(notice, GofjaxWarning, stacklevel=3)


class ScreenPlan(Plan):
    """The plan of a screen, which measures every data set and then runs rounds of replicates."""

    study: ScreenStudy
    table = "screen"

    def __init__(self, study: ScreenStudy, engine: Engine) -> None:
        self.study, self._engine = study, engine
        self.source = study.source()
        self.flagged = bool(study.given_columns().keys() & {"event", "nondetect", "entry"})
        """Whether the options show that all the data sets are meant to be censored."""
        self.datasets, self._tested = self._choose()
        self.nulls = [screening.null for screening, _ in self._tested]
        _warn(notice for null in self.nulls for notice in null.notices)
        self._tests = sum(len(selection.places) for _, selection in self._tested)
        if self._tests > MOST_ROWS:
            raise InputError(
                f"A screen may have {MOST_ROWS:,} pairs of data set and distribution. Split it."
            )
        self.later_work = 1 if all(null.pivotal for null in self.nulls) else 4
        self._user_code = self._code_digests()
        self.outlines = [self._outline(*tested) for tested in self._tested]

    def _choose(self) -> tuple[DatasetStore, list[tuple[Screening, Selection]]]:
        """All the data sets, and each distribution with those that it is tested on."""
        study = self.study
        nulls = [study.null(law, self.source) for law in resolve(study.dist, True, study.find)]
        for null in nulls:
            check_names(null.battery.names)
        every = Selection.whole(DatasetStore(study))
        return every.store, [(self._screening(null, every), every) for null in nulls]

    def _screening(self, null: NullHypothesis, datasets: Selection) -> Screening:
        null.check_testable()
        self.study.estimating().asked.check(null)
        law, recording = null.distribution, self.study.recording()
        vectors = [v for v in (BARS, COEFFICIENTS) if self.study.vectors and not null.obstacle(v)]
        scheme = scheme_for(law, recording._replace(bounded=datasets.store.censored))
        variants, refusals, uncensored = [], {}, len(null.scheme.variants())
        for place, variant in enumerate(scheme.variants()):
            try:
                variants.append(self.study.null(law, self.source, variant))
            except InputError as error:
                # A stray limit costs only its own data set, as an infinite value does. Flags and
                # entries show that all are meant to be censored.
                if (censored := place >= uncensored) and self.flagged:
                    raise
                refusals[place] = DataError("not_finite" if censored else "fit_failed", str(error))
                variants.append(variants[0])
        return Screening(
            replace(null, scheme=scheme),
            tuple(variants),
            self.source,
            self.study.alpha[0],
            tuple(vectors),
            Padding.of(datasets.store.lengths),
            refusals,
            at_nodes=may_fill_a_node(len(datasets.places)),
        )

    def _code_digests(self) -> list[str]:
        """One digest of the user's statistics at every size that occurs, if there are any."""
        null = min(self.nulls, key=lambda null: null.model.smallest_n)
        if not null.battery.has_user_code:
            return []
        laws = {type(null.distribution): null.distribution for null in self.nulls}.values()
        batches = self.datasets.batches()
        tested = [batch.where(law.tests(batch.values)).n for batch in batches for law in laws]
        sizes = _testable(null, np.unique(np.concatenate(tested)))
        return [digest(*map(null.battery.code_at, sizes.tolist()))]

    def user_code(self) -> list[str]:
        return self._user_code

    def _outline(self, screening: Screening, datasets: Selection) -> Outline:
        """Outline the first round for a dry run, as if data sets of equal length shared all."""
        null, source = screening.null, self.source
        shards = len(self._measuring(screening, datasets))
        sizes = _testable(null, datasets.lengths)
        counted = "counts" in self.study.given_columns()
        unsure = counted or null.distribution.outer or self.datasets.censored
        source.require(null, sizes[:0] if unsure else sizes)
        if not source.draws:
            return Outline(null.distribution.text, None, None, 0, shards)
        nodes = np.zeros((1, len(sizes)))
        pools = list(pools_of(source, null, 0, np.arange(len(sizes)), sizes, nodes))
        asked = self.study.replicates, self.study.cap, self._tests
        replicates = [first_round(pool, *asked) for pool in pools]
        costs = Bootstrap(screening, 0).costs(sizes[[p.rows[0] for p in pools]]) * replicates
        shards += math.ceil(costs.sum() / SHARD_COST)
        return Outline(null.distribution.text, None, None, sum(replicates), shards)

    def resolved(self) -> dict[str, Any]:
        data = self.study.data
        is_path = isinstance(data, str | os.PathLike)
        shown = os.fspath(data) if is_path else f"<{type(data).__name__}>"
        # Each kind of row has a default battery of its own, which no one list could name.
        varies = self.datasets.censored or self.study.formulas()
        chosen = {"statistics": None} if varies and not self.study.statistics else {}
        inputs = {"data": shown, "calibration": self.source.label}
        return super().resolved() | inputs | self.study.written_columns() | chosen

    def identity(self) -> dict[str, Any]:
        inputs = {"data": self.datasets.digest, "calibration": self.source.digest}
        # The digest covers what such a file holds, wherever it lies.
        inputs |= dict.fromkeys(self.study.column_files(), "<array>")
        inputs |= {"design": "<array>"} if self.study.design is not None else {}
        return super().identity() | inputs | dict.fromkeys(Reading.model_fields)

    def _name(self, screening: Screening, datasets: Selection, stage: str, *more: object) -> str:
        left_out = {*_NOT_IN_NAMES, *self.study.given_columns()}
        options = dict(self.study) | self.study.written_terms()
        options = {key: value for key, value in options.items() if key not in left_out}
        null = described(
            screening.null, self.study, options | {"time": self.study.recording().time}
        )
        batteries = [variant.battery.identity for variant in screening.variants]
        return f"{stage}-{digest(datasets.digest, null, batteries, self._user_code, *more)}"

    def _portable(self, screening: Screening) -> Screening:
        """Spare workers a source that does not draw, whose folder they may be unable to reach."""
        source = self.source if self.source.draws else Simulated(SourceOptions(self.study.seed))
        return replace(screening, source=source)

    def _measuring(self, screening: Screening, datasets: Selection) -> list[Shard]:
        costs = datasets.lengths + screening.null.scheme.packing.cost.host
        measure = self._portable(screening).measure
        return [
            Shard(
                self._name(screening, datasets, "fit", rows[0], len(rows)),
                partial(measure, datasets.take(rows)),
                kernel=screening.null.distribution.text,
                work=SHARD_COST * costs[rows].sum() / MEASURED_VALUES,
            )
            for rows in runs_within(costs, MEASURED_VALUES)
        ]

    def execute(self, run: Run) -> Stages:
        checkpoints = run.checkpoints
        measuring = [self._measuring(*tested) for tested in self._tested]
        yield [shard for shards in measuring for shard in shards]
        candidates = []
        for tested, shards in zip(self._tested, measuring, strict=True):
            tables = (checkpoints.read(shard.name) for shard in shards)
            measured = pa.concat_tables(tables, promote_options="default")
            candidates.append(Candidate(*tested, measured, self.study, self._tests))
        self.so_far = lambda: self._table(caught_up(candidates), run._replace(lasting=False))
        _warn(
            notice
            for c in candidates
            for notice in self.source.notices(
                c.screening.null, c.sizes[c.status == "ok"], c.screening.alpha
            )
        )
        stages = self._intervals(candidates) if self.study.wants_intervals else {}
        last = [shard for stage in stages.values() for shard in stage.shards]
        work = sum(shard.work for shard in last)
        self.forecast = lambda: work + sum(c.work_after_round() for c in candidates)
        if self.source.draws:
            named: Any = {c: partial(self._name, c.screening, c.datasets) for c in candidates}
            yield from in_rounds(named, run)
        else:
            self._look_up(candidates)
        if stages:
            self.forecast = lambda: 0
            yield last
        for candidate, stage in stages.items():
            candidate.estimates = stage.columns(checkpoints)
        return self._table(candidates, run)

    def _intervals(self, candidates: list[Candidate]) -> dict[Candidate, Estimates]:
        asked, stages = self.study.estimating().asked, {}
        for c in candidates:
            name = partial(self._name, c.screening, c.datasets)
            stages[c] = Estimates(c, self._portable(c.screening), asked, name)
        return stages

    def _table(self, candidates: list[Candidate], run: Run) -> pa.Table:
        table, _ = screen_table(self.datasets, candidates, self.study)
        screenings = [screening for screening, _ in self._tested]
        alpha = max(self.study.alpha)
        return with_worst_fits(table, alpha, self.datasets, screenings) if run.lasting else table

    def _look_up(self, candidates: list[Candidate]) -> None:
        """Rank the data sets among stored replicates, in a single round in this process."""
        for candidate in candidates:
            screening, pools = candidate.screening, candidate.pools
            groups = [candidate.group(pool) for pool in pools]
            found = self.source.rank(self._engine, screening.null, groups, screening.alpha)
            for pool, ranks in zip(pools, found, strict=True):
                candidate.record(pool.rows, ranks)
            candidate.advance()


def _testable(null: NullHypothesis, sizes: np.ndarray) -> np.ndarray:
    return sizes[(sizes >= null.model.smallest_n) & (sizes <= null.largest_n)]
