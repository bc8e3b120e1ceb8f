"""Power studies: how often each statistic rejects samples from an alternative."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.distributions.distribution import Distribution
from gofjax.distributions.resolve import resolve
from gofjax.engine.loop import Engine, Problem, Request
from gofjax.jobs import plan
from gofjax.jobs.calibrate import NullCell, cell_name, sampler_code
from gofjax.jobs.shards import Shard, digest, replicate_shards, requests
from gofjax.jobs.tree_rates import TreeCell, split_trees
from gofjax.options import PowerStudy
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import Bracket, NullDistribution
from gofjax.schemes.discrete import alternative_grid
from gofjax.statistics.registry import COMBINED
from gofjax.statistics.statistic import Columns
from gofjax.store.checkpoints import Checkpoints

SCHEMA = pa.schema(
    {
        "distribution": pa.string(),
        "alternative": pa.string(),
        "n": pa.int64(),
        "statistic": pa.string(),
        "alpha": pa.float64(),
        "power": pa.float64(),
        "std_error": pa.float64(),
        "replicates": pa.int64(),
        "failed": pa.int64(),
        "null_replicates": pa.int64(),
    }
)
_BOOTSTRAP, _USABLE = "bootstrap.", ".usable"


def _rejections(null: NullHypothesis, brackets: list[Bracket], raw: Columns) -> pa.Table:
    """A row for each of the three decisions at each level, and a column for each statistic."""
    usable = int((~np.isnan(raw[null.battery.columns[0]])).sum())
    decisions = [decision for bracket in brackets for decision in bracket[:3]]
    return pa.Table.from_pylist([d.rejections(null, raw) | {_USABLE: usable} for d in decisions])


def _count(
    request: Request, null: NullHypothesis, brackets: list[Bracket], engine: Engine
) -> pa.Table:
    raw = dict(zip(null.battery.columns, engine.simulate([request])[0], strict=True))
    return _rejections(null, brackets, raw)


@dataclass
class _Cell:
    null: NullHypothesis
    alternative: Distribution
    n: int
    name: str
    problem: Problem
    calibration: NullCell | None
    """None where each sample brings a bootstrap replicate of its own."""


class PowerPlan(plan.Plan):
    """Each null is calibrated once for each n; the alternatives' shards then return only counts."""

    study: PowerStudy

    def __init__(self, study: PowerStudy, engine: Engine) -> None:
        self.study, self.alphas = study, list(dict.fromkeys(study.alpha))
        self.trees, others = split_trees(study.statistics)
        tests = study.model_copy(update={"statistics": others})
        self.nulls = [plan.null_of(d, tests, bool(study.bins)) for d in resolve(study.dist, True)]
        self.alternatives = resolve(study.alternative, fitting=False)
        self.null_replicates = study.null_replicates or max(
            100_000, min(10 * study.replicates, 10**7)
        )
        plan.check_grid(len(self.nulls) * len(self.alternatives) * len(study.sizes))
        self.cells, self._cells, self._tree_cells = [], [], []
        for null, n in itertools.product(self.nulls, study.sizes):
            plan.check_sizes(null, [n])
            text, calibration = null.distribution.text, None
            for alternative, tree in itertools.product(self.alternatives, self.trees):
                self._tree_cells.append(TreeCell(tree, null, alternative, n, study))
                count = len(self._tree_cells[-1].shards)
                self.cells.append(plan.Cell(text, alternative.text, n, study.replicates, count))
            if self.trees and not others:
                continue
            if null.pivotal:
                plan.check_levels(study.alpha, self.null_replicates, "--null-replicates")
                calibration = NullCell.of(engine, null, n, {}, study, self.null_replicates)
                self.cells.append(
                    plan.Cell(text, None, n, self.null_replicates, len(calibration.shards))
                )
            else:
                plan.check_levels(study.alpha, study.replicates, "--replicates")
            for alternative in self.alternatives:
                grid = alternative_grid(engine, null, alternative, n, study)
                problem = null.under(alternative, n, study.seed, grid)
                name = cell_name(
                    "power", null, study, n, alternative.identity, *sampler_code(problem)
                )
                self._cells.append(_Cell(null, alternative, n, name, problem, calibration))
                count = len(requests(problem, study.replicates))
                self.cells.append(plan.Cell(text, alternative.text, n, study.replicates, count))

    def resolved(self) -> dict[str, Any]:
        texts = [alternative.text for alternative in self.alternatives]
        return super().resolved() | {"alternative": texts, "null_replicates": self.null_replicates}

    def identity(self) -> dict[str, Any]:
        identity = super().identity()
        if self.trees:
            trees = [tree.statistic.name for tree in self.trees]
            identity["statistics"] = [*identity["statistics"] * bool(self._cells), trees]
        return identity | {"alternative": [(a.text, a.identity) for a in self.alternatives]}

    def user_code(self) -> list[str]:
        found = [code for c in self._cells for code in c.null.battery.code_at(c.n).values()]
        problems = [c.problem for c in self._cells] + [c.problem for c in self._tree_cells]
        return found + [code for problem in problems for code in sampler_code(problem)]

    def _first_shards(self, cell: _Cell) -> list[Shard]:
        if cell.calibration:
            return cell.calibration.shards
        columns = cell.null.battery.columns
        both = columns + [_BOOTSTRAP + column for column in columns]
        return replicate_shards(cell.name, cell.problem, self.study.replicates, both)

    def _brackets(self, reference: NullDistribution) -> tuple[list[Bracket], int]:
        plan.check_levels(self.alphas, reference.size, "--replicates")
        return reference.brackets(self.alphas), reference.size

    def execute(self, checkpoints: Checkpoints) -> plan.Stages:
        first = [self._first_shards(cell) for cell in self._cells]
        every = [*first, *(cell.shards for cell in self._tree_cells)]
        yield list({shard.name: shard for shards in every for shard in shards}.values())
        decided: dict[str, tuple[list[Bracket], int]] = {}
        second: list[list[Shard]] = []
        for cell, shards in zip(self._cells, first, strict=True):
            if shards[0].name not in decided:
                names, prefix = [s.name for s in shards], "" if cell.calibration else _BOOTSTRAP
                reference = plan.stored_distribution(cell.null, checkpoints, names, prefix)
                decided[shards[0].name] = self._brackets(reference)
            brackets = decided[shards[0].name][0]
            name = f"{cell.name}-{digest(brackets)}"
            second.append(
                [
                    Shard(
                        f"{name}-{r.first:010d}-{r.size}", partial(_count, r, cell.null, brackets)
                    )
                    for r in requests(
                        cell.problem, self.study.replicates if cell.calibration else 0
                    )
                ]
            )
        yield [shard for shards in second for shard in shards]
        rows: list[dict[str, Any]] = []
        for cell, shards, counting in zip(self._cells, first, second, strict=True):
            brackets, size = decided[shards[0].name]
            if cell.calibration:
                counts = [checkpoints.read(shard.name) for shard in counting]
            else:
                chunks = checkpoints.chunks([s.name for s in shards], cell.null.battery.columns)
                counts = [_rejections(cell.null, brackets, chunk) for chunk in chunks]
            rows += self._rows(cell, brackets, size, pa.concat_tables(counts))
        rows += [row for cell in self._tree_cells for row in cell.rows(checkpoints)]
        return pa.Table.from_pylist(rows, SCHEMA)

    def _rows(
        self, cell: _Cell, brackets: list[Bracket], size: int, counts: pa.Table
    ) -> Iterator[dict[str, Any]]:
        totals = {
            n: counts[n].to_numpy().reshape(-1, len(brackets), 3).sum(0)
            for n in counts.column_names
        }
        usable = int(totals[_USABLE][0, 0])
        for name in [*cell.null.battery.names, COMBINED]:
            for alpha, bracket, rejected in zip(self.alphas, brackets, totals[name], strict=True):
                tighter, power, looser = rejected / max(usable, 1)
                # The samples' own error, and what the error of the critical value does to the rate.
                own = math.sqrt(power * (1 - power) / max(usable, 1))
                error = math.hypot(own, (looser - tighter) * bracket.per_error)
                yield {
                    "distribution": cell.null.distribution.text,
                    "alternative": cell.alternative.text,
                    "n": cell.n,
                    "statistic": name,
                    "alpha": alpha,
                    "power": power if usable else None,
                    "std_error": error if usable else None,
                    "replicates": usable,
                    "failed": self.study.replicates - usable,
                    "null_replicates": size,
                }
