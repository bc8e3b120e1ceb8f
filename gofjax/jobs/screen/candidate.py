"""The data sets of a screen under one test, from their measurements to their ranks."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa

from gofjax.datasets.many import offsets_of
from gofjax.jobs.screen.batch import Stored
from gofjax.jobs.screen.measuring import NODE, Screening
from gofjax.jobs.screen.pools import Pool, first_round
from gofjax.jobs.screen.replicator import Bootstrap, Replicator
from gofjax.jobs.screen.rounds import ENOUGH_EXCEEDANCES, Rounds, default_cap
from gofjax.jobs.screen.selection import Selection
from gofjax.nulls.base import Group
from gofjax.options import ScreenStudy
from gofjax.pipeline.pvalues import Ranks
from gofjax.statistics.registry import COMBINED

ROW_WORK = 1000
"""The work of ranking one data set in a round, and also that of its row of the table."""


class Progress:
    """Some measured data sets on their way through the rounds.

    Its arrays have an entry for each data set, and its ``pools`` hold those still in doubt.

    Args:
        replicators: One for each variant.
        draws: Whether there can be more than one round.
        tests: How many the whole screen has, if it has others too.
    """

    def __init__(
        self,
        replicators: Sequence[Replicator],
        datasets: Stored,
        measured: pa.Table,
        study: ScreenStudy,
        draws: bool = True,
        tests: int = 0,
    ) -> None:
        self.replicators, self.stored, self.measured = replicators, datasets, measured
        self.status, self.sizes = measured[".status"].to_numpy(), measured[".tested"].to_numpy()
        self.variants, count = measured[".variant"].to_numpy(), len(measured)
        self.alpha, cap = study.alpha[0], study.cap
        self.values: dict[str, np.ndarray] = defaultdict(lambda: np.full(count, np.nan))
        self.counts: dict[str, np.ndarray] = defaultdict(lambda: np.full(count, np.nan))
        self.usable = np.full(count, np.nan)

        batteries = [tuple(own.columns) for own in replicators]
        compared = {battery: self.rows([*battery]) for battery in {*batteries}}
        self._compared = [compared[battery] for battery in batteries]
        self.pools = [p for variant in range(len(replicators)) for p in self._pools(variant)]
        replicates, self.first_pools = np.zeros((2, count), int)
        for number, pool in enumerate(self.pools):
            self.first_pools[pool.rows] = number
            replicates[pool.rows] = first_round(pool, study.replicates, cap, max(tests, count))
        fixed = np.where(self.status == "outside_support", 0, np.nan)
        if not study.max_replicates:
            cap = max(cap, default_cap(count, study.correction, min(study.alpha)))
        cap = cap if draws else 0
        self.rounds = Rounds(replicates, fixed, cap, study.correction, study.alpha)
        self.catch_up: Callable[[], None] | None = None
        """A function that records the ranks which the round under way has found so far."""

    def rows(self, names: list[str]) -> np.ndarray:
        """Some columns of the measurements, as rows."""
        columns = [self.measured[name].to_numpy() for name in names]
        return np.array(columns, float).reshape(len(names), len(self.measured))

    def _pools(self, variant: int) -> list[Pool]:
        rows = np.flatnonzero((self.status == "ok") & (self.variants == variant))
        axes = [name for name in self.measured.column_names if name.startswith(f"{NODE}{variant}.")]
        nodes = self.rows(axes)[:, rows]
        return list(self.replicators[variant].pools(rows, self.sizes[rows], nodes))

    def group(self, pool: Pool) -> Group:
        """A pool's data sets, with the replicates that it gets in this round."""
        rows, label = pool.rows, "" if pool.node is None else f"node {pool.node}"
        more = int(self.rounds.replicates[rows[0]]) - pool.drawn
        values, sizes = self._compared[pool.variant][:, rows], self.sizes[rows]
        return Group(values, sizes, more, label=label, node=pool.node, first=pool.drawn)

    def record(self, rows: np.ndarray, ranks: Ranks) -> None:
        """Take the latest ranks of some data sets. Counts are out of the replicates of min-p."""
        self.usable[rows] = usable = ranks.replicates(COMBINED)
        for name, counts in ranks.counts.items():
            self.values[name][rows] = ranks.values[name]
            self.counts[name][rows] = counts * ((usable + 1) / (ranks.replicates(name) + 1))

    def evidence(self, name: str = COMBINED) -> tuple[np.ndarray, np.ndarray]:
        """Return the counts (1 + the replicates at least as extreme) and the usable replicates."""
        return self.counts[name], self.usable

    def pending(self) -> np.ndarray:
        """Mark the data sets that are waiting for replicates. In a finished screen none is."""
        waiting = np.zeros(len(self.usable), bool)
        for pool in self.pools:
            waiting[pool.rows] = True
        return waiting & ~(self.counts[COMBINED] > ENOUGH_EXCEEDANCES)

    def shown(self, status: np.ndarray) -> pa.Array:
        """Return the column of statuses, in which those data sets are "pending"."""
        return pa.array(np.where(self.pending(), "pending", status), pa.string())

    def work_after_round(self) -> float:
        """Guess the work of the rounds that will follow the one under way, and of the table."""
        more = self.rounds.forecast(*self.evidence()) - self.rounds.replicates
        work = float(ROW_WORK * len(more))
        for variant, replicator in enumerate(self.replicators):
            if pools := [pool.rows for pool in self.pools if pool.variant == variant]:
                starts, rows = offsets_of([*map(len, pools)])[:-1], np.concatenate(pools)
                costs = replicator.costs(self.sizes[rows[starts]])
                work += costs @ np.maximum.reduceat(more[rows], starts)
        return work

    def advance(self) -> None:
        """After a round, keep in the pools only the data sets that need more replicates."""
        going = np.zeros(len(self.usable), bool)
        going[self.rounds.advance(*self.evidence())] = True
        self.pools = [pool for pool in self.pools if pool.narrowed(going)]


Some = TypeVar("Some", bound=Progress)


def caught_up(every: list[Some]) -> list[Some]:
    """Record the ranks that are at hand in the middle of a round. The round's end repeats that."""
    for progress in every:
        if progress.catch_up:
            progress.catch_up()
    return every


class Candidate(Progress):
    """One distribution's progress through a screen."""

    def __init__(
        self,
        screening: Screening,
        datasets: Selection,
        measured: pa.Table,
        study: ScreenStudy,
        tests: int,
    ) -> None:
        replicators = [Bootstrap(screening, variant) for variant in range(len(screening.variants))]
        super().__init__(replicators, datasets, measured, study, screening.source.draws, tests)
        self.screening, self.datasets = screening, datasets
        self.estimates: dict[str, np.ndarray] = {}
        """The columns of its intervals, if any were asked for."""
