"""The data-driven Neyman smooth test, with efficient scores (Inglot and Ledwina 2006)."""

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
    """W_k for the k that maximises W_k - k log n, or W_k - 2k once a step of W is large."""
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
    """The means of the Legendre functions, made orthogonal to the scores and then whitened."""
    model = context.model

    def geometry(params: Params) -> tuple[Array, Array]:
        information = Information.of(model, params)
        shared = information.covariance(jnp.stack(legendre(information.nodes.cdf, order)))
        regression = information.solve(shared)
        return regression, jnp.eye(order)[:, :, None] - (
            shared[:, :, None] * regression[:, None]
        ).sum(0)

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
    """Uncorrelated components of unit variance, of which the k-th involves only the first k."""
    components = []
    for k in range(len(vector)):
        usable = covariance[k, k] > _DEGENERATE
        scale = jnp.where(usable, covariance[k, k], jnp.inf) ** -0.5
        column = covariance[:, k] * scale
        components.append(vector[k] * scale)
        vector = vector - column * components[-1]
        covariance = covariance - column[:, None] * column
    return jnp.stack(components)
