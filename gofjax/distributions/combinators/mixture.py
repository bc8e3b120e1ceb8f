"""Mixtures of fully specified laws."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.continuous import Continuous, Sampler
from gofjax.distributions.discrete import Discrete
from gofjax.distributions.family import HostTails, Params, Values
from gofjax.numerics.elementary import log, log_add, namespace
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import rows, sort_padded
from gofjax.numerics.tails import Tails


class Mixture(Continuous):
    """A mixture of fully specified continuous laws, with given weights."""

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
        """Draw a sorted sample from each part, and merge the samples."""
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


class DiscreteMixture(Discrete):
    """A mixture of fully specified discrete laws, with given weights."""

    name = "mix"
    fittable = False

    def __init__(self, weights: Sequence[float], parts: Sequence[tuple[Discrete, Values]]) -> None:
        self.weights, self.parts = np.array(weights), tuple(parts)
        self.reach = min(family.reach for family, _ in parts)

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        lows, highs = zip(*(family.support(given) for family, given in self.parts), strict=True)
        return min(lows), max(highs)

    def probability_between(self, low: np.ndarray, high: np.ndarray, values: Values) -> np.ndarray:
        return self.weights @ [f.probability_between(low, high, given) for f, given in self.parts]

    def integer_tails(self, k: np.ndarray, values: Values) -> HostTails:
        tails = [family.integer_tails(k, given) for family, given in self.parts]
        cdf, sf = np.tensordot(self.weights, tails, 1)
        return cdf, sf
