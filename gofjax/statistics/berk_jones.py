"""The exact Berk-Jones statistic: -log of the smallest two-sided p-value of an order statistic."""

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
    """The saddlepoint formula r* ranks the order statistics, and the leaders are made exact."""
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
    """The same from the binomial law of the count up to each edge."""
    count, excess = cells.cumulated, cells.gap > 0
    edge = Tails.of(cells.cdf, cells.sf)
    # P(N >= k) is a lower beta tail with shapes k and n - k + 1, and P(N <= k) the next upper one.
    a = jnp.where(excess, count, count + 1)
    usable = (a > 0) & (a <= cells.n) & (cells.cdf > 0) & (cells.sf > 0)
    tails = beta_tails(edge, jnp.where(usable, a, 1), jnp.where(usable, cells.n + 1 - a, 1))
    logs = jnp.where(usable, jnp.where(excess, tails.logcdf, tails.logsf), 0)
    return jnp.maximum(largest(-logs) - math.log(2), 0)
