"""The null distribution of a study: every replicate if they are few, and else their histograms."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from gofjax.engine.program import Request
from gofjax.errors import InputError
from gofjax.jobs.names import digest
from gofjax.jobs.shards import Cell, Run, Shard
from gofjax.pipeline.bins import Bins, choose_bins, first_stage
from gofjax.pipeline.critical_values import check_levels
from gofjax.pipeline.histograms import Histograms
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import tuned_among
from gofjax.pipeline.pvalues import level_rank
from gofjax.pipeline.reference import MOST_EXACT, Counts, EveryValue, Reference
from gofjax.statistics.registry import COMBINED


@dataclass(frozen=True)
class NullCell:
    """The simulation of one null: ``first_shards``, then ``second_shards``, then ``reference``."""

    null: NullHypothesis
    whole: Cell
    """The cell that would return every replicate."""
    levels: Sequence[float]
    keep: int | None = None
    """How many replicates to store beside the histograms, if any are wanted later."""
    prefix: str = ""
    """The prefix of the null's columns among those of the cell."""

    def counted(self, merging: bool = True) -> bool:
        """Tell whether the replicates are counted in histograms, and not all kept."""
        # A first stage tunes a statistic less precisely than all the replicates would.
        most = MOST_EXACT * (4 if tuned_among(self.null.scores) else 1)
        most = most if self.keep is None else min(self.keep, most)
        return merging and self.whole.replicates > most

    @property
    def name(self) -> str:
        """The start of the names of its first stage and its bins."""
        return f"{self.whole.name}-{digest(self.whole.replicates, self.levels)}"

    def _first_stage(self, work_factor: int = 1) -> Cell:
        whole, name = self.whole, f"{self.name}-first"
        request = first_stage(self.null, Request(whole.problem, whole.replicates), self.levels)
        return Cell(name, request.problem, request.size, whole.summary, work_factor=work_factor)

    def __post_init__(self) -> None:
        """Refuse a level at which the first stage could not tune a statistic."""
        size, level = self._first_stage().replicates, min(self.levels)
        tuned = [score.name for score in tuned_among(self.null.scores)]
        if self.counted() and tuned and level_rank(level, size) < 1:
            raise InputError(
                f"{tuned[0]} is tuned by {size:,} replicates, which are too few for the level"
                f" {level:g}. Use a larger level, or leave it out."
            )

    def staged(self, run: Run) -> dict[str, int]:
        """Return the size of the first stage for each test that rests on one."""
        if not self.counted(run.merging):
            return {}
        names = [score.name for score in tuned_among(self.null.scores)]
        names += [COMBINED] if names or len(self.null.scores) > 1 else []
        return dict.fromkeys(names, self._first_stage().replicates)

    def kept(self, run: Run) -> Cell:
        """Return the cell of the replicates that are stored as they are."""
        size = self.whole.replicates
        if self.counted(run.merging):
            size = min(size, self.keep or 0) if run.lasting else 0
        return replace(self.whole, replicates=size, work_factor=run.work_factor)

    def shard_count(self) -> int:
        """Return the number of shards that a dry run shows."""
        if not self.counted():
            return len(self.whole.starts)
        kept = replace(self.whole, replicates=min(self.whole.replicates, self.keep or 0))
        rest = replace(self.whole, first=kept.replicates, merged=True)
        return sum(len(cell.starts) for cell in (self._first_stage(), kept, rest))

    def first_shards(self, run: Run) -> list[Shard]:
        """Return the shards of the kept replicates, and of the first stage if bins are lacking."""
        needs_bins = self.counted(run.merging) and not run.checkpoints.sound(f"{self.name}-bins")
        first = self._first_stage(run.work_factor).shards if needs_bins else []
        return first + self.kept(run).shards

    def bins(self, run: Run) -> Bins:
        """The bins of its histograms, which are chosen from the first stage and then stored."""
        store, name = run.checkpoints, f"{self.name}-bins"
        if not store.sound(name):
            chunks = self._first_stage(run.work_factor).chunks(store, self.prefix)
            first = EveryValue(self.null.scores, chunks)
            if first.size == 0:
                check_levels(self.levels, 0, "--replicates")
            store.write(name, choose_bins(first, self.levels, self.whole.replicates).table())
        return Bins.of_table(store.read(name))

    def rest(self, run: Run) -> Cell:
        """Return the cell of the replicates that are only counted. Its name follows the bins."""
        bins, first = self.bins(run), self.kept(run).replicates
        content = hashlib.sha256(b"".join(array.tobytes() for array in bins[4:])).hexdigest()
        name = f"{self.whole.name}-{digest(self.name, bins[:4], content, first)}"
        summary = Histograms(self.null, bins)
        return replace(
            self.whole,
            name=name,
            summary=summary,
            first=first,
            work_factor=run.work_factor,
            merged=True,
        )

    def second_shards(self, run: Run) -> list[Shard]:
        """Return the shards that count the replicates not kept, and delete the first stage's."""
        if not self.counted(run.merging):
            return []
        shards = self.rest(run).shards
        for name in run.checkpoints.names() & set(self._first_stage(run.work_factor).names):
            run.checkpoints.delete(name)
        return shards

    def stored(self, run: Run) -> dict[str, Any]:
        """Merge any histograms, and return the fields of ``StoredNull`` that name checkpoints."""
        store, kept = run.checkpoints, self.kept(run)
        if not self.counted(run.merging):
            return {"shards": kept.names}
        rest = self.rest(run)
        if not store.sound(name := f"{rest.name}-histograms"):
            chunks = kept.chunks(store)(self.null.battery.columns)
            of_kept = (rest.summary.reduce(np.array([*chunk.values()])) for chunk in chunks)
            store.write(name, rest.summary.merge(chain(map(store.read, rest.names), of_kept)))
        counted = {"bins": f"{self.name}-bins", "histograms": name, "levels": self.levels}
        return {"shards": kept.names, "kept": kept.replicates, **counted}

    def reference(self, run: Run) -> Reference:
        """Return the null distribution, once all the shards have run."""
        if not self.counted(run.merging):
            return EveryValue(self.null.scores, self.kept(run).chunks(run.checkpoints, self.prefix))
        table = run.checkpoints.read(self.stored(run)["histograms"])
        return Counts(self.null.scores, self.bins(run), table)
