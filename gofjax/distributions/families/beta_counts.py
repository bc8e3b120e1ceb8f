"""Counts whose chance of success is itself drawn from a beta law."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions import axes
from gofjax.distributions.cells import MOST_SINGLE_CELLS, lattice_edges
from gofjax.distributions.discrete import Counting, Cumulants
from gofjax.distributions.families import beta_negative_likelihood, row_likelihoods
from gofjax.distributions.families.counts import NegativeBinomial, log_poisson
from gofjax.distributions.family import (
    Coordinate,
    HostTails,
    Likelihood,
    Parameter,
    Params,
    Search,
    Values,
    positive,
)
from gofjax.distributions.limit_coordinates import (
    beta_binomial_coordinates,
    beta_negative_binomial_coordinates,
)
from gofjax.distributions.observations import Observations
from gofjax.distributions.rowwise import OutOfTrials, RowCounts
from gofjax.errors import InputError
from gofjax.numerics.beta import wide_beta_tails
from gofjax.numerics.beta_mixtures import beta_binomial_tails, beta_negative_binomial_tails
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.gamma import deviance, digamma, gamma_constant, log_gamma_ratio
from gofjax.numerics.random import Stream
from gofjax.numerics.recurrence import Recurrence
from gofjax.numerics.tails import Tails
from gofjax.numerics.variates import binomial_variate, log_gamma_variate

_NODE_SPACING = 0.01
_LEAST_TRUNCATED = 1e-5
"""The least shape under truncation. Below it, the mass beside the zeros is lost in rounding."""


def _rising(x: Array, order: int) -> Array:
    """x (x + 1) ... (x + order - 1)."""
    return math.prod((x + j for j in range(1, order)), start=x)


class BetaBinomial(OutOfTrials):
    name = "betabinom"
    summary = "beta-binomial; n must be written"
    shapes = (
        Parameter("n", low=0, closed=True, integer=True, fitted="never"),
        positive("a", 1e-10, 1e30),
        positive("b", 1e-10, 1e30),
    )
    has_own_cells, nodes_suit_sizes = True, False

    def check(self, known: Values, fitted: tuple[str, ...]) -> None:
        if known.get("n", len(fitted)) < len(fitted):
            raise InputError(
                f"With n={known['n']:g}, the data cannot determine {' and '.join(fitted)} of"
                " betabinom. Write the number of trials as n, or for single trials use binom(n=1)."
            )

    def count_logpmf(self, k: Array, params: Params) -> Array:
        """Use the deviance from independence of the two-by-two table of a, b, k and n - k."""
        n, a, b = params["n"], params["a"], params["b"]
        rest, total = n - k, a + b + n
        excess = (k * b - a * rest) / total
        misfit = a * deviance((a + b) / total * (a + k) / a, excess / a)
        misfit += b * deviance((a + b) / total * (b + rest) / b, -excess / b)
        counts = log_poisson(k, n * (a + k) / total) + log_poisson(rest, n * (b + rest) / total)
        cells = gamma_constant(a) + gamma_constant(b) + gamma_constant(total)
        margins = gamma_constant(a + b) + gamma_constant(a + k) + gamma_constant(b + rest)
        return counts - log_poisson(n, n) + cells - margins - misfit

    def count_log_zero(self, params: Params) -> Array:
        """Use whichever of two equal forms has the smaller terms."""
        n, a, b = params["n"], params["a"], params["b"]
        step, other = jnp.minimum(n, a), jnp.maximum(n, a)
        return log_gamma_ratio(b, step) - log_gamma_ratio(b + other, step)

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        return beta_binomial_tails(k, values["n"], values["a"], values["b"])

    def cell_tops(self, values: Values, tail: float) -> np.ndarray:
        """Make cells narrow at both ends, as probabilities may change as fast near n as near 0."""
        first, last = self.window(values, tail)
        tops = lattice_edges(first, last)
        if last - first < MOST_SINGLE_CELLS or last < self.support(values)[1]:
            return tops
        middle = (first + last - 1) / 2
        return np.union1d(tops[tops < middle], 2 * middle - tops[tops < middle])

    def cumulants(self, params: Params) -> Cumulants:
        """Write the cumulants in the correlation of a row's trials, 0 at the binomial limit."""
        a, b, n = params["a"], params["b"], params["n"]
        p, q, rho = a / (a + b), b / (a + b), 1 / (a + b + 1)
        variance = n * p * q * (1 + (n - 1) * rho)
        third = variance * (q - p) * (1 + (2 * n - 1) * rho) / (1 + rho)
        rest = 1 - rho
        paired = 3 * p * q * ((n - 2) * rest**2 - n * (6 - n) * rho * rest - 6 * (n * rho) ** 2)
        paired += rest * (rest + (6 * n - 1) * rho) + 6 * (n * rho) ** 2
        fourth = variance * paired / ((1 + rho) * (1 + 2 * rho)) - 3 * variance**2
        return Cumulants(n * p, variance, third, fourth)

    def recurrence(self, params: Params, failures: Array) -> Recurrence:
        a, b = (jnp.where(failures, params[other], params[own]) for own, other in ("ab", "ba"))
        n, first = params["n"], jnp.exp(self.count_log_zero(params | {"a": a, "b": b}))
        return Recurrence(
            materialize(first), lambda k: (n - k) * (a + k) / ((k + 1) * (b + (n - k - 1)))
        )

    def count_cdf(self, k: Array, params: Params) -> Array:
        """Approximate P(X <= k): the chance of success is below an independent Beta(k + 1, n - k).

        The difference of their log odds is taken to be that of one beta law with the same mean and
        about the same variance and skewness. That is right to 0.001.
        """
        a, b, first, second = params["a"], params["b"], k + 1, jnp.maximum(params["n"] - k, 1)
        left, right = 1 / (1 / a + 1 / second), 1 / (1 / b + 1 / first)

        def log_odds(a: Array, b: Array) -> Array:
            return digamma(a) - digamma(b)

        point = log_odds(left, right) - log_odds(a, b) + log_odds(first, second)
        return wide_beta_tails(Tails.from_logit(point), left, right).cdf

    def variate(self, stream: Stream, params: Params) -> Array:
        a, b = (
            log(params[name]) + log_gamma_variate(stream.branch(label), params[name])
            for label, name in enumerate("ab")
        )
        return binomial_variate(stream.branch(2), params["n"], jax.nn.sigmoid(a - b))

    def plotted_cdf(self, k: np.ndarray, values: Values) -> np.ndarray:
        """Average binomial cdfs, since the exact tails would add up every count for each n."""
        from scipy import stats

        chances = stats.beta.ppf((np.arange(64) + 0.5) / 64, values["a"], values["b"])
        return np.mean([stats.binom.cdf(k, values["n"], chance) for chance in chances], axis=0)

    def row_likelihood(self, data: RowCounts) -> Likelihood:
        return row_likelihoods.beta_binomial(
            data, lambda params: self.count_logpmf(data.counts, self.at_size(params, data.sizes))
        )

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return beta_binomial_coordinates(search)

    def truncated_coordinates(self, search: Search, top: Array) -> list[Coordinate]:
        return beta_binomial_coordinates(search, _LEAST_TRUNCATED)

    def node_axes(self, shapes: tuple[str, ...]) -> tuple[axes.Axis, ...]:
        """Space nodes in the log odds of success and, if both shapes are fitted, asinh √(n / a)."""

        def by_odds(name: str, value: Callable[[float, Values], float]) -> axes.Axis:
            return axes.Axis(
                name, lambda p: np.log(p["a"] / p["b"]), value, _NODE_SPACING, narrows=False
            )

        if "b" not in shapes:
            return (by_odds("a", lambda odds, p: p["b"] * math.exp(odds)),) * ("a" in shapes)
        dispersion = axes.Axis(
            "a",
            lambda p: np.arcsinh(np.sqrt(p["n"] / p["a"])),
            lambda at, p: p["n"] / math.sinh(at) ** 2,
            _NODE_SPACING / 2,
            limit=True,
        )
        mean = by_odds("b", lambda odds, p: p["a"] * math.exp(-odds))
        return (dispersion, mean) if "a" in shapes else (mean,)

    def start(self, data: Observations, known: Params) -> Params:
        """Start from the moments, using that the variance is n p q (1 + (n - 1) / (a + b + 1))."""
        k, n = self.counts(data.x, known), known["n"]
        trials = data.mean(n)
        p, q = (jnp.maximum(data.mean(count), 1e-6) / trials for count in (k, n - k))
        excess = data.mean((k - n * p) ** 2) / (p * q) - trials
        correlation = jnp.maximum(excess, 0.02 * trials) / jnp.maximum(data.mean(n * (n - 1)), 1e-6)
        size = 1 / jnp.minimum(correlation, 0.95) - 1
        a = known.get("a", known["b"] * p / q if "b" in known else size * p)
        return {"a": a, "b": a * q / p}


class BetaNegativeBinomial(Counting):
    name = "betanbinom"
    summary = "beta negative binomial; n need not be whole"
    shapes = (positive("n", high=1e24), positive("a", 0.1, 1e30), positive("b", high=1e24))

    def count_logpmf(self, k: Array, params: Params) -> Array:
        return beta_negative_likelihood.log_probability(k, params["n"], params["a"], params["b"])

    def likelihood(self, data: Observations, known: Params) -> Callable[[Params], Array]:
        return beta_negative_likelihood.likelihood(data._replace(x=self.counts(data.x, known)))

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        return beta_negative_binomial_tails(k, values["n"], values["a"], values["b"])

    def factorial_moment(self, order: int, params: Params) -> Array:
        n, a, b = params["n"], params["a"], params["b"]
        moment = _rising(n, order) * _rising(b, order) / _rising(a - order, order)
        return jnp.where(a > order, moment, jnp.nan)

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return beta_negative_binomial_coordinates(search)

    def truncated_coordinates(self, search: Search, top: Array) -> list[Coordinate]:
        return beta_negative_binomial_coordinates(search, _LEAST_TRUNCATED)

    def start(self, data: Observations, known: Params) -> Params:
        plain = NegativeBinomial().start(data, {"loc": known["loc"]})
        mean = plain["n"] * (1 / plain["p"] - 1)
        # The law is symmetric in n and b, so a search that starts with them equal stays so. The
        # variance is about the mean times (1 + n / a) (1 + b / a), and b gets the larger factor.
        first, second = (jnp.expm1(-share * log(plain["p"])) for share in (0.25, 0.75))
        a = known.get("a", 2 + mean / (first * second))
        product = mean * jnp.maximum(a - 1, 0.1)
        n = product / known["b"] if "b" in known else jnp.sqrt(product * first / second)
        n = known.get("n", n)
        return {"n": n, "a": a, "b": product / n}
