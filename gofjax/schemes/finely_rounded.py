"""Values whose rounding is fine enough to keep the fit and the statistics of exact values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax import Array
from jax.typing import DTypeLike

from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Family, Params
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.numerics.random import Stream
from gofjax.schemes.base import Dependence, Design, Instance
from gofjax.schemes.exact import Exact
from gofjax.schemes.layout import Analysis, Draw, Inputs
from gofjax.schemes.plots.sketch import Sketch, rounded_histogram
from gofjax.schemes.rounding.replicates import Steps
from gofjax.schemes.sharing.shapes import Fits, Node, params_at
from gofjax.schemes.sharing.steps import WithStepAxis, fine_lattice_at, nearest_fine_lattices
from gofjax.schemes.sorted_values import Samples, SortedValues
from gofjax.statistics.battery import Battery


def _rounded(steps: Steps, exact: Draw) -> Draw:
    def draw(stream: Stream, n: Array) -> tuple[Samples, Array | bool]:
        samples, outside = exact(stream, n)
        return Samples(steps.rounded(samples.x)), outside

    return draw


class RoundedValues(SortedValues):
    """Sorted samples, each value of which is moved to the middle of its interval."""

    @classmethod
    def under_null(cls, analysis: Analysis, inputs: Inputs, dtype: DTypeLike) -> Draw:
        return _rounded(inputs.design, super().under_null(analysis, inputs, dtype))

    @staticmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        exact = SortedValues.under_alternative(analysis, inputs, family, logged)
        return _rounded(inputs.design, exact)

    def redraw(self, stream: Stream, params: Params) -> Samples:
        return Samples(self.inputs.design.rounded(super().redraw(stream, params).x))


class FinelyRounded(WithStepAxis, Exact):
    """Replicates are rounded to the data's step, so they have as many ties."""

    layout = RoundedValues

    def depends_on(self, model: StandardizedModel) -> Dependence:
        """A fine step is fine because the error of a fitted location and scale does not matter."""
        shaped = not model.reduced.pivotal
        return Dependence(model.distribution.fitted, design=True, needs_correction=shaped)

    def probabilities_only(self, model: StandardizedModel, battery: Battery) -> bool:
        return False

    def kernel_design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> tuple[Steps, dict[str, Any], int]:
        assert design.rounding
        return Steps.of(model, design.standardization, design.rounding), {}, 0

    def sketch(self, laws: Sequence[Distribution], dataset: Dataset) -> Sketch | None:
        assert self.rounding
        return rounded_histogram(laws, dataset, self.rounding)

    def nodes(self, engine: Engine, model: StandardizedModel, fits: Fits) -> np.ndarray:
        if not model.distribution.fitted:
            return np.array([fits.step, fits.offset])
        lattices = nearest_fine_lattices(engine, model, fits)
        return np.vstack([super().nodes(engine, model, fits), lattices])

    def at_node(self, engine: Engine, model: StandardizedModel, n: int, node: Node) -> Instance:
        assert self.rounding
        params, (step, middle) = params_at(model.distribution, node[:-2]), node[-2:]
        if model.distribution.fitted:
            step, middle = fine_lattice_at(engine, model, params, n, node[-2:])
        design = Design(n, model.standardization(), None, self.rounding.moved(step, middle))
        return Instance(model, design, model.from_user(params))
