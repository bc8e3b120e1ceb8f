"""Calibration: null distributions and their critical values."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.custom import CustomAlternative
from gofjax.distributions.distribution import call_text, checked_value
from gofjax.distributions.resolve import resolve
from gofjax.distributions.text import parse_values
from gofjax.engine.loop import Engine, Problem
from gofjax.errors import InputError
from gofjax.jobs import plan
from gofjax.jobs.shards import Shard, digest, replicate_shards
from gofjax.options import CalibrateStudy, Simulated
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import Decision, NullDistribution
from gofjax.schemes.discrete import null_grid
from gofjax.statistics.registry import COMBINED
from gofjax.store.checkpoints import Checkpoints
from gofjax.store.folder import StoredNull

SCHEMA = pa.schema(
    {
        "distribution": pa.string(),
        "n": pa.int64(),
        "statistic": pa.string(),
        "alpha": pa.float64(),
        "critical_value": pa.float64(),
        "std_error": pa.float64(),
        "replicates": pa.int64(),
        "failed": pa.int64(),
        "at": pa.string(),
    }
)


def cell_name(kind: str, null: NullHypothesis, study: Simulated, n: int, *more: object) -> str:
    """A name that two cells share only if their replicates are the same."""
    battery = [s.name + s.code for s in null.battery.statistics]
    options = null.battery.options
    shape = (options.depth, options.order, options.selection, null.model.method)
    data = (study.seed, study.resolution, study.bins, study.rate)
    code = null.battery.code_at(n).values()
    return f"{kind}-{digest(null.distribution.identity, battery, shape, data, n, *more, *code)}"


def sampler_code(problem: Problem) -> list[str]:
    """The digest of the user's own sampler, if the problem draws from one."""
    family = getattr(problem.program, "alternative", None)
    return [family.digest] if isinstance(family, CustomAlternative) else []


@dataclass
class NullCell:
    """The replicates of one null at one sample size."""

    null: NullHypothesis
    n: int
    at: str
    shards: list[Shard]

    @classmethod
    def of(
        cls,
        engine: Engine,
        null: NullHypothesis,
        n: int,
        at: dict[str, float],
        study: Simulated,
        replicates: int,
    ) -> "NullCell":
        """``at`` gives the fitted parameters their true values, where those matter."""
        label = call_text("", at).strip("()")
        defaults = {p.name: p.default for p in null.distribution.family.parameters}
        values = {name: at.get(name, defaults[name]) for name in null.distribution.fitted}
        member = {} if null.pivotal else null.working.from_user(values, null.working.frame())  # type: ignore[arg-type]
        problem = null.problem(
            n, study.seed, member, null_grid(engine, null, n, member, study), label=label
        )
        name = cell_name("null", null, study, n, label)
        return cls(
            null, n, label, replicate_shards(name, problem, replicates, null.battery.columns)
        )

    def distribution(self, checkpoints: Checkpoints) -> NullDistribution:
        """Once the shards have run."""
        return plan.stored_distribution(self.null, checkpoints, [s.name for s in self.shards])


def _truths(study: CalibrateStudy, nulls: list[NullHypothesis]) -> list[dict[str, float]]:
    found = []
    for item in study.at or ():
        if isinstance(item, Mapping):
            item = ", ".join(f"{name}={value}" for name, value in item.items())
        found += parse_values(str(item))
    for name in sorted({name for values in found for name in values}):
        if not any(name in null.distribution.fitted for null in nulls):
            raise InputError(f"--at gives {name}, which no distribution here fits. Leave it out.")
    return found


def _members(null: NullHypothesis, truths: list[dict[str, float]]) -> list[dict[str, float]]:
    if null.pivotal:
        return [{}]
    law = null.distribution
    free = ("loc", "scale") if isinstance(law.family, LocationScale) and not null.counted else ()
    members = []
    for truth in truths or [{}]:
        if missing := [name for name in law.fitted if name not in (*truth, *free)]:
            example = ", ".join(f"{name}=..." for name in missing)
            raise InputError(
                f"The null distribution of {law.text} depends on the true {', '.join(missing)}."
                f" Give that with --at '{example}'."
            )
        used = [p for p in law.family.parameters if p.name in law.fitted and p.name in truth]
        member = {p.name: checked_value(p, truth[p.name], f"{p.name} in --at") for p in used}
        members += [member] * (member not in members)
    return members


class CalibratePlan(plan.Plan):
    """A cell for each distribution, true value and sample size."""

    study: CalibrateStudy

    def __init__(self, study: CalibrateStudy, engine: Engine) -> None:
        self.study = study
        self.nulls = [plan.null_of(d, study, bool(study.bins)) for d in resolve(study.dist, True)]
        plan.check_levels(study.alpha, study.replicates, "--replicates")
        truths = _truths(study, self.nulls)
        plan.check_grid(len(self.nulls) * len(study.sizes) * max(len(truths), 1))
        self._cells: list[NullCell] = []
        for null in self.nulls:
            plan.check_sizes(null, study.sizes)
            for at, n in itertools.product(_members(null, truths), study.sizes):
                self._cells.append(NullCell.of(engine, null, n, at, study, study.replicates))
        self.cells = [
            plan.Cell(c.null.distribution.text, None, c.n, study.replicates, len(c.shards))
            for c in self._cells
        ]

    def resolved(self) -> dict[str, Any]:
        return super().resolved() | {
            "at": list(dict.fromkeys(c.at for c in self._cells if c.at)) or None
        }

    def user_code(self) -> list[str]:
        return [code for c in self._cells for code in c.null.battery.code_at(c.n).values()]

    def execute(self, checkpoints: Checkpoints) -> plan.Stages:
        yield [shard for cell in self._cells for shard in cell.shards]
        rows = [row for cell in self._cells for row in self._rows(cell, checkpoints)]
        return pa.Table.from_pylist(rows, SCHEMA)

    def _rows(self, cell: NullCell, checkpoints: Checkpoints) -> Iterator[dict[str, Any]]:
        reference, alphas = cell.distribution(checkpoints), list(dict.fromkeys(self.study.alpha))
        plan.check_levels(alphas, reference.size, "--replicates")

        def values(decision: Decision) -> dict[str, float]:
            own = {
                s.name: s.origin + decision.critical[s.name] for s in cell.null.battery.statistics
            }
            return own | decision.thresholds | {COMBINED: decision.least_pvalue}

        brackets = reference.brackets(alphas)
        for name in values(brackets[0].central):
            for alpha, bracket in zip(alphas, brackets, strict=True):
                tighter, central, looser = (values(decision)[name] for decision in bracket[:3])
                yield {
                    "distribution": cell.null.distribution.text,
                    "n": cell.n,
                    "statistic": name,
                    "alpha": alpha,
                    "critical_value": central,
                    "std_error": abs(tighter - looser) * bracket.per_error,
                    "replicates": reference.size,
                    "failed": reference.failed,
                    "at": cell.at or None,
                }

    def stored_nulls(self) -> list[StoredNull]:
        return [
            StoredNull(
                distribution=cell.null.distribution.text,
                identity=cell.null.distribution.identity,
                n=cell.n,
                rate=cell.null.rate,
                fit=cell.null.model.method,
                reusable=cell.null.pivotal and not cell.null.binned,
                statistics={s.name: s.code for s in cell.null.battery.statistics},
                user_code=cell.null.battery.code_at(cell.n),
                seed=self.study.seed,
                replicates=self.study.replicates,
                shards=[shard.name for shard in cell.shards],
                **vars(cell.null.battery.options),
            )
            for cell in self._cells
        ]
