"""The layout of exact values: sorted samples, padded with copies of their largest value."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Family, Fit, Params
from gofjax.numerics.elementary import materialize
from gofjax.numerics.random import Stream
from gofjax.numerics.tails import Tails
from gofjax.schemes.layouts.base import Analysis, Draw, Inputs, Layout
from gofjax.statistics.views.sample import SampleContext, SampleView


class Samples(NamedTuple):
    """A batch of sorted samples."""

    x: Any
    tails: Any = None
    """The four rows of ``Tails`` under the null, if they are known without a fit."""


def narrowed(arrays: Any, dtype: DTypeLike) -> Any:
    """Put the floats among some parameters or other arrays in the replicates' precision."""

    def narrow(leaf: Any) -> Any:
        return leaf.astype(dtype) if isinstance(leaf, Array) and leaf.dtype.kind == "f" else leaf

    return jax.tree.map(narrow, arrays)


class SortedValues(Layout):
    """The layout that takes the null's quantiles at sorted uniforms, and so never has to sort."""

    def __init__(self, analysis: Analysis, inputs: Inputs, dtype: DTypeLike, null_draws: bool):
        super().__init__(analysis, inputs, dtype, null_draws)
        options, size = analysis.battery.options, analysis.size
        self.context = SampleContext(
            self.model, options, inputs.params, inputs.n, size, dtype, null_draws
        )
        self._measure = analysis.battery.on_sample(self.context)
        self._params = narrowed(inputs.params, dtype)

    @classmethod
    def under_null(cls, analysis: Analysis, inputs: Inputs, dtype: DTypeLike) -> Draw:
        family, params = analysis.model.family, narrowed(inputs.params, dtype)
        assert isinstance(family, Continuous)
        if analysis.model.fitted:
            sample = family.sampler(params, dtype)
            return lambda stream, n: (Samples(sample(stream, n, analysis.size)), False)
        quantile = family.shared_quantile(params)

        def with_tails(stream: Stream, n: Array) -> tuple[Samples, bool]:
            tails = stream.sorted_uniforms(n, analysis.size, dtype)
            return Samples(materialize(quantile(tails)), tails), False

        return with_tails

    @staticmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        assert isinstance(family, Continuous) and inputs.truth
        params, _, standardization, (low, high, span) = inputs.truth
        sample = family.sampler(params, jnp.float64)

        def draw(stream: Stream, n: Array) -> tuple[Samples, Array]:
            x = sample(stream, n, analysis.size)
            outside = (x[0] < low) | (x[-1] > high) | (x[-1] - x[0] > span)
            return Samples(materialize(standardization.apply(x, logged))), outside

        return draw

    def redraw(self, stream: Stream, params: Params) -> Samples:
        sample = self.context.family.sampler(params, self.context.dtype, shared=False)
        return Samples(sample(stream, self.inputs.n, self.analysis.size))

    def fit(self, batch: Samples) -> Fit:
        return self.model.fit(self.context.observations(batch.x), self._params)

    def loglik(self, batch: Samples, params: Params) -> Array:
        return self.context.observations(batch.x).mean(self.model.family.logpdf(batch.x, params))

    def excludes(self, batch: Samples, params: Params) -> Array:
        low, high = self.model.family.support(params)
        return (batch.x[0] <= low) | (batch.x[-1] >= high)

    def statistics(self, batch: Samples, params: Params) -> Array:
        tails = None if batch.tails is None else Tails(*batch.tails)
        return self._measure(SampleView(self.context, batch.x, params, tails))
