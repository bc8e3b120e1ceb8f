"""Maximum likelihood."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.distributions.family import Fit, FitStatus, Likelihood, Params, Search
from gofjax.distributions.observations import Observations
from gofjax.estimation.base import Estimator, Model
from gofjax.estimation.coordinates import fitted_ends
from gofjax.estimation.nodes import Nodes
from gofjax.estimation.search import for_each_replicate, minimized


class MaximumLikelihood(Estimator):
    """The estimator that maximises Σ log f(x), or the likelihood of the data as recorded.

    It uses the family's closed form where there is one, and Newton's method otherwise.
    """

    name, fallback = "mle", "another family"
    invariant = efficient = single_precision = consistent_on_bins = takes_censoring = True

    def fit(
        self, model: Model, data: Observations, known: Params, loglik: Likelihood | None
    ) -> Fit:
        family, exact = model.family, loglik is None
        if (own := family.own_fit(data, loglik)) is not None:
            return own
        if exact and (direct := family.direct_fit(data, known)) is not None:
            params = for_each_replicate(model, direct, data, known)
            fitted = [(params[p.name], p) for p in family.parameters if p.name in model.fitted]
            at_limit = jnp.stack([(value <= p.low) | (value >= p.high) for value, p in fitted])
            return Fit(params, at_limit.any(0) * jnp.int32(FitStatus.BOUNDARY))
        start = for_each_replicate(model, family.start(data, known), data, known)
        search = Search(model.fitted, start, data, exact or data.binding)
        likelihood = loglik or family.likelihood(data, known)
        corner = ("loc",) if family.kinked and search.exact else ()
        kinked = (*corner, *(() if exact else fitted_ends(family, model.fitted)))
        fit, _ = minimized(lambda params: -likelihood(params), family, search, known, kinked)
        return family.revised(fit, search, likelihood) if exact else fit

    def fit_whole(self, refit: Callable[[Array], Fit], real: Array, loglik: Likelihood) -> Fit:
        """Refit at the whole numbers on either side of ``real``, and keep the likelier."""

        def scored(value: Array) -> tuple[Fit, Array]:
            fit = refit(value)
            return fit, jnp.nan_to_num(loglik(fit.params), nan=-jnp.inf)

        both, scores = lax.map(scored, jnp.stack([jnp.floor(real), jnp.ceil(real)]))
        return jax.tree.map(lambda pair: jnp.where(scores[1] > scores[0], pair[1], pair[0]), both)

    def equations(self, model: Model, nodes: Nodes) -> np.ndarray:
        return nodes.scores

    def noisy_parameters(self, model: Model) -> tuple[str, ...]:
        """Leave out whole numbers, and ends where the density jumps, whose error is O(1 / n)."""
        names = model.regular if model.family.jumps_at_end(model.fitted) else model.fitted
        return tuple(name for name in names if name not in model.whole)
