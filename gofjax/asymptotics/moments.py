"""Which moments of the data differ from the null's, by rescaled smooth components.

The variance of component j depends on the data's moments up to order 2j (Thas 2010, A.6), so a
large component need not mean that moment j is wrong. Each is therefore divided by its standard
deviation in the data:

    t_j = sqrt(n) mean(h_j) / sd(r_j)

Here h_j is the null's orthonormal polynomial, and r_j is its residual after the fit, as in
``components``. Then t_j speaks of moment j, provided that the lower moments agree.
"""

from dataclasses import dataclass

import numpy as np

from gofjax.asymptotics.components import fitted_basis, standardised
from gofjax.asymptotics.resampling import studentised_means
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request, stream_key
from gofjax.estimation.nodes import NoTheory
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement
from gofjax.pipeline.pvalues import pvalue, rank_plain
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
    """The two-sided p-value, not adjusted for the other components."""


@dataclass(frozen=True)
class MomentComponents:
    """The components that the null has the moments for, from the mean upwards."""

    components: list[Component]
    replicates: int


def diagnostic_components(
    engine: Engine,
    null: NullHypothesis,
    found: Measurement,
    seed: int = 0,
    replicates: int = 1999,
) -> MomentComponents | None:
    """Compute t_j for the first four moments of a data set, with two-sided p-values.

    The t_j are far from normal at ordinary sizes, so each is ranked among the t statistics of r_j
    in samples from the fitted null. Using r_j allows for the fit to first order, so those samples
    are not fitted again.

    Returns:
        The components, or None if the data could not be fitted, the null has no variance, or its
        fit is not regular.
    """
    if found.status != "ok":
        return None
    try:
        basis = fitted_basis(engine, null, found, len(NAMES))
        variances = np.diag(basis.covariance)
    except NoTheory:
        return None
    if not len(variances):
        return None
    components = [Component(name) for name in NAMES[: len(variances)]]
    free = np.flatnonzero(variances > _LEAST_VARIANCE)
    if not len(free):
        return MomentComponents(components, 0)
    x, shares = null.theory().points(found.data)
    z = standardised(null, x, found.params)
    values = basis.polynomials(z)
    with np.errstate(over="ignore", invalid="ignore"):
        residuals = basis.residuals_at(z, values)
        residuals -= (residuals @ shares)[:, None]
        spread = np.sqrt((residuals**2 @ shares + RIDGE * variances) / found.n)
        rescaled = values @ shares / spread
    if not np.isfinite(spread).all():
        return None
    weights, functions = basis.nodes.weights, basis.residuals
    if gathered := null.theory().gathered(found.data.design, basis.nodes):
        z, weights = standardised(null, gathered[0], found.params), gathered[1]
        functions = basis.residuals_at(z, basis.polynomials(z))
    key = stream_key(seed, "components", null.distribution.identity, found.n)
    problem = studentised_means(found.n, weights, functions[free], key)
    simulated = engine.simulate([Request.alone(problem, replicates)])[0]
    for j, row in zip(free, simulated, strict=False):
        value = float(rescaled[j])
        both = rank_plain({"above": row, "below": -row}, {"above": value, "below": -value})
        components[j] = Component(
            NAMES[j], value, pvalue(int(both.counts[COMBINED][0]), replicates)
        )
    return MomentComponents(components, replicates)
