"""Families and alternatives that users write in JAX."""

import copy
import hashlib
import math
from collections.abc import Callable, Mapping
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.continuous import Continuous, Sampler
from gofjax.distributions.family import USER_CODE, Parameter, Params
from gofjax.distributions.observations import Observations
from gofjax.errors import InputError
from gofjax.numerics.random import Stream, threefry
from gofjax.numerics.sums import sort_padded
from gofjax.numerics.tails import Tails


def code_digest(what: str, function: Callable[..., Any], *arguments: Any) -> str:
    """A digest of what a user's function computes, the same in every process."""
    try:
        with jax.enable_x64(True):
            text = jax.jit(lambda *given: function(*given)).lower(*arguments).as_text()
    except Exception as error:
        raise InputError(
            f"JAX cannot trace {what}: {type(error).__name__}: {str(error).partition(chr(10))[0]}"
            " Write it with jax.numpy, and without Python branches on its arguments."
        ) from error
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _parameter(name: str, low: float, high: float) -> Parameter:
    if math.isinf(low):
        return Parameter(name, low, high, search=(low, high) if high < math.inf else None)
    return Parameter(name, low, high, coordinate="logit" if high < math.inf else "log")


def _stored_text(p: Parameter) -> str:
    """Return a parameter's text for the signature, fixed because seeds and results depend on it."""
    return (
        f"Parameter(name={p.name!r}, low={p.low!r}, high={p.high!r}, closed=False, integer=False,"
        f" default=None, fitted='always', search={p.search!r}, coordinate={p.coordinate!r})"
    )


class CustomFamily(Continuous):
    """A continuous family given by scalar functions of ``x`` and named parameters."""

    def __init__(
        self,
        name: str,
        functions: Mapping[str, Callable[..., Any]],
        guess: Mapping[str, float],
        limits: Mapping[str, tuple[float, float]],
        ends: tuple[float, float],
    ) -> None:
        self.name, self.functions, self.guess = name, dict(functions), dict(guess)
        self.ends = (float(ends[0]), float(ends[1]))
        unbounded = (-math.inf, math.inf)
        self.parameters = tuple(_parameter(key, *limits.get(key, unbounded)) for key in guess)
        self.digest = self._traced()

    def _traced(self) -> str:
        return code_digest(
            f"the functions of {self.name}",
            lambda x, params: [self._call(key, x, params) for key in self.functions],
            np.ones((2, 1)),
            {key: np.float64(value) for key, value in self.guess.items()},
        )

    def current(self) -> Self:
        """Trace the functions again, since a variable that they read may have changed."""
        family = copy.copy(self)
        family.digest = self._traced()
        return family

    @property
    def signature(self) -> str:
        parameters = ", ".join(map(_stored_text, self.parameters)) + "," * (len(self.guess) == 1)
        return f"{USER_CODE}{self.digest}({parameters}){self.guess}{self.ends}"

    def _call(self, which: str, x: Array, params: Params) -> Array:
        def scalar(x: Array, *values: Array) -> Array:
            return self.functions[which](x, **dict(zip(self.guess, values, strict=True)))

        return jnp.vectorize(scalar)(x, *(params[key] for key in self.guess))

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        return self.ends

    def logpdf(self, x: Array, params: Params) -> Array:
        outside = (x < self.ends[0]) | (x > self.ends[1])
        return jnp.where(outside, -jnp.inf, self._call("logpdf", x, params))

    def tails(self, x: Array, params: Params) -> Tails:
        cdf = self._call("cdf", x, params)
        if "sf" in self.functions:
            sf, least = self._call("sf", x, params), jnp.finfo(x.dtype).tiny
        else:
            sf, least = 1 - cdf, jnp.finfo(x.dtype).eps / 4
        tails = Tails.of(jnp.maximum(cdf, jnp.finfo(x.dtype).tiny), jnp.maximum(sf, least))
        return tails.within(x, *self.ends)

    def quantile(self, p: Tails, params: Params) -> Array:
        if "ppf" not in self.functions:
            return super().quantile(p, params)
        return self._call("ppf", jnp.minimum(p.cdf, 1 - jnp.finfo(p.cdf.dtype).eps), params)

    def start(self, data: Observations, known: Params) -> Params:
        return {key: jnp.asarray(value, data.x.dtype) for key, value in self.guess.items()}

    def verify(self) -> None:
        """Refuse functions that do not describe one law, as tried at the starting values."""

        def discrepancy() -> Array:
            params = {key: jnp.asarray(value, float) for key, value in self.guess.items()}
            p = jnp.array([[0.07], [0.31], [0.53], [0.77], [0.94]])
            x = self.quantile(Tails.of(p, 1 - p), params)
            step = 1e-5 * (x[3] - x[1])
            rise = self.tails(x + step, params).cdf - self.tails(x - step, params).cdf
            tails, density = self.tails(x, params), jnp.exp(self.logpdf(x, params))
            return jnp.stack([rise / (2 * step) / density, tails.cdf / p, tails.sf / (1 - p)]) - 1

        with jax.enable_x64(True):
            agree = np.abs(jax.jit(discrepancy)()) < 1e-3
        if not agree.all():
            raise InputError(
                f"The functions of {self.name} ({', '.join(self.functions)}) do not describe one"
                " distribution at the starting values. Check that the density is normalised and"
                " that `support` is right."
            )


class CustomAlternative(Continuous):
    """A law known only by a sampler, ``draw(key, size)``.

    What the sampler computes may depend on the size, so only a ``sized`` copy can be told from
    others by its signature.
    """

    fittable = False

    def __init__(self, name: str, draw: Callable[[Array, int], Array], size: int = 8) -> None:
        self.name, self.draw, self.size = name, draw, size
        self.digest = code_digest(f"the sampler of {name}", self._one, np.zeros(2, np.uint32))

    @property
    def signature(self) -> str:
        return USER_CODE + self.digest

    def current(self) -> Self:
        """Trace the sampler again, since a variable that it reads may have changed."""
        return self.sized(self.size)

    def sized(self, size: int) -> Self:
        """The alternative that draws ``size`` values at a time."""
        return type(self)(self.name, self.draw, size)

    def _one(self, words: Array) -> Array:
        key = jax.random.wrap_key_data(words, impl="threefry2x32")
        return self.draw(key, self.size).reshape(self.size)

    def sampler(self, params: Params, dtype: DTypeLike, shared: bool = True) -> Sampler:
        def sample(stream: Stream, n: Array, size: int) -> Array:
            words = jnp.stack(threefry(stream.key, stream.replicates, 0))
            draws = jax.vmap(self._one, in_axes=-1, out_axes=-1)(words).astype(dtype)
            return sort_padded(jnp.pad(draws, ((0, size - self.size), (0, 0))), n)

        return sample
