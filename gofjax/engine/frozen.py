"""One member of a family, evaluated on NumPy arrays of any shape."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.combinators.mixture import tails_anywhere
from gofjax.distributions.combinators.truncate import probability_between
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.discrete import Discrete
from gofjax.distributions.family import Family, Params
from gofjax.distributions.from_scipy import ScipyContinuous
from gofjax.engine.compiling import call
from gofjax.engine.devices import host_device
from gofjax.numerics.tails import Tails

Pair = tuple[np.ndarray, np.ndarray]
"""The probability below and above some points."""
CHUNK = 1024


def from_logit(logit: np.ndarray) -> Pair:
    """Both tails, from the logarithm of their ratio."""
    return np.exp(-np.logaddexp(0, -logit)), np.exp(-np.logaddexp(0, logit))


def _at(family: Continuous, params: Params, x: Array) -> Array:
    tails = tails_anywhere(family, x, params)
    return jnp.stack([tails.cdf, tails.sf, jnp.exp(family.logpdf(x, params))])


def _quantiles(family: Continuous, params: Params, cdf: Array, sf: Array) -> Array:
    return family.quantile(Tails.of(cdf, sf), params)[None]


@dataclass(frozen=True)
class FrozenDistribution:
    """A family with all its parameters, on the data's scale."""

    family: Family
    params: dict[str, float]

    @property
    def discrete(self) -> bool:
        """Whether it lives on the integers."""
        return isinstance(self.family, Discrete)

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        low, high = self.family.support(self.params)
        return float(low), float(high)

    def _kernel(self, function: Callable[..., Array], *arrays: np.ndarray) -> np.ndarray:
        """Chunks of one size share one compilation."""
        size, params = arrays[0].size, self.family.arrays(self.params)
        padding, device = (0, -max(size, 1) % CHUNK + (size == 0)), host_device()
        chunks = [
            np.pad(a.astype(float).ravel(), padding, constant_values=0.5).reshape(-1, CHUNK, 1)
            for a in arrays
        ]
        parts = [
            call(function, self.family, params, *chunk, device=device, fast_compile=True)[..., 0]
            for chunk in zip(*chunks, strict=True)
        ]
        return np.concatenate(parts, 1)[:, :size].reshape(len(parts[0]), *arrays[0].shape)

    def tails(self, x: Any) -> Pair:
        """P(X <= x) and P(X > x)."""
        x, family = np.asarray(x, float), self.family
        if isinstance(family, Discrete):
            cdf, sf = family.host_tails(np.floor(x).ravel(), self.params)
            return cdf.reshape(x.shape), sf.reshape(x.shape)
        if isinstance(family, ScipyContinuous):
            law = family.member(self.params)
            return law.cdf(x), law.sf(x)
        cdf, sf, _ = self._kernel(_at, x)
        return cdf, sf

    def density(self, x: Any) -> np.ndarray:
        """The density, or the probability of each integer."""
        x, family = np.asarray(x, float), self.family
        if isinstance(family, Discrete):
            k = x.ravel()
            return probability_between(family, self.params, k - 1, k).reshape(x.shape)
        if isinstance(family, ScipyContinuous):
            return np.exp(family.member(self.params).logpdf(x))
        return np.nan_to_num(self._kernel(_at, x)[2], posinf=np.inf)

    def quantile(self, cdf: Any, sf: Any = None) -> np.ndarray:
        """The least value with at least ``cdf`` up to it; ``sf`` keeps the upper tail accurate."""
        cdf = np.asarray(cdf, float)
        sf, family = np.asarray(1 - cdf if sf is None else sf, float), self.family
        ends = [cdf <= 0, sf <= 0]
        cdf, sf = (np.where(ends[0] | ends[1], 0.5, p) for p in (cdf, sf))
        if isinstance(family, Discrete):
            x = self._searched(family, cdf, sf)
        elif isinstance(family, ScipyContinuous):
            law, x, lower = family.member(self.params), np.empty(cdf.shape), cdf < sf
            x[lower], x[~lower] = law.ppf(cdf[lower]), law.isf(sf[~lower])
        else:
            x = self._kernel(_quantiles, cdf, sf)[0]
        return np.select(ends, self.support, x)

    def _searched(self, family: Discrete, cdf: np.ndarray, sf: np.ndarray) -> np.ndarray:
        first, last = family.window(self.params, float(np.min([cdf, sf], initial=0.5)) / 2)
        short, enough = np.full(cdf.shape, first - 1), np.full(cdf.shape, last)
        for _ in range(int(last - first + 1).bit_length()):
            middle = np.ceil(short / 2 + enough / 2)
            below, above = self.tails(middle)
            reached = np.where(cdf < sf, below >= cdf * (1 - 1e-13), above <= sf * (1 + 1e-13))
            short, enough = np.where(reached, short, middle), np.where(reached, middle, enough)
        return enough
