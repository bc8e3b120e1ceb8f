"""For a power study: how often samples from an alternative reach each node of a tree."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.diagnosis.tree import walk
from gofjax.distributions.distribution import Distribution
from gofjax.engine.loop import Engine, Request
from gofjax.errors import InputError
from gofjax.jobs.calibrate import cell_name, sampler_code
from gofjax.jobs.shards import Shard, digest, requests
from gofjax.options import PowerStudy
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.replicates import Replicates
from gofjax.statistics.tree import Tree
from gofjax.store.checkpoints import Checkpoints

_USABLE = ".usable"


def is_tree_row(statistic: str) -> bool:
    """Whether a row of a power table is a tree's."""
    return statistic.startswith(("tree(", "quantile_tree("))


def split_trees(statistics: Sequence[Any] | None) -> tuple[list[Tree], list[Any]]:
    """The trees among a study's statistics, and the rest."""
    named = [(Tree.named(item), item) for item in statistics or ()]
    trees = list(dict.fromkeys(tree for tree, _ in named if tree))
    if len({tree.quantiles for tree in trees}) < len(trees):
        raise InputError("A study takes one tree and one quantile_tree. Use a [[study]] for each.")
    return trees, [item for tree, item in named if not tree]


def _events(tree: Tree, rows: np.ndarray, alpha: float) -> dict[str, int]:
    """A sample outside the null's support stops at the root."""
    outside = int(np.isinf(rows[0]).sum())
    done = walk(tree, rows[:, np.isfinite(rows[0])], alpha)
    counts = {_USABLE: done.reached.shape[1] + outside}
    for place, node in enumerate(tree.nodes):
        kind = "quantile_tree" if tree.quantiles else "tree"
        name = f"{kind}({tree.edges[node.first]:.10g}, {tree.edges[node.last]:.10g})"
        counts[name] = int(done.reached[place].sum()) + outside * (place == 0)
        if not node.leaf:
            counts[f"{name} stop"] = int(done.stopped[place].sum()) + outside * (place == 0)
        for order in range(2 if node.leaf else 4):
            counts[f"{name} component {order + 1}"] = int(
                (done.components[place, order] != 0).sum()
            )
    return counts


def _count(request: Request, tree: Tree, alphas: list[float], engine: Engine) -> pa.Table:
    rows = engine.simulate([request])[0]
    return pa.Table.from_pylist([_events(tree, rows, alpha) for alpha in alphas])


class TreeCell:
    """One tree on the samples that the study's statistics see. It needs no null replicates."""

    def __init__(
        self, tree: Tree, null: NullHypothesis, alternative: Distribution, n: int, study: PowerStudy
    ) -> None:
        if null.counted or alternative.discrete:
            raise InputError(
                "A tree needs exact values from continuous distributions. Leave it out for discrete"
                " ones, and with --bins or --resolution."
            )
        null = replace(null, battery=replace(null.battery, statistics=(tree.statistic,)))
        problem = null.under(alternative, n, study.seed)
        assert isinstance(problem.program, Replicates)
        problem = problem._replace(program=replace(problem.program, bootstrap=False))
        self.alphas, self.replicates = list(dict.fromkeys(study.alpha)), study.replicates
        self.key = {"distribution": null.distribution.text, "alternative": alternative.text, "n": n}
        self.problem, levels = problem, digest(self.alphas)
        name = cell_name(
            "tree", null, study, n, alternative.identity, levels, *sampler_code(problem)
        )
        self.shards = [
            Shard(f"{name}-{r.first:010d}-{r.size}", partial(_count, r, tree, self.alphas))
            for r in requests(problem, study.replicates)
        ]

    def rows(self, checkpoints: Checkpoints) -> Iterator[dict[str, Any]]:
        """Rows of the power table, once the shards have run."""
        counts = pa.concat_tables(checkpoints.read(shard.name) for shard in self.shards)
        totals = {
            name: counts[name].to_numpy().reshape(-1, len(self.alphas)).sum(0)
            for name in counts.column_names
        }
        usable = int(totals.pop(_USABLE)[0])
        for name, found in totals.items():
            for alpha, rate in zip(self.alphas, found / max(usable, 1), strict=True):
                yield self.key | {
                    "statistic": name,
                    "alpha": alpha,
                    "power": rate if usable else None,
                    "std_error": math.sqrt(rate * (1 - rate) / usable) if usable else None,
                    "replicates": usable,
                    "failed": self.replicates - usable,
                    "null_replicates": 0,
                }
