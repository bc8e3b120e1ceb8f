"""Programs that resample weighted points.

A resample is a multinomial count at each point, so its cost does not grow with n.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.numerics.multinomial import multinomial
from gofjax.numerics.random import Stream
from gofjax.simulation.engine import Problem, coarse_bucket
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
    """The t statistic of each column of values, which have mean 0 and variance 1."""

    width = COUNT

    def bind(self, inputs: Population) -> Callable[[Stream], Array]:
        def run(stream: Stream) -> Array:
            shares = multinomial(stream, inputs.n, inputs.probabilities) / inputs.n
            means, squares = inputs.values.T @ shares, inputs.values.T**2 @ shares
            return means * jnp.sqrt(inputs.n / (squares - means**2 + RIDGE))

        return run


@dataclass(frozen=True)
class MomentBootstrap(_Resampling):
    """Bickel and Ren's quadratic form in the moments of one column of values."""

    width = 1

    def bind(self, inputs: Population) -> Callable[[Stream], Array]:
        def run(stream: Stream) -> Array:
            assert inputs.contrasts is not None
            shares = multinomial(stream, inputs.n, inputs.probabilities) / inputs.n
            return inputs.n * moment_form(inputs.values, shares, inputs.contrasts)[None]

        return run


def population(n: int, weights: np.ndarray, values: np.ndarray) -> Population:
    """Points with these weights and rows of values, less those that no sample of n would hold."""
    kept = weights * n > _NEGLIGIBLE
    padding = ((0, coarse_bucket(int(kept.sum())) - kept.sum()), (0, 0))
    return Population(
        np.float64(n), np.pad(weights[kept, None], padding), np.pad(values.T[kept], padding)
    )


def studentised_means(n: int, weights: np.ndarray, rows: np.ndarray, key: np.ndarray) -> Problem:
    """For up to four functions, given as rows. They are centred here."""
    rows = rows - (rows @ weights)[:, None]
    rows /= np.sqrt((rows * weights * rows).sum(1, keepdims=True))
    inputs = population(n, weights, np.pad(rows, ((0, COUNT - len(rows)), (0, 0))))
    return Problem(StudentisedMeans(len(inputs.values)), inputs, key)
