"""Which data sets of a screen share their replicates, and how many they start with."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gofjax.datasets.ragged import equal_runs
from gofjax.nulls.base import NullSource
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.standing import Standing
from gofjax.schemes.sharing.shapes import Node

Sharing = Literal["size", "node", "own"]

FEWEST_AT_A_NODE = 4
_FIRST_ROUND: dict[Sharing, tuple[int, int]] = {
    "size": (20, 10_000),
    "node": (10, 2000),
    "own": (1, 1000),
}
"""The replicates for each data set, and the number that their total is a multiple of."""
_LARGEST_FIRST_ROUND = 1_000_000


@dataclass(slots=True)
class Pool:
    """Data sets that are ranked among the same replicates."""

    rows: np.ndarray
    """Those that are still being ranked, ascending."""
    sharing: Sharing
    variant: int = 0
    """The place of their scheme among those that the options allow."""
    node: Node | None = None
    drawn: int = 0
    """The replicates of the rounds so far."""
    standing: Standing | None = None

    def narrowed(self, going: np.ndarray) -> bool:
        """Keep the data sets that go on, and tell whether there are any."""
        kept = going[self.rows]
        if kept.any() and self.standing:
            self.rows, self.standing = self.rows[kept], self.standing.of(kept)
        return bool(kept.any())


def first_round(pool: Pool, asked: int | None, cap: int) -> int:
    """A shared simulation's error is common to its data sets, so it grows with their number."""
    each, unit = _FIRST_ROUND[pool.sharing]
    wanted = min(-(-len(pool.rows) * each // unit) * unit, _LARGEST_FIRST_ROUND)
    return min(asked or wanted - 1, cap)


def pools_of(
    source: NullSource,
    null: NullHypothesis,
    variant: int,
    rows: np.ndarray,
    sizes: np.ndarray,
    nodes: np.ndarray,
) -> Iterator[Pool]:
    """Those of some data sets of one scheme, from their sizes and a column of ``nodes`` each."""
    if (keys := source.keys(null, sizes)) is not None:
        yield from (Pool(rows[places], "size", variant) for places in equal_runs(keys[None]))
        return
    alone = np.ones(len(rows), bool)
    on_grid = np.flatnonzero(np.isfinite(nodes).all(0) & bool(source.sharing(null)))
    for places in equal_runs(np.vstack([sizes, nodes])[:, on_grid]):
        if len(members := on_grid[places]) >= FEWEST_AT_A_NODE:
            alone[members] = False
            yield Pool(rows[members], "node", variant, tuple(nodes[:, members[0]].tolist()))
    yield from (Pool(row, "own", variant) for row in rows[alone, None])
