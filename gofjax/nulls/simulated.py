"""Replicates that are simulated samples: a parametric bootstrap, where the fit matters."""

from collections.abc import Iterator, Sequence

import numpy as np

from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, Request
from gofjax.estimation.standardize import Standardization
from gofjax.nulls.base import Advance, Group, NullSource, SourceOptions
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement
from gofjax.pipeline.reference import EveryValue, Reference
from gofjax.pipeline.replicates import under_null
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.sharing.shapes import Sharing

_SLACK = 2e-5
"""The relative amount by which statistics are lowered at a node. A node's cells differ slightly
from the data's, so an exact tie could be missed."""


def instance_for(engine: Engine, null: NullHypothesis, group: Group) -> Instance:
    """The law that a group's replicates follow."""
    if group.own and group.node is None:
        return group.own.instance(null)
    n = int(group.sizes[0])
    if group.node is None:
        return Instance(null.model, null.scheme.plan(engine, null.model, n, {}), {})
    design = group.own.data.design if group.own else Design(n, Standardization())
    assert null.scheme.sharing
    return null.scheme.sharing.at_node(engine, null.model, group.node, design)


class Simulated(NullSource):
    """The source that draws each replicate from the fitted null, then records and refits it."""

    @classmethod
    def chosen(cls, options: SourceOptions) -> bool:
        return True

    def sharing(self, null: NullHypothesis) -> Sharing | None:
        sharing = null.scheme.sharing
        return sharing if sharing and not null.shared and sharing.applies(null.model) else None

    def problem(self, engine: Engine, null: NullHypothesis, group: Group) -> Problem:
        """Return the problem that the engine runs for a group."""
        _, design, member = instance_for(engine, null, group)
        workload = max(group.workload, group.replicates)
        return under_null(null, design, member, self.seed, group.label, workload, bool(group.kept))

    def precompile(
        self, engine: Engine, null: NullHypothesis, replicates: int, unfitted: Measurement
    ) -> None:
        """Start to compile for a guessed fit. The fit decides only the kernel's precision."""
        if unfitted.status == "ok":
            member = unfitted.member or dict.fromkeys(null.model.reduced.fitted, 1.0)
            group = Group.of(unfitted._replace(member=member), replicates)
            engine.precompile(Request(self.problem(engine, null, group), replicates))

    def scales(self, null: NullHypothesis, group: Group) -> dict[str, np.ndarray]:
        if group.node is None:
            return {}
        columns = null.battery.by_column(group.values)
        return {k: 1 - _SLACK * np.sign(columns.get(k, 1.0)) for k in null.battery.names}

    def replicates(
        self,
        engine: Engine,
        null: NullHypothesis,
        groups: Sequence[Group],
        advance: Advance = lambda _: None,
    ) -> list[np.ndarray]:
        """Simulate each group's replicates: the battery's rows, with a column for each."""
        requests = [Request(self.problem(engine, null, g), g.replicates, g.first) for g in groups]
        drawn, width = engine.simulate(requests, advance), len(null.battery.columns)
        for group, request, rows in zip(groups, requests, drawn, strict=True):
            if group.kept and len(rows) > width:
                group.kept.add(request.problem, rows[width:])
        return [rows[:width] for rows in drawn]

    def distributions(
        self,
        engine: Engine,
        null: NullHypothesis,
        groups: Sequence[Group],
        alpha: float,
        advance: Advance,
    ) -> Iterator[Reference]:
        for rows in self.replicates(engine, null, groups, advance):
            yield EveryValue.of(null.scores, null.battery.by_column(rows))
