"""The layout of a life table. Its work does not grow with the number of units."""

from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import DTypeLike

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Family, Fit, Params
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import materialize
from gofjax.numerics.multinomial import binomial
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import largest, pick, rows, running_sum, smallest, total
from gofjax.numerics.tails import Tails, log_between
from gofjax.schemes.kinds.censored.risk import floored
from gofjax.schemes.layouts.base import Analysis, Draw, Inputs, Layout
from gofjax.statistics.views.censored import CensoredView, previous

_NONE = 1e-6
"""A number of units below this is the rounding error of a sum of fractions, and counts as 0."""


class TableCells(NamedTuple):
    """The cells of a life table as replicates inherit them, in columns on the working scale."""

    edges: Any
    """The edges of the cells, of which there is one more than there are cells."""
    values: Any
    """A value from each cell, from which a fit starts."""
    entering: Any
    leaving: Any
    """The chance that a unit which survives a cell leaves at its end."""
    blind: Any


class TableCounts(NamedTuple):
    """A batch: the units that are watched in each cell, and those of them that fail."""

    at_risk: Any
    events: Any


class LifeTableRows(Layout):
    """The layout that draws, cell by cell, binomial numbers of failures and then of censorings."""

    slow = True
    mirrored: ClassVar[bool] = False

    @classmethod
    def _tails(cls, analysis: Analysis, edges: Array, params: Params) -> Tails:
        family = analysis.model.family
        assert isinstance(family, Continuous)
        return family.tails_anywhere(edges, params).mirrored(cls.mirrored).map(materialize)

    @classmethod
    def _draw(
        cls, analysis: Analysis, cells: TableCells, params: Params, stream: Stream
    ) -> TableCounts:
        hazard = _hazard(floored(cls._tails(analysis, cells.edges, params)))
        shape = (len(hazard), *stream.replicates.shape)
        # Failing and leaving take turns, so that one sampler is compiled.
        chances, entering = (
            jnp.stack([jnp.broadcast_to(part, shape) for part in pair], 1).reshape(-1, *shape[1:])
            for pair in ((hazard, cells.leaving), (cells.entering, 0.0))
        )
        end = largest(jnp.where(cells.entering > 0, 2 * rows(len(hazard)), 0))[0]

        def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            turn, left, gone = state
            left, chance = left + entering[turn], chances[turn]
            count = lax.cond(
                (chance > 0).any(),
                lambda: binomial(stream.branch(turn), left, chance),
                lambda: jnp.zeros_like(left),
            )
            return turn + 1, left - count, gone.at[turn].set(count)

        def unfinished(state: tuple[Array, Array, Array]) -> Array:
            return (state[0] < len(chances)) & ((state[0] <= end) | (state[1] > 0).any())

        first = jnp.int32(0), jnp.zeros(shape[1:]), jnp.zeros(chances.shape)
        gone = lax.while_loop(unfinished, step, first)[2]
        before = running_sum(gone[::2] + gone[1::2], exclusive=True)
        return TableCounts(
            materialize(running_sum(cells.entering) - before), materialize(gone[::2])
        )

    @classmethod
    def under_null(cls, analysis: Analysis, inputs: Inputs, dtype: DTypeLike) -> Draw:
        return lambda stream, _: (cls._draw(analysis, inputs.design, inputs.params, stream), False)

    @staticmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        raise NotImplementedError("A study plans its inspections as bins.")

    def redraw(self, stream: Stream, params: Params) -> TableCounts:
        return self._draw(self.analysis, self.inputs.design, params, stream)

    def _seen(self, batch: TableCounts) -> TableCounts:
        """The batch without its blind cells."""
        return TableCounts(*(jnp.where(self.inputs.design.blind, 0, part) for part in batch))

    def _likelihood(self, batch: TableCounts, params: Params) -> Array:
        """The log-likelihood of each sample, as a sum over its units and not a mean."""
        tails = self._tails(self.analysis, self.inputs.design.edges, params)
        start, end = tails.map(lambda v: v[:-1]), tails.map(lambda v: v[1:])
        weights = batch.events, batch.at_risk - batch.events
        logs = log_between(start, end), end.logsf
        failed, survived = (
            jnp.where(weight > _NONE, weight * (log - start.logsf), 0)
            for weight, log in zip(weights, logs, strict=True)
        )
        return total(materialize(failed + survived))

    def fit(self, batch: TableCounts) -> Fit:
        """Fit each table, starting as if each unit had failed where it was last seen."""
        cells, seen, order = self.inputs.design, self._seen(batch), -1 if self.mirrored else 1
        staying = jnp.pad(batch.at_risk - cells.entering, ((0, 1), (0, 0)))[1:]
        ended = jnp.maximum(batch.at_risk - jnp.maximum(staying, 0), batch.events)
        ended = jnp.where((running_sum(batch.events) > 0) & (ended > _NONE), ended, 0)
        start = Observations(cells.values[::order], materialize(ended[::order]), total(ended))
        events = total(seen.events)
        share = materialize(jnp.where(events < self.model.smallest_n, jnp.nan, 1 / events))
        return self.model.fit(
            start, self.inputs.params, lambda at: share * self._likelihood(seen, at)
        )

    def loglik(self, batch: TableCounts, params: Params) -> Array:
        """Return the mean log-likelihood, blind cells included, to compare with other schemes."""
        return self._likelihood(batch, params) / self.inputs.n

    def excludes(self, batch: TableCounts, params: Params) -> Array:
        return ~jnp.isfinite(self._likelihood(self._seen(batch), params))

    def statistics(self, batch: TableCounts, params: Params) -> Array:
        """Compute the statistics. In blind or empty cells the estimate takes the null's hazard."""
        cells, (at_risk, events) = self.inputs.design, self._seen(batch)
        tails = floored(self._tails(self.analysis, cells.edges, params))
        hazard, watched, cell = _hazard(tails), at_risk > _NONE, rows(len(events))
        first = smallest(jnp.where(cells.entering > 0, cell * 1.0, jnp.inf)).astype(jnp.int32)
        last = largest(jnp.where(watched, cell * 1.0, 0)).astype(jnp.int32)
        found = jnp.where(watched, events / jnp.maximum(at_risk, _NONE), hazard)
        steps = jnp.maximum(jnp.log1p(-jnp.minimum(found, 1)), -100)
        steps = materialize(jnp.where((cell >= first) & (cell <= last), steps, 0))
        estimate = materialize(-jnp.expm1(running_sum(steps)))
        logsf = jnp.broadcast_to(tails.logsf, (len(events) + 1, *events.shape[1:]))
        entered = logsf[first[0]]
        reached = jnp.clip(entered - pick(logsf, jnp.minimum(cell, last) + 1), 0, 700)
        exposure = running_sum(materialize(at_risk * hazard))
        view = CensoredView(
            n=self.inputs.n.astype(float),
            count=total(events),
            tails=floored(Tails.from_hazard(reached)),
            before=estimate,
            after=estimate,
            events=jnp.zeros_like(events),
            exposure=exposure,
            residual=materialize(running_sum(events) - exposure),
            stepwise=False,
            mirrored=self.mirrored,
            unseen=-jnp.expm1(entered),
        )
        values = self.analysis.battery.on_view(view)
        return jnp.where(view.count < self.model.smallest_n, jnp.nan, values)


class MirroredTableRows(LifeTableRows):
    """The layout of a life table of non-detects, whose cells run downwards."""

    mirrored = True


def _hazard(at_edges: Tails) -> Array:
    """The null's chance of an event in each cell, for a unit that is at risk at its start."""
    return materialize(-jnp.expm1(jnp.minimum(at_edges.logsf - previous(at_edges.logsf), 0))[1:])
