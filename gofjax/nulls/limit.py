"""Replicates that are draws from the statistics' joint limit as the sample grows."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from gofjax.datasets.one import DataError
from gofjax.distributions.family import FitStatus
from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem
from gofjax.errors import InputError
from gofjax.estimation.nodes import NoTheory
from gofjax.nulls.base import Group, SourceOptions
from gofjax.nulls.limit_process import LimitLaw, limit_law
from gofjax.nulls.simulated import Simulated, instance_for
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement, Measurements
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.theory.quadrature import check_theory
from gofjax.statistics.limits import LIMITS, has_limit
from gofjax.statistics.registry import STATISTICS
from gofjax.statistics.views.sample import SampleView

_COST = 800


def check_interior(null: NullHypothesis, found: Measurement) -> None:
    """Refuse a fit that ended on a limit of the parameters."""
    if found.fit_status == FitStatus.BOUNDARY:
        raise NoTheory(
            f"The fit of {null.distribution.text} lies on a boundary of its parameters, where it is"
            " not asymptotically normal. Use a simpler family, or a simulation."
        )


def _one_for_all(null: NullHypothesis) -> bool:
    return null.shared and not null.scheme.depends_on(null.model).limit_on_n


def _own_limit(engine: Engine, null: NullHypothesis, found: Measurement) -> LimitLaw:
    check_interior(null, found)
    return limit_law(engine, null, found.instance(null))


class Limit(Simulated):
    """The source that draws from limiting laws, at the same cost for every sample size."""

    method = "asymptotic"

    @classmethod
    def chosen(cls, options: SourceOptions) -> bool:
        return options.method == cls.method

    def admit(self, null: NullHypothesis, named: Collection[str]) -> NullHypothesis:
        """Drop the statistics that have no limit, and fix n: a random size changes no limit."""
        check_theory(null.model.reduced)
        null.theory()
        battery, view = null.battery, null.repertoire.view
        kept = [s for s in battery.statistics if has_limit(s, battery.options, view)]
        lacking = [s.name for s in battery.statistics if s not in kept]
        if refused := [name for name in lacking if name in named]:
            usable = [name for name in LIMITS if has_limit(STATISTICS[name], battery.options, view)]
            first = battery.statistics[battery.names.index(refused[0])]
            exact = has_limit(first, battery.options, SampleView)
            why = ", for rounding or bins change the limit of exact values" * exact
            raise InputError(
                f"There is no usable limiting law for {', '.join(refused)} here{why}. Use --method"
                f" simulation, or choose among {', '.join(usable)}."
            )
        notice = "--method asymptotic leaves out what has no usable limiting law: {}."
        notices = (notice.format(", ".join(lacking)),) if lacking else ()
        return replace(null.with_statistics(*kept).with_fixed_size(), notices=notices)

    def keys(self, null: NullHypothesis, sizes: np.ndarray) -> np.ndarray | None:
        return np.zeros_like(sizes) if _one_for_all(null) else super().keys(null, sizes)

    def sharing(self, null: NullHypothesis) -> None:
        return None

    def cost(self, null: NullHypothesis, sizes: np.ndarray) -> np.ndarray:
        return np.full(len(sizes), _COST)

    def locate(
        self, engine: Engine, null: NullHypothesis, found: Measurements, raise_errors: bool
    ) -> None:
        anyone = Instance(null.model, Design(0, null.model.standardization()), {})
        shared = limit_law(engine, null, anyone) if _one_for_all(null) else None
        for place in np.flatnonzero(found.data.ok).tolist():
            try:
                law = shared or _own_limit(engine, null, found[place])
            except NoTheory as error:
                if raise_errors:
                    raise
                found.data.errors[place] = DataError("fit_failed", str(error))
            else:
                found.references[place] = law
                found.data.warn(place, *law.warnings(int(found.data.n[place])))

    def problem(self, engine: Engine, null: NullHypothesis, group: Group) -> Problem:
        law = group.own and group.own.reference
        law = law or limit_law(engine, null, instance_for(engine, null, group))
        workload = max(group.workload, group.replicates)
        return law.problem(null, self.seed, group.label).suited_to(workload)

    def precompile(
        self, engine: Engine, null: NullHypothesis, replicates: int, unfitted: Measurement
    ) -> None:
        """Compile nothing ahead, because the limit is not known before the fit."""

    def scales(self, null: NullHypothesis, group: Group) -> dict[str, np.ndarray]:
        return {name: group.sizes ** LIMITS[name].rate for name in null.battery.names}
