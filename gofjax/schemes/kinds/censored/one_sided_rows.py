"""The layout of rows that are exact, or censored on one side.

Left-censored rows are held as their negatives, so that every sample reads as lifetimes.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Family, Fit, Likelihood, Params
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.random import Stream
from gofjax.numerics.sorting import sort_flagged
from gofjax.numerics.sums import pick, rows, running_sum, smallest, total
from gofjax.numerics.tails import Tails
from gofjax.schemes.kinds.censored.distinct import Distinct
from gofjax.schemes.kinds.censored.limits import Limits, for_each_row
from gofjax.schemes.kinds.censored.risk import Entered, FineRounding, floored, unsorted_sampler
from gofjax.schemes.layouts.base import Analysis, Draw, Inputs, Layout
from gofjax.schemes.layouts.sorted_values import narrowed
from gofjax.statistics.views.censored import CensoredView, previous

_NULL_LIMITS, _STUDY_LIMITS = np.uint32(1), np.uint32(2**31 + 2)
"""The branches from which limits are drawn. A null's values come from its quantile function, but
an alternative's come from its sampler, which may use any of the low branches."""


class LifeTest(NamedTuple):
    """The censoring and the entries that the replicates of one-sided rows inherit."""

    limits: Limits
    stop: Any
    """The number of events after which observation ends, as in type II censoring."""
    entry: Any = None
    """The entry of each row, in ascending order."""
    fine: FineRounding | None = None


class Lifetimes(NamedTuple):
    """A batch. Rows ascend, with events before censorings, and are padded with the last value."""

    x: Any
    event: Any
    entry: Any = None
    """The entries in ascending order, and so no longer paired with the values."""


def _entries(test: LifeTest, size: int) -> Array | None:
    return None if test.entry is None else for_each_row(test.entry, size)


def _recorder(
    test: LifeTest, size: int, dtype: DTypeLike, branch: np.uint32
) -> Callable[..., Lifetimes]:
    """The function from a stream, n and each row's true and rounded value to the batch."""
    draw_limits, entry = test.limits.sampler(size, dtype), _entries(test, size)

    def record(stream: Stream, n: Array, x: Array, rounded: Array | None = None) -> Lifetimes:
        limit = materialize(draw_limits(stream.branch(branch)))
        seen = jnp.minimum(x, limit) if rounded is None else jnp.where(x > limit, limit, rounded)
        seen, censored = sort_flagged(jnp.where(rows(size) < n, seen, jnp.inf), x > limit)
        event = ~censored & (rows(size) < n)
        earlier = running_sum(event.astype(jnp.int32), exclusive=True)
        watched = (earlier < test.stop) & (rows(size) < n)
        last = pick(seen, total(watched.astype(jnp.int32))[None] - 1)
        return Lifetimes(materialize(jnp.minimum(seen, last)), materialize(event & watched), entry)

    return record


class RightCensoredRows(Layout):
    """The layout that draws each row of a replicate with its limit, and then sorts the rows."""

    slow = True
    mirrored: ClassVar[bool] = False

    def __init__(self, analysis: Analysis, inputs: Inputs, dtype: DTypeLike, null_draws: bool):
        super().__init__(analysis, inputs, dtype, null_draws)
        assert isinstance(self.model.family, Continuous)
        self._family, self._dtype = self.model.family, dtype
        self._inside, self._n = rows(analysis.size) < inputs.n, inputs.n.astype(dtype)

    @classmethod
    def _sampler(
        cls, analysis: Analysis, test: LifeTest, params: Params, dtype: DTypeLike, shared: bool
    ) -> Callable[[Stream, Array], Lifetimes]:
        family, size = analysis.model.family, analysis.size
        assert isinstance(family, Continuous)
        start = _entries(test._replace(entry=test.fine.start) if test.fine else test, size)
        values = unsorted_sampler(family, narrowed(params, dtype), start, size, dtype, shared)
        record, sign = _recorder(test, size, dtype, _NULL_LIMITS), -1 if cls.mirrored else 1

        def sample(stream: Stream, n: Array) -> Lifetimes:
            x = values(stream)
            rounded = sign * test.fine.steps.rounded(x) if test.fine else None
            return record(stream, n, sign * x, rounded)

        return sample

    @classmethod
    def under_null(cls, analysis: Analysis, inputs: Inputs, dtype: DTypeLike) -> Draw:
        sample = cls._sampler(analysis, inputs.design, inputs.params, dtype, shared=True)
        return lambda stream, n: (sample(stream, n), False)

    @staticmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        """Return an alternative's sampler. Its values may be sorted, as all limits share a law."""
        assert isinstance(family, Continuous) and inputs.truth
        params, test, standardization, (low, high, span) = inputs.truth
        sample = family.sampler(params, jnp.float64)
        record = _recorder(test, analysis.size, jnp.float64, _STUDY_LIMITS)

        def draw(stream: Stream, n: Array) -> tuple[Lifetimes, Array]:
            x, event, _ = record(stream, n, sample(stream, n, analysis.size))
            first = smallest(jnp.where(event, x, jnp.inf))
            outside = (first < low) | (x[-1] > high) | (x[-1] - first > span)
            x = standardization.apply(jnp.maximum(x, low), logged)
            return Lifetimes(materialize(x), event), outside

        return draw

    def redraw(self, stream: Stream, params: Params) -> Lifetimes:
        sample = self._sampler(self.analysis, self.inputs.design, params, self._dtype, False)
        return sample(stream, self.inputs.n)

    def _values(self, x: Array) -> Array:
        return -x if self.mirrored else x

    def _tails(self, x: Array, params: Params) -> Tails:
        tails = self._family.tails(self._values(x), params)
        return tails.mirrored() if self.mirrored else tails

    def _events(self, batch: Lifetimes) -> Array:
        return total(batch.event.astype(self._dtype))

    def _stand_ins(self, batch: Lifetimes) -> Observations:
        """The values from which a fit starts, and which its support must cover.

        A row that was censored before the first event need not lie within it, and so is moved up.
        """
        first = smallest(jnp.where(batch.event, batch.x, jnp.inf))
        x, weight = self._values(jnp.maximum(batch.x, first)), self._inside.astype(self._dtype)
        if self.mirrored:
            x, weight = x[::-1], weight[::-1]
        return Observations(materialize(x), weight, self._n, binding=True)

    def _likelihood(self, batch: Lifetimes) -> Likelihood:
        """The log-likelihood of each sample, as a sum over its rows and not a mean."""
        family, x = self._family, self._values(batch.x)
        limits = Distinct.of(self._inside & ~batch.event, x) if family.smooth else None

        def loglik(params: Params) -> Array:
            beyond = partial(family.log_tail, params=params, upper=not self.mirrored)
            logs = jnp.where(batch.event, family.logpdf(x, params), 0 if limits else beyond(x))
            if batch.entry is not None:
                logs -= family.tails_anywhere(batch.entry, params).logsf
            apart = limits.total(beyond) if limits else 0
            return total(materialize(jnp.where(self._inside, logs, 0))) + apart

        return loglik

    def fit(self, batch: Lifetimes) -> Fit:
        """Fit each sample by its log-likelihood per event, since events hold the information."""
        events, loglik = self._events(batch), self._likelihood(batch)
        share = materialize(jnp.where(events < self.model.smallest_n, jnp.nan, 1 / events))
        params = narrowed(self.inputs.params, self._dtype)
        return self.model.fit(self._stand_ins(batch), params, lambda at: share * loglik(at))

    def loglik(self, batch: Lifetimes, params: Params) -> Array:
        return self._likelihood(batch)(params) / self._n

    def excludes(self, batch: Lifetimes, params: Params) -> Array:
        (low, high), x = self._family.support(params), self._stand_ins(batch).x
        return (x[0] <= low) | (x[-1] >= high)

    def statistics(self, batch: Lifetimes, params: Params) -> Array:
        x, tails = batch.x, floored(self._tails(batch.x, params))
        entered = Entered.of(self._family, params, batch.entry, self.inputs.n, x, tails)
        rank = jnp.minimum(rows(len(x)) + 1, self.inputs.n).astype(self._dtype)
        events, count = batch.event.astype(self._dtype), self._events(batch)
        # Taking tied events one at a time gives the same product as taking them together.
        staying = jnp.maximum(entered.rows - rank, 0)
        steps = materialize(jnp.maximum(log(staying / (staying + 1)), -100))
        after = materialize(-jnp.expm1(running_sum(events * steps)))
        exposure = running_sum(jnp.where(self._inside, -tails.logsf, 0))
        exposure = materialize(exposure - (self._n - rank) * tails.logsf - entered.hazard)
        view = CensoredView(
            n=self._n,
            count=count,
            tails=entered.tails,
            before=materialize(previous(after)),
            after=after,
            events=events,
            exposure=exposure,
            residual=materialize(running_sum(events) - exposure),
            stepwise=True,
            mirrored=self.mirrored,
            unseen=entered.unseen,
        )
        values = self.analysis.battery.on_view(view)
        return jnp.where(count < self.model.smallest_n, jnp.nan, values)


class LeftCensoredRows(RightCensoredRows):
    """The layout of left-censored rows, whose negatives are right censored."""

    mirrored = True
