"""Truncation: a continuous law, given that it lies between two limits."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Params, Values
from gofjax.distributions.observations import Observations
from gofjax.errors import InputError
from gofjax.numerics.elementary import log_add, materialize, namespace
from gofjax.numerics.inversion import tabulate
from gofjax.numerics.tails import Tails, log_between


class Truncated(Continuous):
    """A family given that it lies between two known limits."""

    name = "truncate"
    max_shift = 20.0

    def __init__(self, base: Continuous, low: float, high: float) -> None:
        self.base, self.limits = base, (low, high)
        self.parameters, self.fittable = base.parameters, base.fittable
        self.kinked = base.kinked
        self.has_moments = base.has_moments or math.isfinite(high - low)

    @property
    def signature(self) -> str:
        return f"truncate({self.base.signature})"

    def check(self, known: Values, fitted: tuple[str, ...]) -> None:
        self.base.check(known, fitted)
        base = self.base
        if base.multimodal_likelihood:
            raise InputError(
                "A fitted mixture cannot be truncated, for its fit does not allow for values that"
                " were cut off. For positive values, use mixture(lognorm) or mixture(weibull_min)."
            )
        if ends := {*base.end_parameters} & {*fitted}:
            raise InputError(
                f"{min(ends)} sets an end of the support of {base.name}, and cannot be fitted"
                " inside a truncation. Write its value."
            )
        low, high, _ = self.bounds(known)
        if low >= high:
            raise InputError(
                f"{base.name} has no probability between {self.limits[0]:g} and"
                f" {self.limits[1]:g}. Choose limits that overlap its support."
            )

    def arrays(self, values: Values) -> dict[str, Any]:
        return self.base.arrays(values) | {"limits": self.limits}

    def bounds(self, known: Values) -> tuple[float, float, float]:
        low, high, _ = self.base.bounds(known)
        return max(low, self.limits[0]), min(high, self.limits[1]), math.inf

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        (low, high), (first, last) = self.base.support(params), params["limits"]
        xp = namespace(low, high, first, last)
        return xp.maximum(low, first), xp.minimum(high, last)

    def _ends(self, params: Params) -> tuple[Tails, Tails, Array]:
        both = self.base.tails_anywhere(jnp.stack(params["limits"])[:, None], params)
        first, last = both.map(lambda v: materialize(v[0])), both.map(lambda v: materialize(v[1]))
        return first, last, materialize(log_between(first, last))

    def tails(self, x: Array, params: Params) -> Tails:
        first, last, mass = self._ends(params)
        here = self.base.tails(x, params)
        lower, upper = log_between(first, here), log_between(here, last)
        # Within rounding of a limit the difference vanishes, though the value is inside.
        smaller = jnp.minimum(lower, upper) - mass
        smaller = jnp.where(smaller == -jnp.inf, -40.0, smaller)
        return Tails.from_smaller(smaller, lower < upper).within(x, *self.support(params))

    def logpdf(self, x: Array, params: Params) -> Array:
        first, last = params["limits"]
        inside = self.base.logpdf(x, params) - self._ends(params)[2]
        return jnp.where((x < first) | (x > last), -jnp.inf, inside)

    def quantile(self, p: Tails, params: Params) -> Array:
        first, last, mass = self._ends(params)
        lower, upper = log_add(first.logcdf, p.logcdf + mass), log_add(last.logsf, p.logsf + mass)
        whole = Tails.from_smaller(jnp.minimum(lower, upper), lower < upper)
        return jnp.clip(self.base.quantile(whole, params), *self.support(params))

    def shared_quantile(self, params: Params) -> Callable[[Tails], Array]:
        if not self.base.smooth:
            return super().shared_quantile(params)
        return tabulate(self.law(params), jnp.zeros(()))

    def start(self, data: Observations, known: Params) -> Params:
        return self.base.start(data, known)
