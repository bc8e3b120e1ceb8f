"""Rank statistics of K groups, in one pass over the pooled values in ascending order.

The pass keeps, for each group, how many values are still to come in the groups before it and in
those up to it. Groups run down the rows and replicates across the columns.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import materialize
from gofjax.numerics.sums import rows, total
from gofjax.statistics.lp import discrete_functions

COMPONENTS = ("kruskal", "spread", "skew")
NAMES = (*COMPONENTS, "ad")
STEP = 8

Marks = Callable[[Array], Array]
"""From a column of places in the pooled sample to a mark for each place and replicate."""
Falls = Callable[[Array, Array, Array], tuple[Array, Array]]
"""From a mark and the two counts to whether its value is in an earlier group, or up to this one."""


class Pooled(NamedTuple):
    """The ties among the pooled values, padded with zeros, and the sizes of the groups."""

    below: Any
    """For each value, how many are smaller."""
    tied: Any
    """For each value, how many equal it."""
    sizes: Any


class RankSums(NamedTuple):
    """The statistics in the order of ``NAMES``, and each group's three components."""

    statistics: Array
    components: Array


def rank_sums(pooled: Pooled) -> Callable[[Marks, Falls, int], RankSums]:
    """The statistics for any way of dealing the values to the groups.

    The scores are the orthonormal polynomials of the midranks, so the first statistic is Kruskal
    and Wallis's with its correction for ties. ``ad`` is Scholz and Stephens's midrank form.
    """
    sizes = pooled.sizes.astype(float)[:, None]
    n, below, tied = sizes.sum(), pooled.below.astype(float), pooled.tied.astype(float)
    middle = below + tied / 2
    scores = discrete_functions((tied > 0)[:, None] / n, middle[:, None] / n, len(COMPONENTS))
    ends = (tied > 0) & (jnp.arange(len(tied)) + 1 == below + tied)
    weight = jnp.where(ends, (n - 1) * tied / (middle * (n - middle) - n * tied / 4), 0)
    table = materialize(jnp.stack([*scores[:, :, 0], weight, 1 - middle / n], axis=1))
    inverse = jnp.where(sizes > 0, 1 / sizes, 0)

    def deal(marks: Marks, falls: Falls, lanes: int) -> RankSums:
        def advance(step: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
            low, high, earlier, sums, distance = state
            drawn = materialize(marks(step * STEP + rows(STEP)))
            part = materialize(lax.dynamic_slice_in_dim(table, step * STEP, STEP))
            for mark, row in zip(drawn, part, strict=True):
                before, within = falls(mark, low, high)
                low, high = jnp.where(before, low - 1, low), jnp.where(within, high - 1, high)
                sums += jnp.where(within & ~before, row[:-2, None, None], 0)
                distance += row[-2] * ((high - low + earlier) / 2 - row[-1] * sizes) ** 2
                earlier = jnp.where(row[-2] > 0, high - low, earlier)
            return low, high, earlier, sums, distance

        zeros = jnp.zeros((len(sizes), lanes))
        high = sizes.cumsum(0) + zeros
        first = (high - sizes, high, sizes + zeros, jnp.stack([zeros] * len(COMPONENTS)), zeros)
        steps = jnp.ceil(n / STEP).astype(jnp.int32)
        *_, sums, distance = lax.fori_loop(jnp.int32(0), steps, advance, first)
        components = sums * jnp.sqrt(inverse * (n - 1) / n)
        statistics = [*(total(part**2) for part in components), total(distance * inverse)]
        return RankSums(jnp.stack(statistics), components)

    return deal
