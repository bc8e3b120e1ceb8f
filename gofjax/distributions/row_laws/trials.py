"""Successes out of each row's own number of trials."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.axes import Axis
from gofjax.distributions.family import Params, Values
from gofjax.distributions.observations import Observations
from gofjax.distributions.row_laws.base import (
    Cumulants,
    Likelihood,
    RowCounts,
    RowLaw,
    where_any,
    with_large_rows,
)
from gofjax.numerics.beta import wide_beta_tails
from gofjax.numerics.elementary import log, log1p, materialize
from gofjax.numerics.gamma import digamma, log_gamma_ratio
from gofjax.numerics.random import Stream
from gofjax.numerics.recurrence import TALLIED, Recurrence, rising_logs
from gofjax.numerics.sums import total
from gofjax.numerics.tails import Tails
from gofjax.numerics.variates import binomial_variate, log_gamma_variate

_SUMMED = 256
"""Up to so many successes or failures, a row's distribution function is a sum of probabilities."""


class OutOfTrials(RowLaw):
    """A family of successes in which each row's size is the base family's ``n``."""

    option = "trials"
    withheld: ClassVar = {"n": "--trials gives each row its own"}

    def possible(self, sizes: np.ndarray, known: Values) -> tuple[Any, Any]:
        return sizes * (known.get("p") == 1), sizes * (known.get("p") != 0)

    def row_logpmf(self, data: RowCounts, params: Params) -> Array:
        return self.base.count_logpmf(data.counts, params | {"n": data.sizes})

    def is_degenerate(self, data: RowCounts) -> Array:
        return super().is_degenerate(data) | (total(data.sizes - data.counts) == 0)

    def stand_in(self, data: RowCounts, n: Array) -> tuple[Observations, Params]:
        return Observations(data.counts, (data.sizes > 0) * 1.0, n), {"n": data.sizes}

    def _recurrence(self, sizes: Array, params: Params, failures: Array) -> Recurrence:
        """Return the recurrence of the successes, or of the failures where ``failures`` is true."""
        raise NotImplementedError

    def _upto(self, data: RowCounts, params: Params) -> Array:
        """P(X <= count), for a count that is far from both 0 and the trials."""
        raise NotImplementedError

    def _around(self, data: RowCounts, params: Params) -> tuple[Array, Array]:
        counts, sizes = data
        failures = materialize(sizes - counts < counts)
        nearer = jnp.where(failures, sizes - counts, counts)
        large = nearer > _SUMMED
        below, upto = self._recurrence(sizes, params, failures).around(jnp.where(large, 0, nearer))
        summed = jnp.where(failures, 1 - jnp.stack([upto, below]), jnp.stack([below, upto]))

        def at_once() -> Array:
            upto = self._upto(RowCounts(counts, jnp.maximum(sizes, counts + 1)), params)
            return jnp.stack([upto - jnp.exp(self.row_logpmf(data, params)), upto])

        below, upto = where_any(large, at_once, summed)
        return below, upto


class BinomialOfTrials(OutOfTrials):
    closed_form = True

    def direct_fit(self, data: Observations, known: Params) -> Params:
        return {"p": data.mean() / data.mean(known["n"])}

    def log_zero(self, sizes: Array, params: Params) -> Array:
        return sizes * log1p(-params["p"])

    def cumulants(self, sizes: Array, params: Params) -> Cumulants:
        p, q = params["p"], 1 - params["p"]
        variance = sizes * p * q
        return Cumulants(sizes * p, variance, variance * (q - p), variance * (1 - 6 * p * q))

    def _recurrence(self, sizes: Array, params: Params, failures: Array) -> Recurrence:
        p = params["p"]
        odds = materialize(jnp.where(failures, (1 - p) / p, p / (1 - p)))
        first = materialize(jnp.exp(sizes * jnp.where(failures, log(p), log1p(-p))))
        return Recurrence(first, lambda k: odds * (sizes - k) * (1 / (k + 1)))

    def _upto(self, data: RowCounts, params: Params) -> Array:
        p = params["p"] * jnp.ones_like(data.counts)
        return wide_beta_tails(Tails.of(p, 1 - p), data.counts + 1, data.sizes - data.counts).sf

    def _draw(self, stream: Stream, sizes: Array, params: Params) -> Array:
        return binomial_variate(stream, sizes, params["p"])

    def plotted_cdf(self, k: np.ndarray, sizes: np.ndarray, params: Values) -> np.ndarray:
        from scipy import stats

        return stats.binom.cdf(k, sizes, params["p"])


class BetaBinomialOfTrials(OutOfTrials):
    def node_axes(self, shapes: tuple[str, ...]) -> tuple[Axis, ...]:
        """Return no axes, since the base family's depend on a single number of trials."""
        return ()

    def log_zero(self, sizes: Array, params: Params) -> Array:
        return _log_none(sizes, params["a"], params["b"])

    def cumulants(self, sizes: Array, params: Params) -> Cumulants:
        """Write the cumulants in the correlation of a row's trials, 0 at the binomial limit."""
        a, b, n = params["a"], params["b"], sizes
        p, q, rho = a / (a + b), b / (a + b), 1 / (a + b + 1)
        variance = n * p * q * (1 + (n - 1) * rho)
        third = variance * (q - p) * (1 + (2 * n - 1) * rho) / (1 + rho)
        rest = 1 - rho
        paired = 3 * p * q * ((n - 2) * rest**2 - n * (6 - n) * rho * rest - 6 * (n * rho) ** 2)
        paired += rest * (rest + (6 * n - 1) * rho) + 6 * (n * rho) ** 2
        fourth = variance * paired / ((1 + rho) * (1 + 2 * rho)) - 3 * variance**2
        return Cumulants(n * p, variance, third, fourth)

    def _recurrence(self, sizes: Array, params: Params, failures: Array) -> Recurrence:
        a, b = (jnp.where(failures, params[other], params[own]) for own, other in ("ab", "ba"))
        first = materialize(jnp.exp(_log_none(sizes, a, b)))
        return Recurrence(
            first, lambda k: (sizes - k) * (a + k) / ((k + 1) * (b + (sizes - k - 1)))
        )

    def _upto(self, data: RowCounts, params: Params) -> Array:
        """Approximate P(X <= k): the chance of success is below an independent Beta(k + 1, n - k).

        The difference of their log odds is taken to be that of one beta law with the same mean and
        about the same variance and skewness. That is right to 0.001.
        """
        a, b, first, second = params["a"], params["b"], data.counts + 1, data.sizes - data.counts
        left, right = 1 / (1 / a + 1 / second), 1 / (1 / b + 1 / first)

        def log_odds(a: Array, b: Array) -> Array:
            return digamma(a) - digamma(b)

        point = log_odds(left, right) - log_odds(a, b) + log_odds(first, second)
        return wide_beta_tails(Tails.from_logit(point), left, right).cdf

    def _draw(self, stream: Stream, sizes: Array, params: Params) -> Array:
        a, b = (
            log(params[name]) + log_gamma_variate(stream.branch(label), params[name])
            for label, name in enumerate("ab")
        )
        return binomial_variate(stream.branch(2), sizes, jax.nn.sigmoid(a - b))

    def plotted_cdf(self, k: np.ndarray, sizes: np.ndarray, params: Values) -> np.ndarray:
        """Average binomial cdfs, since SciPy's own would sum over every count below each k."""
        from scipy import stats

        chances = stats.beta.ppf((np.arange(64) + 0.5) / 64, params["a"], params["b"])
        return np.mean([stats.binom.cdf(k, sizes, chance) for chance in chances], axis=0)

    def row_likelihood(self, data: RowCounts) -> Likelihood:
        """Return the log-likelihood. With p = a / (a + b), a row of k successes in n adds

        k log p + (n - k) log(1 - p) + Σ_j<k log(1 + j / a) + Σ_j<n-k log(1 + j / b)
        - Σ_j<n log(1 + j / (a + b)).
        """
        large = jnp.broadcast_to(data.sizes > TALLIED, data.counts.shape)
        counts, sizes = data.where(~large)
        successes, failures = total(counts), total(sizes - counts)
        rising = [rising_logs(part) for part in (counts, sizes - counts, sizes)]

        def likelihood(params: Params) -> Array:
            a, b = params["a"], params["b"]
            binomial = -successes * log1p(b / a) - failures * log1p(a / b)
            return binomial + rising[0](1 / a) + rising[1](1 / b) - rising[2](1 / (a + b))

        return with_large_rows(likelihood, large, lambda params: self.row_logpmf(data, params))


def _log_none(trials: Array, a: Array, b: Array) -> Array:
    """Return the log probability of no success, in whichever of two forms has the smaller terms."""
    step, other = jnp.minimum(trials, a), jnp.maximum(trials, a)
    return log_gamma_ratio(b, step) - log_gamma_ratio(b + other, step)
