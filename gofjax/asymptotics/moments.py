"""Which moments of the data differ from the null's, by rescaled smooth components."""

from dataclasses import dataclass

import numpy as np

from gofjax.asymptotics.components import Basis, fitted_basis, standardised, tally
from gofjax.asymptotics.resampling import studentised_means
from gofjax.engine.loop import Engine, Request, stream_key
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurement import Measurement
from gofjax.pipeline.pvalues import ranked
from gofjax.schemes.quadrature import NoTheory
from gofjax.statistics.moments import NAMES, RIDGE
from gofjax.statistics.registry import COMBINED

_LEAST_VARIANCE = 1e-4


@dataclass(frozen=True)
class Component:
    """One moment. The numbers are None if the fit has matched it to the data."""

    name: str
    statistic: float | None = None
    """The component over its empirical deviation; positive if the data's moment is the larger."""
    pvalue: float | None = None
    """Two-sided, and not adjusted for the other components."""


@dataclass(frozen=True)
class MomentComponents:
    """The components that the null has the moments for, from the mean upwards."""

    components: list[Component]
    replicates: int


def diagnostic_components(
    engine: Engine,
    null: NullHypothesis,
    observed: Measurement,
    seed: int = 0,
    replicates: int = 1999,
) -> MomentComponents | None:
    """The first four components, each divided by its standard deviation in the data.

    They are far from normal at ordinary sizes, so they are ranked among those of samples from the
    fitted null. The result is None if the null has no variance, or its fit is not regular.
    """
    if observed.status != "ok":
        return None
    try:
        basis = fitted_basis(engine, null, observed, len(NAMES))
        variances = np.diag(basis.covariance)
    except NoTheory:
        return None
    if not len(variances):
        return None
    components = [Component(name) for name in NAMES[: len(variances)]]
    free = np.flatnonzero(variances > _LEAST_VARIANCE)
    if not len(free):
        return MomentComponents(components, 0)
    z, shares = tally(null, observed)
    values = basis.polynomials(z)
    with np.errstate(over="ignore", invalid="ignore"):
        residuals = basis.residuals_at(z, values)
        residuals -= (residuals @ shares)[:, None]
        spread = np.sqrt((residuals**2 @ shares + RIDGE * variances) / observed.n)
        rescaled = values @ shares / spread
    if not np.isfinite(spread).all():
        return None
    weights, functions = _null_population(null, observed, basis)
    key = stream_key(seed, "components", null.distribution.identity, observed.n)
    problem = studentised_means(observed.n, weights, functions[free], key)
    simulated = engine.simulate([Request(problem, replicates)])[0]
    for j, row in zip(free, simulated, strict=False):
        both = ranked(["above", "below"], np.stack([row, -row]), rescaled[j] * np.array([1, -1]))
        pvalue = int(both.counts[COMBINED][0]) / (replicates + 1)
        components[j] = Component(NAMES[j], float(rescaled[j]), pvalue)
    return MomentComponents(components, replicates)


def _null_population(
    null: NullHypothesis, observed: Measurement, basis: Basis
) -> tuple[np.ndarray, np.ndarray]:
    """The fitted null's weights and residuals, in the data's own cells if it has any."""
    nodes, grid = basis.nodes, observed.grid
    if grid is None or null.binned:
        return nodes.weights, basis.residuals
    weights = np.bincount(np.searchsorted(grid.edges, nodes.x) - 1, nodes.weights, len(grid.values))
    z = standardised(null, grid.values, observed.params)
    return weights, basis.residuals_at(z, basis.polynomials(z))
