"""What a statistic sees of exact values: a block of sorted samples under their fitted nulls.

A statistic is a function that takes a ``SampleContext``, prepares whatever all samples of one size
share, and returns a ``Measure``, which is applied to each ``SampleView``. Throughout, i is the rank
of a value among n, u is its probability under the fitted null, and p = (i - 1/2) / n.

Observations run down the rows and replicates across the columns. Samples are padded by repeating
row n, so a maximum needs no mask, but a sum must use ``SampleContext.sum``.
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
from gofjax.numerics.elementary import NEAR_ONE, log1p_small, materialize, plain_log
from gofjax.numerics.sums import rows, total
from gofjax.numerics.tails import Tails

Selection = Literal["bic", "aic", "none"]
T = TypeVar("T")
_LEAST_TAIL = 1e-4
"""The tail probability, times n, given to a value beyond a fitted support, if a fit allows one."""
_LEAST_LOG = -1e100


@dataclass(frozen=True)
class BatteryOptions:
    """The choices that shape statistics.

    Attributes:
        depth: The comparison curve has 2^(depth + 1) - 1 bars.
        order: How many LP coefficients there are.
        selection: How the LP deviance chooses among them.
    """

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

    Attributes:
        model: The null's family, and how it is fitted.
        options: The choices that shape statistics.
        dtype: The replicates' precision, which may be narrower.
        size: The number of rows, with the padding.
        null_draws: Whether the samples come from the null, so that no tail underflows.
        n: The sample size.
        count: The sample size in the replicates' precision.
        inside: Whether each row is an observation, and not padding.
        weight: 1 for an observation and 0 for padding, in the replicates' precision.
        rank: i in each row, and n in the padding.
        p: The plotting positions (i - 1/2) / n, with their complements and logarithms.
        narrow_p: The plotting positions in the replicates' precision.
        inverses: 1 / p and 1 / (1 - p), in the replicates' precision.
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
        """Convert ``values`` to the replicates' precision."""
        return materialize(jnp.asarray(values).astype(self.dtype))

    def positions(self, offset: Array | float) -> Tails:
        """The plotting positions (i - offset) / (n + 1 - 2 offset)."""
        span = self.n + 1 - 2 * offset
        return Tails.of((self.rank - offset) / span, (self.n + 1 - self.rank - offset) / span)

    def sum(self, values: Array) -> Array:
        """The sum over the n observations."""
        return total(jnp.where(self.inside, values, 0))

    def observations(self, x: Array) -> Observations:
        """Wrap a block of sorted samples as the ``Observations`` that fits take."""
        return Observations(x, self.weight, self.count)

    def at_fit(self, compute: Callable[[Params], T]) -> Callable[["SampleView"], T]:
        """Turn a function of the standardised parameters into a function of a block.

        If no fit can change those parameters, ``compute`` is called once, now. Otherwise it is
        called with the fitted parameters of each block.
        """
        if not self.model.pivotal:
            return lambda sample: compute(sample.params)
        value = compute(self._params)
        return lambda _: value


class SampleView:
    """A block of sorted samples, with the quantities that several statistics share.

    Attributes:
        context: What all the samples share.
        x: The values, less the fitted ``loc`` and over the fitted ``scale`` if there are those.
        params: The fitted parameters on that scale, where ``loc`` is 0 and ``scale`` is 1.
        tails: u and 1 - u at each value, with their logarithms.
    """

    def __init__(
        self, context: SampleContext, x: Array, params: Params, tails: Tails | None = None
    ) -> None:
        family = context.family
        if tails is None:
            tails = family.tails(x, params)
        if not context.model.estimator.covers_data:
            tails = tails.clipped(context.narrow(_LEAST_TAIL / context.n))
        if (touching := family.ends_on_data(params)) is not None:
            # The extreme value gets its plotting position, or it alone would decide the statistics.
            tails = tails.clipped(context.narrow(touching * 0.5 / context.n))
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
        """The difference u - p. Above the median it is (1 - p) - (1 - u), which is more exact."""
        p = self.context.narrow_p
        return materialize(jnp.where(p.cdf < 0.5, self.tails.cdf - p.cdf, p.sf - self.tails.sf))

    @cached_property
    def log_ratios(self) -> tuple[Array, Array]:
        """The logarithms of u / p and of (1 - u) / (1 - p).

        Where a ratio is near 1, subtracting two logarithms would cancel. The first is then
        log(1 + gap / p), and the second log(1 - gap / (1 - p)).
        """

        def ratio(tail: Array, inverse: Array, gap: Array, difference: Array) -> Array:
            excess = gap * inverse
            if self.context.null_draws and tail.dtype == jnp.float32:
                return materialize(plain_log(tail * inverse, excess))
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
        """The divergence of u from p: p log(p / u) + (1 - p) log((1 - p) / (1 - u)).

        This is the Kullback-Leibler divergence between two Bernoulli laws, and is 0 at u = p.
        """
        p, (lower, upper) = self.context.narrow_p, self.log_ratios
        return materialize(-(p.cdf * lower + p.sf * upper))


Measure = Callable[[SampleView], Array]
"""A function from a block of samples to one value for each replicate, or to several rows."""
