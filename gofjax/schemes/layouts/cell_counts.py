"""The layout of counts: how many values fall in each cell of the design."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.cells import Partition, cell_logpmf, edge_tails, log_counted
from gofjax.distributions.continuous import Continuous, LocationScale
from gofjax.distributions.family import Family, Fit, Likelihood, Params
from gofjax.distributions.observations import Observations
from gofjax.distributions.row_derivatives import likelihood_by_cells
from gofjax.estimation.base import Model
from gofjax.estimation.coordinates import fitted_ends
from gofjax.numerics.elementary import materialize
from gofjax.numerics.multinomial import by_trials, multinomial
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import total
from gofjax.numerics.tails import log_between
from gofjax.schemes.layouts.base import Analysis, Draw, Inputs, Layout
from gofjax.schemes.layouts.sorted_values import narrowed
from gofjax.schemes.layouts.spreading import spread_out
from gofjax.statistics.battery import Battery
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import BatteryOptions, SampleContext, SampleView


def _sampler(partition: Partition, logpmf: Array, dtype: DTypeLike = float) -> Draw:
    """Return a sampler. Float32 serves only small samples, so it needs no code for large ones."""
    counted, chances = by_trials if dtype == np.float32 else multinomial, jnp.exp(logpmf)

    def draw(stream: Stream, n: Array) -> tuple[Array, Array]:
        counts = materialize(counted(stream, n, chances).astype(dtype))
        return counts, total(jnp.where(partition.possible, 0, counts)) > 0

    return draw


class CellCounts(Layout):
    """The layout whose batches are multinomial counts, so its work does not grow with n."""

    slow = True

    def __init__(self, analysis: Analysis, inputs: Inputs, dtype: DTypeLike, null_draws: bool):
        cells, params = narrowed((inputs.design, inputs.params), dtype)
        super().__init__(analysis, inputs._replace(design=cells, params=params), dtype, null_draws)
        self._count = inputs.n.astype(dtype)
        self._last: tuple[Params, Array] | None = None

    @classmethod
    def under_null(cls, analysis: Analysis, inputs: Inputs, dtype: DTypeLike) -> Draw:
        logpmf = cell_logpmf(analysis.model.family, inputs.design, inputs.params)
        return _sampler(inputs.design, logpmf, dtype)

    @staticmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        assert inputs.truth
        params, partition, *_ = inputs.truth
        return _sampler(inputs.design, cell_logpmf(family, partition, params))

    def _logpmf(self, params: Params) -> Array:
        """Return the cells' log probabilities. XLA would not notice that a second call repeats."""
        if self._last is None or self._last[0] is not params:
            self._last = params, cell_logpmf(self.model.family, self.inputs.design, params)
        return self._last[1]

    def _observations(self, counts: Array) -> Observations:
        return Observations(self.inputs.design.values, counts, self._count)

    def redraw(self, stream: Stream, params: Params) -> Array:
        return multinomial(stream, self.inputs.n, jnp.exp(self._logpmf(params)))

    def fit(self, batch: Array) -> Fit:
        """Fit bins by their cells' probabilities, and integers by the likelihood of values."""
        data, params = self._observations(batch), self.inputs.params
        if not isinstance(family := self.model.family, Continuous):
            return self.model.fit(data, params)

        partition = self.inputs.design

        def of_cells(at: Params) -> Array:
            return data.mean_log_where_seen(
                lambda edges: log_between(*edge_tails(family, edges, at)), partition.edges
            )

        mean: Likelihood = of_cells
        # As an end recedes towards a limiting family, the terms of a series would cancel.
        ends = fitted_ends(family, self.model.fitted)
        if isinstance(family, LocationScale) and not (family.shapes and ends):
            mean = likelihood_by_cells(family, data, partition.edges, of_cells)
        if partition.floor is None:
            return self.model.fit(data, params, mean)
        return self.model.fit(data, params, lambda p: mean(p) - log_counted(family, partition, p))

    def loglik(self, batch: Array, params: Params) -> Array:
        data, family = self._observations(batch), self.model.family
        if isinstance(family, Continuous) or not self.model.fitted:
            return data.mean_log(self._logpmf(params))
        return data.mean_log(family.logpdf(data.x, params))

    def excludes(self, batch: Array, params: Params) -> Array:
        return ~jnp.isfinite(self._observations(batch).mean_log(self._logpmf(params)))

    def statistics(self, batch: Array, params: Params) -> Array:
        battery, (n, given, partition, *_) = self.analysis.battery, self.inputs
        logpmf = self._logpmf(params)

        def spread() -> SampleView:
            size = self.analysis.size
            context = SampleContext(self.model, battery.options, given, n, size, batch.dtype)
            return spread_out(context, view, logpmf, params)

        each = jnp.broadcast_to(logpmf, batch.shape)
        view = CountView(battery.options, partition, batch, n, each, spread, len(self.model.fitted))
        return battery.on_counts(view)


def fit_cells(model: Model, inputs: Inputs, counts: Array) -> tuple[Fit, Array]:
    """Fit counts in a kernel that computes no statistic. Return the fit and its ``loglik``."""
    analysis = Analysis(CellCounts, model, Battery((), BatteryOptions(1)), 0)
    layout = CellCounts(analysis, inputs, counts.dtype, False)
    fit = layout.fit(counts)
    return model.estimates(fit), layout.loglik(counts, fit.params)
