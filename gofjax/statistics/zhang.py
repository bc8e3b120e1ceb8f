"""Zhang's (2002) likelihood-ratio statistics.

The forms for counts put the mid-distribution functions in place of p and u, and so equal the
continuous forms when no cell holds more than one value.
"""

import math

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.sums import largest, total
from gofjax.statistics.distances import entropy
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView

ZA_LIMIT = math.pi**2 / 3
"""What ``za`` tends to under the null; its spread about this shrinks like 1 / n."""


def zk(context: SampleContext) -> Measure:
    """n times the largest divergence of u from p."""
    return lambda sample: context.count * largest(sample.divergence)


def za(context: SampleContext) -> Measure:
    """-Σ [log u / (n - i + 1/2) + log(1 - u) / (i - 1/2)], less ``ZA_LIMIT``."""
    weight = 1 / (context.n * context.p.cdf * context.p.sf)
    least = context.narrow(context.sum(weight * entropy(context)) - ZA_LIMIT)
    weight = context.narrow(weight)
    return lambda sample: least + context.sum(weight * sample.divergence)


def zc(context: SampleContext) -> Measure:
    """Σ (logit u - logit r)², for r = (i - 3/4) / (n - 1/2)."""
    shift = context.narrow(context.p.logit - context.positions(0.75).logit)

    def measure(sample: SampleView) -> Array:
        lower, upper = sample.log_ratios
        return context.sum((lower - upper + shift) ** 2)

    return measure


def _divergence(cells: CountView) -> tuple[Array, Array]:
    """The divergence in each occupied cell, and p (1 - p) there."""
    below = cells.cumulated - cells.counts / 2
    p, q, (u, v) = below / cells.n, (cells.n - below) / cells.n, cells.middle
    occupied = cells.counts > 0
    divergence = jnp.where(occupied, p * log(p / u) + q * log(q / v), 0)
    return materialize(divergence), jnp.where(occupied, p * q, 1)


def zk_counts(cells: CountView) -> Array:
    """``zk`` for counts."""
    return cells.n * largest(_divergence(cells)[0])


def za_counts(cells: CountView) -> Array:
    """``za`` for counts, with its limit in place of the terms that do not involve the null."""
    divergence, variance = _divergence(cells)
    return total(cells.counts * divergence / variance) / cells.n


def zc_counts(cells: CountView) -> Array:
    """``zc`` for counts."""
    below, (u, v) = cells.cumulated - cells.counts / 2, cells.middle
    difference = log(u / v * (cells.n - below - 0.25) / (below - 0.25))
    return total(jnp.where(cells.counts > 0, cells.counts * difference**2, 0))
