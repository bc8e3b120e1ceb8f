"""The families for counts."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions import axes, truncated_coordinates
from gofjax.distributions.discrete import Counting
from gofjax.distributions.family import (
    Coordinate,
    HostTails,
    Parameter,
    Params,
    Search,
    Values,
    positive,
)
from gofjax.distributions.limit_coordinates import negative_binomial_coordinates
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log, log1p, xlogy
from gofjax.numerics.gamma import (
    deviance,
    gamma_constant,
    gamma_deviance,
    log_gamma,
    log_gamma_ratio,
)

_CHANCE = Parameter("p", low=0, high=1, search=(1e-15, 1 - 1e-12), coordinate="logit")
_MEAN_STEP = 0.006
_LEAST_SHARE_OF_TRIALS = 1e-6
"""The ratio of the largest count to a fitted number of trials that stands for the Poisson limit."""


def rising(x: Array, order: int) -> Array:
    """x (x + 1) ... (x + order - 1)."""
    return math.prod((x + j for j in range(1, order)), start=x)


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


class Poisson(Counting):
    name = "poisson"
    summary = "Poisson"
    shapes = (Parameter("mu", low=0, closed=True, search=(1e-12, 1e15), coordinate="log"),)
    shape_axes = (axes.mean_count("mu", lambda p: p["mu"], lambda mean, _: mean, _MEAN_STEP),)
    has_zero_formula = True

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

    def factorial_moment(self, order: int, params: Params) -> Array:
        return params["mu"] ** order

    def start(self, data: Observations, known: Params) -> Params:
        return {"mu": data.mean(self.counts(data.x, known))}

    direct_fit = start


class Binomial(Counting):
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
    has_zero_formula = True

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        return params["loc"], params["loc"] + params["n"]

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

    def factorial_moment(self, order: int, params: Params) -> Array:
        return rising(params["n"] - order + 1, order) * params["p"] ** order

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
            return {"p": mean / known["n"]}
        p = known.get("p", jnp.maximum(1 - data.deviation() ** 2 / (mean + 1e-12), 0.02))
        n = jnp.maximum(mean / jnp.maximum(p, 1e-12), self.counts(data.maximum(), known) + 0.5)
        return {"n": n, "p": mean / n}

    def direct_fit(self, data: Observations, known: Params) -> Params | None:
        return self.start(data, known) if "n" in known else None


class NegativeBinomial(Counting):
    name = "nbinom"
    summary = "negative binomial"
    shapes = (positive("n", high=1e24), _CHANCE)
    has_zero_formula = True

    def count_logpmf(self, k: Array, params: Params) -> Array:
        return log_negative_binomial(k, params["n"], params["p"], 1 - params["p"])

    def count_log_zero(self, params: Params) -> Array:
        return params["n"] * log(params["p"])

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        from scipy.special import betainc, betaincc

        arguments = (values["n"], k + 1, values["p"])
        return betainc(*arguments), betaincc(*arguments)

    def factorial_moment(self, order: int, params: Params) -> Array:
        return rising(params["n"], order) * (1 / params["p"] - 1) ** order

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
