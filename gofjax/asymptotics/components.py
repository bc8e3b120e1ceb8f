"""A null's own orthonormal polynomials, and what its fit does to their sample means."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import FitStatus, Values
from gofjax.engine.loop import Engine
from gofjax.estimation.base import Model
from gofjax.numerics.polynomials import Polynomials
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurement import Measurement
from gofjax.schemes.quadrature import Nodes, NoTheory, cell_nodes, continuous_nodes, integer_nodes

USED_UP = 1e-6
"""A component with less variance than this is fixed by the fit."""


@dataclass(frozen=True)
class Basis:
    """The polynomials of one member of a null. Its nodes are standardised by loc and scale."""

    model: Model
    nodes: Nodes
    polynomials: Polynomials

    @cached_property
    def values(self) -> np.ndarray:
        """The polynomials at the nodes; 0 where a node has no weight."""
        return np.where(self.nodes.weights > 0, self.polynomials(self.nodes.x), 0)

    @cached_property
    def influence(self) -> np.ndarray:
        """The fit's influence function at the nodes."""
        return self.nodes.influence(self.model)

    @cached_property
    def slopes(self) -> np.ndarray:
        """How fast each polynomial's mean falls as each fitted parameter rises."""
        return self.nodes.inner(self.values, self.nodes.scores)

    @cached_property
    def residuals(self) -> np.ndarray:
        """The polynomials at the nodes, less what the fit takes out of them."""
        return self.values - self.slopes @ self.influence

    @cached_property
    def covariance(self) -> np.ndarray:
        """The limiting covariance of the components (Thas 2010, equation A.12)."""
        return self.nodes.inner(self.residuals, self.residuals)

    @cached_property
    def whitening(self) -> np.ndarray:
        """Rows that turn the components into independent standard normal variables."""
        variances, directions = np.linalg.eigh(self.covariance)
        return (directions[:, variances > USED_UP] / np.sqrt(variances[variances > USED_UP])).T

    def residuals_at(self, z: np.ndarray, values: np.ndarray) -> np.ndarray:
        """``residuals`` at any points, where the polynomials have these ``values``."""
        taken = self.slopes @ self.influence
        return values - np.array([np.interp(z, self.nodes.x, row) for row in taken])


def standardised(null: NullHypothesis, x: np.ndarray, params: Values) -> np.ndarray:
    """Values on the scale of the basis."""
    if not isinstance(null.distribution.family, LocationScale):
        return x
    return (x - params["loc"]) / params["scale"]


def shape_of(null: NullHypothesis, params: Values) -> dict[str, float]:
    """The member with ``loc`` 0 and ``scale`` 1, which has the same basis."""
    shifted = isinstance(null.distribution.family, LocationScale)
    return {**params, "loc": 0.0, "scale": 1.0} if shifted else dict(params)


def basis_of(engine: Engine, null: NullHypothesis, params: Values, order: int) -> Basis:
    """As many polynomials as exist, up to ``order``, for parameters on the data's scale."""
    law = null.distribution
    model = Model(law.family, law.fitted, null.model.method)
    if law.discrete:
        nodes = integer_nodes(engine, null, {name: params[name] for name in law.fitted})
    else:
        nodes = continuous_nodes(engine, model, shape_of(null, params))
    return Basis(model, nodes, Polynomials.of(nodes.x, nodes.weights, nodes.outer, order))


def fitted_basis(engine: Engine, null: NullHypothesis, observed: Measurement, order: int) -> Basis:
    """The basis at a data set's fit. For binned data it is that of the bins' middles."""
    check_interior(null, observed)
    basis = basis_of(engine, null, observed.params, order)
    if not null.binned:
        return basis
    assert observed.grid is not None
    nodes = cell_nodes(engine, null, observed.member, observed.grid, observed.frame)
    nodes = nodes._replace(x=standardised(null, nodes.x, observed.params))
    found = Polynomials.of(nodes.x, nodes.weights, nodes.outer, basis.polynomials.order)
    return replace(basis, nodes=nodes, polynomials=found)


def check_interior(null: NullHypothesis, observed: Measurement) -> None:
    """Refuse a fit that ended on a limit of the parameters."""
    if observed.fit_status == FitStatus.BOUNDARY:
        raise NoTheory(
            f"The fit of {null.distribution.text} lies on a boundary of its parameters, where it is"
            " not asymptotically normal. Use a simpler family, or a simulation."
        )


def tally(null: NullHypothesis, observed: Measurement) -> tuple[np.ndarray, np.ndarray]:
    """The data on the scale of the basis, and the share of the sample at each value."""
    assert observed.sample is not None
    if observed.grid is None:
        x, shares = observed.sample, np.full(observed.n, 1 / observed.n)
    else:
        occupied = observed.sample > 0
        x, shares = observed.grid.values[occupied], observed.sample[occupied] / observed.n
    return standardised(null, x, observed.params), shares
