"""Values of a continuous distribution, each recorded exactly."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gofjax.datasets.one import DataError, Dataset
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.distributions.from_scipy import ScipyContinuous
from gofjax.distributions.tabulated import host_log_tails
from gofjax.engine.loop import Engine
from gofjax.estimation.nodes import Nodes
from gofjax.estimation.standardize import StandardizedModel
from gofjax.numerics.panels import panels
from gofjax.schemes.base import Dependence, Design, Instance, Partition, Prepared, Recording, Scheme
from gofjax.schemes.refusals import failed_fit
from gofjax.schemes.rounding.choice import as_replicates_are
from gofjax.schemes.rounding.steps import Rounding
from gofjax.schemes.sharing.shapes import fitted_shapes
from gofjax.schemes.sorted_values import Samples, SortedValues
from gofjax.schemes.support import describe_ties, inside_support
from gofjax.schemes.theory.quadrature import continuous_nodes
from gofjax.statistics.battery import Battery
from gofjax.statistics.plotted import ORDERED
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.vectors import BARS, COEFFICIENTS
from gofjax.statistics.views.sample import SampleView

_LEAST_GAP = 1e-300
"""Kernels take much smaller numbers for 0."""
_NOMINAL_N = 1e6
"""The limit is the same for every n, so any will do that lets no cells be joined."""


def scipy_law(model: StandardizedModel) -> Any:
    """The frozen distribution, if SciPy evaluates this null. It then gives the data's tails."""
    family = model.distribution.family
    return family.member(model.distribution.known) if isinstance(family, ScipyContinuous) else None


@dataclass(frozen=True)
class Exact(Scheme):
    """Replicates inherit nothing from the data but their size."""

    rounding: Rounding | None = None
    """That of the values, if they have one. Here it is too fine to matter."""

    layout, view, likelihood, profile, host_cost = SortedValues, SampleView, "density", BARS, 100
    rows_in_call = 2**16

    @classmethod
    def of(cls, distribution: Distribution, recording: Recording) -> Self:
        return cls()

    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Every estimator moves with a change of location or scale, so neither matters."""
        return Dependence(() if model.reduced.pivotal else fitted_shapes(model.distribution))

    def probabilities_only(self, model: StandardizedModel, battery: Battery) -> bool:
        return not (model.distribution.fitted or battery.needs_values)

    def single_precision(self, model: StandardizedModel, member: Values, n: int) -> bool:
        family = model.reduced.family
        assert isinstance(family, Continuous)
        fitted = {name: member[name] for name in model.reduced.fitted if name in member}
        return family.single_precision_at(fitted, n) and model.reduced.estimator.single_precision

    def prepare(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        if dataset.counts is None:
            x = np.sort(dataset.values)
        else:
            distinct, counts = dataset.tally()
            x = np.repeat(distinct, counts.astype(int))
        x = as_replicates_are(self.rounding, x) if self.rounding else x
        x, warnings = inside_support(model.distribution, x)
        design = Design(len(x), model.standardization(x), None, self.rounding)
        widths = self.rounding.log_widths(x) if self.rounding else 0.0
        return Prepared(x, design, warnings, None, widths)

    def batch(self, model: StandardizedModel, rows: int, block: list[Prepared]) -> tuple[Any, Any]:
        x, sizes = np.empty((rows, len(block))), np.array([data.design.n for data in block])
        with np.errstate(over="ignore"):
            for lane, (sample, (n, standardization, *_), *_) in enumerate(block):
                x[:n, lane] = standardization.apply(sample, model.logged)
                x[n:, lane] = x[n - 1, lane]
        first, last = just_inside(model)
        x = np.clip(x, first, last)
        if (law := scipy_law(model)) is None:
            return sizes, Samples(x)
        logcdf, logsf = host_log_tails(law, x)
        with np.errstate(all="ignore"):
            return sizes, Samples(x, np.stack([law.cdf(x), np.exp(logsf), logcdf, logsf]))

    def log_likelihood(self, model: StandardizedModel, data: Prepared, mean: float) -> float:
        """The density on the working scale is multiplied by the slope of the way there."""
        n, scale, *_ = data.design
        with np.errstate(all="ignore"):
            if (law := scipy_law(model)) is not None:
                return float(law.logpdf(data.sample).sum())
        return n * (mean - np.log(scale.unit)) - scale.log_stretch(data.sample, model.logged)

    def failure(self, model: StandardizedModel, data: Prepared) -> DataError:
        if not (ties := describe_ties(data.sample)):
            return failed_fit(model)
        return DataError(
            "fit_failed",
            f"{model.distribution.text} could not be fitted to these data, which have ties: {ties}."
            " If one value has a cause of its own, test the others without it, or for 0 use a"
            " hurdle. If the values were rounded, give the step with --resolution.",
        )

    def plotted(self, at: Instance) -> tuple[list[Statistic], list[str]]:
        return [COEFFICIENTS, ORDERED, BARS], []

    def points(self, data: Prepared) -> tuple[np.ndarray, np.ndarray]:
        return data.sample, np.full(data.design.n, 1 / data.design.n)

    def partition(self, engine: Engine, at: Instance, level: int, values: bool) -> Partition:
        rule, model = panels(level), at.model
        if model.reduced.fitted or values:
            nodes = continuous_nodes(engine, model.reduced, model.values(at.member), level)
        else:
            nodes = Nodes(rule.cdf, rule.weights, np.zeros((0, len(rule.cdf))), rule.cdf < 0)
        return Partition(nodes, rule.cell, len(rule.tops), _NOMINAL_N, rule.tops)


def just_inside(model: StandardizedModel) -> list[float]:
    """The first and last working values, for standardizing can round a value onto an end."""
    low, high, _ = model.reduced.family.bounds(model.reduced.known(model.values()))
    return [
        end + inward * max(math.ulp(end), _LEAST_GAP) if math.isfinite(end) else end
        for end, inward in ((low, 1), (high, -1))
    ]
