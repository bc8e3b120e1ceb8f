"""The exact Berk-Jones statistic, from the most extreme order statistic.

Let u_i be the null's probability of the i-th smallest of n values. Under the null it has the law
Beta(i, n + 1 - i), whose distribution function is B_i. The statistic is minus the logarithm of the
smallest two-sided p-value:

    BJ = -log(2 min_i min(B_i(u_i), 1 - B_i(u_i)))

Every order statistic is judged at the same level, which makes the test sensitive to a few values
far out in a tail. Ducharme and Ledwina (2024) use the Berk-Jones test in their comparisons of
power.
"""

import math

import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.beta import beta_tails
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.sums import largest, pick, rows
from gofjax.numerics.tails import Tails
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView

_CANDIDATES = 8


def bj(context: SampleContext) -> Measure:
    """The Berk-Jones statistic for exact values.

    Beta tails are costly, so they are computed only for the eight order statistics that look most
    extreme by the saddlepoint approximation to their normal score, |r + log(w / r) / r|. With
    m = i / (n + 1),

        r² = 2 [i log(m / u_i) + (n + 1 - i) log((1 - m) / (1 - u_i))]
        w = |u_i - m| sqrt((n + 1) / (m (1 - m)))
    """
    a, b, mean = context.rank, context.n + 1 - context.rank, context.positions(0.0)

    def measure(sample: SampleView) -> Array:
        u = sample.tails.map(materialize)
        root = jnp.sqrt(2 * jnp.abs(a * (mean.logcdf - u.logcdf) + b * (mean.logsf - u.logsf)))
        wald = jnp.abs(u.cdf - mean.cdf) * jnp.sqrt((a + b) / (mean.cdf * mean.sf))
        score = jnp.where(root > 1e-3, jnp.abs(root + log(wald / root) / root), 0)
        index = _leaders(jnp.where(context.inside, score, -1))
        tails = beta_tails(u.map(lambda v: pick(v, index)), pick(a, index), pick(b, index))
        return -jnp.minimum(tails.logcdf, tails.logsf).min(0) - math.log(2)

    return measure


def _leaders(score: Array) -> Array:
    """The rows of the largest scores; ``lax.top_k`` would sort."""
    place = rows(len(score))

    def next_best(score: Array, _: None) -> tuple[Array, Array]:
        best = largest(jnp.where(score == largest(score), place, 0).astype(score.dtype))
        return jnp.where(place == best, -2, score), best.astype(jnp.int32)

    return lax.scan(next_best, score, length=_CANDIDATES)[1]


def bj_counts(cells: CountView) -> Array:
    """The Berk-Jones statistic for counts.

    The count N up to the top of a cell is binomial, with n trials and the null's probability up to
    there. Its p-value is twice P(N ≥ observed) if the count is above its mean, and otherwise twice
    P(N ≤ observed). The statistic is minus the logarithm of the smallest, and at least 0.
    """
    count, excess = cells.cumulated, cells.gap > 0
    edge = Tails.of(cells.cdf, cells.sf)
    # P(N >= k) is a lower beta tail with shapes k and n - k + 1, and P(N <= k) the next upper one.
    a = jnp.where(excess, count, count + 1)
    usable = (a > 0) & (a <= cells.n) & (cells.cdf > 0) & (cells.sf > 0)
    tails = beta_tails(edge, jnp.where(usable, a, 1), jnp.where(usable, cells.n + 1 - a, 1))
    logs = jnp.where(usable, jnp.where(excess, tails.logcdf, tails.logsf), 0)
    return jnp.maximum(largest(-logs) - math.log(2), 0)
