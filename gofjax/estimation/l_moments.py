"""The method of L-moments (Hosking 1990)."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Fit, FitStatus, Likelihood, Params
from gofjax.distributions.observations import Observations
from gofjax.errors import InputError
from gofjax.estimation.base import Estimator, Model
from gofjax.estimation.l_moment_forms import FORMS
from gofjax.estimation.nodes import Nodes
from gofjax.numerics.elementary import materialize
from gofjax.numerics.sums import running_sum


def sample_l_moments(data: Observations) -> tuple[Array, Array, Array]:
    """Return the first three unbiased sample L-moments. A value of weight w takes w ranks."""
    weight, n = data.weight.astype(float), jnp.asarray(data.n, float)
    below = running_sum(weight) - (weight + 1) / 2
    pairs = (below * (below - 1) + (weight * weight - 1) / 12) / ((n - 1) * (n - 2))
    factors = (2 * below / (n - 1) - 1, 6 * pairs - 6 * below / (n - 1) + 1)
    mean = data.mean()
    second, third = (
        data.mean(materialize(f.astype(mean.dtype)) * (data.x - mean)) for f in factors
    )
    return mean, second, third


def _matched(model: Model) -> list[int]:
    """The orders of the L-moments that a fit matches. A law with a known start uses its mean."""
    fitted = model.fitted
    shaped = bool({*fitted} - {"loc", "scale"})
    if "loc" in fitted or model.family.end_parameters:
        return [1, 2, 3][: len(fitted)]
    return [2, 3] if shaped else [2]


class LMoments(Estimator):
    """The estimator that matches the family's first L-moments to the sample's.

    L-moments are linear in the sorted values, so an outlier moves them less than the moments. They
    take no account of the support, which may therefore leave out some of the values.
    """

    name = "lmoments"
    single_precision, covers_data, suits_nodes = True, False, False

    def check(self, distribution: Distribution) -> None:
        if distribution.working_family.name not in FORMS:
            raise InputError(
                f"--fit lmoments takes {', '.join(FORMS)}, and log(...) of those. For"
                f" {distribution.text}, use --fit mle."
            )
        if {*distribution.fitted} - {"loc", "scale"} and "scale" not in distribution.fitted:
            raise InputError(
                f"L-moments give a shape only together with the scale, which {distribution.text}"
                " has written. Leave that out, or use --fit mle."
            )

    def fit(
        self, model: Model, data: Observations, known: Params, loglik: Likelihood | None
    ) -> Fit:
        form, orders = FORMS[model.family.name], _matched(model)
        first, second, third = (moment.astype(float) for moment in sample_l_moments(data))
        params, at_limit = dict(known), jnp.zeros(first.shape, bool)
        shapes = [p.name for p in model.family.parameters[:-2]]
        if form.from_skewness and 3 in orders:
            at_limit = third < form.least_skewness * second
            params[shapes[0]] = form.from_skewness(jnp.maximum(third / second, form.least_skewness))
        elif form.from_variation and shapes[0] in model.fitted:
            params[shapes[0]] = form.from_variation(second / (first - known["loc"]))
        mean, spread = form.standard(*(jnp.asarray(params[name], float) for name in shapes))
        if "scale" in model.fitted:
            params["scale"] = second / spread if 2 in orders else (first - known["loc"]) / mean
        if "loc" in model.fitted:
            params["loc"] = first - params["scale"] * mean
        fitted = {name: params[name].astype(data.x.dtype) for name in model.fitted}
        return Fit(known | fitted, at_limit * jnp.int32(FitStatus.BOUNDARY))

    def equations(self, model: Model, nodes: Nodes) -> np.ndarray:
        """The influence functions of the matched L-moments."""
        x, weights = nodes.x, nodes.weights
        u = weights.cumsum() - weights / 2
        rows = []
        for order in _matched(model)[: len(model.noisy)]:
            legendre = np.polynomial.Legendre.basis(order - 1, domain=(0, 1))
            terms = weights * x * legendre.deriv()(u)
            row = x * legendre(u) + terms[::-1].cumsum()[::-1] - terms / 2
            rows.append(row - row @ weights)
        return np.array(rows)
