"""The families for counts."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions import axes, truncated_coordinates
from gofjax.distributions.discrete import Counting, Cumulants
from gofjax.distributions.families import negative_binomial_likelihood, row_likelihoods
from gofjax.distributions.families.row_likelihoods import odds_of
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
from gofjax.distributions.limit_coordinates import negative_binomial_coordinates
from gofjax.distributions.observations import Observations
from gofjax.distributions.rowwise import MixedPoisson, OutOfTrials, RowCounts
from gofjax.numerics.beta import wide_beta_tails
from gofjax.numerics.elementary import log, log1p, materialize, namespace, xlogy
from gofjax.numerics.gamma import (
    deviance,
    gamma_constant,
    gamma_deviance,
    gamma_tails,
    log_gamma,
    log_gamma_ratio,
)
from gofjax.numerics.random import Stream
from gofjax.numerics.recurrence import Recurrence
from gofjax.numerics.tails import Tails
from gofjax.numerics.variates import binomial_variate, log_gamma_variate

_CHANCE = Parameter("p", low=0, high=1, search=(1e-15, 1 - 1e-12), coordinate="logit")
_MEAN_STEP = 0.006
_BELOW_ONE = np.nextafter(1.0, 0.0)
_LEAST_SHARE_OF_TRIALS = 1e-6
"""The ratio of the largest count to a fitted number of trials that stands for the Poisson limit."""


def _log_multiset(size: Array, k: Array) -> Array:
    """The logarithm of Γ(size + k) / (Γ(size) k!)."""
    wide = size > k
    large, small = jnp.where(wide, size, k + 1), jnp.where(wide, k + 1, size)
    return log_gamma_ratio(large, small - 1) - log_gamma(small)


def log_poisson(k: Array, mean: Array) -> Array:
    """log(mean^k exp(-mean) / k!), in terms that stay small for a large mean (Loader 2000)."""
    safe = jnp.where(k > 0, k, 1)
    rest = gamma_constant(safe) - log(safe) - safe * gamma_deviance(mean, safe)
    return jnp.where(k > 0, rest, -mean)


def log_negative_binomial(k: Array, n: Array, p: Array, q: Array) -> Array:
    """log(Γ(n + k) / (Γ(n) k!) p^n q^k) for q = 1 - p, in terms that stay small for a large n."""
    rest = n * deviance(p * (n + k) / n, (p * k - q * n) / n)
    return log_poisson(k, q * (n + k)) + gamma_constant(n) - gamma_constant(n + k) - rest


class Poisson(MixedPoisson):
    name = "poisson"
    summary = "Poisson"
    shapes = (Parameter("mu", low=0, closed=True, search=(1e-12, 1e15), coordinate="log"),)
    shape_axes = (axes.mean_count("mu", lambda p: p["mu"], lambda mean, _: mean, _MEAN_STEP),)
    has_zero_formula = closed_form = given_total = True

    def count_logpmf(self, k: Array, params: Params) -> Array:
        return log_poisson(k, params["mu"])

    def count_log_zero(self, params: Params) -> Array:
        return -params["mu"]

    def truncated_coordinates(self, search: Search, top: Array) -> list[Coordinate]:
        if "mu" not in search.fitted:
            return []
        return [truncated_coordinates.mean("mu", search.start["mu"], search.start["mu"], 1.0, top)]

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        from scipy.special import gammainc, gammaincc

        return gammaincc(k + 1, values["mu"]), gammainc(k + 1, values["mu"])

    def cumulants(self, params: Params) -> Cumulants:
        return Cumulants(*[params["mu"]] * 4)

    def recurrence(self, params: Params) -> Recurrence:
        mean = params["mu"]
        return Recurrence(materialize(jnp.exp(-mean)), lambda k: mean * (1 / (k + 1)))

    def count_cdf(self, k: Array, params: Params) -> Array:
        return gamma_tails(params["mu"], k + 1).sf

    def intensity(self, stream: Stream, params: Params) -> Array:
        return params["mu"]

    def at_size(self, params: Any, sizes: Any) -> Any:
        return params | {"mu": params["mu"] * sizes}

    def rescaled(self, params: Any, unit: Any, fitted: tuple[str, ...] = ()) -> Any:
        return self.at_size(params, unit) if "mu" in params else dict(params)

    def row_likelihood(self, data: RowCounts) -> Likelihood:
        return row_likelihoods.poisson(data)

    def start(self, data: Observations, known: Params) -> Params:
        return {"mu": data.mean(self.counts(data.x, known))}

    direct_fit = start


class Binomial(OutOfTrials):
    name = "binom"
    summary = "binomial; write n, or n=fit"
    shapes = (
        Parameter("n", low=0, integer=True, fitted="on request"),
        Parameter("p", low=0, high=1, closed=True, search=(0, 1)),
    )
    shape_axes = (
        axes.Axis(
            "p",
            lambda params: np.log(params["p"] / (1 - params["p"])),
            lambda logit, _: 1 / (1 + math.exp(-logit)),
            0.01,
            narrows=False,
        ),
    )
    has_zero_formula = closed_form = True

    def count_logpmf(self, k: Array, params: Params) -> Array:
        n, p = params["n"], params["p"]
        failures = jnp.where(k < n, (n - k) * log1p(-p), 0)
        return _log_multiset(n - k + 1, k) + xlogy(k, p) + failures

    def count_log_zero(self, params: Params) -> Array:
        return params["n"] * log1p(-params["p"])

    def truncated_coordinates(self, search: Search, top: Array) -> list[Coordinate]:
        return [truncated_coordinates.chance(search.start["p"], search.start["n"])]

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        from scipy.special import betainc, betaincc

        arguments = (k + 1, np.maximum(values["n"] - k, 1), values["p"])
        return betaincc(*arguments), betainc(*arguments)

    def cumulants(self, params: Params) -> Cumulants:
        n, p, q = params["n"], params["p"], 1 - params["p"]
        variance = n * p * q
        return Cumulants(n * p, variance, variance * (q - p), variance * (1 - 6 * p * q))

    def recurrence(self, params: Params, failures: Array) -> Recurrence:
        n, p = params["n"], params["p"]
        odds = materialize(jnp.where(failures, (1 - p) / p, p / (1 - p)))
        first = materialize(jnp.exp(n * jnp.where(failures, log(p), log1p(-p))))
        return Recurrence(first, lambda k: odds * (n - k) * (1 / (k + 1)))

    def count_cdf(self, k: Array, params: Params) -> Array:
        p = params["p"] * jnp.ones_like(k)
        return wide_beta_tails(Tails.of(p, 1 - p), k + 1, jnp.maximum(params["n"] - k, 1)).sf

    def variate(self, stream: Stream, params: Params) -> Array:
        return binomial_variate(stream, params["n"], params["p"])

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        """Search in max(count) / n, which is 0 at the Poisson limit, and in the log odds of p."""
        if "n" not in search.fitted:
            return []
        start = search.start
        top = jnp.maximum(self.counts(search.data.maximum(), start), 1)

        def chance(t: Array, params: Params) -> Array:
            p = jnp.clip(start["n"] * start["p"] / params["n"], 1e-300, 1 - 1e-12)
            return jax.nn.sigmoid(log(p) - log1p(-p) + t)

        limits = _LEAST_SHARE_OF_TRIALS, 1 - 1e-9
        trials = Coordinate("n", lambda t, _: top / t, jnp.clip(top / start["n"], *limits), *limits)
        return [trials, Coordinate("p", chance, 0 * top, -1, 1)][: len(search.fitted)]

    def start(self, data: Observations, known: Params) -> Params:
        mean = data.mean(self.counts(data.x, known))
        if "n" in known:
            return {"p": mean / data.mean(known["n"])}
        p = known.get("p", jnp.maximum(1 - data.deviation() ** 2 / (mean + 1e-12), 0.02))
        n = jnp.maximum(mean / jnp.maximum(p, 1e-12), self.counts(data.maximum(), known) + 0.5)
        return {"n": n, "p": mean / n}

    def direct_fit(self, data: Observations, known: Params) -> Params | None:
        return self.start(data, known) if "n" in known else None


class NegativeBinomial(MixedPoisson):
    """The failures before the n-th success. An exposure multiplies the odds (1 - p) / p.

    A p next to 1 keeps few digits of those odds, so a row's parameters also hold them as ``odds``.
    """

    name = "nbinom"
    summary = "negative binomial"
    shapes = (positive("n", high=1e24), _CHANCE)
    has_zero_formula = True

    def count_logpmf(self, k: Array, params: Params) -> Array:
        n, p = params["n"], params["p"]
        return log_negative_binomial(k, n, p, params["odds"] * p if "odds" in params else 1 - p)

    def count_log_zero(self, params: Params) -> Array:
        return params["n"] * (-log1p(params["odds"]) if "odds" in params else log(params["p"]))

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        from scipy.special import betainc, betaincc

        arguments = (values["n"], k + 1, values["p"])
        return betainc(*arguments), betaincc(*arguments)

    def cumulants(self, params: Params) -> Cumulants:
        odds = odds_of(params)
        variance = (mean := params["n"] * odds) * (1 + odds)
        fourth = variance * (1 + 6 * odds * (1 + odds))
        return Cumulants(mean, variance, variance * (1 + 2 * odds), fourth)

    def recurrence(self, params: Params) -> Recurrence:
        n, odds = params["n"], odds_of(params)
        failure, first = materialize(odds / (1 + odds)), jnp.exp(self.count_log_zero(params))
        return Recurrence(materialize(first), lambda k: failure * ((n + k) * (1 / (k + 1))))

    def mass_ratios(self, x: Array, params: Params) -> Array:
        return self.recurrence(params).ratio(self.counts(x, params))

    def count_cdf(self, k: Array, params: Params) -> Array:
        odds, ones = odds_of(params), jnp.ones_like(k)
        point = Tails.of(ones / (1 + odds), ones * odds / (1 + odds))
        return wide_beta_tails(point, ones * params["n"], k + 1).cdf

    def intensity(self, stream: Stream, params: Params) -> Array:
        return params["n"] * odds_of(params) * jnp.exp(log_gamma_variate(stream, params["n"]))

    def at_size(self, params: Any, sizes: Any) -> Any:
        odds = odds_of(params) * sizes
        return params | {"p": 1 / (1 + odds), "odds": odds}

    def rescaled(self, params: Any, unit: Any, fitted: tuple[str, ...] = ()) -> Any:
        if "p" not in params:
            return dict(params)
        odds = odds_of(params) * unit
        moved = dict(params) | {"p": namespace(odds).minimum(1 / (1 + odds), _BELOW_ONE)}
        # A fitted n takes up the rounding of p, so that the mean stays exact.
        return moved | ({"n": params["n"] * odds / odds_of(moved)} if "n" in fitted else {})

    def likelihood(self, data: Observations, known: Params) -> Likelihood:
        return negative_binomial_likelihood.likelihood(data._replace(x=self.counts(data.x, known)))

    def row_likelihood(self, data: RowCounts) -> Likelihood:
        return row_likelihoods.negative_binomial(data)

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return negative_binomial_coordinates(search)

    def truncated_coordinates(self, search: Search, top: Array) -> list[Coordinate]:
        return truncated_coordinates.negative_binomial(search, top)

    def node_axes(self, shapes: tuple[str, ...]) -> tuple[axes.Axis, ...]:
        """Space nodes in the mean and, if both shapes are fitted, in √log(variance / mean)."""

        def by_mean(name: str, value: Callable[[float, Values], float]) -> axes.Axis:
            return axes.mean_count(
                name, lambda p: p["n"] * (1 - p["p"]) / p["p"], value, _MEAN_STEP
            )

        if "n" not in shapes:
            return (by_mean("p", lambda mean, p: p["n"] / (p["n"] + mean)),) * ("p" in shapes)
        dispersion = axes.Axis(
            "p",
            lambda p: np.sqrt(-np.log(p["p"])),
            lambda at, _: math.exp(-(at**2)),
            0.01,
            limit=True,
        )
        size = by_mean("n", lambda mean, p: mean * p["p"] / (1 - p["p"]))
        return (dispersion, size) if "p" in shapes else (size,)

    def start(self, data: Observations, known: Params) -> Params:
        mean = jnp.maximum(data.mean(self.counts(data.x, known)), 1e-6)
        n = mean**2 / jnp.maximum(data.deviation() ** 2 - mean, 0.02 * mean)
        if "p" in known:
            n = mean * known["p"] / (1 - known["p"])
        n = known.get("n", n)
        return {"n": n, "p": n / (n + mean)}


class Geometric(Counting):
    name = "geom"
    summary = "geometric, from 1"
    shapes = (Parameter("p", low=0, high=1, closed=True, search=(1e-15, 1), coordinate="log"),)
    shape_axes = (
        axes.mean_count("p", lambda p: 1 / p["p"] - 1, lambda m, _: 1 / (1 + m), _MEAN_STEP),
    )
    first = 1
    has_tail_formula = True

    def count_logpmf(self, k: Array, params: Params) -> Array:
        return log(params["p"]) + jnp.where(k > 0, k * log1p(-params["p"]), 0)

    def count_log_from(self, k: Array, params: Params) -> Array:
        return k * log1p(-params["p"])

    def truncated_coordinates(self, search: Search, top: Array) -> list[Coordinate]:
        return [truncated_coordinates.decay(search.start["p"], top)]

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        log_sf = (k + 1) * (math.log1p(-values["p"]) if values["p"] < 1 else -math.inf)
        return -np.expm1(log_sf), np.exp(log_sf)

    def factorial_moment(self, order: int, params: Params) -> Array:
        return math.factorial(order) * (1 / params["p"] - 1) ** order

    def start(self, data: Observations, known: Params) -> Params:
        return {"p": 1 / (1 + data.mean(self.counts(data.x, known)))}

    direct_fit = start
