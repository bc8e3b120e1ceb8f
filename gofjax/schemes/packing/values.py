"""The packing of sorted values, exact or finely rounded."""

import math
from typing import Any

import numpy as np

from gofjax.datasets.one import DataError
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.distributions.from_scipy import ScipyContinuous
from gofjax.distributions.tabulated import host_log_tails
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design
from gofjax.schemes.layouts.rounded_values import RoundedValues
from gofjax.schemes.layouts.sorted_values import Samples, SortedValues
from gofjax.schemes.packing.base import Cost, KernelDesign, Packing
from gofjax.schemes.prepared import Prepared, PreparedBatch
from gofjax.schemes.refusals import failed_fit
from gofjax.schemes.rounding.replicates import Steps
from gofjax.schemes.support import describe_ties
from gofjax.statistics.battery import Battery
from gofjax.statistics.repertoire import VALUES

_LEAST_GAP = 1e-300
"""The least distance from an end of the support. Kernels treat much smaller numbers as 0."""


def scipy_law(model: StandardizedModel) -> Any:
    """Return the frozen distribution, if SciPy evaluates this null. It gives the data's tails."""
    family = model.distribution.family
    return family.member(model.distribution.known) if isinstance(family, ScipyContinuous) else None


def just_inside(model: StandardizedModel) -> list[float]:
    """Return the first and last working values inside the support, to clip rounding errors to."""
    low, high, _ = model.reduced.family.bounds(model.reduced.known(model.values()))
    return [
        end + inward * max(math.ulp(end), _LEAST_GAP) if math.isfinite(end) else end
        for end, inward in ((low, 1), (high, -1))
    ]


class ValuePacking(Packing):
    """The packing that makes each sample a column of standardized values."""

    layout, repertoire, likelihood = SortedValues, VALUES, "density"
    cost = Cost(host=100, rows_in_call=2**16)

    def probabilities_only(self, model: StandardizedModel, battery: Battery) -> bool:
        return not (model.distribution.fitted or battery.needs_values)

    def single_precision(
        self, model: StandardizedModel, battery: Battery, member: Values, design: Design
    ) -> bool:
        if not all(statistic.single_precision for statistic in battery.statistics):
            return False
        if self.probabilities_only(model, battery):
            return True
        family = model.reduced.family
        assert isinstance(family, Continuous)
        fitted = {name: member[name] for name in model.reduced.fitted if name in member}
        exact_enough = family.single_precision_at(fitted, design.n)
        return exact_enough and model.reduced.estimator.single_precision

    def samples(self, model: StandardizedModel, rows: int, block: PreparedBatch) -> tuple[Any, Any]:
        with np.errstate(over="ignore"):
            x = block.standardization.apply(block.samples.padded(rows), model.logged)
        first, last = just_inside(model)
        x = np.clip(x, first, last)
        if (law := scipy_law(model)) is None:
            return block.n, Samples(x)
        logcdf, logsf = host_log_tails(law, x)
        with np.errstate(all="ignore"):
            return block.n, Samples(x, np.stack([law.cdf(x), np.exp(logsf), logcdf, logsf]))

    def log_likelihoods(
        self, model: StandardizedModel, data: PreparedBatch, means: np.ndarray
    ) -> np.ndarray:
        """Return the log-likelihoods on the data's scale, with the Jacobian of standardizing."""
        if (law := scipy_law(model)) is not None:
            with np.errstate(all="ignore"):
                return data.samples.each(lambda x: law.logpdf(x).sum(-1), 0.0)
        unstretched = data.n * (means - np.log(data.standardization.unit))
        if not model.logged:
            return unstretched
        scale = model.standardization()
        return unstretched - data.samples.each(lambda x: scale.log_stretch(x, True), 0.0)

    def failure(self, model: StandardizedModel, data: Prepared) -> DataError:
        if not (ties := describe_ties(data.sample)):
            return failed_fit(model)
        return DataError(
            "fit_failed",
            f"{model.distribution.text} could not be fitted to these data, which have ties: {ties}."
            " If one value has a cause of its own, test the others without it, or for 0 use a"
            " hurdle. If the values were rounded, give the step with --resolution.",
        )


class RoundedValuePacking(ValuePacking):
    """The packing of finely rounded values, whose design tells kernels how to round replicates."""

    layout: type[SortedValues] = RoundedValues

    def probabilities_only(self, model: StandardizedModel, battery: Battery) -> bool:
        return False

    def design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> KernelDesign:
        assert design.rounding
        return KernelDesign(Steps.of(model, design.standardization, design.rounding))
