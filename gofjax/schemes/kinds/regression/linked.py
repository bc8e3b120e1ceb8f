"""A law of counts for each row. Covariates move the log of its mean, or the logit of its chance."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.combinators.truncated_counts import FittedTruncation
from gofjax.distributions.combinators.zero_inflation import ZeroInflated
from gofjax.distributions.discrete import Cumulants
from gofjax.distributions.family import Family, Params, Values
from gofjax.distributions.rowwise import OutOfTrials, Rowwise
from gofjax.distributions.with_sizes import WithSizes
from gofjax.numerics.elementary import log, log1p, materialize
from gofjax.numerics.random import Stream

SHIFT = "shift"
"""The parameter that holds each row's linear predictor, less its mean."""
LONGEST_LOGIT = 34.0


class Linked(Rowwise):
    """A family of counts whose rows are also moved by ``SHIFT``. Under a hurdle they have no 0."""

    def __init__(self, family: Family) -> None:
        self.positive = isinstance(family, FittedTruncation)
        inner: Any = family.base if isinstance(family, FittedTruncation) else family
        self.whole: Rowwise = inner.base if isinstance(inner, WithSizes) else inner
        self.plain: Rowwise = (
            self.whole.base if isinstance(self.whole, ZeroInflated) else self.whole
        )
        # A law without its zeros is one with a negative share of extra zeros.
        self._law = ZeroInflated("", self.whole) if self.positive else self.whole
        self.name, self.of_trials = self.whole.name, isinstance(self.whole, OutOfTrials)

    def centre(self, params: Any) -> Any:
        """Return the log mean at an exposure of 1, or the logit of the chance, on the host."""
        with np.errstate(divide="ignore"):
            if "a" in params or "mu" in params:
                return np.log(params["mu"] if "mu" in params else params["a"] / params["b"])
            logit = np.log(params["p"] / (1 - params["p"]))
            return logit if self.of_trials else np.log(params["n"]) - logit

    def shifted(self, params: Any, shift: Any) -> Any:
        """Return the parameters whose ``centre`` is higher by ``shift``, on the host."""
        if "mu" in params:
            return params | {"mu": params["mu"] * np.exp(shift)}
        if "a" in params:
            chance, size = 1 / (1 + np.exp(-self.centre(params) - shift)), params["a"] + params["b"]
            return params | {"a": chance * size, "b": (1 - chance) * size}
        against = (1 / params["p"] - 1) * np.exp(-shift if self.of_trials else shift)
        return params | {"p": 1 / (1 + against)}

    def at_size(self, params: Any, sizes: Any) -> Any:
        shift = params[SHIFT]
        if not self.of_trials:
            found = self.whole.at_size(params, materialize(sizes * jnp.exp(shift)))
        elif "a" in params:
            a, b = params["a"], params["b"]
            logit = jnp.clip(log(a / b) + shift, -LONGEST_LOGIT, LONGEST_LOGIT)
            a, b = (materialize((a + b) * jax.nn.sigmoid(side * logit)) for side in (1, -1))
            found = params | {"n": sizes, "a": a, "b": b}
        else:
            logit = log(params["p"]) - log1p(-params["p"]) + shift
            chance = jax.nn.sigmoid(jnp.clip(logit, -LONGEST_LOGIT, LONGEST_LOGIT))
            found = params | {"n": sizes, "p": materialize(chance)}
        if not self.positive:
            return found
        return found | {"w": materialize(-1 / jnp.expm1(-self.whole.count_log_zero(found)))}

    def possible(self, sizes: Any, known: Values) -> tuple[Any, Any]:
        least, most = self.whole.possible(sizes, known)
        return least + self.positive, most

    def count_logpmf(self, k: Array, params: Params) -> Array:
        return self._law.count_logpmf(k, params)

    def count_log_zero(self, params: Params) -> Array:
        return (
            jnp.full_like(params["w"], -700) if self.positive else self._law.count_log_zero(params)
        )

    def cumulants(self, params: Params) -> Cumulants:
        return self._law.cumulants(params)

    def around(self, k: Array, params: Params) -> tuple[Array, Array]:
        return self._law.around(k, params)

    def variate(self, stream: Stream, params: Params) -> Array:
        if self.positive:
            return self.inverse(stream.uniform(0), params)
        return self.whole.variate(stream, params)
