"""Products of a design matrix with a block of replicates, and small systems of equations.

Narrow matrices use our own sums, which fuse and have a fixed order. Wide ones need a library's.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.numerics.elementary import materialize
from gofjax.numerics.sums import total

_MOST_COMBINED, _MOST_CROSSED = 16, 128


def combined(matrix: Array, weights: Array) -> Array:
    """Return matrix @ weights: each replicate's combination of the columns."""
    if matrix.shape[1] > _MOST_COMBINED:
        return jnp.matmul(matrix, weights, precision="highest")
    terms = (matrix[:, j, None] * row for j, row in enumerate(weights))
    return materialize(sum(terms, jnp.zeros((len(matrix), weights.shape[1]), weights.dtype)))


def crossed(matrix: Array, x: Array) -> Array:
    """Return matrixᵀ @ x: the product of each column with each replicate."""
    if not 0 < matrix.shape[1] <= _MOST_CROSSED:
        return jnp.matmul(matrix.T, x, precision="highest")
    return total(matrix[:, :, None] * x[:, None])


def weighted(first: Array, weights: Array, second: Array) -> Array:
    """Return firstᵀ diag(w) second for each replicate's weights w, along the last axis."""
    shape = first.shape[1], second.shape[1]
    i, j = np.triu_indices(shape[0]) if first is second else np.indices(shape).reshape(2, -1)
    if len(i) > _MOST_CROSSED:
        return jnp.moveaxis(lax.map(lambda w: first.T @ (w[:, None] * second), weights.T), 0, -1)
    places = np.empty(shape, np.int32)
    if first is second:
        places[j, i] = np.arange(len(i))
    places[i, j] = np.arange(len(i))
    return crossed(materialize(first[:, i] * second[:, j]), weights)[places]


def solve_in_turn(matrix: Array, right: Array) -> Array:
    """Do as ``optimize.solve_positive`` does in a loop, which compiles as fast at any size."""
    place = jnp.arange(len(matrix))[:, None]

    def eliminate(i: Array, table: Array) -> Array:
        floor = 100 * jnp.finfo(matrix.dtype).eps * jnp.abs(matrix[i, i]) + 1e-30
        row = materialize(table[i] / jnp.maximum(jnp.abs(table[i, i]), floor))
        return jnp.where(place[:, None] == i, row, table - materialize(table[:, i, None]) * row)

    return lax.fori_loop(0, len(matrix), eliminate, jnp.hstack([matrix, right[:, None]]))[:, -1]
