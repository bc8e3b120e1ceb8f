"""A negative binomial's likelihood of counts in cells, whose sums depend on one number.

The cells are summed at the sample's own mean m, so that only the size n is left. What another mean
takes from the likelihood has a closed form.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from gofjax.distributions.family import Likelihood, Params
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log1p, log_with_excess, materialize
from gofjax.numerics.gamma import deviance, gamma_constant
from gofjax.numerics.slopes import differentiated, to_second_order
from gofjax.numerics.sums import running_sum


def _by_cells(counts: Observations, mean: Array, n: Array) -> list[Array]:
    """Return the mean log probability, up to a constant, and its two derivatives in n."""

    def of_cell(k: Array, n: Array) -> Array:
        whole, excess = (n + k) / (n + mean), (k - mean) / (n + mean)
        # A Poisson's log probability at the mean ``mean * whole``, less its constant.
        safe = jnp.where(k > 0, k, 1)
        misfit = safe * deviance(mean * whole / safe, -excess * n / safe)
        misfit = jnp.where(k > 0, misfit, mean * whole) + n * deviance(whole, excess)
        return gamma_constant(n) - gamma_constant(n + k) - misfit

    def terms(k: Array) -> list[Array]:
        return [*map(materialize, differentiated(partial(of_cell, k), n).values())]

    return counts.mean_where_seen(terms, jnp.maximum(counts.x, 0))


def _by_ratios(exceeding: Observations, mean: Array, n: Array) -> list[Array]:
    """Do as ``_by_cells`` does, given how many counts exceed each whole number from 0 or 1 on.

    A count k has the log probability Σ_j<k log((n + j) / (n + m)) - n log(1 + m / n) + constant.
    """
    over = materialize(1 / (n + mean))

    def terms(j: Array) -> list[Array]:
        excess, inverse = (j - mean) * over, materialize(1 / (n + j))
        value = log_with_excess((n + j) * over, excess)
        return [value, -excess * inverse, excess * inverse * (inverse + over)]

    of_zero = -n * log1p(mean / n), -deviance(n * over, -mean * over), (mean * over) ** 2 / n
    parts = zip(of_zero, terms(0 * n), exceeding.mean_where_seen(terms, exceeding.x), strict=True)
    return [zero + exceeding.x[0] * first + rest for zero, first, rest in parts]


def likelihood(counts: Observations) -> Likelihood:
    """Return the mean log-likelihood, up to a constant. It can be differentiated twice."""
    mean, k = materialize(jnp.maximum(counts.mean(), 1e-30)), counts.x
    exceeding = counts._replace(weight=running_sum(counts.weight, reverse=True, exclusive=True))
    # Padding repeats the last cell.
    unbroken = jnp.all((k[0] == 0) | (k[0] == 1)) & jnp.all(jnp.diff(k, axis=0) <= 1)
    ways = partial(_by_ratios, exceeding, mean), partial(_by_cells, counts, mean)
    at_own_mean = jax.jit(partial(lax.cond, unbroken, *ways))

    def at(params: Params) -> Array:
        n, p = params["n"] + jnp.zeros_like(mean), params["p"]
        whole, excess = n + mean, p * mean - (1 - p) * n
        lost = mean * deviance((1 - p) * whole / mean, -excess / mean)
        return to_second_order(at_own_mean, n) - lost - n * deviance(p * whole / n, excess / n)

    return at
