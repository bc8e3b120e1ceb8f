"""A discrete law given by its probabilities."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gofjax.distributions.discrete import SHIFT, Discrete
from gofjax.distributions.family import HostTails, Values


class TableLaw(Discrete):
    """The law with given probabilities for loc, loc + 1, and so on."""

    name = "table"
    fittable = False
    parameters = (SHIFT,)

    def __init__(self, probabilities: Sequence[float]) -> None:
        self.masses = np.array(probabilities)

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        used = np.flatnonzero(self.masses)
        return params["loc"] + used[0], params["loc"] + used[-1]

    def integer_tails(self, k: np.ndarray, values: Values) -> HostTails:
        index = np.clip(k - values["loc"] + 1, 0, len(self.masses)).astype(int)
        below, above = self.masses.cumsum(), self.masses[::-1].cumsum()[::-1]
        return np.append(0, below)[index], np.append(above, 0)[index]
