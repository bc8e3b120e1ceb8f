"""Rank statistics that compare K groups.

There are N values in all, and n_k in group k. With T_1, T_2 and T_3 the orthonormal polynomials of
the pooled midranks, the components of group k and the first three statistics are

    C_jk = sqrt((N - 1) / (N n_k)) times the sum of T_j over group k
    kruskal = Σ_k C_1k²,  spread = Σ_k C_2k²,  skew = Σ_k C_3k²

The first is the Kruskal-Wallis statistic with its correction for ties (Thas 2010, A.10). They are
sensitive to differences in location, spread and skewness. The fourth statistic is sensitive to any
difference. It is the K-sample Anderson-Darling statistic with midranks (Scholz and Stephens 1987):

    ad = (N - 1) Σ_k Σ_v t_v (M_kv - n_k B_v / N)² / (n_k [B_v (N - B_v) - N t_v / 4])

Here v runs over the distinct values, t_v is how often v occurs, B_v counts the values below v and
half of those equal to it, and M_kv is the same count within group k.

All four come from one pass over the pooled values in ascending order. For each group, the pass
keeps how many values are still to come in the groups before it, and in those up to and including
it. Groups run down the rows and replicates across the columns.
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
"""A function from a column of places in the pooled sample to a mark for each, in each replicate."""
Falls = Callable[[Array, Array, Array], tuple[Array, Array]]
"""A function of a mark and the two counts: is its value before each group, and is it not after?"""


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
    """Prepare the pooled sample's scores, and return the function that computes the statistics.

    That function takes ``marks`` and ``falls``, which together assign each value to a group, and
    the number of replicates. So it serves both the observed groups and random permutations. For
    ``ad`` it counts the values still to come, n_k - M_kv, which changes only the sign of the
    difference that is squared. ``ad`` is not standardised here.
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
