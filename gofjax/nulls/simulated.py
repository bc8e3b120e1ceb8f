"""Replicates that are simulated samples: a parametric bootstrap, where the fit matters."""

from collections.abc import Iterator, Sequence

from gofjax.engine.loop import Engine, Problem, Request
from gofjax.nulls.base import Advance, Group, NullSource, Sourcing
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.pipeline.replicates import under_null
from gofjax.schemes.base import Instance


def instance_for(engine: Engine, null: NullHypothesis, group: Group) -> Instance:
    """The law that a group's replicates follow."""
    if group.own:
        return group.own.instance(null)
    return Instance(null.model, null.scheme.plan(engine, null.model, int(group.sizes[0]), {}), {})


class Simulated(NullSource):
    """Each replicate is drawn from the fitted null, and then recorded and fitted anew."""

    @classmethod
    def chosen(cls, options: Sourcing) -> bool:
        return True

    def problem(self, engine: Engine, null: NullHypothesis, group: Group) -> Problem:
        """What the engine runs for a group."""
        _, design, member = instance_for(engine, null, group)
        return under_null(null, design, member, self.seed, group.label)

    def distributions(
        self, engine: Engine, null: NullHypothesis, groups: Sequence[Group], advance: Advance
    ) -> Iterator[NullDistribution]:
        requests = [Request(self.problem(engine, null, g), g.replicates) for g in groups]
        for rows in engine.simulate(requests, advance):
            yield NullDistribution.of(null.scores, null.battery.by_column(rows))
