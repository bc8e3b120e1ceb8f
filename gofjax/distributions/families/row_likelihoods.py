"""Quick forms of the likelihood of counts with exposures or trials.

Each does the work that does not depend on the parameters, and returns a function for the rest. That
gives the sum over each replicate's rows, up to a constant.
"""

import jax.numpy as jnp
from jax import Array, lax

from gofjax.distributions.family import Likelihood, Params
from gofjax.distributions.rowwise import RowCounts
from gofjax.numerics.elementary import log, log1p, materialize, polynomial
from gofjax.numerics.gamma import deviance, gamma_constant
from gofjax.numerics.recurrence import TALLIED, rising_logs
from gofjax.numerics.slopes import to_second_order
from gofjax.numerics.sums import total


def odds_of(params: Params) -> Array:
    """Return a negative binomial's (1 - p) / p, which is its variance over its mean, less 1."""
    return params["odds"] if "odds" in params else (1 - params["p"]) / params["p"]


def poisson(data: RowCounts) -> Likelihood:
    """Return the log-likelihood, which needs only the total count and the total exposure."""
    count, exposure = total(data.counts), total(data.sizes)
    rate = jnp.maximum(count, 1) / jnp.where(exposure > 0, exposure, 1)

    def likelihood(params: Params) -> Array:
        """Return the log-likelihood less its value near the maximum, to avoid cancellation."""
        excess = params["mu"] / rate - 1
        return count * log1p(excess) - excess * rate * exposure

    return likelihood


def negative_binomial(data: RowCounts) -> Likelihood:
    """Return the log-likelihood. With odds θ, exposure e, m = n θ and x = θ e, a count k adds

    Σ_j<k log(1 + j / n) + k log m - m e + n (x - log(1 + x)) - k log(1 + x).

    Nothing in that cancels near the Poisson limit, and each sum depends on one number.
    """
    large = data.counts > TALLIED
    counts, sizes = materialize(jnp.where(large, 0, data.counts)), data.sizes
    rising, count = rising_logs(counts), total(counts)
    exposure = total(jnp.where(large, 0, sizes))

    def sums(odds: Array) -> Array:
        """Return the sums that n and 1 multiply (columns), with two derivatives (rows)."""
        x = jnp.where(large, 0, odds * sizes)
        logs = materialize(log1p(x))
        slope = materialize(jnp.where(large, 0, sizes / (1 + x)))
        series = x * x * polynomial((1 / 2, -1 / 3, 1 / 4, -1 / 5), x)
        of_rows = (jnp.where(x < 1e-4, series, x - logs), slope * x, slope * slope)
        of_counts = (-counts * logs, -counts * slope, counts * slope * slope)
        return jnp.array([[total(a), total(b)] for a, b in zip(of_rows, of_counts, strict=True)])

    def likelihood(params: Params) -> Array:
        n, odds = params["n"], odds_of(params) + jnp.zeros_like(count)
        of_rows, of_counts = to_second_order(sums, odds)
        poisson = count * log(mean := n * odds) - mean * exposure
        return rising(1 / n) + poisson + n * of_rows + of_counts

    def of_large(params: Params) -> Array:
        """Return a log probability less its constant, by Stirling's series, to compile faster."""
        n, odds, k = params["n"], odds_of(params) * sizes, data.counts
        whole, excess = (n + k) / (1 + odds), (k - n * odds) / (1 + odds)
        misfit = k * deviance(odds * whole / k, -excess / k)
        misfit += n * deviance(whole / n, excess / n)
        return gamma_constant(n) - log(n + k) / 2 + 1 / (12 * (n + k)) - misfit

    return _with_large_rows(likelihood, large, of_large)


def beta_binomial(data: RowCounts, logpmf: Likelihood) -> Likelihood:
    """Return the log-likelihood. With p = a / (a + b), a row of k successes in n adds

    k log p + (n - k) log(1 - p) + Σ_j<k log(1 + j / a) + Σ_j<n-k log(1 + j / b)
    - Σ_j<n log(1 + j / (a + b)).

    Rows with too many trials to tally add their ``logpmf``.
    """
    large = jnp.broadcast_to(data.sizes > TALLIED, data.counts.shape)
    counts, sizes = data.where(~large)
    successes, failures = total(counts), total(sizes - counts)
    rising = [rising_logs(part) for part in (counts, sizes - counts, sizes)]

    def likelihood(params: Params) -> Array:
        a, b = params["a"], params["b"]
        binomial = -successes * log1p(b / a) - failures * log1p(a / b)
        return binomial + rising[0](1 / a) + rising[1](1 / b) - rising[2](1 / (a + b))

    return _with_large_rows(likelihood, large, logpmf)


def _with_large_rows(small: Likelihood, large: Array, terms: Likelihood) -> Likelihood:
    """Add the ``terms`` of the ``large`` rows, if there are any, to the small rows' likelihood."""

    def likelihood(params: Params) -> Array:
        found = small(params)

        def whole() -> Array:
            return found + total(jnp.where(large, materialize(terms(params)), 0))

        return lax.cond(large.any(), whole, lambda: found)

    return likelihood
