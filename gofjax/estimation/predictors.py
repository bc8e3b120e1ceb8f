"""Maximum likelihood where each row's law depends on a few linear predictors.

A row's log-likelihood is differentiated only in those predictors. Products with the design then
give the gradient and the Hessian in all the coefficients.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.family import FitStatus
from gofjax.numerics.elementary import materialize
from gofjax.numerics.matrices import combined, crossed, solve_in_turn, weighted
from gofjax.numerics.optimize import descend
from gofjax.numerics.slopes import with_derivative
from gofjax.numerics.sums import largest, total

_ENOUGH = 1e-9
"""The gain in the mean log-likelihood at which a search takes its last step."""
_ADRIFT = 0.3
"""A last step that still moves some row's predictor this far heads for an infinite coefficient."""


class Predictor(NamedTuple):
    """A constant of order 1 between two bounds, plus a combination of the ``basis``."""

    start: Array
    low: Array | float = -jnp.inf
    high: Array | float = jnp.inf
    basis: Array | None = None
    """Orthogonal columns with a mean of 0 and a mean square of 1."""
    slopes: Array | float = 0.0
    """The weights of those columns at the start."""


class Maximum(NamedTuple):
    """The constant and the slopes of each predictor, and a ``FitStatus`` for each replicate."""

    constants: list[Array]
    slopes: list[Array]
    status: Array
    adrift: Array
    """Whether the likelihood rises as some slopes grow without bound, as under separation."""


def maximized(
    row: Callable[..., Array], predictors: Sequence[Predictor], inside: Array, n: Array
) -> Maximum:
    """Maximise the sum, over the ``n`` rows ``inside``, of a function of their predictors."""
    ones = jnp.ones((len(inside), 1))
    matrices = [ones if p.basis is None else jnp.hstack([ones, p.basis]) for p in predictors]
    edges = np.cumsum([matrix.shape[1] for matrix in matrices])[:-1]
    lanes = jnp.zeros(jnp.broadcast_shapes(*(jnp.shape(p.start) for p in predictors)))

    def stacked(constant: str, slopes: Callable[[Predictor], Array | float]) -> Array:
        blocks = (
            [getattr(p, constant) + lanes, slopes(p) + jnp.zeros((m.shape[1] - 1, len(lanes)))]
            for p, m in zip(predictors, matrices, strict=True)
        )
        return jnp.vstack([*itertools.chain(*blocks)])

    def at_rows(point: Array) -> list[Array]:
        each = zip(matrices, jnp.split(point, edges), strict=True)
        return [combined(matrix, own) if len(own) > 1 else own[0] for matrix, own in each]

    def derivatives(point: Array) -> tuple[Array, Array, Array]:
        at, count = at_rows(point), range(len(predictors))

        def loss(rows: Array) -> Array:
            return materialize(jnp.where(inside, rows * (-1 / n), 0))

        slopes, blocks = dict[int, Array](), {}
        for i, j in itertools.combinations_with_replacement(count, 2):
            (value, slope), (_, curvature) = with_derivative(with_derivative(row, i), j)(*at)
            slopes.setdefault(i, slope)
            blocks[i, j] = weighted(matrices[i], loss(curvature), matrices[j])
            blocks[j, i] = blocks[i, j].swapaxes(0, 1)
        hessian = jnp.vstack([jnp.hstack([blocks[i, j] for j in count]) for i in count])
        gradient = jnp.vstack([crossed(matrices[i], loss(slopes[i])) for i in count])
        return total(loss(value)), gradient, hessian

    low, high = stacked("low", lambda _: -jnp.inf), stacked("high", lambda _: jnp.inf)
    start = jnp.clip(stacked("start", lambda p: p.slopes), low, high)
    last = descend(derivatives, start, low, high, _ENOUGH, solve_in_turn)
    moves = (move for move in at_rows(last.step) if move.ndim == 2)
    adrift = sum((largest(jnp.where(inside, abs(move), 0)) > _ADRIFT for move in moves), lanes) > 0
    adrift &= last.settled
    at_bound = adrift | ((last.point <= low) | (last.point >= high)).any(0)
    status = jnp.where(last.converged, at_bound * FitStatus.BOUNDARY, FitStatus.FAILED)
    parts = jnp.split(last.point, edges)
    return Maximum([p[0] for p in parts], [p[1:] for p in parts], status.astype(np.int32), adrift)
