"""The nodes of a law, with its scores there, for the integrals of large-sample theory.

The scores come from automatic differentiation of the family's density, or of its cells'
probabilities.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.cells import Partition, cell_logpmf
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Family, Params, Values
from gofjax.engine.loop import Engine
from gofjax.estimation.base import Model
from gofjax.estimation.nodes import Nodes, NoTheory
from gofjax.numerics.panels import LEVEL, Panels, panels
from gofjax.numerics.tails import Tails

_HOST_TAIL = 1e-26
"""The least tail probability at which SciPy is asked for a quantile."""


def _scores(model: Model, logs: Callable[[Params], Array], params: Params) -> Array:
    names = model.noisy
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


def score_cells(model: Model, params: Params, partition: Partition) -> tuple[Array, Array]:
    """The probability of each cell, and its scores."""

    def logs(at: Params) -> Array:
        return cell_logpmf(model.family, partition, at)

    return jnp.exp(logs(params))[:, 0], _scores(model, logs, params)


def check_theory(model: Model) -> None:
    """Refuse a model whose fits need not be asymptotically normal, whatever its parameters."""
    if model.family.multimodal_likelihood:
        raise NoTheory(
            "There are no limiting laws for a fitted mixture, whose fit is far from normal where"
            " its components overlap. Use gofjax test with --method simulation."
        )


def continuous_nodes(engine: Engine, model: Model, values: Values, level: int = LEVEL) -> Nodes:
    """Return a law's quadrature nodes, at its quantiles. One that overflows gets no weight."""
    family, rule = model.family, panels(level)
    assert isinstance(family, Continuous)
    check_theory(model)
    if family.parts:
        parts = [continuous_nodes(engine, replace(model, family=f), at) for f, at in family.parts]
        x, weights, _, outer = (np.concatenate(f, axis=-1) for f in zip(*parts, strict=True))
        order, shares = np.argsort(x), np.repeat(family.weights, [len(p.x) for p in parts])
        return Nodes(x[order], (weights * shares)[order], np.zeros((0, len(x))), outer[order])
    tail = np.minimum(rule.cdf, rule.sf)
    if family.on_host:
        x, scores = _host_quantiles(family, values, rule), np.zeros((0, len(tail)))
    else:
        given = family.arrays(values)
        x, scores = engine.call(score_quantiles, model, given, rule.cdf[:, None], rule.sf[:, None])
    found = np.isfinite(x)
    depth = np.where(found, np.log(tail) * np.sign(rule.sf - rule.cdf), 0)
    outer = (depth < 0.9 * depth.min()) | (depth > 0.9 * depth.max())
    x = np.interp(np.arange(len(x)), np.flatnonzero(found), x[found])
    return Nodes(x, rule.weights * found / (rule.weights @ found), scores, outer)


def _host_quantiles(family: Family, values: Values, rule: Panels) -> np.ndarray:
    cdf, sf = np.where(np.minimum(rule.cdf, rule.sf) < _HOST_TAIL, np.nan, [rule.cdf, rule.sf])
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return family.host_quantile(cdf, sf, values)
        except (ArithmeticError, RuntimeError, ValueError) as error:
            raise NoTheory(
                "SciPy cannot give this distribution's far quantiles. Use a simulation."
            ) from error
