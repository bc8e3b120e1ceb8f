"""The layout of a regression for counts."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.family import Family, Fit, Params
from gofjax.distributions.rowwise import RowCounts
from gofjax.numerics.elementary import materialize
from gofjax.numerics.matrices import combined
from gofjax.numerics.random import Stream
from gofjax.numerics.recurrence import in_strips
from gofjax.numerics.sums import rows
from gofjax.numerics.tails import Tails
from gofjax.schemes.kinds.regression.count_fits import fitted
from gofjax.schemes.kinds.regression.layouts import JumpLayout, Observed
from gofjax.schemes.kinds.regression.linked import SHIFT, Linked
from gofjax.schemes.kinds.regression.rows import SLOPES
from gofjax.schemes.layouts.base import Analysis, Draw, Inputs
from gofjax.statistics.views.rows import RowView


class LinkedCounts(JumpLayout):
    """The layout of counts, whose probability transforms are pooled as with exposures."""

    def _of_rows(self, params: Params) -> Params:
        own = {k: v for k, v in params.items() if k != "limits" and jnp.ndim(v) < 2}
        return own | {SHIFT: combined(self.design.basis, params[SLOPES])}

    def sampler(
        self, params: Params, shared: bool, family: Family | None = None
    ) -> Callable[[Stream], Array]:
        law, params = Linked(family or self.model.family), self._of_rows(params)
        # Rows of padding get a harmless law.
        given = jnp.where(self.inside, self.design.sizes, 1), params[SHIFT]

        def at(sizes: Array, shift: Array) -> Params:
            return law.at_size(params | {SHIFT: shift}, sizes)

        def sample(stream: Stream) -> Array:
            def independent(places: Array, *own: Array) -> Array:
                return law.variate(stream.branch(places), at(*own))

            def dependent(cdf: Array, sf: Array, *own: Array) -> Array:
                return law.inverse(Tails.of(cdf, sf), at(*own))

            if self.design.waves is None:
                counts = in_strips(independent, rows(self.analysis.size), *given)
            else:
                counts = in_strips(dependent, *self.uniforms(stream)[:2], *given)
            return materialize(jnp.where(self.inside, counts, 0))

        return sample

    @staticmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        assert inputs.truth
        layout = LinkedCounts(analysis, inputs, float, False)
        sample = layout.sampler(layout.true(inputs.truth.params), True, family)
        return lambda stream, _: (Observed(sample(stream)), False)

    @property
    def is_biased(self) -> bool:
        return bool({"n", "a"} & {*self.model.fitted})

    def fitted(self, values: Array, adjusted: bool = False) -> Fit:
        return fitted(self.model, self.known, self.design, values, self.count, adjusted)

    def logs(self, values: Array, params: Params) -> Array:
        law = Linked(self.model.family)
        return materialize(
            law.count_logpmf(values, law.at_size(self._of_rows(params), self.design.sizes))
        )

    def view(self, values: Array, params: Params) -> RowView:
        own, data = self._of_rows(params), RowCounts(values, self.design.sizes)
        source = self._of_rows(self.true(self.inputs.params)) if self.null_draws else own
        count, terms = len(self.model.fitted), self.design.basis.shape[1]
        options, law = self.analysis.battery.options, Linked(self.model.family)
        return RowView(options, law, own, data, self.count, count, source, terms)
