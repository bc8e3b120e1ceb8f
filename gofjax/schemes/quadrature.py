"""A member of a null as weighted points with their scores, on which expectations are sums.

The scores come from automatic differentiation of the family's density, or of its cells'
probabilities. From them follows the influence function of the fit (Thas 2010, Theorem A.1).
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.cells import Grid, cell_logpmf, integer_grid
from gofjax.distributions.combinators.mixture import Mixture
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.discrete import Discrete
from gofjax.distributions.families.extremes import GeneralizedPareto
from gofjax.distributions.families.flat import Exponential, Pareto, Uniform
from gofjax.distributions.family import Params, Values
from gofjax.distributions.from_scipy import ScipyContinuous
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.base import Model
from gofjax.estimation.standardize import Standardization
from gofjax.numerics.panels import LEVEL, panels
from gofjax.numerics.tails import Tails
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.statistics.information import regular_parameters

_MOST_INTEGERS = 2**21
_INTEGER_TAIL, _SCIPY_TAIL = 1e-100, 1e-26
# A fit counts as regular if its estimating functions have next to no mean, and next to no variance
# in tails that a sample would never reach.
_MOST_BIAS, _RARE, _MOST_RARE_VARIANCE = 2e-3, 1e-9, 0.02


class NoTheory(InputError):
    """Large-sample theory does not cover this null, or this member of it."""


class Nodes(NamedTuple):
    """Ascending points, their probabilities, and a row of scores for each fitted parameter."""

    x: np.ndarray
    weights: np.ndarray
    scores: np.ndarray
    outer: np.ndarray
    """The last points of each unbounded tail."""

    def inner(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The mean product of each row of ``left`` with each row of ``right``."""
        return (left * self.weights) @ right.T

    def influence(self, model: Model) -> np.ndarray:
        """Rows whose sample means are, to first order, the errors of the fitted parameters."""
        if not len(self.scores):
            return self.scores
        with np.errstate(all="ignore"):
            equations = self.scores if model.method == "mle" else self._powers(model)
            both = np.concatenate([self.scores, equations])
            both = both * np.sqrt(self.weights)
            both /= np.linalg.norm(both, axis=1, keepdims=True)
            tail = np.minimum(self.weights.cumsum(), self.weights[::-1].cumsum()[::-1])
            regular = (np.abs(both @ np.sqrt(self.weights)) < _MOST_BIAS).all()
            regular &= (both**2 @ (tail < _RARE) < _MOST_RARE_VARIANCE).all()
        count = len(self.scores)
        if not regular or np.linalg.cond(both[count:] @ both[:count].T) > 1e12:
            raise NoTheory(
                f"The fit of {model.family.name} is not asymptotically normal at these parameters."
                " Write some of them, or use a simulation."
            )
        return np.linalg.solve(self.inner(equations, self.scores), equations)

    def _powers(self, model: Model) -> np.ndarray:
        """The centred powers whose means a fit by moments matches."""
        z = self.x - self.weights @ self.x
        powers = (z / np.sqrt(self.weights @ z**2)) ** np.array(matched_degrees(model))[:, None]
        return powers - (powers @ self.weights)[:, None]


def noisy_parameters(model: Model) -> tuple[str, ...]:
    """The fitted parameters whose error is of the order 1 / sqrt(n).

    That of a whole number is smaller, and so is that of an end at which the density jumps.
    """
    family = model.family
    jumps = isinstance(family, Exponential | Uniform | GeneralizedPareto) or (
        isinstance(family, Pareto) and not {"loc", "scale"} <= {*model.fitted}
    )
    names = regular_parameters(model) if jumps and model.method == "mle" else model.fitted
    return tuple(p.name for p in family.parameters if p.name in names and not p.integer)


def matched_degrees(model: Model) -> list[int]:
    """Which moments settle the noisy parameters in a fit by moments."""
    degrees = [1, 2, 3, 4]
    if model.family.symmetric:
        degrees = [1, 2, 4] if "loc" in model.fitted else [2, 4]
    return degrees[: len(noisy_parameters(model))]


def _scores(model: Model, logs: Callable[[Params], Array], params: Params) -> Array:
    names = noisy_parameters(model)
    if not names:
        return jnp.zeros((0, len(logs(params))))
    point = jnp.stack([params[name] for name in names])
    slopes = jax.jacfwd(lambda at: logs(params | dict(zip(names, at, strict=True))))(point)
    return jnp.where(jnp.isfinite(slopes), slopes, 0)[:, 0].T


def score_quantiles(model: Model, params: Params, cdf: Array, sf: Array) -> tuple[Array, Array]:
    """The quantiles at a column of probabilities, and the scores there."""
    family = model.family
    assert isinstance(family, Continuous)
    x = family.quantile(Tails.of(cdf, sf), params)
    if not model.fitted:
        return x[:, 0], jnp.zeros((0, len(x)))
    return x[:, 0], _scores(model, lambda at: family.logpdf(x, at), params)


def score_cells(model: Model, params: Params, grid: Grid) -> tuple[Array, Array]:
    """The probability of each cell, and its scores."""

    def logs(at: Params) -> Array:
        return cell_logpmf(model.family, grid, at)

    return jnp.exp(logs(params))[:, 0], _scores(model, logs, params)


def continuous_nodes(engine: Engine, model: Model, values: Values, level: int = LEVEL) -> Nodes:
    """The quantiles at the nodes of ``panels``. One that overflows has no weight."""
    family, rule = model.family, panels(level)
    if isinstance(family, Mixture):
        parts = [continuous_nodes(engine, Model(part, ()), given) for part, given in family.parts]
        x, weights, _, outer = (np.concatenate(f, axis=-1) for f in zip(*parts, strict=True))
        order, shares = np.argsort(x), np.repeat(family.weights, [len(p.x) for p in parts])
        return Nodes(x[order], (weights * shares)[order], np.zeros((0, len(x))), outer[order])
    tail = np.minimum(rule.cdf, rule.sf)
    if isinstance(family, ScipyContinuous):
        x, scores = _scipy_quantiles(family.member(values), tail), np.zeros((0, len(tail)))
    else:
        given = family.arrays(values)
        x, scores = engine.call(score_quantiles, model, given, rule.cdf[:, None], rule.sf[:, None])
    found = np.isfinite(x)
    depth = np.where(found, np.log(tail) * np.sign(rule.sf - rule.cdf), 0)
    outer = (depth < 0.9 * depth.min()) | (depth > 0.9 * depth.max())
    x = np.interp(np.arange(len(x)), np.flatnonzero(found), x[found])
    return Nodes(x, rule.weights * found / (rule.weights @ found), scores, outer)


def _scipy_quantiles(law: Any, tail: np.ndarray) -> np.ndarray:
    lower = tail[: len(tail) // 2]
    lower = np.where(lower < _SCIPY_TAIL, np.nan, lower)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return np.concatenate([law.ppf(lower), law.isf(lower)[::-1]])
        except (ArithmeticError, RuntimeError, ValueError) as error:
            raise NoTheory(
                "SciPy cannot give this distribution's far quantiles. Use a simulation."
            ) from error


def cell_nodes(
    engine: Engine, null: NullHypothesis, member: Values, grid: Grid, frame: Standardization
) -> Nodes:
    """A node for each cell of ``grid``, at its value on the data's scale."""
    model, size = null.model, len(grid.values)
    if null.binned and (model.method == "moments" or noisy_parameters(model) != model.fitted):
        raise NoTheory(
            f"This fit of {null.distribution.text} to bins is not asymptotically normal. Fit by"
            " mle with the ends of the support and any whole number written, or use a simulation."
        )
    cells, given = null.cell_inputs(grid, frame)
    weights, scores = engine.call(score_cells, model, null.arrays(member) | given, cells)
    weights = weights[:size] / weights[:size].sum()
    return Nodes(grid.values, weights, scores[:, :size], np.zeros(size, bool))


def integer_nodes(engine: Engine, null: NullHypothesis, member: Values) -> Nodes:
    """A node for each value of a discrete null, far into its tails."""
    family, values = null.distribution.family, {**null.distribution.known, **member}
    assert isinstance(family, Discrete)
    (first, last), (low, high) = family.window(values, _INTEGER_TAIL), family.support(values)
    if last - first > _MOST_INTEGERS:
        raise NoTheory(
            f"{null.distribution.text} spreads over more than {_MOST_INTEGERS:,} values here. Use a"
            " continuous distribution."
        )
    grid = integer_grid(np.arange(first - 1, last + 1), low, high)
    nodes = cell_nodes(engine, null, member, grid, Standardization())
    margin = 0.1 * (last - first)
    outer = (nodes.x < first + margin) & (low == -np.inf)
    return nodes._replace(outer=outer | ((nodes.x > last - margin) & (high == np.inf)))
