"""What every kind of study provides, and the helpers that they share."""

import math
from collections.abc import Generator, Sequence
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from gofjax.distributions.distribution import Distribution
from gofjax.errors import InputError
from gofjax.jobs.shards import Shard
from gofjax.options import Calibrating, Study, Testing
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import NullDistribution, level_rank
from gofjax.statistics.statistic import Statistic
from gofjax.store.checkpoints import Checkpoints
from gofjax.store.folder import StoredNull

MOST_CELLS = 100_000
MOST_SHARDS = 2_000_000

Stages = Generator[list[Shard], None, pa.Table]
"""Yields shards, finds their results in the checkpoints when resumed, and returns the table."""


class Cell(NamedTuple):
    """One line of a dry run."""

    distribution: str
    alternative: str | None
    n: int | None
    replicates: int
    shards: int


class Plan:
    """A study that has been checked whole."""

    study: Study
    nulls: list[NullHypothesis]
    cells: list[Cell]

    def execute(self, checkpoints: Checkpoints) -> Stages:
        """Do the study."""
        raise NotImplementedError

    def resolved(self) -> dict[str, Any]:
        """The options that were objects or left to a default, as text and numbers."""
        dist = [null.distribution.text for null in self.nulls]
        statistics = [s if isinstance(s, str) else s.name for s in self.study.statistics or ()]
        return {"dist": dist, "statistics": statistics or self.nulls[0].battery.names}

    def identity(self) -> dict[str, Any]:
        """The options whose written form does not settle the result, in a form that does."""
        return {
            "dist": [(null.distribution.text, null.distribution.identity) for null in self.nulls],
            "statistics": [
                [s.name + s.code for s in null.battery.statistics] for null in self.nulls
            ],
        }

    def user_code(self) -> list[str]:
        """Digests of the user's own functions, at the sample sizes that they are used with."""
        raise NotImplementedError

    def stored_nulls(self) -> list[StoredNull]:
        """The null distributions that a finished folder keeps for reuse."""
        return []


def null_of(distribution: Distribution, options: Testing, binned: bool = False) -> NullHypothesis:
    """The null hypothesis that the options describe."""
    given = {id(item): item for item in options.statistics or ()}.values()
    wanted = [item._definition() if hasattr(item, "_definition") else item for item in given]
    for item in wanted:
        if not isinstance(item, str | Statistic):
            raise InputError(
                f"{item!r} is not a statistic. Give names, or gofjax.Statistic objects."
            )
    return NullHypothesis.of(
        distribution,
        wanted,
        fit=options.fit,
        depth=options.depth,
        order=options.order,
        selection=options.selection,
        binned=binned or options.resolution is not None,
        rate=options.rate,
        asymptotic=isinstance(options, Calibrating) and options.method == "asymptotic",
    )


def stored_distribution(
    null: NullHypothesis, checkpoints: Checkpoints, names: Sequence[str], prefix: str = ""
) -> NullDistribution:
    """The null distribution whose replicates are in the named checkpoints."""
    return NullDistribution(null, partial(checkpoints.chunks, names, prefix=prefix))


def check_grid(cells: int) -> None:
    """Refuse a study with too many cells, before any is planned."""
    if cells > MOST_CELLS:
        raise InputError(f"A job may have {MOST_CELLS:,} cells, and this has {cells:,}. Split it.")


def check_sizes(null: NullHypothesis, sizes: Sequence[int]) -> None:
    """Refuse sample sizes that the null cannot be tested with."""
    if min(sizes) < null.smallest_n:
        raise InputError(
            f"{null.distribution.text} needs n of at least {null.smallest_n}, not {min(sizes)}."
        )
    null.check_size(max(sizes))


def check_levels(alphas: Sequence[float], replicates: int, option: str) -> None:
    """Refuse levels at which so few replicates could never reject."""
    if level_rank(min(alphas), replicates) < 1:
        raise InputError(
            f"{replicates:,} usable replicates cannot give a critical value at the level"
            f" {min(alphas):g}. Use {option} {math.ceil(100 / min(alphas))} or more."
        )
