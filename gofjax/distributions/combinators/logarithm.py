"""Values whose natural logarithm follows another law."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.continuous import Continuous, Sampler
from gofjax.distributions.family import Coordinate, Params, Search, Values
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log, namespace
from gofjax.numerics.tails import Tails


def _logs(data: Observations) -> Observations:
    return data._replace(x=log(data.x))


class LogOf(Continuous):
    """The law of exp(Y) for Y from ``base``. It is tested as ``base``, on the logarithms."""

    name = "log"

    def __init__(self, base: Continuous) -> None:
        self.base = base
        self.parameters, self.fittable, self.smooth = base.parameters, base.fittable, base.smooth
        self.end_parameters, self.kinked = base.end_parameters, base.kinked

    @property
    def signature(self) -> str:
        return f"log({self.base.signature})"

    def check(self, known: Values, fitted: tuple[str, ...]) -> None:
        self.base.check(known, fitted)

    def arrays(self, values: Values) -> dict[str, Any]:
        return self.base.arrays(values)

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        low, high = self.base.support(params)
        with np.errstate(over="ignore"):
            return namespace(low).exp(low), namespace(high).exp(high)

    def bounds(self, known: Values) -> tuple[float, float, float]:
        with np.errstate(over="ignore"):
            low, high = np.exp(self.base.bounds(known)[:2]).tolist()
        return low, high, math.inf

    def tails(self, x: Array, params: Params) -> Tails:
        return self.base.tails(log(jnp.where(x > 0, x, 1)), params).within(x, 0.0, jnp.inf)

    def logpdf(self, x: Array, params: Params) -> Array:
        logs = log(jnp.where(x > 0, x, 1))
        return jnp.where(x > 0, self.base.logpdf(logs, params) - logs, -jnp.inf)

    def quantile(self, p: Tails, params: Params) -> Array:
        return jnp.exp(self.base.quantile(p, params))

    def shared_quantile(self, params: Params) -> Callable[[Tails], Array]:
        quantile = self.base.shared_quantile(params)
        return lambda p: jnp.exp(quantile(p))

    def sampler(self, params: Params, dtype: DTypeLike, shared: bool = True) -> Sampler:
        sample = self.base.sampler(params, dtype, shared)
        return lambda stream, n, size: jnp.exp(sample(stream, n, size))

    def start(self, data: Observations, known: Params) -> Params:
        return self.base.start(_logs(data), known)

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return self.base.limit_coordinates(search._replace(data=_logs(search.data)))
