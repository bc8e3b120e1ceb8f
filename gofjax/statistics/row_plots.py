"""What the plots of rows with different laws need from each replicate, carried like statistics."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.distributions.family import Params
from gofjax.distributions.rowwise import Rowwise
from gofjax.numerics.sums import largest, smallest, total
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.rows import EDGES, RowView

CUTS = 40
_GATHERED = 0.99
"""The expected rows below which a rootogram pools a tail: 1, less some room for rounding."""
_REACH = 4.4721
"""How many standard deviations the cuts span: not a round number, so none hangs on a last bit."""


class FrequencyRows(NamedTuple):
    """The rows of ``FREQUENCIES``, in three parts of equal size."""

    tops: Any
    """The greatest count of each cell. The last is that of the support, and others may repeat."""
    observed: Any
    """How many rows have a count up to each top."""
    expected: Any
    """How many rows the fit expects up to each top: the sum of their probabilities."""

    @classmethod
    def of(cls, rows: np.ndarray) -> "FrequencyRows":
        """Split the rows that a kernel returned into the three parts."""
        return cls(*np.split(rows, len(cls._fields)))


def _cuts(view: RowView, most: Array) -> Array:
    """Return cell tops that cover every row's law at the data's fit: 0, then geometric steps."""
    sizes = view.data.sizes
    mean, variance, third, _ = view.family.cumulants(view.family.at_size(view.data_params, sizes))
    reach, skew = _REACH * jnp.sqrt(variance), third / jnp.maximum(variance, 1e-100)
    low = smallest(jnp.where(sizes > 0, mean - reach + 2 * jnp.minimum(skew, 0), jnp.inf))
    high = largest(jnp.where(sizes > 0, mean + reach + 2 * jnp.maximum(skew, 0), 0))
    last = jnp.minimum(jnp.ceil(high), largest(most))

    def advance(top: Array, left: Array) -> tuple[Array, Array]:
        step = jnp.round(top * ((last / jnp.maximum(top, 1)) ** (1 / left) - 1))
        return jnp.minimum(top + jnp.maximum(step, 1), last), top

    first = jnp.minimum(jnp.maximum(jnp.floor(low), 1), last)
    final, tops = lax.scan(advance, first, jnp.arange(CUTS - 2.0, 0, -1))
    return jnp.concatenate([0 * tops[:1], tops, final[None]])


def _expected(view: RowView, tops: Array, most: Array, params: Params) -> Array:
    """The expected number of rows up to each top. Each distinct top costs a pass over the rows."""
    sizes = view.data.sizes
    shape = jnp.broadcast_shapes(sizes.shape, *map(jnp.shape, params.values()))

    def at_top(j: Array, sums: Array) -> Array:
        limits = jnp.broadcast_to(jnp.minimum(tops[j], most), shape)
        chances = jnp.where(limits < most, view.around(limits, params)[1], 1)
        return jnp.where(np.arange(CUTS)[:, None] >= j, view.data.sum(chances), sums)

    distinct = 1 + (tops < tops[-1]).sum(0).max()
    return lax.fori_loop(0, distinct, at_top, jnp.zeros((CUTS, shape[1])))


def fits_vary(family: Rowwise, fitted: int) -> bool:
    """Whether replicates have fits of their own. Those that keep the total have the data's."""
    return bool(fitted) and not family.given_total


def _frequencies(view: RowView) -> Array:
    (counts, sizes), zeros = view.data, jnp.zeros_like(view.data.counts[:1])
    most = jnp.broadcast_to(view.family.possible(sizes, {})[1], sizes.shape)
    tops = _cuts(view, most)
    expected = _expected(view, tops, most, view.data_params)
    if fits_vary(view.family, view.fitted):
        # The highest tops cost the most, and would not be shown.
        tops = jnp.minimum(tops, smallest(jnp.where(view.n - expected < _GATHERED, tops, jnp.inf)))
        expected = _expected(view, tops, most, view.params)
    observed = total(jnp.where((counts[:, None] <= tops) & (sizes[:, None] > 0), 1.0, 0))
    parts = (tops, largest(most)), (observed, view.n), (expected, view.n)
    return jnp.vstack([rows + zeros for part in parts for rows in part])


FREQUENCIES = Statistic(
    "frequencies",
    "the observed and the expected number of rows up to some counts",
    {RowView: _frequencies},
    columns=lambda _: [
        f"rows_{part}{j}" for part in FrequencyRows._fields for j in range(CUTS + 1)
    ],
)
POOLED = Statistic(
    "pooled_transform",
    "the pooled probability transform less the uniform law, at its ``EDGES``",
    {RowView: lambda view: view.pooled.gap[:-1]},
    columns=lambda _: [f"pooled{j}" for j in range(len(EDGES))],
)
