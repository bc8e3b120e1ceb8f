"""Power studies: how often each statistic, or each node of a tree, rejects an alternative."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.distributions.distribution import Distribution
from gofjax.distributions.resolve import resolve
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.jobs.calibrate import NullCase
from gofjax.jobs.names import cell_name, digest, sampler_code
from gofjax.jobs.null_cells import NullCell
from gofjax.jobs.plan import Outline, SimulatedPlan, Stages, check_grid, check_sizes
from gofjax.jobs.shards import Cell, Run
from gofjax.options import PowerStudy
from gofjax.pipeline.critical_values import Bracket, check_levels
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.pvalues import standard_error
from gofjax.pipeline.replicates import under_alternative
from gofjax.pipeline.summaries import USABLE, EveryReplicate, Rejections, TreeEvents
from gofjax.schemes.base import Design
from gofjax.schemes.zeros import as_tested, expected_positives
from gofjax.statistics.tree import Tree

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
_BOOTSTRAP = "bootstrap."


class _Tests(NamedTuple):
    """The tests at each level, and the null replicates that they rest on."""

    alphas: Sequence[float]
    brackets: list[Bracket]
    size: int
    staged: dict[str, int]

    @classmethod
    def of(cls, cell: NullCell, run: Run) -> "_Tests":
        reference = cell.reference(run)
        return cls(cell.levels, reference.brackets(cell.levels), reference.size, cell.staged(run))

    def error(self, name: str, level: int, rates: np.ndarray) -> float:
        """What the critical values' error does to a power, from the rates in a level's bracket."""
        shown, alpha = (rates[-1] - rates[0]) * self.brackets[level].per_error, self.alphas[level]
        if name not in self.staged or not 0 < rates[1] < 1:
            return shown
        # No bracket moves the first stage. Its error counts as one in the level of a z-test.
        normal = NormalDist()
        slope = normal.pdf(normal.inv_cdf(rates[1])) / normal.pdf(normal.inv_cdf(alpha))
        return math.hypot(shown, slope * standard_error(alpha, self.staged[name]))


def _tested(null: NullHypothesis, alternative: Distribution, n: int) -> int:
    """The test of a hurdle is given the number of positive values, so that is fixed too."""
    return expected_positives(null.distribution, n, alternative.zero_share)


@dataclass(frozen=True)
class _Samples:
    """Samples of ``n`` from an alternative, tested against a null."""

    null: NullHypothesis
    alternative: Distribution
    n: int
    samples: Cell

    @property
    def tested(self) -> int:
        """The values that the test sees."""
        return _tested(self.null, self.alternative, self.n)


@dataclass(frozen=True)
class _Case(_Samples):
    """With where the critical values come from: the null, or a bootstrap replicate of each."""

    reference: NullCell

    def counting(self, tests: _Tests, run: Run) -> Cell | None:
        """The cell that counts rejections, unless the samples were kept with their bootstrap."""
        if self.reference.prefix and not self.reference.counted(run.merging):
            return None
        name = f"{self.samples.name}-{digest(tests.brackets)}"
        summary = Rejections(self.null, tests.brackets)
        return replace(self.samples, name=name, summary=summary).cut_for(run)

    def counted_here(self, tests: _Tests, run: Run) -> pa.Table:
        """The rejections among the samples that were kept."""
        chunks = self.reference.kept(run).chunks(run.checkpoints)(self.null.battery.columns)
        summary = Rejections(self.null, tests.brackets)
        return summary.merge(summary.reduce(np.array([*chunk.values()])) for chunk in chunks)


def _split_trees(statistics: Sequence[Any] | None) -> tuple[list[Tree], list[Any]]:
    """The trees among a study's statistics, and the rest."""
    named = [(Tree.named(item), item) for item in statistics or ()]
    trees = list(dict.fromkeys(tree for tree, _ in named if tree))
    if len({tree.quantiles for tree in trees}) < len(trees):
        raise InputError("A study takes one tree and one quantile_tree. Use a [[study]] for each.")
    return trees, [item for tree, item in named if not tree]


class PowerPlan(SimulatedPlan):
    """Each null is calibrated once for each n; the alternatives' shards then return only counts.

    Trees see the same samples as the statistics, and need no null replicates.
    """

    study: PowerStudy

    def __init__(self, study: PowerStudy, engine: Engine) -> None:
        self.study, self.alphas, self._engine = study, list(dict.fromkeys(study.alpha)), engine
        self.trees, others = _split_trees(study.statistics)
        tests = study.model_copy(update={"statistics": others})
        self.nulls = [tests.null(d) for d in resolve(study.dist, True, study.find)]
        self.alternatives = resolve(study.alternative, False, study.find)
        by_default = max(100_000, min(10 * study.replicates, 10**7))
        self.null_replicates = study.null_replicates or by_default
        check_grid(len(self.nulls) * len(self.alternatives) * len(study.sizes))
        self.outlines, self._cases, self._tree_cases = [], list[_Case](), list[_Samples]()
        for null, n in itertools.product(self.nulls, study.sizes):
            alternatives = [as_tested(null.distribution, law) for law in self.alternatives]
            sizes = [_tested(null, alternative, n) for alternative in alternatives]
            check_sizes(null, sizes)
            for alternative, tree in itertools.product(alternatives, self.trees):
                self._tree_cases.append(self._tree_case(null, alternative, n, tree))
            if others or not self.trees:
                cells = {size: self._calibration(null, size) for size in dict.fromkeys(sizes)}
                each = zip(alternatives, sizes, strict=True)
                self._cases += [self._case(null, a, n, cells[size]) for a, size in each]

    def _listed(self, case: _Samples, shards: int) -> None:
        texts = case.null.distribution.text, case.alternative.text
        self.outlines.append(Outline(*texts, case.n, self.study.replicates, shards))

    def _design(self, null: NullHypothesis, alternative: Distribution, n: int) -> Design:
        tested = _tested(null, alternative, n)
        return null.scheme.plan_for(self._engine, null.model, tested, alternative)

    def _calibration(self, null: NullHypothesis, n: int) -> NullCell | None:
        if not null.pivotal:
            check_levels(self.alphas, self.study.replicates, "--replicates")
            return None
        check_levels(self.alphas, self.null_replicates, "--null-replicates")
        cell = NullCase(null, n, {}).cell(self._engine, self.study, self.null_replicates)
        text = null.distribution.text
        self.outlines.append(Outline(text, None, n, self.null_replicates, cell.shard_count()))
        return cell

    def _case(
        self, null: NullHypothesis, alternative: Distribution, n: int, calibration: NullCell | None
    ) -> _Case:
        if alternative.discrete != null.distribution.discrete:
            raise InputError(
                f"One of {null.distribution.text} and {alternative.text} is discrete and the other"
                " is continuous. Give the null an alternative of its own kind."
            )
        study, columns = self.study, null.battery.columns
        design = self._design(null, alternative, n)
        problem = under_alternative(null, design, alternative, study.seed, bootstrap=False)
        name = cell_name("power", null, study, n, alternative.identity, *sampler_code(problem))
        samples = Cell(name, problem, study.replicates, EveryReplicate(columns))
        shards, reference = samples.shard_count(), calibration
        if reference is None:
            paired = under_alternative(null, design, alternative, study.seed, bootstrap=True)
            both = EveryReplicate(columns + [_BOOTSTRAP + column for column in columns])
            whole = Cell(name, paired, study.replicates, both)
            reference = NullCell(null, whole, self.alphas, prefix=_BOOTSTRAP)
            shards = reference.shard_count() + (shards if reference.counted() else 0)
        self._listed(case := _Case(null, alternative, n, samples, reference), shards)
        return case

    def _tree_case(
        self, null: NullHypothesis, alternative: Distribution, n: int, tree: Tree
    ) -> _Samples:
        if null.obstacle(tree.statistic) or alternative.discrete:
            raise InputError(
                "A tree needs exact values from continuous distributions. Leave it out for discrete"
                " ones, and with --bins, --resolution or censoring."
            )
        study, null = self.study, null.with_statistics(tree.statistic)
        design = self._design(null, alternative, n)
        problem = under_alternative(null, design, alternative, study.seed, bootstrap=False)
        more = (alternative.identity, digest(self.alphas), *sampler_code(problem))
        name = cell_name("tree", null, study, n, *more)
        cell = Cell(name, problem, study.replicates, TreeEvents(tree, self.alphas))
        self._listed(case := _Samples(null, alternative, n, cell), cell.shard_count())
        return case

    def resolved(self) -> dict[str, Any]:
        texts = [alternative.text for alternative in self.alternatives]
        return super().resolved() | {"alternative": texts, "null_replicates": self.null_replicates}

    def identity(self) -> dict[str, Any]:
        identity = super().identity()
        if self.trees:
            trees = [tree.statistic.name for tree in self.trees]
            identity["statistics"] = [*identity["statistics"] * bool(self._cases), trees]
        return identity | {"alternative": [(a.text, a.identity) for a in self.alternatives]}

    def user_code(self) -> list[str]:
        found = [code for c in self._cases for code in c.null.battery.code_at(c.tested).values()]
        problems = [case.samples.problem for case in (*self._cases, *self._tree_cases)]
        return found + [code for problem in problems for code in sampler_code(problem)]

    def execute(self, run: Run) -> Stages:
        references = {case.reference.whole.name: case.reference for case in self._cases}
        trees = [case.samples.cut_for(run) for case in self._tree_cases]
        first = [shard for cell in references.values() for shard in cell.first_shards(run)]
        yield first + [shard for cell in trees for shard in cell.shards]
        yield [shard for cell in references.values() for shard in cell.second_shards(run)]

        decided = {name: _Tests.of(cell, run) for name, cell in references.items()}
        tests = [decided[case.reference.whole.name] for case in self._cases]
        counting = [case.counting(own, run) for case, own in zip(self._cases, tests, strict=True)]
        yield [shard for cell in counting if cell for shard in cell.shards]

        rows: list[dict[str, Any]] = []
        for case, own, cell in zip(self._cases, tests, counting, strict=True):
            counts = cell.total(run.checkpoints) if cell else case.counted_here(own, run)
            rows += self._rows(case, counts, own)
        for tree, cell in zip(self._tree_cases, trees, strict=True):
            rows += self._rows(tree, cell.total(run.checkpoints), None)
        return pa.Table.from_pylist(rows, SCHEMA)

    def _rows(
        self, case: _Samples, counts: pa.Table, tests: _Tests | None
    ) -> Iterator[dict[str, Any]]:
        """``counts`` has a row for each level, or three for each level's ``Bracket``."""
        usable = counts[USABLE][0].as_py()
        for name in counts.drop_columns(USABLE).column_names:
            rates = counts[name].to_numpy().reshape(len(self.alphas), -1) / max(usable, 1)
            for level, (alpha, bracket) in enumerate(zip(self.alphas, rates, strict=True)):
                power = bracket[len(bracket) // 2]
                # The samples' own error, and what the error of the critical value does to the rate.
                own = standard_error(power, max(usable, 1))
                error = math.hypot(own, tests.error(name, level, bracket) if tests else 0)
                yield {
                    "distribution": case.null.distribution.text,
                    "alternative": case.alternative.text,
                    "n": case.n,
                    "statistic": name,
                    "alpha": alpha,
                    "power": power if usable else None,
                    "std_error": error if usable else None,
                    "replicates": usable,
                    "failed": self.study.replicates - usable,
                    "null_replicates": tests.size if tests else 0,
                }
