"""What an estimator provides, and the model that it fits."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Family, Fit, FitStatus, Likelihood, Params
from gofjax.distributions.observations import Observations
from gofjax.estimation.nodes import Nodes
from gofjax.numerics.elementary import materialize


@dataclass(frozen=True)
class Estimator(ABC):
    """A way of fitting parameters. It runs in kernels, on a block of replicates at once."""

    name: ClassVar[str]
    """The value of ``--fit``. Result folders store it."""
    invariant: ClassVar[bool] = False
    """Whether fitting the logarithms of the data gives the same fit as fitting the data."""
    efficient: ClassVar[bool] = False
    """Whether its error is asymptotically independent of the statistics, as the correction in
    ``pipeline.conditioning`` needs."""
    single_precision: ClassVar[bool] = False
    """Whether the estimator is accurate enough in float32, for the families that allow that."""
    consistent_on_bins: ClassVar[bool] = False
    """Whether its fits to binned data are consistent, as large-sample theory needs."""
    takes_censoring: ClassVar[bool] = False
    """Whether the estimator can fit censored rows, known only to lie beyond a limit."""
    covers_data: ClassVar[bool] = True
    """Whether a fit fails if its support leaves out a value. If not, probabilities are clipped."""
    suits_nodes: ClassVar[bool] = True
    """Whether its fits stay within the ranges that the families' nodes of shapes cover."""
    fallback: ClassVar[str] = "--fit mle"
    """What users are told to try when a fit fails."""

    def check(self, distribution: Distribution) -> None:  # noqa: B027
        """Raise ``InputError`` if this estimator cannot fit the distribution."""

    def check_testable(self, model: "Model") -> None:  # noqa: B027
        """Raise ``InputError`` if a bootstrap from its fit would give no valid p-value."""

    @abstractmethod
    def fit(
        self, model: "Model", data: Observations, known: Params, loglik: Likelihood | None
    ) -> Fit:
        """Fit each replicate, with whole-number parameters taken as real ones.

        ``loglik`` is None if the likelihood of ``data`` is the product of the family's densities.
        Otherwise, as for bins, ``data`` only stands in for values that were not seen.
        """

    def fit_whole(self, refit: Callable[[Array], Fit], real: Array, loglik: Likelihood) -> Fit:
        """Choose a whole value near ``real``. ``refit`` fits the other parameters at a value."""
        return refit(jnp.round(real))

    @abstractmethod
    def equations(self, model: "Model", nodes: Nodes) -> np.ndarray:
        """The estimating functions at the nodes: the fit sets their sample means to 0."""

    def noisy_parameters(self, model: "Model") -> tuple[str, ...]:
        """The fitted parameters whose error is of order 1 / sqrt(n). A whole number's is less."""
        return tuple(name for name in model.fitted if name not in model.whole)


@dataclass(frozen=True)
class Model:
    """A family, which of its parameters are fitted, and how. Kernels are compiled for one."""

    family: Family
    fitted: tuple[str, ...]
    estimator: Estimator

    @property
    def pivotal(self) -> bool:
        """Whether statistics of exact values have one law, whatever the fitted parameters are."""
        shifted = isinstance(self.family, LocationScale) and {*self.fitted} <= {"loc", "scale"}
        return shifted or not self.fitted

    @property
    def smallest_n(self) -> int:
        """The fewest values that can be tested. Censored rows need as many events."""
        return max(3, len(self.fitted) + 1)

    @property
    def whole(self) -> list[str]:
        """The fitted parameters that are whole numbers."""
        return [p.name for p in self.family.parameters if p.integer and p.name in self.fitted]

    @property
    def regular(self) -> tuple[str, ...]:
        """The fitted parameters, less those that set an end of the support."""
        return tuple(name for name in self.fitted if name not in self.family.end_parameters)

    @property
    def noisy(self) -> tuple[str, ...]:
        """The fitted parameters whose error matters in large samples."""
        return self.estimator.noisy_parameters(self)

    def known(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """The entries of ``params`` that are not fitted."""
        return {name: value for name, value in params.items() if name not in self.fitted}

    def estimates(self, fit: Fit) -> Fit:
        """Drop the known parameters from ``fit``, keeping the fitted ones and the status."""
        return Fit({name: fit.params[name] for name in self.fitted}, jnp.asarray(fit.status))

    def fit(self, data: Observations, params: Params, loglik: Likelihood | None = None) -> Fit:
        """Fit each replicate, as ``Estimator.fit`` says. Only the known ``params`` are read."""
        known = self.known(params)
        if not self.fitted:
            return Fit(known, jnp.zeros(data.x.shape[1:], jnp.int32))
        result = self.estimator.fit(self, data, known, loglik)
        if {*self.whole} & {*self.regular}:
            result = self._made_whole(result, data, known, loglik)
        valid = result.status != FitStatus.FAILED
        for p in (p for p in self.family.parameters if p.name in self.fitted):
            value = result.params[p.name]
            valid &= jnp.isfinite(value) & (p.closed | ((value > p.low) & (value < p.high)))
        estimates = {name: materialize(result.params[name]) for name in self.fitted}
        status = jnp.where(valid, result.status, FitStatus.FAILED).astype(jnp.int32)
        return Fit(known | estimates, status)

    def _made_whole(
        self, real: Fit, data: Observations, known: Params, loglik: Likelihood | None
    ) -> Fit:
        name = self.whole[0]
        rest = replace(self, fitted=tuple(other for other in self.fitted if other != name))

        def refit(value: Array) -> Fit:
            given = known | {name: jnp.maximum(value, 1)}
            if not rest.fitted:
                return Fit(given, jnp.zeros(value.shape, jnp.int32))
            return self.estimator.fit(rest, data, given, loglik)

        likelihood = loglik or self.family.likelihood(data, known)
        whole = self.estimator.fit_whole(refit, real.params[name], likelihood)
        at_limit = (real.status == FitStatus.BOUNDARY) & (whole.status == FitStatus.CONVERGED)
        return Fit(whole.params, jnp.where(at_limit, real.status, whole.status))

    def influence(self, nodes: Nodes) -> np.ndarray:
        """Return the influence functions: rows whose means are the noisy parameters' errors.

        That holds to first order. They are Cov(b, u)⁻¹ b, for the estimating functions b and the
        scores u (Thas 2010, Theorem A.1).
        """
        if not len(nodes.scores):
            return nodes.scores
        with np.errstate(all="ignore"):
            equations = self.estimator.equations(self, nodes)
            nodes.check_regular(equations, self.family.name)
        return np.linalg.solve(nodes.inner(equations, nodes.scores), equations)
