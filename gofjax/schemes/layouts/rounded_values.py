"""The layout of finely rounded values."""

from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.family import Family, Params
from gofjax.numerics.random import Stream
from gofjax.schemes.layouts.base import Analysis, Draw, Inputs
from gofjax.schemes.layouts.sorted_values import Samples, SortedValues
from gofjax.schemes.rounding.replicates import Steps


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
