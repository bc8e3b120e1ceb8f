"""Zhang's (2002) likelihood-ratio statistics ZK, ZA and ZC.

Here u_i is the fitted null's probability of the i-th smallest of n values, p_i = (i - 1/2) / n, and

    K_i = p_i log(p_i / u_i) + (1 - p_i) log((1 - p_i) / (1 - u_i))

is the divergence of u_i from p_i. Then n K_i is the binomial log likelihood ratio for the share of
the sample up to that value. It measures a gap relative to the nearer tail's probability, so all
three statistics are sensitive to departures in the tails, such as a wrong spread or shape.

The forms for counts put the empirical and the null mid-distribution functions in place of p and u,
and sum over the occupied cells j with their counts O_j. When no cell holds more than one value,
they are the continuous forms at those u, apart from a constant in ZA.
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
    """Zhang's ZK, the likelihood-ratio counterpart of the Kolmogorov-Smirnov statistic.

        ZK = max [(i - 1/2) log((i - 1/2) / (n u_i))
                  + (n - i + 1/2) log((n - i + 1/2) / (n (1 - u_i)))]

    The code computes this as n max K_i.
    """
    return lambda sample: context.count * largest(sample.divergence)


def za(context: SampleContext) -> Measure:
    """Zhang's ZA, the counterpart of the Anderson-Darling statistic, less ``ZA_LIMIT``.

        ZA = -Σ [log u_i / (n - i + 1/2) + log(1 - u_i) / (i - 1/2)]

    The code computes this as Σ (entropy(p_i) + K_i) / (n p_i (1 - p_i)). The part with the entropy
    depends on n alone, and the limit is subtracted from that part, so that float32 keeps the digits
    that vary between samples. The limit is added back before a value is reported.
    """
    weight = 1 / (context.n * context.p.cdf * context.p.sf)
    least = context.narrow(context.sum(weight * entropy(context)) - ZA_LIMIT)
    weight = context.narrow(weight)
    return lambda sample: least + context.sum(weight * sample.divergence)


def zc(context: SampleContext) -> Measure:
    """Zhang's ZC, the counterpart of the Cramér-von Mises statistic.

        ZC = Σ [log((1/u_i - 1) / ((n - 1/2) / (i - 3/4) - 1))]²
           = Σ (logit u_i - logit r_i)²,  r_i = (i - 3/4) / (n - 1/2)

    The code splits each difference into logit u - logit p, which comes from the sample's accurate
    log ratios, and logit p - logit r, which depends on n alone.
    """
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
    """ZK for counts: n max K_j."""
    return cells.n * largest(_divergence(cells)[0])


def za_counts(cells: CountView) -> Array:
    """ZA for counts, less ``ZA_LIMIT``: Σ O_j K_j / (n p_j (1 - p_j)).

    The reported value thus has the limit in place of the entropy terms of ``za``, which do not
    involve the null.
    """
    divergence, variance = _divergence(cells)
    return total(cells.counts * divergence / variance) / cells.n


def zc_counts(cells: CountView) -> Array:
    """ZC for counts: Σ O_j (logit u_j - logit r_j)², for r_j = (n p_j - 1/4) / (n - 1/2)."""
    below, (u, v) = cells.cumulated - cells.counts / 2, cells.middle
    difference = log(u / v * (cells.n - below - 0.25) / (below - 0.25))
    return total(jnp.where(cells.counts > 0, cells.counts * difference**2, 0))
