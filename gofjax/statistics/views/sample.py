"""What a statistic sees of exact values: a block of sorted samples under their fitted nulls.

Observations run down the rows and replicates across the columns. Rows past n repeat row n, so a
maximum needs no mask, and a sum takes ``SampleContext.weight``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.continuous import Continuous, LocationScale
from gofjax.distributions.family import Params
from gofjax.distributions.observations import Observations
from gofjax.estimation.base import Model
from gofjax.numerics.elementary import NEAR_ONE, log1p_small, log_with_excess, materialize
from gofjax.numerics.sums import rows, total
from gofjax.numerics.tails import Tails

Selection = Literal["bic", "aic", "none"]
T = TypeVar("T")
_LEAST_LOG = -1e100


@dataclass(frozen=True)
class BatteryOptions:
    """The choices that shape statistics."""

    depth: int
    order: int = 10
    selection: Selection = "bic"


def standard_params(model: Model, params: Params) -> Params:
    """``params`` with ``loc`` 0 and ``scale`` 1, if the family has those."""
    if not isinstance(model.family, LocationScale):
        return params
    return params | {"loc": jnp.zeros(()), "scale": jnp.ones(())}


class SampleContext:
    """What all replicates of a block share, computed once and in the widest precision.

    ``null_draws`` says that the samples come from the null, so that no tail underflows.
    """

    def __init__(
        self,
        model: Model,
        options: BatteryOptions,
        params: Params,
        n: Array,
        size: int,
        dtype: DTypeLike,
        null_draws: bool = False,
    ) -> None:
        self.null_draws = null_draws
        self.model, self.options, self.dtype, self.size = model, options, dtype, size
        self._params = standard_params(model, params)
        self.inside = rows(size) < n
        self.n = jnp.asarray(n, float)
        self.rank = jnp.minimum(rows(size) + 1, n).astype(float)
        self.p = self.positions(0.5)
        self.weight, self.count = self.narrow(self.inside), self.narrow(self.n)
        self.narrow_p = self.p.map(self.narrow)
        self.inverses = self.narrow(1 / self.p.cdf), self.narrow(1 / self.p.sf)

    @property
    def family(self) -> Continuous:
        """The null's family."""
        assert isinstance(self.model.family, Continuous)
        return self.model.family

    def narrow(self, values: Any) -> Array:
        """``values`` in the replicates' precision."""
        return materialize(jnp.asarray(values).astype(self.dtype))

    def positions(self, offset: Array | float) -> Tails:
        """The plotting positions (i - offset) / (n + 1 - 2 offset)."""
        span = self.n + 1 - 2 * offset
        return Tails.of((self.rank - offset) / span, (self.n + 1 - self.rank - offset) / span)

    def sum(self, values: Array) -> Array:
        """The sum over the n observations."""
        return total(jnp.where(self.inside, values, 0))

    def observations(self, x: Array) -> Observations:
        """A block of sorted samples as fits take it."""
        return Observations(x, self.weight, self.count)

    def at_fit(self, compute: Callable[[Params], T]) -> Callable[["SampleView"], T]:
        """A function of the fitted null: evaluated now if no fit can change it, else per block."""
        if not self.model.pivotal:
            return lambda sample: compute(sample.params)
        value = compute(self._params)
        return lambda _: value


class SampleView:
    """A block of samples. ``x`` and ``params`` are standardised by the fitted loc and scale."""

    def __init__(
        self, context: SampleContext, x: Array, params: Params, tails: Tails | None = None
    ) -> None:
        family = context.family
        if tails is None:
            tails = family.tails(x, params)
        if x.dtype != jnp.float32:
            floored = (jnp.maximum(logs, _LEAST_LOG) for logs in (tails.logcdf, tails.logsf))
            tails = Tails(tails.cdf, tails.sf, *floored)
        self.context, self.tails = context, tails
        self.x = family.standardize(x, params) if isinstance(family, LocationScale) else x
        self.params = standard_params(context.model, params)
        self._shared: dict[str, Any] = {}

    def shared(self, name: str, compute: Callable[[], T]) -> T:
        """A quantity that several statistics need, computed for the first of them."""
        if name not in self._shared:
            self._shared[name] = compute()
        return self._shared[name]

    @cached_property
    def u(self) -> Array:
        """The null's distribution function at each observation."""
        return materialize(self.tails.cdf)

    @cached_property
    def gap(self) -> Array:
        """u - p, for p = (i - 1/2) / n, from the tail that holds it accurately."""
        p = self.context.narrow_p
        return materialize(jnp.where(p.cdf < 0.5, self.tails.cdf - p.cdf, p.sf - self.tails.sf))

    @cached_property
    def log_ratios(self) -> tuple[Array, Array]:
        """log(u / p) and log((1 - u) / (1 - p)), with small relative errors near 0."""

        def ratio(tail: Array, inverse: Array, gap: Array, difference: Array) -> Array:
            excess = gap * inverse
            if self.context.null_draws and tail.dtype == jnp.float32:
                return materialize(log_with_excess(tail * inverse, excess))
            return materialize(
                jnp.where(jnp.abs(excess) < NEAR_ONE, log1p_small(excess), difference)
            )

        u, p, (over_p, over_q) = self.tails, self.context.narrow_p, self.context.inverses
        return (
            ratio(u.cdf, over_p, self.gap, u.logcdf - p.logcdf),
            ratio(u.sf, over_q, -self.gap, u.logsf - p.logsf),
        )

    @cached_property
    def divergence(self) -> Array:
        """The Kullback-Leibler divergence of a coin with chance u from one with chance p."""
        p, (lower, upper) = self.context.narrow_p, self.log_ratios
        return materialize(-(p.cdf * lower + p.sf * upper))


Measure = Callable[[SampleView], Array]
"""From a block to one value for each replicate, or to several rows of them."""
