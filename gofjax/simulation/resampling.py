"""The program that resamples weighted points and studentises the means of some functions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.numerics.multinomial import multinomial
from gofjax.numerics.random import Stream
from gofjax.simulation.engine import Problem, coarse_bucket
from gofjax.statistics.smooth import whiten

_LEAST_FUNCTIONS = 4
_NEGLIGIBLE = 1e-9
RIDGE = 2e-6
"""Added to every variance, so that a resample without spread counts as extreme, not as zero."""


class Population(NamedTuple):
    """What is resampled: points down the rows, and functions of mean 0 and variance 1."""

    n: Any
    probabilities: Any
    functions: Any


@dataclass(frozen=True)
class Resamples:
    """Each function's t statistic, then the quadratic form of them all.

    A resample is a multinomial count at each point, so its cost does not grow with n.
    """

    rows: int
    functions: int
    dtype = np.float64

    @property
    def width(self) -> int:
        return self.functions + 1

    @property
    def cost(self) -> int:
        return 32 * self.rows

    def bind(self, inputs: Population) -> Callable[[Stream], Array]:
        n, values, size = inputs.n, inputs.functions, self.functions
        products = (values[:, None] * values).reshape(size * size, -1)

        def run(stream: Stream) -> Array:
            shares = multinomial(stream, n, inputs.probabilities) / n
            means = values @ shares
            covariance = (products @ shares).reshape(size, size, -1) - means[:, None] * means
            covariance += RIDGE * jnp.eye(size)[:, :, None]
            each = means * jnp.sqrt(n / jnp.diagonal(covariance).T)
            return jnp.concatenate([each, n * (whiten(means, covariance) ** 2).sum(0)[None]])

        return run


def resampling(n: int, weights: np.ndarray, functions: np.ndarray, key: np.ndarray) -> Problem:
    """Samples of ``n`` from points with these weights, for centred functions given as rows."""
    kept = weights * n > _NEGLIGIBLE
    scaled = functions[:, kept] / np.sqrt((functions * weights * functions).sum(1, keepdims=True))
    program = Resamples(coarse_bucket(int(kept.sum())), max(len(functions), _LEAST_FUNCTIONS))
    padding = (0, program.rows - kept.sum())
    inputs = Population(
        np.float64(n),
        np.pad(weights[kept], padding)[:, None],
        np.pad(scaled, ((0, program.functions - len(functions)), padding)),
    )
    return Problem(program, inputs, key)
