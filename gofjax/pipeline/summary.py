"""The base of summaries, which a shard returns in place of its replicates."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.engine.program import Request

USABLE = ".usable"
"""The name of the column that counts the replicates whose fit did not fail."""
_HELD_VALUES = 2**22
"""The most values that a shard on a CPU holds at a time."""


def most_held(work_factor: int, width: int) -> int:
    """Return how many replicates of ``width`` values a shard may hold on such a device."""
    return _HELD_VALUES * min(work_factor, 4) // width


class ShardSummary(ABC):
    """Reduces replicates where they are simulated. Result folders store its tables as they are.

    Merging the summaries of the parts of a simulation gives the summary of the whole.
    """

    @property
    def batch(self) -> int:
        """The number of replicates that must be reduced together. Parts start at its multiples."""
        return 1

    def in_batches(self, size: int) -> int:
        """Round the size of a part down to whole batches, but to at least one."""
        return max(size // self.batch, 1) * self.batch

    @abstractmethod
    def reduce(self, replicates: np.ndarray) -> pa.Table:
        """Summarize the rows that the engine returns, which have a column for each replicate."""

    def merge(self, parts: Iterable[pa.Table]) -> pa.Table:
        """Merge several summaries into one. By default they are counts, and are added up."""
        totals: dict[str, np.ndarray] = {}
        for part in parts:
            totals = {k: part[k].to_numpy() + totals.get(k, 0) for k in part.column_names}
        return pa.table(totals)

    def simulate(self, engine: Engine, request: Request) -> pa.Table:
        """Simulate and summarize a range of replicates, holding only a part at a time."""
        problem, size, first = request
        step = self.in_batches(max(16, most_held(engine.work_factor, problem.program.width)))
        parts = (Request(problem, min(step, size - k), first + k) for k in range(0, size, step))
        return self.merge(self.reduce(engine.simulate([part])[0]) for part in parts)
