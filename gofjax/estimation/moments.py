"""The method of moments."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.discrete import Discrete
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Fit, FitStatus, Likelihood, Params, Search
from gofjax.distributions.observations import Observations
from gofjax.errors import InputError
from gofjax.estimation.base import Estimator, Model
from gofjax.estimation.nodes import Nodes
from gofjax.estimation.search import for_each_replicate, minimized
from gofjax.numerics.elementary import log

_MOST_MISFIT = 1e-8


def matched_degrees(model: Model, count: int) -> list[int]:
    """The first ``count`` moments that the fitted parameters can move: 1 for the mean, up to 4."""
    if not model.family.symmetric:
        return [1, 2, 3, 4][:count]
    return ([1, 2, 4] if "loc" in model.fitted else [2, 4])[:count]


class Moments(Estimator):
    """The estimator that matches the family's mean, variance, skewness and kurtosis to the data.

    It matches as many of these as there are fitted parameters, and fails if no member has them.
    """

    name = "moments"

    def check(self, distribution: Distribution) -> None:
        family = distribution.family
        if not family.has_moments or len(distribution.fitted) > 4 - family.symmetric:
            raise InputError(
                f"{distribution.text} lacks the moments to be fitted by them. Use --fit mle."
            )

    def check_testable(self, model: Model) -> None:
        """Refuse fitted shapes: sample moments run low, so replicates are not skewed enough."""
        by_the_mean = isinstance(model.family, Discrete) and len(model.fitted) == 1
        if not (model.pivotal or by_the_mean):
            raise InputError(
                f"A shape of {model.family.name} that is fitted by moments gives no valid p-value."
                " Use --fit mle, or write the shape's value."
            )

    def fit(
        self, model: Model, data: Observations, known: Params, loglik: Likelihood | None
    ) -> Fit:
        mean, deviation = data.mean(), data.deviation()
        z = (data.x - mean) / deviation

        def misfit(params: Params) -> Array:
            first, variance, skewness, kurtosis = model.family.moments(params)
            gaps = {
                1: lambda: (first - mean) / jnp.where(deviation > 0, deviation, 1),
                2: lambda: log(variance / deviation**2) / 2,
                3: lambda: skewness - data.mean(z**3),
                4: lambda: kurtosis + 3 - data.mean(z**4),
            }
            degrees = matched_degrees(model, len(model.fitted))
            return jnp.stack([gaps[degree]() ** 2 for degree in degrees]).sum(0)

        start = for_each_replicate(model, model.family.start(data, known), data, known)
        search = Search(model.fitted, start, data, exact=False)
        fit, least = minimized(misfit, model.family, search, known)
        unmatched = (least > _MOST_MISFIT) & (fit.status == FitStatus.CONVERGED)
        return Fit(fit.params, jnp.where(unmatched, FitStatus.FAILED, fit.status))

    def equations(self, model: Model, nodes: Nodes) -> np.ndarray:
        """The matched powers of the standardised value, less their means."""
        z = nodes.x - nodes.weights @ nodes.x
        degrees = np.array(matched_degrees(model, len(model.noisy)))
        powers = (z / np.sqrt(nodes.weights @ z**2)) ** degrees[:, None]
        return powers - (powers @ nodes.weights)[:, None]
