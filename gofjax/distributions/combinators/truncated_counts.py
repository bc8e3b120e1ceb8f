"""Truncation of discrete laws."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions import axes
from gofjax.distributions.cells import MOST_SINGLE_CELLS
from gofjax.distributions.discrete import Counting, Discrete
from gofjax.distributions.family import Coordinate, HostTails, Params, Search, Values
from gofjax.distributions.observations import Observations
from gofjax.errors import InputError
from gofjax.numerics.elementary import log, log_subtract, materialize, namespace
from gofjax.numerics.series import log_series

MOST_TERMS = 10_000
"""The most probabilities that each step of a fit may add up."""
_CANCELS = 1e-3
"""A tail with a smaller share than this is summed directly, since 1 minus the rest cancels."""
_SHORT = 64
"""Adding up this many values is quicker than taking a tail."""
_UNDERFLOWS = 1e-250

_Mass = Literal["whole", "positive", "tail", "range", "formula", "two formulas"]
"""How the probability between the limits is found."""


class DiscreteTruncated(Discrete):
    """A law given that it lies between two limits, both included."""

    name = "truncate"
    fittable = False

    def __init__(self, base: Discrete, low: float, high: float) -> None:
        self.base, self.limits = base, (np.ceil(low), np.floor(high))
        self.parameters, self.reach = base.parameters, base.reach

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        (low, high), (first, last) = self.base.support(params), params.get("limits", self.limits)
        xp = namespace(low, high, first, last)
        return xp.maximum(low, first), xp.minimum(high, last)

    def check(self, known: Values, fitted: tuple[str, ...]) -> None:
        self.base.check(known, fitted)
        low, high, _ = self.bounds(known)
        if low > high or not (fitted or self._kept(known) > 0):
            raise InputError(
                f"{self.base.name} has no probability between the limits of the truncation."
                " Choose limits that overlap its support."
            )

    def _kept(self, values: Values) -> float:
        low, high = self.support(values)
        return self.base.probability_between(np.array([low - 1]), np.array([high]), values)[0]

    def probability_between(self, low: np.ndarray, high: np.ndarray, values: Values) -> np.ndarray:
        first, last = self.support(values)
        low, high = (np.clip(end, first - 1, last) for end in (low, high))
        return self.base.probability_between(low, high, values) / self._kept(values)

    def integer_tails(self, k: np.ndarray, values: Values) -> HostTails:
        below = self.probability_between(np.full(k.shape, -np.inf), k, values)
        above = self.probability_between(k, np.full(k.shape, np.inf), values)
        return below / (below + above), above / (below + above)


class FittedTruncation(DiscreteTruncated):
    """A truncated family whose parameters are fitted. Kernels need the probability that is kept."""

    base: Counting
    fittable = True
    has_moments = False

    def __init__(self, base: Counting, low: float, high: float, known: Values) -> None:
        super().__init__(base, low, high)
        least, most, _ = self.bounds(known)
        self._first, self._last = base.counts(least, known), base.counts(most, known)
        self._cut_above = most < base.bounds(known)[1]
        self._mass = self._way_to_mass()

    def _way_to_mass(self) -> _Mass:
        if self._cut_above:
            long = self._last - self._first >= MOST_SINGLE_CELLS
            return "two formulas" if long and self.base.has_tail_formula else "range"
        if self._first == 0:
            return "whole"
        if self.base.has_tail_formula:
            return "formula"
        if self._first == 1 and self.base.has_zero_formula:
            return "positive"
        return "range" if self._last - self._first < _SHORT else "tail"

    @property
    def signature(self) -> str:
        return f"truncate({self.base.signature}, {self._mass})"

    def check(self, known: Values, fitted: tuple[str, ...]) -> None:
        super().check(known, fitted)
        name, kept = self.base.name, self._last - self._first + 1
        if kept <= len(fitted):
            raise InputError(
                f"The limits leave {name} {kept:g} possible value{'s' * int(kept > 1)}, too few to"
                f" fit {' and '.join(fitted)}. Widen them, or write more parameters."
            )
        if self._first > 0 and (lost := {*self.base.zero_parameters} & {*fitted}):
            raise InputError(
                f"{min(lost)} of {name} acts on the zeros alone, and cannot be fitted without them."
                " Use the family without extra zeros."
            )
        terms = {"range": kept, "tail": self._first}.get(self._mass, 0)
        if terms > MOST_TERMS + 1:
            raise InputError(
                f"Each fit of this truncated {name} would add up {terms:,.0f} probabilities, and"
                f" {MOST_TERMS:,} is the most. Write inf for an upper limit that the data are far"
                " from, write every parameter, or use a continuous distribution."
            )

    def arrays(self, values: Values) -> dict[str, Any]:
        return self.base.arrays(values) | {"limits": self.limits}

    def _count_limits(self, params: Params) -> tuple[Array, Array]:
        low, high = self.support(params)
        return self.base.counts(low, params), self.base.counts(high, params)

    def _log_sum(self, params: Params, first: Array, last: Array) -> tuple[Array, Array]:
        """Return the log probability of counts ``first`` to ``last``, and of a rough remainder."""
        start = params["loc"] + self.base.first
        return log_series(lambda k: self.base.logpdf(start + k, params), first, last)

    def _log_tail(self, params: Params, first: Array) -> Array:
        """The log probability from the count ``first`` on, in the more accurate of two ways."""
        positive = self.base.count_log_positive(params)
        share = -jnp.expm1(self._log_sum(params, jnp.ones_like(first), first - 1)[0] - positive)
        small = (share < _CANCELS) | (positive < math.log(_CANCELS)) | jnp.isnan(share)
        summed, left_out = self._log_sum(params, first, jnp.where(small, 17 * first + 64, 0))
        better = small & ((left_out < positive + math.log(1e-15)) | ~(share > 1e-12))
        return jnp.where(better, summed, positive + log(share))

    def _log_mass(self, params: Params) -> Array:
        base, (first, last) = self.base, self._count_limits(params)
        match self._mass:
            case "whole":
                return jnp.zeros(())
            case "positive":
                return base.count_log_positive(params)
            case "tail":
                return self._log_tail(params, first)
            case "range":
                return self._log_sum(params, first, last)[0]
            case "formula":
                return base.count_log_from(first, params)
        return log_subtract(*(base.count_log_from(k, params) for k in (first, last + 1)))

    def logpdf(self, x: Array, params: Params) -> Array:
        low, high = self.support(params)
        inside = self.base.logpdf(x, params) - materialize(self._log_mass(params))
        return jnp.where((x < low) | (x > high), -jnp.inf, inside)

    def likelihood(self, data: Observations, known: Params) -> Callable[[Params], Array]:
        whole = self.base.likelihood(data, known)
        return lambda params: whole(params) - self._log_mass(params)

    def start(self, data: Observations, known: Params) -> Params:
        return self.base.start(data, known)

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        cut = self._mass in ("range", "two formulas")
        top = self._count_limits(search.start)[1] if cut else jnp.full((), jnp.inf)
        return self.base.truncated_coordinates(search, top)

    def node_axes(self, shapes: tuple[str, ...]) -> tuple[axes.Axis, ...]:
        """Use the base family's axes at half the step, if at most the zeros are cut off."""
        axes = self.base.node_axes(shapes) if self._mass in ("whole", "positive") else ()
        return tuple(axis._replace(step=axis.step / 2) for axis in axes)

    def cell_tops(self, values: Values, tail: float) -> np.ndarray:
        """Return the cells' tops, adding the untruncated law's where values share cells."""
        tops = super().cell_tops(values, tail)
        if tops[-1] - tops[0] <= MOST_SINGLE_CELLS or not self.base.has_own_cells:
            return tops
        own = self.base.cell_tops(values, tail)
        return np.union1d(tops, own[(own > tops[0]) & (own < tops[-1])])

    def probability_between(self, low: np.ndarray, high: np.ndarray, values: Values) -> np.ndarray:
        """Return P(low < X <= high), from log probabilities if the mass that is kept underflows.

        That can happen after a fit to data that crowd at a limit.
        """
        if self._kept(values) > _UNDERFLOWS:
            return super().probability_between(low, high, values)
        first, last = self.support(values)
        x = np.arange(first, min(first + MOST_TERMS, last) + 1)
        with jax.enable_x64(True), jax.numpy_rank_promotion("allow"):
            params = {name: jnp.asarray(value, float) for name, value in values.items()}
            logs = np.asarray(self.base.logpdf(jnp.asarray(x), params))
        masses = np.exp(logs - logs.max())
        starts, stops = (np.searchsorted(x, end, "right") for end in (low, high))
        sums = [masses[start:stop].sum() for start, stop in zip(starts, stops, strict=True)]
        return np.array(sums) / masses.sum()
