"""The layout of counts with a size for each row. Replicates keep the sizes, and refit it all."""

import math
from dataclasses import replace

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.family import Family, Fit, FitStatus, Params
from gofjax.distributions.rowwise import RowCounts, Rowwise
from gofjax.distributions.with_sizes import of_each_row
from gofjax.numerics.elementary import materialize
from gofjax.numerics.multinomial import by_binomials
from gofjax.numerics.normal import normal_tails
from gofjax.numerics.random import Stream
from gofjax.numerics.recurrence import in_strips
from gofjax.numerics.sums import rows, total, with_rows
from gofjax.numerics.tails import Tails
from gofjax.schemes.layouts.base import Analysis, Draw, Inputs, Layout
from gofjax.statistics.views.rows import RowView

_GROUPS = 32


def _sizes(analysis: Analysis, inputs: Inputs) -> Array:
    """The design's column, at the kernel's own length."""
    return with_rows(inputs.design[0], analysis.size)


def _shared_out(stream: Stream, count: Array, sizes: Array) -> Array:
    """Divide a total at random among the rows: first among groups, then within all at once."""
    groups = math.gcd(len(sizes), _GROUPS)
    members = sizes.reshape(-1, groups, 1)
    totals = by_binomials(stream, count, total(members))
    return by_binomials(stream.branch(groups + rows(groups)), totals, members).reshape(
        len(sizes), -1
    )


def _drawn(family: Rowwise, stream: Stream, sizes: Array, params: Params) -> Array:
    """Draw a count for each row and replicate, from the member that the row's size gives."""

    def of_strip(places: Array, sizes: Array) -> Array:
        return family.variate(stream.branch(places), family.at_size(params, sizes))

    return in_strips(of_strip, rows(len(sizes)), sizes)


def _in_series(family: Rowwise, scores: Array, sizes: Array, params: Params) -> Array:
    """Return the count that each row has at its normal score."""

    def of_strip(cdf: Array, sf: Array, sizes: Array) -> Array:
        return family.inverse(Tails.of(cdf, sf), family.at_size(params, sizes))

    u = normal_tails(with_rows(scores, len(sizes)).astype(float))
    return jnp.where(sizes > 0, in_strips(of_strip, *u[:2], jnp.where(sizes > 0, sizes, 1)), 0)


def _from_null(analysis: Analysis, inputs: Inputs, stream: Stream, params: Params) -> RowCounts:
    """Draw counts from the null. A fitted Poisson keeps its total, which makes the test exact."""
    family, sizes = of_each_row(analysis.model.family), _sizes(analysis, inputs)
    if (waves := inputs.design[1]) is not None:
        return RowCounts(
            materialize(_in_series(family, waves.scores(stream), sizes, params)), sizes
        )
    if family.given_total and analysis.model.fitted:
        count = jnp.round(total(family.cumulants(family.at_size(params, sizes)).mean))
        return RowCounts(materialize(_shared_out(stream, count, sizes)), sizes)
    return RowCounts(materialize(_drawn(family, stream, sizes, params)), sizes)


class SizedCounts(Layout):
    """The layout whose batches are ``RowCounts`` of counts, in ascending order of their sizes."""

    slow = True

    def __init__(self, analysis: Analysis, inputs: Inputs, dtype: DTypeLike, null_draws: bool):
        super().__init__(analysis, inputs, dtype, null_draws)
        self._family, self._count = of_each_row(self.model.family), inputs.n.astype(dtype)
        self._null_draws = null_draws

    @classmethod
    def under_null(cls, analysis: Analysis, inputs: Inputs, dtype: DTypeLike) -> Draw:
        return lambda stream, _: (_from_null(analysis, inputs, stream, inputs.params), False)

    @staticmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        assert inputs.truth
        base, sizes, params = of_each_row(family), _sizes(analysis, inputs), inputs.truth.params
        return lambda stream, _: (RowCounts(_drawn(base, stream, sizes, params), sizes), False)

    def redraw(self, stream: Stream, params: Params) -> RowCounts:
        return _from_null(self.analysis, self.inputs, stream, params)

    def fit(self, batch: RowCounts) -> Fit:
        family, n = self._family, self._count
        model = replace(self.model, family=family)
        known = model.known(self.inputs.params)
        if not model.fitted:
            return Fit(known, jnp.zeros(batch.counts.shape[1:], jnp.int32))
        # A sample with no maximum would hold up its block's search, so a harmless one replaces it.
        unfittable = family.is_degenerate(batch)
        counts = materialize(jnp.where(unfittable, rows(len(batch.sizes)) == 0, batch.counts))
        unit = family.unit(total(batch.sizes) / n)
        data = RowCounts(counts, materialize(batch.sizes / unit))
        stand_in, given = family.stand_in(data, n)
        summed = None if family.closed_form else family.row_likelihood(data)
        mean = summed and (lambda params: summed(params) / n)
        params, status = model.fit(stand_in, family.rescaled(known, unit) | given, mean)
        params = family.rescaled(params, 1 / unit, model.fitted)
        estimates = {name: materialize(params[name]) for name in model.fitted}
        return Fit(known | estimates, jnp.where(unfittable, FitStatus.FAILED, status))

    def loglik(self, batch: RowCounts, params: Params) -> Array:
        logs = self._family.count_logpmf(batch.counts, self._family.at_size(params, batch.sizes))
        return batch.sum(materialize(logs)) / self._count

    def excludes(self, batch: RowCounts, params: Params) -> Array:
        return jnp.zeros(batch.counts.shape[1:], bool)

    def statistics(self, batch: RowCounts, params: Params) -> Array:
        battery, fitted = self.analysis.battery, len(self.model.fitted)
        source = self.inputs.params if self._null_draws else params
        view = RowView(battery.options, self._family, params, batch, self._count, fitted, source)
        return battery.on_view(view)
