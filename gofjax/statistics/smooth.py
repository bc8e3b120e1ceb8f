"""The data-driven Neyman smooth test, with efficient scores (Inglot and Ledwina 2006).

Let v hold the sample means of the first k orthonormal Legendre polynomials of u = F(x), for the
fitted null F and n values x. The statistic of order k is

    W_k = n Σ v_j²                      if nothing is fitted
    W_k = n e' (I - C J⁻¹ C')⁻¹ e       otherwise, with e = v - C J⁻¹ s

where s is the sample mean of the score, C is the covariance of the polynomials with the score, and
J is the Fisher information. The data choose k. The test is sensitive to smooth departures, of which
location, spread, skewness and tail weight come first. Its constants are those of the R package
ddst, which Rolke (2020) uses.
"""

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.family import Params
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.normal import normal_quantile, normal_tails
from gofjax.numerics.sums import rows
from gofjax.statistics.information import Information, scores
from gofjax.statistics.lp import legendre, legendre_means
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView

# A direction with less variance than this has been used up by the fit.
_DEGENERATE = 1e-6


def smooth(context: SampleContext) -> Measure:
    """The statistic W_k at the order k that the data select.

    k maximises W_k - k log n, unless some step W_k - W_(k-1) reaches c log n; then it maximises
    W_k - 2k. If nothing is fitted, k ≤ 10 and c = 2.4. Otherwise k ≤ 5 and c = 100. The code
    whitens e, so that every W_k is a running sum of the same squares and no matrix is inverted for
    each k.
    """
    model, n = context.model, context.count
    order, large = (5, 100.0) if model.fitted else (10, 2.4)
    components = _efficient(context, order) if model.regular else None

    def measure(sample: SampleView) -> Array:
        means = components(sample) if components else legendre_means(context, sample.u, order)
        steps = n * means**2
        penalty = jnp.where(steps.max(0) < large * log(n), log(n), 2)
        sums = steps.cumsum(0)
        best = jnp.argmax(sums - penalty * (rows(order) + 1), axis=0)
        return jnp.take_along_axis(sums, best[None], axis=0)[0]

    return measure


def _efficient(context: SampleContext, order: int) -> Measure:
    """The vector e, whitened so that W_k is n times the sum of its first k squares.

    For a normal with both parameters fitted, the scale is estimated anew, as the mean ratio of the
    sample's spacings to those of the normal scores Φ⁻¹((i - 3/8) / (n + 1/4)).
    """
    model = context.model

    def geometry(params: Params) -> tuple[Array, Array]:
        information = Information.of(model, params)
        shared = information.covariance(jnp.stack(legendre(information.nodes.cdf, order)))
        regression = information.solve(shared)
        identity = jnp.eye(order)[:, :, None]
        return regression, identity - (shared[:, :, None] * regression[:, None]).sum(0)

    at_fit = context.at_fit(geometry)
    by_spacings = model.family.name == "norm" and len(model.fitted) == 2
    expected = jnp.diff(normal_quantile(context.positions(0.375)), axis=0, append=0)

    def measure(sample: SampleView) -> Array:
        x, u = materialize(sample.x), sample.u
        if by_spacings:
            ratios = jnp.where(
                context.rank < context.n, jnp.diff(x, axis=0, append=0) / expected, 0
            )
            x = materialize(x * (context.n - 1) / context.sum(ratios))
            u = materialize(normal_tails(x).cdf)
        regression, covariance = at_fit(sample)
        score = jnp.stack([context.sum(s) for s in scores(model, x, sample.params)]) / context.n
        means = legendre_means(context, u, order) - (regression * score[:, None]).sum(0)
        return whiten(means, covariance)

    return measure


def whiten(vector: Array, covariance: Array) -> Array:
    """Turn a vector into uncorrelated components of unit variance.

    The result is L⁻¹ ``vector``, for the Cholesky factor L of ``covariance``, so component k
    involves only the first k entries. An entry that the earlier ones determine gives 0.
    """
    components = []
    for k in range(len(vector)):
        usable = covariance[k, k] > _DEGENERATE
        scale = jnp.where(usable, covariance[k, k], jnp.inf) ** -0.5
        column = covariance[:, k] * scale
        components.append(vector[k] * scale)
        vector = vector - column * components[-1]
        covariance = covariance - column[:, None] * column
    return jnp.stack(components)
