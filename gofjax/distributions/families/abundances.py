"""Counts from 1 whose probabilities fall from the first: those of words, species and the like."""

import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions import truncated_coordinates
from gofjax.distributions.discrete import Counting
from gofjax.distributions.family import Coordinate, HostTails, Parameter, Params, Search, Values
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log, log1p
from gofjax.numerics.zeta import log_zeta

_NARROW = 1e-5
"""A range this short, relative to where it starts, is taken to have constant probabilities."""
_VANISHING = 1e-50
_NEWTON_STEPS = 6


class Zipf(Counting):
    """The probability of k is k^-a / ζ(a).

    Fits share no nodes, since in small samples of mostly ones a test's size jumps between nodes.
    """

    name = "zipf"
    summary = "zeta, a power law from 1"
    shapes = (Parameter("a", low=1, search=(1 + 1e-6, 1e3), coordinate="log"),)
    first = 1
    has_moments = False
    has_tail_formula = True
    reach = 2.0**400

    def count_logpmf(self, k: Array, params: Params) -> Array:
        return -params["a"] * log1p(k) - log_zeta(params["a"])

    def count_log_from(self, k: Array, params: Params) -> Array:
        return log_zeta(params["a"], k + 1) - log_zeta(params["a"])

    def _mean_log(self, data: Observations, known: Params) -> Array:
        return data.mean(log1p(jnp.maximum(self.counts(data.x, known), 0)))

    def likelihood(self, data: Observations, known: Params) -> Callable[[Params], Array]:
        mean_log = self._mean_log(data, known)
        return lambda params: -params["a"] * mean_log - log_zeta(params["a"])

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        from scipy.special import zeta

        sf = zeta(values["a"], k + 2) / zeta(values["a"])
        return 1 - sf, sf

    def probability_between(self, low: np.ndarray, high: np.ndarray, values: Values) -> np.ndarray:
        """Use the midpoint rule on a narrow range far out, where subtracting tails cancels."""
        from scipy.special import zeta

        masses = super().probability_between(low, high, values)
        start = low - values["loc"]
        narrow = np.isfinite(start) & (high < low + _NARROW * np.maximum(start, 0)) & (high > low)
        width = high[narrow] - low[narrow]
        middle = start[narrow] + (width + 1) / 2
        masses[narrow] = width * middle ** -values["a"] / zeta(values["a"])
        return masses

    def factorial_moment(self, order: int, params: Params) -> Array:
        a, in_powers = params["a"], np.polynomial.polynomial.polyfromroots(range(1, order + 1))
        moment = sum(c * jnp.exp(log_zeta(a - j) - log_zeta(a)) for j, c in enumerate(in_powers))
        return jnp.where(a > order + 1, moment, jnp.nan)

    def start(self, data: Observations, known: Params) -> Params:
        """Start from the mean log, about 1 / (a - 1) for a near 1 and 2^-a log 2 for large a."""
        return {"a": 1 + log1p(math.log(2) / self._mean_log(data, known)) / math.log(2)}


class LogarithmicSeries(Counting):
    """The probability of k is -p^k / (k log(1 - p)).

    Fits share no nodes, since in small samples of mostly ones a test's size jumps between nodes.
    """

    name = "logser"
    summary = "logarithmic series, from 1"
    shapes = (Parameter("p", low=0, high=1, search=(1e-12, 1 - 1e-15), coordinate="logit"),)
    first = 1

    def count_logpmf(self, k: Array, params: Params) -> Array:
        p = params["p"]
        return k * log(p) - log1p(k) - log(-log1p(-p) / p)

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        """Use the tails of a negative binomial of vanishing size, given that it is positive."""
        from scipy.special import betainc

        sf = betainc(k + 2, _VANISHING, values["p"]) / _VANISHING / -math.log1p(-values["p"])
        return 1 - sf, sf

    def factorial_moment(self, order: int, params: Params) -> Array:
        """Recur from the count's own factorial moments, (j - 1)! (p / (1 - p))^j / -log(1 - p)."""
        p, moment = params["p"], jnp.ones(())
        for j in range(1, order + 1):
            moment = math.factorial(j - 1) * (p / (1 - p)) ** j / -log1p(-p) - j * moment
        return moment

    def truncated_coordinates(self, search: Search, top: Array) -> list[Coordinate]:
        decay = truncated_coordinates.decay(1 - search.start["p"], top)
        return [decay._replace(value=lambda t, params: 1 - decay.value(t, params))]

    def start(self, data: Observations, known: Params) -> Params:
        """Solve for the MLE: with t = -log(1 - p) the mean is (e^t - 1) / t, and log-convex."""
        wanted = log1p(jnp.maximum(data.mean(self.counts(data.x, known)), 1e-12))
        t = 2 * wanted
        for _ in range(_NEWTON_STEPS):
            step = (log(jnp.expm1(t) / t) - wanted) / (-1 / jnp.expm1(-t) - 1 / t)
            t = jnp.where(wanted < 1e-5, 2 * wanted * (1 - wanted / 6), t - step)
        return {"p": jnp.minimum(-jnp.expm1(-t), 1 - 1e-15)}

    direct_fit = start
