"""What fitting takes out of the empirical process: scores and Fisher information."""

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
    """The null's scores on quadrature nodes. Replicates are on the last axis throughout."""

    nodes: Tails
    weights: Array
    scores: Array
    matrix: Array

    @classmethod
    def of(cls, model: Model, params: Params) -> "Information":
        """For a model with at least one regular parameter."""
        assert isinstance(model.family, Continuous)
        nodes, weights = quadrature(28, 0.4)
        values = scores(model, model.family.quantile(nodes, params), params)
        return cls(nodes, weights, values, (values[:, None] * values * weights).sum(2))

    def covariance(self, functions: Array) -> Array:
        """The covariance of each score with each of ``functions``, given on the nodes."""
        return (self.scores[:, None] * functions * self.weights).sum(2)

    def solve(self, right: Array) -> Array:
        """The inverse information times each column of ``right``."""
        return solve_positive(self.matrix[:, :, None], right)
