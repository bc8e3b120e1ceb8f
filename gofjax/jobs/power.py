"""Power studies: how often each statistic, or each node of a tree, rejects an alternative."""

import itertools
import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.distributions.distribution import Distribution
from gofjax.distributions.hurdles import as_tested
from gofjax.distributions.resolve import resolve
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.jobs.calibrate import NullCase
from gofjax.jobs.names import cell_name, digest, sampler_code
from gofjax.jobs.null_cells import NullCell
from gofjax.jobs.plan import Outline, SimulatedPlan, Stages, check_combinations, check_sizes
from gofjax.jobs.shards import Cell, Run, Shard
from gofjax.options import PowerStudy
from gofjax.pipeline.conditioning import DRAWN, KEPT, conditioned_on
from gofjax.pipeline.corrected_power import LEAST_LEVEL, NULL_REPLICATES, CorrectedRejections
from gofjax.pipeline.critical_values import Bracket, check_levels
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.pvalues import standard_error
from gofjax.pipeline.replicates import under_alternative
from gofjax.pipeline.summaries import EveryReplicate, Rejections, TreeEvents
from gofjax.pipeline.summary import USABLE, ShardSummary
from gofjax.schemes.designs import Design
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
Pair = tuple[int, int]
"""The places of a null and an alternative among a study's."""
Sizes = Mapping[Pair, Sequence[int]]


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
        """Return the error that the critical value adds to a power, from its bracket's rates."""
        shown, alpha = (rates[-1] - rates[0]) * self.brackets[level].per_error, self.alphas[level]
        if name not in self.staged:
            return shown
        # No bracket moves the first stage.
        return math.hypot(shown, _level_error(rates[1], alpha, self.staged[name]))


def _level_error(power: float, alpha: float, replicates: int) -> float:
    """Return the error in a z-test's power if its level is estimated from so many replicates."""
    if not (0 < power < 1 and replicates):
        return 0.0
    normal = NormalDist()
    slope = normal.pdf(normal.inv_cdf(power)) / normal.pdf(normal.inv_cdf(alpha))
    return slope * float(standard_error(alpha, replicates))


class _Pairing(NamedTuple):
    """Samples of ``n`` from an alternative, tested against a null."""

    null: NullHypothesis
    alternative: Distribution
    n: int
    tested: int
    """The number of values that the test sees. A hurdle's test is conditional on the positives."""
    pair: Pair

    @classmethod
    def of(cls, null: NullHypothesis, alternative: Distribution, n: int, pair: Pair) -> "_Pairing":
        law = as_tested(null.distribution, alternative)
        return cls(null, law, n, law.tested_size(n, {}), pair)

    def design(self, engine: Engine) -> Design:
        return self.null.scheme.plan(engine, self.null.model, self.tested, self.alternative)


@dataclass(frozen=True)
class PowerSamples:
    """A pairing, with the cell that draws its samples."""

    pairing: _Pairing
    samples: Cell


@dataclass(frozen=True)
class _Case(PowerSamples):
    """Samples whose critical values come from the null, or from a bootstrap replicate of each."""

    reference: NullCell

    def counting_name(self, brackets: list[Bracket]) -> str:
        """Name the cell that counts rejections at these critical values."""
        return f"{self.samples.name}-{digest(brackets)}"

    def counting(self, tests: _Tests, run: Run) -> Cell | None:
        """The cell that counts rejections, unless the samples were kept with their bootstrap."""
        if self.reference.prefix and not self.reference.counted(run.merging):
            return None
        name = self.counting_name(tests.brackets)
        summary = Rejections(self.pairing.null, tests.brackets)
        return replace(self.samples, name=name, summary=summary).cut_for(run)

    def counted_here(self, tests: _Tests, run: Run) -> pa.Table:
        """The rejections among the samples that were kept."""
        columns = self.pairing.null.battery.columns
        chunks = self.reference.kept(run).chunks(run.checkpoints)(columns)
        summary = Rejections(self.pairing.null, tests.brackets)
        return summary.merge(summary.reduce(np.array([*chunk.values()])) for chunk in chunks)


def _split_trees(statistics: Sequence[Any] | None) -> tuple[list[Tree], list[Any]]:
    """The trees among a study's statistics, and the rest."""
    named = [(Tree.named(item), item) for item in statistics or ()]
    trees = list(dict.fromkeys(tree for tree, _ in named if tree))
    if len({tree.quantiles for tree in trees}) < len(trees):
        raise InputError("A study takes one tree and one quantile_tree. Use a [[study]] for each.")
    return trees, [item for tree, item in named if not tree]


class PowerPlan(SimulatedPlan):
    """The plan of a power study. It calibrates each null once for each n, then counts rejections.

    Trees see the same samples as the statistics, and need no null replicates.
    """

    study: PowerStudy
    table = "power"

    def __init__(self, study: PowerStudy, engine: Engine, sizes: Sizes | None = None) -> None:
        """Plan the study's sizes for every pair, or else the given ``sizes`` of each."""
        self.study, self.alphas, self._engine = study, study.levels, engine
        self.trees, others = _split_trees(study.statistics)
        tests = study.model_copy(update={"statistics": others})
        self.nulls = [tests.null(d) for d in resolve(study.dist, True, study.find)]
        self.alternatives = resolve(study.alternative, False, study.find)
        self.null_replicates = study.null_count
        every = study.sizes if sizes is None else sorted({n for own in sizes.values() for n in own})
        check_combinations(len(self.nulls) * len(self.alternatives) * len(every))
        self.outlines = []
        self._tested, self.tree_cases = list[PowerSamples](), list[PowerSamples]()
        """The cases of the statistics in the order of their rows, and those of the trees."""
        for (place, null), n in itertools.product(enumerate(self.nulls), every):
            pairings = [
                _Pairing.of(null, law, n, (place, at))
                for at, law in enumerate(self.alternatives)
                if sizes is None or n in sizes.get((place, at), ())
            ]
            if not pairings:
                continue
            check_sizes(null, [pairing.tested for pairing in pairings])
            for pairing, tree in itertools.product(pairings, self.trees):
                self.tree_cases.append(self._tree_case(pairing, tree))
            if others or not self.trees:
                self._add_cases(null, pairings)

    @property
    def cases(self) -> list[_Case]:
        """The cases whose rejections are counted at critical values that are simulated first."""
        return [case for case in self._tested if isinstance(case, _Case)]

    def _add_cases(self, null: NullHypothesis, pairings: list[_Pairing]) -> None:
        sizes = dict.fromkeys(pairing.tested for pairing in pairings)
        calibrations = {size: self._calibration(null, size) for size in sizes}
        for pairing in pairings:
            if pairing.alternative.discrete != null.distribution.discrete:
                raise InputError(
                    f"One of {null.distribution.text} and {pairing.alternative.text} is discrete"
                    " and the other is continuous. Give the null an alternative of its own kind."
                )
            if self.study.corrects and (parameters := conditioned_on(null, pairing.tested)):
                self._tested.append(self._corrected_case(pairing, parameters))
            else:
                self._tested.append(self._case(pairing, calibrations[pairing.tested]))

    def _add_outline(self, pairing: _Pairing, shards: int) -> None:
        texts = pairing.null.distribution.text, pairing.alternative.text
        self.outlines.append(Outline(*texts, pairing.n, self.study.replicates, shards))

    def _samples(
        self, kind: str, pairing: _Pairing, design: Design, summary: ShardSummary, *more: object
    ) -> Cell:
        """The cell that draws from the alternative. Its name hashes ``more`` too."""
        study, (null, alternative, n, *_) = self.study, pairing
        problem = under_alternative(null, design, alternative, study.seed, bootstrap=False)
        name = cell_name(kind, null, study, n, alternative.identity, *more, *sampler_code(problem))
        return Cell(name, problem, study.replicates, summary)

    def _calibration(self, null: NullHypothesis, n: int) -> NullCell | None:
        if not null.pivotal:
            check_levels(self.alphas, self.study.replicates, "--replicates")
            return None
        check_levels(self.alphas, self.null_replicates, "--null-replicates")
        cell = NullCase(null, n, {}).cell(self._engine, self.study, self.null_replicates)
        text = null.distribution.text
        self.outlines.append(Outline(text, None, n, self.null_replicates, cell.shard_count()))
        return cell

    def _case(self, pairing: _Pairing, calibration: NullCell | None) -> _Case:
        null, alternative = pairing.null, pairing.alternative
        design, columns = pairing.design(self._engine), null.battery.columns
        samples = self._samples("power", pairing, design, EveryReplicate(columns))
        shards, reference = samples.shard_count(), calibration
        if reference is None:
            paired = under_alternative(null, design, alternative, self.study.seed, bootstrap=True)
            both = EveryReplicate(columns + [_BOOTSTRAP + column for column in columns])
            whole = replace(samples, problem=paired, summary=both)
            reference = NullCell(null, whole, self.alphas, prefix=_BOOTSTRAP)
            shards = reference.shard_count() + (shards if reference.counted() else 0)
        self._add_outline(pairing, shards)
        return _Case(pairing, samples, reference)

    def _corrected_case(self, pairing: _Pairing, parameters: list[str]) -> PowerSamples:
        study, null, design = self.study, pairing.null, pairing.design(self._engine)
        summary = CorrectedRejections(null, parameters, self.alphas, study.replicates)
        check_levels(self.alphas, study.replicates // DRAWN * KEPT, "--replicates")
        if min(self.alphas) < LEAST_LEVEL:
            raise InputError(
                f"The power of the double bootstrap can be found at levels from {LEAST_LEVEL:.0e}."
                " Use a larger --alpha, or --bootstrap single."
            )
        cell = self._samples("corrected", pairing, design, summary, self.alphas, summary.batch)
        paired = under_alternative(null, design, pairing.alternative, study.seed, True, fits=True)
        cell = replace(cell, problem=paired)
        self._add_outline(pairing, cell.shard_count())
        return PowerSamples(pairing, cell)

    def _tree_case(self, pairing: _Pairing, tree: Tree) -> PowerSamples:
        if pairing.null.obstacle(tree.statistic) or pairing.alternative.discrete:
            raise InputError(
                "A tree needs exact values from continuous distributions. Leave it out for discrete"
                " ones, and with --bins, --resolution or censoring."
            )
        pairing = pairing._replace(null=pairing.null.with_statistics(tree.statistic))
        design, events = pairing.design(self._engine), TreeEvents(tree, self.alphas)
        cell = self._samples("tree", pairing, design, events, self.alphas)
        self._add_outline(pairing, cell.shard_count())
        return PowerSamples(pairing, cell)

    def resolved(self) -> dict[str, Any]:
        texts = [alternative.text for alternative in self.alternatives]
        return super().resolved() | {"alternative": texts, "null_replicates": self.null_replicates}

    def identity(self) -> dict[str, Any]:
        identity = super().identity()
        if self.trees:
            trees = [tree.statistic.name for tree in self.trees]
            identity["statistics"] = [*identity["statistics"] * bool(self._tested), trees]
        return identity | {"alternative": [(a.text, a.identity) for a in self.alternatives]}

    def user_code(self) -> list[str]:
        pairings = [case.pairing for case in self._tested]
        found = [code for p in pairings for code in p.null.battery.code_at(p.tested).values()]
        problems = [case.samples.problem for case in (*self._tested, *self.tree_cases)]
        return found + [code for problem in problems for code in sampler_code(problem)]

    def work_after(self, stages: Sequence[float]) -> float:
        cells = [case.samples for case in (*self._tested, *self.tree_cases)]
        # A reference that pairs each sample with a replicate stands in for those samples.
        cells += [case.reference.whole for case in self.cases]
        return max(sum({cell.name: cell.work for cell in cells}.values()) - sum(stages), 0)

    def execute(self, run: Run) -> Stages:
        return pa.Table.from_pylist([row for _, row in (yield from self.paired_rows(run))], SCHEMA)

    def paired_rows(self, run: Run) -> Generator[list[Shard], None, list[tuple[Pair, Any]]]:
        """Yield the shards stage by stage, and return each row of the table with its pair."""
        cases, every = self.cases, [*self._tested, *self.tree_cases]
        references = {case.reference.whole.name: case.reference for case in cases}
        direct = [case.samples.cut_for(run) for case in every if not isinstance(case, _Case)]
        first = [shard for cell in references.values() for shard in cell.first_shards(run)]
        yield first + [shard for cell in direct for shard in cell.shards]
        yield [shard for cell in references.values() for shard in cell.second_shards(run)]

        decided = {name: _Tests.of(cell, run) for name, cell in references.items()}
        tests = [decided[case.reference.whole.name] for case in cases]
        counting = [case.counting(own, run) for case, own in zip(cases, tests, strict=True)]
        yield [shard for cell in counting if cell for shard in cell.shards]

        rows: list[tuple[Pair, Any]] = []
        staged, finished = zip(tests, counting, strict=True), iter(direct)
        for case in every:
            if isinstance(case, _Case):
                own, cell = next(staged)
                counts = cell.total(run.checkpoints) if cell else case.counted_here(own, run)
                found = self._rows(case.pairing, counts, own)
            else:
                found = self._rows(case.pairing, next(finished).total(run.checkpoints), None)
            rows += [(case.pairing.pair, row) for row in found]
        return rows

    def _rows(
        self, pairing: _Pairing, counts: pa.Table, tests: _Tests | None
    ) -> Iterator[dict[str, Any]]:
        """Yield a pairing's rows. ``counts`` has a row for each level, or three for a bracket."""
        columns = counts.to_pydict()
        usable, kept = columns.pop(USABLE)[0], columns.pop(NULL_REPLICATES, [0])[0]
        for name, rejected in columns.items():
            rates = np.reshape(rejected, (len(self.alphas), -1)) / max(usable, 1)
            for level, (alpha, rate) in enumerate(zip(self.alphas, rates, strict=True)):
                power = rate[len(rate) // 2]
                # The samples' own error, and what the error of the critical value does to the rate.
                own = standard_error(power, max(usable, 1))
                added = (
                    tests.error(name, level, rate) if tests else _level_error(power, alpha, kept)
                )
                yield {
                    "distribution": pairing.null.distribution.text,
                    "alternative": pairing.alternative.text,
                    "n": pairing.n,
                    "statistic": name,
                    "alpha": alpha,
                    "power": power if usable else None,
                    "std_error": math.hypot(own, added) if usable else None,
                    "replicates": usable,
                    "failed": self.study.replicates - usable,
                    "null_replicates": tests.size if tests else kept,
                }
