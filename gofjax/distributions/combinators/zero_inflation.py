"""Counts with extra zeros."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions import axes
from gofjax.distributions.cells import MOST_SINGLE_CELLS
from gofjax.distributions.discrete import Counting
from gofjax.distributions.family import Coordinate, HostTails, Parameter, Params, Search, Values
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log, log1p


class ZeroInflated(Counting):
    """A count that is replaced by zero with probability ``w``."""

    has_own_cells = True
    zero_parameters = ("w",)

    def __init__(self, name: str, base: Counting) -> None:
        self.name, self.base = name, base
        self.summary = f"{base.summary}, replaced by 0 with probability w"
        weight = Parameter("w", low=0, high=1, closed=True, search=(0, 1 - 1e-9))
        self.shapes = (*base.shapes, weight)
        super().__init__()

    def count_logpmf(self, k: Array, params: Params) -> Array:
        kept = log1p(-params["w"]) + self.base.count_logpmf(k, params)
        # The floor keeps the likelihood's slope in w finite when zeros are all but impossible.
        zero = log(params["w"] + jnp.exp(jnp.maximum(kept, -300)))
        return jnp.where(k == 0, zero, kept)

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        (cdf, sf), w = self.base.count_tails(k, values), values["w"]
        return w + (1 - w) * cdf, (1 - w) * sf

    def factorial_moment(self, order: int, params: Params) -> Array:
        return (1 - params["w"]) * self.base.factorial_moment(order, params)

    def cell_tops(self, values: Values, tail: float) -> np.ndarray:
        """Give zero its own cell, so that the other cells need not spread out to reach it."""
        first, last = self.window(values, tail)
        if last - first < MOST_SINGLE_CELLS:
            return super().cell_tops(values, tail)
        return np.union1d([first - 1, first], self.base.cell_tops(values, tail))

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return self.base.limit_coordinates(search)

    def count_log_positive(self, params: Params) -> Array:
        return log1p(-params["w"]) + self.base.count_log_positive(params)

    def truncated_coordinates(self, search: Search, top: Array) -> list[Coordinate]:
        return self.base.truncated_coordinates(search, top)

    def node_axes(self, shapes: tuple[str, ...]) -> tuple[axes.Axis, ...]:
        return self.base.node_axes(shapes) + (axes.share("w", 0.0033),) * ("w" in shapes)

    def start(self, data: Observations, known: Params) -> Params:
        zero = self.counts(data.x, known) == 0
        w = jnp.minimum(known.get("w", data.mean(zero * 1.0) / 2), data.mean(zero * 0.9))
        weight = jnp.where(zero, data.weight - w * data.n, data.weight)
        return self.base.start(Observations(data.x, weight, data.n * (1 - w)), known) | {"w": w}
