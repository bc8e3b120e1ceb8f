"""One member of a family, evaluated on NumPy arrays of any shape."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.continuous import Continuous, LocationScale
from gofjax.distributions.discrete import Discrete
from gofjax.distributions.family import Family, HostTails, Params
from gofjax.engine.compiling import call
from gofjax.engine.devices import host_device
from gofjax.engine.effort import Effort
from gofjax.numerics.tails import Tails

CHUNK = 1024


def from_logit(logit: np.ndarray) -> HostTails:
    """Return both tails, given the logarithm of their ratio."""
    return np.exp(-np.logaddexp(0, -logit)), np.exp(-np.logaddexp(0, logit))


def _at(family: Continuous, params: Params, x: Array) -> Array:
    tails = family.tails_anywhere(x, params)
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
        """Whether the distribution is on the integers."""
        return isinstance(self.family, Discrete)

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        low, high = self.family.support(self.params)
        return float(low), float(high)

    def _kernel(self, function: Callable[..., Array], *arrays: np.ndarray) -> np.ndarray:
        """Apply a kernel to arrays in chunks of one size, which share one compilation."""
        size, params = arrays[0].size, self.family.arrays(self.params)
        padding, device = (0, -max(size, 1) % CHUNK + (size == 0)), host_device()
        padded = (np.pad(a.astype(float).ravel(), padding, constant_values=0.5) for a in arrays)
        chunks = [values.reshape(-1, CHUNK, 1) for values in padded]
        parts = [
            call(function, self.family, params, *chunk, device=device, effort=Effort.LIGHT)[..., 0]
            for chunk in zip(*chunks, strict=True)
        ]
        return np.concatenate(parts, 1)[:, :size].reshape(len(parts[0]), *arrays[0].shape)

    def tails(self, x: Any) -> HostTails:
        """P(X <= x) and P(X > x)."""
        if self.family.on_host:
            return self.family.host_tails(np.asarray(x, float), self.params)
        cdf, sf, _ = self._kernel(_at, np.asarray(x, float))
        return cdf, sf

    def density(self, x: Any) -> np.ndarray:
        """The density, or the probability of each integer."""
        if self.family.on_host:
            return self.family.host_density(np.asarray(x, float), self.params)
        return np.nan_to_num(self._kernel(_at, np.asarray(x, float))[2], posinf=np.inf)

    def quantile(self, cdf: Any, sf: Any = None) -> np.ndarray:
        """The least value with at least ``cdf`` up to it; ``sf`` keeps the upper tail accurate."""
        cdf = np.asarray(cdf, float)
        sf = np.asarray(1 - cdf if sf is None else sf, float)
        ends = [cdf <= 0, sf <= 0]
        cdf, sf = (np.where(ends[0] | ends[1], 0.5, p) for p in (cdf, sf))
        if self.family.on_host:
            return np.select(ends, self.support, self.family.host_quantile(cdf, sf, self.params))
        return np.select(ends, self.support, self._kernel(_quantiles, cdf, sf)[0])


@functools.cache
def _standard_quantiles(family: Family, cdf: bytes, sf: bytes) -> np.ndarray:
    standard = FrozenDistribution(family, {"loc": 0.0, "scale": 1.0})
    return standard.quantile(np.frombuffer(cdf), np.frombuffer(sf))[:, None]


def shifted_quantiles(
    family: Family, params: Mapping[str, Any], cdf: np.ndarray, sf: np.ndarray
) -> np.ndarray | None:
    """Return a column of quantiles for each member with no call, or None if there are shapes."""
    if not isinstance(family, LocationScale) or family.shapes:
        return None
    standard = _standard_quantiles(family, cdf.tobytes(), sf.tobytes())
    return params["loc"] + params["scale"] * standard
