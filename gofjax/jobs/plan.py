"""The base of the plans of all studies, and the checks that they share."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, ClassVar, NamedTuple

import pyarrow as pa

from gofjax.errors import InputError
from gofjax.jobs.shards import Run, Shard
from gofjax.options import SimulatedStudy, Study
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.store.folder import StoredNull, TableName

MOST_CELLS = 100_000
MOST_SHARDS = 2_000_000

Stages = Generator[list[Shard], None, pa.Table]
"""A generator that yields shards, reads their checkpoints when resumed, and returns the table."""


class Outline(NamedTuple):
    """One cell, as a dry run shows it."""

    distribution: str
    alternative: str | None
    n: int | None
    replicates: int
    shards: int


class Plan:
    """A study that has been checked as a whole, and is ready to be cut into shards."""

    study: Study
    table: ClassVar[TableName]
    nulls: list[NullHypothesis]
    outlines: list[Outline]
    so_far: Callable[[], pa.Table] | None = None
    """A function that returns a provisional table, once the study has one."""
    forecast: Callable[[], float] | None = None
    """A function that guesses the work after the stage under way, once the study knows enough."""
    later_work = 3.0
    """Until then, the work that is taken to follow a stage, as a multiple of its own."""

    def execute(self, run: Run) -> Stages:
        """Yield the study's shards stage by stage, and return its table."""
        raise NotImplementedError

    def work_after(self, stages: Sequence[float]) -> float:
        """Guess the work that follows the stages so far, given the work of each of them."""
        return self.forecast() if self.forecast else stages[-1] * self.later_work

    def resolved(self) -> dict[str, Any]:
        """The options that were objects or left to a default, as text and numbers."""
        dist = [null.distribution.text for null in self.nulls]
        statistics = [s if isinstance(s, str) else s.name for s in self.study.statistics or ()]
        chosen = {"dist": dist, "statistics": statistics or self.nulls[0].battery.names}
        return chosen | self.study.written_terms()

    def identity(self) -> dict[str, Any]:
        """Identify the distributions and statistics by content, which their names do not settle."""
        return {
            "dist": [(null.distribution.text, null.distribution.identity) for null in self.nulls],
            "statistics": [null.battery.identity for null in self.nulls],
        }

    def user_code(self) -> list[str]:
        """Digests of the user's own functions, at the sample sizes that they are used with."""
        raise NotImplementedError

    def stored_nulls(self, run: Run) -> list[StoredNull]:
        """The null distributions that a finished folder keeps for reuse."""
        return []


class SimulatedPlan(Plan):
    """The plan of a study without data."""

    study: SimulatedStudy

    def resolved(self) -> dict[str, Any]:
        law = self.study.censor_law
        return super().resolved() | {"censor_by": law and law.text}

    def identity(self) -> dict[str, Any]:
        law = self.study.censor_law
        given = self.study.design_identity() | {"censor_by": law and law.identity}
        return super().identity() | {key: value for key, value in given.items() if value}


def check_combinations(cells: int) -> None:
    """Refuse a study with too many cells, before any is planned."""
    if cells > MOST_CELLS:
        raise InputError(f"A job may have {MOST_CELLS:,} cells, and this has {cells:,}. Split it.")


def check_sizes(null: NullHypothesis, sizes: Sequence[int]) -> None:
    """Refuse sample sizes that the null cannot be tested with."""
    if min(sizes) < (least := null.model.smallest_n):
        raise InputError(f"{null.distribution.text} needs n of at least {least}, not {min(sizes)}.")
    null.check_size(max(sizes))
