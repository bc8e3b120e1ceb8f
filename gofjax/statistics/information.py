"""Scores and Fisher information, with which statistics allow for fitted parameters.

For the null's density f and parameters θ, the score is s(x) = ∂ log f(x) / ∂θ, and the information
is J = E[s s']. To first order, a fit by maximum likelihood turns the sample mean of a function h
into that of h - C J⁻¹ s, for C = E[h s'], and so lowers its variance by C J⁻¹ C' (Thas 2010, A.8).

Only the regular parameters count: those that are fitted and do not set an end of the support.
Derivatives are automatic, and expectations are by quadrature on the probability scale.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gofjax.distributions.continuous import Continuous, quadrature
from gofjax.distributions.family import Params
from gofjax.estimation.base import Model
from gofjax.numerics.optimize import solve_positive
from gofjax.numerics.tails import Tails


def sensitivity(model: Model, function: Callable[[Params], Array], params: Params) -> Array:
    """The derivatives of ``function`` in the regular parameters, along a new first axis."""
    names = model.regular
    point = jnp.stack(jnp.broadcast_arrays(*(params[name] for name in names)))

    def along(direction: Array) -> Array:
        tangent = (direction * jnp.ones_like(point).T).T
        return jax.jvp(
            lambda p: function(params | dict(zip(names, p, strict=True))), (point,), (tangent,)
        )[1]

    return jax.vmap(along)(jnp.eye(len(names), dtype=point.dtype))


def scores(model: Model, x: Array, params: Params) -> Array:
    """The score of each regular parameter at ``x``, or 0 where ``x`` has rounded to an end."""
    values = sensitivity(model, lambda p: model.family.logpdf(x, p), params)
    return jnp.where(jnp.isfinite(values), values, 0)


class Information(NamedTuple):
    """The Fisher information of a fitted null. Replicates are on the last axis throughout.

    Attributes:
        nodes: The null's probabilities at the quadrature nodes.
        weights: The quadrature weight of each node.
        scores: The score of each regular parameter at each node.
        matrix: J, the weighted sum of the products of the scores.
    """

    nodes: Tails
    weights: Array
    scores: Array
    matrix: Array

    @classmethod
    def of(cls, model: Model, params: Params) -> "Information":
        """Compute the information at ``params``, for a model with a regular parameter."""
        assert isinstance(model.family, Continuous)
        x, nodes, weights = model.family.integration_rule(*quadrature(28, 0.4), params)
        values = scores(model, x, params)
        return cls(nodes, weights, values, (values[:, None] * values * weights).sum(2))

    def covariance(self, functions: Array) -> Array:
        """The covariance of each score with each of ``functions``, given on the nodes."""
        return (self.scores[:, None] * functions * self.weights).sum(2)

    def solve(self, right: Array) -> Array:
        """The inverse information times each column of ``right``."""
        return solve_positive(self.matrix[:, :, None], right)
