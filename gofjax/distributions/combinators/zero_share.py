"""A fully specified discrete law whose probability of 0 is replaced."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gofjax.distributions.discrete import Discrete
from gofjax.distributions.family import HostTails, Values


def chance_of_zero(family: Discrete, values: Values) -> float:
    """P(X = 0)."""
    return float(family.host_density(np.zeros(1), values)[0])


class WithZeroShare(Discrete):
    """The law that is 0 with probability ``share``, and otherwise ``base`` given it is not 0."""

    fittable = False

    def __init__(self, base: Discrete, share: float) -> None:
        self.base, self.share = base, share
        self.name, self.parameters, self.reach = base.name, base.parameters, base.reach

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        low, high = self.base.support(params)
        return (min(low, 0), max(high, 0)) if self.share else (low + (low == 0), high - (high == 0))

    def _not_zero(self, low: np.ndarray, high: np.ndarray, values: Values) -> np.ndarray:
        negative = self.base.probability_between(np.minimum(low, -1), np.minimum(high, -1), values)
        return negative + self.base.probability_between(
            np.maximum(low, 0), np.maximum(high, 0), values
        )

    def probability_between(self, low: np.ndarray, high: np.ndarray, values: Values) -> np.ndarray:
        whole = self._not_zero(np.array([-math.inf]), np.array([math.inf]), values)
        others = self._not_zero(low, high, values) / whole
        return (1 - self.share) * others + self.share * ((low < 0) & (high >= 0))

    def integer_tails(self, k: np.ndarray, values: Values) -> HostTails:
        ends = np.full(k.shape, math.inf)
        return self.probability_between(-ends, k, values), self.probability_between(k, ends, values)

    def cell_tops(self, values: Values, tail: float) -> np.ndarray:
        """Return the base law's cell tops, however far from 0 they lie, with a cell for 0."""
        tops = self.base.cell_tops(values, tail * (1 - chance_of_zero(self.base, values)))
        return np.union1d(tops, [-1, 0]) if self.share or tops[0] < 0 <= tops[-1] else tops
