"""Replicates that are simulated samples: a parametric bootstrap, where the fit matters."""

from collections.abc import Iterator, Sequence

from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, Request
from gofjax.nulls.base import Advance, Group, NullSource, Sourcing
from gofjax.pipeline.bins import choose_bins, first_stage
from gofjax.pipeline.histograms import Histograms
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import Measurement
from gofjax.pipeline.reference import MOST_EXACT, Counts, EveryValue, Reference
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
        workload = max(group.workload, group.replicates)
        return under_null(null, design, member, self.seed, group.label, workload)

    def foresee(
        self, engine: Engine, null: NullHypothesis, replicates: int, unfitted: Measurement
    ) -> None:
        """A fit decides no more of a kernel than its precision, so any member is a fair guess."""
        if unfitted.status == "ok":
            member = unfitted.member or dict.fromkeys(null.model.reduced.fitted, 1.0)
            group = Group.of(unfitted._replace(member=member), replicates)
            engine.foresee(Request(self.problem(engine, null, group), replicates))

    def distributions(
        self,
        engine: Engine,
        null: NullHypothesis,
        groups: Sequence[Group],
        alpha: float,
        advance: Advance,
    ) -> Iterator[Reference]:
        """Groups that are ranked exactly share calls. The others first simulate their bins."""
        counted = [not group.exact and group.replicates > MOST_EXACT for group in groups]
        wholes = [Request(self.problem(engine, null, g), g.replicates) for g in groups]
        firsts = [
            first_stage(null, whole, [alpha]) if large else whole
            for whole, large in zip(wholes, counted, strict=True)
        ]
        for whole, large, rows in zip(
            wholes, counted, engine.simulate(firsts, advance), strict=True
        ):
            first = EveryValue.of(null.scores, null.battery.by_column(rows))
            if not large or first.size == 0:
                yield first
                continue
            bins = choose_bins(first, [alpha], whole.size)
            yield Counts(null.scores, bins, Histograms(null, bins).simulate(engine, whole))
