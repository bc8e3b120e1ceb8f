"""Tables of probabilities, and truncations and mixtures of fully specified discrete laws."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gofjax.distributions.discrete import SHIFT, Discrete
from gofjax.distributions.family import Values
from gofjax.errors import InputError

_HostTails = tuple[np.ndarray, np.ndarray]


class Table(Discrete):
    """Given probabilities for loc, loc + 1, and so on."""

    name = "table"
    fittable = False
    parameters = (SHIFT,)

    def __init__(self, probabilities: Sequence[float]) -> None:
        self.masses = np.array(probabilities)

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        used = np.flatnonzero(self.masses)
        return params["loc"] + used[0], params["loc"] + used[-1]

    def host_tails(self, k: np.ndarray, values: Values) -> _HostTails:
        index = np.clip(k - values["loc"] + 1, 0, len(self.masses)).astype(int)
        below, above = self.masses.cumsum(), self.masses[::-1].cumsum()[::-1]
        return np.append(0, below)[index], np.append(above, 0)[index]


class DiscreteTruncated(Discrete):
    """A law given that it lies between two limits, both included."""

    name = "truncate"
    fittable = False

    def __init__(self, base: Discrete, low: float, high: float) -> None:
        self.base, self.limits = base, (np.ceil(low), np.floor(high))
        self.parameters, self.reach = base.parameters, base.reach

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        low, high = self.base.support(params)
        return max(low, self.limits[0]), min(high, self.limits[1])

    def check(self, known: Values, fitted: tuple[str, ...]) -> None:
        self.base.check(known, fitted)
        low, high = self.support(known)
        if low > high or not self._between(np.array([low - 1]), np.array([high]), known)[0] > 0:
            raise InputError(
                f"{self.base.name} has no probability between the limits of the truncation."
                " Choose limits that overlap its support."
            )

    def _between(self, after: np.ndarray, up_to: np.ndarray, values: Values) -> np.ndarray:
        return probability_between(self.base, values, after, up_to)

    def host_tails(self, k: np.ndarray, values: Values) -> _HostTails:
        low, high = self.support(values)
        k = np.clip(k, low - 1, high)
        below = self._between(np.full_like(k, low - 1), k, values)
        above = self._between(k, np.full_like(k, high), values)
        return below / (below + above), above / (below + above)


class DiscreteMixture(Discrete):
    """Fully specified laws, each drawn from with its own probability."""

    name = "mix"
    fittable = False

    def __init__(self, weights: Sequence[float], parts: Sequence[tuple[Discrete, Values]]) -> None:
        self.weights, self.parts = np.array(weights), tuple(parts)
        self.reach = min(family.reach for family, _ in parts)

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        lows, highs = zip(*(family.support(given) for family, given in self.parts), strict=True)
        return min(lows), max(highs)

    def host_tails(self, k: np.ndarray, values: Values) -> _HostTails:
        tails = [family.host_tails(k, given) for family, given in self.parts]
        cdf, sf = np.tensordot(self.weights, tails, 1)
        return cdf, sf


def probability_between(
    family: Discrete, values: Values, after: np.ndarray, up_to: np.ndarray
) -> np.ndarray:
    """P(after < X <= up_to), from the tail in which it does not cancel. Ends may be infinite."""
    k = np.concatenate([after, up_to])
    finite = np.isfinite(k)
    cdf, sf = (k == math.inf) * 1.0, (k == -math.inf) * 1.0
    cdf[finite], sf[finite] = family.host_tails(k[finite], values)
    (cdf_after, cdf_up), (sf_after, sf_up) = np.split(cdf, 2), np.split(sf, 2)
    return np.maximum(np.where(cdf_up < sf_after, cdf_up - cdf_after, sf_after - sf_up), 0)
