"""What the plots of rows with different laws need from each replicate, carried like statistics."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.distributions.row_laws.base import Rows
from gofjax.numerics.sums import largest, smallest
from gofjax.statistics.statistic import Statistic, no_form
from gofjax.statistics.views.rows import EDGES, RowView

CUTS = 40
_REACH = 4.4721
"""In standard deviations. It is far from a round number, so that no cut hangs on a last bit."""


class FrequencyRows(NamedTuple):
    """The rows of ``FREQUENCIES``, in three parts of equal size."""

    tops: Any
    """The greatest count of each cell. The last is that of the support, and others may repeat."""
    observed: Any
    """How many rows have a count up to there."""
    expected: Any
    """The sum of the rows' fitted probabilities of that."""

    @classmethod
    def of(cls, rows: np.ndarray) -> "FrequencyRows":
        """From what a kernel returned."""
        return cls(*np.split(rows, len(cls._fields)))


def _cuts(view: RowView, most: Array) -> Array:
    """Tops that cover every row's law under the data's own fit: 0, then steps of a steady ratio."""
    sizes = view.data.sizes
    mean, variance, third, _ = view.law.cumulants(sizes, view.data_params)
    reach, lean = _REACH * jnp.sqrt(variance), third / jnp.maximum(variance, 1e-100)
    low = smallest(jnp.where(sizes > 0, mean - reach + 2 * jnp.minimum(lean, 0), jnp.inf))
    high = largest(jnp.where(sizes > 0, mean + reach + 2 * jnp.maximum(lean, 0), 0))
    last = jnp.minimum(jnp.ceil(high), largest(most))

    def advance(top: Array, left: Array) -> tuple[Array, Array]:
        step = jnp.round(top * ((last / jnp.maximum(top, 1)) ** (1 / left) - 1))
        return jnp.minimum(top + jnp.maximum(step, 1), last), top

    first = jnp.minimum(jnp.maximum(jnp.floor(low), 1), last)
    final, tops = lax.scan(advance, first, np.arange(CUTS - 2.0, 0, -1))
    return jnp.concatenate([0 * tops[:1], tops, final[None]])


def _frequencies(view: RowView) -> Array:
    """Each distinct top costs one pass over the rows' distribution functions."""
    data, law = view.data, view.law
    most = jnp.broadcast_to(law.possible(data.sizes, {})[1], data.sizes.shape)  # type: ignore[arg-type]
    tops, zeros = _cuts(view, most), jnp.zeros((CUTS, data.counts.shape[1]))
    # Replicates that keep the total have the fit of the data, so one column serves them all.
    params = view.data_params if law.given_total else view.params
    shape = jnp.broadcast_shapes(data.sizes.shape, *map(jnp.shape, params.values()))

    def at_top(j: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        limits = jnp.broadcast_to(jnp.minimum(tops[j], most), shape)
        chances = jnp.where(limits < most, law.around(Rows(limits, data.sizes), params)[1], 1)
        later = np.arange(CUTS)[:, None] >= j
        seen = data.sum((data.counts <= tops[j]) * 1.0)
        return jnp.where(later, seen, sums[0]), jnp.where(later, data.sum(chances), sums[1])

    distinct = 1 + (tops < tops[-1]).sum(0).max()
    observed, expected = lax.fori_loop(0, distinct, at_top, (zeros, zeros))
    parts = (tops + zeros, largest(most)), (observed, view.n), (expected, view.n)
    return jnp.vstack([row for inner, end in parts for row in (inner, end + zeros[:1])])


FREQUENCIES = Statistic(
    "frequencies",
    "the observed and the expected number of rows up to some counts",
    no_form,
    on_rows=_frequencies,
    columns=lambda _: [f"rows_{part}{j}" for part in FrequencyRows._fields for j in range(CUTS + 1)],
)
POOLED = Statistic(
    "pooled_transform",
    "the pooled probability transform less the uniform law, at its ``EDGES``",
    no_form,
    on_rows=lambda view: view.pooled.gap[:-1],
    columns=lambda _: [f"pooled{j}" for j in range(len(EDGES))],
)
