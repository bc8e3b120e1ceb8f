"""The summaries that shards return."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gofjax.pipeline.corrected_power import CorrectedRejections
from gofjax.pipeline.critical_values import Bracket
from gofjax.pipeline.histograms import Histograms
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.summary import USABLE, ShardSummary
from gofjax.statistics.tree import Tree
from gofjax.statistics.tree_walk import walk


@dataclass(frozen=True)
class EveryReplicate(ShardSummary):
    """The summary that reduces nothing, and has a row for each replicate."""

    columns: Sequence[str]

    def reduce(self, replicates: np.ndarray) -> pa.Table:
        return pa.table(dict(zip(self.columns, replicates, strict=True)))

    def merge(self, parts: Iterable[pa.Table]) -> pa.Table:
        return pa.concat_tables(parts)


@dataclass(frozen=True)
class Rejections(ShardSummary):
    """How many samples each statistic rejects: a row for each decision of each bracket."""

    null: NullHypothesis
    brackets: Sequence[Bracket]

    def reduce(self, replicates: np.ndarray) -> pa.Table:
        samples, scores = self.null.battery.by_column(replicates), self.null.scores
        usable = {USABLE: int((~np.isnan(replicates[0])).sum())}
        decisions = [decision for bracket in self.brackets for decision in bracket[:3]]
        return pa.Table.from_pylist([d.rejections(scores, samples) | usable for d in decisions])


@dataclass(frozen=True)
class TreeEvents(ShardSummary):
    """How many samples reach each node of a tree, stop there, and flag each of its components.

    It has a row for each level. A sample outside the null's support stops at the root.
    """

    tree: Tree
    alphas: Sequence[float]

    def reduce(self, replicates: np.ndarray) -> pa.Table:
        return pa.Table.from_pylist([self._events(replicates, alpha) for alpha in self.alphas])

    def _events(self, rows: np.ndarray, alpha: float) -> dict[str, int]:
        tree, outside = self.tree, int(np.isinf(rows[0]).sum())
        done = walk(tree, rows[:, np.isfinite(rows[0])], alpha)
        counts = {USABLE: done.reached.shape[1] + outside}
        for place, node in enumerate(tree.nodes):
            name, at_root = tree.label(node), outside * (place == 0)
            counts[name] = int(done.reached[place].sum()) + at_root
            if not node.leaf:
                counts[f"{name} stop"] = int(done.stopped[place].sum()) + at_root
            for order, signs in enumerate(done.components[place, : 2 if node.leaf else 4], 1):
                counts[f"{name} component {order}"] = int((signs != 0).sum())
        return counts


SUMMARIES: tuple[type[ShardSummary], ...] = (
    EveryReplicate,
    Histograms,
    Rejections,
    CorrectedRejections,
    TreeEvents,
)
