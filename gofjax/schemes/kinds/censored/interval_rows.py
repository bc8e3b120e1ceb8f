"""The layout of rows that may be exact, lie between two limits, or lie beyond one on any side."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import DTypeLike

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Family, Fit, Likelihood, Params
from gofjax.distributions.observations import Observations
from gofjax.estimation.standardize import Standardization
from gofjax.numerics.elementary import materialize
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import largest, pick, rows, running_sum, smallest, sort_padded, total
from gofjax.numerics.tails import log_between
from gofjax.schemes.kinds.censored.distinct import Distinct
from gofjax.schemes.kinds.censored.inspections import Inspections
from gofjax.schemes.kinds.censored.limits import for_each_row
from gofjax.schemes.kinds.censored.risk import Entered, FineRounding, floored, unsorted_sampler
from gofjax.schemes.kinds.censored.turnbull import CLOSES, LEAVES, OPENS, VALUE, Ends, turnbull
from gofjax.schemes.layouts.base import Analysis, Draw, Inputs, Layout
from gofjax.statistics.views.censored import CensoredView, previous

_LEAST_RISE = 1e-9
"""The least cumulative hazard over an interval. A smaller one would swamp the others in sums."""


class IntervalDesign(NamedTuple):
    """The design that replicates inherit, with the map from the data's scale to the working one."""

    inspections: Inspections
    standardization: Standardization
    logged: Any
    entry: Any = None
    """The entry of each row, ascending, on the working scale."""
    fine: FineRounding | None = None


class Intervals(NamedTuple):
    """A batch: the bounds of each row, in the order of their entries."""

    low: Any
    high: Any
    entry: Any = None


def _sampler(
    analysis: Analysis, watch: IntervalDesign, params: Params, shared: bool
) -> Callable[..., Any]:
    family, size = analysis.model.family, analysis.size
    assert isinstance(family, Continuous)
    entry = None if watch.entry is None else for_each_row(watch.entry, size)
    start = entry if entry is None or not watch.fine else for_each_row(watch.fine.start, size)
    values = unsorted_sampler(family, params, start, size, float, shared)
    record, (origin, centre, unit) = watch.inspections.recorder(size), watch.standardization

    def working(x: Array) -> Array:
        logs = watch.standardization.apply(jnp.maximum(x, origin), True)
        return jnp.where(watch.logged, logs, watch.standardization.apply(x, False))

    def sample(stream: Stream) -> Intervals:
        y = values(stream)
        x = centre + unit * y
        low, high = record(stream, materialize(jnp.where(watch.logged, origin + jnp.exp(x), x)))
        y = watch.fine.steps.rounded(y) if watch.fine else y
        low, high = (jnp.where(low == high, y, working(bound)) for bound in (low, high))
        low = low if entry is None else jnp.maximum(low, entry)
        return Intervals(materialize(low), materialize(high), entry)

    return sample


class IntervalRows(Layout):
    """The layout that fits rows unsorted, and then sorts their bounds for the statistics."""

    slow = True

    def __init__(self, analysis: Analysis, inputs: Inputs, dtype: DTypeLike, null_draws: bool):
        super().__init__(analysis, inputs, dtype, null_draws)
        assert isinstance(self.model.family, Continuous)
        self._family, self._inside = self.model.family, rows(analysis.size) < inputs.n
        self._n = inputs.n.astype(float)

    @classmethod
    def under_null(cls, analysis: Analysis, inputs: Inputs, dtype: DTypeLike) -> Draw:
        sample = _sampler(analysis, inputs.design, inputs.params, shared=True)
        return lambda stream, _: (sample(stream), False)

    @staticmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        raise NotImplementedError("A study plans its inspections as bins.")

    def redraw(self, stream: Stream, params: Params) -> Intervals:
        return _sampler(self.analysis, self.inputs.design, params, shared=False)(stream)

    def _count(self, chosen: Array) -> Array:
        return total((chosen & self._inside).astype(float))

    def _core(self, batch: Intervals) -> tuple[Array, Array]:
        """The stretch that a support must cover: the least upper bound to the greatest lower."""
        first = smallest(jnp.where(self._inside, batch.high, jnp.inf))
        return first, largest(jnp.where(self._inside, batch.low, -jnp.inf))

    def _too_few(self, batch: Intervals) -> Array:
        return self._count(batch.high < jnp.inf) < self.model.smallest_n

    def _likelihood(self, batch: Intervals) -> Likelihood:
        """The log-likelihood of each sample, as a sum over its rows and not a mean."""
        (low, high, entry), family = batch, self._family
        exact, intervals = low == high, None
        if family.smooth:
            others, *bounds = lax.sort((exact | ~self._inside, low, high), dimension=0, num_keys=3)
            intervals = Distinct.of(~others, *bounds)

        def loglik(params: Params) -> Array:
            def between(low: Array, high: Array) -> Array:
                both = family.tails_anywhere(jnp.concatenate([low, high]), params).map(materialize)
                size = len(low)
                return log_between(both.map(lambda v: v[:size]), both.map(lambda v: v[size:]))

            wide = 0 if intervals else between(low, high)
            logs = jnp.where(exact, family.logpdf(low, params), wide)
            if entry is not None:
                logs -= family.tails_anywhere(entry, params).logsf
            apart = intervals.total(between) if intervals else 0
            return total(materialize(jnp.where(self._inside, logs, 0))) + apart

        return loglik

    def fit(self, batch: Intervals) -> Fit:
        """Fit each sample. One with a point common to all its intervals has no maximum."""
        (low, high, _), (first, last) = batch, self._core(batch)
        middle = jnp.select([low == -jnp.inf, high == jnp.inf], [high, low], low / 2 + high / 2)
        x = sort_padded(jnp.clip(middle, first, last), self.inputs.n)
        stand_ins = Observations(x, self._inside.astype(float), self._n, binding=True)
        hopeless = self._too_few(batch) | (first >= last)
        share = materialize(jnp.where(hopeless, jnp.nan, 1 / self._count(high < jnp.inf)))
        loglik = self._likelihood(batch)
        return self.model.fit(stand_ins, self.inputs.params, lambda at: share * loglik(at))

    def loglik(self, batch: Intervals, params: Params) -> Array:
        return self._likelihood(batch)(params) / self._n

    def excludes(self, batch: Intervals, params: Params) -> Array:
        (low, high), (first, last) = self._family.support(params), self._core(batch)
        return (first <= low) | (last >= high)

    def statistics(self, batch: Intervals, params: Params) -> Array:
        ends = Ends.of(batch.low, batch.high, self._inside)
        tails = floored(self._family.tails_anywhere(ends.x, params))
        entered = Entered.of(self._family, params, batch.entry, self.inputs.n, ends.x, tails)
        after, events = turnbull(ends, entered.rows), (ends.kind == VALUE).astype(float)
        exposure, residual = self._against_hazard(ends, -tails.logsf)
        view = CensoredView(
            n=self._n,
            count=self._count(batch.high < jnp.inf),
            tails=entered.tails,
            before=materialize(jnp.where(events > 0, previous(after), after)),
            after=after,
            events=events,
            exposure=materialize(exposure - entered.hazard),
            residual=materialize(residual + entered.hazard),
            stepwise=False,
            unseen=entered.unseen,
        )
        return jnp.where(self._too_few(batch), jnp.nan, self.analysis.battery.on_view(view))

    def _against_hazard(self, ends: Ends, hazard: Array) -> tuple[Array, Array]:
        """The view's ``exposure`` and ``residual``, as if every row had entered at the start.

        Within its interval, a row counts half as at risk. Its residual there is the mean of those
        that it may have under the null, which rises in proportion to the cumulative ``hazard``.
        """
        kind, rise = ends.kind, materialize(hazard - previous(hazard))
        opened = (kind == OPENS).astype(float) - (kind == CLOSES)
        gone = ((kind == VALUE) | (kind == LEAVES) | (kind == OPENS)).astype(float)
        span = jnp.maximum(jnp.abs(pick(hazard, ends.partner) - hazard), _LEAST_RISE)
        surely = self._n - running_sum(gone, exclusive=True)
        slope = running_sum(materialize(opened / jnp.expm1(span)), exclusive=True) - surely
        exposure = running_sum((surely + running_sum(opened, exclusive=True) / 2) * rise)
        return exposure, running_sum(slope * rise + (kind == VALUE))
