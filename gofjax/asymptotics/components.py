"""A null's own orthonormal polynomials, and the effect of a fit on their sample means.

With h_j the polynomials of the fitted null, the components of n values are

    V_j = Σ_i h_j(x_i) / sqrt(n)

Component j responds to moment j, given that the lower moments agree. Let u be the scores of the
fitted parameters, and b the estimating functions of the fit. To first order, V at the fit is the
same sum, at the true parameters, of the residual

    r = h - Cov(h, u) Cov(b, u)⁻¹ b

so it tends to a normal law with the covariance of r (Thas 2010, Theorem A.1). Expectations under
the null are weighted sums over its nodes: quadrature points, or the values of a discrete law.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.estimation.base import Model
from gofjax.estimation.nodes import Nodes
from gofjax.nulls.limit import check_interior
from gofjax.numerics.polynomials import Polynomials
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement

USED_UP = 1e-6
"""The variance below which a component counts as fixed by the fit."""


@dataclass(frozen=True)
class Basis:
    """The polynomials of one member of a null. Its nodes are standardised by loc and scale."""

    model: Model
    nodes: Nodes
    polynomials: Polynomials
    of_cells: bool = False
    """Whether the nodes are the cells of rounded or binned values."""

    @cached_property
    def values(self) -> np.ndarray:
        """The polynomials at the nodes; 0 where a node has no weight."""
        return np.where(self.nodes.weights > 0, self.polynomials(self.nodes.x), 0)

    @cached_property
    def influence(self) -> np.ndarray:
        """The fit's influence function Cov(b, u)⁻¹ b at the nodes, a row for each parameter."""
        return self.model.influence(self.nodes)

    @cached_property
    def slopes(self) -> np.ndarray:
        """Cov(h, u): how fast each polynomial's mean falls as each fitted parameter rises."""
        return self.nodes.inner(self.values, self.nodes.scores)

    @cached_property
    def residuals(self) -> np.ndarray:
        """The residuals r at the nodes: the polynomials, less what the fit takes out of them."""
        return self.values - self.slopes @ self.influence

    @cached_property
    def covariance(self) -> np.ndarray:
        """The limiting covariance of the components, E[r r'] (Thas 2010, equation A.12)."""
        return self.nodes.inner(self.residuals, self.residuals)

    @cached_property
    def whitening(self) -> np.ndarray:
        """Rows that turn the components into independent standard normal variables.

        They are the eigenvectors of ``covariance``, each over the root of its eigenvalue. Those
        that the fit has used up are left out, so their number is the rank.
        """
        variances, directions = np.linalg.eigh(self.covariance)
        return (directions[:, variances > USED_UP] / np.sqrt(variances[variances > USED_UP])).T

    def residuals_at(self, z: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The residuals r at any points ``z``, where the polynomials have these ``values``.

        The part that the fit takes out is interpolated linearly between the nodes.
        """
        taken = self.slopes @ self.influence
        return values - np.array([np.interp(z, self.nodes.x, row) for row in taken])


def standardised(null: NullHypothesis, x: np.ndarray, params: Values) -> np.ndarray:
    """Put values on the scale of the basis, by ``loc`` and ``scale`` if the family has them."""
    if not isinstance(null.distribution.family, LocationScale):
        return x
    return (x - params["loc"]) / params["scale"]


def shape_of(null: NullHypothesis, params: Values) -> dict[str, float]:
    """The member with ``loc`` 0 and ``scale`` 1, which has the same basis."""
    shifted = isinstance(null.distribution.family, LocationScale)
    return {**params, "loc": 0.0, "scale": 1.0} if shifted else dict(params)


def basis_of(engine: Engine, null: NullHypothesis, params: Values, order: int) -> Basis:
    """Build the basis at parameters on the data's scale, with up to ``order`` polynomials."""
    nodes = null.theory().law_nodes(engine, null.model, shape_of(null, params))
    polynomials = Polynomials.of(nodes.x, nodes.weights, nodes.outer, order)
    return Basis(null.model.original, nodes, polynomials)


def fitted_basis(engine: Engine, null: NullHypothesis, found: Measurement, order: int) -> Basis:
    """The basis at a data set's fit, for its values as they were recorded."""
    check_interior(null, found)
    basis = basis_of(engine, null, found.params, order)
    cells = null.theory().coarsened(engine, found.instance(null))
    return in_cells(basis, null, cells, found.params) if cells else basis


def in_cells(basis: Basis, null: NullHypothesis, cells: Nodes, params: Values) -> Basis:
    """The basis of the same member as it is recorded, from cells on the data's scale."""
    nodes = cells._replace(x=standardised(null, cells.x, params))
    polynomials = Polynomials.of(nodes.x, nodes.weights, nodes.outer, basis.polynomials.order)
    return replace(basis, nodes=nodes, polynomials=polynomials, of_cells=True)
