"""Which data sets of a screen share their replicates, and how many they start with."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gofjax.datasets.ragged import equal_runs
from gofjax.nulls.base import NullSource
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.running_ranks import RunningRanks
from gofjax.schemes.sharing.shapes import Node

PoolKind = Literal["size", "node", "own"]

FEWEST_AT_A_NODE = 4
_FIRST_ROUND: dict[PoolKind, tuple[int, int, int]] = {
    "size": (20, 10_000, 2000),
    "node": (5, 2000, 512),
    "own": (1, 1000, 256),
}
"""For each kind of pool: the replicates per data set, the unit to round their total up to, and
that unit in a large screen. There, only p-values that are small enough to go on decide anything."""
_LARGE_SCREEN = 400
"""The number of tests, over all its distributions, from which a screen is large."""
_LARGEST_FIRST_ROUND = 1_000_000


@dataclass(slots=True)
class Pool:
    """Data sets that are ranked among the same replicates."""

    rows: np.ndarray
    """The indices of the data sets that are still being ranked, ascending."""
    sharing: PoolKind
    variant: int = 0
    """The index of their scheme among the variants that the options allow."""
    node: Node | None = None
    drawn: int = 0
    """The number of replicates in the rounds so far."""
    running_ranks: RunningRanks | None = None

    def narrowed(self, going: np.ndarray) -> bool:
        """Keep the data sets that go on, and tell whether there are any."""
        kept = going[self.rows]
        if kept.any() and self.running_ranks:
            self.rows, self.running_ranks = self.rows[kept], self.running_ranks.of(kept)
        return bool(kept.any())


def first_round(pool: Pool, asked: int | None, cap: int, tests: int) -> int:
    """Return the size of a pool's first round. It grows with the number of data sets, because the
    error of a shared simulation is common to them all."""
    each, *units = _FIRST_ROUND[pool.sharing]
    unit = units[tests >= _LARGE_SCREEN]
    wanted = min(-(-len(pool.rows) * each // unit) * unit, _LARGEST_FIRST_ROUND)
    return min(asked or wanted - 1, cap)


def may_fill_a_node(count: int) -> bool:
    """Tell whether this many data sets are enough to share a node's replicates."""
    return count >= FEWEST_AT_A_NODE


def pools_of(
    source: NullSource,
    null: NullHypothesis,
    variant: int,
    rows: np.ndarray,
    sizes: np.ndarray,
    nodes: np.ndarray,
) -> Iterator[Pool]:
    """Divide data sets of one scheme into pools, by their sizes and a column of ``nodes`` each."""
    if (keys := source.keys(null, sizes)) is not None:
        yield from (Pool(rows[places], "size", variant) for places in equal_runs(keys[None]))
        return
    alone = np.ones(len(rows), bool)
    at_nodes = np.flatnonzero(np.isfinite(nodes).all(0) & bool(source.sharing(null)))
    for places in equal_runs(np.vstack([sizes, nodes])[:, at_nodes]):
        if may_fill_a_node(len(members := at_nodes[places])):
            alone[members] = False
            yield Pool(rows[members], "node", variant, tuple(nodes[:, members[0]].tolist()))
    yield from (Pool(row, "own", variant) for row in rows[alone, None])
