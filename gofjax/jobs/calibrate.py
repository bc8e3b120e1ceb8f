"""Calibration: null distributions and their critical values."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from gofjax.distributions.distribution import call_text, checked_value
from gofjax.distributions.resolve import resolve
from gofjax.distributions.text import parse_values
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.jobs.names import cell_name
from gofjax.jobs.null_cells import NullCell
from gofjax.jobs.plan import Outline, SimulatedPlan, Stages, check_combinations, check_sizes
from gofjax.jobs.shards import Cell, Run
from gofjax.nulls.stored import stored_null
from gofjax.options import CalibrateStudy, SimulatedStudy
from gofjax.pipeline.critical_values import Bracket, Decision, check_levels
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.replicates import under_null
from gofjax.pipeline.summaries import EveryReplicate
from gofjax.statistics.registry import COMBINED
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


class NullCase(NamedTuple):
    """A null, a sample size, and the true values of the fitted parameters where those matter."""

    null: NullHypothesis
    n: int
    at: dict[str, float]

    @property
    def label(self) -> str:
        """The true values as text."""
        return call_text("", self.at).strip("()")

    @property
    def tested(self) -> int:
        """The number of values that the test sees. Under a hurdle, those are the positive ones."""
        return self.null.distribution.tested_size(self.n, self.at)

    def cell(
        self, engine: Engine, study: SimulatedStudy, replicates: int, keep: int | None = None
    ) -> NullCell:
        """Plan the simulation of this case's null distribution."""
        null, law = self.null, self.null.distribution
        defaults: Any = {p.name: p.default for p in law.family.parameters if p.name in law.fitted}
        true = {name: self.at.get(name, value) for name, value in defaults.items()}
        member = {} if null.pivotal else null.model.from_user(true)
        design = null.scheme.plan(engine, null.model, self.tested, member)
        problem = under_null(null, design, member, study.seed, self.label)
        name = cell_name("null", null, study, self.tested, self.label)
        whole = Cell(name, problem, replicates, EveryReplicate(null.battery.columns))
        return NullCell(null, whole, study.levels, keep)


def _given_values(study: CalibrateStudy, nulls: list[NullHypothesis]) -> list[dict[str, float]]:
    found = []
    for item in study.at or ():
        if isinstance(item, Mapping):
            item = ", ".join(f"{name}={value}" for name, value in item.items())
        found += parse_values(str(item))
    for name in sorted({name for values in found for name in values}):
        if not any(name in null.distribution.all_fitted for null in nulls):
            raise InputError(f"--at gives {name}, which no distribution here fits. Leave it out.")
    return found


def _members(null: NullHypothesis, given: list[dict[str, float]]) -> list[dict[str, float]]:
    """The distinct true values that ``--at`` gives this null's fitted parameters."""
    law, needed = null.distribution, null.scheme.depends_on(null.model).parameters
    matter = law.all_fitted if needed else [parameter.name for parameter in law.outer]
    members = []
    for values in given or [{}]:
        if missing := [name for name in needed if name not in values]:
            example = ", ".join(f"{name}=..." for name in missing)
            raise InputError(
                f"The null distribution of {law.text} depends on the true {', '.join(missing)}."
                f" Give that with --at '{example}'."
            )
        used = [p for p in law.parameters if p.name in matter and p.name in values]
        member = {p.name: checked_value(p, values[p.name], f"{p.name} in --at") for p in used}
        law.family.check_member(member)
        members += [member] * (member not in members)
    return members


class CalibratePlan(SimulatedPlan):
    """The plan of a calibration, with a cell for each distribution, true value and sample size."""

    study: CalibrateStudy
    table = "critical_values"

    def __init__(self, study: CalibrateStudy, engine: Engine) -> None:
        self.study = study
        self.nulls = [study.null(law) for law in resolve(study.dist, True, study.find)]
        check_levels(study.alpha, study.replicates, "--replicates")
        given = _given_values(study, self.nulls)
        check_combinations(len(self.nulls) * len(study.sizes) * max(len(given), 1))
        keep = study.replicates if study.keep == "all" else study.keep
        self.cells: list[tuple[NullCase, NullCell]] = []
        for null in self.nulls:
            check_sizes(null, study.sizes)
            for at, n in itertools.product(_members(null, given), study.sizes):
                case = NullCase(null, n, at)
                check_sizes(null, [case.tested])
                self.cells.append((case, case.cell(engine, study, study.replicates, keep)))
        self.outlines = [
            Outline(null.distribution.text, None, n, study.replicates, cell.shard_count())
            for (null, n, _), cell in self.cells
        ]

    def resolved(self) -> dict[str, Any]:
        labels = dict.fromkeys(case.label for case, _ in self.cells if case.at)
        return super().resolved() | {"at": list(labels) or None}

    def user_code(self) -> list[str]:
        return [code for c, _ in self.cells for code in c.null.battery.code_at(c.tested).values()]

    def work_after(self, stages: Sequence[float]) -> float:
        return max(sum(cell.whole.work for _, cell in self.cells) - sum(stages), 0)

    def execute(self, run: Run) -> Stages:
        yield [shard for _, cell in self.cells for shard in cell.first_shards(run)]
        yield [shard for _, cell in self.cells for shard in cell.second_shards(run)]
        rows = [row for case, cell in self.cells for row in self._rows(case, cell, run)]
        return pa.Table.from_pylist(rows, SCHEMA)

    def _rows(self, case: NullCase, cell: NullCell, run: Run) -> Iterator[dict[str, Any]]:
        null, alphas = case.null, self.study.levels
        replicates = cell.reference(run)

        def values(decision: Decision) -> dict[str, float]:
            own = {s.name: s.origin + decision.critical[s.name] for s in null.battery.statistics}
            return own | decision.thresholds | {COMBINED: decision.least_pvalue}

        def errors(alpha: float, bracket: Bracket) -> dict[str, float]:
            high, low = values(bracket.tighter), values(bracket.looser)
            shown = {name: abs(high[name] - low[name]) * bracket.per_error for name in high}
            return replicates.std_errors(alpha, shown)

        found = replicates.brackets(alphas)
        levels = [(a, values(b.central), errors(a, b)) for a, b in zip(alphas, found, strict=True)]
        for name in values(found[0].central):
            for alpha, central, error in levels:
                yield {
                    "distribution": null.distribution.text,
                    "n": case.n,
                    "statistic": name,
                    "alpha": alpha,
                    "critical_value": central[name],
                    "std_error": error[name],
                    "replicates": replicates.size,
                    "failed": replicates.failed,
                    "at": case.label or None,
                }

    def stored_nulls(self, run: Run) -> list[StoredNull]:
        about = {"seed": self.study.seed, "replicates": self.study.replicates}
        return [
            stored_null(c.null, c.tested, **about, **cell.stored(run)) for c, cell in self.cells
        ]
