"""Newton's method in a box, for a block of small independent problems."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import materialize

Objective = Callable[[Array], Array]
"""A function from points of shape (coordinates, replicates) to one value for each replicate."""

_MOST_STEPS = 150
_LONGEST_STEP = 2.0


class Minimum(NamedTuple):
    """Where each search ended, the objective there, and whether it converged."""

    point: Array
    value: Array
    converged: Array


class Descent(NamedTuple):
    """The state of each search."""

    point: Array
    value: Array
    step: Array
    reach: Array
    settled: Array
    """Whether it ended because a step had too little to gain, and not because none would do."""
    converged: Array
    done: Array
    steps: Array


def derivatives(objective: Objective, point: Array) -> tuple[Array, Array, Array]:
    """The value, gradient and Hessian of each replicate's objective, in forward mode."""
    basis = jnp.eye(len(point), dtype=point.dtype)[:, :, None] * jnp.ones_like(point)

    def gradient(at: Array) -> tuple[Array, Array]:
        return jax.vmap(lambda e: jax.jvp(objective, (at,), (e,)), out_axes=(None, 0))(basis)

    (value, slope), (_, curvature) = jax.vmap(
        lambda e: jax.jvp(gradient, (point,), (e,)), out_axes=(None, 0)
    )(basis)
    return value, slope, curvature


def solve_positive(matrix: Array, right: Array) -> Array:
    """Solve small symmetric systems along the leading axes, by elimination without pivoting.

    A pivot that is not positive is made so, which turns any Hessian into a descent direction.
    """
    size = len(matrix)
    table = [[*matrix[i], right[i]] for i in range(size)]
    for i in range(size):
        floor = 100 * jnp.finfo(matrix.dtype).eps * jnp.abs(matrix[i, i]) + 1e-30
        table[i][i] = jnp.maximum(jnp.abs(table[i][i]), floor)
        for row in table[i + 1 :]:
            factor = row[i] / table[i][i]
            row[i + 1 :] = [a - factor * b for a, b in zip(row, table[i], strict=True)][i + 1 :]
    solution: list[Array] = []
    for i in reversed(range(size)):
        known = sum(a * x for a, x in zip(table[i][i + 1 : size], solution, strict=True))
        solution.insert(0, (table[i][size] - known) / table[i][i])
    return jnp.stack(solution)


def minimize(objective: Objective, start: Array, low: Array, high: Array) -> Minimum:
    """A local minimum between ``low`` and ``high``, for objectives and coordinates of order 1.

    The objective may be NaN or infinite where it is undefined, but not at ``start``. A replicate
    that has finished is left alone, so its answer does not depend on the others.
    """
    enough = 2e-5 if start.dtype == jnp.float32 else 1e-11
    last = descend(partial(derivatives, objective), start, low, high, enough, solve_positive)
    return Minimum(last.point, last.value, last.converged)


def descend(
    derive: Callable[[Array], tuple[Array, Array, Array]],
    start: Array,
    low: Array,
    high: Array,
    enough: float,
    solve: Callable[[Array, Array], Array],
) -> Descent:
    """Do as ``minimize`` does, given the objective's ``derivatives`` and a linear solver.

    The last Newton step is taken unchecked, and squares the error left at a gain of ``enough``.
    """
    noise = 1e-6 if start.dtype == jnp.float32 else 1e-14

    def shortened(state: Descent) -> Array:
        """Shorten a failed step to a quarter, or to the first bound it crossed if that is longer.

        Quarters alone would creep towards a bound that cuts across a valley, and never reach it.
        """
        room = jnp.where(state.step > 0, high - state.point, state.point - low)
        hit = (1 + noise * 100) * jnp.where(state.step == 0, jnp.inf, room / abs(state.step)).min(0)
        return jnp.maximum(state.reach / 4, jnp.where(hit < state.reach, hit, 0))

    def advance(state: Descent) -> Descent:
        trial = jnp.clip(state.point + state.reach * state.step, low, high)
        value, slope, curvature = map(materialize, derive(materialize(trial)))
        # A coordinate stays on its bound if the slope, or else the joint step, points outwards.
        free = ~(((trial <= low) & (slope >= 0)) | ((trial >= high) & (slope <= 0)))
        step = _newton_step(slope, curvature, free, solve)
        free &= ~(((trial <= low) & (step < 0)) | ((trial >= high) & (step > 0)))
        step = _newton_step(slope, curvature, free, solve)
        gain = -jnp.where(free, slope * step, 0).sum(0)
        length = jnp.abs(step).max(0)
        better = ~state.done & jnp.isfinite(value + gain)
        better &= value <= state.value + noise * (1 + jnp.abs(value))
        longest = _LONGEST_STEP + jnp.abs(trial - start).max(0) / 4
        reach = jnp.where(better, jnp.minimum(1, longest / length), shortened(state))
        settled = better & (gain < enough)
        # No step, however short, improves on a minimum at a kink or at the edge of the domain.
        stuck = ~state.done & ~better & (reach * jnp.abs(state.step).max(0) < noise * 100)
        polished = jnp.where(settled & (length < 0.05), jnp.clip(trial + step, low, high), trial)
        return Descent(
            jnp.where(better, polished, state.point),
            jnp.where(better, value, state.value),
            jnp.where(better, step, state.step),
            reach,
            state.settled | settled,
            state.converged | settled | (stuck & jnp.isfinite(state.value)),
            state.done | settled | stuck,
            state.steps + 1,
        )

    ones, no = jnp.ones_like(start[0]), jnp.zeros(start.shape[1:], bool)
    first = Descent(start, ones * jnp.inf, jnp.zeros_like(start), ones, no, no, no, jnp.int32(0))
    return lax.while_loop(lambda s: ~s.done.all() & (s.steps < _MOST_STEPS), advance, first)


def _newton_step(slope: Array, curvature: Array, free: Array, solve: Callable[..., Array]) -> Array:
    identity = jnp.eye(len(slope), dtype=slope.dtype)[:, :, None]
    reduced = jnp.where(free[:, None] & free[None], curvature, identity)
    return materialize(solve(materialize(reduced), jnp.where(free, -slope, 0)))
