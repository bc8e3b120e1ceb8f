"""Continuous families, and those among them with SciPy's ``loc`` and ``scale``."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.family import Family, Moments, Parameter, Params, Values
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.inversion import Law, invert, strictly_inside, tabulate
from gofjax.numerics.random import Stream
from gofjax.numerics.slopes import Derivatives, differentiated
from gofjax.numerics.sums import rows, total
from gofjax.numerics.tails import Tails

Sampler = Callable[[Stream, Array, int], Array]
"""A function of a stream, n and a row count. It draws sorted samples, padded with their maximum."""


def quadrature(reach: float, step: float, dtype: DTypeLike = float) -> tuple[Tails, Array]:
    """Nodes and weights for an integral over (0, 1): the midpoint rule on the logit scale."""
    count = 2 * math.ceil(reach / step)
    nodes = Tails.from_logit((rows(count).astype(dtype) - (count - 1) / 2) * step)
    return nodes, nodes.cdf * nodes.sf * step


class Continuous(Family):
    """A continuous family."""

    smooth: bool = False
    """Whether the tails are slow to compute, but smooth. If so, samplers interpolate a table of
    quantiles, and a censored likelihood takes the tails only once for each distinct bound."""
    single_precision: bool = False
    """Whether replicates may be float32: a test shows the same null distribution as in float64."""
    weights: tuple[float, ...] = ()
    parts: "tuple[tuple[Continuous, Values], ...]" = ()
    """The laws that a mixture draws from, with the probabilities in ``weights``."""

    def single_precision_at(self, fitted: Values, n: int) -> bool:
        """Whether replicates may be float32 at these fitted parameters and this sample size."""
        return self.single_precision

    def ends_on_data(self, params: Params) -> Array | None:
        """Mark the fits at a limit whose support ends on the extreme value, or return None."""
        return None

    def tails(self, x: Array, params: Params) -> Tails:
        """The probabilities below and above ``x``."""
        raise NotImplementedError

    def tails_anywhere(self, x: Array, params: Params) -> Tails:
        """Return ``tails`` at an ``x`` that may be infinite."""
        return self.tails(x, params).within(x, -jnp.inf, jnp.inf)

    def log_tail(self, x: Array, params: Params, upper: bool) -> Array:
        """Return logsf if ``upper``, else logcdf. A family may have a shortcut past ``tails``."""
        tails = self.tails(x, params)
        return tails.logsf if upper else tails.logcdf

    def law(self, params: Params) -> Law:
        """The member of the family with these parameters."""
        ends = self.support(params)
        return Law(lambda x: self.tails(x, params), lambda x: self.logpdf(x, params), *ends)

    def quantile(self, p: Tails, params: Params) -> Array:
        """The inverse of ``tails``."""
        per_replicate = [jnp.shape(v) for v in jax.tree.leaves(params) if jnp.ndim(v) == 1]
        start = jnp.zeros(jnp.broadcast_shapes(p.cdf.shape, *per_replicate), p.cdf.dtype)
        return invert(self.law(params), p, start)

    def integration_rule(
        self, nodes: Tails, weights: Array, params: Params
    ) -> tuple[Array, Tails, Array]:
        """Map a quadrature rule on (0, 1) to points of this law, with their tails and weights."""
        return self.quantile(nodes, params), nodes, weights

    def shared_quantile(self, params: Params) -> Callable[[Tails], Array]:
        """Return a quantile function for many replicates that have the same parameters."""
        return lambda p: self.quantile(p, params)

    def sampler(self, params: Params, dtype: DTypeLike, shared: bool = True) -> Sampler:
        """Return a sampler. Unless ``shared``, each replicate may have parameters of its own."""
        quantile = self.shared_quantile(params) if shared else lambda p: self.quantile(p, params)

        def sample(stream: Stream, n: Array, size: int) -> Array:
            x = quantile(stream.sorted_uniforms(n, size, dtype))
            return materialize(strictly_inside(x, *self.support(params)))

        return sample

    def logpdf(self, x: Array, params: Params) -> Array:
        tails, slopes = jax.jvp(lambda x: self.tails(x, params), (x,), (jnp.ones_like(x),))
        return log(slopes.logit) + tails.logcdf + tails.logsf

    def moments(self, params: Params) -> Moments:
        return integrated_moments(lambda p: self.quantile(p, params))


def integrated_moments(quantile: Callable[[Tails], Array]) -> Moments:
    """Mean, variance, skewness and excess kurtosis from a quantile function."""
    nodes, weights = quadrature(60, 0.5)
    x = quantile(nodes)
    mean = total(weights * x)
    second, third, fourth = (total(weights * (x - mean) ** power) for power in (2, 3, 4))
    return mean, second, third / second**1.5, fourth / second**2 - 3


class Logged(NamedTuple):
    """The location-scale family that log(x - loc) follows.

    Its location is the logarithm of ``scale``, and its scale is the shape to the given power.
    """

    family: "LocationScale"
    power: Literal[1, -1]


class LocationScale(Continuous):
    """The laws of loc + scale Z. A subclass describes Z by its ``standard_`` methods."""

    shapes: tuple[Parameter, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    held: tuple[str, ...] = ()
    """Which of ``loc`` and ``scale`` are fitted only on request."""
    logged: Logged | None = None
    unmatched: tuple[str, ...] = ("loc", "scale")
    """The parameters that the double bootstrap ignores when it chooses among its replicates."""

    def __init__(self) -> None:
        def rule(name: str) -> Literal["always", "on request"]:
            return "on request" if name in self.held else "always"

        self.parameters = (
            *self.shapes,
            Parameter("loc", default=0, fitted=rule("loc")),
            Parameter("scale", low=0, default=1, fitted=rule("scale"), coordinate="log"),
        )
        if self.low > -math.inf:
            scaled = self.low > 0 or self.high < math.inf
            self.end_parameters = ("loc", "scale") if scaled else ("loc",)

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        """The tails of Z; anything will do outside its support."""
        raise NotImplementedError

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        """The log density of Z; anything will do outside its support."""
        raise NotImplementedError

    def standard_derivatives(self, z: Array, *shapes: Array) -> Derivatives:
        """Return ``standard_logpdf`` with its derivatives. Written out, they are much faster."""
        return jax.tree.map(materialize, differentiated(self.standard_logpdf, z, *shapes))

    def standard_support(self, *shapes: Any) -> tuple[Any, Any]:
        """The ends of Z's support."""
        return self.low, self.high

    def standard_guess(self, *shapes: Array) -> Array | float:
        """Where a search for quantiles starts, on the scale of ``Law.at``."""
        return 0.0

    def standard_quantile(self, p: Tails, *shapes: Array) -> Array:
        """The quantiles of Z."""
        shape = jnp.broadcast_shapes(p.cdf.shape, *map(jnp.shape, shapes))
        start = jnp.zeros(shape, p.cdf.dtype) + self.standard_guess(*shapes)
        return invert(self._standard_law(*shapes), p, start)

    def standard_moments(self, *shapes: Array) -> Moments:
        """Mean, variance, skewness and excess kurtosis of Z."""
        return integrated_moments(lambda p: self.standard_quantile(p, *shapes))

    def _standard_law(self, *shapes: Array) -> Law:
        return Law(
            lambda z: self.standard_tails(z, *shapes),
            lambda z: self.standard_logpdf(z, *shapes),
            *self.standard_support(*shapes),
        )

    def _shapes(self, params: Mapping[str, Any]) -> list[Any]:
        return [params[shape.name] for shape in self.shapes]

    def standardize(self, x: Array, params: Params) -> Array:
        """(x - loc) / scale."""
        if x.dtype == jnp.float32:
            return (x - params["loc"]) * materialize(1 / params["scale"])
        return (x - params["loc"]) / params["scale"]

    def tails(self, x: Array, params: Params) -> Tails:
        z, shapes = self.standardize(x, params), self._shapes(params)
        low, high = self.standard_support(*shapes)
        tails = self.standard_tails(z, *shapes)
        unbounded = isinstance(low, float) and (low, high) == (-math.inf, math.inf)
        return tails if unbounded else tails.within(z, low, high)

    def logpdf(self, x: Array, params: Params) -> Array:
        z, shapes = self.standardize(x, params), self._shapes(params)
        low, high = self.standard_support(*shapes)
        inside = self.standard_logpdf(z, *shapes) - log(params["scale"])
        return jnp.where((z < low) | (z > high), -jnp.inf, inside)

    def quantile(self, p: Tails, params: Params) -> Array:
        return params["loc"] + params["scale"] * self.standard_quantile(p, *self._shapes(params))

    def shared_quantile(self, params: Params) -> Callable[[Tails], Array]:
        if not self.smooth:
            return super().shared_quantile(params)
        shapes = [jnp.asarray(shape, float) for shape in self._shapes(params)]
        table = tabulate(self._standard_law(*shapes), jnp.asarray(self.standard_guess(*shapes)))
        return lambda p: params["loc"] + params["scale"] * table(p)

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        def placed(end: Any) -> Any:
            if isinstance(end, float) and end in (0, math.inf, -math.inf):
                return end or params["loc"]
            return params["loc"] + params["scale"] * end

        low, high = self.standard_support(*self._shapes(params))
        return placed(low), placed(high)

    def bounds(self, known: Values) -> tuple[float, float, float]:
        low, high, _ = super().bounds(known)
        if "loc" in known and self.low > 0:
            low = max(low, known["loc"])
        return low, high, known.get("scale", math.inf) * (self.high - self.low)

    def moments(self, params: Params) -> Moments:
        mean, variance, skewness, kurtosis = self.standard_moments(*self._shapes(params))
        scale = params["scale"]
        return params["loc"] + scale * mean, scale**2 * variance, skewness, kurtosis
