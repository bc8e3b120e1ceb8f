"""Counts with extra zeros."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions import axes
from gofjax.distributions.cells import MOST_SINGLE_CELLS
from gofjax.distributions.discrete import Cumulants
from gofjax.distributions.family import (
    Coordinate,
    HostTails,
    Likelihood,
    Parameter,
    Params,
    Search,
    Values,
)
from gofjax.distributions.observations import Observations
from gofjax.distributions.rowwise import RowCounts, Rowwise
from gofjax.numerics.elementary import log, log1p, materialize
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import total

_LEAST_LOG = -300
"""A floor that keeps the likelihood's slope in w finite when zeros are all but impossible."""


class ZeroInflated(Rowwise):
    """A count that is replaced by zero with probability ``w``, whatever its exposure."""

    has_own_cells = True
    zero_parameters = ("w",)

    def __init__(self, name: str, base: Rowwise) -> None:
        self.name, self.base = name, base
        self.summary = f"{base.summary}, replaced by 0 with probability w"
        weight = Parameter("w", low=0, high=1, closed=True, search=(0, 1 - 1e-9))
        self.shapes = (*base.shapes, weight)
        super().__init__()

    def count_logpmf(self, k: Array, params: Params) -> Array:
        kept = log1p(-params["w"]) + self.base.count_logpmf(k, params)
        zero = log(params["w"] + jnp.exp(jnp.maximum(kept, _LEAST_LOG)))
        return jnp.where(k == 0, zero, kept)

    def count_log_zero(self, params: Params) -> Array:
        zero = jnp.exp(jnp.maximum(self.base.count_log_zero(params), _LEAST_LOG))
        return log(params["w"] + (1 - params["w"]) * zero)

    def count_tails(self, k: np.ndarray, values: Values) -> HostTails:
        (cdf, sf), w = self.base.count_tails(k, values), values["w"]
        return w + (1 - w) * cdf, (1 - w) * sf

    def cumulants(self, params: Params) -> Cumulants:
        """Combine the central moments of the two parts, taken about the mean of the whole."""
        w, (mean, variance, third, fourth) = params["w"], self.base.cumulants(params)
        down, up = (1 - w) * mean, w * mean
        second = (1 - w) * (variance + up * mean)
        cubes = (1 - w) * (third + 3 * variance * up + up**3) - w * down**3
        kept = fourth + 3 * variance**2 + 4 * third * up + 6 * variance * up**2 + up**4
        return Cumulants(down, second, cubes, (1 - w) * kept + w * down**4 - 3 * second**2)

    def around(self, k: Array, params: Params) -> tuple[Array, Array]:
        w, (below, upto) = params["w"], self.base.around(k, params)
        return jnp.where(k > 0, w + (1 - w) * below, 0), w + (1 - w) * upto

    def variate(self, stream: Stream, params: Params) -> Array:
        counts = self.base.variate(stream, params)
        return jnp.where(stream.uniform(1).cdf < params["w"], 0, counts)

    def at_size(self, params: Any, sizes: Any) -> Any:
        return self.base.at_size(params, sizes)

    def rescaled(self, params: Any, unit: Any, fitted: tuple[str, ...] = ()) -> Any:
        return self.base.rescaled(params, unit, fitted)

    def row_likelihood(self, data: RowCounts) -> Likelihood:
        positive = data.counts > 0
        of_positive = self.base.row_likelihood(data.where(positive))
        how_many = total(positive * 1.0)

        def likelihood(params: Params) -> Array:
            zeros = materialize(self.count_log_zero(self.at_size(params, data.sizes)))
            kept = how_many * log1p(-params["w"]) + of_positive(params)
            return kept + data.sum(jnp.where(positive, 0, zeros))

        return likelihood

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
