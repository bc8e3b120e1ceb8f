"""The comparison curve that samples from an alternative tend to (Ducharme and Ledwina 2024).

    CC(p) = (p - G(F⁻¹(p))) / sd(p)

G is the alternative's distribution function, F is the member of the null that fits to G tend to,
and sd(p)² is ``bar_variance`` under F. The curve is 0 where the two distribution functions agree,
and negative where the alternative has more probability up to the null's p-quantile.
"""

from dataclasses import dataclass

import numpy as np
from jax import Array

from gofjax.distributions.custom import CustomAlternative
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Fit, FitStatus, Params
from gofjax.distributions.observations import Observations
from gofjax.engine.frozen import FrozenDistribution, from_logit
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.base import Model
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.statistics.comparison_curve import bar_positions, bar_variance
from gofjax.statistics.views.sample import standard_params

_LOGITS = np.linspace(-25, 25, 4096)
_POPULATION = 1e12


@dataclass(frozen=True)
class PopulationCurve:
    """The limiting comparison curve. A sample of n has bars near sqrt(n) times ``curve``."""

    distribution: str
    alternative: str
    params: dict[str, float]
    """The parameters that the null's fits tend to as the sample grows."""
    p: np.ndarray
    x: np.ndarray
    curve: np.ndarray


def _limit(model: Model, params: Params, x: Array, weights: Array, p: Array) -> tuple[Fit, Array]:
    """Fit the null to weighted points, and give the bars' variances at that fit."""
    found = model.fit(Observations(x, weights, weights.sum()), params)
    variance = bar_variance(model, p, standard_params(model, found.params))
    return model.estimates(found), variance


def population_curve(
    engine: Engine, null: NullHypothesis, alternative: Distribution
) -> PopulationCurve:
    """Compute CC(p) at the positions of the null's bars.

    The limit of the fits is found by fitting the null to weighted quantiles of the alternative,
    equally spaced in the logit of their probability, which stand for an infinite sample.

    Raises:
        InputError: A distribution is discrete or has no distribution function, or the null cannot
            be fitted to the alternative.
    """
    law = null.distribution
    if law.discrete or alternative.discrete or isinstance(alternative.family, CustomAlternative):
        raise InputError(
            f"The curve of {alternative.text} against {law.text} needs two continuous distribution"
            " functions. Give continuous families, not discrete ones or a bare sampler."
        )
    truth = FrozenDistribution(alternative.family, alternative.known)
    p = bar_positions(null.battery.options.depth)
    params, variance = law.known, p * (1 - p)
    if law.fitted:
        cdf, sf = from_logit(_LOGITS)
        x, (low, high) = truth.quantile(cdf, sf), law.bounds
        inside = (x > low) & (x < high)
        weights = (cdf * sf)[inside] * (_LOGITS[1] - _LOGITS[0])
        failure = InputError(
            f"{law.text} cannot be fitted to data from {alternative.text}. Check that its support"
            " holds the alternative's, or write its parameters."
        )
        if weights.sum() < 1 - 1e-6:
            raise failure
        standardization = null.model.standardization(truth.quantile([0.05, 0.5, 0.95]))
        nodes = standardization.apply(x[inside], null.model.logged)
        columns = (column[:, None] for column in (nodes, _POPULATION * weights, p))
        found, variance = engine.call(_limit, null.model.reduced, null.model.arrays(), *columns)
        if found.status[0] == FitStatus.FAILED:
            raise failure
        params = null.model.to_user({k: v[0] for k, v in found.params.items()}, standardization)
    x = FrozenDistribution(law.family, params).quantile(p)
    curve = (p - truth.tails(x)[0]) / np.sqrt(variance.ravel())
    return PopulationCurve(law.text, alternative.text, dict(params), p, x, curve)
