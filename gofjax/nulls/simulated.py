"""Replicates that are simulated samples: a parametric bootstrap, where the fit matters."""

from collections.abc import Iterator, Sequence

import numpy as np

from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, Request
from gofjax.nulls.base import Advance, Group, NullSource, Sourcing
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import Measurement
from gofjax.pipeline.reference import EveryValue, Reference
from gofjax.pipeline.replicates import under_null
from gofjax.schemes.base import Design, Instance
from gofjax.schemes.sharing.shapes import Fits

_SLACK = 2e-5
"""A node's cells end elsewhere than a data set's, so equal counts give only nearly equal values."""


def instance_for(engine: Engine, null: NullHypothesis, group: Group) -> Instance:
    """The law that a group's replicates follow."""
    if group.own and group.node is not None:
        design = group.own.data.design
        return Instance(null.model, design, null.scheme.member_at(null.model, design, group.node))
    if group.own:
        return group.own.instance(null)
    n = int(group.sizes[0])
    if group.node is not None:
        return null.scheme.at_node(engine, null.model, n, group.node)
    return Instance(null.model, null.scheme.plan(engine, null.model, n, {}), {})


def _lattice_of(design: Design) -> tuple[float, float]:
    """The ``step`` and the ``offset`` of the fits to samples of this design."""
    if not (rounding := design.rounding) or rounding.digits:
        return np.nan, np.nan
    return rounding.step, rounding.value(rounding.shift)


def fits_of(found: Sequence[Measurement]) -> Fits:
    """Those of some data sets of one scheme, all of which were fitted."""
    params = {name: np.array([one.params[name] for one in found]) for name in found[0].params}
    lattices = np.array([_lattice_of(one.data.design) for one in found]).T
    fits = Fits(params, np.array([one.n for one in found]), *lattices)
    return fits._replace(designs=[one.data.design for one in found])


class Simulated(NullSource):
    """Each replicate is drawn from the fitted null, and then recorded and fitted anew."""

    @classmethod
    def chosen(cls, options: Sourcing) -> bool:
        return True

    def has_grid(self, null: NullHypothesis) -> bool:
        return not null.shared and null.scheme.has_grid(null.model)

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
        """For each group: the battery's rows, with a column for each replicate."""
        requests = [Request(self.problem(engine, null, g), g.replicates, g.first) for g in groups]
        return engine.simulate(requests, advance)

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
