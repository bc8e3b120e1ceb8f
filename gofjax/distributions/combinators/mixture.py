"""Truncations and mixtures of continuous families."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.continuous import Continuous, LocationScale, Sampler
from gofjax.distributions.family import Params, Values
from gofjax.distributions.observations import Observations
from gofjax.errors import InputError
from gofjax.numerics.elementary import log, log_add, materialize, namespace
from gofjax.numerics.inversion import tabulate
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import rows, sort_padded
from gofjax.numerics.tails import Tails, log_between


def tails_anywhere(family: Continuous, x: Array, params: Params) -> Tails:
    """``family.tails``, also at an infinite ``x``."""
    return family.tails(x, params).within(x, -jnp.inf, jnp.inf)


class Truncated(Continuous):
    """A family given that it lies between two known limits."""

    name = "truncate"
    max_shift = 20.0

    def __init__(self, base: Continuous, low: float, high: float) -> None:
        self.base, self.limits = base, (low, high)
        self.parameters, self.fittable = base.parameters, base.fittable
        self.has_moments = base.has_moments or math.isfinite(high - low)

    @property
    def signature(self) -> str:
        return f"truncate({self.base.signature})"

    def check(self, known: Values, fitted: tuple[str, ...]) -> None:
        self.base.check(known, fitted)
        base = self.base
        if isinstance(base, LocationScale) and base.low > -math.inf:
            moving = {"loc", "scale"} if base.low > 0 or base.high < math.inf else {"loc"}
            for name in sorted(moving & {*fitted}):
                raise InputError(
                    f"{name} sets an end of the support of {base.name}, and cannot be fitted inside"
                    " a truncation. Write its value."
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
        both = tails_anywhere(self.base, jnp.stack(params["limits"])[:, None], params)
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


class Mixture(Continuous):
    """Fully specified laws, each drawn from with its own probability."""

    name = "mix"
    fittable = False

    def __init__(
        self, weights: Sequence[float], parts: Sequence[tuple[Continuous, Values]]
    ) -> None:
        self.weights, self.parts = tuple(weights), tuple(parts)

    @property
    def signature(self) -> str:
        return f"mix({', '.join(family.signature for family, _ in self.parts)})"

    def arrays(self, values: Values) -> dict[str, Any]:
        return {"weights": self.weights, "parts": [f.arrays(given) for f, given in self.parts]}

    def bounds(self, known: Values) -> tuple[float, float, float]:
        lows, highs, _ = zip(*(family.bounds(given) for family, given in self.parts), strict=True)
        return min(lows), max(highs), math.inf

    def _members(self, params: Mapping[str, Any]) -> list[tuple[Array, Continuous, Params]]:
        families = [family for family, _ in self.parts]
        return list(zip(params["weights"], families, params["parts"], strict=True))

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        lows, highs = zip(*(f.support(p) for _, f, p in self._members(params)), strict=True)
        xp = namespace(*params["weights"])
        return functools.reduce(xp.minimum, lows), functools.reduce(xp.maximum, highs)

    def tails(self, x: Array, params: Params) -> Tails:
        parts = [(log(w), family.tails(x, p)) for w, family, p in self._members(params)]
        lower = functools.reduce(log_add, [w + tails.logcdf for w, tails in parts])
        upper = functools.reduce(log_add, [w + tails.logsf for w, tails in parts])
        return Tails.from_smaller(jnp.minimum(lower, upper), lower < upper)

    def logpdf(self, x: Array, params: Params) -> Array:
        terms = [log(w) + family.logpdf(x, p) for w, family, p in self._members(params)]
        return functools.reduce(log_add, [jnp.where(jnp.isnan(t), -jnp.inf, t) for t in terms])

    def sampler(self, params: Params, dtype: DTypeLike, shared: bool = True) -> Sampler:
        """Each part gives a sorted sample of its own, and the samples are merged."""
        members = self._members(params)
        samplers = [family.sampler(p, dtype) for _, family, p in members]

        def sample(stream: Stream, n: Array, size: int) -> Array:
            place = rows(size)
            choice = jnp.where(place < n, stream.uniform(place).cdf, jnp.inf)
            x, taken, share = jnp.zeros(choice.shape, dtype), jnp.int32(0), jnp.zeros(())
            for label, ((weight, _, _), draw) in enumerate(zip(members, samplers, strict=True)):
                share = share + weight if label < len(members) - 1 else jnp.ones(())
                count = (choice <= share).sum(0, dtype=jnp.int32) - taken
                part = draw(stream.branch(label), jnp.maximum(count, 1), size)
                moved = jnp.take_along_axis(part, jnp.maximum(place - taken, 0), axis=0)
                x, taken = jnp.where(place >= taken, moved, x), taken + count
            return sort_padded(x, n)

        return sample
