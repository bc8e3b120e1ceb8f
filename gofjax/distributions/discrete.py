"""Families on the integers."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.cells import just_below, lattice_edges
from gofjax.distributions.family import (
    Coordinate,
    Family,
    HostTails,
    Moments,
    Parameter,
    Params,
    Search,
    Values,
)
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log

SHIFT = Parameter("loc", integer=True, default=0, fitted="never")
WHOLE_REACH = 2.0**52
"""The size up to which a float64 holds every integer and the midpoints between them."""
SUMMED_REACH = 2**20
"""How many values are added up for a family that has no distribution function of its own."""
_NEAR = np.array([1.0, 2, 4, 8, *range(16, 129, 16), 192, 256])


class Discrete(Family):
    """A family on the integers. One that is never fitted needs only ``integer_tails``."""

    on_host = True
    reach: float = WHOLE_REACH
    """How far from the start of the support ``integer_tails`` can tell values apart."""

    def integer_tails(self, k: np.ndarray, values: Values) -> HostTails:
        """P(X <= k) and P(X > k) at finite integers, in NumPy."""
        raise NotImplementedError

    def host_tails(self, x: np.ndarray, values: Values) -> HostTails:
        cdf, sf = self.integer_tails(np.floor(x).ravel(), values)
        return cdf.reshape(x.shape), sf.reshape(x.shape)

    def host_density(self, x: np.ndarray, values: Values) -> np.ndarray:
        return self.probability_between(x.ravel() - 1, x.ravel(), values).reshape(x.shape)

    def host_quantile(self, cdf: np.ndarray, sf: np.ndarray, values: Values) -> np.ndarray:
        """Find the quantiles by bisection on the integers."""
        first, last = self.window(values, float(np.min([cdf, sf], initial=0.5)) / 2)
        short, enough = np.full(cdf.shape, first - 1), np.full(cdf.shape, last)
        for _ in range(int(last - first + 1).bit_length()):
            middle = np.ceil(short / 2 + enough / 2)
            below, above = self.host_tails(middle, values)
            reached = np.where(cdf < sf, below >= cdf * (1 - 1e-13), above <= sf * (1 + 1e-13))
            short, enough = np.where(reached, short, middle), np.where(reached, middle, enough)
        return enough

    def host_masses(self, edges: np.ndarray, values: Values) -> np.ndarray:
        return self.probability_between(edges[:-1], edges[1:], values)

    def probability_between(self, low: np.ndarray, high: np.ndarray, values: Values) -> np.ndarray:
        """P(low < X <= high), from the tail in which it does not cancel. Ends may be infinite."""
        k = np.concatenate([low, high])
        finite = np.isfinite(k)
        cdf, sf = (k == math.inf) * 1.0, (k == -math.inf) * 1.0
        cdf[finite], sf[finite] = self.integer_tails(k[finite], values)
        (cdf_low, cdf_high), (sf_low, sf_high) = np.split(cdf, 2), np.split(sf, 2)
        return np.maximum(np.where(cdf_high < sf_low, cdf_high - cdf_low, sf_low - sf_high), 0)

    def window(self, values: Values, tail: float) -> tuple[float, float]:
        """The narrowest range of values with at most ``tail`` beyond each end."""
        low, high = (float(end) for end in self.support(values))
        anchor = low if math.isfinite(low) else min(high, 0.0)
        steps = 2.0 ** np.arange(int(math.log2(self.reach)) + 1)
        # One short call settles a narrow law. Tails far out are slow to compute.
        for offsets in (_NEAR, steps):
            around = np.concatenate([-offsets, [0], offsets])
            ladder = np.unique(np.clip(anchor + around, low, high))
            cdf, sf = self.integer_tails(ladder, values)
            if (ladder[0] == low or cdf[0] <= tail) and sf[-1] <= tail:
                break
        first = _first(lambda k: self.integer_tails(k, values)[0] > tail, ladder, cdf > tail)
        return first, _first(lambda k: self.integer_tails(k, values)[1] <= tail, ladder, sf <= tail)

    def cell_tops(self, values: Values, tail: float) -> np.ndarray:
        """The top integer of each of the cells that cover the ``window``."""
        return lattice_edges(*self.window(values, tail))


class GivenCells(Discrete):
    """The stand-in, in kernels, for any discrete law whose cell probabilities the host gives."""

    name = "given"

    def arrays(self, values: Values) -> dict[str, Any]:
        return {}


def _first(
    holds: Callable[[np.ndarray], np.ndarray], ladder: np.ndarray, passed: np.ndarray
) -> float:
    """Find the least integer in ``ladder``'s range from which ``holds`` is true, else its top.

    ``passed`` says where it holds on the ladder.
    """
    while True:
        index = int(passed.argmax()) if passed.any() else len(ladder) - 1
        if index == 0 or not passed.any() or ladder[index - 1] >= just_below(ladder[index]):
            return float(ladder[index])
        ladder = np.unique(np.linspace(ladder[index - 1], ladder[index], 17).round())
        passed = holds(ladder)


def summed_tails(pmf: Callable[[np.ndarray], np.ndarray], low: float, k: np.ndarray) -> HostTails:
    """Return both tails at ``k`` by adding up probabilities from ``low``, as far as they matter."""
    masses = pmf(low + np.arange(1024.0))
    while len(masses) <= SUMMED_REACH and (masses.sum() < 0.5 or masses[-1] * len(masses) > 1e-17):
        masses = np.concatenate([masses, pmf(low + len(masses) + np.arange(3.0 * len(masses)))])
    below = np.concatenate([[0], masses.cumsum()])
    beyond = max(1 - below[-1], 0) if len(masses) > SUMMED_REACH else 0
    above = np.concatenate([masses[::-1].cumsum()[::-1], [0]]) + beyond
    index = np.clip(k - low + 1, 0, len(masses)).astype(int)
    return below[index], above[index]


class Cumulants(NamedTuple):
    """The first four cumulants of a count."""

    mean: Any
    variance: Any
    third: Any
    fourth: Any


class Counting(Discrete):
    """The laws of loc + K, where K counts from ``first``. A subclass describes K."""

    shapes: tuple[Parameter, ...]
    first: int = 0
    has_zero_formula: bool = False
    """Whether ``count_log_zero`` keeps its relative accuracy as the other counts become rare."""
    has_tail_formula: bool = False
    """Whether the family has a ``count_log_from``, so that a truncation sums no probabilities."""
    has_own_cells: bool = False
    """Whether ``cell_tops`` makes narrow cells elsewhere than at the start of the support."""
    zero_parameters: tuple[str, ...] = ()
    """The parameters that affect only the probability of zero, and not the other counts' law."""

    def __init__(self) -> None:
        self.parameters = (*self.shapes, SHIFT)

    def count_logpmf(self, k: Array, params: Params) -> Array:
        """The log probability that K - first is ``k``, extended smoothly to real k >= 0."""
        raise NotImplementedError

    def count_log_zero(self, params: Params) -> Array:
        """The log probability that K is ``first``."""
        return self.count_logpmf(jnp.zeros(()), params)

    def count_log_positive(self, params: Params) -> Array:
        """The log probability that K exceeds ``first``."""
        return log(-jnp.expm1(self.count_log_zero(params)))

    def count_log_from(self, k: Array, params: Params) -> Array:
        """The log probability that K - first is at least ``k``."""
        raise NotImplementedError

    def truncated_coordinates(self, search: Search, top: Array) -> list[Coordinate]:
        """Return ``limit_coordinates`` for a truncation that keeps no K - first above ``top``."""
        return self.limit_coordinates(search)

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        """The tails of K - first at integers k >= 0."""
        raise NotImplementedError

    def factorial_moment(self, order: int, params: Params) -> Array:
        """The mean of k (k - 1) ... (k - order + 1), for k = K - first."""
        raise NotImplementedError

    def cumulants(self, params: Params) -> Cumulants:
        """Return those of K - first. By default the first three follow from factorial moments."""
        mean, second, third = (self.factorial_moment(order, params) for order in (1, 2, 3))
        variance = second + mean - mean**2
        central = third + 3 * second + mean - 3 * mean * variance - mean**3
        return Cumulants(mean, variance, central, jnp.nan)

    def counts(self, x: Any, params: Mapping[str, Any]) -> Any:
        """The values measured from the start of the support."""
        return x - params["loc"] - self.first

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        return params["loc"] + self.first, math.inf

    def logpdf(self, x: Array, params: Params) -> Array:
        low, high = self.support(params)
        inside = self.count_logpmf(self.counts(jnp.clip(x, low, high), params), params)
        return jnp.where((x < low) | (x > high), -jnp.inf, inside)

    def likelihood(self, data: Observations, known: Params) -> Callable[[Params], Array]:
        return lambda params: data.mean_log_where_seen(lambda x: self.logpdf(x, params), data.x)

    def integer_tails(self, k: np.ndarray, values: Values) -> HostTails:
        low, high = self.support(values)
        cdf, sf = self.count_tails(self.counts(np.clip(k, low, high), values), values)
        inside = (k >= low) & (k < high)
        return np.where(inside, cdf, k >= high), np.where(inside, sf, k < high)

    def moments(self, params: Params) -> Moments:
        mean, variance, third, _ = self.cumulants(params)
        return params["loc"] + self.first + mean, variance, third / variance**1.5, jnp.nan
