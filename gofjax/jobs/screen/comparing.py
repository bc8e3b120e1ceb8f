"""The work in the shards of a screen of differences: measure a batch, and permute its pools."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.comparison.measuring import compared
from gofjax.comparison.permutations import permuted
from gofjax.comparison.pooled import GROUP
from gofjax.comparison.statistics import OF_CATEGORIES, differences, reported
from gofjax.datasets.ragged import equal_runs
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request
from gofjax.engine.sizes import coarse_bucket
from gofjax.jobs.screen.batch import Loadable
from gofjax.jobs.screen.measuring import NODE
from gofjax.jobs.screen.pools import Pool, PoolKind
from gofjax.nulls.base import Group
from gofjax.pipeline.null_distribution import Score

SHOWN = "shown."
"""The prefix of a statistic's column on its usual scale."""
_MANY, _OVERHEAD = 100, 64


class Permuting(NamedTuple):
    """The ``Replicator`` of data sets of numbers, or of those of categories.

    A data set's size is the work of one permutation, and its node is the hash of its pattern.
    """

    variant: int
    columns: list[str]
    time: str
    seed: int

    @property
    def scores(self) -> list[Score]:
        return [*map(Score.plain, self.columns)]

    @property
    def borrows_data(self) -> bool:
        return True

    def pools(self, rows: np.ndarray, sizes: np.ndarray, nodes: np.ndarray) -> Iterator[Pool]:
        """Pool the data sets of one pattern. A series has NaN for its own, and so is alone."""
        for places in equal_runs(nodes) if len(rows) else ():
            kind: PoolKind = (
                "own" if len(places) == 1 else "node" if len(places) < _MANY else "size"
            )
            yield Pool(rows[places], kind, self.variant)

    def costs(self, sizes: np.ndarray) -> np.ndarray:
        return sizes

    def kernel(self, size: int) -> tuple[str, int]:
        return f"permutations {self.variant}", coarse_bucket(max(size, 4096))

    def scales(self, group: Group) -> dict[str, np.ndarray]:
        return {}

    def replicates(
        self, engine: Engine, groups: Sequence[Group], own: Loadable | None
    ) -> list[np.ndarray]:
        assert own
        found, requests = compared(own.load(), self.time), []
        for place, (group, block) in enumerate(zip(groups, found.blocks.length, strict=True)):
            problem = permuted(found.pooled, place, tuple(self.columns), int(block), self.seed)
            problem = problem.suited_to(max(group.workload, group.replicates))
            requests.append(Request(problem, group.replicates, group.first))
        return engine.simulate(requests)


def measure(batch: Loadable, battery: Sequence[str], time: str, engine: Engine) -> pa.Table:
    """Return a row for each data set: its status, its pattern, and how its groups differ."""
    data = batch.load()
    errors, ok, pooled, blocks, notes = compared(data, time)
    columns: dict[str, Any] = {
        ".status": [error.status if error else "ok" for error in errors],
        ".message": np.array([error.message if error else "" for error in errors], object),
        ".n": data.n,
        ".n_missing": data.n_missing,
    }
    columns[".message"][ok] = [" ".join(own) for own in notes]
    found, levels = differences(pooled), pooled.levels
    shown, names = reported(pooled, found.statistics), np.array(data.levels[GROUP], object)
    halves = np.where(blocks.length > 0, np.nan, np.divmod(pooled.patterns, 2**32))
    of_ok = {
        ".variant": pooled.is_text.astype(np.int8),
        ".tested": (pooled.dealt * (1 + (blocks.length > 0)) + _OVERHEAD) * levels.lengths,
        ".block": blocks.length,
        ".autocorrelation": blocks.autocorrelation,
        ".effect": found.effect,
        ".departure": found.departure,
        ".group": names[levels.values[levels.offsets[:-1] + found.group]],
        **{f"{NODE}{kind}.{axis}": row for kind in (0, 1) for axis, row in enumerate(halves)},
    }
    for name in (*battery, *OF_CATEGORIES):
        of_ok |= {name: found.statistics[name] * blocks.factor, SHOWN + name: shown[name]}
    for name, values in of_ok.items():
        blank = "" if values.dtype == object else np.nan if values.dtype == float else 0
        columns[name] = np.full(len(data), blank, values.dtype)
        columns[name][ok] = values
    return pa.table(columns)
