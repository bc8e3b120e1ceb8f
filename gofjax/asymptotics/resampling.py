"""Programs that resample weighted points.

A resample is a multinomial count at each point, so its cost does not grow with n. Where there are
fewer values than points, drawing the values one by one is cheaper.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.engine.program import Problem
from gofjax.engine.sizes import coarse_bucket
from gofjax.numerics.elementary import materialize
from gofjax.numerics.multinomial import multinomial
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import count_at_most, pick, rows, running_sum, total
from gofjax.statistics.moments import COUNT, RIDGE, Contrasts, moment_form

_NEGLIGIBLE = 1e-9


class Population(NamedTuple):
    """What is resampled. The points run down the rows."""

    n: Any
    probabilities: Any
    values: Any
    contrasts: Contrasts | None = None


@dataclass(frozen=True)
class _Resampling:
    rows: int
    dtype = np.float64

    @property
    def cost(self) -> int:
        return 32 * self.rows


@dataclass(frozen=True)
class StudentisedMeans(_Resampling):
    """The t statistic of each column of values, in resamples of n points.

        t = sqrt(n) mean / sqrt(variance + RIDGE)

    The mean and variance are the resample's, with divisor n. In the population, each column has
    mean 0 and variance 1.
    """

    draws: int = 0
    """The padded n, if the values are drawn one by one."""
    width = COUNT

    @property
    def cost(self) -> int:
        return 32 * (self.draws or self.rows)

    def bind(self, inputs: Population) -> Callable[[Stream], Array]:
        cumulated = running_sum(inputs.probabilities)

        def counted(stream: Stream) -> tuple[Array, Array]:
            shares = multinomial(stream, inputs.n, inputs.probabilities) / inputs.n
            return inputs.values.T @ shares, inputs.values.T**2 @ shares

        def drawn(stream: Stream) -> tuple[Array, Array]:
            chances = materialize(stream.uniform(rows(self.draws)).cdf * cumulated[-1])
            points = jnp.minimum(count_at_most(cumulated, chances), self.rows - 1)
            values = jnp.stack([pick(column[:, None], points) for column in inputs.values.T], 1)
            values = materialize(jnp.where(rows(self.draws)[:, None] < inputs.n, values, 0))
            return total(values) / inputs.n, total(values**2) / inputs.n

        def run(stream: Stream) -> Array:
            means, squares = (drawn if self.draws else counted)(stream)
            return means * jnp.sqrt(inputs.n / (squares - means**2 + RIDGE))

        return run


@dataclass(frozen=True)
class MomentBootstrap(_Resampling):
    """Bickel and Ren's statistic n U' S⁻¹ U, in resamples of one column of values.

    U and S are as in ``moment_form``, for the population's contrasts (Thas 2010, B.3).
    """

    width = 1

    def bind(self, inputs: Population) -> Callable[[Stream], Array]:
        def run(stream: Stream) -> Array:
            assert inputs.contrasts is not None
            shares = multinomial(stream, inputs.n, inputs.probabilities) / inputs.n
            return inputs.n * moment_form(inputs.values, shares, inputs.contrasts)[None]

        return run


def population(n: int, weights: np.ndarray, values: np.ndarray) -> Population:
    """Make a ``Population`` from the points' weights, and a row of values for each function.

    Points that a sample of n would almost never hold are dropped, and the rest are padded with
    points of weight 0.
    """
    kept = weights * n > _NEGLIGIBLE
    padding = ((0, coarse_bucket(int(kept.sum())) - kept.sum()), (0, 0))
    return Population(
        np.float64(n), np.pad(weights[kept, None], padding), np.pad(values.T[kept], padding)
    )


def studentised_means(n: int, weights: np.ndarray, values: np.ndarray, key: np.ndarray) -> Problem:
    """Set up the simulation of ``StudentisedMeans`` for up to four functions.

    ``values`` has a row for each function, at points with these ``weights``. Each row is
    standardised here to mean 0 and variance 1.
    """
    values = values - (values @ weights)[:, None]
    values /= np.sqrt((values * weights * values).sum(1, keepdims=True))
    inputs = population(n, weights, np.pad(values, ((0, COUNT - len(values)), (0, 0))))
    points = len(inputs.values)
    return Problem(StudentisedMeans(points, coarse_bucket(n) if n <= points else 0), inputs, key)
