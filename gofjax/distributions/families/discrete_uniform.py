"""The discrete uniform family."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.cells import MOST_SINGLE_CELLS
from gofjax.distributions.discrete import SHIFT, Discrete
from gofjax.distributions.family import HostTails, Moments, Parameter, Params, Values
from gofjax.distributions.observations import Observations
from gofjax.errors import InputError
from gofjax.numerics.elementary import log
from gofjax.numerics.sums import largest, smallest


class DiscreteUniform(Discrete):
    """Equal chances for the integers from loc + low to loc + high - 1, as in SciPy.

    The likeliest ends are the least and the greatest value.
    """

    name = "randint"
    summary = "discrete uniform, from low to high - 1"
    parameters = (Parameter("low", integer=True), Parameter("high", integer=True), SHIFT)
    end_parameters = ("low", "high")
    in_scipy, has_moments = True, False

    def check_member(self, values: Values) -> None:
        if values["low"] >= values["high"]:
            raise InputError("low of randint must be less than high, which is never drawn.")

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        return params["loc"] + params["low"], params["loc"] + params["high"] - 1

    def jumps_at_end(self, fitted: tuple[str, ...]) -> bool:
        return True

    def logpdf(self, x: Array, params: Params) -> Array:
        first, last = self.support(params)
        return jnp.where((x < first) | (x > last), -jnp.inf, -log(last - first + 1))

    def moments(self, params: Params) -> Moments:
        first, last = self.support(params)
        square = (last - first + 1) ** 2
        return (first + last) / 2, (square - 1) / 12, 0.0, -1.2 * (square + 1) / (square - 1)

    def integer_tails(self, k: np.ndarray, values: Values) -> HostTails:
        first, last = self.support(values)
        k = np.clip(k, first - 1, last)
        return (k - first + 1) / (last - first + 1), (last - k) / (last - first + 1)

    def cell_tops(self, values: Values, tail: float) -> np.ndarray:
        """Make cells of equal width, with an empty one beyond each end.

        A narrow cell at an end would always hold one of the data, and seldom one of a replicate.
        """
        first, last = self.support(values)
        count = int(min(last - first + 1, MOST_SINGLE_CELLS))
        return first - 1 + np.round(np.arange(-1, count + 2) * ((last - first + 1) / count))

    def start(self, data: Observations, known: Params) -> Params:
        """Put the ends at the occupied cells' outer edges, halfway to their empty neighbours."""
        least, most = data.minimum(), data.maximum()
        below = least - largest(jnp.where(data.x < least, data.x, -jnp.inf))
        above = smallest(jnp.where(data.x > most, data.x, jnp.inf)) - most
        below, above = (jnp.where(gap < jnp.inf, gap, 1) for gap in (below, above))
        low, high = jnp.round(least - (below - 1) / 2), jnp.round(most + (above + 1) / 2)
        return {"low": low - known["loc"], "high": high - known["loc"]} | known

    direct_fit = start
